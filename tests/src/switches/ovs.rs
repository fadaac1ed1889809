//! A private Open vSwitch on the dummy datapath, which touches no interface.

use std::collections::BTreeMap;
use std::io::{BufReader, Write};
use std::os::unix::net::UnixStream;
use std::process::Command;

use coder::testbed::{self, Bridge};
use coder_backends::SwitchEntry;
use coder_nta::{Field, Packet};
use itertools::Itertools;
use pcap_file::pcap::PcapParser;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::wait_for;
use crate::frames::Form;
use crate::{Output, Run};

/// The daemons, with a bridge for each switch.
pub struct Ovs {
    control: BufReader<UnixStream>,
    /// For each switch: its bridge, and how much of each port's capture has been read.
    bridges: BTreeMap<String, (String, BTreeMap<u32, usize>)>,
    daemons: testbed::Ovs,
    folder: TempDir,
}

/// Runs a tool, which must say nothing on standard error, and gives its output.
fn quietly(command: &mut Command) -> String {
    let run = Run::of(command).succeeded();
    assert_eq!(run.stderr, "", "{command:?}");
    run.stdout
}

fn hex(frame: &[u8]) -> String {
    frame.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Whether the userspace datapath of 3.1 gets 16 bits wrong when it rewrites an address. In a later fragment of
/// IPv4 it adjusts the data where a TCP or UDP checksum would be. In a whole IPv6 packet that has a fragment
/// header, it leaves the checksum as it was.
pub(super) fn spoils_a_checksum(sent: &Packet, arrived: &Packet, form: &Form) -> bool {
    let is_rewritten =
        [Field::Source, Field::Destination].iter().any(|&own| sent.get(own) != arrived.get(own));
    is_rewritten
        && match (sent.get(Field::IpSrc), sent.get(Field::Fragment)) {
            (Some(_), Some(Field::LATER_FRAGMENT)) => sent.get(Field::SrcPort).is_some(),
            (None, Some(Field::WHOLE)) => form.extensions.contains(&(Field::FRAGMENT_HEADER as u8)),
            _ => false,
        }
}

impl Ovs {
    /// Starts the daemons and loads these switches.
    pub(super) fn running(output: &Output, switches: &[&SwitchEntry]) -> Ovs {
        let folder = tempfile::tempdir().unwrap();
        let bridges = switches.iter().zip(0..).map(|(switch, number)| {
            let ports = output.ports(&switch.name).into_iter().map(|port| {
                let name = format!("b{number}p{port}");
                let capture = format!("options:tx_pcap={}/{name}.pcap", folder.path().display());
                (port, name, vec!["type=dummy".to_owned(), capture])
            });
            Bridge { name: format!("b{number}"), dpid: switch.dpid, ports: ports.collect() }
        });
        let bridges = bridges.collect_vec();
        let daemons = testbed::Ovs::start(folder.path(), None, &bridges, false).unwrap();
        let control =
            wait_for("ovs-vswitchd", || UnixStream::connect(daemons.control_socket()).ok());
        let bridges = switches.iter().zip(bridges).map(|(switch, Bridge { name, ports, .. })| {
            (switch.name.clone(), (name, ports.iter().map(|port| (port.0, 0)).collect()))
        });
        let ovs =
            Ovs { control: BufReader::new(control), bridges: bridges.collect(), daemons, folder };
        for switch in switches {
            ovs.load(&switch.name, |ending| output.switch_file(&switch.name, ending));
            if let Some(mode) = &switch.frags {
                // Only OpenFlow 1.0 can ask for `nx-match`.
                let arguments =
                    ["-O", "OpenFlow10", "set-frags", &ovs.bridges[&switch.name].0, mode];
                quietly(ovs.daemons.command("ovs-ofctl").args(arguments));
            }
        }
        ovs
    }

    /// Where `ovs-ofctl` reaches a switch from anywhere.
    pub fn address(&self, switch: &str) -> String {
        format!("unix:{}/{}.mgmt", self.folder.path().display(), self.bridges[switch].0)
    }

    /// Runs `ovs-ofctl VERB` on a switch, and gives its output.
    pub fn ofctl(&self, verb: &str, switch: &str, arguments: &[&str]) -> String {
        quietly(
            self.daemons
                .command("ovs-ofctl")
                .args(["-O", "OpenFlow13", verb, &self.bridges[switch].0])
                .args(arguments),
        )
    }

    /// Loads a switch's meters, groups and flows. Overlapping flows of one priority are an error.
    fn load<'a>(&self, switch: &str, file: impl Fn(&'static str) -> Option<&'a str>) {
        file(".meters")
            .into_iter()
            .flat_map(str::lines)
            .for_each(|meter| _ = self.ofctl("add-meter", switch, &[meter]));
        let groups = file(".groups").into_iter().flat_map(str::lines);
        let flows =
            file(".flows").unwrap().lines().map(|flow| format!("flow add check_overlap,{flow}\n"));
        let entries: String =
            groups.map(|group| format!("group add {group}\n")).chain(flows).collect();
        std::fs::write(self.folder.path().join("entries"), entries).unwrap();
        self.ofctl("bundle", switch, &["entries"]);
    }

    /// Runs an `ovs-appctl` command without starting a process.
    pub fn call(&mut self, method: &str, arguments: &[&str]) -> String {
        self.control
            .get_mut()
            .write_all(
                json!({"id": 0, "method": method, "params": arguments}).to_string().as_bytes(),
            )
            .unwrap();
        let reply: Value = serde_json::Deserializer::from_reader(&mut self.control)
            .into_iter()
            .next()
            .unwrap()
            .unwrap();
        reply["result"].as_str().unwrap_or_else(|| panic!("{method}: {reply}")).to_owned()
    }

    /// What `ofproto/trace` says of a frame that enters a port.
    pub fn trace(&mut self, switch: &str, port: u32, frame: &[u8]) -> String {
        self.call(
            "ofproto/trace",
            &[&self.bridges[switch].0.clone(), &format!("in_port={port}"), &hex(frame)],
        )
    }

    fn frames_looked_up(&mut self) -> u64 {
        let report = self.call("dpctl/show", &[]);
        let counts = report
            .lines()
            .filter(|line| line.contains("lookups:"))
            .flat_map(|line| line.split([' ', ':']));
        counts.filter_map(|word| word.parse::<u64>().ok()).sum()
    }

    /// Hands a frame to a port, and gives the frames that leave the switch with their ports.
    pub(super) fn process(&mut self, switch: &str, port: u32, frame: &[u8]) -> Vec<(u32, Vec<u8>)> {
        let before = self.frames_looked_up();

        self.call(
            "netdev-dummy/receive",
            &[&format!("{}p{port}", self.bridges[switch].0), &hex(frame)],
        );
        // One thread forwards and answers, so once the frame is counted it has also been sent on.
        wait_for("a frame to be forwarded", || (self.frames_looked_up() > before).then_some(()));

        let (bridge, ports) = self.bridges.get_mut(switch).unwrap();
        let mut leaving = Vec::new();
        for (&port, seen) in ports {
            let bytes =
                std::fs::read(self.folder.path().join(format!("{bridge}p{port}.pcap"))).unwrap();
            let (mut rest, parser) = PcapParser::new(&bytes).unwrap();
            rest = &rest[*seen..];
            *seen += rest.len();
            while let Ok((later, record)) = parser.next_raw_packet(rest) {
                leaving.push((port, record.data.into_owned()));
                rest = later;
            }
        }
        leaving
    }
}
