//! Real frames for packets, with right checksums.

use coder_nta::{Field, Network, Packet};
use etherparse::{IpHeaders, IpNumber, Ipv4Header, PacketBuilder, TcpHeader};

const PAYLOAD: &[u8] = b"\xffa payload that no switch may change, long enough to need no padding";

fn bytes<const N: usize>(packet: &Packet, field: Field) -> [u8; N] {
    packet.get(field).unwrap_or(0).to_be_bytes()[8 - N..].try_into().unwrap()
}

/// The frame of `packet`. Equal packets give equal bytes.
pub fn encode(packet: &Packet) -> Vec<u8> {
    around(packet, &dns(packet).unwrap_or(PAYLOAD.to_vec()))
}

/// Like [`encode`], with the fields that `network` declares written over the payload.
pub fn encode_on(packet: &Packet, network: &Network) -> Vec<u8> {
    let mut payload = dns(packet).unwrap_or(PAYLOAD.to_vec());
    for (field, offset) in network.payload_fields() {
        let Some(value) = packet.get(field) else { continue };
        for bit in 0..field.bits() as usize {
            let (byte, mask) = (&mut payload[offset as usize + bit / 8], 0x80 >> (bit % 8));
            *byte = if value >> (field.bits() as usize - 1 - bit) & 1 == 1 {
                *byte | mask
            } else {
                *byte & !mask
            };
        }
    }
    around(packet, &payload)
}

fn around(packet: &Packet, payload: &[u8]) -> Vec<u8> {
    let value = |field| packet.get(field).unwrap_or(0);
    let mut frame = [bytes::<6>(packet, Field::EthDst), bytes(packet, Field::EthSrc)].concat();
    if value(Field::VlanTagged) == 1 {
        frame.extend(
            (0x8100_0000 | value(Field::VlanPcp) << 13 | value(Field::VlanId)).to_be_bytes()[4..]
                .iter(),
        );
    }
    frame.extend(bytes::<2>(packet, Field::EthType));
    match value(Field::EthType) {
        Field::IPV4 => frame.extend(ipv4(packet, payload)),
        Field::ARP => {
            frame.extend([0, 1, 8, 0, 6, 4, 0, value(Field::ArpOp) as u8]);
            frame.extend(
                [
                    &[2; 6][..],
                    &bytes::<4>(packet, Field::ArpSender),
                    &[0; 6],
                    &bytes::<4>(packet, Field::ArpTarget),
                    &[0; 18],
                ]
                .concat(),
            );
        }
        _ => frame.extend(PAYLOAD),
    }
    frame.resize(frame.len().max(value(Field::Length) as usize), 0);
    frame
}

/// The IPv4 datagram of `packet`, around `payload`.
pub fn ipv4(packet: &Packet, payload: &[u8]) -> Vec<u8> {
    let value = |field| packet.get(field).unwrap_or(0);
    let protocol = IpNumber(value(Field::IpProto) as u8);
    let mut header =
        Ipv4Header::new(0, 64, protocol, bytes(packet, Field::IpSrc), bytes(packet, Field::IpDst))
            .unwrap();
    header.dscp = (value(Field::IpDscp) as u8).try_into().unwrap();
    let builder = PacketBuilder::ip(IpHeaders::Ipv4(header, Default::default()));
    let (source, destination) = (value(Field::SrcPort) as u16, value(Field::DstPort) as u16);
    let mut datagram = Vec::new();
    match protocol {
        IpNumber::TCP => {
            let mut tcp = TcpHeader::new(source, destination, 1, 4096);
            let flags = [
                &mut tcp.fin,
                &mut tcp.syn,
                &mut tcp.rst,
                &mut tcp.psh,
                &mut tcp.ack,
                &mut tcp.urg,
            ];
            flags
                .into_iter()
                .enumerate()
                .for_each(|(bit, flag)| *flag = value(Field::TcpFlags) >> bit & 1 == 1);
            builder.tcp_header(tcp).write(&mut datagram, payload)
        }
        IpNumber::UDP => builder.udp(source, destination).write(&mut datagram, payload),
        _ => builder.write(&mut datagram, protocol, payload),
    }
    .unwrap();
    datagram
}

/// A query, or a reply whose A record follows a CNAME, as a resolver would send it.
fn dns(packet: &Packet) -> Option<Vec<u8>> {
    let label = format!("{:016x}", packet.get(Field::DnsQname)?);
    let is_reply = packet.get(Field::DnsRdata).is_some();
    let mut message = vec![
        0x12,
        0x34,
        if is_reply { 0x81 } else { 0x01 },
        0,
        0,
        1,
        0,
        if is_reply { 2 } else { 0 },
        0,
        0,
        0,
        0,
    ];
    message.extend([&[16], label.as_bytes(), b"\x07example\0\0\x01\0\x01"].concat());
    if is_reply {
        message.extend(b"\xc0\x0c\0\x05\0\x01\0\0\0\x09\0\x06\x03cdn\xc0\x1d");
        message.extend(
            [
                &b"\x03cdn\xc0\x1d\0\x01\0\x01"[..],
                &bytes::<4>(packet, Field::DnsTtl),
                &[0, 4],
                &bytes::<4>(packet, Field::DnsRdata),
            ]
            .concat(),
        );
    }
    Some(message)
}
