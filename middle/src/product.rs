//! The automaton for "both hold, on the same packet and the same route".
//!
//! Hops and exits are taken together. Operations, reports and copies are taken by one side while the other
//! stays. Only the pairs of states that can be reached are built.

use coder_nta::{
    Automaton, AutomatonBuilder, Exit, Field, Interner, Operand, Resource, StateId, Transition,
};
use itertools::iproduct;

use crate::conflict::Conflict;
use crate::reduce::reduce;

/// A state of each side, or `None` for a side that has dropped the packet. The packet then
/// travels on only until the other side has done its state updates.
type Pair = [Option<StateId>; 2];

struct Side<'a> {
    automaton: &'a Automaton,
    may_operate: Vec<bool>,
    must_operate: Vec<bool>,
}

impl<'a> Side<'a> {
    fn new(automaton: &'a Automaton) -> Self {
        let may_operate = automaton.can_reach(Transition::acts);
        let must_operate = automaton.can_finish_without(Transition::acts);
        Self {
            automaton,
            may_operate,
            must_operate: must_operate.into_iter().map(|avoidable| !avoidable).collect(),
        }
    }

    fn offers(&self, state: StateId, wanted: fn(&Transition) -> bool) -> bool {
        self.automaton.transitions(state).iter().any(wanted)
    }
}

struct Product<'a> {
    sides: [Side<'a>; 2],
    resources: &'a [Resource],
    pairs: Interner<Pair>,
    /// The first reason found why two exits cannot be merged.
    conflict: Option<Conflict>,
}

pub(crate) fn product(
    a: &Automaton,
    b: &Automaton,
    resources: &[Resource],
    most_states: usize,
) -> Result<Automaton, Conflict> {
    let mut product = Product {
        sides: [a, b].map(Side::new),
        resources,
        pairs: Interner::default(),
        conflict: None,
    };
    let mut builder = AutomatonBuilder::default();
    builder.waypoints(a.waypoints() | b.waypoints());
    let mut state = product.state([Some(StateId::START); 2]);
    while let Some(&pair) = product.pairs.get(state.0) {
        product.transitions(pair).into_iter().for_each(|transition| builder.add(state, transition));
        if product.pairs.len() > most_states {
            return Err(Conflict::TooLarge);
        }
        state.0 += 1;
    }
    match builder.finish() {
        empty if empty.is_empty() => Err(product.conflict.unwrap_or(Conflict::NoCommonRoute)),
        automaton => Ok(reduce(&automaton)),
    }
}

impl Product<'_> {
    fn state(&mut self, pair: Pair) -> StateId {
        StateId(self.pairs.intern(pair))
    }

    /// `transition`, taken by one side alone.
    fn alone(&mut self, side: usize, transition: &Transition, mut pair: Pair) -> Transition {
        transition.retargeted(|to| {
            pair[side] = Some(to);
            self.state(pair)
        })
    }

    fn transitions(&mut self, pair: Pair) -> Vec<Transition> {
        match pair {
            [Some(a), Some(b)] => self.together([a, b]),
            [Some(state), None] => self.doomed(0, state),
            [None, Some(state)] => self.doomed(1, state),
            [None, None] => vec![Transition::Drop],
        }
    }

    /// The transitions of one side after the other has dropped the packet.
    fn doomed(&mut self, side: usize, state: StateId) -> Vec<Transition> {
        if !self.sides[side].must_operate[state.index()] {
            return vec![Transition::Drop];
        }
        let automaton = self.sides[side].automaton;
        let own = automaton.transitions(state).iter().map(|transition| {
            match self.alone(side, transition, [None; 2]) {
                Transition::Hop { hop, to, .. } => Transition::Hop { hop, consume: Vec::new(), to },
                other => other,
            }
        });
        own.collect()
    }

    fn together(&mut self, states: [StateId; 2]) -> Vec<Transition> {
        let offered = [0, 1].map(|side| self.sides[side].automaton.transitions(states[side]));
        let mut found = Vec::new();
        for (a, b) in iproduct!(offered[0], offered[1]) {
            match (a, b) {
                (
                    Transition::Hop { hop, to, .. },
                    Transition::Hop { hop: other, to: other_to, .. },
                ) => {
                    let hop = hop.and(other);
                    if !hop.is_none() {
                        let consume = [a.consumes(), b.consumes()].concat();
                        found.push(Transition::Hop {
                            hop,
                            consume,
                            to: self.state([Some(*to), Some(*other_to)]),
                        });
                    }
                }
                (Transition::Exit(a), Transition::Exit(b)) => match self.exit(a, b) {
                    Ok(exit) => found.push(Transition::Exit(exit)),
                    Err(conflict) => _ = self.conflict.get_or_insert(conflict),
                },
                _ => {}
            }
        }
        for (side, other) in [(0, 1), (1, 0)] {
            for transition in offered[side] {
                match transition {
                    Transition::Drop => found.extend(self.doomed(other, states[other])),
                    _ if transition.acts() && side == 1 && self.second_waits(states) => {}
                    // Copying first would repeat the other side's updates.
                    Transition::Copy(_) if self.sides[other].may_operate[states[other].index()] => {
                    }
                    Transition::Apply(_) | Transition::Report { .. } | Transition::Copy(_) => {
                        found.push(self.alone(side, transition, states.map(Some)))
                    }
                    _ => {}
                }
            }
        }
        found
    }

    /// Whether to put off the second side's operation until the first side's are done. Programs
    /// share no variables, so any order means the same, and all orders would be exponentially many.
    fn second_waits(&self, [a, b]: [StateId; 2]) -> bool {
        self.sides[0].must_operate[a.index()]
            && self.sides[0].offers(a, Transition::acts)
            && self.sides[1].offers(b, |transition| matches!(transition, Transition::Hop { .. }))
    }

    fn exit(&self, a: &Exit, b: &Exit) -> Result<Exit, Conflict> {
        let spans = [a.span, b.span];
        if let Some((first, second)) = a.host.zip(b.host).filter(|(first, second)| first != second)
        {
            return Err(Conflict::Exits([first, second], spans));
        }
        let clashes =
            |field| b.rewrites.get(field).is_some_and(|other| *other != a.rewrites[field]);
        if let Some(&field) = a.rewrites.keys().find(|&field| clashes(field)) {
            return Err(Conflict::Rewrites(field, spans));
        }
        let mut exit = a.clone();
        exit.hop = a.hop.and(&b.hop);
        exit.consume.extend(&b.consume);
        exit.host = a.host.or(b.host);
        exit.at_addressee |= b.at_addressee;
        exit.rewrites.extend(&b.rewrites);
        if a.host.is_none() && a.rewrites.is_empty() {
            exit.span = b.span;
        }
        if exit.host.is_some_and(|host| !exit.hop.contains(host)) {
            return Err(Conflict::NoCommonRoute);
        }
        let removes_tag = exit.rewrites.get(&Field::VlanTagged) == Some(&Operand::Constant(0));
        match exit.rewrites.last_key_value() {
            Some((&field, _)) if removes_tag && field > Field::VlanTagged => {
                Err(Conflict::Rewrites(field, spans))
            }
            _ => Conflict::among(&exit.consume, self.resources).map(|()| exit),
        }
    }
}
