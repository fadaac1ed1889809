//! The nodes and links, as the page reads them.

use std::collections::HashMap;
use std::net::Ipv6Addr;

use coder_nta::{Context, Diagnostic, Field, Network};
use itertools::Itertools;
use serde_json::{Value, json};

use super::Subject;

pub(super) fn nodes(
    subject: &Subject<'_, '_>,
    places: &[[f64; 2]],
    cx: &Context<'_>,
) -> Vec<Value> {
    let (manifest, network) = (subject.built.manifest(), cx.network);
    let switches: HashMap<_, _> = manifest
        .switches
        .iter()
        .map(|entry| (entry.label.as_ref().unwrap_or(&entry.name), entry))
        .collect();
    let each = network.nodes().zip(places).map(|(id, [x, y])| {
        let node = &network[id];
        let entry = switches.get(&node.name).filter(|_| network.is_switch(id));
        let is_here = |switch: &String| entry.is_some_and(|entry| entry.name == *switch);
        let state = manifest.state.iter().filter(|own| is_here(own.1)).map(|own| own.0);
        let queries = manifest.queries.iter().filter(|query| query.switches.iter().any(is_here));
        let declared =
            network.functions().iter().filter(|own| own.1.contains(&id)).map(|own| own.0);
        let used = subject.program.chains().get(&id).into_iter().flatten().flatten();
        let ipv4 = Field::IpSrc.show(network.address(id).into());
        let ipv6 = network.ipv6_address(id).map(|own| Ipv6Addr::from(own).to_string());
        json!({
            "name": node.name,
            "kind": node.kind.name(),
            "plane": entry.map(|entry| &entry.plane),
            "stem": entry.map(|entry| &entry.name),
            "address": network.uplink(id).map(|_| [ipv4].into_iter().chain(ipv6).join(", ")),
            "state": state.collect_vec(),
            "queries": queries.map(|query| &query.name).collect_vec(),
            "functions": used.chain(declared).unique().collect_vec(),
            "hasFailed": network.has_failed(id),
            "x": x.round(),
            "y": y.round(),
        })
    });
    each.collect()
}

/// Each as its far end, its capacity, and what is reserved on it.
pub(super) fn arcs(subject: &Subject<'_, '_>, network: &Network) -> Result<Vec<Value>, Diagnostic> {
    let each = network.arcs().zip(subject.installed.reserved()?).map(|(arc, reserved)| {
        json!([network[arc].to.0, network[arc].capacity.map(|rate| rate.0), reserved.0])
    });
    Ok(each.collect())
}
