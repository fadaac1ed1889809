//! What the network decides for every program: who may send a packet, and whom it is for.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::{
    Cancellation, Choices, Diagnostic, Edge, Field, Network, NodeId, PacketMap, PacketSet, Pattern,
    Progress, Space,
};

const BROADCAST_MAC: u64 = 0xffff_ffff_ffff;
const GROUP_BIT: u64 = 1 << 40;
const IP_MULTICAST: (u64, u64) = (0xe000_0000, 0xefff_ffff);
const IP_BROADCAST: (u64, u64) = (0xffff_ffff, 0xffff_ffff);
const ARP_REQUEST: u64 = 1;

/// Which IPv4 sources an edge port admits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SourceCheck {
    /// Only those that its host owns.
    #[default]
    Owned,
    /// All.
    Any,
}

/// Whom a packet's addresses name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Destination {
    /// No host owns the address.
    Nobody,
    /// Every host but the sender.
    Everyone,
    /// One host.
    Host(NodeId),
}

impl Destination {
    /// The destination for a value of [`Context::destinations`].
    pub fn from_value(value: u32) -> Destination {
        match value {
            0 => Destination::Nobody,
            1 => Destination::Everyone,
            host => Destination::Host(NodeId(host - 2)),
        }
    }

    /// The value that stands for this destination in [`Context::destinations`].
    pub fn value(self) -> u32 {
        match self {
            Destination::Nobody => 0,
            Destination::Everyone => 1,
            Destination::Host(host) => host.0 + 2,
        }
    }

    fn leaf(self) -> PacketMap {
        PacketMap::constant(self.value())
    }
}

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
    source_check: SourceCheck,
    owned: Vec<Vec<(u64, u64)>>,
    destinations: PacketMap,
    admitted: PacketSet,
    visible: PacketSet,
}

impl<'a> Context<'a> {
    /// A fresh context for `network`.
    pub fn new(network: &'a Network, source_check: SourceCheck) -> Self {
        let owners = address_owners(network);
        let mut owned = vec![Vec::new(); network.nodes().len()];
        let mut first = 0;
        for edge in &owners {
            if let Some(Destination::Host(host)) =
                edge.child.as_constant().map(Destination::from_value)
            {
                owned[host.index()].push((first, edge.last));
            }
            first = edge.last + 1;
        }
        let mut space = Space::default();
        let destinations = destinations(&mut space, network, owners);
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
            source_check,
            owned,
            destinations,
            admitted,
            visible,
        };
        cx.admitted = cx.admission(source_check);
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
        self.source_check
    }

    /// The ranges of IPv4 addresses for which `host` has the longest prefix, in order.
    pub fn owned(&self, host: NodeId) -> &[(u64, u64)] {
        &self.owned[host.index()]
    }

    /// The [`Destination`] of every packet.
    ///
    /// IPv4 goes to everyone if its address is multicast or 255.255.255.255, else to the owner of
    /// the address, else to everyone if it is an Ethernet broadcast. An ARP request goes to the
    /// owner of its target. Everything else goes by Ethernet destination.
    pub fn destinations(&self) -> PacketMap {
        self.destinations
    }

    /// Says that a program may see packets whose source an earlier one has rewritten. Call it
    /// before lowering the programs of a sequence.
    pub fn expect_rewritten_sources(&mut self) {
        self.visible = self.admission(SourceCheck::Any);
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

    /// `map` on the admitted packets of one host. It takes only the values that they give.
    pub fn from_host(&mut self, map: PacketMap, host: NodeId) -> PacketMap {
        let map = self.space.fix(map, Field::Ingress, self.network[host].number);
        let mut map = match self.source_check {
            SourceCheck::Any => map,
            SourceCheck::Owned => self.space.assume(map, Field::IpSrc, &self.owned[host.index()]),
        };
        let ordinary = self.space.step(map, Field::EthType, Field::EthType.largest());
        if Field::TAG_TYPES.iter().any(|&tag| self.space.step(map, Field::EthType, tag) != ordinary)
        {
            let double_tagged =
                self.space.within(Field::EthType, Field::TAG_TYPES.map(|tag| (tag, tag)));
            map = self.space.choose(double_tagged, ordinary, map);
        }
        map
    }

    /// A visible packet of `set` in words: an admitted one between two hosts if it can be.
    pub fn example(&mut self, set: PacketSet) -> Option<String> {
        let admitted = self.space.and(set, self.admitted);
        let set = if admitted.is_empty() { self.space.and(set, self.visible) } else { admitted };
        let any = self.space.witness(set)?;
        let sender = any.get(Field::Ingress).and_then(|number| self.network.host_numbered(number));
        let from_sender = self.sent_by(sender);
        let to_another = self.space.filter(self.destinations, |value| {
            matches!(Destination::from_value(value), Destination::Host(host) if Some(host) != sender)
        });
        let ordinary = self.space.intersection([set, from_sender, to_another]);
        Some(self.space.witness(ordinary).unwrap_or(any).describe(self.network))
    }

    fn admission(&mut self, source_check: SourceCheck) -> PacketSet {
        let ip = self.space.having(Field::IpSrc);
        let not_ip = self.space.not(ip);
        let by_host = self.network.hosts().map(|host| {
            let sent = self.sent_by([host]);
            if source_check == SourceCheck::Any {
                return sent;
            }
            let own = self.space.within(Field::IpSrc, self.owned[host.index()].iter().copied());
            let honest = self.space.or(own, not_ip);
            self.space.and(sent, honest)
        });
        let by_host = by_host.collect_vec();
        let honest = self.space.union(by_host);
        let double_tagged =
            self.space.within(Field::EthType, Field::TAG_TYPES.map(|tag| (tag, tag)));
        self.space.minus(honest, double_tagged)
    }
}

