//! A Mininet script for an output folder.

use std::path::Path;

use coder_live::switches::built_rules;
use coder_live::{Built, is_p4};
use coder_nta::Diagnostic;
use itertools::Itertools;
use serde_json::{Value, json};

use crate::output::Output;
use crate::ovs::limits_for;
use crate::wiring::Wiring;

const TEMPLATE: &str = include_str!("mininet_script.py");
/// The lines of the template that the network takes the place of.
const HOLE: &str = "FOLDER = \"\"\nSETTINGS: list[Setting] = []\nSWITCHES: list[Switch] = []\nHOSTS: list[Host] = []\nLINKS: list[Link] = []\n";

/// JSON's strings, numbers and lists are Python's too.
fn list(name: &str, kind: &str, rows: impl Iterator<Item = Vec<Value>>) -> String {
    let rows = rows.map(|row| format!("    {kind}({}),\n", row.iter().format(", ")));
    format!("{name}: list[{kind}] = [\n{}]\n", rows.format(""))
}

pub fn script(output: &Output, folder: &Path) -> Result<String, Diagnostic> {
    let (manifest, wiring) = (output.manifest(), Wiring::of(output.manifest()));
    // Reading flows takes `ovs-ofctl`, so it is done only where a host may be a waypoint.
    let admits_tags = manifest.switches.iter().any(|switch| {
        let mut flows = output.switch_file(&switch.name, ".flows").lines();
        is_p4(switch) || flows.any(|flow| flow.starts_with("table=0,") && flow.contains("vlan"))
    });
    let rules = if admits_tags { built_rules(output) } else { Ok(Vec::new()) };
    let rules = rules.map_err(|why| Diagnostic::error("output::invalid", why.to_string()))?;

    let switches = manifest.switches.iter();
    let switches = switches.map(|own| {
        let frags = own.frags.as_deref().unwrap_or("");
        vec![
            json!(wiring.bridge(&own.name)),
            json!(own.name),
            json!(own.plane),
            json!(own.dpid),
            json!(frags),
        ]
    });
    let hosts = manifest.hosts.iter().map(|own| {
        let found = manifest.switches.iter().zip(&rules).find(|found| found.0.name == own.switch);
        let tags = found
            .filter(|_| own.kind == "host")
            .map_or(Vec::new(), |found| found.1.returned_at(own.port));
        let ip6 = own.ip6.as_deref().unwrap_or("");
        let texts = [&own.name, &own.kind, &own.ip, ip6, &own.mac, wiring.bridge(&own.switch)];
        texts.map(Value::from).into_iter().chain([json!(own.port), json!(tags)]).collect()
    });
    let links = manifest.links.iter().map(|own| {
        vec![
            json!(wiring.bridge(&own.a)),
            json!(own.a_port),
            json!(wiring.bridge(&own.b)),
            json!(own.b_port),
        ]
    });
    let settings = limits_for(manifest.switches.iter().map(|own| own.all_needs()));
    let settings = settings.into_iter().map(|(key, value)| vec![json!(key), json!(value)]);
    let folder = std::path::absolute(folder).unwrap_or(folder.to_owned());
    let network = [
        format!("FOLDER = {}\n", json!(folder.display().to_string())),
        list("SETTINGS", "Setting", settings),
        list("SWITCHES", "Switch", switches),
        list("HOSTS", "Host", hosts),
        list("LINKS", "Link", links),
    ];
    Ok(TEMPLATE.replacen(HOLE, &network.concat(), 1))
}
