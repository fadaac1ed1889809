//! What a build's rules take for granted of an Open vSwitch.

use serde::{Deserialize, Serialize};

/// Settings in a switch's database. Where one is `None`, any value will do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Needs {
    /// How many VLAN tags it must parse, at least: the daemon's `vlan-limit`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vlan_limit: Option<u32>,
    /// How many flows its datapath may cache, at most: the daemon's `flow-limit`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flow_limit: Option<u32>,
    /// The bridge's `fail_mode`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fail_mode: Option<String>,
    /// How many threads may forward its packets, at most.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub forwarding_threads: Option<u32>,
}

impl Needs {
    /// Those of every Open vSwitch, and of one that `learns` the cells of variables.
    pub fn of_open_vswitch(learns: bool) -> Needs {
        Needs {
            vlan_limit: Some(2),
            flow_limit: learns.then_some(0),
            fail_mode: Some("secure".to_owned()),
            forwarding_threads: None,
        }
    }
}
