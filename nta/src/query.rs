//! What a program wants to be told about packets.

use crate::{Span, VariableId};

/// A query of a [`Program`](crate::Program).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QueryId(pub u32);

/// What a [`Query`] wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QueryKind {
    /// A copy of each packet, at the controller.
    Copies,
    /// How many packets there are.
    Packets,
    /// How many bytes they have.
    Bytes,
}

impl QueryKind {
    /// Every kind.
    pub const ALL: &[QueryKind] = &[QueryKind::Copies, QueryKind::Packets, QueryKind::Bytes];

    /// The kind's name in `.nta` text and in manifests.
    pub fn name(self) -> &'static str {
        match self {
            QueryKind::Copies => "copies",
            QueryKind::Packets => "packets",
            QueryKind::Bytes => "bytes",
        }
    }
}

/// A counter, or a stream of packets to the controller.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// A name unique in the program.
    pub name: String,
    /// What it wants.
    pub kind: QueryKind,
    /// The fields, by the source language's names, for whose values it is kept apart.
    pub group_by: Vec<String>,
    /// How many copies of each group the controller should pass on.
    pub limit: Option<u64>,
    /// How often the controller should read it, in milliseconds.
    pub interval_ms: Option<u64>,
    /// The variables that hold a grouped count. Other queries are fed by reports.
    pub variables: Vec<VariableId>,
    /// Where it is made.
    pub span: Option<Span>,
}

impl Query {
    /// A query that is not grouped.
    pub fn new(name: impl Into<String>, kind: QueryKind, span: Option<Span>) -> Self {
        let (group_by, limit, interval_ms, variables) = Default::default();
        Self { name: name.into(), kind, group_by, limit, interval_ms, variables, span }
    }
}
