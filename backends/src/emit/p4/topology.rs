//! The `topology.json` of the P4 tutorials.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde_json::{Map, Value, json};

use crate::Manifest;

/// The tutorials tell hosts from switches by their first letter, and split a port off at a `-`. So
/// unless every name of a kind is that letter and a number, all of the kind are numbered afresh.
fn renamed<'a>(
    letter: char,
    names: impl Iterator<Item = &'a String> + Clone,
) -> BTreeMap<&'a String, String> {
    let fits = names
        .clone()
        .all(|name| name.strip_prefix(letter).is_some_and(|number| number.parse::<u32>().is_ok()));
    names
        .zip(1..)
        .map(|(name, number)| (name, if fits { name.clone() } else { format!("{letter}{number}") }))
        .collect()
}

pub(super) fn to_json(manifest: &Manifest) -> String {
    let host_names = renamed('h', manifest.hosts.iter().map(|host| &host.name));
    let switch_names = renamed('s', manifest.switches.iter().map(|switch| &switch.name));
    let port = |switch: &String, port: u32| format!("{}-p{port}", switch_names[switch]);

    // ARP is carried to the owner of any host's address, so every host is on the link.
    let hosts = manifest.hosts.iter().map(|host| {
        let entry = json!({"ip": format!("{}/32", host.ip), "mac": host.mac, "commands": ["ip route add default dev eth0"]});
        (host_names[&host.name].clone(), entry)
    });
    let switches = manifest.switches.iter().map(|switch| {
        let name = &switch.name;
        let entry = json!({"program": format!("build/{name}.json"), "runtime_json": format!("switches/{name}-runtime.json")});
        (switch_names[name].clone(), entry)
    });
    let uplinks = manifest
        .hosts
        .iter()
        .map(|host| [host_names[&host.name].clone(), port(&host.switch, host.port)]);
    let links = uplinks.chain(
        manifest.links.iter().map(|link| [port(&link.a, link.a_port), port(&link.b, link.b_port)]),
    );
    let whole = json!({"hosts": hosts.collect::<Map<String, Value>>(), "switches": switches.collect::<Map<String, Value>>(), "links": links.collect_vec()});
    format!("{whole:#}\n")
}
