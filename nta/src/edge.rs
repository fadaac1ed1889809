//! What an edge port admits.

use crate::destinations::{ARP_REQUEST, Owned};
use crate::{Field, Ipv6Prefix, Network, NodeId, Operand, PacketSet, Space};

/// Tags that came before 802.1ad. Switches do not look behind them, and some hosts do.
const OTHER_TAG_TYPES: [u64; 3] = [0x9100, 0x9200, 0x9300];
/// Queries, reports and leaves of groups, and the solicitations and advertisements of routers and neighbours.
const DISCOVERY_TYPES: [(u64, u64); 2] = [(130, 136), (143, 143)];
/// Those that a host sends before it has any address.
const FIRST_TYPES: [u64; 4] = [131, 133, Field::SOLICITATION, 143];
/// The UDP ports of the client and the server.
const DHCP: [u64; 2] = [68, 67];
const DHCPV6: [u64; 2] = [546, 547];

/// Which addresses an edge port lets its host use as its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SourceCheck {
    /// Only those that it owns.
    #[default]
    Owned,
    /// All.
    Any,
}

/// What the edge ports of one build drop, besides what they always do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EdgeRules {
    /// Every IPv6 frame.
    pub drops_ipv6: bool,
    /// Every fragment.
    pub drops_fragments: bool,
    /// A first fragment that shows no ports, or no ICMPv6 type, because it is too short to hold them.
    pub drops_short_fragments: bool,
    /// What is neither IP nor ARP.
    pub drops_other_frames: bool,
    /// An 802.3 frame with no EtherType, which could wrap IP, unless it is for a bridge.
    pub drops_llc: bool,
    /// A frame for a bridge: to 01:80:c2:00:00:00 to 0f.
    pub drops_bridge_frames: bool,
}

/// The parts of the edge's checks that are the same at every port.
#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub source_check: SourceCheck,
    pub rules: EdgeRules,
    /// As in the first release: only IPv4 sources and second tags are checked, and nothing is announced.
    pub is_first_edition: bool,
    /// The packets with a source that any host may send, since it has no address yet.
    pub bootstrap: PacketSet,
    /// What passes each check at any port of a switch that reads TCP and UDP ports, and of one that does not.
    common: [Checks; 2],
    /// The answers of DHCP servers, if only some hosts may send them.
    answers: PacketSet,
    /// What may not go to the link-local address that it has.
    pub off_link: PacketSet,
}

/// What passes the check of sources, that of kinds of frame, and that of what a host says of itself. A port
/// admits what passes all three. Apart, their rules add up and do not multiply.
pub(crate) type Checks = [PacketSet; 3];

/// 1 for a switch that cannot read ports, and for its hosts.
fn sight(node: NodeId, network: &Network) -> usize {
    let limits = &network[network.switch_of(node).unwrap_or(node)].limits;
    [Field::SrcPort, Field::DstPort].iter().any(|port| limits.lacks(port.name())).into()
}

fn each(values: impl IntoIterator<Item = u64>) -> impl Iterator<Item = (u64, u64)> {
    values.into_iter().map(|value| (value, value))
}

fn udp(space: &mut Space, [from, to]: [u64; 2]) -> PacketSet {
    let tests = [(Field::IpProto, Field::UDP), (Field::SrcPort, from), (Field::DstPort, to)];
    let tests = tests.map(|(field, value)| space.equals(field, value));
    space.intersection(tests)
}

fn icmpv6(space: &mut Space, types: impl IntoIterator<Item = (u64, u64)>) -> PacketSet {
    let (ipv6, typed) = (space.ipv6(), space.within(Field::IcmpType, types));
    space.and(ipv6, typed)
}

fn within(space: &mut Space, field: Field, prefix: Ipv6Prefix) -> PacketSet {
    space.within_ipv6(field, [prefix.range()])
}

fn both(space: &mut Space, sets: impl Fn(&mut Space) -> [PacketSet; 2]) -> PacketSet {
    let [a, b] = sets(space);
    space.and(a, b)
}

