//! Forwarding by destination alone: a shortest-path tree to each switch, and one spanning tree
//! for broadcasts.

use std::collections::VecDeque;

use coder_nta::{ArcId, Destination, Hop, NodeId, Provenance};
use rayon::prelude::*;

use super::machine::Outlet;
use super::{Graph, Machine, Move, NO_REWRITES, Placement, Tree};

const NO_ARC: ArcId = ArcId(u32::MAX);

pub(crate) struct Defaults<'a> {
    graph: &'a Graph<'a>,
    /// The next arc, by the number of the last switch and then of the current one.
    next: Vec<Vec<ArcId>>,
    /// The arc from each switch towards the root of its spanning tree.
    upward: Vec<Option<ArcId>>,
}

impl<'a> Defaults<'a> {
    pub fn new(graph: &'a Graph<'a>) -> Self {
        let (network, count) = (graph.network, graph.switches.len());
        let outlet = Outlet {
            host: None,
            at_addressee: false,
            rewrites: NO_REWRITES,
            span: Provenance(None),
        };
        let anywhere = Machine::new(
            vec![vec![Move::Hop(Hop::any(), 0), Move::Exit(Hop::any(), 0)]],
            vec![outlet],
            Vec::new(),
        );
        let stateless =
            Placement { sites: Vec::new(), capable: vec![false; count], unfit: [].into() };
        let mut hosts = vec![None; count];
        network.hosts().for_each(|host| hosts[graph.place(host)] = Some(host));
        let next = hosts.par_iter().map(|host| {
            let Some(host) = *host else { return Vec::new() };
            let tree = Tree::solve(
                &anywhere,
                &[Some(Destination::Host(host))],
                &stateless,
                graph,
                &graph.weights,
            );
            (0..count).map(|place| tree.first_arc((place, 0)).unwrap_or(NO_ARC)).collect()
        });

        let mut upward = vec![None; count];
        let mut reached = vec![false; count];
        for root in 0..count {
            let mut queue =
                VecDeque::from_iter((!std::mem::replace(&mut reached[root], true)).then_some(root));
            while let Some(place) = queue.pop_front() {
                for &(arc, from) in &graph.incoming[place] {
                    if !std::mem::replace(&mut reached[from as usize], true) {
                        upward[from as usize] = Some(arc);
                        queue.push_back(from as usize);
                    }
                }
            }
        }
        Self { graph, next: next.collect(), upward }
    }

    /// The arc out of `switch` towards `host`, if there is a route.
    pub fn toward(&self, switch: NodeId, host: NodeId) -> Option<ArcId> {
        let (here, last) = (self.graph.place(switch), self.graph.place(host));
        Some(if here == last { self.graph.access(host)[1] } else { self.next[last][here] })
            .filter(|&arc| arc != NO_ARC)
    }

    /// The arcs on which `switch` floods: those to hosts, and those of the spanning tree.
    pub fn flood(&self, switch: NodeId) -> impl Iterator<Item = ArcId> {
        let network = self.graph.network;
        network.leaving(switch).iter().copied().filter(move |&arc| {
            match network[network[arc].to].kind {
                coder_nta::NodeKind::Switch => [arc, arc.reverse()]
                    .iter()
                    .any(|&a| self.upward[self.graph.place(network[a].from)] == Some(a)),
                kind => kind == coder_nta::NodeKind::Host,
            }
        })
    }

    /// The arc out of `switch` on which a flood reaches `host`.
    pub fn flood_toward(&self, switch: NodeId, host: NodeId) -> Option<ArcId> {
        let up = |node| self.upward[self.graph.place(node)];
        let mut climb = std::iter::successors(Some(self.graph.access(host)[0]), |&arc| {
            up(self.graph.network[arc].to)
        });
        climb.find(|&arc| self.graph.network[arc].to == switch).map(ArcId::reverse).or(up(switch))
    }
}
