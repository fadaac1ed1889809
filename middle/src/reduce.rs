//! Makes automata smaller without changing what they allow.

use std::collections::BTreeSet;

use coder_nta::{Automaton, AutomatonBuilder, Interner, StateId, Transition};
use itertools::Itertools;

/// Merges the states that offer the same transitions to states that are merged in turn.
pub(crate) fn reduce(automaton: &Automaton) -> Automaton {
    let mut blocks = vec![0; automaton.states().len()];
    let mut count = 1;
    loop {
        let (mut transitions, mut signatures) = (Interner::default(), Interner::default());
        let refined = automaton.states().map(|state| {
            let merged = automaton
                .transitions(state)
                .iter()
                .map(|t| t.retargeted(|to| StateId(blocks[to.index()])));
            let offered = merged.map(|transition| transitions.intern(transition)).sorted().dedup();
            signatures.intern((blocks[state.index()], offered.collect_vec()))
        });
        blocks = refined.collect();
        if std::mem::replace(&mut count, signatures.len()) == count {
            break;
        }
    }
    let block = |state: StateId| StateId(blocks[state.index()]);
    let mut builder = AutomatonBuilder::default();
    builder.waypoints(automaton.waypoints().iter().copied());
    for state in automaton.states().unique_by(|&state| block(state)) {
        automaton
            .transitions(state)
            .iter()
            .for_each(|t| builder.add(block(state), t.retargeted(block)));
    }
    // Building joins the hops that now have one target, which can make more states alike.
    match builder.finish() {
        merged if count < automaton.states().len() => reduce(&merged),
        same => same,
    }
}

/// `automaton` without the operations that write nothing and always go on alike, if it has any.
pub(crate) fn without_idle_operations(automaton: &Automaton) -> Option<Automaton> {
    let skips_to = |transition: &Transition| match transition {
        Transition::Apply(operation) if operation.updates().next().is_none() => {
            transition.targets().into_iter().all_equal_value().ok()
        }
        _ => None,
    };
    automaton.all_transitions().find_map(skips_to)?;
    Some(skipping(automaton, skips_to))
}

/// `automaton`, in which each transition that `skips_to` gives a state for is replaced by those of that state.
pub(crate) fn skipping(
    automaton: &Automaton,
    skips_to: impl Fn(&Transition) -> Option<StateId>,
) -> Automaton {
    let mut builder = AutomatonBuilder::default();
    builder.waypoints(automaton.waypoints().iter().copied());
    for state in automaton.states() {
        let (mut pending, mut seen) = (vec![state], BTreeSet::from([state]));
        while let Some(next) = pending.pop() {
            for transition in automaton.transitions(next) {
                match skips_to(transition) {
                    Some(to) => pending.extend(seen.insert(to).then_some(to)),
                    None => builder.add(state, transition.clone()),
                }
            }
        }
    }
    builder.finish()
}

/// The smallest form of `automaton`, which has no idle operation.
pub(crate) fn simplest(automaton: &Automaton) -> Automaton {
    let mut reduced = reduce(automaton);
    while let Some(simpler) = without_idle_operations(&reduced) {
        reduced = reduce(&simpler);
    }
    reduced
}
