use coder_nta::{Automaton, AutomatonBuilder, Interner, StateId};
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
    builder.finish()
}
