//! Matches and rewrites as `ovs-ofctl` spells them.

use std::fmt::Write;

use coder_nta::{Field, Operand, Pattern, Rewrites};
use itertools::Itertools;

/// The bit of `vlan_vid` that says a tag is there.
pub(super) const TAG_PRESENT: u64 = 0x1000;
pub(super) const HAS_TAG: &str = "vlan_vid=0x1000/0x1000";

/// A field's name. Ports have one for each IP protocol.
pub(super) fn name(field: Field, protocol: Option<u64>) -> &'static str {
    let is_udp = protocol == Some(Field::UDP);
    match field {
        Field::Ingress => "in_port",
        Field::EthType => "eth_type",
        Field::ArpOp => "arp_op",
        Field::ArpSender => "arp_spa",
        Field::ArpTarget => "arp_tpa",
        Field::IpSrc => "ip_src",
        Field::IpDst => "ip_dst",
        Field::IpProto => "ip_proto",
        Field::IpDscp => "ip_dscp",
        Field::SrcPort if is_udp => "udp_src",
        Field::SrcPort => "tcp_src",
        Field::DstPort if is_udp => "udp_dst",
        Field::DstPort => "tcp_dst",
        Field::TcpFlags => "tcp_flags",
        Field::EthSrc => "eth_src",
        Field::EthDst => "eth_dst",
        Field::VlanTagged | Field::VlanId => "vlan_vid",
        Field::VlanPcp => "vlan_pcp",
        _ => unreachable!("a well-formed class tests only header fields, not `{field}`"),
    }
}

/// The match of a rule, with a comma after each part.
pub(super) fn matches(matches: &[(Field, Pattern)]) -> String {
    let find = |wanted| matches.iter().find(|(field, _)| *field == wanted).map(|found| found.1);
    let protocol = find(Field::IpProto).map(|pattern| pattern.value);
    let mut text = String::new();
    for &(field, Pattern { value, mask }) in matches {
        let name = name(field, protocol);
        let _ = match field {
            Field::VlanTagged if value == 0 => write!(text, "{name}=0,"),
            Field::VlanTagged if find(Field::VlanId).is_some() => continue,
            Field::VlanTagged => write!(text, "{HAS_TAG},"),
            Field::VlanId if mask == field.largest() => {
                write!(text, "{name}={:#x},", TAG_PRESENT | value)
            }
            Field::VlanId => {
                write!(text, "{name}={:#x}/{:#x},", TAG_PRESENT | value, TAG_PRESENT | mask)
            }
            Field::TcpFlags => write!(text, "{name}={value:#x}/{mask:#x},"),
            _ if mask == field.largest() => write!(text, "{name}={},", field.show(value)),
            _ if field.is_ipv4() => {
                write!(text, "{name}={}/{},", field.show(value), mask.count_ones())
            }
            _ if field.is_mac() => {
                write!(text, "{name}={}/{},", field.show(value), field.show(mask))
            }
            _ => write!(text, "{name}={value:#x}/{mask:#x},"),
        };
    }
    text
}

/// The matches that together are one rule's, for the OpenState switch. It has no masks on ports, and
/// its release compares an ARP opcode with the bytes the wrong way round.
pub(super) fn native_matches(patterns: &[(Field, Pattern)]) -> Vec<String> {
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

/// One form in which a switch accepts some rewrites: it wants a match that shows every field they
/// touch to be there.
pub(super) struct Variant {
    /// With a comma after each part.
    pub matches: String,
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
    let tag = if any(&[Field::VlanTagged, Field::VlanId, Field::VlanPcp]) {
        format!("{HAS_TAG},")
    } else {
        String::new()
    };
    let variant =
        |headers: &str, protocol| Variant { matches: format!("{headers}{tag}"), protocol };
    if any(&[Field::SrcPort, Field::DstPort]) {
        vec![variant("tcp,", Some(Field::TCP)), variant("udp,", Some(Field::UDP))]
    } else if any(&[Field::ArpSender, Field::ArpTarget]) {
        vec![variant("arp,", None)]
    } else {
        vec![variant(
            if any(&[Field::IpSrc, Field::IpDst, Field::IpDscp]) { "ip," } else { "" },
            None,
        )]
    }
}

impl Variant {
    /// The actions, with a comma after each. Every copy of a field is read before any is written.
    pub fn actions(&self, rewrites: &Rewrites) -> String {
        let bits = |name: &str, field: Field| format!("{name}[0..{}]", field.bits() - 1);
        let whole = |field| bits(name(field, self.protocol), field);
        let moves =
            rewrites.iter().filter_map(|(&to, value)| Some((value.field()?, to))).collect_vec();
        let mut actions = match rewrites.get(&Field::VlanTagged) {
            Some(Operand::Constant(0)) => vec!["pop_vlan".to_owned()],
            Some(_) => vec!["push_vlan:0x8100".to_owned()],
            None => Vec::new(),
        };
        if moves.iter().any(|(from, _)| moves.iter().any(|(_, to)| to == from)) {
            let held = |index: usize, field| bits(&format!("xreg{index}"), field);
            actions.extend(
                moves.iter().enumerate().map(|(index, &(from, _))| {
                    format!("move:{}->{}", whole(from), held(index, from))
                }),
            );
            actions.extend(
                moves
                    .iter()
                    .enumerate()
                    .map(|(index, &(_, to))| format!("move:{}->{}", held(index, to), whole(to))),
            );
        } else {
            actions.extend(
                moves.iter().map(|&(from, to)| format!("move:{}->{}", whole(from), whole(to))),
            );
        }
        for (&field, value) in rewrites {
            let value = match (field, *value) {
                (Field::VlanTagged, _) => continue,
                (Field::VlanId, Operand::Constant(id)) => format!("{:#x}", TAG_PRESENT | id as u64),
                (_, Operand::Constant(value)) => field.show(value as u64),
                _ => continue,
            };
            actions.push(format!("set_field:{value}->{}", name(field, self.protocol)));
        }
        actions.into_iter().map(|action| action + ",").collect()
    }
}
