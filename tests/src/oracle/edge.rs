//! Which packets an edge port admits, and whom they are for.
//!
//! This restates the rules of `docs/networks.md` with loops over hosts and prefixes. It must not use the
//! compiler's `Context` or its packet sets, since it is what they are judged by.

use coder_nta::{Destination, Field, Network, NodeId, Packet};

const ETHERNET_BROADCAST: u64 = 0xffff_ffff_ffff;
const IP_BROADCAST: u64 = 0xffff_ffff;
const ARP_REQUEST: u64 = 1;
const VLAN_TYPES: [u64; 2] = [0x8100, 0x88a8];

/// The host that sent `packet`.
pub fn sender(packet: &Packet, network: &Network) -> NodeId {
    let port = packet.get(Field::Ingress);
    network.hosts().find(|&host| Some(network[host].number) == port).unwrap()
}

/// The host with the longest prefix that holds an IPv4 address.
fn owner(address: u64, network: &Network) -> Option<NodeId> {
    let mut longest = None;
    for host in network.hosts() {
        for prefix in &network[host].addresses {
            let free_bits = 32 - prefix.length;
            if u64::from(prefix.address) >> free_bits == address >> free_bits {
                longest = longest.max(Some((prefix.length, host)));
            }
        }
    }
    longest.map(|(_, host)| host)
}

/// Whether `packet` gets past the port of its sender.
pub fn is_admitted(packet: &Packet, any_source: bool, network: &Network) -> bool {
    // The type is the one after the first tag.
    let has_two_tags = packet.get(Field::EthType).is_some_and(|own| VLAN_TYPES.contains(&own));
    let is_spoofed = packet
        .get(Field::IpSrc)
        .is_some_and(|source| owner(source, network) != Some(sender(packet, network)));
    !has_two_tags && (any_source || !is_spoofed)
}

/// Where `packet` goes if no program chooses its exit.
pub fn destination(packet: &Packet, network: &Network) -> Destination {
    let mac = packet.get(Field::EthDst).unwrap();
    let host = |found: Option<NodeId>| found.map_or(Destination::Nobody, Destination::Host);
    if let Some(address) = packet.get(Field::IpDst) {
        let (is_multicast, owner) = (address >> 28 == 0xe, owner(address, network));
        let is_broadcast = address == IP_BROADCAST || owner.is_none() && mac == ETHERNET_BROADCAST;
        return if is_multicast || is_broadcast { Destination::Everyone } else { host(owner) };
    }
    if packet.get(Field::ArpOp) == Some(ARP_REQUEST) {
        return host(owner(packet.get(Field::ArpTarget).unwrap(), network));
    }
    let is_group = (mac >> 40) & 1 == 1;
    if is_group {
        Destination::Everyone
    } else {
        host(network.hosts().find(|&own| network[own].mac == mac))
    }
}

/// The [`destination`], if it is one host.
pub fn addressee(packet: &Packet, network: &Network) -> Option<NodeId> {
    match destination(packet, network) {
        Destination::Host(host) => Some(host),
        _ => None,
    }
}
