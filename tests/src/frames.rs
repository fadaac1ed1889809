//! Real frames for packets, with right checksums.

use coder_nta::{Field, Network, Packet};
use etherparse::checksum::Sum16BitWords;
use fastrand::Rng;

const PAYLOAD: &[u8] = b"\xffa payload that no switch may change, long enough to need no padding";
const HOP_BY_HOP: u8 = 0;
const ROUTING: u8 = 43;
const FRAGMENT: u8 = 44;
const AUTHENTICATION: u8 = 51;
const DESTINATION_OPTIONS: u8 = 60;
/// How much of a datagram is left out of its first fragment, at least.
const REMAINDER: usize = 64;

/// What a frame may vary without changing its packet.
#[derive(Clone, Debug, Default)]
pub struct Form {
    /// Whether it is 802.3, with the EtherType in an LLC/SNAP header.
    pub is_snap: bool,
    /// The words of IPv4 options, and of TCP options.
    pub options: [u8; 2],
    /// The IPv6 extension headers. A fragment has a fragment header even if none is listed.
    pub extensions: Vec<u8>,
    /// The zeros after the payload, within the datagram.
    pub filler: usize,
    /// What follows the datagram, up to the packet's length.
    pub padding: u8,
}

impl Form {
    /// A form in which `packet` fits its length.
    pub fn random(packet: &Packet, network: &Network, rng: &mut Rng) -> Form {
        const CHAINS: [&[u8]; 8] = [
            &[],
            &[],
            &[HOP_BY_HOP],
            &[FRAGMENT],
            &[AUTHENTICATION],
            &[HOP_BY_HOP, ROUTING],
            &[FRAGMENT, DESTINATION_OPTIONS],
            &[HOP_BY_HOP, ROUTING, FRAGMENT, DESTINATION_OPTIONS],
        ];
        let is_tag = packet.get(Field::EthType).is_some_and(|own| Field::TAG_TYPES.contains(&own));
        let mut form = Form {
            is_snap: rng.u8(..4) == 0 && !is_tag,
            options: [(); 2].map(|()| rng.u8(..6).saturating_sub(3)),
            extensions: CHAINS[rng.usize(..CHAINS.len())].to_vec(),
            filler: 0,
            padding: 80,
        };
        let bare = encode_as(&packet.clone().with(Field::Length, 0), &form, network).len();
        let Some(room) = (packet.get(Field::Length).unwrap() as usize).checked_sub(bare) else {
            return Form::default();
        };
        if rng.bool() && packet.get(Field::Fragment) == Some(Field::WHOLE) {
            form.filler = room;
        }
        form
    }
}

fn bytes<const N: usize>(packet: &Packet, field: Field) -> [u8; N] {
    packet.get(field).unwrap_or(0).to_be_bytes()[8 - N..].try_into().unwrap()
}

fn short(number: usize) -> [u8; 2] {
    u16::try_from(number).unwrap().to_be_bytes()
}

fn checksum(bytes: &[u8]) -> [u8; 2] {
    Sum16BitWords::new().add_slice(bytes).ones_complement().to_ne_bytes()
}

/// The frame of `packet`. Equal packets give equal bytes.
pub fn encode(packet: &Packet) -> Vec<u8> {
    around(packet, &Form::default(), &dns(packet).unwrap_or(PAYLOAD.to_vec()))
}

/// Like [`encode`], in some form, and with the fields that `network` declares written over the payload.
pub fn encode_as(packet: &Packet, form: &Form, network: &Network) -> Vec<u8> {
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
    around(packet, form, &payload)
}

/// The frame of `packet`, around `payload`.
pub fn around(packet: &Packet, form: &Form, payload: &[u8]) -> Vec<u8> {
    let value = |field| packet.get(field).unwrap_or(0);
    let mut frame = [bytes::<6>(packet, Field::EthDst), bytes(packet, Field::EthSrc)].concat();
    if value(Field::VlanTagged) == 1 {
        frame.extend([0x81, 0]);
        frame.extend(short((value(Field::VlanPcp) << 13 | value(Field::VlanId)) as usize));
    }
    let body = match value(Field::EthType) {
        Field::IPV4 => ipv4(packet, form, payload),
        Field::IPV6 if packet.ipv6(Field::Source).is_some() => ipv6(packet, form, payload),
        // Nothing may depend on what is in a header that the network does not read.
        Field::IPV6 => {
            let inner = packet.clone().with_ipv6(Field::Source, 0xfe80 << 112 | 1);
            let inner = inner.with_ipv6(Field::Destination, 0xfe80 << 112 | 2);
            ipv6(&inner.with(Field::IpProto, Field::TCP).with(Field::DstPort, 80), form, payload)
        }
        Field::ARP => {
            let [sender, target] =
                [Field::ArpSender, Field::ArpTarget].map(|own| bytes::<4>(packet, own));
            let start = [0, 1, 8, 0, 6, 4, 0, value(Field::ArpOp) as u8];
            [&start[..], &[2; 6], &sender, &[0; 6], &target, &[0; 18]].concat()
        }
        Field::LLC => [b"\x42\x42\x03", PAYLOAD].concat(),
        _ => PAYLOAD.to_vec(),
    };
    let eth_type = bytes::<2>(packet, Field::EthType);
    frame.extend(match value(Field::EthType) {
        Field::LLC => short(body.len()).to_vec(),
        _ if form.is_snap => {
            [&short(body.len() + 8)[..], b"\xaa\xaa\x03\0\0\0", &eth_type].concat()
        }
        _ => eth_type.to_vec(),
    });
    frame.extend(body);
    frame.resize(frame.len().max(value(Field::Length) as usize), form.padding);
    frame
}

