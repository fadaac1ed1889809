//! An output folder as a network of Linux hosts, with `veth` pairs for cables.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::{Daemon, Namespace, Ovs, SimpleSwitch, missing, missing_program};
use crate::{Output, Run};

const PROGRAMS: &[&str] = &["ethtool", "ping", "iperf3", "tc", "nft", "ss"];

/// A running network.
pub struct Wired {
    folder: PathBuf,
    /// The P4 switches.
    pub p4: BTreeMap<String, SimpleSwitch>,
    _ovs: Option<Ovs>,
    _middleboxes: Vec<Daemon>,
    /// The namespace of each host, middlebox and P4 switch.
    own: BTreeMap<String, Namespace>,
    /// The namespace of the other switches.
    shared: Namespace,
}

impl Wired {
    /// Starts every switch, host and middlebox, or reports a skip if a program is missing.
    pub fn start(folder: &Path, more_programs: &[&'static str]) -> Option<Wired> {
        let output = Output::read(folder);
        let manifest = &output.manifest;
        let boxes = manifest
            .hosts
            .iter()
            .filter(|host| output.files.contains_key(&format!("middleboxes/{}.click", host.name)))
            .collect_vec();
        let needed = [
            super::namespace::PROGRAMS,
            PROGRAMS,
            more_programs,
            if boxes.is_empty() { &[] } else { &["click"] },
        ]
        .concat();
        if let Some(program) = missing(&needed)
            .or(missing_program(manifest.switches.iter().map(|switch| switch.plane.as_str())))
        {
            crate::skip(&format!("{program} is not installed"));
            return None;
        }

        let (p4, openflow): (Vec<_>, Vec<_>) =
            manifest.switches.iter().partition(|switch| switch.plane == "p4");
        let (shared, names) = (
            Namespace::fresh(),
            manifest
                .hosts
                .iter()
                .map(|host| &host.name)
                .chain(p4.iter().map(|switch| &switch.name)),
        );
        let own = names.map(|name| (name.clone(), shared.sibling())).collect();
        let mut wired = Wired {
            folder: folder.to_owned(),
            p4: BTreeMap::new(),
            _ovs: None,
            _middleboxes: Vec::new(),
            own,
            shared,
        };

        let port = |switch: &String, port: u32| (switch.clone(), format!("{switch}-eth{port}"));
        for link in &manifest.links {
            wired.cable([port(&link.a, link.a_port), port(&link.b, link.b_port)]);
        }
        for host in &manifest.hosts {
            wired.cable([port(&host.switch, host.port), (host.name.clone(), "eth0".to_owned())]);
            if host.kind == "host" {
                let address = format!(
                    "ip link set eth0 address {} mtu 1500; ip address add {}/32 dev eth0",
                    host.mac, host.ip
                );
                wired
                    .at(&host.name)
                    .run(&format!(
                        "{address}; ip route add default dev eth0; ethtool -K eth0 tx off"
                    ))
                    .succeeded();
            }
        }

        for switch in p4 {
            let file = |ending| output.switch_file(&switch.name, ending).unwrap();
            let interfaces = output
                .ports(&switch.name)
                .into_iter()
                .map(|port| format!("-i {port}@{}-eth{port}", switch.name))
                .join(" ");
            let running = SimpleSwitch::on_interfaces(
                file(".p4"),
                file(".commands"),
                &interfaces,
                &wired.own[&switch.name],
            );
            wired.p4.insert(switch.name.clone(), running);
        }
        wired._ovs =
            (!openflow.is_empty()).then(|| Ovs::running(&output, &openflow, Some(&wired.shared)));
        for host in boxes {
            let (click, ready) = (
                folder.join(format!("middleboxes/{}.click", host.name)),
                "ip -d link show eth0 | grep -q 'promiscuity 1'",
            );
            wired
                ._middleboxes
                .push(wired.at(&host.name).spawn(&format!("click {}", click.display())));
            super::wait_for("Click", || {
                (wired.at(&host.name).run(ready).status == Some(0)).then_some(())
            });
        }
        Some(wired)
    }

    /// A link has room for a full frame with the compiler's tag.
    fn cable(&self, ends: [(String, String); 2]) {
        let [a, b] = ends.each_ref().map(|(node, interface)| {
            format!("name {interface} netns {} mtu 1504", self.at(node).id())
        });
        self.shared.run(&format!("ip link add {a} type veth peer {b}")).succeeded();
        ends.iter().for_each(|(node, interface)| {
            _ = self.at(node).run(&format!("ip link set {interface} up")).succeeded()
        });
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
                self.at(switch).run(&format!("ip link set {switch}-eth{port} {state}")).succeeded();
            }
        }
    }

    /// The namespace that a node is in.
    pub fn at(&self, node: &str) -> &Namespace {
        self.own.get(node).unwrap_or(&self.shared)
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
