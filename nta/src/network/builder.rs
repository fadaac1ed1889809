//! Checks a topology and fills in what it leaves out.

use std::hash::Hash;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Arc, Limits, Network, Node, NodeId, NodeKind, Plane};
use crate::{Diagnostic, Diagnostics, Field, Ipv6Prefix, Prefix, Rate, Span};

const FIRST_ADDRESS: u64 = 10 << 24;
const FIRST_MAC: u64 = 2 << 40;

/// A node as a topology states it. The builder picks whatever is left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NodeSpec {
    /// The name that programs use.
    pub name: String,
    /// What else the topology calls it. Other nodes may have the same labels.
    pub labels: Vec<String>,
    /// What it does with frames.
    pub kind: NodeKind,
    /// A switch's datapath id. 0 counts as left out.
    pub dpid: Option<u64>,
    /// A switch's plane.
    pub plane: Option<Plane>,
    /// What a switch cannot do, although its plane can.
    pub limits: Limits,
    /// The IPv4 addresses of a host or middlebox. With none, host number `n` gets 10.0.0.0 + `n` if that is free.
    pub addresses: Vec<Prefix>,
    /// Its IPv6 addresses.
    pub ipv6: Vec<Ipv6Prefix>,
    /// Whether it is a host that is marked as a DHCP server.
    pub serves_dhcp: bool,
    /// The Ethernet address of a host or middlebox.
    pub mac: Option<u64>,
    /// Where it is declared.
    pub span: Option<Span>,
}

impl NodeSpec {
    /// A node with nothing but a name and a kind.
    pub fn new(name: impl Into<String>, kind: NodeKind) -> Self {
        let (name, addresses) = (name.into(), Vec::new());
        Self {
            name,
            labels: Vec::new(),
            kind,
            dpid: None,
            plane: None,
            limits: Limits::default(),
            addresses,
            ipv6: Vec::new(),
            serves_dhcp: false,
            mac: None,
            span: None,
        }
    }
}

/// A link as a topology states it. Entry `i` of each pair is for `ends[i]` or the direction that
/// leaves it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinkSpec {
    /// The nodes joined.
    pub ends: [NodeId; 2],
    /// Their ports. The builder picks the lowest free one from 1 for `None`.
    pub ports: [Option<u32>; 2],
    /// `None` is unlimited.
    pub capacities: [Option<Rate>; 2],
    /// Routing weights, from 0 to [`LinkSpec::MAX_COST`].
    pub costs: [f64; 2],
    /// Where it is declared.
    pub span: Option<Span>,
}

impl LinkSpec {
    /// The largest routing weight.
    pub const MAX_COST: f64 = 1e9;

    /// An unlimited link of cost 1.
    pub fn new(a: NodeId, b: NodeId) -> Self {
        Self { ends: [a, b], ports: [None; 2], capacities: [None; 2], costs: [1.0; 2], span: None }
    }
}

/// Collects nodes and links, and turns them into a [`Network`].
#[derive(Clone, Debug, Default)]
pub struct NetworkBuilder {
    nodes: Vec<NodeSpec>,
    links: Vec<LinkSpec>,
}

impl NetworkBuilder {
    /// Adds a node. It keeps this id in the finished network.
    pub fn add(&mut self, node: NodeSpec) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Adds a link. One from a node to itself is ignored: a route may always stay on a node.
    pub fn connect(&mut self, link: LinkSpec) {
        if link.ends[0] != link.ends[1] {
            self.links.push(link);
        }
    }

    /// Checks the topology, and gives one host to each switch if it has no hosts at all.
    ///
    /// # Errors
    /// There is no switch, a cost is out of range, or a name, address, datapath id or port is
    /// used twice.
    pub fn finish(mut self, warnings: &mut Vec<Diagnostic>) -> Result<Network, Diagnostics> {
        if self.nodes.iter().all(|node| node.kind != NodeKind::Host) {
            self.add_host_per_switch();
        }
        self.leave_out_unusable_links(warnings);
        let errors = self.errors();
        if !errors.is_empty() {
            return Err(errors);
        }
        let (nodes, arcs) = (self.complete_nodes(), self.complete_arcs());
        let ids = || nodes.iter().zip((0..).map(NodeId));
        let by_name = ids().map(|(node, id)| (node.name.clone(), id)).collect();
        let hosts = ids().filter(|(node, _)| node.kind == NodeKind::Host);
        let by_number = hosts.map(|(node, id)| (node.number, id)).collect();
        let (leaving, parts, failed, dead_ports, declarations) = Default::default();
        let by_label = super::labels::index(&nodes);
        let has_ipv6 =
            nodes.iter().any(|node| node.kind == NodeKind::Host && !node.ipv6.is_empty());
        let mut network = Network {
            has_ipv6,
            by_label,
            nodes,
            arcs,
            leaving,
            parts,
            failed,
            dead_ports,
            by_name,
            by_number,
            declarations,
        };
        network.index_arcs();
        Ok(network)
    }

    fn is_switch(&self, node: NodeId) -> bool {
        self.nodes[node.index()].kind == NodeKind::Switch
    }

