//! Switches, hosts and middleboxes, and the links between them.

mod builder;
mod declarations;
mod labels;
mod limits;

use std::fmt;
use std::ops::Index;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

pub use builder::{LinkSpec, NetworkBuilder, NodeSpec};
pub use limits::Limits;

use crate::{Diagnostic, Field, Ipv6Prefix, Prefix, Rate, Span};

/// A node of a [`Network`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The node's place in side tables.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One direction of a link. Link `n` has the arcs `2n` and `2n + 1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ArcId(pub u32);

impl ArcId {
    /// The arc's place in side tables.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The other direction of the same link.
    #[must_use]
    pub fn reverse(self) -> ArcId {
        ArcId(self.0 ^ 1)
    }
}

/// What a node does with frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    /// Forwards them.
    Switch,
    /// Sends and receives them. As a waypoint it also returns them.
    Host,
    /// Returns them on the port they came in by.
    Middlebox,
}

impl NodeKind {
    /// The kind's name in topologies.
    pub fn name(self) -> &'static str {
        match self {
            NodeKind::Switch => "switch",
            NodeKind::Host => "host",
            NodeKind::Middlebox => "middlebox",
        }
    }
}

/// The kind of data plane in a switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Plane {
    /// OpenFlow 1.3: fixed header fields, no state.
    OpenFlow,
    /// OpenState.
    OpenState,
    /// P4_16 on the v1model architecture: deep fields and state.
    P4,
    /// NetASM.
    NetAsm,
}

impl Plane {
    /// Every plane.
    pub const ALL: &[Plane] = &[Plane::OpenFlow, Plane::OpenState, Plane::P4, Plane::NetAsm];

    /// The plane's name in topologies and manifests.
    pub fn name(self) -> &'static str {
        match self {
            Plane::OpenFlow => "openflow",
            Plane::OpenState => "openstate",
            Plane::P4 => "p4",
            Plane::NetAsm => "netasm",
        }
    }

    /// The plane with this [name](Self::name).
    pub fn named(name: &str) -> Option<Plane> {
        Self::ALL.iter().copied().find(|plane| plane.name() == name)
    }
}

impl fmt::Display for Plane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A switch, host or middlebox.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// The name that programs use.
    pub name: String,
    /// What else the topology calls it. Other nodes may have the same labels.
    pub labels: Vec<String>,
    /// What it does with frames.
    pub kind: NodeKind,
    /// A switch's datapath id, or a host's port on the one big switch. It is never 0 for them,
    /// and always 0 for a middlebox.
    pub number: u64,
    /// The plane that the topology marks a switch with.
    pub plane: Option<Plane>,
    /// What a switch cannot do, although its plane can.
    pub limits: Limits,
    /// The IPv4 addresses of a host or middlebox. Only hosts own theirs.
    pub addresses: Vec<Prefix>,
    /// Its IPv6 addresses.
    pub ipv6: Vec<Ipv6Prefix>,
    /// Whether it is a host that is marked as a DHCP server.
    pub serves_dhcp: bool,
    /// The Ethernet address of a host or middlebox.
    pub mac: u64,
    /// Where it is declared.
    pub span: Option<Span>,
}

/// One direction of a link.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Arc {
    /// The sending node.
    pub from: NodeId,
    /// The receiving node.
    pub to: NodeId,
    /// The port of the sending node.
    pub port: u32,
    /// `None` is unlimited.
    pub capacity: Option<Rate>,
    /// The routing weight. Links to hosts and middleboxes cost 0.
    pub cost: f64,
    /// Where it is declared.
    pub span: Option<Span>,
}

/// A guarantee for all IP traffic from one host to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Demand {
    /// The sender.
    pub from: NodeId,
    /// The owner of the destination address.
    pub to: NodeId,
    /// The bandwidth to reserve.
    pub rate: Rate,
    /// Where it is stated.
    pub span: Option<Span>,
}

/// A checked topology. Every link has both directions and at least one switch, none is a loop,
/// and a host or middlebox has at most one.
#[derive(Clone, Debug)]
pub struct Network {
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
    leaving: Vec<Vec<ArcId>>,
    parts: Vec<usize>,
    failed: Vec<NodeId>,
    dead_ports: Vec<(NodeId, u32)>,
    has_ipv6: bool,
    by_name: FxHashMap<String, NodeId>,
    by_label: FxHashMap<String, Vec<NodeId>>,
    by_number: FxHashMap<u64, NodeId>,
    declarations: declarations::Declarations,
}

impl Network {
    /// Every node.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    /// Every arc.
    pub fn arcs(&self) -> impl ExactSizeIterator<Item = ArcId> + Clone + use<> {
        (0..self.arcs.len() as u32).map(ArcId)
    }

    /// Every switch.
    pub fn switches(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.nodes().filter(|&node| self.is_switch(node))
    }

    /// Every host that is plugged in: the nodes that send and receive traffic.
    pub fn hosts(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.nodes().filter(|&n| self[n].kind == NodeKind::Host && self.uplink(n).is_some())
    }

    /// Whether `node` is a switch.
    pub fn is_switch(&self, node: NodeId) -> bool {
        self[node].kind == NodeKind::Switch
    }

    /// The host with this [number](Node::number).
    pub fn host_numbered(&self, number: u64) -> Option<NodeId> {
        self.by_number.get(&number).copied()
    }

    /// The arcs out of `node`.
    pub fn leaving(&self, node: NodeId) -> &[ArcId] {
        &self.leaving[node.index()]
    }

