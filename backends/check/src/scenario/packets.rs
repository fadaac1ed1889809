//! The words of a test file that describe packets.

use coder_nta::{
    Context, Destination, Field, Network, NodeId, NodeKind, Packet, PacketSet, Prefix, parse_mac,
};

use super::mistake::{Mistake, Read};
use crate::capture::name_number;

const BROADCAST_MAC: u64 = 0xffff_ffff_ffff;
/// The Ethernet destination for an address that nobody owns.
const NOBODYS_MAC: u64 = 0x02ff_ffff_fffe;
/// An EtherType kept for experiments.
const LOCAL_ETH_TYPE: u64 = 0x88b5;
const FIRST_FREE_PORT: u64 = 49_152;
const TCP_ACK: u64 = 0x10;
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
        (_, "icmp") if field == Field::IpProto => 1,
        (_, "tcp") if field == Field::IpProto => Field::TCP as i64,
        (_, "udp") if field == Field::IpProto => Field::UDP as i64,
        _ => number(word, network)?,
    };
    u64::try_from(value).ok().filter(|&value| value <= field.largest()).ok_or_else(|| {
        Mistake::BadWord(format!("`{word}` does not fit `{}`", network.field_name(field)))
    })
}

/// `packet` with each `FIELD=VALUE` set. A VLAN field adds a tag, and `vlan.tagged=0` removes it.
pub(super) fn with_fields(mut packet: Packet, words: &[String], network: &Network) -> Read<Packet> {
    let settings = words.iter().map(|word| split(word, network)).collect::<Read<Vec<_>>>()?;
    for &(field, word) in &settings {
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
    let packet = completed(packet, network);
    match settings.iter().find(|(field, _)| packet.get(*field).is_none()) {
        Some((field, _)) => {
            Err(Mistake::BadWord(format!("this packet has no `{}`", network.field_name(*field))))
        }
        None => Ok(packet),
    }
}

/// `packet` with the deep fields that go without saying.
pub(crate) fn completed(mut packet: Packet, network: &Network) -> Packet {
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
        let range = match Prefix::parse(word).filter(|_| field.is_ipv4()) {
            Some(prefix) => prefix.range(),
            None => value(field, word, cx.network).map(|value| (value, value))?,
        };
        let narrower = cx.space.within(field, [range]);
        Ok(cx.space.and(packets, narrower))
    })
}

/// `NAME:PORT`, or `NAME` alone.
fn end_point<'w>(word: &'w str, network: &Network) -> Read<(&'w str, Option<u64>)> {
    match word.rsplit_once(':').filter(|_| network.named(word).is_none()) {
        Some((name, port)) => Ok((name, Some(value(Field::DstPort, port, network)?))),
        None => Ok((word, None)),
    }
}

/// The packet of `PROTOCOL FROM -> TO`.
pub(super) fn between(protocol: &str, from: &str, to: &str, cx: &Context<'_>) -> Read<Packet> {
    let network = cx.network;
    let ((from, src_port), (to, dst_port)) = (end_point(from, network)?, end_point(to, network)?);
    let sender = host(from, network)?;
    let address = match to {
        "all" if network.named(to).is_none() => u32::MAX.into(),
        _ if Prefix::parse(to).is_some() => value(Field::IpDst, to, network)?,
        _ => network.address(host(to, network)?).into(),
    };
    usual(protocol, sender, address, [src_port, dst_port], cx)
}

/// The packet that `sender` would ordinarily send to an IPv4 address.
pub(crate) fn usual(
    protocol: &str,
    sender: NodeId,
    address: u64,
    [src_port, dst_port]: [Option<u64>; 2],
    cx: &Context<'_>,
) -> Read<Packet> {
    let network = cx.network;
    let probe = Packet::default().with(Field::EthType, Field::IPV4).with(Field::IpDst, address);
    let mac = match Destination::from_value(cx.space.lookup(cx.destinations(), &probe)) {
        Destination::Host(owner) => network[owner].mac,
        Destination::Everyone => BROADCAST_MAC,
        Destination::Nobody => NOBODYS_MAC,
    };
    let own = network.address(sender).into();
    let ip = |number| {
        vec![
            (Field::EthType, Field::IPV4),
            (Field::IpSrc, own),
            (Field::IpDst, address),
            (Field::IpProto, number),
        ]
    };
    let ports = vec![
        (Field::SrcPort, src_port.unwrap_or(FIRST_FREE_PORT)),
        (Field::DstPort, dst_port.unwrap_or(FIRST_FREE_PORT)),
    ];
    let arp = |op| {
        vec![
            (Field::EthType, Field::ARP),
            (Field::ArpOp, op),
            (Field::ArpSender, own),
            (Field::ArpTarget, address),
        ]
    };
    let fields = match protocol {
        "tcp" => [ip(Field::TCP), ports, vec![(Field::TcpFlags, TCP_ACK)]].concat(),
        "udp" => [ip(Field::UDP), ports].concat(),
        _ if src_port.or(dst_port).is_some() => {
            return Err(Mistake::BadWord("only `tcp` and `udp` have ports".to_owned()));
        }
        "icmp" => ip(1),
        "arp" => [arp(1), vec![(Field::EthDst, BROADCAST_MAC)]].concat(),
        "arp-reply" => arp(2),
        "eth" => vec![(Field::EthType, LOCAL_ETH_TYPE)],
        _ => {
            return Err(Mistake::Syntax(format!(
                "expected `tcp`, `udp`, `icmp`, `arp`, `arp-reply` or `eth`, not `{protocol}`"
            )));
        }
    };
    let frame = [
        (Field::Ingress, network[sender].number),
        (Field::EthSrc, network[sender].mac),
        (Field::EthDst, mac),
    ];
    Ok(frame
        .into_iter()
        .chain(fields)
        .fold(Packet::default(), |packet, (field, value)| packet.with(field, value)))
}
