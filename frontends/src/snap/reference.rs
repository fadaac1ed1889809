//! SNAP's meaning, read straight from the syntax tree.

use std::collections::BTreeSet;

use coder_nta::interpret::Store;
use coder_nta::{Comparison, Context, Field, Network, Operand, Packet};

use super::ast::{Definition, Expr, File, Place, Relation, Value};
use super::fields::{self, Fields};
use crate::addresses;
use crate::meaning::Meaning;
use crate::syntax::{Id, Literal};

pub(super) struct Interpreter<'a, 't> {
    pub file: &'a File<'t>,
    pub network: &'a Network,
    pub fields: Fields<'a>,
    pub cx: &'a Context<'a>,
}

/// The result of a policy, with the variables that it used on the way.
#[derive(Clone, Default)]
struct Outcome {
    packets: BTreeSet<Packet>,
    store: Store,
    read: BTreeSet<String>,
    written: BTreeSet<String>,
    has_race: bool,
}

impl Outcome {
    fn of(packet: Option<Packet>, store: &Store) -> Self {
        Self { packets: packet.into_iter().collect(), store: store.clone(), ..Self::default() }
    }

    /// Two outcomes that began from one state.
    fn beside(mut self, other: Outcome) -> Self {
        let clashes = |a: &Outcome, b: &Outcome| {
            a.written.iter().any(|name| b.written.contains(name) || b.read.contains(name))
        };
        self.has_race |= clashes(&self, &other) || clashes(&other, &self);
        self.store.retain(|(name, _), _| !other.written.contains(name));
        self.store.extend(
            other
                .store
                .iter()
                .filter(|((name, _), _)| other.written.contains(name))
                .map(|(at, &value)| (at.clone(), value)),
        );
        self.packets.extend(other.packets.iter().cloned());
        self.having_also_used(&other)
    }

    fn having_also_used(mut self, other: &Outcome) -> Self {
        self.read.extend(other.read.iter().cloned());
        self.written.extend(other.written.iter().cloned());
        self.has_race |= other.has_race;
        self
    }
}

