//! An OpenFlow switch, as Open vSwitch runs it.

mod actions;
mod matches;
mod parse;
mod run;

use std::collections::BTreeMap;

use coder_nta::Pattern;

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
    groups: BTreeMap<u64, Group<'a>>,
    /// The rate of each meter, in bits per second.
    pub meters: BTreeMap<u64, f64>,
}

struct Flow<'a> {
    line: usize,
    text: &'a str,
    priority: u16,
    metadata: Pattern,
    conditions: Conditions,
    actions: Vec<Action>,
}

struct Group<'a> {
    line: usize,
    text: &'a str,
    buckets: Vec<Vec<Action>>,
}
