//! What the network decides for every program: who may send a packet, and whom it is for.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::destinations::{self, Owned};
use crate::edge::{self, Edge};
use crate::{
    Cancellation, Choices, Destination, Diagnostic, EdgeRules, Field, Ipv6Prefix, Network, NodeId,
    Packet, PacketMap, PacketSet, Progress, SourceCheck, Space,
};

/// What every pass of one compilation shares.
#[derive(Clone, Debug)]
pub struct Context<'a> {
    /// The network being programmed.
    pub network: &'a Network,
    /// The owner of every packet set.
    pub space: Space,
    /// The warnings so far.
    pub warnings: Vec<Diagnostic>,
    /// The decisions that the programs leave to the compiler.
    pub choices: Choices,
    /// The [chains](crate::Program::chains) of all the programs so far.
    #[deprecated = "use `Program::chains` and `ProgramBuilder::chain`"]
    pub functions: BTreeMap<NodeId, BTreeSet<Vec<String>>>,
    /// Multiplies every limit on the nesting, the steps and the growth of programs. It starts at 1.
    pub headroom: usize,
    /// Who is told of each phase.
    pub progress: Progress,
    /// What can stop the compilation.
    pub cancellation: Cancellation,
    /// The second for which programs that change with time are lowered. With `None`, each is
    /// lowered for the time of its own clock.
    pub time: Option<u64>,
    /// The [periods](crate::Program::periods) of all the programs so far.
    #[deprecated = "use `Program::periods` and `ProgramBuilder::period`"]
    pub periods: Vec<(u64, Option<u64>)>,
    /// What [`Self::ask_of`] has been told since the last program was finished.
    pub(crate) asked: Vec<(NodeId, Vec<String>)>,
    edge: Edge,
    owned: Owned,
    resolution: PacketSet,
    destinations: PacketMap,
    admitted: PacketSet,
    visible: PacketSet,
}

impl<'a> Context<'a> {
    /// A fresh context for `network`.
    pub fn new(network: &'a Network, source_check: SourceCheck) -> Self {
        Self::of_edition(network, source_check, false)
    }

    /// A context with the edge ports of the first release, by which its output folders are judged.
    #[doc(hidden)]
    pub fn of_first_edition(network: &'a Network, source_check: SourceCheck) -> Self {
        Self::of_edition(network, source_check, true)
    }

    fn of_edition(network: &'a Network, source_check: SourceCheck, is_first: bool) -> Self {
        let mut space = Space::of(network);
        let (owned, destinations) = destinations::of(network, &mut space);
        let edge = Edge::new((source_check, EdgeRules::default(), is_first), network, &mut space);
        let resolution = [Field::ArpOp, Field::Target].map(|field| space.having(field));
        let resolution = if is_first { PacketSet::EMPTY } else { space.union(resolution) };
        let (warnings, admitted) = (Vec::new(), PacketSet::EMPTY);
        let (choices, visible) = (Choices::default(), admitted);
        #[expect(deprecated)]
        let mut cx = Self {
            network,
            space,
            warnings,
            choices,
            functions: BTreeMap::new(),
            headroom: 1,
            progress: Progress::default(),
            cancellation: Cancellation::default(),
            time: None,
            periods: Vec::new(),
            asked: Vec::new(),
            edge,
            owned,
            resolution,
            destinations,
            admitted,
            visible,
        };
        cx.admitted = cx.admission(&cx.edge.clone());
        cx.visible = cx.admitted;
        cx
    }

    /// Tells [`Self::progress`] that a phase begins.
    ///
    /// # Errors
    /// The compilation has been cancelled.
    pub fn begin(&self, phase: &'static str) -> Result<(), Diagnostic> {
        self.progress.begin(phase);
        self.cancellation.check()
    }

    /// [`ProgramBuilder::chain`](crate::ProgramBuilder::chain) for the next program that is finished, where
    /// its builder is not at hand.
    pub fn ask_of(&mut self, middlebox: NodeId, functions: Vec<String>) {
        self.asked.push((middlebox, functions));
    }

    /// Which sources the edge ports admit.
    pub fn source_check(&self) -> SourceCheck {
        self.edge.source_check
    }

    /// What else they drop.
    pub fn edge_rules(&self) -> EdgeRules {
        self.edge.rules
    }

    /// Has them drop that instead. Programs may still see those packets, so call it after composing.
    pub fn set_edge_rules(&mut self, rules: EdgeRules) {
        let settings = (self.edge.source_check, rules, self.edge.is_first_edition);
        self.edge = Edge::new(settings, self.network, &mut self.space);
        self.admitted = self.admission(&self.edge.clone());
    }

    /// Whether this context is [of the first edition](Self::of_first_edition).
    #[doc(hidden)]
    pub fn is_first_edition(&self) -> bool {
        self.edge.is_first_edition
    }

