//! The steps from the rules that switches run to those of a build.
//!
//! Everything here is text in and text out: the command line reads the switches and sends the result.
//! It serves `coder deploy` alone, and is no part of the stable interface.
#![doc(hidden)]

mod admission;
pub mod openflow;
pub mod p4;
mod plan;

use std::collections::{BTreeMap, BTreeSet};

pub use plan::{Move, Obstacle, Plan, Step, Switch};

use admission::Gate;
use coder_format::tags::Tag;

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
        let only_in = |lines: &[String], others: &[String]| {
            let others: BTreeSet<&String> = others.iter().collect();
            lines.iter().filter(|line| !others.contains(line)).cloned().collect()
        };
        let (old, new) = (self.lines(), other.lines());
        Difference { removed: only_in(&old, &new), added: only_in(&new, &old) }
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
        self.tags().into_iter().filter(|&tag| admission::admits(&gates, port, tag)).collect()
    }

    fn lines(&self) -> Vec<String> {
        match self {
            Rules::OpenFlow(flows) => flows.lines(),
            Rules::P4(entries) => entries.lines(),
        }
    }

    fn gates(&self) -> Vec<Gate> {
        match self {
            Rules::OpenFlow(flows) => flows.gates(),
            Rules::P4(entries) => entries.gates(),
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
    fn renamed(&self, renaming: &Renaming) -> Result<Rules, &'static str> {
        Ok(match self {
            _ if renaming.is_empty() => self.clone(),
            Rules::OpenFlow(flows) => Rules::OpenFlow(flows.renamed(renaming)?),
            Rules::P4(entries) => Rules::P4(entries.renamed(renaming)),
        })
    }

    /// Rules that treat a host's frames as these do, and also serve the tags that only `guest` has.
    fn with_guest(&self, guest: &Rules) -> Result<Rules, &'static str> {
        match (self, guest) {
            _ if self == guest => Ok(self.clone()),
            (Rules::OpenFlow(own), Rules::OpenFlow(guest)) => {
                own.with_guest(guest).map(Rules::OpenFlow)
            }
            (Rules::P4(own), Rules::P4(guest)) => own.with_guest(guest).map(Rules::P4),
            _ => Err("it is another kind of switch"),
        }
    }
}

/// A number in decimal, or in hexadecimal after `0x`.
fn number(text: &str) -> Option<u64> {
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

fn matches(pattern: coder_nta::Pattern, value: u64) -> bool {
    (pattern.value ^ value) & pattern.mask == 0
}
