//! Broadcasts whose constraints last to the end of the route, such as "never cross s2". Each
//! receiver gets a route of its own, and the routes share their common beginnings.

use coder_nta::{ArcId, Destination, NodeId};
use itertools::Itertools;

use super::tree::Point;
use super::{End, Leg, Request, Route, Router, UNREACHABLE};

/// Replaces every [`End::Spread`]. Receivers that the automaton rules out get no copy.
///
/// Gives the index of a request that would lose a receiver only for the way it has come.
pub(super) fn spread(
    router: &Router<'_>,
    requests: &[&Request],
    routes: &mut [(Route, u64)],
) -> Result<(), usize> {
    let network = router.graph.network;
    for (index, (route, _)) in routes.iter_mut().enumerate() {
        let request = requests[index];
        let points = spread_points(route, request.sender, router);
        if points.is_empty() {
            continue;
        }
        let receivers = network
            .hosts()
            .filter(|&h| h != request.sender && network.part(h) == network.part(request.sender));
        let to_one = |host| {
            let narrowed = |target| {
                if target == Some(Destination::Everyone) {
                    Some(Destination::Host(host))
                } else {
                    target
                }
            };
            Request {
                targets: request.targets.iter().copied().map(narrowed).collect(),
                ..request.clone()
            }
        };
        let singles = receivers.map(to_one).collect_vec();
        let answers =
            router.answer(&router.batch(&singles), &router.graph.weights, |single, tree| {
                let from = |&(_, point): &(usize, Point)| {
                    (tree.weight(point) != UNREACHABLE)
                        .then(|| tree.route(point, &singles[single].targets, false))
                };
                (tree.entry(request.sender).is_some(), points.iter().map(from).collect_vec())
            });
        if answers.iter().any(|(possible, found)| *possible && found.iter().any(Option::is_none)) {
            return Err(index);
        }
        let mut rebuilt = Route::default();
        let mut renumbered = Vec::new();
        for (number, Leg { arcs, end, .. }) in
            std::mem::take(&mut route.legs).into_iter().enumerate()
        {
            let moved = |next: Vec<usize>| next.into_iter().map(|leg| renumbered[leg]).collect();
            let end = match (end, points.iter().position(|point| point.0 == number)) {
                (_, Some(point)) => {
                    let legs =
                        answers.iter().filter_map(|(_, found)| found[point].as_ref()?.legs.last());
                    merge(legs.map(|leg| (&leg.arcs[..], &leg.end)).collect(), &mut rebuilt, router)
                }
                (End::Apply(operation, next), _) => End::Apply(operation, moved(next)),
                (End::Copy(next), _) => End::Copy(moved(next)),
                (end, _) => end,
            };
            renumbered.push(rebuilt.push(arcs, end));
        }
        *route = rebuilt;
    }
    Ok(())
}

/// The legs that end in a spread, each with the point that it has reached.
fn spread_points(route: &Route, sender: NodeId, router: &Router<'_>) -> Vec<(usize, Point)> {
    let spreads = route.legs.iter().enumerate().filter_map(|(number, leg)| match leg.end {
        End::Spread(state) => {
            Some((number, (route.end_places(sender, router.graph)[number], state)))
        }
        _ => None,
    });
    spreads.collect()
}

/// One copy for each distinct first hop of `legs`.
fn merge(legs: Vec<(&[ArcId], &End)>, route: &mut Route, router: &Router<'_>) -> End {
    let network = router.graph.network;
    let (arrived, onward): (Vec<_>, Vec<_>) =
        legs.into_iter().partition(|(arcs, _)| arcs.is_empty());
    let mut copies =
        arrived.into_iter().map(|(_, end)| route.push(Vec::new(), end.clone())).collect_vec();
    let onward = onward.into_iter().sorted_by_key(|(arcs, _)| arcs[0]).collect_vec();
    for alike in onward.chunk_by(|a, b| a.0[0] == b.0[0]) {
        let length = if network.is_switch(network[alike[0].0[0]].to) { 1 } else { 2 };
        let end =
            merge(alike.iter().map(|&(arcs, end)| (&arcs[length..], end)).collect(), route, router);
        copies.push(route.push(alike[0].0[..length].to_vec(), end));
    }
    End::Copy(copies)
}