    /// What passes each check at the port of a host, that of sources first. The port admits what passes them
    /// all. For a switch, what passes at all its hosts' ports.
    #[doc(hidden)]
    pub fn edge_checks(&mut self, node: NodeId) -> [PacketSet; 3] {
        self.edge.checks(node, &self.owned, self.network, &mut self.space)
    }

    /// The ranges of IPv4 addresses for which `host` has the longest prefix, in order.
    pub fn owned(&self, host: NodeId) -> &[(u64, u64)] {
        &self.owned.ipv4[host.index()]
    }

    /// The same for IPv6.
    pub fn owned_ipv6(&self, host: NodeId) -> &[(u128, u128)] {
        &self.owned.ipv6[host.index()]
    }

    /// The packets in which `field` is an address of one of `hosts`. For an [address](Field::address) of the
    /// IP header, that is in either version.
    pub fn owned_by(&mut self, field: Field, hosts: impl IntoIterator<Item = NodeId>) -> PacketSet {
        let (hosts, Self { owned, space, .. }) = (hosts.into_iter().collect_vec(), self);
        let ipv4 =
            space.within(field, hosts.iter().flat_map(|host| &owned.ipv4[host.index()]).copied());
        let ipv6 = hosts.iter().flat_map(|host| &owned.ipv6[host.index()]).copied().collect_vec();
        if ipv6.is_empty() {
            return ipv4;
        }
        let ipv6 = space.within_ipv6(field, ipv6);
        space.or(ipv4, ipv6)
    }

    /// The [`Destination`] of every packet, but see [`Self::announcements`].
    ///
    /// IP goes to everyone if its address is multicast or 255.255.255.255, else to the owner of
    /// the address, else to everyone if it is an Ethernet broadcast of IPv4. An ARP request, and a
    /// neighbour solicitation to a group, go to the owner of the target, or to everyone if that is link-local.
    /// Everything else goes by Ethernet destination, and so does IPv6 to a link-local address.
    pub fn destinations(&self) -> PacketMap {
        self.destinations
    }

    /// ARP, and neighbour solicitations and advertisements.
    pub fn resolution(&self) -> PacketSet {
        self.resolution
    }

    /// The IP packets that are not [address resolution](Self::resolution), and whose destination does not
    /// depend on their Ethernet address if a host owns it.
    pub fn ip_traffic(&mut self) -> PacketSet {
        let link_local =
            self.space.within_ipv6(Field::Destination, [Ipv6Prefix::LINK_LOCAL.range()]);
        let (ip, others) =
            (self.space.having(Field::Destination), self.space.or(link_local, self.resolution));
        self.space.minus(ip, others)
    }

    /// For each host, the [address resolution](Self::resolution) whose destination it is. Where that host sends
    /// it, and it would go back there, it goes to everyone instead.
    pub fn announcements(&mut self) -> BTreeMap<NodeId, PacketSet> {
        let addressees =
            self.space.choose(self.resolution, self.destinations, Destination::Nobody.leaf());
        let parts = self.space.partition(addressees).into_iter();
        let of_hosts = parts.filter_map(|(to, packets)| match Destination::from_value(to) {
            Destination::Host(host) => Some((host, packets)),
            _ => None,
        });
        of_hosts.collect()
    }

    /// Where a packet goes that entered as `entering`, and has no exit chosen once it is `rewritten`.
    pub fn destination(&self, entering: &Packet, rewritten: &Packet) -> Destination {
        let [before, after] = [entering, rewritten]
            .map(|packet| Destination::from_value(self.space.lookup(self.destinations, packet)));
        let sender =
            entering.get(Field::Ingress).and_then(|number| self.network.host_numbered(number));
        let returns =
            sender.is_some_and(|sender| [before, after] == [Destination::Host(sender); 2]);
        if returns && self.space.contains(self.resolution, entering) {
            Destination::Everyone
        } else {
            after
        }
    }

    /// The packets for the port of a DHCP server, in either IP version.
    #[doc(hidden)]
    pub fn dhcp_requests(&mut self) -> PacketSet {
        edge::dhcp(&mut self.space, true)
    }

    /// The frames to 01:80:c2:00:00:00 to 0f.
    #[doc(hidden)]
    pub fn bridge_frames(&mut self) -> PacketSet {
        edge::bridge_frames(&mut self.space)
    }

    /// What a host may send from an address that nobody owns, to find its neighbours, routers, groups and
    /// DHCP servers.
    #[doc(hidden)]
    pub fn bootstrap(&self) -> PacketSet {
        self.edge.bootstrap
    }

    /// What every edge port refuses because it may not go to a link-local address.
    #[doc(hidden)]
    pub fn off_link(&self) -> PacketSet {
        self.edge.off_link
    }

