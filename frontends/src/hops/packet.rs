//! A symbolic packet, and the sets of entering packets for which it has some value.

use std::collections::BTreeMap;

use coder_nta::{Field, Interner, PacketSet, Space};
use itertools::Itertools;

use super::algebra::{Key, Pattern, Value, variants};
use crate::addresses;

/// Holds only the stacks that differ from those of a packet that has just entered, and none has
/// `None` at its bottom, so that equal packets are equal values.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Stacks(BTreeMap<Key, Vec<Value>>);

fn initial(key: Key) -> Vec<Value> {
    if let Key::Header(field) = key { vec![Value::Entered(field)] } else { Vec::new() }
}

fn having(header: Field, space: &mut Space) -> PacketSet {
    let fields = variants(header).chain(header.address());
    let each = fields.map(|field| space.having(field)).collect_vec();
    space.union(each)
}

impl Stacks {
    fn stack(&self, key: Key) -> Vec<Value> {
        self.0.get(&key).cloned().unwrap_or_else(|| initial(key))
    }

    pub fn top(&self, key: Key) -> Value {
        match (self.0.get(&key), key) {
            (None, Key::Header(field)) => Value::Entered(field),
            (stack, _) => stack.and_then(|stack| stack.last()).copied().unwrap_or(Value::None),
        }
    }

    pub fn number(&self, key: Key) -> Option<i64> {
        if let Value::Number(number) = self.top(key) { Some(number) } else { None }
    }

    /// This packet with `pops` values taken off a stack, and then `pushed` put on.
    #[must_use]
    pub fn changed(&self, key: Key, pops: usize, pushed: Option<Value>) -> Stacks {
        let (mut all, mut stack) = (self.0.clone(), self.stack(key));
        stack.truncate(stack.len().saturating_sub(pops));
        stack.extend(pushed.filter(|&value| value != Value::None || !stack.is_empty()));
        if stack == initial(key) {
            all.remove(&key)
        } else {
            all.insert(key, stack)
        };
        Stacks(all)
    }

    #[must_use]
    pub fn with(&self, key: Key, value: Value) -> Stacks {
        self.changed(key, 1, Some(value))
    }

    /// This packet at a port of a switch.
    #[must_use]
    pub fn at(&self, switch: u64, port: u32) -> Stacks {
        let mut all = self.0.clone();
        all.retain(|key, _| !(Key::Switch..=Key::Roaming).contains(key));
        all.extend([
            (Key::Switch, vec![Value::Number(switch as i64)]),
            (Key::InPort, vec![Value::Number(port.into())]),
        ]);
        Stacks(all)
    }

    /// The headers that have been changed, with their values. Only a tag can be taken away.
    pub fn headers(&self) -> impl Iterator<Item = (Field, Value)> {
        self.0.keys().filter_map(|&key| match (key, self.top(key)) {
            (Key::Header(field), Value::None) if field != Field::VlanId => None,
            (Key::Header(field), value) if value != Value::Entered(field) => Some((field, value)),
            _ => None,
        })
    }

    /// What a host is handed.
    #[must_use]
    pub fn on_the_wire(&self) -> Stacks {
        self.headers()
            .fold(Stacks::default(), |all, (field, value)| all.with(Key::Header(field), value))
    }

    pub fn has_untouched_headers(&self) -> bool {
        !matches!(self.0.keys().next(), Some(Key::Header(_)))
    }

    pub fn depth(&self) -> usize {
        self.0.values().map(Vec::len).max().unwrap_or(0)
    }

    /// The packets that have a place for the field.
    pub fn carries(&self, key: Key, space: &mut Space) -> PacketSet {
        match key {
            Key::Header(Field::VlanPcp) => {
                let untagged = self.fits(Key::Header(Field::VlanId), Pattern::None, space);
                space.not(untagged)
            }
            Key::Header(field) if field != Field::VlanId => having(field, space),
            _ => PacketSet::ALL,
        }
    }

    /// The packets for which the top of a stack fits `pattern`. It must not be a deep field.
    pub fn fits(&self, key: Key, pattern: Pattern, space: &mut Space) -> PacketSet {
        let (carried, fitting) =
            (self.carries(key, space), fitting(key, self.top(key), pattern, space));
        let lacking = space.not(carried);
        if pattern == Pattern::None {
            space.or(lacking, fitting)
        } else {
            space.and(carried, fitting)
        }
    }

    /// The packets for which both are the same packet.
    pub fn same(&self, other: &Stacks, space: &mut Space) -> PacketSet {
        let mut same = PacketSet::ALL;
        for &key in self.0.keys().merge(other.0.keys()).dedup() {
            let stacks = [self.stack(key), other.stack(key)];
            let mut alike = PacketSet::ALL;
            for depth in 1..=stacks[0].len().max(stacks[1].len()) {
                let [a, b] = stacks.each_ref().map(|stack| {
                    stack.len().checked_sub(depth).map_or(Value::None, |at| stack[at])
                });
                let equal = match a.min(b) {
                    _ if a == b => continue,
                    Value::None => fitting(key, a.max(b), Pattern::None, space),
                    Value::Number(number) => {
                        fitting(key, a.max(b), Pattern::Between(number, number), space)
                    }
                    Value::Ipv6(address) => {
                        fitting(key, a.max(b), Pattern::exactly(address), space)
                    }
                    _ => PacketSet::EMPTY,
                };
                alike = space.and(alike, equal);
            }
            if alike != PacketSet::ALL {
                let carried = self.carries(key, space);
                let differing = space.minus(carried, alike);
                same = space.minus(same, differing);
            }
            if same.is_empty() {
                break;
            }
        }
        same
    }
}

fn fitting(key: Key, value: Value, pattern: Pattern, space: &mut Space) -> PacketSet {
    // A tag that has been added has priority 0.
    let is_priority = key == Key::Header(Field::VlanPcp) && value == Value::Entered(Field::VlanPcp);
    let holds = match (value, pattern) {
        (Value::Entered(header), Pattern::None) if !is_priority => {
            let present = having(header, space);
            return space.not(present);
        }
        (Value::Entered(header), Pattern::Between(first, last))
            if last >= 0 && first <= last.min(header.largest() as i64 & i64::MAX) =>
        {
            let mut each = variants(header)
                .map(|field| {
                    space.within(field, [(first.max(0) as u64, field.largest().min(last as u64))])
                })
                .collect_vec();
            each.extend((is_priority && first <= 0).then(|| space.equals(Field::VlanTagged, 0)));
            return space.union(each);
        }
        (Value::Entered(header), Pattern::Ipv6(prefix)) => {
            return addresses::within(header, [prefix.range()], space);
        }
        (Value::Ipv6(address), Pattern::Ipv6(prefix)) => {
            addresses::covers(prefix.range(), address.into())
        }
        (Value::None, Pattern::None) => true,
        (Value::Number(number), Pattern::Between(first, last)) => (first..=last).contains(&number),
        (Value::Symbol(a), Pattern::Symbol(b)) => a == b,
        _ => false,
    };
    if holds { PacketSet::ALL } else { PacketSet::EMPTY }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PacketId(u32);

/// Every symbolic packet so far. Equal ones have one id.
#[derive(Default)]
pub(super) struct Packets(Interner<Stacks>);

impl Packets {
    pub fn intern(&mut self, packet: Stacks) -> PacketId {
        PacketId(self.0.intern(packet))
    }
}

impl std::ops::Index<PacketId> for Packets {
    type Output = Stacks;
    fn index(&self, id: PacketId) -> &Stacks {
        &self.0[id.0]
    }
}
