//! The variables, when one packet is followed.

use coder_nta::{Cell, Operand, Program};

use super::model::Probe;
use super::trace::StateChange;

impl Probe<'_> {
    /// An absent field reads 0.
    pub fn number(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Constant(number) => number,
            other => other.field().and_then(|field| self.packet.get(field)).unwrap_or(0) as i64,
        }
    }

    fn address(&self, cell: &Cell, program: &Program) -> (String, Vec<i64>) {
        (
            program[cell.variable].name.clone(),
            cell.key.iter().map(|&part| self.number(part)).collect(),
        )
    }

    pub fn read(&self, cell: &Cell, program: &Program) -> i64 {
        self.store.get(&self.address(cell, program)).copied().unwrap_or(0)
    }

    pub fn write(&mut self, cell: &Cell, after: i64, program: &Program) {
        let (before, address) = (self.read(cell, program), self.address(cell, program));
        let shown = cell.key.iter().zip(&address.1).map(|(part, &number)| {
            part.field().map_or(number.to_string(), |field| field.show(number as u64))
        });
        self.changes.push(StateChange {
            variable: cell.variable,
            key: shown.collect(),
            before,
            after,
        });
        _ = if after == 0 {
            self.store.remove(&address)
        } else {
            self.store.insert(address, after)
        };
    }
}
