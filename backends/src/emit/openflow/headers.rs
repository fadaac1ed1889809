//! The IR's tests and rewrites of header fields, as OpenFlow's matches and actions.

use coder_format::openflow::{
    self as of, Action, FRAGMENTS, Match, Slice, VLAN_PRESENT, VLAN_TYPE,
};
use coder_nta::{Field, Operand, Packet, Pattern, Rewrites};
use itertools::Itertools;

/// OpenFlow's field. Ports and ICMP's fields have one for each IP protocol. A whole address gives its IPv4 form.
pub(super) fn field(field: Field, protocol: Option<u64>) -> of::Field {
    let is_udp = protocol == Some(Field::UDP);
    let is_icmpv6 = protocol == Some(Field::ICMPV6);
    match field {
        Field::Ingress => of::Field::InPort,
        Field::EthType => of::Field::EthType,
        Field::ArpOp => of::Field::ArpOp,
        Field::ArpSender => of::Field::ArpSpa,
        Field::ArpTarget => of::Field::ArpTpa,
        Field::Fragment => of::Field::IpFrag,
        Field::IpSrc | Field::Source => of::Field::IpSrc,
        Field::IpDst | Field::Destination => of::Field::IpDst,
        Field::SourceWord(_) => of::Field::Ipv6Src,
        Field::DestinationWord(_) => of::Field::Ipv6Dst,
        Field::TargetWord(_) => of::Field::NdTarget,
        Field::IcmpType if is_icmpv6 => of::Field::Icmpv6Type,
        Field::IcmpType => of::Field::IcmpType,
        Field::IcmpCode if is_icmpv6 => of::Field::Icmpv6Code,
        Field::IcmpCode => of::Field::IcmpCode,
        Field::IpProto => of::Field::IpProto,
        Field::IpDscp => of::Field::IpDscp,
        Field::SrcPort if is_udp => of::Field::UdpSrc,
        Field::SrcPort => of::Field::TcpSrc,
        Field::DstPort if is_udp => of::Field::UdpDst,
        Field::DstPort => of::Field::TcpDst,
        Field::TcpFlags => of::Field::TcpFlags,
        Field::EthSrc => of::Field::EthSrc,
        Field::EthDst => of::Field::EthDst,
        Field::VlanTagged | Field::VlanId => of::Field::VlanVid,
        Field::VlanPcp => of::Field::VlanPcp,
        _ => unreachable!("a well-formed class tests only header fields, not `{field}`"),
    }
}

/// Where a field of the IR begins in OpenFlow's.
fn offset(field: Field) -> u32 {
    field.word().map_or(0, |word| 32 * (3 - u32::from(word)))
}

/// The match of a rule.
pub(super) fn matches(patterns: &[(Field, Pattern)]) -> Vec<Match> {
    let find = |wanted| patterns.iter().find(|(field, _)| *field == wanted).map(|found| found.1);
    let protocol = find(Field::IpProto).map(|pattern| pattern.value);
    let mut matches: Vec<Match> = Vec::with_capacity(patterns.len());
    for &(tested, pattern @ Pattern { value, mask }) in patterns {
        let (own, present) = (field(tested, protocol), u64::from(VLAN_PRESENT));
        if tested.word().is_some() {
            let higher = matches.pop_if(|last| last.field == own);
            let [value, mask] =
                [(value, higher.map(|own| own.value)), (mask, higher.and_then(|own| own.mask))]
                    .map(|(word, higher)| u128::from(word) << offset(tested) | higher.unwrap_or(0));
            matches.push(Match { field: own, value, mask: (mask != u128::MAX).then_some(mask) });
            continue;
        }
        matches.push(match tested {
            Field::Fragment => Match::exact(own, FRAGMENTS[value as usize].1),
            Field::VlanTagged if value == 0 => Match::exact(own, value),
            Field::VlanTagged if find(Field::VlanId).is_some() => continue,
            Field::VlanTagged => Match::TAGGED,
            Field::VlanId if mask == tested.largest() => Match::vlan(value as u16),
            Field::VlanId => {
                Match::masked(own, Pattern { value: present | value, mask: present | mask })
            }
            Field::TcpFlags => Match::masked(own, pattern),
            _ if mask == tested.largest() => Match::exact(own, value),
            _ => Match::masked(own, pattern),
        });
    }
    matches
}

/// The matches that together are one rule's, for the OpenState switch. It has no masks on ports, and
/// its release compares an ARP opcode with the bytes the wrong way round. It takes every packet to be whole,
/// and reads nothing of IPv6.
pub(super) fn native_matches(patterns: &[(Field, Pattern)], has_ipv6: bool) -> Vec<Vec<Match>> {
    let is_beyond = |&(field, Pattern { value, .. }): &(Field, Pattern)| match field {
        Field::Fragment => value != Field::WHOLE,
        _ => has_ipv6 && (field, value) == (Field::EthType, Field::IPV6),
    };
    if patterns.iter().any(is_beyond) {
        return Vec::new();
    }
    let each = patterns.iter().filter(|own| own.0 != Field::Fragment).map(|&(field, pattern)| {
        let values = match field {
            Field::SrcPort | Field::DstPort => {
                (pattern.value..=pattern.value | field.largest() & !pattern.mask).collect()
            }
            Field::ArpOp => [pattern.value, pattern.value << 8].into_iter().dedup().collect_vec(),
            _ => return vec![(field, pattern)],
        };
        values.into_iter().map(|value| (field, Pattern { value, mask: field.largest() })).collect()
    });
    each.multi_cartesian_product().map(|patterns| matches(&patterns)).collect()
}

