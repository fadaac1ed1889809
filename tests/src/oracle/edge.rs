//! Which packets an edge port admits, and whom they are for.
//!
//! This restates the rules of `docs/networks.md` with loops over hosts and prefixes. It must not use the
//! compiler's `Context` or its packet sets, since it is what they are judged by.

use std::net::Ipv6Addr;

use coder_nta::{Destination, EdgeRules, Field, Network, NodeId, Packet};

pub(super) const ETHERNET_BROADCAST: u64 = 0xffff_ffff_ffff;
const IP_BROADCAST: u64 = 0xffff_ffff;
const ARP_REQUEST: u64 = 1;
const TAG_TYPES: [u64; 5] = [0x8100, 0x88a8, 0x9100, 0x9200, 0x9300];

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

fn is_reserved(address: Ipv6Addr) -> bool {
    address.to_bits() >> 32 == 0
}

/// The same for IPv6.
fn ipv6_owner(address: Ipv6Addr, network: &Network) -> Option<NodeId> {
    let mut longest = None;
    for host in network.hosts() {
        for prefix in &network[host].ipv6 {
            if (prefix.address ^ address.to_bits()).leading_zeros() >= prefix.length.into() {
                longest = longest.max(Some((prefix.length, host)));
            }
        }
    }
    let is_special =
        address.is_multicast() || address.is_unicast_link_local() || is_reserved(address);
    longest.filter(|_| !is_special).map(|(_, host)| host)
}

fn ipv6(packet: &Packet, field: Field) -> Option<Ipv6Addr> {
    packet.ipv6(field).map(Ipv6Addr::from)
}

/// The UDP ports of a DHCP client and a server, in the packet's IP version, if it is UDP.
fn dhcp_ports(packet: &Packet) -> Option<[u64; 2]> {
    let ports = if packet.get(Field::IpSrc).is_some() { [68, 67] } else { [546, 547] };
    (packet.get(Field::IpProto) == Some(Field::UDP)).then_some(ports)
}

/// Whether `packet` is for the port of a DHCP server.
pub(super) fn is_dhcp_request(packet: &Packet) -> bool {
    dhcp_ports(packet).is_some_and(|[_, server]| packet.get(Field::DstPort) == Some(server))
}

/// Whether `packet` is for one of the addresses that bridges keep to themselves.
pub(super) fn is_for_a_bridge(packet: &Packet) -> bool {
    packet.get(Field::EthDst).unwrap() >> 4 == 0x0180_c200_0000 >> 4
}

/// A packet at the port of its sender.
struct Entering<'a> {
    packet: &'a Packet,
    sender: NodeId,
    /// Whether the switch there can read ports.
    sees_ports: bool,
    network: &'a Network,
}

