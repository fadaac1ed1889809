//! `manifest.json`: the description of the network, and a record of the build.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Manifest, Options};

pub const FILE: &str = "manifest.json";
pub const GENERATOR: &str = "coder";

/// The meaning that a build's rules are proved against. In the first, the edge checked only the sources of IPv4,
/// fragments showed no ports, and nothing closed the ways round a program.
pub const EDITION: u32 = 2;
pub const FIRST_EDITION: u32 = 1;

/// What follows a switch's name in each of its files.
pub const SWITCH_FILES: [&str; 10] = [
    ".flows",
    ".groups",
    ".meters",
    ".p4",
    ".commands",
    "-runtime.json",
    ".xfsm",
    ".messages",
    ".py",
    ".queues.sh",
];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    #[serde(flatten)]
    pub network: Manifest,
    /// The program and version that wrote the folder.
    pub generator: String,
    /// See [`EDITION`].
    #[serde(default = "first_edition")]
    pub edition: u32,
    pub built_from: BuiltFrom,
    /// The time at which a PANE request next begins or ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next_change: Option<u64>,
    /// Every file that the build wrote. Any other in the folder is the user's.
    pub files: Vec<String>,
}

fn first_edition() -> u32 {
    FIRST_EDITION
}

/// The inputs, as copies in the folder, and the options that shaped the output.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BuiltFrom {
    pub programs: Vec<ProgramCopy>,
    pub compose: Option<String>,
    /// How `or`, `exists` and `^` were settled, where not in the first way.
    #[serde(default)]
    pub choices: Vec<usize>,
    pub topology: String,
    /// The TOML file that declares fields and functions.
    pub declarations: Option<String>,
    pub demands: Option<String>,
    #[serde(flatten)]
    pub options: Options,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProgramCopy {
    /// The stem of the original file.
    pub name: String,
    pub file: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entry: Option<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub arguments: BTreeMap<String, Value>,
    /// The copy of each module that it imports, by the module's path.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub modules: BTreeMap<String, String>,
}

/// An argument of a program, as `coder.toml` and the manifest write it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a boolean, an integer, a string, or a list of these")]
pub enum Value {
    Bool(bool),
    Int(i64),
    Text(String),
    List(Vec<Value>),
}

/// The files that a build wrote, or `None` if `manifest` is not one of ours. Every format has these.
pub fn files_listed_in(manifest: &[u8]) -> Option<Vec<String>> {
    #[derive(Deserialize)]
    struct Stamp {
        generator: String,
        files: Vec<String>,
    }
    let stamp: Stamp = serde_json::from_slice(manifest).ok()?;
    (stamp.generator.split(' ').next() == Some(GENERATOR)).then_some(stamp.files)
}
