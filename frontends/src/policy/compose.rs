//! Sequencing two diagrams, by restating the second in terms of what the first started from.

use coder_nta::{
    Cell, Change, Comparison, Operand, PacketMap, Rewrites, Space, Term, Test, Update,
};

use super::algebra::Value;
use super::diagram::Diagrams;
use super::effect::Effect;

/// What to do where a test holds, and where it does not.
type Arms = [PacketMap; 2];

/// `_ + offset` compared with `right`.
#[derive(Clone, Copy)]
pub(crate) struct Against {
    pub offset: i64,
    pub comparison: Comparison,
    pub right: Operand,
}

impl Against {
    fn equal_to(right: Operand) -> Self {
        Self { offset: 0, comparison: Comparison::Equal, right }
    }

    fn plus(self, more: i64) -> Self {
        Self { offset: self.offset.saturating_add(more), ..self }
    }

    fn flipped(self, left: Operand) -> Self {
        Self {
            offset: self.offset.saturating_neg(),
            comparison: self.comparison.mirrored(),
            right: left,
        }
    }

    fn test(self, left: Term) -> Test {
        let (offset, right) = match self.right {
            Operand::Constant(value) => (0, Operand::Constant(value.saturating_sub(self.offset))),
            right => (self.offset, right),
        };
        Test::Compare { left, offset, comparison: self.comparison, right }
    }
}

impl Diagrams {
    /// `first`, and then `second` on each packet that it produces.
    pub fn sequence(
        &mut self,
        first: PacketMap,
        second: PacketMap,
        space: &mut Space,
    ) -> PacketMap {
        self.bind(first, space, &mut |diagrams, space, effect| {
            diagrams.continued(&effect, second, space)
        })
    }

    /// `effect`, and then `next` on each of its copies.
    pub fn continued(&mut self, effect: &Effect, next: PacketMap, space: &mut Space) -> PacketMap {
        let each: Vec<_> =
            effect.copies.iter().map(|copy| self.after(copy, effect, next, space)).collect();
        match space.fold(each, |space, a, b| self.union(a, b, space)) {
            Some(all) => self.bind(all, space, &mut |diagrams, _, later| {
                diagrams.constant(effect.writes_then(&later))
            }),
            None => self.constant(effect.clone()),
        }
    }

    /// `diagram` as it acts after `rewrites` and the writes of `earlier`.
    fn after(
        &mut self,
        rewrites: &Rewrites,
        earlier: &Effect,
        diagram: PacketMap,
        space: &mut Space,
    ) -> PacketMap {
        if rewrites.is_empty() && earlier.writes.is_empty() {
            return diagram;
        }
        let diagram = space.before(diagram, rewrites);
        self.rebuild(
            diagram,
            space,
            &mut |diagrams, _, effect| diagrams.constant(effect.after_rewrites(rewrites)),
            &mut |diagrams, space, test, arms| match test {
                Test::Compare { left, offset, comparison, right } => {
                    let against = Against { offset, comparison, right: right.after(rewrites) };
                    match left {
                        Term::Cell(cell) => {
                            let writes =
                                earlier.writes.get(&cell.variable).map_or(&[][..], Vec::as_slice);
                            diagrams.compare_cell(
                                &cell.after(rewrites),
                                writes,
                                against,
                                arms,
                                space,
                            )
                        }
                        Term::Field(field) => diagrams.compare_operand(
                            Operand::Field(field).after(rewrites),
                            against,
                            arms,
                            space,
                        ),
                        other => diagrams.on(against.test(other), arms, space),
                    }
                }
                other => diagrams.on(other, arms, space),
            },
        )
    }

    /// Branches on a comparison whose operands are all present.
    pub fn compare(
        &mut self,
        left: &Value,
        against: Against,
        arms: Arms,
        space: &mut Space,
    ) -> PacketMap {
        match left {
            Value::Operand(operand) => self.compare_operand(*operand, against, arms, space),
            Value::Cell(cell) => self.compare_cell(cell, &[], against, arms, space),
        }
    }

    /// Reads `cell` after `writes`, any of which may have hit it: after `s[srcip] <- 1`, the test
    /// `s[dstip] = 1` holds if the addresses are equal, and else depends on the old state.
    fn compare_cell(
        &mut self,
        cell: &Cell,
        writes: &[Update],
        against: Against,
        arms: Arms,
        space: &mut Space,
    ) -> PacketMap {
        let Some((last, earlier)) = writes.split_last().filter(|_| self.spend()) else {
            return self.on(against.test(Term::Cell(cell.clone())), arms, space);
        };
        let hit = match last.change {
            Change::Set(value, offset) => {
                self.compare_operand(value, against.plus(offset), arms, space)
            }
            Change::Add(amount) => {
                self.compare_cell(cell, earlier, against.plus(amount), arms, space)
            }
            _ => unreachable!("a policy writes only by setting and adding"),
        };
        if last.cell == *cell {
            return hit;
        }
        let missed = self.compare_cell(cell, earlier, against, arms, space);
        self.all_equal(
            cell.key.iter().copied().zip(last.cell.key.iter().copied()),
            [hit, missed],
            space,
        )
    }

    /// Branches on whether the two operands of every pair are equal.
    pub fn all_equal(
        &mut self,
        pairs: impl Iterator<Item = (Operand, Operand)>,
        [yes, no]: Arms,
        space: &mut Space,
    ) -> PacketMap {
        pairs.fold(yes, |yes, (a, b)| {
            self.compare_operand(a, Against::equal_to(b), [yes, no], space)
        })
    }

    fn compare_operand(
        &mut self,
        left: Operand,
        against: Against,
        [yes, no]: Arms,
        space: &mut Space,
    ) -> PacketMap {
        let decided = |holds| if holds { yes } else { no };
        match (left, against.right) {
            _ if left == against.right => decided(against.comparison.holds(against.offset, 0)),
            (Operand::Constant(a), Operand::Constant(b)) => {
                decided(against.comparison.holds(a.saturating_add(against.offset), b))
            }
            (Operand::Constant(_) | Operand::Ipv6(_), Operand::Constant(_) | Operand::Ipv6(_)) => {
                no
            }
            (Operand::Field(field), Operand::Ipv6(_)) if !field.is_address() => no,
            (Operand::Field(field), right @ Operand::Ipv6(_)) => {
                let equal = space.within_ipv6(field, right.as_ipv6().map(|own| (own, own)));
                space.choose(equal, yes, no)
            }
            (Operand::Field(field), Operand::Constant(value)) if !field.is_deep() => {
                let bound = value.saturating_sub(against.offset);
                let (first, last) = match against.comparison {
                    Comparison::Equal => (bound, bound),
                    Comparison::Less => (0, bound.saturating_sub(1)),
                    Comparison::Greater => (bound.saturating_add(1), i64::MAX),
                };
                let mut inside =
                    space.within(field, (last >= 0).then_some((first.max(0) as u64, last as u64)));
                // To a cell, `::` is the same as 0.0.0.0.
                if let (true, Ok(number)) = (field.is_address(), u32::try_from(bound)) {
                    let alike = space.within_ipv6(field, [(number.into(), number.into())]);
                    inside = space.or(inside, alike);
                }
                space.choose(inside, yes, no)
            }
            (Operand::Field(field), right) if right.field().is_none_or(|other| field < other) => {
                self.on(against.test(Term::Field(field)), [yes, no], space)
            }
            (_, right) => self.compare_operand(right, against.flipped(left), [yes, no], space),
        }
    }
}
