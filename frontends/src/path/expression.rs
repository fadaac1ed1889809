//! The syntax of path expressions.

use coder_nta::Hop;

/// A regular expression over the nodes of a route, from the sending host to the receiving one.
///
/// Consecutive symbols may fall on one node, so `fire1 fire2` fits one visit to a box that is both.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Path {
    /// One of some nodes.
    Node(Hop),
    /// Each part in turn.
    Sequence(Vec<Path>),
    /// Any one of the parts.
    Either(Vec<Path>),
    /// A stretch that every part fits. It shares no node with its neighbours.
    Both(Vec<Path>),
    /// The part any number of times, or not at all.
    Star(Box<Path>),
    /// A stretch that the part does not fit. It shares no node with its neighbours.
    Not(Box<Path>),
}

impl Path {
    /// Any stretch of route, even an empty one.
    pub fn anything() -> Path {
        Path::Star(Box::new(Path::Node(Hop::any())))
    }
}
