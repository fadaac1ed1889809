//! The tags of one switch. A tag of an earlier build keeps its meaning or is not used, so a frame in
//! flight between the two builds is never taken for another.

use std::hash::{Hash, Hasher};

use coder_nta::{ArcId, Interner, Network};
use fnv::FnvHasher;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Action, ActionId, Output, PLAIN_TAG, Replica, Tag};
use crate::route::RewritesId;
use crate::traffic::Traffic;

pub(super) struct Tags {
    by_action: FxHashMap<ActionId, Tag>,
    /// In the order that they were first needed.
    pub given: Vec<(Tag, ActionId)>,
    pub digests: Vec<(Tag, u64)>,
    unclaimed: FxHashMap<u64, Tag>,
    earlier: FxHashSet<Tag>,
    /// The last one that was new. At 0 there are no more.
    lowest: Tag,
}

impl Tags {
    pub fn new(plain: ActionId, earlier: FxHashMap<u64, Tag>) -> Self {
        Self {
            by_action: FxHashMap::from_iter([(plain, PLAIN_TAG)]),
            given: vec![(PLAIN_TAG, plain)],
            digests: Vec::new(),
            earlier: earlier.values().copied().collect(),
            unclaimed: earlier,
            lowest: PLAIN_TAG,
        }
    }

    pub fn have_run_out(&self) -> bool {
        self.lowest == Tag(0)
    }

    pub fn of(&mut self, action: ActionId, digest: impl FnOnce() -> u64) -> Tag {
        *self.by_action.entry(action).or_insert_with(|| {
            let digest = digest();
            let tag = self.unclaimed.remove(&digest).unwrap_or_else(|| {
                self.lowest = (1..self.lowest.0)
                    .map(Tag)
                    .rfind(|tag| !self.earlier.contains(tag))
                    .unwrap_or(Tag(0));
                self.lowest
            });
            self.given.push((tag, action));
            self.digests.push((tag, digest));
            tag
        })
    }
}

/// FNV-1a gives the same in every release. With lengths of one width, it does on every machine too.
#[derive(Default)]
struct Portable(FnvHasher);

impl Hasher for Portable {
    fn finish(&self) -> u64 {
        self.0.finish()
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    fn write_usize(&mut self, number: usize) {
        self.write(&(number as u64).to_le_bytes());
    }

    fn write_isize(&mut self, number: isize) {
        self.write_usize(number as usize);
    }
}

/// Tells actions apart by what they do, and not by the numbers that one build gives their parts.
pub(super) struct Digests<'a> {
    network: &'a Network,
    rewrites: Vec<u64>,
    operations: Vec<u64>,
    queries: Vec<u64>,
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = Portable::default();
    value.hash(&mut hasher);
    hasher.finish()
}

impl<'a> Digests<'a> {
    pub fn new(traffic: &Traffic<'_>, network: &'a Network) -> Self {
        let (catalogue, program) = (&traffic.catalogue, traffic.program);
        let operations = catalogue.operations.iter().map(|operation| {
            let names: Vec<_> =
                operation.variables().into_iter().map(|id| &program[id].name).collect();
            digest((&operation.cases, names))
        });
        Self {
            network,
            rewrites: catalogue.rewrites.iter().map(digest).collect(),
            operations: operations.collect(),
            queries: program.queries().iter().map(|query| digest(&query.name)).collect(),
        }
    }

    pub fn of(&self, action: ActionId, actions: &Interner<Action>) -> u64 {
        match &actions[action] {
            Action::Drop => 0,
            Action::Flood => digest("flood"),
            Action::Route(rewrites) => self.rewrites[*rewrites],
            Action::Output(output) => self.of_replica(Replica::Output(*output)),
            Action::Copy(replicas) => {
                digest(Vec::from_iter(replicas.iter().map(|&own| self.of_replica(own))))
            }
            Action::Failover(outputs) => {
                let each = outputs.iter().map(|&own| self.of_replica(Replica::Output(own)));
                digest(("failover", Vec::from_iter(each)))
            }
            Action::Apply(operation, next) => {
                let next = Vec::from_iter(next.iter().map(|&later| self.of(later, actions)));
                digest((self.operations[*operation], next))
            }
        }
    }

    fn of_replica(&self, replica: Replica) -> u64 {
        let way = |arc: ArcId| (self.network[arc].port, &self.network[self.network[arc].to].name);
        let changes = |id: RewritesId| self.rewrites[id];
        match replica {
            Replica::Output(Output::Tagged(arc, tag)) => digest((way(arc), tag)),
            Replica::Output(Output::Untagged(arc, rewrites)) => {
                digest((way(arc), changes(rewrites)))
            }
            Replica::Report(query, rewrites) => {
                digest((self.queries[query.0 as usize], changes(rewrites)))
            }
        }
    }
}
