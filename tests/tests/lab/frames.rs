//! Frames that no ordinary socket sends.

use etherparse::{IpFragOffset, Ipv4Header, PacketBuilder};

use super::Site;

pub(super) const IPV4: [u8; 2] = [8, 0];
pub(super) const BROADCAST: [u8; 6] = [0xff; 6];
const H1: [u8; 4] = [10, 0, 0, 1];
const H2: [u8; 4] = [10, 0, 0, 2];

/// A datagram from h1 to h2.
pub(super) fn udp(port: u16, payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    PacketBuilder::ipv4(H1, H2, 64).udp(4000, port).write(&mut packet, payload).unwrap();
    packet
}

/// A segment from h1 to h2, with SYN or else ACK.
pub(super) fn tcp(port: u16, is_syn: bool, payload: &[u8]) -> Vec<u8> {
    let (mut packet, start) = (Vec::new(), PacketBuilder::ipv4(H1, H2, 64).tcp(4000, port, 1, 512));
    if is_syn { start.syn() } else { start.ack(1) }.write(&mut packet, payload).unwrap();
    packet
}

/// The two fragments of `packet`, of which the first has `size` bytes after the IP header.
pub(super) fn cut(packet: &[u8], size: u16, identification: u16) -> [Vec<u8>; 2] {
    let (whole, data) = Ipv4Header::from_slice(packet).unwrap();
    let (first, later) = data.split_at(size.into());
    [(first, 0), (later, size / 8)].map(|(data, offset)| {
        let mut header = Ipv4Header {
            identification,
            dont_fragment: false,
            more_fragments: offset == 0,
            fragment_offset: IpFragOffset::try_new(offset).unwrap(),
            ..whole.clone()
        };
        header.set_payload_len(data.len()).unwrap();
        header.header_checksum = header.calc_header_checksum();
        [&header.to_bytes()[..], data].concat()
    })
}

impl Site {
    /// Sends a frame with these parts after its addresses, and gives it.
    pub(super) fn emit(&self, host: &str, to: [u8; 6], parts: &[&[u8]]) -> Vec<u8> {
        let frame = [&to[..], &self.mac(host), &parts.concat()].concat();
        self.send_frame(host, &frame);
        frame
    }
}
