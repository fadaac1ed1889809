//! The fields and variables, when one packet is followed.

use coder_nta::interpret::Store;
use coder_nta::{Cell, Field, Operand, Packet, PacketMap, Program, Space, View};

use super::model::Probe;
use super::shown::key_part;
use super::visit::StateChange;

/// The fields in which the same packet differs from one sender to the next.
pub(super) const SENDER_FIELDS: [Field; 9] = {
    use Field::*;
    [
        Ingress,
        EthSrc,
        ArpSender,
        IpSrc,
        Source,
        SourceWord(0),
        SourceWord(1),
        SourceWord(2),
        SourceWord(3),
    ]
};

impl<'a> Probe<'a> {
    pub fn new(packet: Packet, store: &'a mut Store) -> Self {
        let (rules, changes, is_particular) = Default::default();
        Self { packet, store, rules, changes, is_particular }
    }

    /// Every look at the packet goes through here.
    pub fn field(&self, field: Field) -> Option<u64> {
        // At a switch, the ingress is its own port.
        if field != Field::Ingress && SENDER_FIELDS.contains(&field) {
            self.is_particular.set(true);
        }
        self.packet.get(field)
    }

    pub fn lookup(&self, mut map: PacketMap, space: &Space) -> u32 {
        loop {
            match space.view(map) {
                View::Leaf(value) => return value,
                View::Branch(field, _) => {
                    map = space.step(map, field, field.key(self.field(field).unwrap_or(0)));
                }
            }
        }
    }

    /// An absent field reads 0.
    pub fn number(&self, operand: Operand) -> i64 {
        match operand.field() {
            Some(field) => self.field(field).unwrap_or(0) as i64,
            None => operand.value(&self.packet).unwrap_or(0),
        }
    }

    fn address(&self, cell: &Cell, program: &Program) -> (String, Vec<i64>) {
        (
            program[cell.variable].name.clone(),
            cell.key.iter().map(|&part| self.number(part)).collect(),
        )
    }

    pub fn read(&self, cell: &Cell, program: &Program) -> i64 {
        self.is_particular.set(true);
        self.store.get(&self.address(cell, program)).copied().unwrap_or(0)
    }

    pub fn write(&mut self, cell: &Cell, after: i64, program: &Program) {
        let (before, address) = (self.read(cell, program), self.address(cell, program));
        let shown = cell.key.iter().map(|&part| key_part(part, &self.packet));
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
