use std::collections::BTreeMap;
use std::path::Path;

use coder_backends::Manifest;
use coder_nta::{Network, NodeId};
use serde_json::Value;

use crate::Inputs;

/// An output folder, read into memory.
#[derive(Clone)]
pub struct Output {
    /// Every file, by its path in the folder.
    pub files: BTreeMap<String, String>,
    /// The network as the rules see it.
    pub manifest: Manifest,
    /// The network as the programs see it.
    pub network: Network,
}

impl Output {
    /// Reads what a build wrote in `folder`.
    pub fn read(folder: &Path) -> Output {
        let text = |path: &str| std::fs::read_to_string(folder.join(path)).unwrap();
        let record: Value = serde_json::from_str(&text("manifest.json")).unwrap();
        let paths = record["files"].as_array().unwrap().iter().map(|path| path.as_str().unwrap());
        let files = paths.map(|path| (path.to_owned(), text(path))).collect();
        let source = |key: &str| record["built_from"][key].as_str().map(text).unwrap_or_default();
        let inputs = Inputs {
            topology: source("topology"),
            declarations: source("declarations"),
            ..Inputs::default()
        };
        Output {
            files,
            network: inputs.network(),
            manifest: serde_json::from_value(record).unwrap(),
        }
    }

    /// One of a switch's files, such as its `.flows`.
    pub fn switch_file(&self, switch: &str, ending: &str) -> Option<&str> {
        self.files.get(&format!("switches/{switch}{ending}")).map(String::as_str)
    }

    /// The ports of a switch that have a cable.
    pub fn ports(&self, switch: &str) -> Vec<u32> {
        let links = self
            .manifest
            .links
            .iter()
            .flat_map(|link| [(&link.a, link.a_port), (&link.b, link.b_port)]);
        let all = links.chain(self.manifest.hosts.iter().map(|host| (&host.switch, host.port)));
        all.filter(|port| port.0 == switch).map(|port| port.1).collect()
    }

    /// The node that the manifest calls `name`.
    pub fn node(&self, name: &str) -> NodeId {
        let switches = self.manifest.switches.iter().map(|entry| (&entry.name, &entry.label));
        let mut entries =
            switches.chain(self.manifest.hosts.iter().map(|entry| (&entry.name, &entry.label)));
        let (name, label) = entries.find(|entry| entry.0 == name).unwrap();
        self.network.named(label.as_ref().unwrap_or(name)).unwrap()
    }
}
