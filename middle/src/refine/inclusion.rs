//! Follows every route of one automaton through another.

use std::collections::BTreeSet;

use coder_nta::{
    Automaton, Destination, Exit, Interner, Network, NodeId, Rewrites, StateId, Transition,
};
use itertools::Itertools;

/// Whom a packet is addressed to, before and after some rewrites.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Ending<'a> {
    pub rewrites: &'a Rewrites,
    pub addressee: Destination,
    pub rewritten: Destination,
}

impl Ending<'_> {
    /// Where `exit` sends such a packet, if it can take it to `receiver`.
    fn target(&self, exit: &Exit, receiver: NodeId) -> Option<Destination> {
        let target = exit.host.map_or(self.rewritten, Destination::Host);
        let fits = exit.rewrites == *self.rewrites
            && exit.hop.contains(receiver)
            && (!exit.at_addressee || self.addressee == Destination::Host(receiver))
            && !matches!(target, Destination::Host(host) if host != receiver);
        fits.then_some(target)
    }
}

/// The states of both automata after some route.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Position {
    child: StateId,
    parent: Vec<StateId>,
    /// The route's last node, where links matter.
    at: Option<NodeId>,
    has_left: bool,
}

/// The routes that are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Routes {
    Any,
    /// From the sender's switch to the receiver's.
    BetweenOwnSwitches,
    OnLinks,
}

pub(super) struct Inclusion<'a> {
    pub parent: &'a Automaton,
    pub child: &'a Automaton,
    pub network: &'a Network,
    pub routes: Routes,
    pub most_states: usize,
}

/// Every position that can be reached, each with the position and the node before it.
pub(super) struct Reached(Vec<Position>, Vec<Option<(usize, NodeId)>>);

fn steps(automaton: &Automaton, state: StateId, node: NodeId) -> impl Iterator<Item = StateId> {
    automaton.transitions(state).iter().filter_map(move |transition| match transition {
        Transition::Hop { hop, to, .. } if hop.contains(node) => Some(*to),
        _ => None,
    })
}

pub(super) fn exits(automaton: &Automaton, state: StateId) -> impl Iterator<Item = &Exit> {
    let all = automaton.transitions(state).iter();
    all.filter_map(|own| if let Transition::Exit(exit) = own { Some(exit) } else { None })
}

impl Inclusion<'_> {
    pub fn start(&self, sender: NodeId) -> Vec<Position> {
        let start = StateId::START;
        let before = Position { child: start, parent: vec![start], at: None, has_left: false };
        self.after(&before, sender).map(|own| Position { has_left: false, ..own }).collect()
    }

    /// Any case of the child's operations may be taken.
    fn after(&self, from: &Position, node: NodeId) -> impl Iterator<Item = Position> + use<> {
        let parent = from.parent.iter().flat_map(|&state| steps(self.parent, state, node));
        let parent = parent.sorted().dedup().collect_vec();
        let (mut states, mut pending) =
            (BTreeSet::new(), steps(self.child, from.child, node).collect_vec());
        while let Some(state) = pending.pop() {
            if states.insert(state) {
                let acting = self.child.transitions(state).iter().filter(|own| own.acts());
                pending.extend(acting.flat_map(Transition::targets));
            }
        }
        let at = (self.routes != Routes::Any).then_some(node);
        states.into_iter().map(move |child| Position {
            child,
            parent: parent.clone(),
            at,
            has_left: true,
        })
    }

    /// The nodes that may come next. Of those that neither automaton tells apart, one is enough.
    fn next_nodes(&self, from: &Position) -> Vec<NodeId> {
        let network = self.network;
        if from.has_left && self.routes == Routes::BetweenOwnSwitches {
            return network.nodes().collect();
        }
        if let Some(at) = from.at {
            let is_passable =
                |node: &NodeId| network.is_switch(*node) || self.child.waypoints().contains(node);
            return network
                .leaving(at)
                .iter()
                .map(|&arc| network[arc].to)
                .filter(is_passable)
                .collect();
        }
        let ours = from.parent.iter().flat_map(|&state| self.parent.transitions(state));
        let hops = ours.chain(self.child.transitions(from.child)).filter_map(|own| match own {
            Transition::Hop { hop, .. } => Some(hop.listed()),
            _ => None,
        });
        let listed: BTreeSet<NodeId> = hops.flatten().copied().collect();
        let other = network.switches().chain(network.nodes()).find(|node| !listed.contains(node));
        other.into_iter().chain(listed).collect()
    }

    /// `None` if there are too many positions.
    pub fn explore(&self, start: &[Position]) -> Option<Reached> {
        let mut positions = Interner::default();
        start.iter().for_each(|own| _ = positions.intern(own.clone()));
        let (mut before, mut index) = (vec![None; positions.len()], 0);
        while let Some(position) = positions.get(index as u32).cloned() {
            for node in self.next_nodes(&position) {
                for next in self.after(&position, node) {
                    if positions.intern(next) as usize == before.len() {
                        before.push(Some((index, node)));
                    }
                }
            }
            (positions.len() <= self.most_states).then_some(())?;
            index += 1;
        }
        Some(Reached(positions.into_vec(), before))
    }

    /// The nodes after the sender of a shortest route that only the child allows.
    pub fn escape(
        &self,
        Reached(positions, before): &Reached,
        ending: Ending<'_>,
    ) -> Option<Vec<NodeId>> {
        let escapes_to = |position: &Position| {
            exits(self.child, position.child).find_map(|exit| {
                let mut receivers = match exit.host.map_or(ending.rewritten, Destination::Host) {
                    Destination::Host(host) => itertools::Either::Left([host].into_iter()),
                    // Another program may yet give the packet an address that someone has.
                    _ => itertools::Either::Right(self.network.hosts()),
                };
                receivers.find(|&receiver| {
                    let target = ending.target(exit, receiver);
                    let mut ours = position.parent.iter().flat_map(|&own| exits(self.parent, own));
                    target.is_some()
                        && position.at.is_none_or(|at| self.network.switch_of(receiver) == Some(at))
                        && !ours.any(|own| ending.target(own, receiver) == target)
                })
            })
        };
        let under_way = positions.iter().enumerate().filter(|own| own.1.has_left);
        let (index, receiver) =
            under_way.filter_map(|(at, own)| Some((at, escapes_to(own)?))).next()?;
        let earlier =
            std::iter::successors(before[index], |step| before[step.0]).map(|step| step.1);
        let mut route = [receiver].into_iter().chain(earlier).collect_vec();
        route.reverse();
        Some(route)
    }
}
