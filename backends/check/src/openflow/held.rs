//! The variables that the manifest puts on an OpenState switch. Its claims about their ranges are not
//! trusted: the rules must keep every cell inside its range, and act on an open end as the program does
//! on every value past it.

use coder_nta::{Diagnostic, Operand, Program, Transition, VariableId};
use itertools::Itertools;

use coder_format::{Manifest, StateRange};

const MOST_STATES: i128 = 1 << 16;

#[derive(Clone)]
pub(crate) struct Held {
    pub id: VariableId,
    pub range: StateRange,
    /// Each part of the key, if it is the same constant wherever the program uses the variable.
    pub constants: Vec<Option<Operand>>,
}

impl Held {
    pub fn bits(&self) -> u32 {
        ((self.range.most - self.range.least + 1) as u64).next_power_of_two().ilog2().max(1)
    }

    pub fn code(&self, value: i64) -> u64 {
        value as u64 & ((1 << self.bits()) - 1)
    }

    pub fn value(&self, code: u64) -> Option<i64> {
        let candidates = [code as i64, (code as i64).wrapping_sub(1 << self.bits())];
        candidates.into_iter().find(|&value| {
            (self.range.least..=self.range.most).contains(&value) && self.code(value) == code
        })
    }

    /// What a cell must hold after `amount` is added, if that is one value of the range.
    pub fn after(&self, value: i64, amount: i64) -> Option<i64> {
        let StateRange { least, most, open_below, open_above, .. } = self.range;
        let is_unknown =
            open_above && value == most && amount < 0 || open_below && value == least && amount > 0;
        Some(self.range.held(value + amount))
            .filter(|sum| !is_unknown && (least..=most).contains(sum))
    }
}

pub(crate) fn held_on(
    switch: &str,
    manifest: &Manifest,
    program: &Program,
) -> Result<Vec<Held>, Diagnostic> {
    let here = program.variables().iter().zip((0..).map(VariableId)).filter(|(variable, _)| {
        manifest.state.get(&variable.name).is_some_and(|own| own == switch)
    });
    let each = here.filter_map(|(variable, id)| {
        let range = manifest.state_ranges.get(&variable.name)?.clone();
        if range.least > 0
            || range.most < 0
            || i128::from(range.most) - i128::from(range.least) >= MOST_STATES
        {
            return Some(Err(Diagnostic::error(
                "verify::manifest",
                format!("the range of `{}` lacks 0, or is too large", variable.name),
            )));
        }
        let operations =
            program.automata().iter().flat_map(|automaton| automaton.all_transitions());
        let cells = operations
            .filter_map(|own| {
                if let Transition::Apply(operation) = own { Some(operation.cells()) } else { None }
            })
            .flatten();
        let keys = cells.filter(|cell| cell.variable == id).map(|cell| &cell.key).collect_vec();
        let constant = |part: usize| {
            keys.iter()
                .map(|key| key[part])
                .all_equal_value()
                .ok()
                .filter(|only| only.field().is_none())
        };
        Some(Ok(Held {
            id,
            range,
            constants: (0..variable.key_bits.len()).map(constant).collect(),
        }))
    });
    let held: Vec<Held> = each.try_collect()?;
    let tables = || held.iter().flat_map(|own| &own.range.tables);
    match held.iter().map(|own| own.range.learned_in).all_unique() && tables().all_unique() {
        true => Ok(held),
        false => Err(Diagnostic::error(
            "verify::manifest",
            format!("two variables of `{switch}` share a table"),
        )),
    }
}
