//! A topology as its file states it, before it is checked and completed.

use std::collections::VecDeque;

use coder_nta::{
    Diagnostic, Diagnostics, LinkSpec, Network, NetworkBuilder, NodeId, NodeKind, NodeSpec,
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Draft {
    pub nodes: Vec<NodeSpec>,
    pub links: Vec<LinkSpec>,
    assumptions: Vec<String>,
    /// By their ends, the links whose other direction the file may yet state.
    awaited: FxHashMap<[NodeId; 2], VecDeque<usize>>,
    directed_links: usize,
    joined_links: usize,
}

/// "1 link has" or "2 links have".
pub(super) fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

impl Draft {
    pub fn add(&mut self, node: NodeSpec) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    pub fn assume(&mut self, assumption: impl Into<String>) {
        self.assumptions.push(assumption.into());
    }

    /// Makes one cable of `a -> b` and the first `b -> a` whose ports agree. An edge with no partner
    /// serves both directions. Undirected edges are one cable only if they state the same ports.
    pub fn connect(&mut self, edge: LinkSpec, is_directed: bool) {
        let [from, to] = edge.ends;
        if from == to || !is_directed && edge.ports.contains(&None) {
            return self.links.push(edge);
        }
        let agrees = |cable: &LinkSpec, end: usize| match (cable.ports[end], edge.ports[1 - end]) {
            (Some(a), Some(b)) => a == b,
            _ => is_directed,
        };
        let waiting = self.awaited.entry([from, to]).or_default();
        let partner = waiting.iter().position(|&at| (0..2).all(|end| agrees(&self.links[at], end)));
        match partner.and_then(|position| waiting.remove(position)) {
            Some(index) => {
                let cable = &mut self.links[index];
                cable.ports = [cable.ports[0].or(edge.ports[1]), cable.ports[1].or(edge.ports[0])];
                (cable.capacities[1], cable.costs[1]) = (edge.capacities[0], edge.costs[0]);
                self.joined_links += usize::from(is_directed);
            }
            None => {
                self.awaited.entry([to, from]).or_default().push_back(self.links.len());
                self.links.push(edge);
                self.directed_links += usize::from(is_directed);
            }
        }
    }

    /// Whether the file gives both directions of some links, and one of others.
    pub fn lacks_some_directions(&self) -> bool {
        (1..self.directed_links).contains(&self.joined_links)
    }

    pub fn joins_switches(&self, link: &LinkSpec) -> bool {
        let is_switch = |end: &NodeId| self.nodes[end.index()].kind == NodeKind::Switch;
        link.ends[0] != link.ends[1] && link.ends.iter().all(is_switch)
    }

    /// Puts its key in the file after the name of each node that shares one, which stays as a label.
    pub fn tell_apart(&mut self, keys: &[&str]) {
        let names = || self.nodes.iter().map(|node| node.name.clone());
        let repeated: FxHashSet<String> = names().duplicates().collect();
        let mut taken: FxHashSet<String> = names().collect();
        let mut renamed = Vec::new();
        for (node, key) in self.nodes.iter_mut().zip(keys) {
            if repeated.contains(&node.name) {
                let mut name = format!("{}_{key}", node.name);
                while !taken.insert(name.clone()) {
                    name.push('_');
                }
                node.labels.insert(0, std::mem::replace(&mut node.name, name.clone()));
                renamed.push(name);
            }
        }
        if let Some(example) = renamed.first() {
            let count = renamed.len();
            self.assume(format!(
                "{count} nodes that share labels have their ids added, as in `{example}`"
            ));
        }
    }

    /// Leaves each datapath id to the first switch that states it.
    pub fn drop_repeated_dpids(&mut self, warnings: &mut Vec<Diagnostic>) {
        let mut owners = FxHashMap::default();
        for node in &mut self.nodes {
            let Some(dpid) = node.dpid.filter(|&dpid| dpid != 0) else { continue };
            let Some(&first) = owners.get(&dpid) else {
                owners.insert(dpid, node.span);
                continue;
            };
            node.dpid = None;
            let message =
                format!("the datapath id {dpid} is taken, so `{}` gets another", node.name);
            let warning = Diagnostic::warning("topology::dpid_replaced", message);
            let warning =
                warning.label(node.span, "used again here").label(first, "first used here");
            warnings.push(warning.help("the manifest has the id that it gets"));
        }
    }

    pub fn network(&self, warnings: &mut Vec<Diagnostic>) -> Result<Network, Diagnostics> {
        let mut builder = NetworkBuilder::default();
        self.nodes.iter().for_each(|node| _ = builder.add(node.clone()));
        self.links.iter().for_each(|link| builder.connect(link.clone()));
        builder.finish(warnings)
    }

    /// The reader's assumptions, and those that are made for every format.
    pub fn into_assumptions(mut self) -> Vec<String> {
        let count =
            |test: &dyn Fn(&LinkSpec) -> bool| self.links.iter().filter(|l| test(l)).count();
        let loops = count(&|link| link.ends[0] == link.ends[1]);
        let unlimited = count(&|link| self.joins_switches(link) && link.capacities.contains(&None));
        let one_way = self.directed_links.saturating_sub(self.joined_links);
        let counts = [
            (
                loops,
                "link from a node to itself is left out",
                "links from a node to itself are left out",
            ),
            (
                one_way,
                "link that is given one way works both ways",
                "links that are given one way work both ways",
            ),
            (
                unlimited,
                "link between switches, with no capacity, is unlimited",
                "links between switches, with no capacity, are unlimited",
            ),
        ];
        for (count, one, several) in counts.into_iter().filter(|own| own.0 > 0) {
            self.assume(counted(count, one, several));
        }
        if self.nodes.iter().all(|node| node.kind != NodeKind::Host) {
            self.assume("each switch has one host, since none is given");
        }
        self.assumptions
    }
}
