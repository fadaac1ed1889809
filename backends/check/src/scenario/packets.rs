//! The words of a test file that describe packets.

use std::net::{IpAddr, Ipv6Addr};

use coder_nta::{
    Context, Field, Ipv6Prefix, Network, NodeId, NodeKind, Packet, PacketSet, Prefix, parse_mac,
};

use super::mistake::{Mistake, Read};
use super::usual::{address_of, everyone, is_ipv6, usual};
use crate::capture::name_number;
use crate::shown::{FRAGMENTS, present};

/// The name in a DNS message, unless one is given.
pub(crate) const EXAMPLE_NAME: &str = "example.com";

pub(super) fn node(name: &str, network: &Network) -> Read<NodeId> {
    network.named(name).ok_or_else(|| {
        Mistake::unknown("node", name, network.nodes().map(|node| network[node].name.as_str()))
    })
}

pub(super) fn host(name: &str, network: &Network) -> Read<NodeId> {
    let is_host =
        |&node: &NodeId| network[node].kind == NodeKind::Host && network.uplink(node).is_some();
    Some(node(name, network)?)
        .filter(is_host)
        .ok_or_else(|| Mistake::BadWord(format!("`{name}` is not a host that is plugged in")))
}

/// A number, an address, a truth value, or a host for its IPv4 address.
pub(super) fn number(word: &str, network: &Network) -> Read<i64> {
    let integer = word
        .strip_prefix("0x")
        .map_or_else(|| word.parse().ok(), |hex| i64::from_str_radix(hex, 16).ok());
    let address = || {
        Prefix::parse(word).filter(|prefix| prefix.length == 32).map(|prefix| prefix.address.into())
    };
    let truth =
        || ["False", "True"].iter().position(|&name| name == word).map(|value| value as i64);
    let of_host = || host(word, network).ok().map(|host| network.address(host).into());
    let value = integer
        .or_else(address)
        .or_else(|| parse_mac(word).map(|mac| mac as i64))
        .or_else(truth)
        .or_else(of_host);
    value.ok_or_else(|| Mistake::BadWord(format!("`{word}` is not a number, an address or a host")))
}

/// An IPv6 address, perhaps in brackets.
pub(super) fn ipv6(word: &str) -> Option<Ipv6Addr> {
    word.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(word).parse().ok()
}

/// An address of one IP version, or a host for its address in that version.
fn address(word: &str, is_ipv6: bool, network: &Network) -> Read<IpAddr> {
    let other = |is, not| Mistake::BadWord(format!("`{word}` is {is}, and this packet is {not}"));
    match (host(word, network), ipv6(word)) {
        (Ok(host), _) if is_ipv6 => Ok(address_of(host, true, network)),
        (Err(_), Some(address)) if is_ipv6 => Ok(address.into()),
        (Err(_), Some(_)) => Err(other("an IPv6 address", "not IPv6")),
        _ if is_ipv6 => Err(other("neither a host nor an IPv6 address", "IPv6")),
        _ => Ok(IpAddr::V4((value(Field::IpDst, word, network)? as u32).into())),
    }
}

/// A DNS name, as the number that stands for it.
pub(crate) fn dns_name(word: &str) -> u64 {
    name_number(word.split('.').filter(|label| !label.is_empty()).map(str::as_bytes))
}

fn split<'w>(word: &'w str, network: &Network) -> Read<(Field, &'w str)> {
    let (name, value) = word
        .split_once('=')
        .ok_or_else(|| Mistake::Syntax(format!("expected `FIELD=VALUE`, not `{word}`")))?;
    let is_sent = |field: &Field| *field != Field::Ingress && !field.is_internal();
    let known = network.fields().filter(is_sent).map(|field| network.field_name(field));
    Ok((
        network
            .field_named(name)
            .filter(is_sent)
            .ok_or_else(|| Mistake::unknown("field", name, known))?,
        value,
    ))
}

