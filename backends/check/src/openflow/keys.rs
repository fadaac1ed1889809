//! The key of a cell, as it lies in the registers.

use coder_nta::{Field, Operand};

const REGISTER: u32 = 64;

/// All 64 bits of a register: a number, with some fields in place of its zeros.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Bits {
    number: u64,
    /// Each with its lowest bit.
    fields: Vec<(u32, Field)>,
}

fn mask(offset: u32, bits: u32) -> u64 {
    u64::MAX >> (REGISTER - bits) << offset
}

impl Bits {
    pub fn number(number: u64) -> Bits {
        Bits { number, fields: Vec::new() }
    }

    pub fn as_number(&self) -> Option<u64> {
        self.fields.is_empty().then_some(self.number)
    }

    /// These with `value` moved in, if its place was clear.
    pub fn with(mut self, value: Operand, offset: u32, bits: u32) -> Option<Bits> {
        (self.part(offset, bits)? == Operand::Constant(0)).then_some(())?;
        match value {
            Operand::Constant(number) => self.number |= (number as u64) << offset,
            other => self.fields.push((offset, other.field()?)),
        }
        Some(self)
    }

    /// What some bits hold, if that is one number or one field.
    fn part(&self, offset: u32, bits: u32) -> Option<Operand> {
        let wanted = mask(offset, bits);
        let mut inside = self.fields.iter().filter(|own| mask(own.0, own.1.bits()) & wanted != 0);
        match (inside.next(), inside.next(), (self.number & wanted) >> offset) {
            (None, _, number) => Some(Operand::Constant(number as i64)),
            (Some(&(start, field)), None, 0) if start == offset && field.bits() <= bits => {
                Some(Operand::Field(field))
            }
            _ => None,
        }
    }
}

/// For a key with parts of these widths, each part's register from 0, lowest bit and width. An address has
/// that register and the next. No two parts overlap, and together they have every bit of their registers.
fn places(widths: &[u32]) -> Vec<(usize, u32, u32)> {
    let is_wide = |bits: u32| bits > REGISTER;
    let addresses = widths.iter().filter(|&&bits| is_wide(bits)).count();
    let (mut places, mut wide, mut last) = (Vec::<(usize, u32, u32)>::new(), 0, None::<usize>);
    for &bits in widths {
        if is_wide(bits) {
            places.push((2 * wide, 0, bits));
            wide += 1;
            continue;
        }
        let (register, offset) = match last.map(|index| (index, places[index])) {
            Some((index, (register, offset, _)))
                if addresses > 0 && offset + widths[index] + bits <= REGISTER =>
            {
                places[index].2 = widths[index];
                (register, offset + widths[index])
            }
            Some((_, (register, ..))) => (register + 1, 0),
            None => (2 * addresses, 0),
        };
        last = Some(places.len());
        places.push((register, offset, REGISTER - offset));
    }
    places
}

/// How many registers such a key takes.
pub(super) fn registers(widths: &[u32]) -> usize {
    places(widths)
        .iter()
        .map(|&(register, _, bits)| register + bits.div_ceil(REGISTER) as usize)
        .max()
        .unwrap_or(0)
}

/// The key in `registers`, of which there are as many as it [takes](registers).
pub(super) fn read(widths: &[u32], registers: &[&Bits]) -> Option<Vec<Operand>> {
    let each = places(widths).into_iter().map(|(register, offset, bits)| match bits {
        ..=REGISTER => registers[register].part(offset, bits),
        _ => address(registers[register], registers[register + 1]),
    });
    each.collect()
}

fn address(low: &Bits, high: &Bits) -> Option<Operand> {
    if let Some((low, high)) = low.as_number().zip(high.as_number()) {
        return Some(match (i64::try_from(low), high) {
            (Ok(number), 0) if number < Operand::LIMIT => Operand::Constant(number),
            _ => Operand::ipv6(u128::from(high) << REGISTER | u128::from(low)),
        });
    }
    if high.as_number() == Some(0) {
        // The flow matches IPv4, or it could not have moved this.
        let field = low.part(0, REGISTER)?.field()?;
        return Some(Operand::Field(field.address().filter(|_| field.is_ipv4()).unwrap_or(field)));
    }
    let words = [(high, 32), (high, 0), (low, 32), (low, 0)]
        .map(|(own, offset)| own.part(offset, 32)?.field());
    let whole = words[0]?.address()?;
    (whole.words()?.map(Some) == words).then_some(Operand::Field(whole))
}
