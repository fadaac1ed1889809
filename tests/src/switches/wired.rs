//! An output folder as a network of Linux hosts, started as `coder lab up` starts one.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use coder::testbed::{Network, Sandbox};
use itertools::Itertools;
use tempfile::TempDir;

use super::{Daemon, Namespace};
use crate::{Output, Run};

/// A running network. Its scripts for queues and hosts have not been run.
pub struct Wired {
    folder: PathBuf,
    network: Network,
    namespaces: BTreeMap<String, Namespace>,
    _place: (Sandbox, TempDir),
}

impl Wired {
    /// Starts every switch, host and middlebox.
    pub fn start(folder: &Path) -> Wired {
        let manifest = Output::read(folder).manifest;
        let scratch = tempfile::tempdir().unwrap();
        let (network, sandbox) = Network::start(folder, scratch.path()).unwrap();
        let hosts = manifest.hosts.into_iter().map(|host| host.name);
        let nodes = hosts.chain(manifest.switches.into_iter().map(|switch| switch.name));
        let namespaces =
            nodes.map(|node| (node.clone(), Namespace::of(network.at(&node)))).collect();
        Wired { folder: folder.to_owned(), network, namespaces, _place: (sandbox, scratch) }
    }

    /// Takes every link between two switches down, or brings them up again.
    pub fn set_link(&self, a: &str, b: &str, is_up: bool) {
        let links = Output::read(&self.folder).manifest.links;
        let between = links
            .iter()
            .filter(|link| [[a, b], [b, a]].contains(&[link.a.as_str(), link.b.as_str()]))
            .collect_vec();
        assert!(!between.is_empty(), "no link joins {a} and {b}");
        let state = if is_up { "up" } else { "down" };
        for link in between {
            for (switch, port) in [(&link.a, link.a_port), (&link.b, link.b_port)] {
                let interface = self.network.interface(switch, port);
                self.at(switch).run(&format!("ip link set {interface} {state}")).succeeded();
            }
        }
    }

    /// The namespace that a node is in.
    pub fn at(&self, node: &str) -> &Namespace {
        &self.namespaces[node]
    }

    /// Runs a script of the output folder, given by its path there and its arguments, at a node.
    pub fn script(&self, node: &str, command: &str) -> Run {
        self.at(node).run(&format!("sh {}/{command}", self.folder.display()))
    }

    /// Whether a full-size ping that may not be fragmented is answered.
    pub fn pings(&self, from: &str, address: &str) -> bool {
        self.at(from).run(&format!("ping -c 1 -w 3 -s 1472 -M do {address}")).status == Some(0)
    }

    /// Starts an iperf3 server.
    pub fn serve(&self, host: &str, port: u16) -> Daemon {
        let server = self.at(host).spawn(&format!("iperf3 --server --port {port}"));
        self.at(host).await_listener(port);
        server
    }

    /// The Mbit/s of payload that the server received from an iperf3 client, if it could connect.
    pub fn iperf(&self, from: &str, address: &str, options: &str) -> Option<f64> {
        let run = self.at(from).run(&format!(
            "timeout 60 iperf3 --json --connect-timeout 3000 --client {address} {options}"
        ));
        let report: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
        report["end"]["sum_received"]["bits_per_second"].as_f64().map(|rate| rate / 1e6)
    }
}