impl<'t> Interpreter<'_, 't> {
    pub fn meaning(&self, packet: &Packet, store: &Store) -> Meaning {
        let Outcome { packets, store, has_race, .. } = self.run(self.file.policy, packet, store);
        let copies = packets.into_iter().map(|copy| {
            (copy.get(Field::Egress).and_then(|port| self.network.host_numbered(port)), copy)
        });
        Meaning {
            copies: copies.map(|(exit, copy)| (copy.with(Field::Egress, 0), exit)).collect(),
            store,
            has_race,
            ..Meaning::pass(packet)
        }
    }

    fn definition(&self, name: &str) -> Option<&Definition<'t>> {
        self.file
            .definitions
            .iter()
            .find(|definition| definition.0.0 == name)
            .map(|definition| &definition.1)
    }

    /// The first and last number that a value stands for, or `None` for an absent field.
    fn value(
        &self,
        value: Value<'t>,
        beside: Option<Field>,
        packet: &Packet,
    ) -> Option<(i64, i64)> {
        let name = match value {
            Value::Literal(Literal::Ipv6(prefix)) => {
                return Operand::ipv6(prefix.address).value(packet).map(|own| (own, own));
            }
            Value::Literal(literal) => return Some(literal.range()),
            Value::Name(name) => name,
        };
        let number = match (self.definition(name), self.fields.named(name)) {
            (Some(Definition::Const((value, _))), _) if !matches!(value, Value::Name(same) if *same == name) =>
            {
                return self.value(*value, beside, packet);
            }
            (_, Some(field)) if field.field == Field::Egress => {
                field.read(packet).filter(|&port| port != 0)?
            }
            (_, Some(field)) => field.read(packet)? << if field.is_tos() { 2 } else { 0 },
            _ => beside.and_then(|field| fields::well_known(field, name)).or_else(|| {
                let host = self.network.named(name)?;
                match beside.unwrap_or(Field::IpSrc) {
                    field if field.is_ipv4() => Some(self.network.address(host).into()),
                    field if field.is_mac() => Some(self.network[host].mac as i64),
                    _ => Some(self.network[host].number as i64),
                }
            })?,
        };
        Some((number, number))
    }

    /// `value`, or what the constant that it names stands for.
    fn expanded(&self, value: Value<'t>) -> Value<'t> {
        let constants = self.file.definitions.iter().rev();
        constants.fold(value, |value, ((name, _), definition)| match (value, definition) {
            (Value::Name(own), Definition::Const(constant)) if own == *name => constant.0,
            _ => value,
        })
    }

    /// The answer to a test that depends on the packet's IP version.
    fn by_version(
        &self,
        place: &Place<'t>,
        (comparison, wanted): Relation,
        value: Value<'t>,
        packet: &Packet,
    ) -> Option<bool> {
        let (left, value) = (self.fields.named(place.name.0), self.expanded(value));
        let right = if let Value::Name(name) = value { self.fields.named(name) } else { None };
        if comparison != Comparison::Equal {
            return left
                .iter()
                .chain(&right)
                .any(|own| packet.ipv6(own.field).is_some())
                .then_some(false);
        }
        let field = left.filter(|_| right.is_none())?.field;
        let is_equal = match value {
            Value::Name(name) if field == Field::IpProto && name.eq_ignore_ascii_case("icmp") => {
                let protocol = packet.get(field)?;
                protocol == Field::ICMP || protocol == Field::ICMPV6 && self.network.has_ipv6()
            }
            _ if field.address().is_none() => return None,
            Value::Name(name) => {
                let address = addresses::read(packet, field)?;
                addresses::owned(self.network.named(name)?, self.cx)
                    .any(|own| addresses::covers(own, address))
            }
            Value::Literal(Literal::Ipv6(prefix)) => {
                addresses::read(packet, field)?;
                packet.ipv6(field).is_some_and(|own| prefix.contains(own))
            }
            Value::Literal(_) => packet.ipv6(field).map(|_| false)?,
        };
        Some(is_equal == wanted)
    }

    /// The packet after an assignment to `field` that has to do with IPv6.
    fn readdressed(&self, field: Field, value: Value<'t>, packet: &Packet) -> Option<Packet> {
        let value = self.expanded(value);
        let new = match value {
            Value::Literal(Literal::Ipv6(prefix)) => Some(prefix.address),
            Value::Literal(_) => None,
            Value::Name(name) => match self.fields.named(name) {
                Some(source) => packet.ipv6(source.field),
                None => self.network.named(name).and_then(|host| self.network.ipv6_address(host)),
            },
        };
        let is_host = matches!(value, Value::Name(name) if self.fields.named(name).is_none());
        match (packet.ipv6(field), new) {
            (Some(_), Some(new)) => Some(packet.clone().with_ipv6(field, new)),
            (None, _) if is_host || new.is_none() => None,
            _ => Some(packet.clone()),
        }
    }

    fn address(&self, place: &Place<'t>, packet: &Packet) -> Option<(String, Vec<i64>)> {
        let key = place.key.iter().map(|part| Some(self.value(part.0, None, packet)?.0));
        Some((place.name.0.to_owned(), key.collect::<Option<_>>()?))
    }

    fn compare(
        &self,
        place: &Place<'t>,
        (comparison, wanted): Relation,
        right: Option<(i64, i64)>,
        packet: &Packet,
        store: &Store,
    ) -> Outcome {
        let (left, read) = match self.fields.named(place.name.0) {
            Some(_) => {
                (self.value(Value::Name(place.name.0), None, packet).map(|range| range.0), None)
            }
            None => {
                let address = self.address(place, packet).filter(|_| right.is_some());
                (
                    Some(address.as_ref().and_then(|at| store.get(at)).copied().unwrap_or(0)),
                    address.map(|at| at.0),
                )
            }
        };
        let holds = left.zip(right).is_some_and(|(left, (first, last))| {
            wanted
                == if comparison == Comparison::Equal {
                    (first..=last).contains(&left)
                } else {
                    comparison.holds(left, first)
                }
        });
        Outcome {
            read: read.into_iter().collect(),
            ..Outcome::of(holds.then(|| packet.clone()), store)
        }
    }

    fn write(
        &self,
        place: &Place<'t>,
        new: impl Fn(i64) -> Option<i64>,
        packet: &Packet,
        store: &Store,
    ) -> Outcome {
        let mut outcome = Outcome::of(Some(packet.clone()), store);
        if let Some(at) = self.address(place, packet)
            && let Some(new) = new(store.get(&at).copied().unwrap_or(0))
        {
            outcome.written.insert(at.0.clone());
            outcome.store.insert(at, new);
            outcome.store.retain(|_, value| *value != 0);
        }
        outcome
    }

    fn run(&self, id: Id, packet: &Packet, store: &Store) -> Outcome {
        let passing = |passes: bool| Outcome::of(passes.then(|| packet.clone()), store);
        let field_of = |place: &Place<'t>| self.fields.named(place.name.0);
        match &self.file.tree[id] {
            Expr::Id => passing(true),
            Expr::Drop => passing(false),
            Expr::Atomic(inner) => self.run(*inner, packet, store),
            Expr::Bare(place) => match self.definition(place.name.0) {
                Some(Definition::Def(body)) => self.run(*body, packet, store),
                _ => self.compare(place, (Comparison::Equal, true), Some((1, 1)), packet, store),
            },
            Expr::Compare(place, relation, value) => {
                let right = self.value(value.0, field_of(place).map(|named| named.field), packet);
                self.by_version(place, *relation, value.0, packet)
                    .map_or_else(|| self.compare(place, *relation, right, packet, store), passing)
            }
            Expr::Count(place, step) => self.write(place, |old| Some(old + step), packet, store),
            Expr::Assign(place, value) => {
                let field = field_of(place).map(|named| named.field);
                if let Some(new) = field.and_then(|own| self.readdressed(own, value.0, packet)) {
                    return Outcome::of(Some(new), store);
                }
                let value = self
                    .value(value.0, field_of(place).map(|named| named.field), packet)
                    .map(|range| range.0);
                let Some(named) = field_of(place) else {
                    return self.write(place, |_| value, packet, store);
                };
                let rewritten = match value.map(|value| value as u64) {
                    Some(value) if named.field > Field::VlanTagged => {
                        packet.clone().with(Field::VlanTagged, 1).with(named.field, value)
                    }
                    Some(value) if named.read(packet).is_some() => packet
                        .clone()
                        .with(named.field, if named.is_tos() { value >> 2 } else { value }),
                    _ => packet.clone(),
                };
                Outcome::of(Some(rewritten), store)
            }
            Expr::Not(inner) => {
                let inner = self.run(*inner, packet, store);
                passing(inner.packets.is_empty()).having_also_used(&inner)
            }
            Expr::Or(parts) => {
                parts.iter().fold(passing(false), |so_far, &part| match so_far.packets.is_empty() {
                    true => self.run(part, packet, store).having_also_used(&so_far),
                    false => so_far,
                })
            }
            Expr::And(parts) | Expr::Sequence(parts) => {
                parts.iter().fold(passing(true), |so_far, &part| {
                    let each =
                        so_far.packets.iter().map(|copy| self.run(part, copy, &so_far.store));
                    each.fold(Outcome::of(None, &so_far.store), Outcome::beside)
                        .having_also_used(&so_far)
                })
            }
            Expr::Union(parts) => parts
                .iter()
                .map(|&part| self.run(part, packet, store))
                .fold(passing(false), Outcome::beside),
            Expr::If { test, then, otherwise, .. } => {
                let test = self.run(*test, packet, store);
                self.run(if test.packets.is_empty() { *otherwise } else { *then }, packet, store)
                    .having_also_used(&test)
            }
        }
    }
}