    fn add_host_per_switch(&mut self) {
        let mut taken: FxHashSet<String> = self.nodes.iter().map(|n| n.name.clone()).collect();
        for switch in (0..self.nodes.len() as u32).map(NodeId) {
            if !self.is_switch(switch) {
                continue;
            }
            let switch_name = &self.nodes[switch.index()].name;
            let mut name = match switch_name.strip_prefix('s').map(str::parse::<u64>) {
                Some(Ok(number)) => format!("h{number}"),
                _ => format!("h_{switch_name}"),
            };
            while !taken.insert(name.clone()) {
                name.insert(0, 'h');
            }
            let mut host = NodeSpec::new(name, NodeKind::Host);
            let labels = self.nodes[switch.index()].labels.iter();
            host.labels = labels.map(|label| format!("h_{label}")).collect();
            let host = self.add(host);
            self.connect(LinkSpec::new(host, switch));
        }
    }

    fn leave_out_unusable_links(&mut self, warnings: &mut Vec<Diagnostic>) {
        let mut plugged = vec![false; self.nodes.len()];
        let mut links = std::mem::take(&mut self.links);
        links.retain(|link| {
            let problem =
                match link.ends.iter().filter(|&&end| !self.is_switch(end)).collect_vec()[..] {
                    [] => return true,
                    [end] if !std::mem::replace(&mut plugged[end.index()], true) => return true,
                    [end] => format!("`{}` already has a link", self.nodes[end.index()].name),
                    _ => "this link has no switch at either end".to_owned(),
                };
            let warning = Diagnostic::warning("topology::unused_link", problem)
                .label(link.span, "this link is not used")
                .help("a host or middlebox is plugged into one switch, by its first link");
            warnings.push(warning);
            false
        });
        self.links = links;
        for (node, plugged) in self.nodes.iter().zip(plugged) {
            if node.kind != NodeKind::Switch && !plugged {
                let message = format!("`{}` has no link to a switch", node.name);
                let warning = Diagnostic::warning("topology::unplugged", message);
                warnings.push(warning.label(node.span, "nothing can reach it"));
            }
        }
    }

    fn errors(&self) -> Diagnostics {
        let of_kind = |kind| self.nodes.iter().filter(move |node| node.kind == kind);
        let mut errors = Vec::new();
        if of_kind(NodeKind::Switch).next().is_none() {
            let error = Diagnostic::error("topology::empty", "the topology has no switch");
            errors.push(error.label(self.nodes.first().and_then(|n| n.span), "not a switch"));
        }
        let names = self.nodes.iter().map(|node| (&node.name, node.span));
        report_repeats(&mut errors, names, |name| format!("the name `{name}`"));
        let dpids = of_kind(NodeKind::Switch).filter_map(|node| Some((node.dpid?, node.span)));
        let dpids = dpids.filter(|&(dpid, _)| dpid != 0);
        report_repeats(&mut errors, dpids, |dpid| format!("the datapath id {dpid}"));
        let macs = of_kind(NodeKind::Host).filter_map(|node| Some((node.mac?, node.span)));
        report_repeats(&mut errors, macs, |mac| format!("the address {}", Field::EthSrc.show(mac)));
        let prefixes = of_kind(NodeKind::Host).flat_map(|node| {
            node.addresses.iter().map(|p| ((p.range().0 as u32, p.length), node.span))
        });
        report_repeats(&mut errors, prefixes, |(address, length)| {
            format!("the address {}", Prefix { address, length })
        });
        let ipv6 = || {
            of_kind(NodeKind::Host).flat_map(|node| node.ipv6.iter().map(|own| (own, node.span)))
        };
        let prefixes =
            ipv6().map(|(own, span)| (Ipv6Prefix { address: own.range().0, ..*own }, span));
        report_repeats(&mut errors, prefixes, |prefix| format!("the address {prefix}"));
        for (own, span) in ipv6() {
            let covers = |special: &Ipv6Prefix| {
                special.length <= own.length && special.contains(own.address)
            };
            if let Some(special) = Ipv6Prefix::UNOWNED.into_iter().find(covers) {
                let error = Diagnostic::error(
                    "topology::value",
                    format!("no host can own {own}, which is in {special}"),
                );
                errors.push(error.label(span, "this host").help(
                    "give it a global or unique local address; its link-local one needs no mention",
                ));
            }
        }
        let ports = self.links.iter().flat_map(|link| {
            (0..2).filter_map(|end| Some(((link.ends[end], link.ports[end]?), link.span)))
        });
        report_repeats(
            &mut errors,
            ports.filter(|port| self.is_switch(port.0.0)),
            |(node, port)| format!("port {port} of `{}`", self.nodes[node.index()].name),
        );
        for node in
            of_kind(NodeKind::Host).filter(|node| node.mac.is_some_and(|m| m >> 40 & 1 == 1))
        {
            let message = format!("`{}` has a multicast Ethernet address", node.name);
            let error = Diagnostic::error("topology::group_mac", message).label(node.span, "here");
            errors.push(error.help("the first byte of a host's address must be even"));
        }
        for link in &self.links {
            if !link.costs.iter().all(|cost| (0.0..=LinkSpec::MAX_COST).contains(cost)) {
                let message = format!("a link cost must be from 0 to {}", LinkSpec::MAX_COST);
                errors.push(Diagnostic::error("topology::cost", message).label(link.span, "here"));
            }
        }
        errors
    }

