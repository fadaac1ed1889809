//! The steps from the rules that switches run to those of a build.
//!
//! Nothing here talks to a switch. Text is parsed as it comes in, and printed as it goes out.
#![doc(hidden)]

mod admission;
mod errors;
pub mod openflow;
pub mod p4;
mod plan;

use std::collections::BTreeMap;

pub use errors::TooFewTables;
pub use plan::{Move, Obstacle, Plan, Step, Switch};

use admission::{Gate, Outline};
use coder_format::tags::Tag;
use errors::Clash;

/// The tags that are to be known by other numbers for a while.
type Renaming = BTreeMap<Tag, Tag>;

/// What one switch runs, less its state.
#[derive(Clone, Debug, PartialEq)]
pub enum Rules {
    OpenFlow(openflow::Flows),
    P4(p4::Entries),
}

/// The entries that only one of two [`Rules`] has, a line each.
#[derive(Default)]
pub struct Difference {
    pub removed: Vec<String>,
    pub added: Vec<String>,
}

impl Difference {
    pub fn count(&self) -> usize {
        self.removed.len() + self.added.len()
    }
}

impl std::fmt::Display for Difference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.removed.iter().try_for_each(|line| writeln!(f, "  - {line}"))?;
        self.added.iter().try_for_each(|line| writeln!(f, "  + {line}"))
    }
}

impl Rules {
    /// What would have to change for these to be `other`.
    pub fn difference(&self, other: &Rules) -> Difference {
        Difference { removed: self.lines_not_in(other), added: other.lines_not_in(self) }
    }

    /// How these, read from a switch, differ from a build's. Where the switch keeps its variables, and
    /// whether they are labelled, is no difference.
    pub fn drift(&self, built: &Rules) -> Difference {
        match (self, built) {
            (Rules::OpenFlow(running), Rules::OpenFlow(flows)) => {
                let running = running.labelled_like(flows);
                let wanted = flows.beside(&running).map_or_else(|| flows.clone(), |own| own.1);
                Rules::OpenFlow(wanted).difference(&Rules::OpenFlow(running))
            }
            _ => built.difference(self),
        }
    }

    /// The tags that a waypoint on `port` is trusted to send back.
    pub fn returned_at(&self, port: u32) -> Vec<u16> {
        let gates = self.gates();
        let returned = self.tags().into_iter().filter(|&tag| admission::admits(&gates, port, tag));
        returned.map(|tag| tag.0).collect()
    }

    fn lines_not_in(&self, other: &Rules) -> Vec<String> {
        match (self, other) {
            (Rules::OpenFlow(own), Rules::OpenFlow(other)) => own.lines_not_in(other),
            (Rules::OpenFlow(own), Rules::P4(_)) => own.lines_not_in(&Default::default()),
            (Rules::P4(own), Rules::P4(other)) => own.lines_not_in(other),
            (Rules::P4(own), Rules::OpenFlow(_)) => own.lines_not_in(&Default::default()),
        }
    }

    fn gates(&self) -> Vec<Outline> {
        match self {
            Rules::OpenFlow(flows) => flows.gates().into_iter().map(Gate::outline).collect(),
            Rules::P4(entries) => entries.gates().into_iter().map(Gate::outline).collect(),
        }
    }

    fn tags(&self) -> Vec<Tag> {
        match self {
            Rules::OpenFlow(flows) => flows.tags().into_keys().collect(),
            Rules::P4(entries) => entries.tags(),
        }
    }

    /// For each tag that can arrive, a digest of all that this switch then does.
    fn meanings(&self) -> BTreeMap<Tag, u64> {
        let mut all = match self {
            Rules::OpenFlow(flows) => flows.meanings(),
            Rules::P4(entries) => entries.meanings(),
        };
        let gates = self.gates();
        all.retain(|&tag, _| admission::may_arrive(&gates, tag));
        all
    }

    /// The same rules, sending and serving other tags.
    fn renamed(&self, renaming: &Renaming) -> Result<Rules, Clash> {
        Ok(match self {
            _ if renaming.is_empty() => self.clone(),
            Rules::OpenFlow(flows) => Rules::OpenFlow(flows.renamed(renaming)?),
            Rules::P4(entries) => Rules::P4(entries.renamed(renaming)),
        })
    }

    /// Rules that treat a host's frames as these do, and also serve the tags that only `guest` has.
    fn with_guest(&self, guest: &Rules) -> Result<Rules, Clash> {
        match (self, guest) {
            _ if self == guest => Ok(self.clone()),
            (Rules::OpenFlow(own), Rules::OpenFlow(guest)) => {
                own.with_guest(guest).map(Rules::OpenFlow)
            }
            (Rules::P4(own), Rules::P4(guest)) => own.with_guest(guest).map(Rules::P4),
            _ => Err(Clash::Plane),
        }
    }
}

/// The entries of `own` that `other` lacks, or has with another value.
fn not_in<'a, K: Ord, V: PartialEq>(
    own: &'a BTreeMap<K, V>,
    other: &BTreeMap<K, V>,
) -> impl Iterator<Item = (&'a K, &'a V)> {
    own.iter().filter(|(key, value)| other.get(key) != Some(value))
}

fn matches(pattern: coder_nta::Pattern, value: u64) -> bool {
    (pattern.value ^ value) & pattern.mask == 0
}
