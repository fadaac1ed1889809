//! Fields and cells as people write them. An IPv6 address is four fields in a packet, and a digest in a cell.

use std::net::Ipv6Addr;

use coder_nta::{Automaton, Field, Network, Operand, Packet, Program, Test, Transition};
use rustc_hash::FxHashMap;

/// The values of [`Field::Fragment`], in order.
pub(super) const FRAGMENTS: [&str; 3] = ["whole", "first", "later"];

/// A packet with only those of `fields` that `packet` has, so that equal packets compare equal.
pub(super) fn present(packet: &Packet, fields: impl Iterator<Item = Field>) -> Packet {
    let is_implied =
        |field, value| field == Field::Length && Packet::default().get(field) == Some(value);
    fields.fold(Packet::default(), |kept, field| match packet.get(field) {
        Some(value) if !is_implied(field, value) => kept.with(field, value),
        _ => kept,
    })
}

fn value(field: Field, packet: &Packet) -> Option<String> {
    let name = |value| FRAGMENTS.get(value as usize).filter(|_| field == Field::Fragment);
    match packet.get(field)? {
        _ if field.is_address() => packet.ipv6(field).map(|own| Ipv6Addr::from(own).to_string()),
        value => Some(name(value).map_or_else(|| field.show(value), |&name| name.to_owned())),
    }
}

/// The fields in which two packets differ, with the value in each that has one. An IPv6 address is one field.
pub fn differences<'a>(
    a: &'a Packet,
    b: &'a Packet,
    network: &'a Network,
) -> impl Iterator<Item = (Field, [Option<String>; 2])> + 'a {
    let fields = network.fields().filter(|&own| own.word().is_none() && a.get(own) != b.get(own));
    let each = fields.map(move |field| (field, [a, b].map(|packet| value(field, packet))));
    each.filter(|(_, [a, b])| a != b)
}

fn ipv6(operand: Operand, packet: &Packet) -> Option<Ipv6Addr> {
    let read = || packet.ipv6(operand.field().filter(|field| field.is_address())?);
    operand.as_ipv6().or_else(read).map(Ipv6Addr::from)
}

/// What one part of a key is for `packet`. An absent field reads 0.
pub(super) fn key_part(part: Operand, packet: &Packet) -> String {
    let number = part.value(packet).unwrap_or(0);
    match (ipv6(part, packet), part.field()) {
        (Some(address), _) => address.to_string(),
        (_, Some(field)) => field.show(number as u64),
        _ => number.to_string(),
    }
}

/// The IPv6 addresses behind the [numbers](Operand::value) that stand for them.
#[derive(Clone, Debug, Default)]
pub struct Addresses(FxHashMap<i64, Ipv6Addr>);

impl Addresses {
    /// Those that `program` stores or compares with.
    pub(super) fn of(program: &Program, network: &Network) -> Self {
        let mut all = Self::default();
        let automata = program.automata().iter().filter(|_| network.has_ipv6());
        for transition in automata.flat_map(Automaton::all_transitions) {
            let Transition::Apply(operation) = transition else { continue };
            let compared = operation.tests().filter_map(|test| match test {
                Test::Compare { right, .. } => Some(*right),
                _ => None,
            });
            for operand in operation.updates().map(|own| own.change.operand()).chain(compared) {
                all.note_operand(operand, &Packet::default());
            }
        }
        all
    }

    /// Adds those of `packet`.
    pub(super) fn note(&mut self, packet: &Packet) {
        for field in [Field::Source, Field::Destination] {
            self.note_operand(Operand::Field(field), packet);
        }
    }

    pub(super) fn note_operand(&mut self, operand: Operand, packet: &Packet) {
        // An address in `::/96` is a plain number.
        let address = ipv6(operand, packet).filter(|own| own.to_bits() > u32::MAX.into());
        self.0.extend(address.and_then(|address| Some((operand.value(packet)?, address))));
    }

    /// The address that a cell's value stands for, if it is one.
    pub fn get(&self, value: i64) -> Option<Ipv6Addr> {
        self.0.get(&value).copied()
    }

    /// A cell's value in words.
    pub fn show(&self, value: i64) -> String {
        self.get(value).map_or(value.to_string(), |address| address.to_string())
    }
}
