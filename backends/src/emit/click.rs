//! A Click configuration for each middlebox that packets are sent through.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{NodeId, NodeKind};
use itertools::Itertools;

use super::Shared;
use super::names::{identifier, identifiers};
use super::template::fill;

pub(super) fn configurations(
    functions: &BTreeMap<NodeId, BTreeSet<String>>,
    shared: &Shared<'_>,
) -> Vec<(String, String)> {
    let waypoints =
        shared.traffic.program.automata().iter().flat_map(|automaton| automaton.waypoints());
    let boxes = waypoints
        .filter(|&&node| shared.network[node].kind == NodeKind::Middlebox)
        .sorted()
        .dedup();
    let each = boxes.map(|node| {
        let name = &shared.names[node.index()];
        let own = functions.get(node).map_or(vec![identifier(name)], identifiers);
        let classes = own.iter().map(|function| {
            let work = if function == "log" { "Print(log, MAXLENGTH 64)" } else { "Counter" };
            format!("elementclass Function_{function} {{ input -> {work} -> output }}\n")
        });
        let chain = own.iter().map(|function| format!("-> Function_{function}\n"));
        let holes =
            [("classes", classes.collect()), ("chain", chain.collect()), ("name", name.clone())];
        (format!("middleboxes/{name}.click"), fill(include_str!("middlebox.click"), &holes))
    });
    each.collect()
}
