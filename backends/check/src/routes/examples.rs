//! Picks the most ordinary packet of each class.

use std::net::IpAddr;

use coder_nta::{Context, Destination, Field, NodeId, Packet, PacketMap, PacketSet};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::scenario::packets::{EXAMPLE_NAME, completed};
use crate::scenario::usual::{address_of, everyone, usual};
use crate::shown::differences;
use crate::verify::admitted_from;

/// A class for the packets that are addressed to others.
const ELSEWHERE: u32 = u32::MAX >> 1;
/// 192.0.2.1, from a range kept for documentation.
pub(super) const STRANGER: u64 = 0xc000_0201;
/// 2001:db8:fffe::1, likewise.
const IPV6_STRANGER: u128 = 0x2001_0db8_fffe << 80 | 1;

/// A protocol of a test file, with the fields that it settles.
type Protocol = (&'static str, &'static [(Field, u64)]);

/// The most ordinary come first.
const PROTOCOLS: [Protocol; 6] = [
    ("tcp", &[(Field::EthType, Field::IPV4), (Field::IpProto, Field::TCP)]),
    ("udp", &[(Field::EthType, Field::IPV4), (Field::IpProto, Field::UDP)]),
    ("icmp", &[(Field::EthType, Field::IPV4)]),
    ("arp", &[(Field::EthType, Field::ARP), (Field::ArpOp, 1)]),
    ("arp-reply", &[(Field::EthType, Field::ARP)]),
    ("eth", &[]),
];
const IPV6_PROTOCOLS: [Protocol; 5] = [
    ("tcp6", &[(Field::IpProto, Field::TCP)]),
    ("udp6", &[(Field::IpProto, Field::UDP)]),
    ("nd", &[(Field::IcmpType, Field::SOLICITATION)]),
    ("nd-reply", &[(Field::IcmpType, Field::ADVERTISEMENT)]),
    ("icmp6", &[]),
];

#[derive(Clone)]
pub(super) struct Sample {
    pub sender: NodeId,
    pub class: u32,
    pub packet: Packet,
    /// The protocol and address of the usual packet that this one is a change to.
    protocol: &'static str,
    address: IpAddr,
    /// Whether it is the usual TCP packet for the addressee.
    pub is_plain: bool,
}

/// A packet for `addressee` in each class of each sender, and another if the class has IPv6 too.
pub(super) fn to(
    addressee: Destination,
    senders: &[(NodeId, PacketMap)],
    cx: &mut Context<'_>,
) -> Vec<Sample> {
    let addressed = cx.space.filter(cx.destinations(), |value| value == addressee.value());
    let [possible, ipv6] = [cx.possible(), cx.space.ipv6()];
    let addressed = cx.space.and(addressed, possible);
    let versions =
        [(false, cx.space.not(ipv6)), (true, ipv6)].into_iter().filter(|own| !own.1.is_empty());
    let versions = versions.map(|own| (usual_address(addressee, own.0, cx), own.1)).collect_vec();
    let (mut parts, mut samples) = (FxHashMap::default(), Vec::new());
    for &(sender, classes) in senders.iter().filter(|own| addressee != Destination::Host(own.0)) {
        let parts = parts.entry(classes).or_insert_with(|| {
            let classes = cx.space.choose(addressed, classes, PacketMap::constant(ELSEWHERE));
            cx.space.partition(classes)
        });
        let own = parts.iter().filter(|part| part.0 != ELSEWHERE);
        let own =
            own.cartesian_product(&versions).filter_map(|(&(class, set), &(address, version))| {
                pick(sender, (class, cx.space.and(set, version)), address, cx)
            });
        samples.extend(own.sorted_by_key(|sample| {
            (
                !sample.is_plain,
                PROTOCOLS.iter().chain(&IPV6_PROTOCOLS).position(|own| own.0 == sample.protocol),
            )
        }));
    }
    samples
}

fn usual_address(addressee: Destination, is_ipv6: bool, cx: &Context<'_>) -> IpAddr {
    match addressee {
        Destination::Host(host) => address_of(host, is_ipv6, cx.network),
        Destination::Everyone => everyone(is_ipv6),
        Destination::Nobody if is_ipv6 => IpAddr::V6(IPV6_STRANGER.into()),
        Destination::Nobody => IpAddr::V4((STRANGER as u32).into()),
    }
}

