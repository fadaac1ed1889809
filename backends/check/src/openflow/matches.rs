//! Fields and matches, in the spellings that `ovs-ofctl` reads and prints.

use coder_nta::{Field, Ipv6Prefix, Pattern, Prefix, parse_mac};

use crate::refusal::Unmodelled;

pub(super) const TAG_PRESENT: u64 = 0x1000;

/// A field, with the IP protocol that this name for it needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Named {
    pub field: Field,
    pub protocol: Option<u64>,
}

pub(super) fn field(name: &str) -> Option<Named> {
    let lower;
    let name =
        match ["NXM_OF_", "NXM_NX_", "OXM_OF_"].iter().find_map(|prefix| name.strip_prefix(prefix))
        {
            Some(rest) => {
                lower = rest.to_ascii_lowercase();
                &lower
            }
            None => name,
        };
    let (field, protocol) = match name {
        "in_port" => (Field::Ingress, None),
        "eth_type" | "dl_type" => (Field::EthType, None),
        "eth_src" | "dl_src" => (Field::EthSrc, None),
        "eth_dst" | "dl_dst" => (Field::EthDst, None),
        "arp_op" => (Field::ArpOp, None),
        "arp_spa" => (Field::ArpSender, None),
        "arp_tpa" => (Field::ArpTarget, None),
        "ip_src" | "nw_src" | "ipv4_src" => (Field::IpSrc, None),
        "ip_dst" | "nw_dst" | "ipv4_dst" => (Field::IpDst, None),
        "ip_proto" | "nw_proto" => (Field::IpProto, None),
        "ip_dscp" => (Field::IpDscp, None),
        "tp_src" => (Field::SrcPort, None),
        "tp_dst" => (Field::DstPort, None),
        "tcp_src" => (Field::SrcPort, Some(Field::TCP)),
        "tcp_dst" => (Field::DstPort, Some(Field::TCP)),
        "udp_src" => (Field::SrcPort, Some(Field::UDP)),
        "udp_dst" => (Field::DstPort, Some(Field::UDP)),
        "tcp_flags" => (Field::TcpFlags, None),
        "icmp_type" => (Field::IcmpType, Some(Field::ICMP)),
        "icmp_code" => (Field::IcmpCode, Some(Field::ICMP)),
        "icmpv6_type" => (Field::IcmpType, Some(Field::ICMPV6)),
        "icmpv6_code" => (Field::IcmpCode, Some(Field::ICMPV6)),
        "vlan_vid" => (Field::VlanId, None),
        "vlan_pcp" | "dl_vlan_pcp" => (Field::VlanPcp, None),
        _ => return None,
    };
    Some(Named { field, protocol })
}

/// The words of the IPv6 field with this name, highest first.
pub(super) fn ipv6_field(name: &str) -> Option<[Field; 4]> {
    match name {
        "ipv6_src" | "NXM_NX_IPV6_SRC" => Field::Source.words(),
        "ipv6_dst" | "NXM_NX_IPV6_DST" => Field::Destination.words(),
        "nd_target" => Field::Target.words(),
        _ => None,
    }
}

/// The pattern of each word of `ADDRESS` or `ADDRESS/MASK`, where the mask may be a length.
pub(super) fn ipv6_patterns(text: &str) -> Result<[Pattern; 4], Unmodelled> {
    let (address, mask) = text.split_once('/').unwrap_or((text, "128"));
    let whole =
        |text: &str| Ipv6Prefix::parse(text).filter(|own| own.length == 128).map(|own| own.address);
    let mask = mask
        .parse()
        .ok()
        .filter(|&length| length <= 128)
        .map_or_else(|| whole(mask), |length| Some(!u128::MAX.unbounded_shr(length)));
    let (value, mask) = whole(address)
        .zip(mask)
        .ok_or_else(|| Unmodelled::new(format!("`{text:.90}` as an IPv6 address")))?;
    Ok([96, 64, 32, 0].map(|shift| Pattern {
        value: ((value & mask) >> shift) as u32 as u64,
        mask: (mask >> shift) as u32 as u64,
    }))
}

pub(super) fn number(text: &str) -> Result<u64, Unmodelled> {
    let parsed = match text.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16).ok(),
        None if text.len() > 1 && text.starts_with('0') => u64::from_str_radix(text, 8).ok(),
        None => text.parse().ok(),
    };
    parsed.ok_or_else(|| {
        Unmodelled::new(format!(
            "`{text:.40}` in place of a number (dump with --no-names for ports)"
        ))
    })
}

pub(super) fn value(field: Field, text: &str) -> Result<u64, Unmodelled> {
    let value = match field {
        _ if field.is_mac() => parse_mac(text),
        _ if field.is_ipv4() => Prefix::parse(text)
            .filter(|prefix| prefix.length == 32)
            .map(|prefix| prefix.address.into()),
        _ => Some(number(text)?),
    };
    value
        .filter(|&value| value <= field.largest())
        .ok_or_else(|| Unmodelled::new(format!("`{text:.40}` as a value of `{field}`")))
}

/// `VALUE` or `VALUE/MASK`, of at most `largest`.
pub(super) fn masked(text: &str, largest: u64) -> Result<Pattern, Unmodelled> {
    let (value, mask) = text
        .split_once('/')
        .map_or((number(text), Ok(largest)), |(value, mask)| (number(value), number(mask)));
    let (value, mask) = (value?, mask?);
    if value.max(mask) > largest {
        Err(Unmodelled::new(format!("the value `{text:.40}`, which is too wide")))
    } else {
        Ok(Pattern { value: value & mask, mask })
    }
}