/// One kind of packet. A switch accepts actions only with a match that shows every field they touch
/// to be there.
pub(super) struct Variant {
    pub matches: Vec<Match>,
    protocol: Option<u64>,
    is_ipv6: bool,
}

/// The variants that together cover the packets that get all of `rewrites`.
pub(super) fn variants<'a>(
    rewrites: impl Iterator<Item = &'a Rewrites>,
    has_ipv6: bool,
) -> Vec<Variant> {
    let touched = rewrites.flat_map(|rewrites| {
        let adds_tag = rewrites.get(&Field::VlanTagged) == Some(&Operand::Constant(1));
        let written = rewrites
            .keys()
            .copied()
            .filter(move |&field| !(adds_tag && field >= Field::VlanTagged));
        written.chain(rewrites.values().filter_map(|value| value.field()))
    });
    let touched = touched.collect_vec();
    let mut variants = Variant::having(&touched, has_ipv6);
    if touched.iter().any(|&field| field >= Field::VlanTagged) {
        variants.iter_mut().for_each(|variant| variant.matches.push(Match::TAGGED));
    }
    variants
}

/// The register of 64 bits with this number.
pub(super) fn register(number: usize) -> of::Field {
    of::Field::wide_register(number).expect("a key or a rewrite holds at most 8 fields")
}

impl Variant {
    /// The kinds of packet that have all of `fields`, tags apart.
    pub fn having(fields: &[Field], has_ipv6: bool) -> Vec<Variant> {
        let fields = fields
            .iter()
            .filter(|&&field| field < Field::EthSrc && field.carrier().is_some())
            .collect_vec();
        if fields.is_empty() {
            return vec![Variant { matches: Vec::new(), protocol: None, is_ipv6: false }];
        }
        let protocols = match fields.iter().any(|field| field.is_transport()) {
            true => [Field::TCP, Field::UDP, Field::ICMP, Field::ICMPV6].map(Some).to_vec(),
            false => vec![None],
        };
        let types = [Field::ARP, Field::IPV4].into_iter().chain(has_ipv6.then_some(Field::IPV6));
        let each = types.cartesian_product(protocols).filter_map(|(ether_type, protocol)| {
            let sample =
                Packet::default().with_ipv6(Field::Source, 0).with(Field::EthType, ether_type);
            let sample = sample.with(Field::IpProto, protocol.unwrap_or(0));
            fields.iter().all(|&&field| sample.get(field).is_some()).then_some(())?;
            let tests = [(of::Field::EthType, Some(ether_type)), (of::Field::IpProto, protocol)];
            let matches =
                tests.into_iter().filter_map(|(own, value)| Some(Match::exact(own, value?)));
            Some(Variant {
                matches: matches.collect(),
                protocol,
                is_ipv6: ether_type == Field::IPV6,
            })
        });
        each.collect()
    }

    /// The bits that hold a field of the IR, in pieces, each with its place in the value.
    pub fn pieces(&self, whole: Field) -> Vec<(Slice, u32)> {
        match whole.words().filter(|_| whole.is_address() && self.is_ipv6) {
            Some(words) => words.map(|word| (self.slice(word), offset(word))).into(),
            None => vec![(self.slice(whole.in_ipv4().unwrap_or(whole)), 0)],
        }
    }

    fn slice(&self, own: Field) -> Slice {
        Slice { field: field(own, self.protocol), offset: offset(own), bits: own.bits() }
    }

    /// Every copy of a field is read before any is written.
    pub fn actions(&self, rewrites: &Rewrites) -> Vec<Action> {
        let mut actions = match rewrites.get(&Field::VlanTagged) {
            Some(Operand::Constant(0)) => vec![Action::PopVlan],
            Some(_) => vec![Action::PushVlan(VLAN_TYPE)],
            None => Vec::new(),
        };
        // A word of an address is copied only to the same word of another, so each can use the same registers.
        for word in [None, Some(0), Some(1), Some(2), Some(3)] {
            let moves = rewrites.iter().filter(|own| own.0.word() == word);
            let moves = moves.filter_map(|(&to, value)| Some((value.field()?, to))).collect_vec();
            let slices = moves.iter().map(|&(from, to)| (self.slice(from), self.slice(to)));
            if moves.iter().any(|(from, _)| moves.iter().any(|(_, to)| to == from)) {
                let held = |index, like: Slice| Slice::low(register(index), like.bits);
                let each = slices.enumerate();
                actions.extend(
                    each.clone().map(|(at, (from, _))| Action::Move { from, to: held(at, from) }),
                );
                actions.extend(each.map(|(at, (_, to))| Action::Move { from: held(at, to), to }));
            } else {
                actions.extend(slices.map(|(from, to)| Action::Move { from, to }));
            }
        }
        actions.extend(rewrites.iter().filter_map(|(&written, &value)| {
            let own = field(written, self.protocol);
            let value = match written.word().zip(written.address()) {
                Some((0, whole)) => Operand::Field(whole).after(rewrites),
                Some(_) => return None,
                None => value,
            };
            match (written, value) {
                (Field::VlanTagged, _) => None,
                (Field::VlanId, Operand::Constant(id)) => Some(Action::set_vlan(id as u16)),
                _ => Some(Action::SetField(own, number(value)?)),
            }
        }));
        actions
    }
}

/// The bits of an operand that is no field.
pub(super) fn number(operand: Operand) -> Option<u128> {
    if let Operand::Constant(value) = operand {
        Some((value as u64).into())
    } else {
        operand.as_ipv6()
    }
}