    /// The numbers that the names of one kind of node end in, if they tell the nodes apart.
    fn numbers_in_names(&self, kind: NodeKind) -> Option<Vec<u64>> {
        let numbers = self.nodes.iter().filter(|node| node.kind == kind).map(|node| {
            let stem = node.name.trim_end_matches(|c: char| c.is_ascii_digit());
            node.name[stem.len()..].parse().ok().filter(|number| (1..1 << 24).contains(number))
        });
        numbers.collect::<Option<Vec<u64>>>().filter(|numbers| numbers.iter().all_unique())
    }

    fn complete_nodes(&self) -> Vec<Node> {
        let numbering =
            |kind| self.numbers_in_names(kind).unwrap_or_default().into_iter().chain(1..);
        let mut host_numbers = numbering(NodeKind::Host);
        let mut switch_numbers = numbering(NodeKind::Switch);
        let stated = || self.nodes.iter();
        let switches = stated().filter(|node| node.kind == NodeKind::Switch);
        let mut dpids = Pool(switches.filter_map(|node| node.dpid).collect());
        let mut macs = Pool(stated().filter_map(|node| node.mac).collect());
        let addresses = stated().flat_map(|node| &node.addresses);
        let mut addresses = Pool(addresses.map(|prefix| prefix.address.into()).collect());

        // Middleboxes come last, so that they never take the address that a host's number implies.
        let order = self.nodes.iter().enumerate();
        let order = order.sorted_by_key(|(_, spec)| spec.kind == NodeKind::Middlebox);
        let nodes = order.map(|(index, spec)| {
            let NodeSpec { name, labels, kind, plane, limits, ipv6, serves_dhcp, span, .. } =
                spec.clone();
            let mut node = Node {
                name,
                labels,
                kind,
                number: 0,
                plane,
                limits,
                addresses: Vec::new(),
                ipv6,
                serves_dhcp,
                mac: 0,
                span,
            };
            if kind == NodeKind::Switch {
                let wish = switch_numbers.next().unwrap_or(1);
                node.number = spec.dpid.filter(|&id| id != 0).unwrap_or_else(|| dpids.take(wish));
                return (index, node);
            }
            if kind == NodeKind::Host {
                node.number = host_numbers.next().unwrap_or(1);
            }
            let wish = if kind == NodeKind::Host { node.number } else { 0xff_0001 };
            node.mac = spec.mac.unwrap_or_else(|| macs.take(FIRST_MAC + wish));
            node.addresses.clone_from(&spec.addresses);
            if node.addresses.is_empty() {
                let address = addresses.take(FIRST_ADDRESS + wish) as u32;
                node.addresses.push(Prefix { address, length: 32 });
            }
            (index, node)
        });
        nodes.sorted_by_key(|(index, _)| *index).map(|(_, node)| node).collect()
    }

    fn complete_arcs(&self) -> Vec<Arc> {
        let ends = || self.links.iter().flat_map(|link| [(link, 0), (link, 1)]);
        let stated = ends().filter_map(|(link, end)| Some((link.ends[end], link.ports[end]?)));
        let stated: FxHashSet<(NodeId, u32)> = stated.collect();
        let mut last_picked = vec![0; self.nodes.len()];
        let arcs = ends().map(|(link, end)| {
            let (from, to) = (link.ends[end], link.ends[1 - end]);
            let port = link.ports[end].unwrap_or_else(|| {
                let port = &mut last_picked[from.index()];
                *port += 1;
                while stated.contains(&(from, *port)) {
                    *port += 1;
                }
                *port
            });
            let cost =
                if self.is_switch(from) && self.is_switch(to) { link.costs[end] } else { 0.0 };
            Arc { from, to, port, capacity: link.capacities[end], cost, span: link.span }
        });
        arcs.collect()
    }
}

/// The numbers that are taken.
struct Pool(FxHashSet<u64>);

impl Pool {
    /// Takes the first free number from `wish` on.
    fn take(&mut self, mut wish: u64) -> u64 {
        while !self.0.insert(wish) {
            wish += 1;
        }
        wish
    }
}

fn report_repeats<K: Hash + Eq + Copy>(
    errors: &mut Diagnostics,
    uses: impl Iterator<Item = (K, Option<Span>)>,
    describe: impl Fn(K) -> String,
) {
    let mut earlier = FxHashMap::default();
    for (key, span) in uses {
        if let Some(first) = earlier.insert(key, span) {
            let message = format!("{} is used twice", describe(key));
            let error = Diagnostic::error("topology::duplicate", message);
            errors.push(error.label(span, "used again here").label(first, "first used here"));
        }
    }
}