    /// The arc from a host or middlebox to its switch, if it is plugged in.
    pub fn uplink(&self, node: NodeId) -> Option<ArcId> {
        self.leaving(node).first().copied().filter(|_| !self.is_switch(node))
    }

    /// The switch that a host or middlebox is plugged into.
    pub fn switch_of(&self, node: NodeId) -> Option<NodeId> {
        self.uplink(node).map(|arc| self[arc].to)
    }

    /// An IPv4 address that a host or middlebox can use as its own: the first as written, or for a
    /// bare prefix, the first in it that no other host has a longer claim to.
    pub fn address(&self, node: NodeId) -> u32 {
        /// For the owner of 0.0.0.0/0: 203.0.113.1, from a range kept for documentation.
        const OUTSIDE: u128 = 0xcb00_7101;
        let ranges = |node: NodeId| {
            self[node].addresses.iter().map(|own| {
                let (first, last) = own.range();
                (own.address.into(), (first.into(), last.into()))
            })
        };
        self.usable_address(node, ranges, OUTSIDE).unwrap_or(0) as u32
    }

    /// The same for IPv6, if it has any such address.
    pub fn ipv6_address(&self, node: NodeId) -> Option<u128> {
        /// For the owner of ::/0: 2001:db8:ffff::1, likewise.
        const OUTSIDE: u128 = 0x2001_0db8_ffff << 80 | 1;
        let ranges = |node: NodeId| self[node].ipv6.iter().map(|own| (own.address, own.range()));
        self.usable_address(node, ranges, OUTSIDE)
    }

    /// `prefixes` gives each address of a node as written, with the range that it stands for.
    fn usable_address<I: Iterator<Item = (u128, (u128, u128))>>(
        &self,
        node: NodeId,
        prefixes: impl Fn(NodeId) -> I,
        outside: u128,
    ) -> Option<u128> {
        let (written, (first, last)) = prefixes(node).next()?;
        if last - first < 2 || first != written {
            return Some(written);
        }
        let others = || self.hosts().flat_map(&prefixes).map(|other| other.1);
        let longer = || others().filter(|other| other.1 - other.0 < last - first);
        let is_everything = first == 0 && [u32::MAX.into(), u128::MAX].contains(&last);
        let mut address = if is_everything { outside } else { first + 1 };
        while let Some((_, end)) = longer().find(|range| (range.0..=range.1).contains(&address)) {
            let Some(next) = end.checked_add(1) else { break };
            address = next;
        }
        Some(address.min(last))
    }

    /// Whether some host has an IPv6 address. Only then do programs and switches read IPv6 headers.
    pub fn has_ipv6(&self) -> bool {
        self.has_ipv6
    }

    /// The error for an IPv6 address at `span`, in a network that [has none](Self::has_ipv6).
    pub fn lack_of_ipv6(&self, span: Span) -> Diagnostic {
        Diagnostic::error(
            "network::no_ipv6",
            "no host has an IPv6 address, so switches do not read IPv6 headers",
        )
        .label(span, "this needs them to")
        .help("list the hosts' IPv6 addresses in their `ip`, as in `ip=\"10.0.0.1, 2001:db8::1\"`")
    }

    /// The field by which an operation reads `field` in every IP version that the network has.
    pub fn in_any_version(&self, field: Field) -> Field {
        field.address().filter(|_| self.has_ipv6).unwrap_or(field)
    }

    /// Takes out the `links` between these pairs of nodes, and those from `switches` to other switches. Nodes,
    /// addresses and ports stay as they are, and the arcs are numbered afresh. A host is never unplugged, since
    /// its addresses would then pass to another.
    pub fn fail(&mut self, links: &[[NodeId; 2]], switches: &[NodeId]) {
        let kind = |node: NodeId| self.nodes[node.index()].kind;
        let is_down = |ends: [NodeId; 2]| {
            ends.iter().all(|&end| kind(end) != NodeKind::Host)
                && (links.contains(&ends)
                    || switches.contains(&ends[0]) && kind(ends[1]) == NodeKind::Switch)
        };
        let down = self
            .arcs
            .extract_if(.., |arc| is_down([arc.from, arc.to]) || is_down([arc.to, arc.from]));
        self.dead_ports.extend(down.map(|arc| (arc.from, arc.port)));
        self.failed.extend(switches);
        self.index_arcs();
    }

    /// Whether `node` is a switch that has [failed](Self::fail), or is plugged into one.
    pub fn has_failed(&self, node: NodeId) -> bool {
        self.failed.contains(&self.switch_of(node).unwrap_or(node))
    }

    /// The ports of `node` whose links have failed.
    pub fn dead_ports(&self, node: NodeId) -> impl Iterator<Item = u32> {
        self.dead_ports.iter().filter(move |own| own.0 == node).map(|own| own.1)
    }

    fn index_arcs(&mut self) {
        self.leaving = vec![Vec::new(); self.nodes.len()];
        let mut parts = UnionFind::new(self.nodes.len());
        for (arc, id) in self.arcs.iter().zip((0..).map(ArcId)) {
            self.leaving[arc.from.index()].push(id);
            parts.union(arc.from.index(), arc.to.index());
        }
        self.parts = parts.into_labeling();
    }

    /// The same number for two nodes exactly when some route joins them.
    pub fn part(&self, node: NodeId) -> usize {
        self.parts[node.index()]
    }
}

impl Index<NodeId> for Network {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }
}

impl Index<ArcId> for Network {
    type Output = Arc;

    fn index(&self, arc: ArcId) -> &Arc {
        &self.arcs[arc.index()]
    }
}
