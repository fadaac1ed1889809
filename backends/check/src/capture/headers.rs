//! The headers of a frame, as Open vSwitch 3.1 reads them in fragment mode `nx-match`.
//!
//! A reader returns `None` where a switch stops reading. The fields that it has not reached are 0.

use coder_nta::{Field, Network, Packet};
use etherparse::{Ethernet2HeaderSlice, TcpHeaderSlice, UdpHeaderSlice};

use super::dns::read_dns;
use super::number;
use crate::shown::present;

/// Anything less in an EtherType's place is the length of an 802.3 frame.
const LOWEST_ETH_TYPE: u64 = 0x600;
/// The LLC/SNAP header that an EtherType follows.
const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];
/// How an ARP packet about Ethernet and IPv4 addresses begins.
const ARP_FOR_IPV4: [u8; 6] = [0, 1, 8, 0, 6, 4];
/// Hop-by-hop options, routing, and destination options.
const OPTION_HEADERS: [u64; 3] = [0, 43, 60];
const AUTHENTICATION_HEADER: u64 = 51;

struct Reader<'n> {
    network: &'n Network,
    fields: Vec<(Field, u64)>,
}

/// The fields of an Ethernet frame, or `None` if it is too short to be one. The sender is not set.
pub fn decode_frame(frame: &[u8], network: &Network) -> Option<Packet> {
    let ethernet = Ethernet2HeaderSlice::from_slice(frame).ok()?;
    let fields = vec![
        (Field::EthSrc, number(&ethernet.source())),
        (Field::EthDst, number(&ethernet.destination())),
        (Field::Length, frame.len() as u64),
    ];
    let mut reader = Reader { network, fields };
    reader.link(&frame[12..]);
    let fields = reader.fields.into_iter();
    let all = fields.fold(Packet::default(), |packet, (field, value)| packet.with(field, value));
    Some(present(&all, network.fields()))
}

