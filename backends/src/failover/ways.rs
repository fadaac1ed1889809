//! Every way by hops alone from one stand to another: a part of the product of a machine and the network.

use coder_nta::{ArcId, Interner, Network, NodeId};
use itertools::Itertools;
use petgraph::algo::astar;
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::EdgeRef;

use super::Stand;
use crate::route::{Graph, Machine};

/// A cable between two switches, as the first of its arcs.
pub(super) type Link = ArcId;

pub(super) fn link(arc: ArcId, network: &Network) -> Option<Link> {
    (network.is_switch(network[arc].from) && network.is_switch(network[arc].to))
        .then(|| arc.min(arc.reverse()))
}

/// Where `arcs` lead from a stand.
pub(super) fn after(machine: &Machine, from: Stand, arcs: &[ArcId], network: &Network) -> Stand {
    arcs.iter().fold(from, |(_, states), &arc| {
        let to = network[arc].to;
        (to, states.iter().flat_map(|&state| machine.after(state, to)).unique().collect())
    })
}

pub(super) struct Ways<'a> {
    pub graph: &'a Graph<'a>,
    /// Node 0 comes before the first stand, and node 1 after the second, by edges with no arc.
    product: DiGraph<(), Option<ArcId>>,
}

impl<'a> Ways<'a> {
    pub fn new(machine: &Machine, from: &Stand, to: &Stand, graph: &'a Graph<'a>) -> Self {
        let network = graph.network;
        let mut points: Interner<(NodeId, u32)> = Interner::default();
        let mut edges = Vec::new();
        edges.extend(from.1.iter().map(|&state| (0, points.intern((from.0, state)) + 2, None)));
        let mut next = 0;
        while let Some(&(node, state)) = points.get(next) {
            edges.extend((node == to.0 && to.1.contains(&state)).then_some((next + 2, 1, None)));
            for &arc in network.leaving(node) {
                let there = network[arc].to;
                if network.is_switch(there) || machine.waypoints.contains(&there) {
                    let states = machine.after(state, there);
                    edges.extend(
                        states
                            .map(|state| (next + 2, points.intern((there, state)) + 2, Some(arc))),
                    );
                }
            }
            next += 1;
        }
        Self { graph, product: DiGraph::from_edges(edges) }
    }

    /// The cheapest way, where `toll` gives what an arc between switches costs besides its weight,
    /// or `None` to bar it.
    pub fn cheapest(&self, toll: impl Fn(ArcId, Link) -> Option<u64>) -> Option<Vec<ArcId>> {
        const BARRED: u128 = 1 << 96;
        let cost = |edge: EdgeReference<'_, Option<ArcId>>| {
            let Some(arc) = *edge.weight() else { return 0 };
            let toll = link(arc, self.graph.network).map_or(Some(0), |link| toll(arc, link));
            toll.map_or(BARRED, u128::from) + u128::from(self.graph.weights[arc.index()])
        };
        let [start, goal] = [0, 1].map(NodeIndex::new);
        self.product.node_weight(goal)?;
        let (total, nodes) = astar(&self.product, start, |node| node == goal, cost, |_| 0)?;
        let steps = nodes.into_iter().tuple_windows().filter_map(|(a, b)| {
            *self
                .product
                .edges_connecting(a, b)
                .min_by_key(|&edge| (cost(edge), edge.id()))?
                .weight()
        });
        (total < BARRED).then(|| steps.collect())
    }

    pub fn links<'r>(&'r self, route: &'r [ArcId]) -> impl Iterator<Item = Link> + 'r {
        route.iter().filter_map(|&arc| link(arc, self.graph.network))
    }
}
