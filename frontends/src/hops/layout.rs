//! Switches and ports as a policy sees them: the real network's, or a view's.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{Network, NodeKind};
use petgraph::unionfind::UnionFind;

/// A switch and one of its ports.
pub(crate) type Place = (i64, i64);

#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    pub ports: BTreeMap<i64, BTreeSet<i64>>,
    /// The two switches of each link, with their ports if those are stated.
    pub links: Vec<[(i64, Option<i64>); 2]>,
    /// The names of the real switches.
    pub names: BTreeMap<i64, String>,
}

#[derive(Debug)]
pub(crate) struct Layout {
    /// The ports that no link uses.
    pub edges: BTreeSet<Place>,
    /// For each switch, those ports and the ones on a spanning tree.
    pub flood: BTreeMap<i64, Vec<i64>>,
    pub names: BTreeMap<i64, String>,
}

impl Graph {
    /// The switches by datapath id. The ports of middleboxes are left out, since a flood would come
    /// back from them.
    pub fn of(network: &Network) -> Graph {
        let mut graph = Graph::default();
        let place = |arc: coder_nta::ArcId| {
            (network[network[arc].from].number as i64, Some(i64::from(network[arc].port)))
        };
        for switch in network.switches() {
            let arcs = network
                .leaving(switch)
                .iter()
                .filter(|&&arc| network[network[arc].to].kind != NodeKind::Middlebox);
            graph.ports.insert(
                network[switch].number as i64,
                arcs.map(|&arc| network[arc].port.into()).collect(),
            );
            graph.names.insert(network[switch].number as i64, network[switch].name.clone());
        }
        let trunks = network.arcs().step_by(2).filter(|&arc| {
            network.is_switch(network[arc].from) && network.is_switch(network[arc].to)
        });
        graph.links = trunks.map(|arc| [place(arc), place(arc.reverse())]).collect();
        graph
    }

    pub fn layout(&self) -> Layout {
        let index: BTreeMap<i64, usize> = self.ports.keys().copied().zip(0..).collect();
        let mut edges: BTreeSet<Place> = self
            .ports
            .iter()
            .flat_map(|(&switch, ports)| ports.iter().map(move |&port| (switch, port)))
            .collect();
        let (mut flooded, mut joined) = (edges.clone(), UnionFind::new(index.len()));
        for link in &self.links {
            let is_on_tree = index
                .get(&link[0].0)
                .zip(index.get(&link[1].0))
                .is_some_and(|(&a, &b)| joined.union(a, b));
            for place in link.iter().filter_map(|&(switch, port)| Some((switch, port?))) {
                edges.remove(&place);
                _ = is_on_tree || flooded.remove(&place);
            }
        }
        let mut flood: BTreeMap<i64, Vec<i64>> = BTreeMap::new();
        flooded.into_iter().for_each(|(switch, port)| flood.entry(switch).or_default().push(port));
        Layout { edges, flood, names: self.names.clone() }
    }
}
