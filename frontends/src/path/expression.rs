//! The syntax of path expressions.

use coder_nta::Hop;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Path {
    Node(Hop),
    Sequence(Vec<Path>),
    Either(Vec<Path>),
    /// Like a negated part, this shares no node with its neighbours.
    Both(Vec<Path>),
    Star(Box<Path>),
    Not(Box<Path>),
}

impl Path {
    pub fn anything() -> Path {
        Path::Star(Box::new(Path::Node(Hop::any())))
    }
}
