//! A Click configuration for each middlebox that packets are sent through.

use std::collections::BTreeSet;

use coder_nta::{Chains, Diagnostic, NodeKind};
use itertools::Itertools;
use petgraph::graphmap::DiGraphMap;

use super::Shared;
use super::names::{identifier, identifiers};
use super::template::fill;

pub(super) fn configurations(
    functions: &Chains,
    shared: &Shared<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<(String, String)> {
    let waypoints =
        shared.traffic.program.automata().iter().flat_map(|automaton| automaton.waypoints());
    let boxes = waypoints
        .filter(|&&node| shared.network[node].kind == NodeKind::Middlebox)
        .sorted()
        .dedup();
    let each = boxes.map(|node| {
        let name = &shared.names[node.index()];
        let own = functions.get(node).map_or(vec![identifier(name)], |chains| {
            let names = in_order(chains).unwrap_or_else(|| {
                let names = chains.iter().flatten().unique().collect_vec();
                let message = format!("paths ask for the functions of `{name}` in different orders, and its Click configuration has {}", names.iter().format(", "));
                warnings.push(Diagnostic::warning("click::order", message).label(shared.network[*node].span, "this middlebox"));
                names
            });
            identifiers(names)
        });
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

/// The functions in an order that suits every chain, if there is one.
fn in_order(chains: &BTreeSet<Vec<String>>) -> Option<Vec<&String>> {
    let mut before = DiGraphMap::<_, ()>::from_edges(
        chains.iter().flat_map(|chain| chain.iter().tuple_windows::<(_, _)>()),
    );
    chains.iter().flatten().for_each(|name| _ = before.add_node(name));
    petgraph::algo::toposort(&before, None).ok()
}
