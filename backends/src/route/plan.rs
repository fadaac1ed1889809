//! The routes chosen for one kind of packet.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{ArcId, Destination, NodeId, QueryId};
use itertools::Itertools;

use super::{Graph, OperationId, RewritesId};

/// Where a packet goes from its first switch. It branches where state decides or copies are made.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Route {
    /// Later legs come first, and the last is the one that starts the route.
    pub legs: Vec<Leg>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Leg {
    /// From one switch to another. A visit to a middlebox is two arcs.
    pub arcs: Vec<ArcId>,
    pub end: End,
    /// The ways to the same end that are tried in turn when a link is down.
    pub spares: Vec<Vec<ArcId>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Drop,
    /// `by_address` says that the host is the one that the rewritten packet names.
    Deliver {
        host: NodeId,
        rewrites: RewritesId,
        by_address: bool,
    },
    /// The default forwarding takes over.
    Free {
        to: Destination,
        rewrites: RewritesId,
    },
    /// A broadcast from this state whose copies each need a route of their own. It stands only
    /// until those are found.
    Spread(u32),
    /// The next leg for each case.
    Apply(OperationId, Vec<usize>),
    Copy(Vec<usize>),
    Report(QueryId, RewritesId),
}

/// How many times a route crosses each arc, in order of arc.
pub(crate) type Usage = Vec<(ArcId, u32)>;

impl Route {
    pub fn push(&mut self, arcs: Vec<ArcId>, end: End) -> usize {
        self.legs.push(Leg { arcs, end, spares: Vec::new() });
        self.legs.len() - 1
    }

    /// The number of the switch at which each leg ends.
    pub fn end_places(&self, sender: NodeId, graph: &Graph<'_>) -> Vec<usize> {
        let mut places = vec![graph.place(sender); self.legs.len()];
        for (number, leg) in self.legs.iter().enumerate().rev() {
            if let Some(&last) = leg.arcs.last() {
                places[number] = graph.place(graph.network[last].to);
            }
            if let End::Apply(_, next) | End::Copy(next) = &leg.end {
                next.iter().for_each(|&later| places[later] = places[number]);
            }
        }
        places
    }

    /// What one packet from `sender` may cross if it takes any of `routes`: alternatives count
    /// once, and copies each count.
    pub fn usage(routes: &[Route], sender: NodeId, graph: &Graph<'_>) -> Usage {
        let last_arc = |leg: &Leg| match leg.end {
            End::Deliver { host, .. } => Some(graph.access(host)[1]),
            _ => None,
        };
        let first_arc = graph.access(sender)[0];
        if let [Route { legs }] = routes
            && let [leg] = &legs[..]
        {
            let arcs = leg.arcs.iter().copied().chain(last_arc(leg)).chain([first_arc]);
            return arcs
                .sorted_unstable()
                .dedup_with_count()
                .map(|(count, arc)| (arc, count as u32))
                .collect();
        }
        let merge = |into: &mut BTreeMap<ArcId, u32>,
                     from: &BTreeMap<ArcId, u32>,
                     join: fn(u32, u32) -> u32| {
            for (&arc, &count) in from {
                let total = into.entry(arc).or_default();
                *total = join(*total, count);
            }
        };
        let mut all = BTreeMap::from([(first_arc, 1)]);
        for route in routes {
            let mut from_leg: Vec<BTreeMap<ArcId, u32>> = Vec::new();
            for leg in &route.legs {
                let mut counts = BTreeMap::new();
                match &leg.end {
                    End::Apply(_, next) => {
                        next.iter().for_each(|&n| merge(&mut counts, &from_leg[n], u32::max))
                    }
                    End::Copy(next) => next
                        .iter()
                        .for_each(|&n| merge(&mut counts, &from_leg[n], u32::saturating_add)),
                    _ => {}
                }
                leg.arcs
                    .iter()
                    .copied()
                    .chain(last_arc(leg))
                    .for_each(|arc| *counts.entry(arc).or_default() += 1);
                from_leg.push(counts);
            }
            let mut counts = from_leg.pop().unwrap_or_default();
            *counts.entry(first_arc).or_default() += 1;
            merge(&mut all, &counts, u32::max);
        }
        all.into_iter().collect()
    }

    /// The distinct ways from the first switch to a host, each as the arcs between switches and
    /// that host.
    pub fn paths(&self) -> BTreeSet<(Vec<ArcId>, NodeId)> {
        let mut from_leg: Vec<BTreeSet<(Vec<ArcId>, NodeId)>> = Vec::new();
        for leg in &self.legs {
            let prefixed =
                |(rest, host): &(Vec<ArcId>, NodeId)| ([&leg.arcs[..], rest].concat(), *host);
            from_leg.push(match &leg.end {
                End::Deliver { host, .. } => BTreeSet::from([(leg.arcs.clone(), *host)]),
                End::Apply(_, next) | End::Copy(next) => {
                    next.iter().flat_map(|&n| &from_leg[n]).map(prefixed).collect()
                }
                _ => BTreeSet::new(),
            });
        }
        from_leg.pop().unwrap_or_default()
    }
}
