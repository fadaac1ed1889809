//! Bandwidth to guarantee between hosts, in any of the formats that give it.

mod amounts;
mod embedded;
mod sheet;

use std::collections::hash_map::Entry;

use coder_nta::{Demand, Diagnostic, Diagnostics, Network, NodeId, NodeKind, Rate, SourceId};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::lines::{lines, megabits};
use super::{TopologyFormat, repetita};
use crate::syntax::{Located, names, unknown_node};

/// Reading stops after this many faulty lines.
const MOST_FAULTS: usize = 100;

/// Reads the demands in `text`, the content of `source`: lines of `SOURCE DESTINATION MBPS`, a CSV
/// list or matrix, or those of a REPETITA, SNDlib or node-link file. Zero demands and those from a
/// host to itself are left out.
///
/// # Errors
/// A line is malformed, names something that is not a host, or repeats a pair.
pub fn read_demands(
    source: SourceId,
    text: &str,
    network: &Network,
) -> Result<Vec<Demand>, Diagnostics> {
    let mut all =
        Demands { network, list: Vec::new(), places: FxHashMap::default(), errors: Vec::new() };
    let is_sheet = sheet::is_this_format(source, text, network);
    // A sheet may have the title "Demands", but then its cells are not parted by blanks.
    let is_repetita =
        lines(source, text).next().is_some_and(|own| repetita::heading(&own.0).is_some())
            && (!is_sheet || lines(source, text).nth(1).is_some_and(|own| own.0[0].0 == "label"));
    match TopologyFormat::of(text) {
        Some(TopologyFormat::Sndlib) => embedded::sndlib(source, text, &mut all)?,
        Some(TopologyFormat::NodeLink) => embedded::node_link(source, text, &mut all)?,
        _ if is_repetita => embedded::repetita(source, text, &mut all)?,
        // A list of demands looks like a list of weights.
        None | Some(TopologyFormat::Rocketfuel) if is_sheet => sheet::read(source, text, &mut all)?,
        None | Some(TopologyFormat::Rocketfuel) => list(source, text, &mut all),
        Some(format) => return Err(embedded::missing(source, format).into()),
    }
    all.finish()
}

fn list(source: SourceId, text: &str, all: &mut Demands<'_>) {
    let network = all.network;
    all.extend(
        Repeats::Refuse,
        lines(source, text).map(|(words, span)| {
            let [from, to, rate] = words[..] else {
                let error =
                    Diagnostic::error("demands::syntax", "expected `SOURCE DESTINATION MBPS`");
                return Err(error.label(span, "here"));
            };
            let (from, to) = (host(from, network)?, host(to, network)?);
            Ok(Demand { from, to, rate: megabits(rate)?, span: Some(span) })
        }),
    );
}

/// The host that one end of a demand names. A switch stands for its only host.
fn host(name: Located<&str>, network: &Network) -> Result<NodeId, Diagnostic> {
    let is_host = |&node: &NodeId| network[node].kind == NodeKind::Host;
    match network.named(name.0) {
        Some(switch) if network.is_switch(switch) => only_host(switch, name.1, network),
        node => node.filter(is_host).ok_or_else(|| {
            let known = names(network, network.hosts().chain(network.switches()));
            unknown_node("host", name, network, known, "a demand joins two hosts of the topology")
        }),
    }
}

fn only_host(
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
enum Repeats {
    Refuse,
    /// For formats in which each demand has a name of its own.
    Add,
}

/// The demands and errors so far.
struct Demands<'n> {
    network: &'n Network,
    list: Vec<Demand>,
    /// Where each pair is in the list.
    places: FxHashMap<(NodeId, NodeId), usize>,
    errors: Diagnostics,
}

impl Demands<'_> {
    fn extend(&mut self, repeats: Repeats, read: impl Iterator<Item = Result<Demand, Diagnostic>>) {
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

    fn finish(mut self) -> Result<Vec<Demand>, Diagnostics> {
        if !self.errors.is_empty() {
            return Err(self.errors.into_iter().unique_by(|error| error.message.clone()).collect());
        }
        self.list.retain(|demand| demand.rate.0 > 0 && demand.from != demand.to);
        Ok(self.list)
    }
}
