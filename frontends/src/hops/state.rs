//! The tests and writes of variables, and comparisons of one field with another.

use coder_nta::{Cell, Change, Comparison, Network, Operand, PacketMap, Term, Test, Update};

use super::algebra::{Key, Pattern, Slot, Source, Value};
use super::compile::{Compiler, Item};
use super::packet::{PacketId, Stacks};

impl Source {
    fn read(self, packet: &Stacks, network: &Network) -> Option<Operand> {
        match self {
            Source::Number(number) => Some(Operand::Constant(number)),
            Source::Ipv6(address) => Value::Ipv6(address).operand(network),
            Source::Top(key) => packet.top(key).operand(network),
        }
    }
}

impl Pattern {
    /// The values that compare with `number` in this way.
    pub fn compared(comparison: Comparison, number: i64) -> Pattern {
        match comparison {
            Comparison::Equal => Pattern::Between(number, number),
            Comparison::Less => Pattern::Between(0, number - 1),
            Comparison::Greater => Pattern::Between(number + 1, i64::MAX),
        }
    }
}

impl Compiler<'_, '_> {
    fn cell(&mut self, Slot { variable, key }: &Slot, packet: PacketId) -> Option<Cell> {
        let key = key
            .iter()
            .map(|part| part.read(&self.packets[packet], self.cx.network))
            .collect::<Option<_>>()?;
        let variable =
            self.variable(variable.name.clone(), variable.key_bits.clone(), variable.span);
        Some(Cell { variable, key })
    }

    pub(super) fn holds(
        &mut self,
        (slot, offset): (&Slot, i64),
        comparison: Comparison,
        right: Source,
        packet: PacketId,
    ) -> PacketMap {
        let arms = [self.giving([Item::Live(packet)], None), self.nothing];
        let (offset, right) = match right.read(&self.packets[packet], self.cx.network) {
            Some(Operand::Constant(number)) => (0, Operand::Constant(number - offset)),
            Some(field) => (offset, field),
            None => return self.nothing,
        };
        match (self.cell(slot, packet), right) {
            (Some(cell), _) => {
                let test = Test::Compare { left: Term::Cell(cell), offset, comparison, right };
                self.diagrams.on(test, arms, &mut self.cx.space)
            }
            (None, Operand::Constant(number)) if comparison.holds(0, number) => arms[0],
            (None, _) => self.nothing,
        }
    }

    pub(super) fn relates(
        &mut self,
        [a, b]: [Key; 2],
        comparison: Comparison,
        packet: PacketId,
    ) -> PacketMap {
        let arms = [self.giving([Item::Live(packet)], None), self.nothing];
        let (stacks, network, space) = (&self.packets[packet], self.cx.network, &mut self.cx.space);
        let passed = match [a, b].map(|key| Source::Top(key).read(stacks, network)) {
            [Some(_), Some(Operand::Constant(number))] => {
                stacks.fits(a, Pattern::compared(comparison, number), space)
            }
            [Some(Operand::Constant(number)), Some(_)] => {
                stacks.fits(b, Pattern::compared(comparison.mirrored(), number), space)
            }
            [Some(Operand::Field(left)), Some(right)] => {
                let test = Test::Compare { left: Term::Field(left), offset: 0, comparison, right };
                return self.diagrams.on(test, arms, space);
            }
            _ => return self.nothing,
        };
        space.choose(passed, arms[0], arms[1])
    }

    pub(super) fn write(&mut self, slot: &Slot, change: Change, packet: PacketId) -> PacketMap {
        let write = self.cell(slot, packet).map(|cell| Item::Write(Update { cell, change }));
        self.giving(write, None)
    }
}
