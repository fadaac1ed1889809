//! Searches for a route.

use std::collections::VecDeque;

use coder_nta::{ArcId, Network, NodeId};

use super::detour::Detour;
use super::hosts::Pair;

/// A route that takes the nearest waypoint next. `fits` says whether it may cross an arc so many times.
pub(super) fn route(
    network: &Network,
    (from, to): Pair,
    detour: &Detour,
    fits: &dyn Fn(ArcId, usize) -> bool,
) -> Option<Vec<ArcId>> {
    let mut left =
        Vec::from_iter(detour.through.iter().copied().filter(|&own| own != from && own != to));
    let (mut arcs, mut at) = (Vec::new(), from);
    while at != to {
        let goals = if left.is_empty() { &[to][..] } else { &left };
        let is_open = |arc: ArcId| {
            !detour.around.contains(&network[arc].to)
                && fits(arc, 1 + arcs.iter().filter(|&&own| own == arc).count())
        };
        arcs.extend(leg(network, at, goals, is_open)?);
        at = network[*arcs.last()?].to;
        left.retain(|&own| own != at);
    }
    Some(arcs)
}

/// The fewest open arcs from `start` to one of `goals`.
fn leg(
    network: &Network,
    start: NodeId,
    goals: &[NodeId],
    is_open: impl Fn(ArcId) -> bool,
) -> Option<Vec<ArcId>> {
    let mut arrival: Vec<Option<ArcId>> = vec![None; network.nodes().len()];
    let mut pending = VecDeque::from([start]);
    while let Some(node) = pending.pop_front() {
        if goals.contains(&node) {
            let back = |&arc: &ArcId| arrival[network[arc].from.index()];
            let mut arcs = Vec::from_iter(std::iter::successors(arrival[node.index()], back));
            arcs.reverse();
            return Some(arcs);
        }
        for &arc in network.leaving(node) {
            let next = network[arc].to;
            let is_wanted = network.is_switch(next) || goals.contains(&next);
            if next != start && arrival[next.index()].is_none() && is_wanted && is_open(arc) {
                arrival[next.index()] = Some(arc);
                pending.push_back(next);
            }
        }
    }
    None
}
