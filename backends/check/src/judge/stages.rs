//! Compares a stage of tests and updates with an operation, for every value of the variables.

use coder_nta::{
    Cell, Change, Comparison, Field, NodeId, Operand, Operation, Plane, StateId, Term, Test,
    Transition, Update,
};
use itertools::Itertools;

use super::{Judge, Member, without};
use crate::journey::{Journey, JourneyId, Outcome};

/// An answer, or the test that must be answered first.
type Answer<T> = Result<T, Test>;

impl Judge<'_> {
    /// Whether an operation of one of the `copies` accounts for the stage that the journey begins with. A stage
    /// or operation that writes nothing needs no counterpart, if all its outcomes are right.
    pub(super) fn operates_rightly(
        &mut self,
        journey: JourneyId,
        switch: NodeId,
        copies: &[Member],
    ) -> bool {
        let (journeys, nothing) = (self.journeys, Outcome::default());
        let ways = match &journeys[journey] {
            Journey::Operate(ways) => ways
                .iter()
                .map(|&(outcome, next)| (&journeys.outcomes[outcome], next))
                .collect_vec(),
            _ => Vec::new(),
        };
        for (index, transition) in self.alternatives(copies) {
            let Transition::Apply(operation) = transition else { continue };
            let others = without(copies, index);
            let mut matches = |(outcome, next): (&Outcome, JourneyId)| {
                self.assuming(&outcome.answers, |this, from| {
                    this.agrees(operation, outcome, (next, switch, &others), from)
                })
            };
            if !ways.is_empty() && ways.iter().copied().all(&mut matches)
                || matches((&nothing, journey))
            {
                return true;
            }
        }
        let is_harmless = |&(outcome, next): &(&Outcome, JourneyId)| match outcome.updates.first() {
            Some(update) => {
                let name = &self.program[update.cell.variable].name;
                self.object(1, Some(journey), || {
                    format!("`{name}` is written where the program does not write it")
                })
            }
            None => self
                .assuming(&outcome.answers, |this, _| this.allows(next, switch, copies.to_vec())),
        };
        !ways.is_empty() && ways.iter().all(is_harmless)
    }

    /// Runs `check` with more answers known, unless they cannot all be true. It is told where they start.
    fn assuming(
        &mut self,
        answers: &[(Test, bool)],
        check: impl FnOnce(&mut Self, usize) -> bool,
    ) -> bool {
        let from = self.progress.answers.len();
        self.progress
            .answers
            .extend(answers.iter().map(|(test, answer)| (normalised(test), *answer)));
        let known = &self.progress.answers[from..];
        let is_possible = known.iter().enumerate().all(|(index, (test, answer))| {
            implied(test, &known[..index]).is_none_or(|implied| implied == *answer)
        });
        let holds = !is_possible || check(self, from);
        self.progress.answers.truncate(from);
        holds
    }

    /// Whether a cell can give this answer. The rules of an OpenState switch are checked to keep it in its range.
    fn is_in_range(&self, test: &Test, answer: bool) -> bool {
        let Test::Compare { left: left @ Term::Cell(cell), .. } = test else { return true };
        let (name, manifest) = (&self.program[cell.variable].name, self.manifest);
        let holder =
            manifest.switches.iter().find(|own| manifest.state.get(name) == Some(&own.name));
        let is_checked = holder.is_some_and(|own| own.plane == Plane::OpenState.to_string());
        let Some(range) = manifest.state_ranges.get(name).filter(|_| is_checked) else {
            return true;
        };
        let ends = [
            (range.open_below, Comparison::Less, range.least),
            (range.open_above, Comparison::Greater, range.most),
        ];
        let closed = ends.into_iter().filter(|end| !end.0).map(|(_, comparison, number)| {
            (
                Test::Compare {
                    left: left.clone(),
                    offset: 0,
                    comparison,
                    right: Operand::Constant(number),
                },
                false,
            )
        });
        implied(test, &closed.collect_vec()) != Some(!answer)
    }

    /// Whether `operation` does what `outcome` does, given the answers from index `from` on.
    fn agrees(
        &mut self,
        operation: &Operation,
        outcome: &Outcome,
        (next, switch, others): (JourneyId, NodeId, &[Member]),
        from: usize,
    ) -> bool {
        let evaluator =
            Evaluator { known: &self.progress.answers[from..], lacks: &self.kind.lacks };
        match evaluator.run(operation) {
            Ok((updates, to)) => {
                let (wanted, made) = (canonical(updates), canonical(outcome.updates.clone()));
                match wanted
                    .iter()
                    .zip_longest(&made)
                    .find(|pair| pair.as_ref().both().is_none_or(|(a, b)| a != b))
                {
                    None => self.allows(next, switch, [others, &[Member::In(to)]].concat()),
                    Some(pair) => {
                        let name = &self.program[pair.into_left().cell.variable].name;
                        self.object(if made.is_empty() { 2 } else { 3 }, Some(next), || {
                            format!("`{name}` is not updated as the program says")
                        })
                    }
                }
            }
            Err(open) => [true, false].into_iter().all(|answer| {
                !self.is_in_range(&open, answer)
                    || self.assuming(&[(open.clone(), answer)], |this, _| {
                        this.agrees(operation, outcome, (next, switch, others), from)
                    })
            }),
        }
    }
}

