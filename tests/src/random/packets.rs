//! Random packets: ordinary traffic, and all else that a host may send.

use coder_nta::{Field, Network, NodeId, Packet};
use itertools::Itertools;

use super::{Dice, PORTS, VLANS};

const BROADCAST_MAC: u64 = 0xffff_ffff_ffff;
const LINK_LOCAL: u128 = 0xfe80 << 112;
const GROUPS: u128 = 0xff02 << 112;
/// An experiment, LLDP, IPv6 where it is not read, no type at all, and two old kinds of tag.
const OTHER_TYPES: [u64; 9] =
    [0x88b5, 0x88b5, 0x88cc, Field::IPV6, Field::IPV6, Field::LLC, Field::LLC, 0x9100, 0x9200];

fn with<const N: usize>(packet: Packet, fields: [(Field, u64); N]) -> Packet {
    fields.into_iter().fold(packet, |packet, (field, value)| packet.with(field, value))
}

impl Dice {
    /// A packet from one of the hosts. It is one that a frame can hold.
    pub fn packet(&mut self, network: &Network) -> Packet {
        let sender = self.pick(&network.hosts().collect_vec());
        let mut frame = with(
            Packet::default(),
            [
                (Field::Ingress, network[sender].number),
                (Field::EthSrc, network[sender].mac),
                (Field::EthDst, self.mac()),
                (Field::Length, self.pick(&[240, 300])),
            ],
        );
        if self.one_in(20) {
            frame = frame.with(Field::EthDst, 0x0180_c200_0000 + self.pick(&[0, 14, 15, 16]));
        }
        if self.one_in(4) {
            let (id, priority) = (self.pick(&VLANS), self.pick(&[0, 3]));
            frame = with(
                frame,
                [(Field::VlanTagged, 1), (Field::VlanId, id), (Field::VlanPcp, priority)],
            );
        }
        let is_ipv6 = network.has_ipv6() && !self.one_in(3);
        let ip = if is_ipv6 {
            self.ipv6(&frame, sender, network)
        } else {
            self.ipv4(&frame, sender, network)
        };
        match self.rng.u32(..20) {
            0 | 1 if !is_ipv6 => self.other(frame, network),
            2..4 if !is_ipv6 => self.arp(frame, &ip),
            0..4 => self.discovery(ip),
            4 | 5 => self.dhcp(ip),
            6..9 => self.fragment(ip),
            _ => {
                let packet = self.transport(ip);
                self.payload(packet, network)
            }
        }
    }

    fn other(&mut self, frame: Packet, network: &Network) -> Packet {
        match self.pick(&OTHER_TYPES) {
            Field::IPV6 if network.has_ipv6() => frame.with(Field::EthType, 0x88b5),
            0x88b5 if frame.get(Field::VlanId).is_some() && self.rng.bool() => {
                frame.with(Field::EthType, self.pick(&Field::TAG_TYPES))
            }
            eth_type => frame.with(Field::EthType, eth_type),
        }
    }

    fn ipv4(&mut self, frame: &Packet, sender: NodeId, network: &Network) -> Packet {
        let source = match self.rng.u32(..24) {
            0 => 0,
            1 | 2 => self.address(),
            _ => network.address(sender).into(),
        };
        let destination = if self.one_in(24) { u32::MAX.into() } else { self.address() };
        let fields =
            [(Field::EthType, Field::IPV4), (Field::IpSrc, source), (Field::IpDst, destination)];
        with(frame.clone(), fields).with(Field::IpDscp, self.pick(&[0, 1]))
    }

    fn ipv6(&mut self, frame: &Packet, sender: NodeId, network: &Network) -> Packet {
        let source = match self.rng.u32(..24) {
            0 => LINK_LOCAL + 1,
            1 | 2 => self.ipv6_address(),
            _ => network.ipv6_address(sender).unwrap_or(LINK_LOCAL + 1),
        };
        // The number of an IPv4 address must not be taken for that address.
        let destination = match self.rng.u32(..24) {
            0 => self.pick(&[LINK_LOCAL + 2, 0x0a00_0002]),
            _ => self.ipv6_address(),
        };
        let packet = with(
            frame.clone(),
            [(Field::EthType, Field::IPV6), (Field::IpDscp, self.pick(&[0, 1]))],
        );
        packet.with_ipv6(Field::Source, source).with_ipv6(Field::Destination, destination)
    }

    /// A request, a reply, a probe or an announcement, which may claim another's address.
    fn arp(&mut self, frame: Packet, ip: &Packet) -> Packet {
        let [source, target] = [Field::IpSrc, Field::IpDst].map(|field| ip.get(field).unwrap());
        let (source, target) =
            self.pick(&[(source, target), (source, target), (source, source), (0, target)]);
        let (op, mac) = (self.pick(&[1, 2]), frame.get(Field::EthDst).unwrap());
        let fields = [
            (Field::EthType, Field::ARP),
            (Field::ArpOp, op),
            (Field::ArpSender, source),
            (Field::ArpTarget, target),
        ];
        with(frame, fields).with(Field::EthDst, self.pick(&[mac, mac, BROADCAST_MAC]))
    }