impl Reader<'_> {
    fn set<const N: usize>(&mut self, fields: [(Field, u64); N]) {
        self.fields.extend(fields);
    }

    fn set_ipv6(&mut self, field: Field, address: &[u8]) {
        self.fields.extend(field.words().into_iter().flatten().zip(address.chunks(4).map(number)));
    }

    /// `rest` follows the Ethernet addresses.
    fn link(&mut self, mut rest: &[u8]) -> Option<()> {
        let mut eth_type = number(rest.split_off(..2)?);
        if Field::TAG_TYPES.contains(&eth_type) && rest.len() >= 4 {
            let tag = number(rest.split_off(..2)?);
            self.set([
                (Field::VlanTagged, 1),
                (Field::VlanId, tag & 0xfff),
                (Field::VlanPcp, tag >> 13),
            ]);
            eth_type = number(rest.split_off(..2)?);
        }
        if eth_type < LOWEST_ETH_TYPE {
            let wrapped = rest.split_off(..8).and_then(|header| header.strip_prefix(&SNAP));
            eth_type =
                wrapped.map(number).filter(|&own| own >= LOWEST_ETH_TYPE).unwrap_or(Field::LLC);
        }
        self.set([(Field::EthType, eth_type)]);
        match eth_type {
            Field::ARP => self.arp(rest),
            Field::IPV4 => self.ipv4(rest),
            Field::IPV6 if self.network.has_ipv6() => self.ipv6(rest),
            _ => None,
        }
    }

    fn arp(&mut self, bytes: &[u8]) -> Option<()> {
        let header = bytes.get(..28).filter(|header| header.starts_with(&ARP_FOR_IPV4))?;
        self.set([
            (Field::ArpOp, if header[6] == 0 { header[7].into() } else { 0 }),
            (Field::ArpSender, number(&header[14..18])),
            (Field::ArpTarget, number(&header[24..28])),
        ]);
        Some(())
    }

    /// Neither the version nor the checksum is looked at.
    fn ipv4(&mut self, bytes: &[u8]) -> Option<()> {
        let header = bytes.get(..20)?;
        let start = Some(4 * usize::from(header[0] & 0xf)).filter(|&length| length >= 20)?;
        let payload = bytes.get(start..number(&header[2..4]) as usize)?;
        let fragment = match number(&header[6..8]) & 0x3fff {
            0 => Field::WHOLE,
            0x2000 => Field::FIRST_FRAGMENT,
            _ => Field::LATER_FRAGMENT,
        };
        self.set([
            (Field::IpSrc, number(&header[12..16])),
            (Field::IpDst, number(&header[16..20])),
            (Field::IpDscp, (header[1] >> 2).into()),
        ]);
        self.transport(header[9].into(), fragment, payload)
    }

    fn ipv6(&mut self, bytes: &[u8]) -> Option<()> {
        self.set_ipv6(Field::Destination, &[0; 16]);
        let (header, rest) = bytes.split_at_checked(40)?;
        let mut rest = rest.get(..number(&header[4..6]) as usize)?;
        self.set_ipv6(Field::Source, &header[8..24]);
        self.set_ipv6(Field::Destination, &header[24..]);
        let (mut protocol, mut fragment) = (u64::from(header[6]), Field::WHOLE);
        while fragment != Field::LATER_FRAGMENT {
            let start = rest.get(..8);
            let length = match protocol {
                _ if OPTION_HEADERS.contains(&protocol) => 8 * (usize::from(start?[1]) + 1),
                AUTHENTICATION_HEADER => 4 * (usize::from(start?[1]) + 2),
                Field::FRAGMENT_HEADER => {
                    fragment = match number(&start?[2..4]) {
                        0 => fragment,
                        1..8 => Field::FIRST_FRAGMENT,
                        _ => Field::LATER_FRAGMENT,
                    };
                    8
                }
                _ => break,
            };
            let next = rest.split_off(..length)?[0].into();
            protocol = if fragment == Field::LATER_FRAGMENT { protocol } else { next };
        }
        self.set([(Field::IpDscp, number(&header[..2]) >> 6 & 0x3f)]);
        self.transport(protocol, fragment, rest)
    }

    /// `bytes` end where IP says that they do, so padding is no part of them.
    fn transport(&mut self, protocol: u64, fragment: u64, bytes: &[u8]) -> Option<()> {
        self.set([(Field::IpProto, protocol), (Field::Fragment, fragment)]);
        let header = match protocol {
            _ if fragment == Field::LATER_FRAGMENT => return None,
            Field::TCP => TcpHeaderSlice::from_slice(bytes).ok()?.slice(),
            Field::UDP => UdpHeaderSlice::from_slice(bytes).ok()?.slice(),
            Field::ICMP | Field::ICMPV6 => return self.icmp(bytes),
            _ => return None,
        };
        self.set([(Field::SrcPort, number(&header[..2])), (Field::DstPort, number(&header[2..4]))]);
        self.fields
            .extend(header.get(12..14).map(|flags| (Field::TcpFlags, number(flags) & 0xfff)));
        let payload = bytes.get(header.len()..)?;
        self.fields.extend(self.network.payload_fields().filter_map(|(field, offset)| {
            let bytes = payload.get(offset as usize..)?.get(..field.bits().div_ceil(8) as usize)?;
            Some((field, number(bytes) >> (8 * bytes.len() as u32 - field.bits())))
        }));
        read_dns(payload, &mut self.fields)
    }

    fn icmp(&mut self, bytes: &[u8]) -> Option<()> {
        let (header, body) = bytes.split_at_checked(8)?;
        self.set([(Field::IcmpType, header[0].into()), (Field::IcmpCode, header[1].into())]);
        let (target, options) = body.split_at_checked(16).filter(|_| header[1] == 0)?;
        (!repeats_a_link_address(options)).then(|| self.set_ipv6(Field::Target, target))
    }
}

/// Whether the options of a neighbour message give the source's Ethernet address twice, or the target's.
fn repeats_a_link_address(mut options: &[u8]) -> bool {
    let mut is_given = [false; 2];
    while let Some(option) =
        options.get(1).and_then(|&units| options.split_off(..8 * usize::from(units)))
    {
        if option.is_empty() {
            break;
        }
        if let [kind @ (1 | 2), 1, ref address @ ..] = *option
            && std::mem::replace(&mut is_given[usize::from(kind - 1)], number(address) != 0)
        {
            return true;
        }
    }
    false
}
