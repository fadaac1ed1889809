//! The record of one packet at one switch.

use coder_nta::{NodeId, QueryId, VariableId};

/// One visit to a switch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Visit {
    /// The switch.
    pub switch: NodeId,
    /// The node that the frame came from.
    pub from: NodeId,
    /// The port that it came in by.
    pub port: u32,
    /// The rules hit, in order.
    pub rules: Vec<RuleHit>,
    /// The cells written, in order.
    pub changes: Vec<StateChange>,
    /// What became of it. With none, it was dropped.
    pub fates: Vec<Fate>,
}

/// A flow, group or table entry that a packet hit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleHit {
    /// Its file in the output folder.
    pub file: String,
    /// Its line there.
    pub line: usize,
    /// What it says.
    pub text: String,
}

/// A write to a cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StateChange {
    /// The variable.
    pub variable: VariableId,
    /// Each part of the key, as people write it.
    pub key: Vec<String>,
    /// The old value.
    pub before: i64,
    /// The new value.
    pub after: i64,
}

/// What became of a packet at a switch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Fate {
    /// A copy left.
    Sent {
        /// By this port.
        port: u32,
        /// To this node.
        to: NodeId,
        /// With this outermost tag of the compiler's.
        tag: Option<u64>,
    },
    /// It was counted, or a copy went to the controller.
    Reported(QueryId),
    /// Something happened that no correct configuration does.
    Fault(String),
}
