//! An OpenFlow switch, as Open vSwitch runs it.

mod actions;
mod cells;
mod edits;
mod held;
mod keys;
mod matches;
mod messages;
mod native;
mod parse;
mod run;
mod sizes;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use coder_nta::Pattern;
use rustc_hash::FxHashMap;

pub(super) use held::held_on;
pub(super) use native::read_native;
pub(super) use parse::read;
pub(super) use run::Pipeline;

use super::lookup::Conditions;
use actions::Action;

/// The group of a counter is this plus the number of its query.
const COUNTER_GROUPS: u64 = 1_000_000_000;

/// The parsed files of one switch.
#[derive(Default)]
pub(super) struct Rules<'a> {
    file: String,
    tables: BTreeMap<u8, Vec<Flow<'a>>>,
    /// Each list of actions, by its text. Most are shared by many flows.
    parsed: FxHashMap<&'a str, Arc<[Action]>>,
    groups: BTreeMap<u64, Group<'a>>,
    /// The rate of each meter, in bits per second.
    pub meters: BTreeMap<u64, f64>,
    pub is_native: bool,
    reads_ipv6: bool,
    /// Whether some flow matches a field that a first fragment shows only in one mode.
    pub matches_ports: bool,
    held: Vec<held::Held>,
    /// The tables whose one job is to drop a packet after a `learn` that found no room.
    overflows: BTreeSet<u8>,
    stateful: BTreeMap<u8, native::Stateful>,
}

struct Flow<'a> {
    line: usize,
    text: &'a str,
    priority: u16,
    metadata: Pattern,
    state: Option<u64>,
    conditions: Conditions,
    actions: Arc<[Action]>,
}

struct Group<'a> {
    line: usize,
    text: &'a str,
    buckets: Vec<Vec<Action>>,
    /// In a failover group, the port that each bucket watches.
    watched: Vec<u32>,
}