fn base(protocol: &str, sender: NodeId, address: IpAddr, cx: &Context<'_>) -> Packet {
    let packet = usual(protocol, sender, address, [None; 2], cx);
    completed(packet.expect("no port is given"), cx.network)
}

/// What a test would write as the `TO` of `packet`.
fn named_address(protocol: &str, packet: &Packet) -> Option<IpAddr> {
    let ipv6 = packet.ipv6(if protocol == "nd" { Field::Target } else { Field::Destination });
    let ipv4 = packet.get(Field::IpDst).or(packet.get(Field::ArpTarget));
    ipv6.map(|own| IpAddr::V6(own.into())).or(ipv4.map(|own| IpAddr::V4((own as u32).into())))
}

fn pick(
    sender: NodeId,
    (class, set): (u32, PacketSet),
    address: IpAddr,
    cx: &mut Context<'_>,
) -> Option<Sample> {
    let protocols = if address.is_ipv6() { &IPV6_PROTOCOLS[..] } else { &PROTOCOLS };
    let (protocol, is_plain) = (protocols[0].0, address.is_ipv4());
    let packet = base(protocol, sender, address, cx);
    if cx.space.contains(set, &packet) && cx.space.contains(cx.admitted(), &packet) {
        return Some(Sample { sender, class, packet, protocol, address, is_plain });
    }
    let admitted = admitted_from(sender, cx);
    let set = cx.space.and(set, admitted);
    protocols.iter().find_map(|&(protocol, fields)| {
        let set = fields.iter().fold(set, |set, &(field, value)| {
            let equal = cx.space.equals(field, value);
            cx.space.and(set, equal)
        });
        let witness = cx.space.witness(set)?;
        let packet = nearest(&base(protocol, sender, address, cx), &witness, set, cx);
        let address = named_address(protocol, &packet).unwrap_or(address);
        let packet = nearest(&base(protocol, sender, address, cx), &packet, set, cx);
        let packet = completed(packet, cx.network);
        Some(Sample { sender, class, packet, protocol, address, is_plain: false })
    })
}

/// `witness`, with each field as in `wanted` where that keeps it in `set`.
fn nearest(wanted: &Packet, witness: &Packet, set: PacketSet, cx: &Context<'_>) -> Packet {
    let headers = Field::ALL.iter().filter(|field| !field.is_deep() && field.word().is_none());
    // A field that is in the way of an earlier one may itself have come nearer by the second round.
    headers.clone().chain(headers).fold(witness.clone(), |packet, &field| {
        let nearer = match wanted.ipv6(field).filter(|_| field.is_address()) {
            Some(address) => packet.clone().with_ipv6(field, address),
            None => packet.clone().with(field, wanted.get(field).unwrap_or(0)),
        };
        if cx.space.contains(set, &nearer) { nearer } else { packet }
    })
}

impl Sample {
    /// As a test would send it, unless it is the usual TCP packet for a host.
    pub fn text(&self, addressee: Destination, cx: &Context<'_>) -> Option<String> {
        let Self { sender, packet, protocol, address, is_plain, .. } = self;
        if *is_plain && matches!(addressee, Destination::Host(_)) {
            return None;
        }
        let (network, usual) = (cx.network, base(protocol, *sender, *address, cx));
        let name = |node: NodeId| {
            let name = &network[node].name;
            shlex::try_quote(name).map_or_else(|_| name.clone(), Into::into)
        };
        let mut to = match addressee {
            Destination::Host(host) if *address == address_of(host, address.is_ipv6(), network) => {
                name(host)
            }
            _ if address.is_ipv6() => format!("[{address}]"),
            _ => address.to_string(),
        };
        let (mut from, mut rest) = (name(*sender), String::new());
        let is_later = packet.get(Field::Fragment) == Some(Field::LATER_FRAGMENT);
        for (field, [_, value]) in differences(&usual, packet, network) {
            match (field, value) {
                (_, None) => {}
                _ if is_later
                    && (field.is_transport() || field == Field::IpProto && address.is_ipv6()) => {}
                (Field::SrcPort, Some(port)) => from += &format!(":{port}"),
                (Field::DstPort, Some(port)) => to += &format!(":{port}"),
                (Field::DnsQname, _) => rest += &format!(" {field}={EXAMPLE_NAME}"),
                (_, Some(value)) => rest += &format!(" {}={value}", network.field_name(field)),
            }
        }
        Some(format!("{protocol} {from} -> {to}{rest}"))
    }
}
