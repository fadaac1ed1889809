//! Topologies and demands that other people wrote.

use std::path::{Path, PathBuf};

use coder_frontends::{read_demands, write_topology};
use coder_nta::Network;
use coder_tests::{coder, nameless, shared_folder};
use itertools::Itertools;

use crate::topologies::{WRITTEN, description, network};

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).sorted();
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

fn is_topology(path: &Path) -> bool {
    let endings =
        [".dot", ".gml", ".graphml", ".graph", "weights.intra", "topo.txt", "topology.json"];
    endings.iter().any(|ending| path.to_string_lossy().ends_with(ending))
}

fn read(path: &Path) -> Network {
    println!("{}", path.display());
    network(&std::fs::read_to_string(path).unwrap())
}

/// The larger ones are only read, unless `CODER_LARGEST` allows their count of nodes.
#[test]
#[cfg_attr(not(has = "data"), ignore = "needs data")]
fn every_topology_builds_plain_connectivity_that_passes_the_checker() {
    let shared = shared_folder();
    let paths = files_under(&shared.join("data")).into_iter().filter(|path| is_topology(path));
    let paths = paths.collect_vec();
    assert!(paths.len() > 100);
    for path in paths {
        if read(&path).nodes().len() as u64 <= crate::count("CODER_LARGEST", 100) {
            coder!(&shared, "check --topology", &path).succeeded();
        }
    }
}

#[test]
#[cfg_attr(not(has = "data"), ignore = "needs data")]
fn the_zoos_two_formats_agree_and_survive_conversion() {
    let shared = shared_folder();
    let links = |network: &Network| {
        let arcs = network.arcs().map(|arc| &network[arc]);
        let name = |node: coder_nta::NodeId| network[node].name.clone();
        arcs.map(|arc| (name(arc.from), name(arc.to), arc.capacity)).sorted().collect_vec()
    };
    let paths = files_under(&shared.join("data/zoo"));
    let paths = paths.iter().filter(|path| path.extension().is_some_and(|own| own == "gml"));
    for (path, &format) in paths.zip(WRITTEN.iter().cycle()) {
        let original = read(path);
        assert_eq!(links(&original), links(&read(&path.with_extension("graphml"))));
        let again = network(&write_topology(&original, format).unwrap());
        assert_eq!(description(&again), description(&original));
    }
}

#[test]
#[cfg_attr(not(has = "data"), ignore = "needs data")]
fn repetitas_demands_are_read_in_full() {
    let shared = shared_folder();
    for name in ["Aarnet", "Geant2012"] {
        let network = read(&shared.join(format!("data/repetita/{name}.graph")));
        let path = shared.join(format!("data/repetita/{name}.0000.demands"));
        let text = std::fs::read_to_string(path).unwrap();
        let kbps = text
            .lines()
            .skip(2)
            .map(|line| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap());
        let demands = read_demands(nameless(), &text, &network).unwrap();
        assert_eq!(demands.iter().map(|own| own.rate.0).sum::<u64>(), 1000 * kbps.sum::<u64>());
    }
}