/// The IPv4 addresses, split into runs with one owner each.
fn address_owners(network: &Network) -> Vec<Edge> {
    let prefixes = network.hosts().flat_map(|h| network[h].addresses.iter().map(move |p| (p, h)));
    // The owner from each address on. Longer prefixes are painted over shorter ones.
    let mut starts = BTreeMap::from([(0, Destination::Nobody)]);
    for (prefix, host) in prefixes.sorted_by_key(|(prefix, _)| prefix.length) {
        let (first, last) = prefix.range();
        let beneath = starts.range(..=last + 1).next_back().map(|(_, &owner)| owner);
        starts.extend(beneath.map(|owner| (last + 1, owner)));
        starts.insert(first, Destination::Host(host));
    }
    starts.insert(1 << 32, Destination::Nobody);
    let runs = starts.into_iter().tuple_windows();
    runs.map(|((_, owner), (next, _))| Edge { last: next - 1, child: owner.leaf() }).collect()
}

fn destinations(space: &mut Space, network: &Network, owners: Vec<Edge>) -> PacketMap {
    let (nobody, everyone) = (Destination::Nobody.leaf(), Destination::Everyone.leaf());

    let by_host = network.hosts().map(|host| {
        let addressed = space.equals(Field::EthDst, network[host].mac);
        space.choose(addressed, Destination::Host(host).leaf(), nobody)
    });
    let by_host = by_host.collect_vec();
    let by_mac = space.fold(by_host, |space, a, b| space.zip(a, b, u32::max)).unwrap_or(nobody);
    let group = space.matching(Field::EthDst, Pattern { value: GROUP_BIT, mask: GROUP_BIT });
    let by_mac = space.choose(group.unwrap_or(PacketSet::EMPTY), everyone, by_mac);

    let by_target = space.select(Field::ArpTarget, owners.clone());
    let request = space.equals(Field::ArpOp, ARP_REQUEST);
    let not_ip = space.choose(request, by_target, by_mac);

    let broadcast = space.equals(Field::EthDst, BROADCAST_MAC);
    let unowned = space.choose(broadcast, everyone, nobody);
    let or_unowned =
        |edge: Edge| if edge.child == nobody { Edge { child: unowned, ..edge } } else { edge };
    let by_address = space.select(Field::IpDst, owners.into_iter().map(or_unowned).collect());
    let multicast = space.within(Field::IpDst, [IP_MULTICAST, IP_BROADCAST]);
    let by_address = space.choose(multicast, everyone, by_address);

    let ip = space.having(Field::IpDst);
    space.choose(ip, by_address, not_ip)
}
