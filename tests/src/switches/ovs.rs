//! A private Open vSwitch: on the dummy datapath, which touches no interface, or on the userspace
//! datapath in a namespace.

use std::collections::BTreeMap;
use std::io::{BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Command, Stdio};

use coder_backends::SwitchEntry;
use itertools::Itertools;
use pcap_file::pcap::PcapParser;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Daemon, Namespace, find, wait_for};
use crate::{Output, Run};

pub(super) const PROGRAMS: &[&str] =
    &["ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl", "ovs-ofctl"];

/// The daemons, with a bridge for each switch.
pub struct Ovs {
    control: BufReader<UnixStream>,
    /// For each switch: its bridge, and how much of each port's capture has been read.
    bridges: BTreeMap<String, (String, BTreeMap<u32, usize>)>,
    _daemons: [Daemon; 2],
    folder: TempDir,
}

fn command(program: &str, folder: &Path) -> Command {
    in_folder(Command::new(find(program).unwrap()), folder)
}

fn in_folder(mut command: Command, folder: &Path) -> Command {
    command
        .envs(
            ["OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"].map(|name| (name, folder)),
        )
        .current_dir(folder);
    command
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

impl Ovs {
    /// Starts the daemons and loads these switches. In a namespace, port 1 of `s1` is the interface `s1-eth1`.
    pub(super) fn running(
        output: &Output,
        switches: &[&SwitchEntry],
        namespace: Option<&Namespace>,
    ) -> Ovs {
        let ports = switches.iter().map(|switch| (switch.name.clone(), output.ports(&switch.name)));
        let learns = switches.iter().any(|switch| switch.plane == "openstate");
        let ovs = Ovs::start(ports.collect(), namespace, namespace.is_some() && !learns);
        switches.iter().for_each(|switch| {
            ovs.load(&switch.name, |ending| output.switch_file(&switch.name, ending))
        });
        ovs
    }

    fn start(
        switches: BTreeMap<String, Vec<u32>>,
        namespace: Option<&Namespace>,
        caches: bool,
    ) -> Ovs {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path();
        let daemon = |program, arguments: &str| {
            let mut command = namespace.map_or_else(
                || command(program, path),
                |own| in_folder(own.command(program), path),
            );
            command
                .args(["-vconsole:off", "-vsyslog:off", "--log-file"])
                .args(arguments.split(' '))
                .stderr(Stdio::null());
            Daemon(command.spawn().unwrap())
        };
        quietly(command("ovsdb-tool", path).args(["create", "conf.db"]));
        let database = daemon("ovsdb-server", "--remote=punix:db.sock conf.db");
        wait_for("ovsdb-server", || UnixStream::connect(path.join("db.sock")).ok());
        let cache = if caches { "" } else { " other_config:flow-limit=0" };
        let settings =
            format!("--no-wait init -- set Open_vSwitch . other_config:vlan-limit=2{cache}");
        quietly(command("ovs-vsctl", path).args(settings.split(' ')));
        let (datapath, flags) = if namespace.is_some() {
            ("netdev", "")
        } else {
            ("dummy", "--enable-dummy=override --disable-system ")
        };
        let switch = daemon(
            "ovs-vswitchd",
            &format!("{flags}--unixctl=control --disable-system-route unix:db.sock"),
        );

        let bridges = switches.into_iter().enumerate().map(|(number, (name, ports))| {
            (name, (format!("b{number}"), ports.into_iter().map(|port| (port, 0)).collect()))
        });
        let bridges: BTreeMap<String, (String, BTreeMap<u32, usize>)> = bridges.collect();
        let setup = bridges.iter().flat_map(|(switch, (bridge, ports))| {
            let ports = ports.keys().map(move |port| {
                let name = if namespace.is_some() { format!("{switch}-eth{port}") } else { format!("{bridge}p{port}") };
                let dummy = format!(" type=dummy options:tx_pcap={}/{name}.pcap", path.display());
                let kind = if namespace.is_some() { "" } else { &dummy };
                format!("-- add-port {bridge} {name} -- set interface {name} ofport_request={port}{kind}")
            });
            [format!("-- add-br {bridge} -- set bridge {bridge} datapath_type={datapath} fail_mode=secure")].into_iter().chain(ports)
        });
        quietly(
            command("ovs-vsctl", path)
                .arg("--timeout=120")
                .args(setup.format(" ").to_string().split(' ')),
        );
        let control = BufReader::new(wait_for("ovs-vswitchd", || {
            UnixStream::connect(path.join("control")).ok()
        }));
        Ovs { control, bridges, _daemons: [switch, database], folder }
    }

    /// Runs `ovs-ofctl VERB` on a switch, and gives its output.
    pub fn ofctl(&self, verb: &str, switch: &str, arguments: &[&str]) -> String {
        quietly(
            command("ovs-ofctl", self.folder.path())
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
        let flows = file(".flows")
            .unwrap()
            .lines()
            .map(|flow| format!("check_overlap,{flow}\n"))
            .collect::<String>();
        for (verb, text) in
            [("add-groups", file(".groups").unwrap_or_default()), ("add-flows", &flows)]
        {
            std::fs::write(self.folder.path().join("entries"), text).unwrap();
            self.ofctl(verb, switch, &["entries"]);
        }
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