struct Evaluator<'e> {
    known: &'e [(Test, bool)],
    lacks: &'e [Field],
}

impl Evaluator<'_> {
    fn ask(&self, test: Test) -> Answer<bool> {
        let test = normalised(&test);
        implied(&test, self.known).ok_or(test)
    }

    fn has(&self, operands: impl IntoIterator<Item = Operand>) -> Answer<bool> {
        for field in operands.into_iter().filter_map(Operand::field) {
            if self.lacks.contains(&field) || field.is_deep() && !self.ask(Test::Has(field))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn holds(&self, test: &Test) -> Answer<bool> {
        let Test::Compare { left, offset, comparison, right } = test else {
            return if let Test::Has(field) = test {
                self.has([Operand::Field(*field)])
            } else {
                self.ask(test.clone())
            };
        };
        match (left, *right) {
            _ if !self.has([*right])? => Ok(false),
            (Term::Field(field), _) if !self.has([Operand::Field(*field)])? => Ok(false),
            (Term::Cell(Cell { key, .. }), right) if !self.has(key.iter().copied())? => match right
            {
                Operand::Field(field) => self.ask(Test::Compare {
                    left: Term::Field(field),
                    offset: 0,
                    comparison: comparison.mirrored(),
                    right: Operand::Constant(*offset),
                }),
                Operand::Constant(number) => Ok(comparison.holds(*offset, number)),
                Operand::Ipv6(_) => Ok(false),
                _ => self.ask(test.clone()),
            },
            _ => self.ask(test.clone()),
        }
    }

    /// The writes that take effect, and the next state.
    fn run(&self, operation: &Operation) -> Answer<(Vec<Update>, StateId)> {
        'cases: for case in &operation.cases {
            for (test, wanted) in &case.guard {
                if self.holds(test)? != *wanted {
                    continue 'cases;
                }
            }
            let mut updates = Vec::new();
            for update in &case.updates {
                let value = [update.change.operand()];
                updates.extend(
                    self.has(update.cell.key.iter().copied().chain(value))?.then(|| update.clone()),
                );
            }
            return Ok((updates, case.to));
        }
        unreachable!("the last case of a well-formed operation has no guard")
    }
}

fn normalised(test: &Test) -> Test {
    match test.clone() {
        Test::Compare { left, offset, comparison, right: Operand::Constant(number) } => {
            Test::Compare {
                left,
                offset: 0,
                comparison,
                right: Operand::Constant(number.wrapping_sub(offset)),
            }
        }
        other => other,
    }
}

/// The answer to `test` that follows from `known`, if one does.
fn implied(test: &Test, known: &[(Test, bool)]) -> Option<bool> {
    if let Some((_, answer)) = known.iter().find(|(other, _)| other == test) {
        return Some(*answer);
    }
    let Test::Compare { left, comparison, right: Operand::Constant(number), .. } = test else {
        return None;
    };
    let bounds = known.iter().filter_map(|(other, answer)| match other {
        Test::Compare { left: same, comparison, right: Operand::Constant(number), .. }
            if same == left =>
        {
            Some((*comparison, *number, *answer))
        }
        _ => None,
    });
    let bounds = bounds.collect_vec();
    let near = bounds
        .iter()
        .map(|bound| bound.1)
        .chain([*number])
        .flat_map(|at| [at.saturating_sub(1), at, at.saturating_add(1)]);
    let possible = near.filter(|&value| {
        bounds.iter().all(|&(comparison, number, answer)| comparison.holds(value, number) == answer)
    });
    possible.map(|value| comparison.holds(value, *number)).all_equal_value().ok()
}

/// Writes to different variables commute, and adding 0 is none.
fn canonical(mut updates: Vec<Update>) -> Vec<Update> {
    for update in &mut updates {
        if let Change::Set(Operand::Constant(number), offset) = update.change {
            update.change = Change::Set(Operand::Constant(number.wrapping_add(offset)), 0);
        }
    }
    updates.retain(|update| update.change != Change::Add(0));
    updates.sort_by_key(|update| update.cell.variable);
    updates
}
