//! `routes.json`: the route of each reservation.

use serde::{Deserialize, Serialize};

pub const FILE: &str = "routes.json";

/// One guaranteed pair of hosts, on one route.
#[derive(Serialize, Deserialize)]
pub struct Entry<'a> {
    pub from: &'a str,
    pub to: &'a str,
    pub min_bps: u64,
    pub path: Vec<&'a str>,
    /// Where the path could mean either of two cables: the port by which it leaves each switch for
    /// another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ports: Option<Vec<u32>>,
    /// Entries with the same number are the routes of one reservation, and share it on a link.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shared: Option<usize>,
    /// The host that a shared reservation's packets are addressed to, if not `to`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub addressed_to: Option<&'a str>,
}
