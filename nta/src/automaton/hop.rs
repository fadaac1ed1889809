use std::collections::BTreeSet;

use crate::NodeId;

/// A set of nodes that a route may visit next.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Hop {
    /// These nodes.
    Among(BTreeSet<NodeId>),
    /// Every node but these.
    Except(BTreeSet<NodeId>),
}

impl Default for Hop {
    fn default() -> Self {
        Hop::any()
    }
}

impl Hop {
    /// Every node.
    pub fn any() -> Hop {
        Hop::Except(BTreeSet::new())
    }

    /// One node.
    pub fn only(node: NodeId) -> Hop {
        Hop::Among(BTreeSet::from([node]))
    }

    /// The nodes that the set lists, to include or to exclude.
    pub fn listed(&self) -> &BTreeSet<NodeId> {
        let (Hop::Among(nodes) | Hop::Except(nodes)) = self;
        nodes
    }

    /// Whether `node` is in the set.
    #[inline]
    pub fn contains(&self, node: NodeId) -> bool {
        (!self.listed().is_empty() && self.listed().contains(&node))
            == matches!(self, Hop::Among(_))
    }

    /// Whether the set excludes nothing.
    pub fn is_any(&self) -> bool {
        matches!(self, Hop::Except(nodes) if nodes.is_empty())
    }

    /// Whether the set includes nothing.
    pub fn is_none(&self) -> bool {
        matches!(self, Hop::Among(nodes) if nodes.is_empty())
    }

    /// The nodes in both sets.
    #[must_use]
    pub fn and(&self, other: &Hop) -> Hop {
        match (self, other) {
            (Hop::Among(a), Hop::Among(b)) => Hop::Among(a & b),
            (Hop::Except(a), Hop::Except(b)) => Hop::Except(a | b),
            (Hop::Among(a), Hop::Except(b)) | (Hop::Except(b), Hop::Among(a)) => Hop::Among(a - b),
        }
    }

    /// The nodes in either set.
    #[must_use]
    pub fn or(&self, other: &Hop) -> Hop {
        match (self, other) {
            (Hop::Among(a), Hop::Among(b)) => Hop::Among(a | b),
            (Hop::Except(a), Hop::Except(b)) => Hop::Except(a & b),
            (Hop::Among(a), Hop::Except(b)) | (Hop::Except(b), Hop::Among(a)) => Hop::Except(b - a),
        }
    }
}
