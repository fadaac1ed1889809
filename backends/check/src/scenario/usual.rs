//! The packet of each protocol that a host would ordinarily send.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use coder_nta::{Context, Destination, Field, Ipv6Prefix, Network, NodeId, Packet};
use itertools::Itertools;

use super::mistake::{Mistake, Read};

const IPV4_PROTOCOLS: [&str; 6] = ["tcp", "udp", "icmp", "arp", "arp-reply", "eth"];
const IPV6_PROTOCOLS: [&str; 5] = ["tcp6", "udp6", "icmp6", "nd", "nd-reply"];
const BROADCAST_MAC: u64 = 0xffff_ffff_ffff;
/// The Ethernet destination for an address that nobody owns.
const NOBODYS_MAC: u64 = 0x02ff_ffff_fffe;
/// That of an IPv6 group ends with the group's last 32 bits.
const GROUP_MAC: u64 = 0x3333 << 32;
/// The group that is asked for an address ends with that address's last 24 bits.
const SOLICITED_NODES: u128 = 0xff02 << 112 | 0x1_ff00_0000;
/// An EtherType kept for experiments.
const LOCAL_ETH_TYPE: u64 = 0x88b5;
const FIRST_FREE_PORT: u64 = 49_152;
const TCP_ACK: u64 = 0x10;
const ECHO_REQUEST: u64 = 8;
const ECHO_REQUEST_V6: u64 = 128;

pub(super) fn is_ipv6(protocol: &str) -> Read<bool> {
    let mut all = IPV4_PROTOCOLS.iter().chain(&IPV6_PROTOCOLS);
    if all.clone().contains(&protocol) {
        return Ok(IPV6_PROTOCOLS.contains(&protocol));
    }
    Err(Mistake::Syntax(format!("expected one of `{}`, not `{protocol}`", all.join("`, `"))))
}

/// The address that a host makes from its Ethernet address.
fn link_local(mac: u64) -> u128 {
    let identifier = (mac >> 24 << 40 | 0xfffe << 24 | mac & 0xff_ffff) ^ 1 << 57;
    Ipv6Prefix::LINK_LOCAL.address | u128::from(identifier)
}

/// A host that owns no IPv6 address still has its link-local one.
pub(crate) fn address_of(host: NodeId, is_ipv6: bool, network: &Network) -> IpAddr {
    if !is_ipv6 {
        return IpAddr::V4(network.address(host).into());
    }
    IpAddr::V6(network.ipv6_address(host).unwrap_or(link_local(network[host].mac)).into())
}

pub(crate) fn everyone(is_ipv6: bool) -> IpAddr {
    if is_ipv6 { Ipv6Addr::from(0xff02 << 112 | 1).into() } else { Ipv4Addr::BROADCAST.into() }
}

fn with_address(packet: Packet, field: Field, address: IpAddr) -> Packet {
    match address {
        IpAddr::V4(own) => packet.with(field, own.to_bits().into()),
        IpAddr::V6(own) => packet.with_ipv6(field, own.to_bits()),
    }
}

fn mac_of(address: IpAddr, cx: &Context<'_>) -> u64 {
    let network = cx.network;
    let eth_type = match address {
        IpAddr::V4(_) => Field::IPV4,
        IpAddr::V6(own) if own.is_multicast() => return GROUP_MAC | own.to_bits() as u32 as u64,
        IpAddr::V6(own) if own.is_unicast_link_local() || !network.has_ipv6() => {
            let mut macs = network.hosts().map(|host| network[host].mac);
            return macs.find(|&mac| link_local(mac) == own.to_bits()).unwrap_or(NOBODYS_MAC);
        }
        IpAddr::V6(_) => Field::IPV6,
    };
    let probe =
        with_address(Packet::default().with(Field::EthType, eth_type), Field::IpDst, address);
    match Destination::from_value(cx.space.lookup(cx.destinations(), &probe)) {
        Destination::Host(owner) => network[owner].mac,
        Destination::Everyone => BROADCAST_MAC,
        Destination::Nobody => NOBODYS_MAC,
    }
}

/// The packet that `sender` would send to `address`, which is of the protocol's IP version.
pub(crate) fn usual(
    protocol: &str,
    sender: NodeId,
    address: IpAddr,
    ports: [Option<u64>; 2],
    cx: &Context<'_>,
) -> Read<Packet> {
    let network = cx.network;
    let own = address_of(sender, address.is_ipv6(), network);
    let to = match address {
        IpAddr::V6(target) if protocol == "nd" => {
            IpAddr::V6((SOLICITED_NODES | target.to_bits() & 0xff_ffff).into())
        }
        _ => address,
    };
    let frame = Packet::default()
        .with(Field::Ingress, network[sender].number)
        .with(Field::EthSrc, network[sender].mac)
        .with(Field::EthDst, mac_of(to, cx))
        .with(Field::EthType, if to.is_ipv6() { Field::IPV6 } else { Field::IPV4 });
    let between = |[source, destination]: [Field; 2]| {
        with_address(with_address(frame.clone(), source, own), destination, to)
    };
    let ip = |number| between([Field::IpSrc, Field::IpDst]).with(Field::IpProto, number);
    let transport = |number| {
        let [source, destination] = ports.map(|port| port.unwrap_or(FIRST_FREE_PORT));
        ip(number).with(Field::SrcPort, source).with(Field::DstPort, destination)
    };
    let icmpv6 = |kind| ip(Field::ICMPV6).with(Field::IcmpType, kind);
    let arp = |op| {
        between([Field::ArpSender, Field::ArpTarget])
            .with(Field::EthType, Field::ARP)
            .with(Field::ArpOp, op)
    };
    let packet = match protocol {
        "tcp" | "tcp6" => transport(Field::TCP).with(Field::TcpFlags, TCP_ACK),
        "udp" | "udp6" => transport(Field::UDP),
        _ if ports != [None; 2] => {
            return Err(Mistake::BadWord("only TCP and UDP have ports".to_owned()));
        }
        // The first release had no types.
        "icmp" if cx.is_first_edition() => ip(Field::ICMP),
        "icmp" => ip(Field::ICMP).with(Field::IcmpType, ECHO_REQUEST),
        "icmp6" => icmpv6(ECHO_REQUEST_V6),
        "nd" => with_address(icmpv6(Field::SOLICITATION), Field::Target, address),
        "nd-reply" => with_address(icmpv6(Field::ADVERTISEMENT), Field::Target, own),
        "arp" => arp(1).with(Field::EthDst, BROADCAST_MAC),
        "arp-reply" => arp(2),
        _ => frame.clone().with(Field::EthType, LOCAL_ETH_TYPE),
    };
    Ok(if to.is_ipv6() && !network.has_ipv6() { frame } else { packet })
}
