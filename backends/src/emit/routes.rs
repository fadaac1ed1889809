use std::collections::BTreeMap;

use coder_nta::{Network, NodeId};
use serde::Serialize;

use crate::place::Plan;
use crate::traffic::Traffic;

#[derive(Serialize)]
struct Entry<'a> {
    from: &'a str,
    to: &'a str,
    min_bps: u64,
    path: Vec<&'a str>,
    /// Entries with the same number are the routes of one reservation, and share it on a link.
    #[serde(skip_serializing_if = "Option::is_none")]
    shared: Option<usize>,
}

/// `routes.json`: a line for each guaranteed pair of hosts and route.
pub(super) fn to_json(
    traffic: &Traffic<'_>,
    plan: &Plan,
    names: &[String],
    network: &Network,
) -> String {
    let mut reserved = BTreeMap::new();
    for (index, (commodity, paths)) in
        traffic.commodities.iter().zip(&plan.reserved.paths).enumerate()
    {
        let shared = (paths.len() > 1).then_some(index);
        for (arcs, receiver) in paths {
            let bps: &mut u64 =
                reserved.entry((commodity.sender(), *receiver, arcs, shared)).or_default();
            *bps = bps.saturating_add(commodity.rate.0);
        }
    }
    let name = |node: NodeId| names[node.index()].as_str();
    let lines = reserved.into_iter().filter_map(|((sender, receiver, arcs, shared), min_bps)| {
        let between =
            network.switch_of(sender).into_iter().chain(arcs.iter().map(|&arc| network[arc].to));
        let path = [sender].into_iter().chain(between).chain([receiver]).map(name).collect();
        serde_json::to_string(&Entry {
            from: name(sender),
            to: name(receiver),
            min_bps,
            path,
            shared,
        })
        .ok()
    });
    match lines.collect::<Vec<_>>().join(",\n  ") {
        none if none.is_empty() => "[]\n".to_owned(),
        lines => format!("[\n  {lines}\n]\n"),
    }
}
