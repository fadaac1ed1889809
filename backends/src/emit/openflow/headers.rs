//! The IR's tests and rewrites of header fields, as OpenFlow's matches and actions.

use coder_format::openflow::{self as of, Action, Match, Slice, VLAN_PRESENT, VLAN_TYPE};
use coder_nta::{Field, Operand, Pattern, Rewrites};
use itertools::Itertools;

/// OpenFlow's field. Ports have one for each IP protocol.
pub(super) fn field(field: Field, protocol: Option<u64>) -> of::Field {
    let is_udp = protocol == Some(Field::UDP);
    match field {
        Field::Ingress => of::Field::InPort,
        Field::EthType => of::Field::EthType,
        Field::ArpOp => of::Field::ArpOp,
        Field::ArpSender => of::Field::ArpSpa,
        Field::ArpTarget => of::Field::ArpTpa,
        Field::IpSrc => of::Field::IpSrc,
        Field::IpDst => of::Field::IpDst,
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

/// The match of a rule.
pub(super) fn matches(patterns: &[(Field, Pattern)]) -> Vec<Match> {
    let find = |wanted| patterns.iter().find(|(field, _)| *field == wanted).map(|found| found.1);
    let protocol = find(Field::IpProto).map(|pattern| pattern.value);
    let mut matches = Vec::with_capacity(patterns.len());
    for &(tested, pattern @ Pattern { value, mask }) in patterns {
        let (own, present) = (field(tested, protocol), u64::from(VLAN_PRESENT));
        matches.push(match tested {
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
/// its release compares an ARP opcode with the bytes the wrong way round.
pub(super) fn native_matches(patterns: &[(Field, Pattern)]) -> Vec<Vec<Match>> {
    let each = patterns.iter().map(|&(field, pattern)| {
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
}

/// The variants that together cover the packets that get all of `rewrites`.
pub(super) fn variants<'a>(rewrites: impl Iterator<Item = &'a Rewrites>) -> Vec<Variant> {
    let touched = rewrites.flat_map(|rewrites| {
        let adds_tag = rewrites.get(&Field::VlanTagged) == Some(&Operand::Constant(1));
        let written = rewrites
            .keys()
            .copied()
            .filter(move |&field| !(adds_tag && field >= Field::VlanTagged));
        written.chain(rewrites.values().filter_map(|value| value.field()))
    });
    let touched = touched.collect_vec();
    let any = |fields: &[Field]| touched.iter().any(|field| fields.contains(field));
    let mut variants = if any(&[Field::SrcPort, Field::DstPort]) {
        Variant::with_ports()
    } else if any(&[Field::ArpSender, Field::ArpTarget]) {
        vec![Variant::of(Some(Field::ARP), None)]
    } else {
        let is_ip = any(&[Field::IpSrc, Field::IpDst, Field::IpDscp]);
        vec![Variant::of(is_ip.then_some(Field::IPV4), None)]
    };
    if any(&[Field::VlanTagged, Field::VlanId, Field::VlanPcp]) {
        variants.iter_mut().for_each(|variant| variant.matches.push(Match::TAGGED));
    }
    variants
}

/// The register of 64 bits with this number.
pub(super) fn register(number: usize) -> of::Field {
    of::Field::wide_register(number).expect("a key or a rewrite holds at most 8 fields")
}

impl Variant {
    pub fn of(ether_type: Option<u64>, protocol: Option<u64>) -> Variant {
        let tests = [(of::Field::EthType, ether_type), (of::Field::IpProto, protocol)];
        let matches = tests.into_iter().filter_map(|(own, value)| Some(Match::exact(own, value?)));
        Variant { matches: matches.collect(), protocol }
    }

    pub fn with_ports() -> Vec<Variant> {
        [Field::TCP, Field::UDP].map(|own| Variant::of(Some(Field::IPV4), Some(own))).into()
    }

    /// The bits that hold a field of the IR.
    pub fn slice(&self, whole: Field) -> Slice {
        Slice::low(field(whole, self.protocol), whole.bits())
    }

    /// Every copy of a field is read before any is written.
    pub fn actions(&self, rewrites: &Rewrites) -> Vec<Action> {
        let moves =
            rewrites.iter().filter_map(|(&to, value)| Some((value.field()?, to))).collect_vec();
        let mut actions = match rewrites.get(&Field::VlanTagged) {
            Some(Operand::Constant(0)) => vec![Action::PopVlan],
            Some(_) => vec![Action::PushVlan(VLAN_TYPE)],
            None => Vec::new(),
        };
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
        actions.extend(rewrites.iter().filter_map(|(&written, &value)| match (written, value) {
            (Field::VlanTagged, _) => None,
            (Field::VlanId, Operand::Constant(id)) => Some(Action::set_vlan(id as u16)),
            (_, Operand::Constant(value)) => {
                Some(Action::SetField(field(written, self.protocol), (value as u64).into()))
            }
            _ => None,
        }));
        actions
    }
}
