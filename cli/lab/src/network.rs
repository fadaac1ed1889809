//! An output folder as a network of Linux hosts, with `veth` pairs for cables.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use coder_format::{Manifest, SwitchEntry};
use coder_live::programs::{Launcher, command, require, write};
use coder_live::switches::{self, Address, Connection, compile_p4};
use coder_live::{Built, Error, is_p4};
use coder_nta::Diagnostic;
use itertools::Itertools;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::hosts::{self, HOST_INTERFACE};
use crate::namespace::{Namespace, Sandbox};
use crate::output::Output;
use crate::ovs::{self, Bridge, Ovs};
use crate::system;
use crate::wiring::Wiring;

/// Room for a full frame with the compiler's tag.
const LINK_MTU: u32 = 1_504;
const THRIFT_PORT: u16 = 9_090;
const NOTIFICATIONS: &str = "--notifications-addr";

/// How to reach a running network.
#[derive(Serialize, Deserialize)]
pub struct Network {
    /// Where the daemons keep their files.
    pub(crate) folder: PathBuf,
    pub manifest: Manifest,
    pub(crate) wiring: Wiring,
    /// The namespace of each host, middlebox and P4 switch.
    own: BTreeMap<String, Namespace>,
    /// The namespace of the other switches.
    shared: Namespace,
    /// The middleboxes that run Click. The others send every frame straight back.
    pub clicks: BTreeSet<String>,
    /// Whether the hosts filter and shape their own traffic.
    #[serde(default)]
    pub runs_host_scripts: bool,
}

pub(crate) fn failed(why: Error) -> Diagnostic {
    Diagnostic::error("lab::start", format!("the lab did not start: {why}"))
}

/// Checks for the programs and the rights that `output` needs, and makes the first namespace.
fn sandbox_for(output: &Output) -> Result<Sandbox, Diagnostic> {
    let (p4, openflow): (Vec<_>, Vec<_>) =
        output.manifest().switches.iter().partition(|own| is_p4(own));
    let mut needed = vec!["unshare", "nsenter", "ip", "ethtool", "tc", "nft"];
    needed.extend(ovs::PROGRAMS.iter().filter(|_| !openflow.is_empty()));
    needed.extend(
        ["p4c-bm2-ss", "simple_switch", "simple_switch_CLI"].iter().filter(|_| !p4.is_empty()),
    );
    require(&needed)?;
    let denied = |why: String, otherwise: &str| {
        Diagnostic::error("lab::privileges", why)
            .help(format!("run `coder lab` as root, or {otherwise}"))
    };
    if !openflow.is_empty()
        && let Err(error) = std::fs::File::options().read(true).write(true).open("/dev/net/tun")
    {
        let why = format!("Open vSwitch needs /dev/net/tun, which cannot be opened: {error}");
        return Err(denied(
            why,
            "let this user open it; a container needs `--device /dev/net/tun`",
        ));
    }
    Sandbox::new().map_err(|why| {
        denied(why.to_string(), "allow user namespaces; a container needs `--privileged`")
    })
}

impl Network {
    /// Starts the switches, hosts and middleboxes of the output folder `built`, with their files in `folder`.
    /// They run until the sandbox is dropped. The scripts for queues and hosts are not run.
    pub fn start(built: &Path, folder: &Path) -> Result<(Network, Sandbox), Diagnostic> {
        Network::of(&Output::read(built)?, folder)
    }

    pub(crate) fn of(output: &Output, folder: &Path) -> Result<(Network, Sandbox), Diagnostic> {
        let (manifest, mut sandbox) = (output.manifest(), sandbox_for(output)?);
        let apart = manifest.switches.iter().filter(|own| is_p4(own)).map(|own| &own.name);
        let names = manifest.hosts.iter().map(|host| &host.name).chain(apart);
        let own = names.map(|name| Ok((name.clone(), sandbox.add_namespace()?)));
        let mut network = Network {
            own: own.collect::<Result<_, Error>>().map_err(failed)?,
            folder: folder.to_owned(),
            manifest: manifest.clone(),
            wiring: Wiring::of(manifest),
            shared: sandbox.namespace().clone(),
            clicks: BTreeSet::new(),
            runs_host_scripts: false,
        };
        let mut steps = || {
            network.lay_cables()?;
            network.start_switches(output, &mut sandbox)?;
            network.start_middleboxes(output, &mut sandbox)?;
            let rules = switches::built_rules(output)?;
            network.trust_waypoints(manifest, rules.iter().enumerate())?;
            manifest.switches.par_iter().zip(&rules).try_for_each(|(switch, rules)| {
                let mut connection = Connection::open(&network.address(switch), output, switch)?;
                let set = switch.frags.iter().try_for_each(|mode| connection.set_frags(mode));
                set.and_then(|()| connection.install(rules, Default::default()))
                    .map_err(|why| why.about(format!("`{}`", switch.name)))
            })?;
            let hosts = manifest.hosts.iter().filter(|own| own.kind == "host");
            hosts::start_ipv6(&hosts.map(|own| (own, network.at(&own.name))).collect_vec())
        };
        steps().map_err(failed)?;
        Ok((network, sandbox))
    }

    /// The namespace that a node is in.
    pub fn at(&self, node: &str) -> &Namespace {
        self.own.get(node).unwrap_or(&self.shared)
    }

    /// The interface of a switch's port.
    pub fn interface(&self, switch: &str, port: u32) -> String {
        self.wiring.interface(switch, port)
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.own.values().chain([&self.shared]).all(Namespace::exists)
    }