fn ipv4(packet: &Packet, form: &Form, payload: &[u8]) -> Vec<u8> {
    let addresses = [Field::IpSrc, Field::IpDst].map(|own| bytes::<4>(packet, own)).concat();
    let (data, words) = (segment(packet, form, &addresses, payload), 5 + form.options[0]);
    let [[dscp], [protocol]] = [Field::IpDscp, Field::IpProto].map(|own| bytes(packet, own));
    let place = [0, 0x2000, 0x0010][packet.get(Field::Fragment).unwrap() as usize];
    let length = short(4 * usize::from(words) + data.len());
    let start = [[0x40 | words, dscp << 2], length, [0; 2], short(place), [64, protocol], [0; 2]];
    let mut header = [start.concat(), addresses].concat();
    header.resize(4 * usize::from(words), 1);
    let sum = checksum(&header);
    header[10..12].copy_from_slice(&sum);
    [header, data].concat()
}

fn ipv6(packet: &Packet, form: &Form, payload: &[u8]) -> Vec<u8> {
    let addresses = [Field::Source, Field::Destination]
        .map(|own| packet.ipv6(own).unwrap().to_be_bytes())
        .concat();
    let (fragment, [mut next]) =
        (packet.get(Field::Fragment).unwrap(), bytes(packet, Field::IpProto));
    let (mut data, mut chain) =
        (segment(packet, form, &addresses, payload), form.extensions.clone());
    if fragment != Field::WHOLE && !chain.contains(&FRAGMENT) {
        chain.push(FRAGMENT);
    }
    match next {
        // Protocol 0 is what a chain shows whose last header is longer than the datagram.
        HOP_BY_HOP => data = vec![Field::TCP as u8, 9, 1, 4, 0, 0, 0, 0],
        FRAGMENT => next = Field::UDP as u8,
        _ => {}
    }
    for &kind in chain.iter().rev() {
        let place = short([0, 1, 0x80][fragment as usize]);
        let header = match kind {
            FRAGMENT => vec![next, 0, place[0], place[1], 0, 0, 0, 7],
            ROUTING => vec![next, 0, 253, 0, 0, 0, 0, 0],
            AUTHENTICATION => [&[next, 2][..], &[0; 14]].concat(),
            HOP_BY_HOP => vec![next, 0, 1, 4, 0, 0, 0, 0],
            _ => [&[next, 1, 1, 12][..], &[0; 12]].concat(),
        };
        (data, next) = ([header, data].concat(), kind);
    }
    let start = short(0x6000 | (packet.get(Field::IpDscp).unwrap() as usize) << 6);
    [[start, [0; 2], short(data.len()), [next, 255]].concat(), addresses, data].concat()
}

/// What follows the IP headers. A first fragment that shows no ports or type is too short to hold them.
fn segment(packet: &Packet, form: &Form, addresses: &[u8], payload: &[u8]) -> Vec<u8> {
    let (has, value) =
        (|field| packet.get(field).is_some(), |field| packet.get(field).unwrap_or(0));
    let is_first = value(Field::Fragment) == Field::FIRST_FRAGMENT;
    let shows_nothing =
        [Field::SrcPort, Field::DstPort, Field::TcpFlags, Field::IcmpType, Field::IcmpCode]
            .into_iter()
            .all(|field| value(field) == 0);
    let mut payload =
        [payload, &vec![0; form.filler + if is_first { REMAINDER } else { 0 }]].concat();
    let ports = [Field::SrcPort, Field::DstPort].map(|own| bytes::<2>(packet, own)).concat();
    let (header, sum_at) = match value(Field::IpProto) {
        _ if value(Field::Fragment) == Field::LATER_FRAGMENT => return payload,
        _ if is_first && shows_nothing => {
            return vec![0, 80, 0, 80, 0, 0, 0, 1][..if has(Field::TcpFlags) { 8 } else { 4 }]
                .to_vec();
        }
        Field::TCP => {
            let words = 5 + usize::from(form.options[1]);
            let flags = short(words << 12 | value(Field::TcpFlags) as usize);
            let mut header =
                [&ports[..], &[0, 0, 0, 1, 0, 0, 0, 0], &flags, &[16, 0, 0, 0, 0, 0]].concat();
            header.resize(4 * words, 1);
            (header, 16)
        }
        Field::UDP => ([&ports[..], &short(8 + payload.len()), &[0; 2]].concat(), 6),
        _ if has(Field::IcmpType) => {
            if let Some(target) = packet.ipv6(Field::Target) {
                let link_address = [
                    1 + u8::from(value(Field::IcmpType) == Field::ADVERTISEMENT),
                    1,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                ];
                payload.fill(0);
                payload.splice(..24, target.to_be_bytes().into_iter().chain(link_address));
            }
            (vec![value(Field::IcmpType) as u8, value(Field::IcmpCode) as u8, 0, 0, 0, 0, 0, 0], 2)
        }
        _ => return payload,
    };
    let mut whole = [header, payload].concat();
    let pseudo_header = match value(Field::IpProto) {
        Field::ICMP => Vec::new(),
        protocol => [addresses, &short(protocol as usize), &short(whole.len())].concat(),
    };
    let sum = checksum(&[&pseudo_header[..], &whole].concat());
    let is_none = sum == [0; 2] && value(Field::IpProto) == Field::UDP;
    whole[sum_at..][..2].copy_from_slice(&if is_none { [0xff; 2] } else { sum });
    if is_first {
        whole.truncate((whole.len() - REMAINDER).next_multiple_of(8));
    }
    whole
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
