//! What a P4 expression is worth, in terms of the arriving packet and the state.

use coder_nta::{Field, Operand};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Base {
    Zero,
    /// 0 where the packet lacks the field.
    Field(Field),
    /// An [`Operand::Ipv6`].
    Address(Operand),
    /// 1 if the packet has this deep field.
    Has(Field),
    /// A cell that has been read, by its number.
    Cell(u32),
    /// The type and the drop-eligible bit of the packet's own tag.
    OwnKind,
    OwnDei,
    Unknown,
}

/// `base + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Value {
    pub base: Base,
    pub offset: i64,
    /// 0 for a literal that takes the width of its context.
    pub bits: u32,
    pub signed: bool,
}

impl Value {
    pub const UNKNOWN: Value = Value::of(Base::Unknown, 0);

    pub const fn of(base: Base, bits: u32) -> Value {
        Value { base, offset: 0, bits, signed: false }
    }

    pub fn number(value: u64, bits: u32) -> Value {
        Value { offset: value as i64, ..Value::of(Base::Zero, 0) }.fitted(bits)
    }

    pub fn field(field: Field) -> Value {
        Value::of(Base::Field(field), field.bits())
    }

    pub fn constant(self) -> Option<u64> {
        (self.base == Base::Zero).then_some(self.offset as u64)
    }

    /// The value as `bits` wide. Only numbers can lose bits and stay known.
    pub fn fitted(self, bits: u32) -> Value {
        match self.base {
            _ if bits == 0 => self,
            Base::Zero if bits < 64 => {
                Value { offset: self.offset & ((1 << bits) - 1), bits, ..self }
            }
            Base::Zero => Value { bits, ..self },
            Base::Field(Field::Ingress) => Value { bits, ..self },
            _ if bits == self.bits || bits > self.bits && self.offset == 0 => {
                Value { bits, ..self }
            }
            _ => Value::UNKNOWN,
        }
    }

    /// Only 64-bit sums are modelled, as only those wrap like a cell.
    pub fn plus(self, more: i64) -> Value {
        match self.base {
            Base::Zero => {
                Value { offset: self.offset.wrapping_add(more), ..self }.fitted(self.bits)
            }
            _ if self.bits == 64 => Value { offset: self.offset.wrapping_add(more), ..self },
            _ => Value::UNKNOWN,
        }
    }

    /// The value as an operand and what is added to it.
    pub fn operand_and_offset(self) -> Option<(Operand, i64)> {
        match self.base {
            Base::Zero => Some((Operand::Constant(self.offset), 0)),
            Base::Field(field) => Some((Operand::Field(field), self.offset)),
            Base::Address(address) => Some((address, self.offset)),
            _ => None,
        }
    }

    pub fn operand(self) -> Option<Operand> {
        self.operand_and_offset().filter(|(_, offset)| *offset == 0).map(|(operand, _)| operand)
    }
}
