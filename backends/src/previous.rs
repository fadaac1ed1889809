//! What an earlier build chose, as far as the network still has it.

use std::collections::BTreeMap;

use coder_nta::{ArcId, Diagnostic, Network, NodeId, Plane};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;

use crate::Manifest;
use crate::check::Files;
use crate::emit::routes::Entry;
use crate::tables::Tag;

/// For each switch, a digest of what each of its tags asks for.
pub(crate) const TAGS_FILE: &str = "tags.json";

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

fn read<T: DeserializeOwned + Default>(file: &str, files: Files<'_>) -> Result<T, Diagnostic> {
    files(file).map_or(Ok(T::default()), |text| {
        serde_json::from_str(text).map_err(|error| damaged(file, &error))
    })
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

        let entries = files("routes.json").map(serde_json::from_str::<Vec<Entry<'_>>>).transpose();
        let paths = entries.map_err(|error| damaged("routes.json", &error))?.map(|entries| {
            let mut paths = EarlierPaths::default();
            for (pair, path) in entries.iter().filter_map(|entry| surviving(entry, node, network)) {
                paths.entry(pair).or_default().push(path);
            }
            paths
        });
        let tags: BTreeMap<String, BTreeMap<Tag, String>> = read(TAGS_FILE, files)?;
        let tags = tags.iter().filter_map(|(switch, own)| {
            let usable = own.iter().filter(|own| (1..crate::tables::PLAIN_TAG).contains(own.0));
            let each = usable
                .filter_map(|(&tag, digest)| Some((u64::from_str_radix(digest, 16).ok()?, tag)));
            Some((node(switch)?, each.collect()))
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
