//! What a lab runs besides its switches' rules: middleboxes, waypoints, queues and host scripts.

use std::collections::BTreeSet;
use std::fs;

use coder_format::Manifest;
use coder_live::programs::{find, write};
use coder_live::update::Rules;
use coder_live::{Built, Error, is_p4};
use itertools::Itertools;
use rayon::prelude::*;

use crate::hosts::HOST_INTERFACE;
use crate::namespace::Sandbox;
use crate::network::Network;
use crate::output::Output;
use crate::ovs::{Ovs, settings_for};

impl Network {
    pub(crate) fn start_middleboxes(
        &mut self,
        output: &Output,
        sandbox: &mut Sandbox,
    ) -> Result<(), Error> {
        for host in output.manifest().hosts.iter().filter(|own| own.kind != "host") {
            let (name, place) = (&host.name, self.at(&host.name));
            let configuration = output.file(&format!("middleboxes/{name}.click"));
            let Some(configuration) = configuration.filter(|_| find("click").is_some()) else {
                self.send_back(name, Some(""))?;
                continue;
            };
            let file = self.folder.join(format!("{name}.click"));
            write(&file, configuration)?;
            let listens = || {
                let shown = place.run(&["ip", "-details", "link", "show", HOST_INTERFACE], "");
                shown.is_ok_and(|shown| shown.contains("promiscuity 1"))
            };
            let log = self.folder.join(format!("{name}.click.log"));
            sandbox.start("click", place.command("click").arg(&file), &log, listens)?;
            self.clicks.insert(name.clone());
        }
        Ok(())
    }

    /// Has a node return the frames that meet an nftables condition, or none.
    fn send_back(&self, node: &str, condition: Option<&str>) -> Result<(), Error> {
        let table = condition.map_or(String::new(), |condition| {
            let hook = format!("type filter hook ingress device {HOST_INTERFACE} priority 0");
            let rule = format!("{condition} counter fwd to {HOST_INTERFACE}");
            format!("table netdev waypoint {{\nchain back {{\n{hook}\n{rule}\n}}\n}}\n")
        });
        // One transaction, so no frame finds the table missing.
        let text = format!("table netdev waypoint\ndelete table netdev waypoint\n{table}");
        let record = self.folder.join(format!("{node}.nft"));
        if fs::read_to_string(&record).map_or(condition.is_none(), |old| old == text) {
            return Ok(());
        }
        write(&record, "")?;
        self.at(node).run(&["nft", "-f", "-"], &text)?;
        write(&record, &text)
    }

    /// Has each host return the tags that its switch expects of it under any of `rules`, which come with the
    /// index of their switch in `manifest`.
    pub fn trust_waypoints<'r>(
        &self,
        manifest: &Manifest,
        rules: impl Iterator<Item = (usize, &'r Rules)>,
    ) -> Result<(), Error> {
        let by_switch =
            rules.map(|(index, rules)| (&manifest.switches[index].name, rules)).into_group_map();
        manifest.hosts.par_iter().filter(|own| own.kind == "host").try_for_each(|host| {
            let rules = by_switch.get(&host.switch).into_iter().flatten();
            let tags: BTreeSet<u16> =
                rules.flat_map(|rules| rules.returned_at(host.port)).collect();
            let condition = format!("vlan id {{ {} }}", tags.iter().format(", "));
            self.send_back(&host.name, (!tags.is_empty()).then_some(&condition))
        })
    }

    /// Gives Open vSwitch the settings that a build needs.
    pub fn meet_needs(&self, manifest: &Manifest) -> Result<(), Error> {
        let switches = manifest.switches.iter().filter(|own| !is_p4(own));
        Ovs::at(&self.folder).set(&[], &settings_for(switches.map(|own| own.all_needs())))
    }

    /// Puts the queue scripts of `output` in force, and its host scripts if the lab runs those, in place of
    /// any earlier ones. Gives how many changed.
    pub fn run_scripts(&self, output: &Output) -> Result<usize, Error> {
        let queues = self.manifest.switches.iter().map(|switch| {
            let ports = self.wiring.ports(&switch.name).into_iter();
            let names = ports.map(|(port, interface)| format!("{port}={interface}")).collect_vec();
            (&switch.name, "switches", format!("{}.queues.sh", switch.name), names)
        });
        let hosts = self.manifest.hosts.iter();
        let hosts =
            hosts.map(|host| (&host.name, "hosts", format!("{}.sh", host.name), Vec::new()));
        let each =
            queues.chain(hosts).collect_vec().into_par_iter().map(|(node, kind, file, names)| {
                let copy = self.folder.join(format!("{kind}-{file}"));
                let is_wanted = kind != "hosts" || self.runs_host_scripts;
                let new = output.file(&format!("{kind}/{file}")).filter(|_| is_wanted);
                let old = fs::read_to_string(&copy).ok();
                if old.as_deref() == new {
                    return Ok(0);
                }
                for (verb, script) in [("down", old.as_deref()), ("up", new)] {
                    let Some(script) = script else { continue };
                    let words = ["sh", "/dev/stdin", verb]
                        .into_iter()
                        .chain(names.iter().map(String::as_str));
                    self.at(node)
                        .run(&words.collect_vec(), script)
                        .map_err(|why| why.about(&file))?;
                }
                match new {
                    Some(script) => write(&copy, script)?,
                    None => fs::remove_file(&copy).map_err(Error::system)?,
                }
                Ok(1)
            });
        each.sum()
    }

    /// The first thing in `manifest` that this network does not have.
    pub fn lacks(&self, manifest: &Manifest) -> Option<String> {
        let parts = |manifest: &Manifest| -> Vec<String> {
            let switches = manifest.switches.iter().map(|own| {
                format!("{} switch `{}`", if is_p4(own) { "P4" } else { "OpenFlow" }, own.name)
            });
            let port = |switch: &str, port: u32| format!("port {port} of `{switch}`");
            let links = manifest.links.iter().map(|own| {
                let ends = [port(&own.a, own.a_port), port(&own.b, own.b_port)];
                format!("link between {}", ends.iter().sorted().format(" and "))
            });
            let hosts = manifest.hosts.iter().map(|own| {
                let place = port(&own.switch, own.port);
                format!("{} `{}` at {} and {} on {place}", own.kind, own.name, own.ip, own.mac)
            });
            let addresses = manifest
                .hosts
                .iter()
                .filter_map(|own| Some(format!("address {} at `{}`", own.ip6.as_ref()?, own.name)));
            switches.chain(links).chain(hosts).chain(addresses).collect()
        };
        let own = BTreeSet::from_iter(parts(&self.manifest));
        parts(manifest).into_iter().find(|part| !own.contains(part))
    }
}
