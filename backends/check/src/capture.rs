//! Real frames, read as the switches read them.

use std::hash::Hasher;

use coder_nta::{Context, Diagnostic, Field, Network, NodeId, Packet};
use etherparse::{LaxLinkExtSlice, LaxNetSlice, LaxSlicedPacket, LinkSlice, TransportSlice};
use fnv::FnvHasher;
use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;

/// How many labels, pointers and records a P4 switch reads in a DNS message.
const DNS_PARTS: usize = 64;

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The number that stands for a DNS name, given as its labels.
pub(super) fn name_number<'a>(labels: impl Iterator<Item = &'a [u8]>) -> u64 {
    let bytes = labels.flat_map(|label| label.iter().map(u8::to_ascii_lowercase).chain([b'.']));
    let mut hasher = FnvHasher::with_key(0);
    bytes.for_each(|byte| hasher.write_u8(byte));
    hasher.finish() >> 8
}

/// The fields of an Ethernet frame, or `None` if it is too short to be one. The sender is not set.
pub fn decode_frame(frame: &[u8], network: &Network) -> Option<Packet> {
    let sliced = LaxSlicedPacket::from_ethernet(frame).ok()?;
    let Some(LinkSlice::Ethernet2(ethernet)) = &sliced.link else { return None };
    let mut fields = vec![
        (Field::EthSrc, number(&ethernet.source())),
        (Field::EthDst, number(&ethernet.destination())),
        (Field::EthType, ethernet.ether_type().0.into()),
    ];
    if let Some(LaxLinkExtSlice::Vlan(tag)) = sliced.link_exts.first() {
        fields.extend([
            (Field::VlanTagged, 1),
            (Field::VlanId, tag.vlan_identifier().value().into()),
            (Field::VlanPcp, tag.priority_code_point().value().into()),
            (Field::EthType, tag.ether_type().0.into()),
        ]);
    }
    match &sliced.net {
        Some(LaxNetSlice::Ipv4(ip)) => fields.extend([
            (Field::IpSrc, number(&ip.header().source())),
            (Field::IpDst, number(&ip.header().destination())),
            (Field::IpProto, ip.header().protocol().0.into()),
            (Field::IpDscp, ip.header().dcp().value().into()),
        ]),
        Some(LaxNetSlice::Arp(arp)) if arp.proto_addr_size() == 4 => fields.extend([
            (Field::ArpOp, u8::try_from(arp.operation().0).unwrap_or(0).into()),
            (Field::ArpSender, number(arp.sender_protocol_addr())),
            (Field::ArpTarget, number(arp.target_protocol_addr())),
        ]),
        _ => {}
    }
    match &sliced.transport {
        Some(TransportSlice::Tcp(tcp)) => fields.extend([
            (Field::SrcPort, tcp.source_port().into()),
            (Field::DstPort, tcp.destination_port().into()),
            (Field::TcpFlags, number(&tcp.header_slice()[12..14]) & 0xfff),
        ]),
        Some(TransportSlice::Udp(udp)) => {
            fields.extend([
                (Field::SrcPort, udp.source_port().into()),
                (Field::DstPort, udp.destination_port().into()),
            ]);
            read_dns(udp.payload(), &mut fields);
        }
        _ => {}
    }
    let payload = match &sliced.transport {
        Some(TransportSlice::Tcp(tcp)) => tcp.payload(),
        Some(TransportSlice::Udp(udp)) => udp.payload(),
        _ => &[],
    };
    fields.extend(network.payload_fields().filter_map(|(field, offset)| {
        let bytes = payload.get(offset as usize..)?.get(..field.bits().div_ceil(8) as usize)?;
        Some((field, number(bytes) >> (8 * bytes.len() as u32 - field.bits())))
    }));
    fields.push((Field::Length, frame.len() as u64));
    let all =
        fields.iter().fold(Packet::default(), |packet, &(field, value)| packet.with(field, value));
    let present = network.fields().filter_map(|field| Some((field, all.get(field)?)));
    Some(present.fold(Packet::default(), |packet, (field, value)| packet.with(field, value)))
}

/// Adds the DNS fields that `message` has, and stops where it is cut short or malformed.
fn read_dns(message: &[u8], fields: &mut Vec<(Field, u64)>) -> Option<()> {
    let (header, mut rest) = message.split_at_checked(12)?;
    let mut parts = 0;
    let mut take = |rest: &mut &'_ [u8], length: usize| {
        parts += 1;
        rest.split_off(..length).filter(|_| parts <= DNS_PARTS).map(<[u8]>::to_vec)
    };
    let mut labels = Vec::new();
    while let length @ 1..64 = *rest.first()? {
        labels.push(take(&mut rest, 1 + usize::from(length))?);
    }
    take(&mut rest, 5).filter(|end| end[0] == 0 && number(&header[4..6]) == 1)?;
    fields.push((Field::DnsQname, name_number(labels.iter().map(|label| &label[1..]))));
    for _ in 0..number(&header[6..8]) * u64::from(header[2] >> 7) {
        while let length @ 1..64 = *rest.first()? {
            take(&mut rest, 1 + usize::from(length))?;
        }
        let end = match rest.first()? {
            0 => 1,
            0xc0.. => 2,
            _ => return None,
        };
        take(&mut rest, end)?;
        let (kind, length) = (number(rest.get(..4)?), number(rest.get(8..10)?));
        let record = take(&mut rest, 10 + length as usize)?;
        if (kind, length) == (0x0001_0001, 4) {
            fields.extend([
                (Field::DnsTtl, number(&record[4..8])),
                (Field::DnsRdata, number(&record[10..])),
            ]);
            break;
        }
    }
    Some(())
}

/// The packets of a pcap file. Each enters at `from`, or else at the host that has its Ethernet
/// source or owns its IPv4 source.
///
/// # Errors
/// The file is not a pcap of Ethernet frames, or a frame's sender cannot be told.
pub fn read_capture(
    bytes: &[u8],
    from: Option<NodeId>,
    cx: &Context<'_>,
) -> Result<Vec<Packet>, Diagnostic> {
    let invalid = |why: String| Diagnostic::error("trace::capture", why);
    let unreadable = |error| {
        invalid(format!("cannot read the capture: {error}"))
            .help("it must be pcap, not pcapng; `editcap -F pcap` converts")
    };
    let mut reader = PcapReader::new(bytes).map_err(unreadable)?;
    if reader.header().datalink != DataLink::ETHERNET {
        return Err(invalid("the capture does not hold Ethernet frames".to_owned()));
    }
    let (network, mut packets) = (cx.network, Vec::new());
    while let Some(record) = reader.next_raw_packet() {
        let number = packets.len() + 1;
        let packet = decode_frame(&record.map_err(unreadable)?.data, network)
            .ok_or_else(|| invalid(format!("frame {number} is cut short")))?;
        let by_mac =
            || network.hosts().find(|&host| Some(network[host].mac) == packet.get(Field::EthSrc));
        let address = packet.get(Field::IpSrc).or(packet.get(Field::ArpSender));
        let by_ip = || {
            network.hosts().find(|&host| {
                cx.owned(host)
                    .iter()
                    .any(|range| address.is_some_and(|a| (range.0..=range.1).contains(&a)))
            })
        };
        let sender = from.or_else(by_mac).or_else(by_ip);
        let sender = sender.ok_or_else(|| {
            invalid(format!("no host has the source address of frame {number}"))
                .help("name the sender with `--from`")
        })?;
        packets.push(packet.with(Field::Ingress, network[sender].number));
    }
    Ok(packets)
}