/// The UDP packets to the port of a DHCP client, or of a server.
pub(crate) fn dhcp(space: &mut Space, to_server: bool) -> PacketSet {
    let versions = [(space.having(Field::IpDst), DHCP), (space.ipv6(), DHCPV6)];
    let each = versions.map(|(version, ports)| {
        both(space, |space| [version, space.equals(Field::DstPort, ports[usize::from(to_server)])])
    });
    both(space, |space| [space.union(each), space.equals(Field::IpProto, Field::UDP)])
}

/// The frames to the addresses that 802.1D keeps for bridges.
pub(crate) fn bridge_frames(space: &mut Space) -> PacketSet {
    space.within(Field::EthDst, [(0x0180_c200_0000, 0x0180_c200_000f)])
}

/// What may go to a link-local address.
fn on_link(space: &mut Space) -> PacketSet {
    let (discovery, lease) = (icmpv6(space, DISCOVERY_TYPES), udp(space, [DHCPV6[1], DHCPV6[0]]));
    space.or(discovery, lease)
}

fn bootstrap(space: &mut Space) -> PacketSet {
    let to_all =
        both(space, |s| [s.equals(Field::IpSrc, 0), s.equals(Field::IpDst, u32::MAX.into())]);
    let to_group =
        both(space, |s| [udp(s, DHCPV6), within(s, Field::Destination, Ipv6Prefix::MULTICAST)]);
    let to_client =
        both(space, |s| [on_link(s), within(s, Field::Destination, Ipv6Prefix::LINK_LOCAL)]);
    let discovery = icmpv6(space, DISCOVERY_TYPES);
    let needed = space.union([to_group, to_client, discovery]);
    let all = [
        both(space, |s| [to_all, udp(s, DHCP)]),
        both(space, |s| [s.equals(Field::ArpSender, 0), s.equals(Field::ArpOp, ARP_REQUEST)]),
        both(space, |s| [within(s, Field::Source, Ipv6Prefix::LINK_LOCAL), needed]),
        both(space, |s| {
            [within(s, Field::Source, Ipv6Prefix::single(0)), icmpv6(s, each(FIRST_TYPES))]
        }),
    ];
    space.union(all)
}

/// What no host may send.
fn refused(rules: EdgeRules, space: &mut Space) -> PacketSet {
    let ports = both(space, |s| [s.equals(Field::SrcPort, 0), s.equals(Field::DstPort, 0)]);
    let untyped = icmpv6(space, [(0, 0)]);
    let short =
        both(space, |s| [s.equals(Field::Fragment, Field::FIRST_FRAGMENT), s.or(ports, untyped)]);
    let known = space.within(Field::EthType, each([Field::IPV4, Field::ARP, Field::IPV6]));
    let (llc, for_bridges) = (space.equals(Field::EthType, Field::LLC), bridge_frames(space));
    let optional = [
        (rules.drops_ipv6, space.equals(Field::EthType, Field::IPV6)),
        (rules.drops_fragments, space.within(Field::Fragment, [(1, u64::MAX)])),
        (rules.drops_short_fragments, short),
        (rules.drops_other_frames, space.not(known)),
        (rules.drops_llc, space.minus(llc, for_bridges)),
        (rules.drops_bridge_frames, for_bridges),
    ];
    let always = [
        space.within(Field::EthType, each(Field::TAG_TYPES.into_iter().chain(OTHER_TAG_TYPES))),
        within(space, Field::Destination, Ipv6Prefix::RESERVED),
        // This is what switches read when the extension headers are cut short.
        both(space, |s| [s.ipv6(), s.equals(Field::IpProto, 0)]),
    ];
    space.union(optional.into_iter().filter(|own| own.0).map(|own| own.1).chain(always))
}

