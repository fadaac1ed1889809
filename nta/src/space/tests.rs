//! Each operation is compared with its meaning on single packets.

use fastrand::Rng;

use super::*;
use crate::{Operand, Packet, Rewrites};

const FIELDS: [Field; 6] =
    [Field::IpSrc, Field::IpDst, Field::SrcPort, Field::DstPort, Field::EthSrc, Field::EthDst];

fn value(rng: &mut Rng, field: Field) -> u64 {
    let first_byte = if field.is_mac() { [0, 1, 0x80, 0x81][rng.usize(..4)] << 40 } else { 0 };
    first_byte | rng.u64(..4)
}

fn packet(rng: &mut Rng) -> Packet {
    let tcp = Packet::default().with(Field::EthType, Field::IPV4).with(Field::IpProto, Field::TCP);
    FIELDS.iter().fold(tcp, |packet, &field| packet.with(field, value(rng, field)))
}

fn set(space: &mut Space, rng: &mut Rng, depth: u32) -> PacketSet {
    if depth == 0 {
        let field = FIELDS[rng.usize(..FIELDS.len())];
        return space.within(field, [(value(rng, field), value(rng, field))]);
    }
    let (a, b) = (set(space, rng, depth - 1), set(space, rng, depth - 1));
    [Space::and, Space::or, Space::or, Space::minus][rng.usize(..4)](space, a, b)
}

fn for_random_sets(mut check: impl FnMut(&mut Space, &mut Rng, [PacketSet; 3])) {
    for seed in 0..200 {
        let (mut space, mut rng) = (Space::default(), Rng::with_seed(seed));
        let sets = [(); 3].map(|()| set(&mut space, &mut rng, 3));
        check(&mut space, &mut rng, sets);
    }
}

#[test]
fn a_range_holds_exactly_its_values() {
    for_random_sets(|space, rng, _| {
        for field in FIELDS {
            let (first, last) = (value(rng, field), value(rng, field));
            let (set, packet) = (space.within(field, [(first, last)]), packet(rng));
            let inside = (first..=last).contains(&packet.get(field).unwrap());
            assert_eq!(space.contains(set, &packet), inside);
        }
    });
}

#[test]
fn equal_sets_are_equal_handles() {
    for_random_sets(|space, _, [a, b, c]| {
        let (ab, ac, either) = (space.and(a, b), space.and(a, c), space.or(b, c));
        assert_eq!(space.and(a, either), space.or(ab, ac));
        let (not_b, not_c) = (space.not(b), space.not(c));
        assert_eq!(space.not(either), space.and(not_b, not_c));
    });
}

#[test]
fn flat_map_agrees_with_choose() {
    for_random_sets(|space, _, [a, b, c]| {
        let flat = space.flat_map(a.0, |_, inside| if inside == 1 { b.0 } else { c.0 });
        assert_eq!(flat, space.choose(a, b.0, c.0));
    });
}

#[test]
fn before_looks_up_the_rewritten_packet() {
    for_random_sets(|space, rng, [a, ..]| {
        let mut rewrites = Rewrites::new();
        for (index, &field) in FIELDS.iter().enumerate() {
            match rng.u8(..3) {
                0 => rewrites.insert(field, Operand::Constant(value(rng, field) as i64)),
                1 => rewrites.insert(field, Operand::Field(FIELDS[index ^ 1])),
                _ => None,
            };
        }
        let before = space.before(a.0, &rewrites);
        for packet in std::iter::repeat_with(|| packet(rng)).take(20) {
            assert_eq!(
                space.lookup(before, &packet),
                space.lookup(a.0, &packet.rewritten(&rewrites))
            );
        }
    });
}

#[test]
fn a_partition_and_its_witnesses_match_the_map() {
    for_random_sets(|space, _, [a, b, _]| {
        let map = space.zip(a.0, b.0, |a, b| 2 * a + b);
        for (value, part) in space.partition(map) {
            assert_eq!(part, space.filter(map, |other| other == value));
            assert_eq!(space.lookup(map, &space.witness(part).unwrap()), value);
        }
    });
}

#[test]
fn a_test_on_an_absent_field_is_false() {
    let mut space = Space::default();
    let port_zero = space.equals(Field::DstPort, 0);
    assert!(!space.contains(port_zero, &Packet::default().with(Field::EthType, Field::ARP)));
}