/// `syn|ack` for exactly those flags, or `+syn-ack` for some.
fn tcp_flags(text: &str) -> Result<Pattern, Unmodelled> {
    const NAMES: [&str; 12] =
        ["fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr", "ns", "[200]", "[400]", "[800]"];
    let is_partial = text.starts_with(['+', '-']);
    let mut pattern =
        Pattern { value: 0, mask: if is_partial { 0 } else { Field::TcpFlags.largest() } };
    for flag in text.replace('+', "|").replace('-', "|-").split('|').filter(|flag| !flag.is_empty())
    {
        let bit = NAMES
            .iter()
            .position(|&name| name == flag.trim_start_matches('-'))
            .ok_or_else(|| Unmodelled::new(format!("the TCP flag `{flag}`")))?;
        pattern.mask |= 1 << bit;
        pattern.value |= u64::from(!flag.starts_with('-')) << bit;
    }
    Ok(pattern)
}

fn pattern(field: Field, text: &str) -> Result<Pattern, Unmodelled> {
    if field == Field::TcpFlags && !text.starts_with(|c: char| c.is_ascii_digit()) {
        return tcp_flags(text);
    }
    let Some((bits, mask)) = text.split_once('/') else {
        return Ok(Pattern { value: value(field, text)?, mask: field.largest() });
    };
    if matches!(
        field,
        Field::Ingress
            | Field::EthType
            | Field::ArpOp
            | Field::IpProto
            | Field::IpDscp
            | Field::IcmpType
            | Field::IcmpCode
            | Field::VlanPcp
    ) {
        return Err(Unmodelled::new(format!("a mask on `{field}`")));
    }
    let mask = match mask.parse::<u32>() {
        Ok(length @ 0..=32) if field.is_ipv4() => field.largest() & !(field.largest() >> length),
        _ => value(field, mask)?,
    };
    Ok(Pattern { value: value(field, bits)? & mask, mask })
}

/// Adds what one `NAME` or `NAME=VALUE` of a match says.
pub(super) fn add(
    name: &str,
    text: &str,
    patterns: &mut Vec<(Field, Pattern)>,
) -> Result<(), Unmodelled> {
    let exact = |field: Field, value| (field, Pattern { value, mask: field.largest() });
    let ip = |protocol| vec![exact(Field::EthType, Field::IPV4), exact(Field::IpProto, protocol)];
    let ipv6 = |protocol| vec![exact(Field::EthType, Field::IPV6), exact(Field::IpProto, protocol)];
    let tci = |Pattern { value, mask }| {
        let part = |field: Field, shift: u32| {
            (
                field,
                Pattern {
                    value: value >> shift & field.largest(),
                    mask: mask >> shift & field.largest(),
                },
            )
        };
        // With no tag every bit reads 0.
        let absent = mask & TAG_PRESENT != 0 && value == 0;
        if absent {
            vec![exact(Field::VlanTagged, 0)]
        } else {
            vec![part(Field::VlanTagged, 12), part(Field::VlanId, 0), part(Field::VlanPcp, 13)]
        }
    };
    let added = match (name, text) {
        ("ip", "") => vec![exact(Field::EthType, Field::IPV4)],
        ("arp", "") => vec![exact(Field::EthType, Field::ARP)],
        ("ipv6", "") => vec![exact(Field::EthType, 0x86dd)],
        ("rarp", "") => vec![exact(Field::EthType, 0x8035)],
        ("mpls", "") => vec![exact(Field::EthType, 0x8847)],
        ("mplsm", "") => vec![exact(Field::EthType, 0x8848)],
        ("icmp", "") => ip(1),
        ("tcp", "") => ip(Field::TCP),
        ("udp", "") => ip(Field::UDP),
        ("sctp", "") => ip(132),
        ("icmp6", "") => ipv6(Field::ICMPV6),
        ("tcp6", "") => ipv6(Field::TCP),
        ("udp6", "") => ipv6(Field::UDP),
        ("sctp6", "") => ipv6(132),
        ("ip_frag" | "nw_frag", "no") => vec![exact(Field::Fragment, Field::WHOLE)],
        ("ip_frag" | "nw_frag", "first") => vec![exact(Field::Fragment, Field::FIRST_FRAGMENT)],
        ("ip_frag" | "nw_frag", "later" | "not_later") => {
            let mask = Field::LATER_FRAGMENT;
            vec![(Field::Fragment, Pattern { value: if text == "later" { mask } else { 0 }, mask })]
        }
        _ if ipv6_field(name).is_some() => {
            ipv6_field(name).into_iter().flatten().zip(ipv6_patterns(text)?).collect()
        }
        ("nw_tos", _) => vec![exact(Field::IpDscp, masked(text, 0xff)?.value >> 2)],
        ("dl_vlan", "0xffff" | "65535") => vec![exact(Field::VlanTagged, 0)],
        ("dl_vlan", _) => {
            vec![exact(Field::VlanTagged, 1), exact(Field::VlanId, value(Field::VlanId, text)?)]
        }
        ("dl_vlan_pcp", _) => {
            vec![exact(Field::VlanTagged, 1), exact(Field::VlanPcp, value(Field::VlanPcp, text)?)]
        }
        ("vlan_vid", _) => tci(masked(text, 0x1fff)?),
        ("vlan_tci", _) => tci(masked(text, 0xffff)?),
        _ => {
            let Named { field, .. } = field(name)
                .ok_or_else(|| Unmodelled::new(format!("the match field `{name:.40}`")))?;
            vec![(field, pattern(field, text)?)]
        }
    };
    for (field, pattern) in added.into_iter().filter(|(_, pattern)| pattern.mask != 0) {
        if !patterns.contains(&(field, pattern)) {
            patterns.push((field, pattern));
        }
    }
    Ok(())
}
