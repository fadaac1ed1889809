//! PGA's syntax tree.

use coder_nta::Span;

use crate::addresses::IpPrefix;
use crate::syntax::{Id, Located};

pub(crate) type Name<'t> = Located<&'t str>;

pub(crate) enum Item<'t> {
    /// A label, or an end-point group.
    Set {
        name: Name<'t>,
        members: Id,
    },
    /// Functions that come in this order wherever they meet.
    Order(Located<Vec<Name<'t>>>),
    Graph(Name<'t>, Vec<Edge<'t>>),
}

/// A set of IP addresses.
pub(crate) enum Members<'t> {
    /// An earlier label or group, or a host.
    Named(&'t str),
    Addresses(IpPrefix),
    Not(Id),
    All(Vec<Id>),
    Any(Vec<Id>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Allows,
    /// Adds its chain to what other edges allow.
    When,
    /// Allows, and lets no edge allow more between its ends.
    Only,
}

pub(crate) struct Edge<'t> {
    pub role: Role,
    pub ends: [Id; 2],
    pub has_replies: bool,
    /// With none, every IP packet.
    pub services: Option<Vec<Service>>,
    pub chain: Vec<Name<'t>>,
    /// Whether no other edge may add a function.
    pub is_sealed: bool,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub(crate) struct Service {
    pub protocol: u64,
    pub ports: Option<(u64, u64)>,
}