impl Entering<'_> {
    fn has(&self, field: Field, value: u64) -> bool {
        self.packet.get(field) == Some(value)
    }

    fn has_ports(&self, [from, to]: [u64; 2]) -> bool {
        self.sees_ports && self.has(Field::SrcPort, from) && self.has(Field::DstPort, to)
    }

    /// Whether it goes from a DHCP client's port to a server's, and whether it goes the other way.
    fn is_dhcp(&self) -> [bool; 2] {
        dhcp_ports(self.packet).map_or([false; 2], |[client, server]| {
            [[client, server], [server, client]].map(|ports| self.has_ports(ports))
        })
    }

    /// Whether it is about groups, routers or neighbours. Redirects are not needed.
    fn is_discovery(&self) -> bool {
        self.has(Field::EthType, Field::IPV6)
            && matches!(self.packet.get(Field::IcmpType), Some(130..=136 | 143))
    }

    fn has_own_source(&self) -> bool {
        let (packet, [asks, answers]) = (self.packet, self.is_dhcp());
        if let Some((from, to)) = ipv6(packet, Field::Source).zip(ipv6(packet, Field::Destination))
        {
            return match from {
                _ if from.is_unspecified() => {
                    matches!(packet.get(Field::IcmpType), Some(131 | 133 | 135 | 143))
                }
                _ if from.is_unicast_link_local() => {
                    self.is_discovery()
                        || asks && to.is_multicast()
                        || answers && to.is_unicast_link_local()
                }
                _ => ipv6_owner(from, self.network) == Some(self.sender),
            };
        }
        match packet.get(Field::IpSrc).or(packet.get(Field::ArpSender)) {
            Some(0) => {
                self.has(Field::ArpOp, ARP_REQUEST) || asks && self.has(Field::IpDst, IP_BROADCAST)
            }
            Some(source) => owner(source, self.network) == Some(self.sender),
            None => true,
        }
    }

    fn claims_anothers_address(&self) -> bool {
        let claimed = ipv6(self.packet, Field::Target).filter(|_| self.has(Field::IcmpType, 136));
        claimed.is_some_and(|own| {
            !own.is_unicast_link_local() && ipv6_owner(own, self.network) != Some(self.sender)
        })
    }

    fn is_from_a_rogue_server(&self) -> bool {
        let serves = |host: NodeId| self.network[host].serves_dhcp;
        dhcp_ports(self.packet).is_some_and(|[client, _]| self.has(Field::DstPort, client))
            && self.network.hosts().any(serves)
            && !serves(self.sender)
    }

    fn is_always_refused(&self) -> bool {
        // The type is the one after the first tag.
        TAG_TYPES.iter().any(|&own| self.has(Field::EthType, own))
            || ipv6(self.packet, Field::Destination).is_some_and(|to| {
                let is_needed = self.is_discovery() || self.is_dhcp()[1];
                is_reserved(to)
                    || self.has(Field::IpProto, 0)
                    || to.is_unicast_link_local() && !is_needed
            })
    }

    fn breaks(&self, rules: EdgeRules) -> bool {
        let eth_type = self.packet.get(Field::EthType).unwrap();
        let shows_nothing = self.has_ports([0, 0])
            || !self.sees_ports && self.has(Field::IpProto, Field::TCP)
            || eth_type == Field::IPV6 && self.has(Field::IcmpType, 0);
        rules.drops_ipv6 && eth_type == Field::IPV6
            || rules.drops_fragments
                && self.packet.get(Field::Fragment).is_some_and(|own| own != Field::WHOLE)
            || rules.drops_short_fragments
                && self.has(Field::Fragment, Field::FIRST_FRAGMENT)
                && shows_nothing
            || rules.drops_other_frames
                && ![Field::IPV4, Field::IPV6, Field::ARP].contains(&eth_type)
            || if is_for_a_bridge(self.packet) {
                rules.drops_bridge_frames
            } else {
                rules.drops_llc && eth_type == Field::LLC
            }
    }
}

/// Whether `packet` gets past the port of its sender. The `rules` are as the compiler has settled them.
pub fn is_admitted(packet: &Packet, any_source: bool, rules: EdgeRules, network: &Network) -> bool {
    let sender = sender(packet, network);
    let lacks = |name| network[network.switch_of(sender).unwrap()].limits.lacks(name);
    let own =
        Entering { packet, sender, sees_ports: !lacks("l4.src") && !lacks("l4.dst"), network };
    let is_honest = own.has_own_source() && !own.claims_anothers_address();
    (any_source || is_honest)
        && !own.is_from_a_rogue_server()
        && !own.is_always_refused()
        && !own.breaks(rules)
}

/// Whom the addresses of `packet` name.
pub fn destination(packet: &Packet, network: &Network) -> Destination {
    let mac = packet.get(Field::EthDst).unwrap();
    let host = |found: Option<NodeId>| found.map_or(Destination::Nobody, Destination::Host);
    if let Some(address) = packet.get(Field::IpDst) {
        let (is_multicast, owner) = (address >> 28 == 0xe, owner(address, network));
        let is_broadcast = address == IP_BROADCAST || owner.is_none() && mac == ETHERNET_BROADCAST;
        return if is_multicast || is_broadcast { Destination::Everyone } else { host(owner) };
    }
    if let Some(address) =
        ipv6(packet, Field::Destination).filter(|own| !own.is_unicast_link_local())
    {
        let sought =
            ipv6(packet, Field::Target).filter(|_| packet.get(Field::IcmpType) == Some(135));
        return match sought.filter(|own| !own.is_unicast_link_local()) {
            _ if !address.is_multicast() => host(ipv6_owner(address, network)),
            Some(target) => host(ipv6_owner(target, network)),
            None => Destination::Everyone,
        };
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

/// Where a `copy` of the packet `entering` goes if no program chooses its exit. Address resolution that is for
/// its own sender is an announcement.
pub fn onward(entering: &Packet, copy: &Packet, network: &Network) -> Destination {
    let resolves = entering.get(Field::ArpOp).or(entering.get(Field::Target)).is_some();
    let returns = |packet| addressee(packet, network) == Some(sender(entering, network));
    if resolves && returns(entering) && returns(copy) {
        Destination::Everyone
    } else {
        destination(copy, network)
    }
}

/// The [`destination`], if it is one host.
pub fn addressee(packet: &Packet, network: &Network) -> Option<NodeId> {
    match destination(packet, network) {
        Destination::Host(host) => Some(host),
        _ => None,
    }
}
