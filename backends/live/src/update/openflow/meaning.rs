//! What a switch does with a tagged frame, apart from how its tables, groups and metadata are numbered.
//!
//! The compiler writes constants to the metadata only to match them later, so a walk that carries the
//! known bits sees just the flows that one tag can reach.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use coder_format::openflow::{Action, Field, GroupId, Instructions, Refers, Seen, Slice, TableId};
use coder_format::tags::Tag;
use coder_nta::Pattern;
use itertools::Itertools;

use super::{Flows, Key, without};

/// No pipeline is deeper. Only rules that lead round in a circle get here.
const DEEPEST: usize = 300;

/// The value and mask of the bits of the metadata that are known. A frame starts with all of them 0.
type Known = (u64, u64);
const FRESH: Known = (0, u64::MAX);
const NOTHING_KNOWN: Known = (0, 0);

pub(super) struct Walk<'a> {
    flows: &'a Flows,
    variables: BTreeMap<TableId, u64>,
    digests: BTreeMap<(TableId, Known), u64>,
    depth: usize,
    /// The flows and groups that the walks so far have reached.
    pub reached: BTreeSet<&'a Key>,
    pub groups: BTreeMap<GroupId, u64>,
}

impl Flows {
    pub(in crate::update) fn meanings(&self) -> BTreeMap<Tag, u64> {
        let mut walk = Walk::new(self);
        self.tags().into_iter().map(|(tag, own)| (tag, walk.digest(own))).collect()
    }
}

impl<'a> Walk<'a> {
    pub fn new(flows: &'a Flows) -> Self {
        let (digests, depth, reached, groups) = Default::default();
        Self { flows, variables: flows.variables(), digests, depth, reached, groups }
    }

    /// A digest of what these instructions, and all that they lead to, do to a frame that has just arrived.
    pub fn digest(&mut self, instructions: &Seen<Instructions>) -> u64 {
        self.instructions(instructions, FRESH)
    }

    /// The digest that `walk` makes one step further down.
    fn deeper(&mut self, walk: impl FnOnce(&mut Self, &mut DefaultHasher)) -> u64 {
        let mut hasher = DefaultHasher::new();
        if self.depth < DEEPEST {
            self.depth += 1;
            walk(self, &mut hasher);
            self.depth -= 1;
        }
        hasher.finish()
    }

    fn instructions(&mut self, instructions: &Seen<Instructions>, known: Known) -> u64 {
        let Seen::Known(Instructions { meter, apply, write_metadata, goto }) = instructions else {
            return self.foreign(instructions);
        };
        self.deeper(|this, hasher| {
            meter.iter().for_each(|meter| meter.hash(hasher));
            let (mut value, mut mask) = this.actions(apply, known, hasher);
            if let Some(bits) = write_metadata {
                (value, mask) = (value & !bits.mask | bits.value & bits.mask, mask | bits.mask);
            }
            goto.iter().for_each(|&table| this.table(table, (value, mask)).hash(hasher));
        })
    }

    /// Gives what is known after them.
    fn actions(
        &mut self,
        actions: &[Action],
        mut known: Known,
        hasher: &mut DefaultHasher,
    ) -> Known {
        for action in actions {
            match *action {
                Action::Resubmit(table) if !self.variables.contains_key(&table) => {
                    self.table(table, known).hash(hasher)
                }
                Action::Group(id) => self.group(id).hash(hasher),
                Action::Move { to: Slice { field: Field::Metadata, offset, bits }, .. } => {
                    let filled = u64::MAX >> (u64::BITS - bits) << offset;
                    known = (known.0 & !filled, known.1 & !filled);
                    action.hash(hasher);
                }
                _ => action.hash(hasher),
            }
        }
        known
    }

    /// What the compiler did not write may reach any flow of a table that it names.
    fn foreign(&mut self, entry: &(impl Refers + Hash)) -> u64 {
        self.deeper(|this, hasher| {
            entry.hash(hasher);
            for table in entry.tables() {
                this.table(table, NOTHING_KNOWN).hash(hasher);
            }
            entry.groups().for_each(|id| this.group(id).hash(hasher));
        })
    }

    fn table(&mut self, table: TableId, known: Known) -> u64 {
        if let Some(&digest) = self.digests.get(&(table, known)) {
            return digest;
        }
        self.digests.insert((table, known), 0);
        let each = self.flows.table(table).filter_map(|(key, body)| {
            let Pattern { value, mask } =
                key.pattern(Field::Metadata).unwrap_or(Pattern { value: 0, mask: 0 });
            ((value ^ known.0) & mask & known.1 == 0).then(|| {
                self.reached.insert(key);
                let unknown = (value & !known.1, mask & !known.1);
                let then = self.instructions(&body.instructions, known);
                (key.priority, without(key, &[Field::Metadata]), unknown, then)
            })
        });
        let mut hasher = DefaultHasher::new();
        each.sorted().collect_vec().hash(&mut hasher);
        self.digests.insert((table, known), hasher.finish());
        hasher.finish()
    }

    pub fn group(&mut self, id: GroupId) -> u64 {
        if let Some(&digest) = self.groups.get(&id) {
            return digest;
        }
        self.groups.insert(id, 0);
        let digest = match self.flows.groups.get(&id) {
            Some(foreign @ Seen::Unknown(_)) => self.foreign(foreign),
            Some(Seen::Known(group)) if !group.buckets.is_empty() => self.deeper(|this, hasher| {
                for bucket in &group.buckets {
                    (group.kind, bucket.watch, bucket.actions.len()).hash(hasher);
                    this.actions(&bucket.actions, NOTHING_KNOWN, hasher);
                }
            }),
            // A group with no buckets is a counter, and is known by its number.
            _ => self.deeper(|_, hasher| id.hash(hasher)),
        };
        self.groups.insert(id, digest);
        digest
    }
}
