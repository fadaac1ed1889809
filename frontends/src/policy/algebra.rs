//! Policies, and their constructors.

use coder_nta::{
    Cell, Comparison, Diagnostic, Field, Operand, PacketSet, Space, Span, Update, Variable,
};

use crate::syntax::{Id, Tree};

/// The left side of a comparison.
#[derive(Clone, Debug)]
pub(crate) enum Value {
    Operand(Operand),
    Cell(Cell),
}

/// A function from a packet and the state to new state and a set of packets.
#[derive(Clone, Debug)]
pub(crate) enum Policy {
    /// Passes the packets of the set.
    Filter(PacketSet),
    /// Passes the packet if the comparison gives `wanted`. Drops it if an operand is absent.
    Compare {
        left: Value,
        comparison: Comparison,
        right: Operand,
        wanted: bool,
    },
    /// Sets a field, if the packet has it and the operand. [`Field::Egress`] picks the exit, and a
    /// VLAN field adds a tag to a frame that has none.
    Modify(Field, Operand),
    Update(Update),
    /// Passes the packet if one of these tests does.
    Any(Vec<Id>),
    Sequence(Vec<Id>),
    Union(Vec<Id>),
    /// Runs the arm of the first test that passes, or else the last policy.
    Branch(Vec<(Id, Id)>, Id),
    /// Keeps all the variables inside on one switch.
    Atomic(Id),
}

/// The policies of one program, with constructors that fold header tests as they go.
pub(crate) struct Policies {
    pub(super) tree: Tree<Policy>,
    pub variables: Vec<Variable>,
}

type Built = Result<Id, Diagnostic>;

impl Policies {
    pub fn new(headroom: usize) -> Self {
        Self { tree: Tree::new(headroom), variables: Vec::new() }
    }

    pub fn add(&mut self, policy: Policy, span: Span) -> Built {
        let children = match &policy {
            Policy::Any(parts) | Policy::Sequence(parts) | Policy::Union(parts) => parts.clone(),
            Policy::Branch(arms, last) => {
                arms.iter().flat_map(|arm| [arm.0, arm.1]).chain([*last]).collect()
            }
            Policy::Atomic(inner) => vec![*inner],
            _ => Vec::new(),
        };
        self.tree.add(policy, span, &children)
    }

    /// The packets that a policy passes, if all it does is test headers.
    pub fn as_filter(&self, id: Id) -> Option<PacketSet> {
        match self.tree[id] {
            Policy::Filter(set) => Some(set),
            _ => None,
        }
    }

    fn as_filters(&self, ids: &[Id]) -> Option<Vec<PacketSet>> {
        ids.iter().map(|&id| self.as_filter(id)).collect()
    }

    pub fn constant(&mut self, passes: bool, span: Span) -> Built {
        self.add(Policy::Filter(if passes { PacketSet::ALL } else { PacketSet::EMPTY }), span)
    }

    pub fn not(&mut self, test: Id, span: Span, space: &mut Space) -> Built {
        let policy = match self.as_filter(test) {
            Some(set) => Policy::Filter(space.not(set)),
            None => Policy::Branch(
                vec![(test, self.constant(false, span)?)],
                self.constant(true, span)?,
            ),
        };
        self.add(policy, span)
    }

    pub fn all(&mut self, tests: Vec<Id>, span: Span, space: &mut Space) -> Built {
        let folded = self.as_filters(&tests).map(|sets| Policy::Filter(space.intersection(sets)));
        self.add(folded.unwrap_or(Policy::Sequence(tests)), span)
    }

    pub fn any(&mut self, tests: Vec<Id>, span: Span, space: &mut Space) -> Built {
        let folded = self.as_filters(&tests).map(|sets| Policy::Filter(space.union(sets)));
        self.add(folded.unwrap_or(Policy::Any(tests)), span)
    }

    /// `then` on the packets of `set`, and `otherwise` on the rest.
    pub fn within(&mut self, set: PacketSet, then: Id, otherwise: Id, span: Span) -> Built {
        if set == PacketSet::ALL {
            return Ok(then);
        }
        let test = self.add(Policy::Filter(set), span)?;
        self.add(Policy::Branch(vec![(test, then)], otherwise), span)
    }
}
