//! The network as the rules see it.

use std::collections::BTreeMap;

use coder_nta::Plane;
use serde::{Deserialize, Serialize};

use crate::needs::Needs;

/// What `manifest.json` says about the network. Every name in it is safe as a file name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// The version of the output folder's layout.
    pub format: u32,
    /// Every switch.
    pub switches: Vec<SwitchEntry>,
    /// Every host and middlebox that is plugged in.
    pub hosts: Vec<HostEntry>,
    /// Each cable between two switches, once.
    pub links: Vec<LinkEntry>,
    /// The switch of each variable that some packet uses.
    pub state: BTreeMap<String, String>,
    /// What each of those variables is called in its switch's program.
    pub state_names: BTreeMap<String, String>,
    /// The variables that OpenState switches hold.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub state_ranges: BTreeMap<String, StateRange>,
    /// Every counter, and every stream of packets to the controller.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queries: Vec<QueryEntry>,
}

/// A variable as a finite machine. A value is stored in two's complement, in as few bits as tell all apart.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StateRange {
    /// Its lowest value.
    pub least: i64,
    /// Its highest value.
    pub most: i64,
    /// Whether `least` stands for every lower value too.
    pub open_below: bool,
    /// Whether `most` stands for every higher value too.
    pub open_above: bool,
    /// The table in which Open vSwitch learns its cells.
    pub learned_in: u8,
    /// The stateful tables of the native program, each of which has all its cells.
    pub tables: Vec<u8>,
}

impl StateRange {
    /// What a cell holds where the program's own has `value`.
    pub fn held(&self, value: i64) -> i64 {
        match value {
            _ if self.open_above && value > self.most => self.most,
            _ if self.open_below && value < self.least => self.least,
            _ => value,
        }
    }
}

/// A query.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QueryEntry {
    /// Its program's name, a dot, and its own.
    pub name: String,
    /// `copies`, `packets` or `bytes`.
    pub kind: String,
    /// The tunnel id or tag of its copies, or its index in a P4 switch's counters.
    pub number: u32,
    /// The switches that report to it. A count is the sum of theirs.
    pub switches: Vec<String>,
    /// The OpenFlow group whose statistics are the count.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<u32>,
    /// The fields for whose values it is kept apart.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub group_by: Vec<String>,
    /// The variables that hold a grouped count.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub variables: Vec<String>,
    /// How many copies of each group the controller should pass on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<u64>,
    /// How often the controller should read it, in milliseconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interval_ms: Option<u64>,
}

/// A switch.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SwitchEntry {
    /// The name of its files.
    pub name: String,
    /// Its name in the topology, where that differs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The name of its plane.
    pub plane: String,
    /// Its datapath id.
    pub dpid: u64,
    /// The argument of `ovs-ofctl set-frags`, if its rules need one. Without it they drop the first
    /// fragments that they would judge by their ports.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frags: Option<String>,
    /// The other settings that its rules need, if it is an Open vSwitch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs: Option<Needs>,
}

impl SwitchEntry {
    /// Its [`needs`](Self::needs), or those of its plane in a folder that does not list them.
    pub fn all_needs(&self) -> Needs {
        self.needs.clone().unwrap_or_else(|| match Plane::named(&self.plane) {
            Some(Plane::OpenFlow) => Needs::of_open_vswitch(false),
            Some(Plane::OpenState) => Needs::of_open_vswitch(true),
            _ => Needs::default(),
        })
    }
}

/// A host or middlebox.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HostEntry {
    /// Its name.
    pub name: String,
    /// Its name in the topology, where that differs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// `host` or `middlebox`.
    pub kind: String,
    /// An address that it can use as its own.
    pub ip: String,
    /// An IPv6 address that it can use as its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ip6: Option<String>,
    /// `dhcp`, for a host that is marked as a server.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub serves: Vec<String>,
    /// All that a host owns, where that is more than `ip` and `ip6`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub prefixes: Vec<String>,
    /// Its Ethernet address.
    pub mac: String,
    /// The switch it is plugged into.
    pub switch: String,
    /// The port of that switch.
    pub port: u32,
}

/// A cable between two switches.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LinkEntry {
    /// One switch.
    pub a: String,
    /// Its port.
    pub a_port: u32,
    /// The other switch.
    pub b: String,
    /// Its port.
    pub b_port: u32,
}

impl Manifest {
    /// The layout that this release writes.
    pub const FORMAT: u32 = 1;
}