fn value(field: Field, word: &str, network: &Network) -> Read<u64> {
    let value = match (host(word, network), word) {
        _ if field == Field::DnsQname => return Ok(dns_name(word)),
        (Ok(host), _) if field.is_mac() => network[host].mac as i64,
        (_, "icmp") if field == Field::IpProto => Field::ICMP as i64,
        (_, "icmp6") if field == Field::IpProto => Field::ICMPV6 as i64,
        (_, "tcp") if field == Field::IpProto => Field::TCP as i64,
        (_, "udp") if field == Field::IpProto => Field::UDP as i64,
        _ if field == Field::Fragment => {
            let place = FRAGMENTS
                .iter()
                .zip(0u64..)
                .find(|own| [*own.0, &*own.1.to_string()].contains(&word));
            return place.map(|own| own.1).ok_or_else(|| {
                Mistake::BadWord(format!("`{field}` is `whole`, `first` or `later`, not `{word}`"))
            });
        }
        _ => number(word, network)?,
    };
    u64::try_from(value).ok().filter(|&value| value <= field.largest()).ok_or_else(|| {
        Mistake::BadWord(format!("`{word}` does not fit `{}`", network.field_name(field)))
    })
}

/// `packet` with each `FIELD=VALUE` set. A VLAN field adds a tag, and `vlan.tagged=0` removes it.
pub(super) fn with_fields(mut packet: Packet, words: &[String], network: &Network) -> Read<Packet> {
    let settings = words.iter().map(|word| split(word, network)).collect::<Read<Vec<_>>>()?;
    // The other fields decide which version an address is of.
    let (addresses, others): (Vec<_>, Vec<_>) =
        settings.iter().partition(|own| is_whole_address(own.0));
    for &(field, word) in &others {
        packet = match (field, value(field, word, network)?) {
            (Field::VlanTagged, 0) => {
                packet.with(field, 0).with(Field::VlanId, 0).with(Field::VlanPcp, 0)
            }
            (Field::VlanId | Field::VlanPcp, value) => {
                packet.with(Field::VlanTagged, 1).with(field, value)
            }
            (_, value) => packet.with(field, value),
        };
    }
    let is_ipv6 = packet.get(Field::EthType) == Some(Field::IPV6);
    if is_ipv6 && network.has_ipv6() {
        packet = packet.clone().with_ipv6(Field::Source, packet.ipv6(Field::Source).unwrap_or(0));
    }
    for &(field, word) in addresses.iter().filter(|_| !is_ipv6 || network.has_ipv6()) {
        if is_ipv6 || field != Field::Target {
            packet = match address(word, is_ipv6, network)? {
                IpAddr::V4(own) => {
                    packet.with(field.in_ipv4().unwrap_or(field), own.to_bits().into())
                }
                IpAddr::V6(own) => packet.with_ipv6(field, own.to_bits()),
            };
        }
    }
    let whole = completed(packet.clone(), network);
    let is_lost = |&field: &Field| match field.address().filter(|_| is_whole_address(field)) {
        Some(address) => whole.get(address).is_none(),
        None => whole.get(field).is_none() || whole.get(field) != packet.get(field),
    };
    let Some(field) = settings.iter().map(|own| own.0).find(is_lost) else { return Ok(whole) };
    let name = network.field_name(field);
    Err(Mistake::BadWord(match whole.get(Field::Fragment) {
        Some(Field::LATER_FRAGMENT) => format!("a later fragment shows no `{name}`"),
        None if is_ipv6 && !network.has_ipv6() => {
            format!("no host has an IPv6 address, so this packet has no `{name}`")
        }
        _ => format!("this packet has no `{name}`"),
    }))
}

/// Whether a test may give the field an IPv6 address.
fn is_whole_address(field: Field) -> bool {
    field.address().is_some() && field.word().is_none()
}

