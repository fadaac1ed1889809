//! What an earlier build chose, as far as the network still has it.

use std::collections::BTreeMap;

use coder_format::routes::{self, Entry};
use coder_format::tags::{self, Tag};
use coder_format::{Files, Manifest};
use coder_nta::{ArcId, Diagnostic, Network, NodeId, Plane};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The paths reserved between each pair of hosts, as the arcs from the first switch, with their rates.
pub(crate) type EarlierPaths = FxHashMap<(NodeId, NodeId), Vec<RatedPath>>;
type RatedPath = (u64, Vec<ArcId>);

/// An earlier build, for [`recompile`](crate::recompile) to keep close to.
#[derive(Clone, Debug)]
pub struct Previous {
    /// The switch of each variable, by its name in the topology.
    pub(crate) state: BTreeMap<String, String>,
    pub(crate) planes: FxHashMap<NodeId, Plane>,
    pub(crate) paths: Option<EarlierPaths>,
    /// For each switch, its tags by their digests.
    pub(crate) tags: FxHashMap<NodeId, FxHashMap<u64, Tag>>,
}

fn damaged(file: &str, error: &serde_json::Error) -> Diagnostic {
    Diagnostic::error(
        "previous::invalid",
        format!("the previous build's {file} is damaged: {error}"),
    )
    .help("build without `--previous`")
}

impl Previous {
    /// Reads an output folder for use on `network`. Its routes are kept only if `files` has `routes.json`,
    /// and its tags only if it has `tags.json`.
    ///
    /// # Errors
    /// One of those is damaged.
    pub fn read(
        manifest: &Manifest,
        files: Files<'_>,
        network: &Network,
    ) -> Result<Self, Diagnostic> {
        let switches = manifest.switches.iter().map(|entry| (&entry.name, &entry.label));
        let labels: FxHashMap<&str, &String> = switches
            .chain(manifest.hosts.iter().map(|entry| (&entry.name, &entry.label)))
            .map(|(name, label)| (name.as_str(), label.as_ref().unwrap_or(name)))
            .collect();
        let nodes: FxHashMap<&str, NodeId> = labels
            .iter()
            .filter_map(|(&name, label)| Some((name, network.named(label)?)))
            .collect();
        let node = |name: &str| nodes.get(name).copied();

        let entries = files(routes::FILE).map(serde_json::from_str::<Vec<Entry<'_>>>).transpose();
        let paths = entries.map_err(|error| damaged(routes::FILE, &error))?.map(|entries| {
            let mut paths = EarlierPaths::default();
            for (pair, path) in entries.iter().filter_map(|entry| surviving(entry, node, network)) {
                paths.entry(pair).or_default().push(path);
            }
            paths
        });
        let tags = files(tags::FILE).map(tags::parse).transpose();
        let tags = tags.map_err(|error| damaged(tags::FILE, &error))?.unwrap_or_default();
        let tags = tags.iter().filter_map(|(switch, own)| {
            Some((node(switch)?, own.iter().map(|&(tag, digest)| (digest, tag)).collect()))
        });
        let planes = manifest
            .switches
            .iter()
            .filter_map(|entry| node(&entry.name).zip(Plane::named(&entry.plane)));
        let state = manifest.state.iter().map(|(variable, switch)| {
            (variable.clone(), labels.get(switch.as_str()).map_or(switch, |label| label).clone())
        });
        Ok(Self { state: state.collect(), planes: planes.collect(), paths, tags: tags.collect() })
    }
}

/// The ends of an entry with its rate and path, if all its links are still there.
fn surviving(
    entry: &Entry<'_>,
    node: impl Fn(&str) -> Option<NodeId>,
    network: &Network,
) -> Option<((NodeId, NodeId), RatedPath)> {
    let path: Vec<NodeId> = entry.path.iter().map(|name| node(name)).collect::<Option<_>>()?;
    let [sender, between @ .., receiver] = &path[..] else { return None };
    let [first, last] = [sender, receiver].map(|&host| network.switch_of(host));
    (first.is_some() && between.first().copied() == first && between.last().copied() == last)
        .then_some(())?;
    let mut ports = entry.ports.iter().flatten();
    let arcs = between.iter().tuple_windows().map(|(&from, &to)| {
        let port =
            if network.is_switch(from) && network.is_switch(to) { ports.next() } else { None };
        // Rules cannot use port 0, so the entry has another number for it.
        let is_it = |arc: &ArcId| port.is_none_or(|&port| [port, 0].contains(&network[*arc].port));
        let cables = network.leaving(from).iter().copied().filter(|&arc| network[arc].to == to);
        cables.filter(is_it).max_by_key(|&arc| network[arc].port > 0)
    });
    Some(((*sender, *receiver), (entry.min_bps, arcs.collect::<Option<_>>()?)))
}