    /// The values of fields that some frame has. A later fragment has no ports, flags or type but 0, and in
    /// IPv6 no protocol but 44.
    pub fn possible(&mut self) -> PacketSet {
        let space = &mut self.space;
        let transport =
            Field::ALL.iter().filter(|own| (Field::SrcPort..=Field::IcmpCode).contains(own));
        let mut shown = transport.map(|&field| space.within(field, [(1, u64::MAX)])).collect_vec();
        let (ipv6, hidden) = (space.ipv6(), space.equals(Field::IpProto, Field::FRAGMENT_HEADER));
        shown.push(space.minus(ipv6, hidden));
        let (shown, later) =
            (space.union(shown), space.equals(Field::Fragment, Field::LATER_FRAGMENT));
        let impossible =
            [space.and(shown, later), space.equals(Field::Fragment, Field::Fragment.largest())];
        let impossible = space.union(impossible);
        space.not(impossible)
    }

    /// Says that a program may see packets whose source an earlier one has rewritten. Call it
    /// before lowering the programs of a sequence.
    pub fn expect_rewritten_sources(&mut self) {
        let settings = (SourceCheck::Any, EdgeRules::default(), self.edge.is_first_edition);
        let lenient = Edge::new(settings, self.network, &mut self.space);
        self.visible = self.admission(&lenient);
    }

    /// The packets that a program may see. A fault that needs any other packet is none.
    pub fn visible(&self) -> PacketSet {
        self.visible
    }

    /// The packets that get past an edge port.
    pub fn admitted(&self) -> PacketSet {
        self.admitted
    }

    /// The packets sent by any of `hosts`.
    pub fn sent_by(&mut self, hosts: impl IntoIterator<Item = NodeId>) -> PacketSet {
        let numbers = hosts.into_iter().map(|host| self.network[host].number);
        self.space.within(Field::Ingress, numbers.map(|number| (number, number)))
    }

    /// `map` on the admitted packets of one host. It takes only the values that they give, or that packets give
    /// which have the host's sources and are refused for something else.
    pub fn from_host(&mut self, map: PacketMap, host: NodeId) -> PacketMap {
        let mut map = self.space.fix(map, Field::Ingress, self.network[host].number);
        if self.edge.rules.drops_fragments {
            map = self.space.fix(map, Field::Fragment, Field::WHOLE);
        }
        let ordinary = self.space.step(map, Field::EthType, Field::EthType.largest());
        let mut unsent = Field::TAG_TYPES.to_vec();
        unsent.extend(self.edge.rules.drops_ipv6.then_some(Field::IPV6));
        unsent.retain(|&own| self.space.step(map, Field::EthType, own) != ordinary);
        if !unsent.is_empty() {
            let unsent =
                self.space.within(Field::EthType, unsent.into_iter().map(|own| (own, own)));
            map = self.space.choose(unsent, ordinary, map);
        }
        if self.edge.source_check == SourceCheck::Any {
            return map;
        }
        let (ipv4, space) = (self.edge.ipv4_sources(host, &self.owned), &mut self.space);
        let mut own = space.assume(map, Field::IpSrc, &ipv4);
        if !self.edge.is_first_edition {
            own = space.assume(own, Field::ArpSender, &ipv4);
        }
        if self.network.has_ipv6() {
            let (ranges, ipv6) = (&self.owned.ipv6[host.index()], space.ipv6());
            own = match ranges.is_empty() {
                true => space.choose(ipv6, ordinary, own),
                false => space.assume_ipv6(own, Field::Source, ranges),
            };
        }
        if own == map {
            return map;
        }
        let bootstrap = self.edge.bootstrap_of(host, self.network, space);
        space.choose(bootstrap, map, own)
    }

    /// A visible packet of `set` in words: an admitted one between two hosts if it can be.
    pub fn example(&mut self, set: PacketSet) -> Option<String> {
        let admitted = self.space.and(set, self.admitted);
        let set = if admitted.is_empty() { self.space.and(set, self.visible) } else { admitted };
        let possible = self.possible();
        let plain = self.space.minus(possible, self.edge.bootstrap);
        let narrower = [plain, possible].map(|kind| self.space.and(set, kind));
        let set = narrower.into_iter().find(|own| !own.is_empty()).unwrap_or(set);
        let any = self.space.witness(set)?;
        let sender = any.get(Field::Ingress).and_then(|number| self.network.host_numbered(number));
        let from_sender = self.sent_by(sender);
        let to_another = self.space.filter(self.destinations, |value| {
            matches!(Destination::from_value(value), Destination::Host(host) if Some(host) != sender)
        });
        let ordinary = self.space.intersection([set, from_sender, to_another]);
        Some(self.space.witness(ordinary).unwrap_or(any).describe(self.network))
    }

    fn admission(&mut self, edge: &Edge) -> PacketSet {
        let by_host = self.network.hosts().map(|host| {
            let checks = edge.checks(host, &self.owned, self.network, &mut self.space);
            let (sent, passing) = (self.sent_by([host]), self.space.intersection(checks));
            self.space.and(sent, passing)
        });
        let by_host = by_host.collect_vec();
        self.space.union(by_host)
    }
}
