//! The automaton that one packet class is bound to.

mod builder;
mod copies;
mod dfa;
mod hop;
mod operation;
mod rewrites;

use std::collections::BTreeSet;

pub use builder::AutomatonBuilder;
pub use copies::CopyFault;
pub use dfa::RouteDfa;
pub use hop::Hop;
pub use operation::{Case, Cell, Change, Comparison, Operand, Operation, Term, Test, Update};

pub use rewrites::{Rewrites, followed_by, ipv6_rewrite};

use crate::{NodeId, Provenance, QueryId, ResourceId};

/// A state of an [`Automaton`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub u32);

impl StateId {
    /// The state of a packet that has yet to leave its sender.
    pub const START: StateId = StateId(0);

    /// The state's place in side tables.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The last step of a route: the packet is rewritten and handed to a host.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Exit {
    /// The hosts at which the route may end.
    pub hop: Hop,
    /// What the last link consumes.
    pub consume: Vec<ResourceId>,
    /// The host chosen. With `None`, the rewritten packet goes to its
    /// [destination](crate::Context::destinations).
    pub host: Option<NodeId>,
    /// Whether the route must end at the host that the packet was addressed to when it entered.
    pub at_addressee: bool,
    /// The changes to the packet.
    pub rewrites: Rewrites,
    /// The source of the choice of host, or of the rewrites.
    pub span: Provenance,
}

/// One way on from a state.
///
/// A network transaction, with next hop, consumption, guard and update, is a `Hop` followed by an
/// `Apply`: see [`AutomatonBuilder::transaction`]. They are kept apart so that several operations
/// can run on one visit to a switch.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Transition {
    /// Visit the next node of the route. The first node of a route is the sender.
    Hop {
        /// The nodes it may be.
        hop: Hop,
        /// What the link to it consumes, sorted.
        consume: Vec<ResourceId>,
        /// The next state.
        to: StateId,
    },
    /// Test and update variables at the current switch.
    Apply(Operation),
    /// Show the packet to a query at the current switch, and go on.
    Report {
        /// The counter or controller that is shown it.
        query: QueryId,
        /// The changes to what a controller is shown. They do not last.
        rewrites: Rewrites,
        /// The next state.
        to: StateId,
    },
    /// Go on as one copy in each of these states, from the current switch.
    Copy(Vec<StateId>),
    /// End at the current switch.
    Drop,
    /// End at a host.
    Exit(Exit),
}

impl Transition {
    /// The states that must all be able to finish if this transition is taken.
    pub fn targets(&self) -> Vec<StateId> {
        match self {
            Transition::Hop { to, .. } | Transition::Report { to, .. } => vec![*to],
            Transition::Apply(operation) => operation.cases.iter().map(|case| case.to).collect(),
            Transition::Copy(copies) => copies.clone(),
            Transition::Drop | Transition::Exit(_) => Vec::new(),
        }
    }

    /// The same transition with each target replaced.
    #[must_use]
    pub fn retargeted(&self, mut replace: impl FnMut(StateId) -> StateId) -> Transition {
        let mut transition = self.clone();
        match &mut transition {
            Transition::Hop { to, .. } | Transition::Report { to, .. } => *to = replace(*to),
            Transition::Apply(operation) => {
                operation.cases.iter_mut().for_each(|case| case.to = replace(case.to));
            }
            Transition::Copy(copies) => copies.iter_mut().for_each(|to| *to = replace(*to)),
            Transition::Drop | Transition::Exit(_) => {}
        }
        transition
    }

    /// The changes to the packet that the transition hands over, if it hands one over.
    pub fn rewrites(&self) -> Option<&Rewrites> {
        match self {
            Transition::Exit(Exit { rewrites, .. }) | Transition::Report { rewrites, .. } => {
                Some(rewrites)
            }
            _ => None,
        }
    }

    /// Whether it has an effect even on a packet that is then dropped.
    pub fn acts(&self) -> bool {
        matches!(self, Transition::Apply(_) | Transition::Report { .. })
    }

