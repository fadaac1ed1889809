//! Estimates what an automaton costs on the network, before anything is placed.
//!
//! An output folder is verified by composing its programs again, so a change here must not change
//! which side of a `^` wins.

use coder_nta::{
    Automaton, Context, Destination, Exit, Network, NodeId, PacketMap, PacketSet, Resource,
    ResourceKind, StateId, Transition,
};
use itertools::Itertools;
use petgraph::algo::dijkstra;
use petgraph::graphmap::DiGraphMap;

/// How many senders of a class are measured.
const SENDERS: usize = 16;

/// Compared in this order: pairs of hosts with no route, pairs that are always dropped, reserved
/// bandwidth times link cost, link cost, and operations.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Cost([f64; 5]);

impl std::iter::Sum for Cost {
    fn sum<I: Iterator<Item = Cost>>(costs: I) -> Cost {
        costs.fold(Cost::default(), |a, b| Cost(std::array::from_fn(|at| a.0[at] + b.0[at])))
    }
}

type Point = (NodeId, StateId);

/// Every step through the network that the automaton may take, whatever the state.
fn steps(automaton: &Automaton, network: &Network) -> DiGraphMap<Point, f64> {
    let mut graph = DiGraphMap::new();
    for (node, state) in network.nodes().cartesian_product(automaton.states()) {
        for transition in automaton.transitions(state) {
            let Transition::Hop { hop, to, .. } = transition else {
                let next = transition.targets().into_iter().filter(|_| network.is_switch(node));
                next.for_each(|to| _ = graph.add_edge((node, state), (node, to), 0.0));
                continue;
            };
            for arc in network.leaving(node).iter().map(|&arc| &network[arc]) {
                if hop.contains(arc.to)
                    && (network.is_switch(arc.to) || automaton.waypoints().contains(&arc.to))
                {
                    let ends = ((node, state), (arc.to, *to));
                    let twin = graph.edge_weight(ends.0, ends.1).copied();
                    graph.add_edge(ends.0, ends.1, arc.cost.min(twin.unwrap_or(arc.cost)));
                }
            }
        }
    }
    graph
}

impl Cost {
    /// The cost of `packets`, each pair of hosts by its shortest way to be delivered.
    pub fn of(
        automaton: &Automaton,
        packets: PacketSet,
        resources: &[Resource],
        cx: &mut Context<'_>,
    ) -> Cost {
        let (network, graph) = (cx.network, steps(automaton, cx.network));
        let exits = automaton.states().flat_map(|state| {
            automaton.transitions(state).iter().filter_map(move |transition| match transition {
                Transition::Exit(exit) => Some((state, exit)),
                _ => None,
            })
        });
        let exits: Vec<(StateId, &Exit)> = exits.collect();
        let consumed = automaton
            .all_transitions()
            .flat_map(Transition::consumes)
            .map(|id| &resources[id.0 as usize]);
        let rate = consumed
            .filter(|own| own.kind == ResourceKind::Guarantee)
            .map(|own| own.rate.0)
            .max()
            .unwrap_or(0);
        let nobody = PacketMap::constant(Destination::Nobody.value());
        let addressed = cx.space.choose(packets, cx.destinations(), nobody);

        let senders = network.hosts().filter_map(|sender| {
            let own = cx.from_host(addressed, sender);
            let receivers =
                cx.space.values(own).into_iter().filter_map(|value| match Destination::from_value(
                    value,
                ) {
                    Destination::Host(host) if host != sender => Some(host),
                    _ => None,
                });
            Some((sender, receivers.collect_vec())).filter(|found| !found.1.is_empty())
        });
        let each = senders.take(SENDERS).flat_map(|(sender, receivers)| {
            let starts = automaton.transitions(StateId::START).iter().filter_map(|transition| {
                match transition {
                    Transition::Hop { hop, to, .. } if hop.contains(sender) => Some((sender, *to)),
                    _ => None,
                }
            });
            let distances =
                starts.map(|start| dijkstra(&graph, start, None, |step| *step.2)).collect_vec();
            let length = |addressee: NodeId| {
                let ends = exits.iter().filter_map(|(state, exit)| {
                    let host = Some(exit.host.unwrap_or(addressee))
                        .filter(|&host| exit.hop.contains(host))?;
                    Some((network.switch_of(host)?, *state))
                });
                ends.cartesian_product(&distances)
                    .filter_map(|(end, all)| all.get(&end).copied())
                    .reduce(f64::min)
            };
            let costs = receivers.into_iter().map(|receiver| match length(receiver) {
                Some(length) => Cost([0.0, 0.0, rate as f64 * length, length, 0.0]),
                None if exits.is_empty() => Cost([0.0, 1.0, 0.0, 0.0, 0.0]),
                None => Cost([1.0, 0.0, 0.0, 0.0, 0.0]),
            });
            costs.collect_vec()
        });
        let operations =
            automaton.all_transitions().filter(|own| matches!(own, Transition::Apply(_))).count();
        each.chain([Cost([0.0, 0.0, 0.0, 0.0, operations as f64])]).sum()
    }
}
