//! What the copies of one packet may do with variables.

use itertools::Itertools;

use super::{Automaton, Change, Operation, StateId, Transition};
use crate::{Variable, VariableId};

/// A switch runs the operations of its copies in turn, so their cases multiply.
const MOST_OPERATING_AT_ONCE: usize = 3;

/// Why the copies of a packet cannot be compiled.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum CopyFault {
    /// The result would depend on which copy reaches this variable first.
    Race(VariableId),
    /// Too many may run an operation at the switch that makes them.
    Crowded,
}

impl CopyFault {
    /// The fault in words.
    pub fn describe(self, variables: &[Variable]) -> String {
        match self {
            CopyFault::Race(id) => format!(
                "two copies of a packet use `{}`, and one writes it",
                variables[id.0 as usize].name
            ),
            CopyFault::Crowded => format!(
                "more than {MOST_OPERATING_AT_ONCE} copies of a packet need tests or updates"
            ),
        }
    }
}

impl Automaton {
    /// Two copies may share a variable only if both just read it or both just add to it, and only
    /// a few may run an operation before they move on.
    pub fn fault_in_copies(&self) -> Option<CopyFault> {
        let operates = self.can_reach(|transition| matches!(transition, Transition::Apply(_)));
        let copies = self.all_transitions().filter_map(|transition| match transition {
            Transition::Copy(copies) => Some(copies),
            _ => None,
        });
        let copies = copies
            .filter(|all| all.iter().filter(|to| operates[to.index()]).count() > 1)
            .collect_vec();
        copies.first()?;

        let operations = self.all_transitions().filter_map(|transition| match transition {
            Transition::Apply(operation) => Some(operation),
            _ => None,
        });
        let race = operations.flat_map(Operation::variables).unique().find(|&variable| {
            let ahead = |uses: &dyn Fn(&Operation) -> bool| {
                self.can_reach(
                    |transition| matches!(transition, Transition::Apply(own) if uses(own)),
                )
            };
            let writes = |own: &Operation, sets: bool| {
                own.updates().any(|u| {
                    u.cell.variable == variable && matches!(u.change, Change::Set(..)) == sets
                })
            };
            let reads = ahead(&|own| own.cells_read().any(|cell| cell.variable == variable));
            let (sets, adds) = (ahead(&|own| writes(own, true)), ahead(&|own| writes(own, false)));
            copies.iter().any(|all| {
                let users = || {
                    all.iter().map(|to| to.index()).filter(|&to| reads[to] || sets[to] || adds[to])
                };
                let any = |uses: &[bool]| users().any(|to| uses[to]);
                users().count() > 1 && (any(&sets) || any(&adds) && any(&reads))
            })
        });
        let mut known = vec![None; self.states.len()];
        let is_crowded = self
            .states()
            .any(|state| self.operating_here(state, &mut known) > MOST_OPERATING_AT_ONCE);
        race.map(CopyFault::Race).or(is_crowded.then_some(CopyFault::Crowded))
    }

    /// The most copies that may run an operation before any hop from `state`.
    fn operating_here(&self, state: StateId, known: &mut [Option<usize>]) -> usize {
        if let Some(count) = known[state.index()] {
            return count;
        }
        known[state.index()] = Some(0);
        let each = self.transitions(state).iter().map(|transition| {
            let later = transition.targets().into_iter().map(|to| self.operating_here(to, known));
            match transition {
                Transition::Hop { .. } => 0,
                Transition::Apply(_) => later.fold(1, usize::max),
                _ => later.fold(0, usize::saturating_add),
            }
        });
        let count = each.max().unwrap_or(0);
        *known[state.index()].insert(count)
    }
}
