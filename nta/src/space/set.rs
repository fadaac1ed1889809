//! Sets of packets.

use super::{Edge, PacketMap, Pattern, Space};
use crate::Field;

/// A set of packets. Equal sets of one [`Space`] are equal handles.
///
/// A set built here tests a field only where the packet has it: a test on an absent field is
/// false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PacketSet(pub(super) PacketMap);

const NO: PacketMap = PacketMap::constant(0);
const YES: PacketMap = PacketMap::constant(1);

impl PacketSet {
    /// No packet.
    pub const EMPTY: PacketSet = PacketSet(NO);
    /// Every packet.
    pub const ALL: PacketSet = PacketSet(YES);

    /// Whether the set has no packet.
    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    /// The function that is 1 inside the set and 0 outside.
    pub fn indicator(self) -> PacketMap {
        self.0
    }
}

impl Space {
    /// The packets for which `map` gives a value that `keep` accepts.
    pub fn filter(&mut self, map: PacketMap, mut keep: impl FnMut(u32) -> bool) -> PacketSet {
        PacketSet(self.map(map, |value| keep(value).into()))
    }

    /// The packets that have a header field. For a deep field, those that may have it.
    pub fn having(&mut self, field: Field) -> PacketSet {
        if let Some(&known) = self.having.get(&field) {
            return known;
        }
        let carrying = self.carrying(field);
        *self.having.entry(field).or_insert(carrying)
    }

    fn carrying(&mut self, field: Field) -> PacketSet {
        let Some((carrier, values)) = field.carrier() else { return PacketSet::ALL };
        let is_read =
            |&&value: &&u64| self.reads_ipv6 || carrier != Field::EthType || value != Field::IPV6;
        let values: Vec<_> = values.iter().filter(is_read).map(|&value| (value, value)).collect();
        let carried = self.within(carrier, values);
        if (Field::IcmpType..=Field::Target).contains(&field) {
            let (ipv6, icmpv6) = (self.ipv6(), self.equals(Field::IpProto, Field::ICMPV6));
            let suits_version = match carrier {
                Field::IpProto => self.zip(ipv6.0, icmpv6.0, |a, b| u32::from(a == b)),
                _ => ipv6.0,
            };
            return self.and(carried, PacketSet(suits_version));
        }
        if !field.is_dns() {
            return carried;
        }
        let mut dns = self.equals(Field::SrcPort, 53);
        if field == Field::DnsQname {
            let queries = self.equals(Field::DstPort, 53);
            dns = self.or(dns, queries);
        }
        self.and(carried, dns)
    }

    /// The packets whose header `field` is `value`.
    pub fn equals(&mut self, field: Field, value: u64) -> PacketSet {
        self.within(field, [(value, value)])
    }

    /// The packets whose header `field` lies in one of the inclusive `ranges`, in any order. Those of a whole
    /// [address](Field::address) are of its IPv4 form.
    pub fn within(
        &mut self,
        field: Field,
        ranges: impl IntoIterator<Item = (u64, u64)>,
    ) -> PacketSet {
        if field.is_address() {
            let own = field.in_ipv4();
            return own.map_or(PacketSet::EMPTY, |own| self.within(own, Vec::from_iter(ranges)));
        }
        let ranges = ranges.into_iter().map(|(first, last)| (first, last.min(field.largest())));
        let ranges = ranges.filter(|(first, last)| first <= last);
        if field != Field::EthDst {
            return self.within_keys(field, ranges.collect());
        }
        let patterns =
            ranges.flat_map(|(first, last)| Pattern::cover(first, last, field.largest()));
        let keys = patterns.flat_map(|pattern| pattern.key_ranges(field).into_iter().flatten());
        self.within_keys(field, keys.collect())
    }

    /// The packets whose header `field` fits `pattern`, or `None` if its mask is so scattered
    /// that it makes more than 65,536 ranges.
    pub fn matching(&mut self, field: Field, pattern: Pattern) -> Option<PacketSet> {
        let field = if field.is_address() { field.in_ipv4()? } else { field };
        Some(self.within_keys(field, pattern.key_ranges(field)?))
    }

    fn within_keys(&mut self, field: Field, mut ranges: Vec<(u64, u64)>) -> PacketSet {
        self.ipv6_is_named |=
            field == Field::EthType && ranges.contains(&(Field::IPV6, Field::IPV6));
        let only = (ranges.len() == 1).then(|| (field, ranges[0]));
        if let Some(&known) = only.and_then(|key| self.ranges.get(&key)) {
            return known;
        }
        ranges.sort_unstable();
        let mut edges = Vec::with_capacity(2 * ranges.len() + 1);
        let mut next = 0;
        for (first, last) in ranges {
            if first > next {
                edges.push(Edge { last: first - 1, child: NO });
            }
            if last >= next {
                edges.push(Edge { last, child: YES });
                next = last + 1;
            }
        }
        if next <= field.largest() {
            edges.push(Edge { last: field.largest(), child: NO });
        }
        let values = PacketSet(self.ordered_node(field, edges));
        let present = self.having(field);
        let set = self.and(present, values);
        self.ranges.extend(only.map(|key| (key, set)));
        set
    }

    /// The packets in both sets.
    pub fn and(&mut self, a: PacketSet, b: PacketSet) -> PacketSet {
        PacketSet(self.zip_with(a.0, b.0, |a, b| match (a, b) {
            (NO, _) | (_, NO) => Some(NO),
            (YES, other) | (other, YES) => Some(other),
            _ => (a == b).then_some(a),
        }))
    }

    /// The packets in either set.
    pub fn or(&mut self, a: PacketSet, b: PacketSet) -> PacketSet {
        PacketSet(self.zip_with(a.0, b.0, |a, b| match (a, b) {
            (YES, _) | (_, YES) => Some(YES),
            (NO, other) | (other, NO) => Some(other),
            _ => (a == b).then_some(a),
        }))
    }

    /// The packets in `a` but not in `b`.
    pub fn minus(&mut self, a: PacketSet, b: PacketSet) -> PacketSet {
        PacketSet(self.zip_with(a.0, b.0, |a, b| match (a, b) {
            (NO, _) | (_, YES) => Some(NO),
            (kept, NO) => Some(kept),
            _ => (a == b).then_some(NO),
        }))
    }

    /// The packets outside `set`.
    pub fn not(&mut self, set: PacketSet) -> PacketSet {
        self.minus(PacketSet::ALL, set)
    }

    /// The packets in any of the sets.
    pub fn union(&mut self, sets: impl IntoIterator<Item = PacketSet>) -> PacketSet {
        self.fold(sets, Space::or).unwrap_or(PacketSet::EMPTY)
    }

    /// The packets in all of the sets.
    pub fn intersection(&mut self, sets: impl IntoIterator<Item = PacketSet>) -> PacketSet {
        self.fold(sets, Space::and).unwrap_or(PacketSet::ALL)
    }
}
