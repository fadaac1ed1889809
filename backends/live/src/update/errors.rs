//! Why an update cannot be made, or cannot be made consistently.

use itertools::Itertools;
use thiserror::Error;

/// A switch has no tables left for the build beside its variables.
#[derive(Debug, Error)]
#[error("`{switch}` has too few tables for the update")]
pub struct TooFewTables {
    pub switch: String,
}

/// Why some packet may see parts of both policies.
#[derive(Debug, Error)]
pub(super) enum Inconsistency {
    #[error("`{switch}` cannot run both policies: {why}")]
    Clash { switch: String, why: Clash },
    #[error("`{switch}` {why}")]
    NotAtomic { switch: String, why: NotAtomic },
    #[error("the two policies together need more tags than there are")]
    Tags,
}

/// Why one switch cannot run two policies.
#[derive(Debug, Error)]
pub(super) enum Clash {
    #[error("it is another kind of switch")]
    Plane,
    #[error("it has too few tables")]
    Tables,
    #[error("table 0 has no priority left")]
    Priorities,
    #[error("it has flows that coder did not write")]
    ForeignFlows,
    #[error("a program's own VLAN id is also one of the tags")]
    OwnVlan,
    #[error("default routes change, and its P4 program has one table for them")]
    Routes,
}

/// Why a P4 switch cannot go from one set of entries to another in one step.
#[derive(Debug, Error)]
pub(super) enum NotAtomic {
    #[error("has no room in `{0}` for the old entries and the new")]
    Full(coder_format::p4::Table),
    /// With the names of the tables and meters.
    #[error("cannot change `{}` in one step, as P4 has no bundles", .0.iter().format("` and `"))]
    Several(Vec<String>),
}
