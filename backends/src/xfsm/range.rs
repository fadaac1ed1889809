//! The values that a cell takes.
//!
//! A counter may be bounded by its own guards, as one that is reset at 5 is. Otherwise, if it never
//! falls once it has passed every constant that it is compared with, all the values from there on
//! act alike and one stands for them.

use std::ops::RangeInclusive;

use coder_nta::{Case, Cell, Change, Operand, Operation, Term, Test, VariableId};
use itertools::Itertools;

use super::NotFinite;

/// A table of the OpenState switch has room for a rule for each of these, and one more.
const MOST_STATES: i64 = 4_095;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub least: i64,
    pub most: i64,
    /// Whether `least` stands for all lower values too.
    pub open_below: bool,
    pub open_above: bool,
}

impl Range {
    pub fn values(self) -> RangeInclusive<i64> {
        self.least..=self.most
    }

    pub fn len(self) -> usize {
        (self.most - self.least + 1) as usize
    }

    pub fn bits(self) -> u32 {
        self.len().next_power_of_two().ilog2().max(1)
    }

    /// How a value is stored. 0 stays 0, which is what a missing key reads as.
    pub fn code(self, value: i64) -> u64 {
        value as u64 & ((1 << self.bits()) - 1)
    }

    /// The value after adding `amount`, unless no guard lets that happen.
    pub fn after(self, value: i64, amount: i64) -> Option<i64> {
        let is_unknown = value == self.most && self.open_above && amount < 0
            || value == self.least && self.open_below && amount > 0;
        let sum = value + amount;
        let is_held =
            (sum <= self.most || self.open_above) && (sum >= self.least || self.open_below);
        (is_held && !is_unknown).then(|| sum.clamp(self.least, self.most))
    }

    /// The answer to `test` when `cell` has `value`, if the test is about that cell.
    pub fn answer(test: &Test, cell: &Cell, value: i64) -> Option<bool> {
        match test {
            Test::Compare {
                left: Term::Cell(own),
                offset,
                comparison,
                right: Operand::Constant(number),
            } if own == cell => Some(comparison.holds(value + offset, *number)),
            _ => None,
        }
    }
}

/// Whether the last of `cases` may be the one taken when `cell` has `value`.
fn may_be_taken(cases: &[Case], cell: &Cell, value: i64) -> bool {
    let Some((case, earlier)) = cases.split_last() else { return false };
    let answer = |literal: &(Test, bool)| {
        Range::answer(&literal.0, cell, value).map(|answer| answer == literal.1)
    };
    let is_sure = |other: &Case| {
        other
            .guard
            .iter()
            .all(|literal| answer(literal).unwrap_or_else(|| case.guard.contains(literal)))
    };
    case.guard.iter().all(|literal| answer(literal) != Some(false)) && !earlier.iter().any(is_sure)
}

/// Whether no value in the range of `cell` lets the last of `cases` be taken.
pub(super) fn rules_out(range: Range, cases: &[Case], cell: &Cell) -> bool {
    !range.values().any(|value| may_be_taken(cases, cell, value))
}

pub(super) fn of(id: VariableId, operations: &[&Operation]) -> Result<Range, NotFinite> {
    let thresholds =
        operations.iter().flat_map(|operation| operation.tests()).filter_map(|test| match test {
            Test::Compare {
                left: Term::Cell(cell),
                offset,
                right: Operand::Constant(number),
                ..
            } if cell.variable == id => Some(number - offset),
            _ => None,
        });
    let (mut stored, mut sums) = (vec![0], Vec::new());
    for cases in operations
        .iter()
        .flat_map(|operation| (1..=operation.cases.len()).map(|count| &operation.cases[..count]))
    {
        for update in
            cases[cases.len() - 1].updates.iter().filter(|update| update.cell.variable == id)
        {
            match update.change {
                Change::Set(Operand::Constant(number), offset) => stored.push(number + offset),
                Change::Add(amount) => sums.push((cases, &update.cell, amount)),
                _ => {}
            }
        }
    }
    let thresholds = thresholds.collect_vec();
    if thresholds.is_empty() && !sums.is_empty() {
        return Err(NotFinite::Counts);
    }
    let extremes = |values: &[i64]| values.iter().copied().minmax().into_option().unwrap_or((0, 0));
    let (least, most) = extremes(&stored);
    let mut range = Range { least, most, open_below: false, open_above: false };
    // Past these, every test has one answer. They are a whole step apart, so the rules show its size.
    let step = sums.iter().map(|sum| sum.2.abs()).max().unwrap_or(0);
    let (bottom, top) = extremes(
        &thresholds
            .iter()
            .flat_map(|&at| [at - 1, at + 1])
            .chain(stored)
            .chain([-step, step])
            .collect_vec(),
    );
    let amounts = |value: i64| {
        sums.iter()
            .filter(move |(cases, cell, _)| may_be_taken(cases, cell, value))
            .map(|sum| sum.2)
    };

    let mut done = 0..0;
    while let Some(value) =
        [done.end, done.start - 1].into_iter().find(|value| range.values().contains(value))
    {
        for sum in amounts(value).map(|amount| value + amount) {
            (range.least, range.most) =
                (range.least.min(sum.max(bottom)), range.most.max(sum.min(top)));
            (range.open_below, range.open_above) =
                (range.open_below || sum < bottom, range.open_above || sum > top);
        }
        if range.most - range.least >= MOST_STATES {
            return Err(NotFinite::Wide(MOST_STATES));
        }
        done = done.start.min(value)..done.end.max(value + 1);
    }
    let turns_back = range.open_above && amounts(top).any(|amount| amount < 0)
        || range.open_below && amounts(bottom).any(|amount| amount > 0);
    if turns_back { Err(NotFinite::CountsBothWays) } else { Ok(range) }
}
