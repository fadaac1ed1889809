//! The ways in which an automaton can go, whatever the state, each as an automaton with no operation.

use coder_nta::{Automaton, Hop, Interner, NodeId, Operation, StateId, Transition};
use itertools::Itertools;

use super::{delivers, exits, operations};
use crate::reduce::{reduce, skipping};

/// The outcomes that deliver a packet, or `None` if finding them takes more than `most` steps.
pub(super) fn delivering(automaton: &Automaton, most: usize) -> Option<Vec<Automaton>> {
    let is_free = |own: &Transition| match own {
        Transition::Hop { hop, .. } => hop.is_any(),
        Transition::Exit(exit) => exit.hop.is_any(),
        other => matches!(other, Transition::Apply(_) | Transition::Drop),
    };
    if automaton.all_transitions().all(is_free) && operations(automaton).next().is_some() {
        return Some(
            exits(automaton)
                .unique()
                .map(|exit| Automaton::anywhere(Transition::Exit(exit.clone())))
                .collect(),
        );
    }
    let (mut known, mut found, mut next) = (Interner::default(), Vec::new(), 0);
    known.intern(automaton.clone());
    while let Some(own) = known.get(next).cloned() {
        next += 1;
        let Some(first) = operations(&own).next().filter(|_| delivers(&own)) else {
            found.extend(delivers(&own).then_some(own));
            continue;
        };
        // An operation stands in every state at which it may run, and takes the same case in each.
        let places = operations(&own).filter(|other| are_alike(first, other)).collect_vec();
        let targets = |&case: &usize| places.iter().map(|place| place.cases[case].to).collect_vec();
        for case in (0..first.cases.len()).unique_by(targets) {
            known.intern(reduce(&skipping(&own, |transition| match transition {
                Transition::Apply(other) if are_alike(first, other) => Some(other.cases[case].to),
                _ => None,
            })));
        }
        (known.len() <= most).then_some(())?;
    }
    Some(found)
}

fn are_alike(a: &Operation, b: &Operation) -> bool {
    a.cases
        .iter()
        .map(|case| (&case.guard, &case.updates))
        .eq(b.cases.iter().map(|case| (&case.guard, &case.updates)))
}

/// Whether an outcome has a say in the route.
pub(super) fn steers(outcome: &Automaton) -> bool {
    outcome.all_transitions().any(|own| matches!(own, Transition::Hop { hop, .. } if !hop.is_any()))
}

/// Whether `wider` allows every route of `narrower`. It is false if that takes more than `most` steps to show.
pub(super) fn covers(wider: &Automaton, narrower: &Automaton, most: usize) -> bool {
    const UNLISTED: NodeId = NodeId(u32::MAX);
    // An exit is a last hop, to no state.
    let hops = |automaton: &Automaton, state: Option<StateId>| -> Vec<(Hop, Option<StateId>)> {
        let all = state.into_iter().flat_map(|state| automaton.transitions(state));
        let each = all.map(|own| match own {
            Transition::Hop { hop, to, .. } => (hop.clone(), Some(*to)),
            Transition::Exit(exit) => (exit.hop.clone(), None),
            _ => (Hop::any(), None),
        });
        each.collect()
    };
    let (mut pairs, mut next) = (Interner::default(), 0);
    pairs.intern((Some(StateId::START), vec![Some(StateId::START)]));
    while let Some((own, others)) = pairs.get(next).cloned() {
        if pairs.len() > most || own.is_none() && !others.contains(&None) {
            return false;
        }
        let (steps, answers) = (
            hops(narrower, own),
            others.iter().flat_map(|&other| hops(wider, other)).collect_vec(),
        );
        let listed =
            steps.iter().chain(&answers).flat_map(|step| step.0.listed()).copied().unique();
        for (node, (hop, to)) in listed.chain([UNLISTED]).cartesian_product(&steps) {
            if hop.contains(node) {
                let after =
                    answers.iter().filter(|answer| answer.0.contains(node)).map(|answer| answer.1);
                pairs.intern((*to, after.sorted().dedup().collect()));
            }
        }
        next += 1;
    }
    true
}