    /// What the transition consumes.
    pub fn consumes(&self) -> &[ResourceId] {
        match self {
            Transition::Hop { consume, .. } | Transition::Exit(Exit { consume, .. }) => consume,
            _ => &[],
        }
    }
}

/// A network transaction automaton: the ways in which a packet may cross the network.
///
/// The compiler chooses among the transitions of a state. The packet and the variables choose
/// among the cases of an operation, so the compiler must provide for all of those.
///
/// Invariants: every state is reachable from [`StateId::START`] and can finish whichever cases
/// are taken, unless the automaton [is empty](Automaton::is_empty); states are numbered in the
/// order they are first reached.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Automaton {
    states: Vec<Vec<Transition>>,
    waypoints: BTreeSet<NodeId>,
}

impl Automaton {
    /// Takes any route and ends with `last`, an exit or a drop.
    pub fn anywhere(last: Transition) -> Automaton {
        let mut builder = AutomatonBuilder::default();
        builder.hop(StateId::START, Hop::any(), last.consumes(), StateId::START);
        builder.add(StateId::START, last);
        builder.finish()
    }

    /// Takes any route to the packet's destination.
    pub fn pass() -> Automaton {
        Self::anywhere(Transition::Exit(Exit::default()))
    }

    /// The same automaton with each transition changed. Its targets must stay states of this one.
    #[must_use]
    pub fn map(&self, mut change: impl FnMut(Transition) -> Transition) -> Automaton {
        let mut builder = AutomatonBuilder::default();
        builder.waypoints(self.waypoints.iter().copied());
        for state in self.states() {
            self.transitions(state).iter().for_each(|own| builder.add(state, change(own.clone())));
        }
        builder.finish()
    }

    /// The same automaton, in which every hop and exit consumes `resources` and nothing else.
    #[must_use]
    pub fn consuming(&self, resources: &[ResourceId]) -> Automaton {
        let mut automaton = self.clone();
        for transition in automaton.states.iter_mut().flatten() {
            if let Transition::Hop { consume, .. } | Transition::Exit(Exit { consume, .. }) =
                transition
            {
                resources.clone_into(consume);
                consume.sort_unstable();
                consume.dedup();
            }
        }
        automaton
    }

    /// Every state.
    pub fn states(&self) -> impl ExactSizeIterator<Item = StateId> + Clone + use<> {
        (0..self.states.len() as u32).map(StateId)
    }

    /// The ways on from `state`.
    pub fn transitions(&self, state: StateId) -> &[Transition] {
        &self.states[state.index()]
    }

    /// The transitions of all states.
    pub fn all_transitions(&self) -> impl Iterator<Item = &Transition> {
        self.states.iter().flatten()
    }

    /// The hosts and middleboxes that a route may pass through. No other returns frames.
    pub fn waypoints(&self) -> &BTreeSet<NodeId> {
        &self.waypoints
    }

    /// Whether there is no way to finish.
    pub fn is_empty(&self) -> bool {
        self.states[0].is_empty()
    }

    /// For each state, whether it can finish with no transition that `is_barred` accepts.
    pub fn can_finish_without(&self, is_barred: impl Fn(&Transition) -> bool) -> Vec<bool> {
        builder::finishing_states(&self.states, is_barred)
    }

    /// For each state, whether it or a later state has a transition that `wanted` accepts.
    pub fn can_reach(&self, wanted: impl Fn(&Transition) -> bool) -> Vec<bool> {
        let mut earlier = vec![Vec::new(); self.states.len()];
        for (state, transitions) in self.states.iter().enumerate() {
            for target in transitions.iter().flat_map(Transition::targets) {
                earlier[target.index()].push(state);
            }
        }
        let mut found: Vec<bool> = self.states.iter().map(|all| all.iter().any(&wanted)).collect();
        let mut pending: Vec<usize> = (0..found.len()).filter(|&state| found[state]).collect();
        while let Some(state) = pending.pop() {
            pending.extend(
                earlier[state].iter().filter(|&&e| !std::mem::replace(&mut found[e], true)),
            );
        }
        found
    }
}
