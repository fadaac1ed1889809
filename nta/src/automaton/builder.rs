use std::collections::BTreeSet;

use itertools::Itertools;

use super::{Automaton, Hop, Operation, StateId, Transition};
use crate::{Interner, NodeId, ResourceId};

/// Builds an [`Automaton`]. It begins with the one state [`StateId::START`].
#[derive(Clone, Debug)]
pub struct AutomatonBuilder {
    states: Vec<Vec<Transition>>,
    waypoints: BTreeSet<NodeId>,
}

impl Default for AutomatonBuilder {
    fn default() -> Self {
        Self { states: vec![Vec::new()], waypoints: BTreeSet::new() }
    }
}

impl AutomatonBuilder {
    /// Adds a state.
    pub fn state(&mut self) -> StateId {
        self.states.push(Vec::new());
        StateId(self.states.len() as u32 - 1)
    }

    /// Adds a transition, and any states up to the highest that it mentions.
    pub fn add(&mut self, from: StateId, mut transition: Transition) {
        let highest = transition.targets().into_iter().fold(from, StateId::max);
        if highest.index() >= self.states.len() {
            self.states.resize(highest.index() + 1, Vec::new());
        }
        if let Transition::Hop { hop, consume, .. }
        | Transition::Exit(super::Exit { hop, consume, .. }) = &mut transition
        {
            if hop.is_none() {
                return;
            }
            consume.sort_unstable();
            consume.dedup();
        }
        if let Transition::Apply(operation) = &mut transition {
            let changes = |update: &super::Update| update.change != super::Change::Add(0);
            operation.cases.iter_mut().for_each(|case| case.updates.retain(changes));
        }
        self.states[from.index()].push(transition);
    }

    /// Adds a move to one of the nodes of `hop`.
    pub fn hop(&mut self, from: StateId, hop: Hop, consume: &[ResourceId], to: StateId) {
        self.add(from, Transition::Hop { hop, consume: consume.to_vec(), to });
    }

    /// Adds a whole network transaction: a move to one of the nodes of `hop`, and `operation`
    /// there.
    pub fn transaction(
        &mut self,
        from: StateId,
        hop: Hop,
        consume: &[ResourceId],
        operation: Operation,
    ) {
        let arrived = self.state();
        self.hop(from, hop, consume, arrived);
        self.add(arrived, Transition::Apply(operation));
    }

    /// Lets routes pass through these hosts and middleboxes.
    pub fn waypoints(&mut self, nodes: impl IntoIterator<Item = NodeId>) {
        self.waypoints.extend(nodes);
    }

    /// The automaton, without the states that are unreachable or cannot finish, and with hops
    /// that differ only in their nodes merged.
    pub fn finish(self) -> Automaton {
        let finishes = finishing_states(&self.states, |_| false);
        let mut order = Interner::default();
        order.intern(StateId::START);
        let mut states = Vec::new();
        while let Some(&old) = order.get(states.len() as u32) {
            let usable = |t: &&Transition| t.targets().iter().all(|to| finishes[to.index()]);
            let mut kept: Vec<Transition> = Vec::new();
            for transition in self.states[old.index()].iter().filter(usable).unique() {
                let transition = transition.retargeted(|to| StateId(order.intern(to)));
                if !kept.iter_mut().any(|earlier| absorb(earlier, &transition)) {
                    kept.push(transition);
                }
            }
            states.push(kept);
        }
        Automaton { states, waypoints: self.waypoints }
    }
}

pub(super) fn finishing_states(
    states: &[Vec<Transition>],
    is_barred: impl Fn(&Transition) -> bool,
) -> Vec<bool> {
    // For each transition, its source and how many of its targets are still in doubt.
    let mut doubts = Vec::new();
    let mut waiting = vec![Vec::new(); states.len()];
    let mut pending = Vec::new();
    for (state, transitions) in states.iter().enumerate() {
        for targets in transitions.iter().filter(|t| !is_barred(t)).map(Transition::targets) {
            targets.iter().for_each(|to| waiting[to.index()].push(doubts.len()));
            doubts.push((state, targets.len()));
            pending.extend(targets.is_empty().then_some(state));
        }
    }
    let mut finishes = vec![false; states.len()];
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut finishes[state], true) {
            for &transition in &waiting[state] {
                let (source, doubt) = &mut doubts[transition];
                *doubt -= 1;
                pending.extend((*doubt == 0).then_some(*source));
            }
        }
    }
    finishes
}

/// Widens `earlier` to cover `later`, if they differ only in their nodes.
fn absorb(earlier: &mut Transition, later: &Transition) -> bool {
    match (earlier, later) {
        (
            Transition::Hop { hop, consume, to },
            Transition::Hop { hop: more, consume: c, to: t },
        ) if to == t && consume == c => {
            *hop = hop.or(more);
            true
        }
        (Transition::Exit(a), Transition::Exit(b))
            if (&a.consume, a.host, a.at_addressee, &a.rewrites)
                == (&b.consume, b.host, b.at_addressee, &b.rewrites) =>
        {
            a.hop = a.hop.or(&b.hop);
            true
        }
        _ => false,
    }
}
