//! Why an edge port refuses a packet, in words.

use std::net::{Ipv4Addr, Ipv6Addr};

use coder_nta::{Context, Field, Packet};

const TAG_TYPES: [u64; 5] = [0x8100, 0x88a8, 0x9100, 0x9200, 0x9300];
const LINK_LOCAL_USES: &str = "is only for finding neighbours, routers, groups and DHCP servers";

/// The reason why the port of its sender does not admit `packet`, or `None` if it does.
pub fn why_refused(packet: &Packet, cx: &mut Context<'_>) -> Option<String> {
    let sender = cx.network.host_numbered(packet.get(Field::Ingress)?)?;
    if cx.space.contains(cx.admitted(), packet) {
        return None;
    }
    let [is_honest, others @ ..] = cx.edge_checks(sender).map(|own| cx.space.contains(own, packet));
    let is_allowed = others == [true; 2];
    let name = &cx.network[sender].name;
    let limits = &cx.network[cx.network.switch_of(sender)?].limits;
    let is_blind = [Field::SrcPort, Field::DstPort].iter().any(|port| limits.lacks(port.name()));
    let reason = if is_allowed { None } else { from_any_host(packet, cx) };
    Some(reason.unwrap_or_else(|| match packet.ipv6(Field::Target).map(Ipv6Addr::from) {
        _ if is_blind && needs_ports(packet, is_honest, cx) => {
            format!(
                "the switch of `{name}` cannot read ports, so it cannot tell that this is sound"
            )
        }
        _ if !is_honest || packet.get(Field::ArpSender) == Some(0) => {
            wrong_source(packet, name, cx)
        }
        Some(target) => format!("`{name}` advertises {target}, which it does not own"),
        None if packet.get(Field::IpProto) == Some(Field::UDP) => {
            format!("it is for a DHCP client, and `{name}` is not marked as a server")
        }
        None => "no edge port admits such a packet".to_owned(),
    }))
}

/// Whether `packet` is a fragment of TCP, or DHCP without owned addresses, which only its ports can clear.
fn needs_ports(packet: &Packet, is_honest: bool, cx: &Context<'_>) -> bool {
    let to = packet.ipv6(Field::Destination).map(Ipv6Addr::from);
    match packet.get(Field::IpProto) {
        Some(Field::TCP) => is_honest,
        Some(Field::UDP) if is_honest => to.is_some_and(|own| own.is_unicast_link_local()),
        Some(Field::UDP) => cx.space.contains(cx.bootstrap(), packet),
        _ => false,
    }
}

fn wrong_source(packet: &Packet, name: &str, cx: &Context<'_>) -> String {
    let ipv4 = packet.get(Field::IpSrc).or(packet.get(Field::ArpSender)).unwrap_or(0) as u32;
    match packet.ipv6(Field::Source).map(Ipv6Addr::from) {
        Some(own) if own.is_unicast_link_local() => {
            format!("a link-local source {LINK_LOCAL_USES}")
        }
        Some(own) if own.is_unspecified() => {
            "the source :: is only for finding neighbours, routers and groups".to_owned()
        }
        Some(own) => format!("`{name}` does not own the source {own}"),
        None if ipv4 == 0 && !cx.is_first_edition() => {
            "the source 0.0.0.0 is only for DHCP broadcasts and ARP probes".to_owned()
        }
        None => format!("`{name}` does not own the source {}", Ipv4Addr::from(ipv4)),
    }
}

fn from_any_host(packet: &Packet, cx: &mut Context<'_>) -> Option<String> {
    let (rules, bridge_frames) = (cx.edge_rules(), cx.bridge_frames());
    let is = |field, value| packet.get(field) == Some(value);
    let (eth_type, to) =
        (packet.get(Field::EthType)?, packet.ipv6(Field::Destination).map(Ipv6Addr::from));
    let is_for_bridge = cx.space.contains(bridge_frames, packet);
    let shows_nothing =
        is(Field::SrcPort, 0) && is(Field::DstPort, 0) || to.is_some() && is(Field::IcmpType, 0);
    // These may go to a link-local address, and are refused only for who sends them.
    let is_on_link = matches!(packet.get(Field::IcmpType), Some(130..=136 | 143))
        || is(Field::IpProto, Field::UDP) && is(Field::SrcPort, 547) && is(Field::DstPort, 546);
    let reasons = [
        (
            TAG_TYPES.contains(&eth_type),
            "it has a second VLAN tag, or one of a type that switches do not read",
        ),
        (
            rules.drops_ipv6 && eth_type == Field::IPV6,
            "this build drops IPv6; give the hosts IPv6 addresses, or see `--ipv6`",
        ),
        (
            rules.drops_fragments && packet.get(Field::Fragment) > Some(Field::WHOLE),
            "this build drops fragments, by `--fragments drop`",
        ),
        (
            rules.drops_short_fragments
                && is(Field::Fragment, Field::FIRST_FRAGMENT)
                && shows_nothing,
            "it is a first fragment that shows no ports or type",
        ),
        (
            rules.drops_other_frames && ![Field::IPV4, Field::ARP, Field::IPV6].contains(&eth_type),
            "this build drops what is neither IP nor ARP, by `--other-frames drop`",
        ),
        (rules.drops_bridge_frames && is_for_bridge, "01:80:c2:00:00:00 to 0f are not forwarded"),
        (
            rules.drops_llc && eth_type == Field::LLC && !is_for_bridge,
            "it is an 802.3 frame with no EtherType, which could hide IP from the programs",
        ),
        (
            to.is_some_and(|own| own.to_bits() <= u32::MAX.into()),
            "its IPv6 destination is in ::/96, or its length is wrong",
        ),
        (to.is_some() && is(Field::IpProto, 0), "its IPv6 extension headers are cut short"),
        (
            to.is_some_and(|own| own.is_unicast_link_local()) && !is_on_link,
            &format!("a link-local destination {LINK_LOCAL_USES}"),
        ),
    ];
    reasons.iter().find(|own| own.0).map(|own| own.1.to_owned())
}
