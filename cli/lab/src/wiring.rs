//! The names that Linux knows a network's switches and ports by.

use std::collections::BTreeMap;

use coder_format::Manifest;
use serde::{Deserialize, Serialize};

/// The longest name of an interface.
const LONGEST: usize = 15;
const RESERVED: [&str; 3] = ["lo", "all", "default"];

#[derive(Serialize, Deserialize)]
pub struct Wiring {
    /// For each switch: its own name if Linux can take that, and the ports that have a cable.
    switches: BTreeMap<String, (String, Vec<u32>)>,
}

impl Wiring {
    pub fn of(manifest: &Manifest) -> Wiring {
        let mut ports: BTreeMap<&String, Vec<u32>> = BTreeMap::new();
        let links =
            manifest.links.iter().flat_map(|own| [(&own.a, own.a_port), (&own.b, own.b_port)]);
        for (switch, port) in links.chain(manifest.hosts.iter().map(|own| (&own.switch, own.port)))
        {
            ports.entry(switch).or_default().push(port);
        }
        let switches = manifest.switches.iter().zip(1..).map(|(switch, number)| {
            let (name, ports) = (&switch.name, ports.remove(&switch.name).unwrap_or_default());
            let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
                && name.chars().all(|c| c.is_ascii_alphanumeric())
                && format!("{name}-eth{}", ports.iter().max().unwrap_or(&0)).len() <= LONGEST
                && !RESERVED.contains(&name.as_str());
            (name.clone(), (if is_plain { name.clone() } else { format!("s_{number}") }, ports))
        });
        Wiring { switches: switches.collect() }
    }

    pub fn bridge(&self, switch: &str) -> &str {
        self.switches.get(switch).map_or("", |own| &own.0)
    }

    pub fn interface(&self, switch: &str, port: u32) -> String {
        format!("{}-eth{port}", self.bridge(switch))
    }

    /// Each port of a switch with its interface.
    pub fn ports(&self, switch: &str) -> Vec<(u32, String)> {
        let ports = self.switches.get(switch).into_iter().flat_map(|own| &own.1);
        ports.map(|&port| (port, self.interface(switch, port))).collect()
    }
}