impl Edge {
    pub fn new(
        (source_check, rules, is_first_edition): (SourceCheck, EdgeRules, bool),
        network: &Network,
        space: &mut Space,
    ) -> Edge {
        space.unnoticed(|space| {
            let (none, is_checked) = (PacketSet::EMPTY, source_check == SourceCheck::Owned);
            let (mut unproven, mut answers, mut claims) = (space.having(Field::Source), none, none);
            let (mut bootstrap, mut refused) =
                (none, space.within(Field::EthType, each(Field::TAG_TYPES)));
            if !is_first_edition {
                (bootstrap, refused) = (self::bootstrap(space), self::refused(rules, space));
            }
            if !is_checked {
                unproven = none;
            } else if !is_first_edition {
                let arp = space.having(Field::ArpSender);
                unproven = space.or(unproven, arp);
                let (advertised, link_local) = (
                    icmpv6(space, each([Field::ADVERTISEMENT])),
                    within(space, Field::Target, Ipv6Prefix::LINK_LOCAL),
                );
                claims = space.minus(advertised, link_local);
            }
            if network.hosts().any(|host| network[host].serves_dhcp) {
                answers = dhcp(space, false);
            }
            let (link_local, on_link) =
                (within(space, Field::Destination, Ipv6Prefix::LINK_LOCAL), on_link(space));
            let (unproven, off_link) =
                (space.minus(unproven, bootstrap), space.minus(link_local, on_link));

            // A switch that cannot read ports lets no DHCP in, and takes every first fragment of TCP to be short.
            let mut blind = [unproven, refused, off_link].map(|set| {
                let ports =
                    [Field::SrcPort, Field::DstPort].map(|field| (field, Operand::Constant(1)));
                let any = space.before(set.indicator(), &ports.into());
                space.filter(any, |inside| inside == 1)
            });
            if rules.drops_short_fragments {
                let short = both(space, |s| {
                    [s.equals(Field::Fragment, Field::FIRST_FRAGMENT), s.having(Field::TcpFlags)]
                });
                blind[1] = space.or(blind[1], short);
            }
            let common =
                [[unproven, refused, off_link], blind].map(|[unproven, refused, off_link]| {
                    [unproven, refused, space.union([off_link, answers, claims])]
                        .map(|barred| space.not(barred))
                });
            Edge { source_check, rules, is_first_edition, bootstrap, common, answers, off_link }
        })
    }

    /// The part of [`Self::bootstrap`] that the port of `host` lets in.
    pub fn bootstrap_of(&self, host: NodeId, network: &Network, space: &mut Space) -> PacketSet {
        let [sources, ..] = self.common[sight(host, network)];
        space.and(self.bootstrap, sources)
    }

    /// The IPv4 addresses that `host` may send from. Owning 0.0.0.0/0 does not make 0.0.0.0 one of them.
    pub fn ipv4_sources(&self, host: NodeId, owned: &Owned) -> Vec<(u64, u64)> {
        let lowest = u64::from(!self.is_first_edition);
        let ranges =
            owned.ipv4[host.index()].iter().map(|&(first, last)| (first.max(lowest), last));
        ranges.filter(|range| range.0 <= range.1).collect()
    }

    /// What passes each check at the port of a host, or at every edge port of a switch.
    pub fn checks(
        &self,
        host: NodeId,
        owned: &Owned,
        network: &Network,
        space: &mut Space,
    ) -> Checks {
        let sight = sight(host, network);
        let (ipv4, ipv6) = (self.ipv4_sources(host, owned), &owned.ipv6[host.index()]);
        let mut honest = [Field::IpSrc, Field::ArpSender]
            .map(|field| space.within(field, ipv4.clone()))
            .to_vec();
        let mut special = if network[host].serves_dhcp { self.answers } else { PacketSet::EMPTY };
        if !ipv6.is_empty() {
            honest.push(space.within_ipv6(Field::Source, ipv6.iter().copied()));
            let claimed = space.within_ipv6(Field::Target, ipv6.iter().copied());
            special = space.or(special, claimed);
        }
        let own = [space.union(honest), PacketSet::EMPTY, space.minus(special, self.off_link)];
        [0, 1, 2].map(|check| space.or(self.common[sight][check], own[check]))
    }
}
