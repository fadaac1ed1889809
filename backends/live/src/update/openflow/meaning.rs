//! What a switch does with a tagged frame, apart from how its tables, groups and metadata are numbered.
//!
//! The compiler writes constants to the metadata only to match them later, so a walk that carries the
//! known bits sees just the flows that one tag can reach.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use coder_nta::Pattern;
use itertools::Itertools;

use super::{Flows, Key, Table, argument, text};
use coder_format::tags::Tag;

/// No pipeline is deeper. Only rules that lead round in a circle get here.
const DEEPEST: usize = 300;

/// The value and mask of the bits of the metadata that are known. A frame starts with all of them 0.
type Known = (u64, u64);
const FRESH: Known = (0, u64::MAX);

pub(super) struct Walk<'a> {
    flows: &'a Flows,
    variables: BTreeMap<Table, u64>,
    digests: BTreeMap<(Table, Known), u64>,
    depth: usize,
    /// The flows and groups that the walks so far have reached.
    pub reached: BTreeSet<&'a Key>,
    pub groups: BTreeMap<u32, u64>,
}

impl Flows {
    pub(in crate::update) fn meanings(&self) -> BTreeMap<Tag, u64> {
        let mut walk = Walk::new(self);
        self.tags().into_iter().map(|(tag, actions)| (tag, walk.digest(actions))).collect()
    }
}

/// The bits of the metadata that an action such as `move:X->OXM_OF_METADATA[20..22]` fills.
fn moved_into_metadata(action: &str) -> u64 {
    let Some((_, bits)) = action.split_once("->OXM_OF_METADATA[") else { return 0 };
    let mut ends = bits.trim_end_matches(']').split("..").filter_map(|end| end.parse::<u32>().ok());
    let Some(low) = ends.next() else { return u64::MAX };
    (low..=ends.next().unwrap_or(low).min(63)).map(|bit| 1 << bit).sum()
}

impl<'a> Walk<'a> {
    pub fn new(flows: &'a Flows) -> Self {
        let (digests, depth, reached, groups) = Default::default();
        Self { flows, variables: flows.variables(), digests, depth, reached, groups }
    }

    /// A digest of what these actions, and all that they lead to, do to a frame that has just arrived.
    pub fn digest(&mut self, actions: &str) -> u64 {
        self.actions(actions, FRESH)
    }

    fn actions(&mut self, list: &str, (mut value, mut mask): Known) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.depth += 1;
        for action in text::actions(list).take(if self.depth > DEEPEST { 0 } else { usize::MAX }) {
            let written = action.strip_prefix("write_metadata:");
            let called = action.strip_suffix(')').and_then(|own| argument(own, "resubmit(,"));
            let called = called.filter(|table| !self.variables.contains_key(table));
            if let Some(bits) = written.and_then(|bits| text::pattern(bits, u64::MAX)) {
                (value, mask) = (value & !bits.mask | bits.value & bits.mask, mask | bits.mask);
            } else if let Some(table) = argument(action, "goto_table:").or(called) {
                self.table(table, (value, mask)).hash(&mut hasher);
            } else if let Some(id) = argument(action, "group:") {
                self.group(id).hash(&mut hasher);
            } else {
                let filled = moved_into_metadata(action);
                (value, mask) = (value & !filled, mask & !filled);
                action.hash(&mut hasher);
            }
        }
        self.depth -= 1;
        hasher.finish()
    }

    fn table(&mut self, table: Table, known: Known) -> u64 {
        if let Some(&digest) = self.digests.get(&(table, known)) {
            return digest;
        }
        self.digests.insert((table, known), 0);
        let each = self.flows.table(table).filter_map(|(key, body)| {
            let Pattern { value, mask } =
                key.pattern("metadata", u64::MAX).unwrap_or(Pattern { value: 0, mask: 0 });
            ((value ^ known.0) & mask & known.1 == 0).then(|| {
                self.reached.insert(key);
                let unknown = (value & !known.1, mask & !known.1);
                let then = self.actions(&body.actions, known);
                (key.priority, key.without(&["metadata"]), unknown, then)
            })
        });
        let mut hasher = DefaultHasher::new();
        each.sorted().collect_vec().hash(&mut hasher);
        self.digests.insert((table, known), hasher.finish());
        hasher.finish()
    }

    pub fn group(&mut self, id: u32) -> u64 {
        if let Some(&digest) = self.groups.get(&id) {
            return digest;
        }
        self.groups.insert(id, 0);
        let mut hasher = DefaultHasher::new();
        // A group with no buckets is a counter, and is known by its number.
        match self.flows.groups.get(&id).filter(|group| !group.buckets.is_empty()) {
            None => id.hash(&mut hasher),
            Some(group) => {
                for (watched, actions) in &group.buckets {
                    (&group.kind, watched, self.actions(actions, (0, 0))).hash(&mut hasher);
                }
            }
        }
        self.groups.insert(id, hasher.finish());
        hasher.finish()
    }
}
