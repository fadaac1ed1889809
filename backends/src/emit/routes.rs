use coder_format::routes::Entry;
use coder_nta::{ArcId, Destination, Network, NodeId};
use itertools::Itertools;
use rayon::prelude::*;

use crate::place::Plan;
use crate::tables::Ports;
use crate::traffic::Traffic;

/// `routes.json`: a line for each guaranteed pair of hosts and route.
pub(super) fn to_json(
    traffic: &Traffic<'_>,
    plan: &Plan,
    ports: &Ports,
    names: &[String],
    network: &Network,
) -> String {
    let each = traffic.commodities.iter().zip(&plan.reserved.paths).enumerate().flat_map(
        |(index, (commodity, paths))| {
            let shared = (paths.len() > 1).then_some(index);
            paths.iter().map(move |(arcs, receiver)| {
                ((commodity.sender(), *receiver, arcs, shared), commodity.rate.0)
            })
        },
    );
    let mut reserved = each.collect_vec();
    reserved.par_sort_unstable();
    reserved.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        kept.1 = kept.1.saturating_add(if is_same { next.1 } else { 0 });
        is_same
    });
    let name = |node: NodeId| names[node.index()].as_str();
    let ends = |arc: ArcId| (network[arc].from, network[arc].to);
    let cables = network.arcs().map(ends).counts();
    let has_twin = network.arcs().map(|arc| cables[&ends(arc)] > 1).collect_vec();
    let lines =
        reserved.into_par_iter().filter_map(|((sender, receiver, arcs, shared), min_bps)| {
            let between = network
                .switch_of(sender)
                .into_iter()
                .chain(arcs.iter().map(|&arc| network[arc].to));
            let path = [sender].into_iter().chain(between).chain([receiver]).map(name).collect();
            let trunks = arcs.iter().filter(|&&arc| {
                network.is_switch(network[arc].from) && network.is_switch(network[arc].to)
            });
            let ports = arcs
                .iter()
                .any(|arc| has_twin[arc.index()])
                .then(|| trunks.map(|&arc| ports[arc]).collect());
            let addressed_to =
                shared.and_then(|index: usize| match traffic.commodities[index].addressee {
                    Destination::Host(host) => (host != receiver).then(|| name(host)),
                    _ => None,
                });
            serde_json::to_string(&Entry {
                from: name(sender),
                to: name(receiver),
                min_bps,
                path,
                ports,
                shared,
                addressed_to,
            })
            .ok()
        });
    match lines.collect::<Vec<_>>().join(",\n  ") {
        none if none.is_empty() => "[]\n".to_owned(),
        lines => format!("[\n  {lines}\n]\n"),
    }
}
