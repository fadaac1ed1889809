//! The parts of a datagram's operations that its later fragments can run too.

use coder_nta::{Automaton, Case, Field, Operation, StateId, Term, Test, Transition};
use itertools::Itertools;

use super::{is_hidden_in_fragments, narrowed, operations};

/// The most tests of written cells whose answers are tried in every mix.
const MOST_TRIED: usize = 6;

/// Whether the test reads no state, and only fields that a later fragment shows.
fn shows(test: &Test) -> bool {
    match *test {
        Test::Has(field) => !is_hidden_in_fragments(field),
        Test::Compare { left: Term::Field(field), right, .. } => {
            ![field].into_iter().chain(right.field()).any(is_hidden_in_fragments)
        }
        _ => false,
    }
}

pub(super) fn tests_what_shows(automaton: &Automaton) -> bool {
    operations(automaton).flat_map(Operation::tests).any(shows)
}

pub(super) fn tests_nothing_else(automaton: &Automaton) -> bool {
    operations(automaton).flat_map(Operation::tests).all(shows)
}

fn can_deliver(automaton: &Automaton) -> impl Fn(StateId) -> bool {
    let delivers = automaton.can_reach(|own| matches!(own, Transition::Exit(_)));
    move |state| delivers[state.index()]
}

/// `automaton` with no write, where every other test has the answer that lets the packet through.
pub(super) fn by_what_shows(automaton: &Automaton) -> Automaton {
    let delivers = can_deliver(automaton);
    let change = |operation: &Operation| {
        let cases = operation.cases.iter().filter_map(|case| {
            let guard = case.guard.iter().filter(|own| shows(&own.0)).cloned().collect_vec();
            let is_kept = delivers(case.to) || guard.len() == case.guard.len();
            is_kept.then_some(Case { guard, updates: Vec::new(), to: case.to })
        });
        let cases = cases.take_while_inclusive(|case| !case.guard.is_empty());
        Operation { cases: cases.collect(), span: operation.span }
    };
    narrowed(automaton, change, Field::is_transport)
}

/// The cases of `operation` with no write, once `tests` have these `answers`.
fn answered(operation: &Operation, tests: &[&Test], answers: u32) -> Vec<Case> {
    let answer = |test| tests.iter().position(|own| *own == test).map(|at| answers >> at & 1 == 1);
    let possible = operation.cases.iter().filter_map(|case| {
        let guard = case.guard.iter().filter(|own| answer(&own.0).is_none()).cloned().collect();
        let is_possible = case.guard.iter().all(|own| answer(&own.0) != Some(!own.1));
        is_possible.then_some(Case { guard, updates: Vec::new(), to: case.to })
    });
    possible.take_while_inclusive(|case| !case.guard.is_empty()).collect()
}

/// The tests of `operation` whose answer the first fragment may have changed.
fn unsettled<'a>(operation: &'a Operation, automaton: &Automaton) -> Vec<&'a Test> {
    let is_written = |test: &&Test| match test {
        Test::Compare { left: Term::Cell(cell), .. } => {
            operations(automaton).flat_map(Operation::updates).any(|update| update.cell == *cell)
        }
        _ => false,
    };
    operation.tests().filter(is_written).unique().collect()
}

/// Whether a later fragment would go where the first one did, as it does in a learning switch.
pub(super) fn can_follow_state(automaton: &Automaton) -> bool {
    operations(automaton).all(|operation| {
        let tests = unsettled(operation, automaton);
        !operation.fields().into_iter().any(|field| field.is_transport() || field.is_deep())
            && tests.len() <= MOST_TRIED
            && (0..1 << tests.len()).map(|mix| answered(operation, &tests, mix)).all_equal()
    })
}

/// `automaton` with no write, where a case that drops for its state goes on as the last one that delivers.
pub(super) fn following_state(automaton: &Automaton) -> Automaton {
    let delivers = can_deliver(automaton);
    let change = |operation: &Operation| {
        let mut cases = answered(operation, &unsettled(operation, automaton), 0);
        let fallback = cases.iter().map(|case| case.to).rfind(|&to| delivers(to));
        let is_stateless = operation.tests().all(shows);
        for case in cases.iter_mut().filter(|case| !delivers(case.to) && !is_stateless) {
            if case.guard.is_empty() || !case.guard.iter().all(|own| shows(&own.0)) {
                case.to = fallback.unwrap_or(case.to);
            }
        }
        Operation { cases, span: operation.span }
    };
    narrowed(automaton, change, Field::is_transport)
}