/// `packet` with only what a switch could read in it, and with the deep fields that go without saying.
pub(crate) fn completed(mut packet: Packet, network: &Network) -> Packet {
    let is_later = packet.get(Field::Fragment) == Some(Field::LATER_FRAGMENT);
    if is_later && packet.ipv6(Field::Source).is_some() {
        packet = packet.with(Field::IpProto, Field::FRAGMENT_HEADER);
    }
    let is_hidden = |field: Field| {
        is_later && (field.is_transport() || field.is_deep() && field != Field::Length)
    };
    packet = present(&packet, network.fields().filter(|&field| !is_hidden(field)));
    if is_later {
        return packet;
    }
    // One record gives both fields, and every reply has a question.
    if packet.get(Field::DnsRdata).or(packet.get(Field::DnsTtl)).is_some() {
        for (field, default) in
            [(Field::DnsRdata, 0), (Field::DnsTtl, 60), (Field::DnsQname, dns_name(EXAMPLE_NAME))]
        {
            packet = packet.clone().with(field, packet.get(field).unwrap_or(default));
        }
    }
    // A payload is zeros, unless the test says otherwise.
    for (field, _) in network.payload_fields() {
        let filled = packet.clone().with(field, packet.get(field).unwrap_or(0));
        packet = if filled.get(field).is_some() { filled } else { packet };
    }
    packet
}

/// The packets that have every `FIELD=VALUE`, where an address may be a prefix.
pub(super) fn matching(words: &[String], cx: &mut Context<'_>) -> Read<PacketSet> {
    words.iter().try_fold(PacketSet::ALL, |packets, word| {
        let (field, word) = split(word, cx.network)?;
        if field.is_deep() {
            return Err(Mistake::BadWord(format!(
                "an assertion covers every value of `{}`, and cannot pick one",
                cx.network.field_name(field)
            )));
        }
        let narrower = having(field, word, cx)?;
        Ok(cx.space.and(packets, narrower))
    })
}

fn having(field: Field, word: &str, cx: &mut Context<'_>) -> Read<PacketSet> {
    let (network, is_address) = (cx.network, field.is_ipv4() || field.is_address());
    let named =
        host(word, network).ok().filter(|_| number(word, network).ok() != word.parse().ok());
    let range = match (named, Prefix::parse(word), Ipv6Prefix::parse(word)) {
        (_, Some(prefix), _) if is_address => prefix.range(),
        (Some(host), ..) if is_address && !cx.is_first_edition() => {
            return Ok(cx.owned_by(field, [host]));
        }
        (None, _, Some(_)) if is_whole_address(field) && !network.has_ipv6() => {
            return Err(Mistake::BadWord(format!(
                "no host has an IPv6 address, so no packet shows `{word}`; pick IPv6 with `eth.type=0x86dd`"
            )));
        }
        (None, _, Some(prefix)) if is_whole_address(field) => {
            return Ok(cx.space.within_ipv6(field, [prefix.range()]));
        }
        _ => value(field, word, network).map(|value| (value, value))?,
    };
    Ok(cx.space.within(field, [range]))
}

/// `NAME:PORT`, or `NAME` alone. An IPv6 address needs brackets to have a port.
fn end_point<'w>(word: &'w str, network: &Network) -> Read<(&'w str, Option<u64>)> {
    match word.rsplit_once(':').filter(|_| network.named(word).is_none() && ipv6(word).is_none()) {
        Some((name, port)) => Ok((name, Some(value(Field::DstPort, port, network)?))),
        None => Ok((word, None)),
    }
}

/// The packet of `PROTOCOL FROM -> TO`.
pub(super) fn between(protocol: &str, from: &str, to: &str, cx: &Context<'_>) -> Read<Packet> {
    let (network, is_ipv6) = (cx.network, is_ipv6(protocol)?);
    let ((from, src_port), (to, dst_port)) = (end_point(from, network)?, end_point(to, network)?);
    let sender = host(from, network)?;
    let address = match to {
        "all" if network.named(to).is_none() => everyone(is_ipv6),
        _ if Prefix::parse(to).is_some() || ipv6(to).is_some() => address(to, is_ipv6, network)?,
        _ => address_of(host(to, network)?, is_ipv6, network),
    };
    usual(protocol, sender, address, [src_port, dst_port], cx)
}
