//! Picks the most ordinary packet of each class.

use coder_nta::{Context, Destination, Field, NodeId, Packet, PacketMap, PacketSet};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::scenario::packets::{EXAMPLE_NAME, completed, usual};
use crate::verify::admitted_from;

/// A class for the packets that are addressed to others.
const ELSEWHERE: u32 = u32::MAX >> 1;
/// 192.0.2.1, from a range kept for documentation.
pub(super) const STRANGER: u64 = 0xc000_0201;

/// The protocols of a test file, the most ordinary first, each with the fields that it settles.
const PROTOCOLS: [(&str, &[(Field, u64)]); 6] = [
    ("tcp", &[(Field::EthType, Field::IPV4), (Field::IpProto, Field::TCP)]),
    ("udp", &[(Field::EthType, Field::IPV4), (Field::IpProto, Field::UDP)]),
    ("icmp", &[(Field::EthType, Field::IPV4)]),
    ("arp", &[(Field::EthType, Field::ARP), (Field::ArpOp, 1)]),
    ("arp-reply", &[(Field::EthType, Field::ARP)]),
    ("eth", &[]),
];

#[derive(Clone)]
pub(super) struct Sample {
    pub sender: NodeId,
    pub class: u32,
    pub packet: Packet,
    /// The protocol and address of the usual packet that this one is a change to.
    protocol: &'static str,
    address: u64,
    /// Whether it is the usual TCP packet for the addressee.
    pub is_plain: bool,
}

/// A packet for `addressee` in each class of each sender.
pub(super) fn to(
    addressee: Destination,
    senders: &[(NodeId, PacketMap)],
    cx: &mut Context<'_>,
) -> Vec<Sample> {
    let addressed = cx.space.filter(cx.destinations(), |value| value == addressee.value());
    let address = usual_address(addressee, cx);
    let (mut parts, mut samples) = (FxHashMap::default(), Vec::new());
    for &(sender, classes) in senders.iter().filter(|own| addressee != Destination::Host(own.0)) {
        let parts = parts.entry(classes).or_insert_with(|| {
            let classes = cx.space.choose(addressed, classes, PacketMap::constant(ELSEWHERE));
            cx.space.partition(classes)
        });
        let own = parts.iter().filter(|part| part.0 != ELSEWHERE);
        let own = own.filter_map(|&(class, set)| pick(sender, (class, set), address, cx));
        samples.extend(own.sorted_by_key(|sample| {
            (!sample.is_plain, PROTOCOLS.iter().position(|own| own.0 == sample.protocol))
        }));
    }
    samples
}

fn usual_address(addressee: Destination, cx: &Context<'_>) -> u64 {
    match addressee {
        Destination::Host(host) => cx.network.address(host).into(),
        Destination::Everyone => u32::MAX.into(),
        Destination::Nobody => STRANGER,
    }
}

fn base(protocol: &str, sender: NodeId, address: u64, cx: &Context<'_>) -> Packet {
    let packet = usual(protocol, sender, address, [None; 2], cx);
    completed(packet.expect("every protocol here is known"), cx.network)
}

fn pick(
    sender: NodeId,
    (class, set): (u32, PacketSet),
    address: u64,
    cx: &mut Context<'_>,
) -> Option<Sample> {
    let packet = base("tcp", sender, address, cx);
    if cx.space.contains(set, &packet) && cx.space.contains(cx.admitted(), &packet) {
        return Some(Sample { sender, class, packet, protocol: "tcp", address, is_plain: true });
    }
    let admitted = admitted_from(sender, cx);
    let set = cx.space.and(set, admitted);
    PROTOCOLS.into_iter().find_map(|(protocol, fields)| {
        let set = fields.iter().fold(set, |set, &(field, value)| {
            let equal = cx.space.equals(field, value);
            cx.space.and(set, equal)
        });
        let witness = cx.space.witness(set)?;
        let packet = nearest(&base(protocol, sender, address, cx), &witness, set, cx);
        let address = packet.get(Field::IpDst).or(packet.get(Field::ArpTarget)).unwrap_or(address);
        let packet = nearest(&base(protocol, sender, address, cx), &packet, set, cx);
        let packet = completed(packet, cx.network);
        Some(Sample { sender, class, packet, protocol, address, is_plain: false })
    })
}

/// `witness`, with each field as in `wanted` where that keeps it in `set`.
fn nearest(wanted: &Packet, witness: &Packet, set: PacketSet, cx: &Context<'_>) -> Packet {
    let headers = Field::ALL.iter().filter(|field| !field.is_deep());
    headers.fold(witness.clone(), |packet, &field| {
        let nearer = packet.clone().with(field, wanted.get(field).unwrap_or(0));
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
            Destination::Host(host) if *address == usual_address(addressee, cx) => name(host),
            _ => Field::IpDst.show(*address),
        };
        let (mut from, mut rest) = (name(*sender), String::new());
        for field in network.fields() {
            let value = packet.get(field).filter(|&value| Some(value) != usual.get(field));
            match (field, value) {
                (_, None) => {}
                (Field::SrcPort, Some(port)) if *protocol != "icmp" => from += &format!(":{port}"),
                (Field::DstPort, Some(port)) if *protocol != "icmp" => to += &format!(":{port}"),
                (Field::DnsQname, _) => rest += &format!(" {field}={EXAMPLE_NAME}"),
                (_, Some(value)) => {
                    rest += &format!(" {}={}", network.field_name(field), field.show(value));
                }
            }
        }
        Some(format!("{protocol} {from} -> {to}{rest}"))
    }
}