    /// The same for neighbours, or a message about routers or groups.
    fn discovery(&mut self, ip: Packet) -> Packet {
        let [own, other] = [Field::Source, Field::Destination].map(|field| ip.ipv6(field).unwrap());
        let (asking, telling) = (Field::SOLICITATION, Field::ADVERTISEMENT);
        let kind = self
            .pick(&[asking, asking, asking, telling, telling, telling, 130, 133, 134, 137, 143]);
        let likely = if kind == asking { other } else { own };
        let target = self.pick(&[likely, likely, likely, own, other, LINK_LOCAL + 2]);
        let group = GROUPS + if kind == asking { 0x1_ff00_0000 | target & 0xff_ffff } else { 1 };
        let packet = with(ip, [(Field::IpProto, Field::ICMPV6), (Field::IcmpType, kind)])
            .with_ipv6(Field::Source, self.pick(&[own, own, own, LINK_LOCAL + 1, 0]))
            .with_ipv6(
                Field::Destination,
                self.pick(&[group, group, other, other, LINK_LOCAL + 2]),
            );
        if packet.get(Field::Target).is_some() {
            packet.with_ipv6(Field::Target, target)
        } else {
            packet
        }
    }

    /// A request or an answer, with the addresses of a host that has a lease or has none.
    fn dhcp(&mut self, ip: Packet) -> Packet {
        let (is_ipv6, is_request) = (ip.get(Field::IpSrc).is_none(), !self.one_in(3));
        let [client, server] = if is_ipv6 { [546, 547] } else { [68, 67] };
        let [from, to] = if is_request { [client, server] } else { [server, client] };
        let from = if self.one_in(6) { self.pick(&PORTS) } else { from };
        let packet =
            with(ip, [(Field::IpProto, Field::UDP), (Field::SrcPort, from), (Field::DstPort, to)]);
        match (self.one_in(3), is_ipv6) {
            (true, _) => packet,
            (_, true) => packet.with_ipv6(Field::Source, LINK_LOCAL + 1).with_ipv6(
                Field::Destination,
                if is_request { GROUPS + 0x1_0002 } else { LINK_LOCAL + 2 },
            ),
            _ if is_request => with(packet, [(Field::IpSrc, 0), (Field::IpDst, u32::MAX.into())]),
            _ => packet.with(Field::IpDst, u32::MAX.into()),
        }
    }

    /// A first fragment, one too short for its ports, a later one, or IPv6 whose headers are cut short.
    fn fragment(&mut self, ip: Packet) -> Packet {
        let (whole, is_ipv6) = (self.transport(ip.clone()), ip.get(Field::IpSrc).is_none());
        let bare = ip.clone().with(Field::IpProto, whole.get(Field::IpProto).unwrap());
        match self.rng.u32(..12) {
            0 if is_ipv6 => ip.with(Field::IpDscp, 0),
            0..2 => bare.with(Field::Fragment, Field::FIRST_FRAGMENT),
            2..6 => whole.with(Field::Fragment, Field::FIRST_FRAGMENT),
            _ if is_ipv6 => with(
                ip,
                [
                    (Field::Fragment, Field::LATER_FRAGMENT),
                    (Field::IpProto, Field::FRAGMENT_HEADER),
                ],
            ),
            _ => bare.with(Field::Fragment, Field::LATER_FRAGMENT),
        }
    }

    fn transport(&mut self, ip: Packet) -> Packet {
        let is_ipv6 = ip.get(Field::IpSrc).is_none();
        let [icmp, other] =
            if is_ipv6 { [Field::ICMPV6, Field::ICMP] } else { [Field::ICMP, Field::ICMPV6] };
        let usual = self.pick(&[icmp, Field::TCP, Field::TCP, Field::UDP, Field::UDP]);
        let protocol = if self.one_in(20) { self.pick(&[other, 47]) } else { usual };
        let packet = ip.with(Field::IpProto, protocol);
        let types = if is_ipv6 { [128, 128, 129, 1, 8] } else { [8, 8, 0, 3, 135] };
        let fields = [
            (Field::SrcPort, self.pick(&PORTS)),
            (Field::DstPort, self.pick(&PORTS)),
            (Field::TcpFlags, self.pick(&[2, 16])),
            (Field::IcmpType, self.pick(&types)),
            (Field::IcmpCode, self.pick(&[0, 0, 1])),
        ];
        let present = fields.into_iter().filter(|own| packet.get(own.0).is_some()).collect_vec();
        present.into_iter().fold(packet, |packet, (field, value)| packet.with(field, value))
    }

    fn payload(&mut self, mut packet: Packet, network: &Network) -> Packet {
        let port = packet.get(Field::SrcPort);
        if let Some(code) = network.field_named("code").filter(|_| port.is_some()) {
            packet = packet.with(code, self.pick(&[0, 9]));
        }
        if packet.get(Field::IpProto) != Some(Field::UDP) || port != Some(53) || self.one_in(3) {
            return packet;
        }
        let (address, lifetime) = (self.address(), self.pick(&[1, 80]));
        with(packet, [(Field::DnsRdata, address), (Field::DnsTtl, lifetime), (Field::DnsQname, 7)])
    }
}