    /// Becomes a program at a node, where Open vSwitch's tools reach the lab's daemons and no others. What it
    /// returns is why it could not.
    pub fn exec(&self, node: &str, words: &[OsString]) -> std::io::Error {
        let mut command = self.at(node).command(&words[0]);
        system::replace_with(Ovs::at(&self.folder).reach(&mut command).args(&words[1..]))
    }

    pub fn address(&self, switch: &SwitchEntry) -> Address {
        if is_p4(switch) {
            let inside: Option<Box<dyn Launcher>> = Some(Box::new(self.at(&switch.name).clone()));
            return Address::Thrift { host: "127.0.0.1".to_owned(), port: THRIFT_PORT, inside };
        }
        let socket = self.folder.join(format!("{}.mgmt", self.wiring.bridge(&switch.name)));
        Address::OpenFlow(format!("unix:{}", socket.display()))
    }

    fn lay_cables(&self) -> Result<(), Error> {
        let port = |switch: &String, port| (switch.clone(), self.interface(switch, port));
        let links = self
            .manifest
            .links
            .iter()
            .map(|own| [port(&own.a, own.a_port), port(&own.b, own.b_port)]);
        let edges = self.manifest.hosts.iter();
        let edges = edges.map(|own| {
            [port(&own.switch, own.port), (own.name.clone(), HOST_INTERFACE.to_owned())]
        });
        let (mut cables, mut settings) =
            (String::new(), BTreeMap::<u32, (&Namespace, String)>::new());
        for ends in links.chain(edges) {
            let [a, b] = ends.map(|(node, interface)| {
                let place = self.at(&node);
                let own = &mut settings.entry(place.id()).or_insert((place, String::new())).1;
                let _ = writeln!(own, "link set dev {interface} up");
                format!("name {interface} netns {} mtu {LINK_MTU}", place.id())
            });
            let _ = writeln!(cables, "link add {a} type veth peer {b}");
        }
        self.shared.run(&["ip", "-batch", "-"], &cables)?;
        let hosts = self.manifest.hosts.iter().filter(|own| own.kind == "host").collect_vec();
        for host in &hosts {
            let (mac, ip) = (&host.mac, &host.ip);
            // With every address on the link, a host asks for it by ARP and needs no gateway.
            let own = format!(
                "link set dev {HOST_INTERFACE} address {mac} mtu 1500\n\
                 address add {ip}/32 dev {HOST_INTERFACE}\nroute add default dev {HOST_INTERFACE}\n"
            );
            settings.entry(self.at(&host.name).id()).and_modify(|all| all.1 += &own);
        }
        settings
            .par_iter()
            .try_for_each(|(_, (place, own))| place.run(&["ip", "-batch", "-"], own).map(drop))?;
        let can_offload = hosts::can_offload(&self.manifest);
        hosts
            .par_iter()
            .try_for_each(|host| hosts::limit_offloads(self.at(&host.name), can_offload))
    }

    fn start_switches(&self, output: &Output, sandbox: &mut Sandbox) -> Result<(), Error> {
        let (p4, openflow): (Vec<_>, Vec<_>) =
            self.manifest.switches.iter().partition(|own| is_p4(own));
        let bridges = openflow.iter().map(|switch| {
            let ports = self.wiring.ports(&switch.name).into_iter();
            let ports = ports.map(|(number, interface)| (number, interface, Vec::new())).collect();
            Bridge { name: self.wiring.bridge(&switch.name).to_owned(), dpid: switch.dpid, ports }
        });
        if !openflow.is_empty() {
            let mut settings = ovs::settings_for(openflow.iter().map(|own| own.all_needs()));
            if hosts::can_offload(&self.manifest) {
                settings.push("other_config:userspace-tso-enable=true".to_owned());
            }
            Ovs::start_with(&self.folder, Some(sandbox), &bridges.collect_vec(), &settings)?;
        }

        let program = |switch: &SwitchEntry| output.switch_file(&switch.name, ".p4");
        let programs = p4.iter().map(|switch| program(switch)).unique().collect_vec();
        let compiled = programs.into_par_iter().map(|text| Ok((text, compile_p4(text, &[])?.0)));
        let compiled: BTreeMap<&str, String> = compiled.collect::<Result<_, Error>>()?;
        // A switch that was built without nanomsg sends no notifications, and refuses the option.
        let help = (!p4.is_empty()).then(|| command("simple_switch").arg("--help").output().ok());
        let notifies = help
            .flatten()
            .is_none_or(|own| String::from_utf8_lossy(&own.stdout).contains(NOTIFICATIONS));
        for switch in p4 {
            let (name, place) = (self.wiring.bridge(&switch.name), self.at(&switch.name));
            write(&self.folder.join(format!("{name}.json")), &compiled[program(switch)])?;
            let mut command = place.command("simple_switch");
            for (port, interface) in self.wiring.ports(&switch.name) {
                command.args(["-i", &format!("{port}@{interface}")]);
            }
            if notifies {
                command.args([NOTIFICATIONS, &format!("ipc://{name}.events")]);
            }
            command.current_dir(&self.folder).args([
                &format!("{name}.json"),
                "--",
                "--enable-swap",
            ]);
            let log = self.folder.join(format!("{name}.log"));
            sandbox
                .start("simple_switch", &mut command, &log, || place.has_listener(THRIFT_PORT))?;
        }
        Ok(())
    }
}
