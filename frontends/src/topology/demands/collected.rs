//! The demands read so far, and the hosts that they name.

use std::collections::hash_map::Entry;

use coder_nta::{Demand, Diagnostic, Diagnostics, Network, NodeId, NodeKind, Rate};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::syntax::{Located, names, unknown_node};

/// Reading stops after this many faulty lines.
const MOST_FAULTS: usize = 100;

/// The host that one end of a demand names. A switch stands for its only host.
pub(super) fn host(name: Located<&str>, network: &Network) -> Result<NodeId, Diagnostic> {
    let is_host = |&node: &NodeId| network[node].kind == NodeKind::Host;
    match network.named(name.0) {
        Some(switch) if network.is_switch(switch) => only_host(switch, name.1, network),
        node => node.filter(is_host).ok_or_else(|| {
            let known = names(network, network.hosts().chain(network.switches()));
            unknown_node("host", name, network, known, "a demand joins two hosts of the topology")
        }),
    }
}

pub(super) fn only_host(
    switch: NodeId,
    span: coder_nta::Span,
    network: &Network,
) -> Result<NodeId, Diagnostic> {
    let neighbours = network.leaving(switch).iter().map(|&arc| network[arc].to);
    neighbours.filter(|&node| network[node].kind == NodeKind::Host).exactly_one().map_err(|hosts| {
        let name = &network[switch].name;
        let message = format!("`{name}` is a switch with {} hosts", hosts.count());
        Diagnostic::error("demands::switch", message)
            .label(span, "here")
            .help("a demand joins two hosts, and a switch can stand only for its one host")
    })
}

/// What a second demand for one pair means.
#[derive(Clone, Copy)]
pub(super) enum Repeats {
    Refuse,
    /// For formats in which each demand has a name of its own.
    Add,
}

/// The demands and errors so far.
pub(super) struct Demands<'n> {
    pub network: &'n Network,
    list: Vec<Demand>,
    /// Where each pair is in the list.
    places: FxHashMap<(NodeId, NodeId), usize>,
    errors: Diagnostics,
}

impl<'n> Demands<'n> {
    pub fn new(network: &'n Network) -> Self {
        Self { network, list: Vec::new(), places: FxHashMap::default(), errors: Vec::new() }
    }

    pub fn extend(
        &mut self,
        repeats: Repeats,
        read: impl Iterator<Item = Result<Demand, Diagnostic>>,
    ) {
        for demand in read {
            if let Err(error) = demand.and_then(|demand| self.add(demand, repeats)) {
                self.errors.push(error);
                if self.errors.len() >= MOST_FAULTS {
                    return;
                }
            }
        }
    }

    fn add(&mut self, demand: Demand, repeats: Repeats) -> Result<(), Diagnostic> {
        match (self.places.entry((demand.from, demand.to)), repeats) {
            (Entry::Vacant(place), _) => {
                place.insert(self.list.len());
                self.list.push(demand);
            }
            (Entry::Occupied(place), Repeats::Add) => {
                let sum = &mut self.list[*place.get()].rate;
                *sum = Rate(sum.0 + demand.rate.0).min(Rate::MAX);
            }
            (Entry::Occupied(place), Repeats::Refuse) => {
                let [from, to] = [demand.from, demand.to].map(|host| &self.network[host].name);
                let message = format!("the demand from `{from}` to `{to}` is stated twice");
                return Err(Diagnostic::error("demands::duplicate", message)
                    .label(demand.span, "again here")
                    .label(self.list[*place.get()].span, "first here")
                    .help("keep one line for each pair"));
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Demand>, Diagnostics> {
        if !self.errors.is_empty() {
            return Err(self.errors.into_iter().unique_by(|error| error.message.clone()).collect());
        }
        self.list.retain(|demand| demand.rate.0 > 0 && demand.from != demand.to);
        Ok(self.list)
    }
}
