//! Shell scripts for `tc` and nftables, on switches and on hosts.
//!
//! Filters look at the IP header and not at anything that the tables mark, so the same queues serve
//! every plane and both of Open vSwitch's datapaths.

mod filters;

use std::fmt::Write;

use coder_nta::{ArcId, Field, NodeId, Pattern};
use itertools::Itertools;
use rayon::prelude::*;

use super::Shared;
use super::template::fill;
use crate::shaping::{Host, MOST_QUEUES, Shaping};
use filters::takes;

/// HTB wants a rate for every class, in bits per second.
const LEAST_RATE: u64 = 8;
/// Stands for a link with no limit.
const FASTEST: u64 = 100_000_000_000;

pub(super) fn scripts(shaping: &Shaping, shared: &Shared<'_>) -> Vec<(String, String)> {
    let name = |node: NodeId| &shared.names[node.index()];
    let selectors: Vec<String> = shaping.filters.par_iter().map(|filters| takes(filters)).collect();
    let by_switch = shaping
        .ports
        .keys()
        .copied()
        .into_group_map_by(|&arc| shared.network[arc].from)
        .into_iter()
        .sorted()
        .collect_vec();
    let switches = by_switch.par_iter().map(|(own, arcs)| {
        (
            format!("switches/{}.queues.sh", name(*own)),
            switch(name(*own), arcs, shaping, &selectors, shared),
        )
    });
    let hosts = shaping
        .hosts
        .par_iter()
        .map(|(&node, own)| (format!("hosts/{}.sh", name(node)), host(node, own, shared)));
    switches.chain(hosts).collect()
}

fn functions() -> (&'static str, String) {
    ("functions", include_str!("functions.sh").lines().skip(1).join("\n"))
}

fn switch(
    name: &str,
    arcs: &[ArcId],
    shaping: &Shaping,
    selectors: &[String],
    shared: &Shared<'_>,
) -> String {
    let mut plan = String::new();
    for &arc in arcs {
        let (capacity, queues) =
            (shared.network[arc].capacity.map_or(FASTEST, |rate| rate.0), &shaping.ports[&arc]);
        let spare =
            capacity.saturating_sub(queues.iter().map(|queue| queue.1).sum()).max(LEAST_RATE);
        let _ = writeln!(plan, "port {} {capacity} {spare}", shared.ports[arc]);
        for sharers in queues.chunks(queues.len().div_ceil(MOST_QUEUES)) {
            let _ = writeln!(
                plan,
                "queue {}",
                sharers.iter().map(|queue| queue.1).sum::<u64>().max(LEAST_RATE)
            );
            plan.extend(sharers.iter().map(|queue| selectors[queue.0].as_str()));
        }
    }
    let ports = arcs.iter().map(|&arc| shared.ports[arc]).join(" ");
    fill(
        include_str!("switch.sh"),
        &[functions(), ("plan", plan), ("ports", ports), ("switch", name.to_owned())],
    )
}

fn host(node: NodeId, host: &Host, shared: &Shared<'_>) -> String {
    let capacity = shared
        .network
        .uplink(node)
        .and_then(|arc| shared.network[arc].capacity)
        .map_or(FASTEST, |rate| rate.0);
    let spare = capacity
        .saturating_sub(host.queues.iter().filter_map(|queue| queue.rate).map(|rate| rate.0).sum());
    let share = (spare / (1 + host.queues.len() as u64)).max(LEAST_RATE);
    let queues = host.queues.iter().map(|queue| {
        let cap = queue.cap.map_or(capacity, |cap| cap.0.min(capacity));
        format!(
            "queue {} {cap}\n{}",
            queue.rate.map_or(share, |rate| rate.0).min(cap).max(LEAST_RATE),
            takes(&queue.filters)
        )
    });
    let plan = if host.queues.is_empty() {
        ":".to_owned()
    } else {
        format!("shape \"$name\" {capacity} {share}\n{}", queues.format(""))
    };
    let rules = host
        .dropped
        .iter()
        .map(|filter| format!("{} counter drop\n", filter[1..].iter().map(expression).format(" ")));
    fill(
        include_str!("host.sh"),
        &[
            functions(),
            ("plan", plan),
            ("rules", rules.collect()),
            ("host", shared.names[node.index()].clone()),
        ],
    )
}

/// A prefix of a field, for nftables.
fn expression(&(field, Pattern { value, mask }): &(Field, Pattern)) -> String {
    let last = value | field.largest() & !mask;
    let range = if last == value {
        field.show(value)
    } else {
        format!("{}-{}", field.show(value), field.show(last))
    };
    match field {
        Field::IpSrc => format!("ip saddr {range}"),
        Field::IpDst => format!("ip daddr {range}"),
        Field::IpProto => format!("ip protocol {range}"),
        Field::IpDscp => format!("ip dscp {range}"),
        Field::SrcPort => format!("th sport {range}"),
        Field::DstPort => format!("th dport {range}"),
        _ => format!("@th,96,16 & {mask:#x} == {value:#x}"),
    }
}
