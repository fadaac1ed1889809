//! Policies, and their constructors.

use coder_nta::{
    Cell, Comparison, Diagnostic, Field, Operand, PacketSet, Space, Span, Update, Variable,
    VariableId,
};

use crate::syntax::{Id, Tree};

/// The left side of a comparison.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// A field or a constant.
    Operand(Operand),
    /// A cell of a variable.
    Cell(Cell),
}

/// A function from a packet and the state to new state and a set of packets.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Policy {
    /// Passes the packets of the set.
    Filter(PacketSet),
    /// Passes the packet if the comparison gives `wanted`. Drops it if an operand is absent.
    Compare {
        /// What is tested.
        left: Value,
        /// How.
        comparison: Comparison,
        /// Against what.
        right: Operand,
        /// The answer that passes.
        wanted: bool,
    },
    /// Sets a field, if the packet has it and the operand. [`Field::Egress`] picks the exit, and a
    /// VLAN field adds a tag to a frame that has none. An address is given only to packets of its own IP version.
    Modify(Field, Operand),
    /// Writes a cell, and passes the packet.
    Update(Update),
    /// Passes the packet if one of these tests does.
    Any(Vec<Id>),
    /// Runs each on the packets that the one before gives.
    Sequence(Vec<Id>),
    /// Runs each on the same packet, and gives all their packets.
    Union(Vec<Id>),
    /// Runs the arm of the first test that passes, or else the last policy.
    Branch(Vec<(Id, Id)>, Id),
    /// Keeps all the variables inside on one switch.
    Atomic(Id),
}

/// The policies of one program, with constructors that fold header tests as they go.
#[derive(Debug)]
pub struct Policies {
    pub(super) tree: Tree<Policy>,
    pub(crate) variables: Vec<Variable>,
}

impl Policies {
    /// No policies yet. `headroom` is that of the context.
    pub fn new(headroom: usize) -> Self {
        Self { tree: Tree::new(headroom), variables: Vec::new() }
    }

    /// Declares a variable. Every cell in a policy must be of one declared here.
    pub fn variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        VariableId(self.variables.len() as u32 - 1)
    }

    /// Adds a policy, whose parts must have been added here.
    ///
    /// # Errors
    /// The policy would be nested too deeply.
    pub fn add(&mut self, policy: Policy, span: Span) -> Result<Id, Diagnostic> {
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
    pub(crate) fn as_filter(&self, id: Id) -> Option<PacketSet> {
        match self.tree[id] {
            Policy::Filter(set) => Some(set),
            _ => None,
        }
    }

    fn as_filters(&self, ids: &[Id]) -> Option<Vec<PacketSet>> {
        ids.iter().map(|&id| self.as_filter(id)).collect()
    }

    /// The test that passes every packet, or none.
    ///
    /// # Errors
    /// The policy would be nested too deeply.
    pub fn constant(&mut self, passes: bool, span: Span) -> Result<Id, Diagnostic> {
        self.add(Policy::Filter(if passes { PacketSet::ALL } else { PacketSet::EMPTY }), span)
    }

    /// Passes the packets that `test` does not.
    ///
    /// # Errors
    /// The policy would be nested too deeply.
    pub fn not(&mut self, test: Id, span: Span, space: &mut Space) -> Result<Id, Diagnostic> {
        let policy = match self.as_filter(test) {
            Some(set) => Policy::Filter(space.not(set)),
            None => Policy::Branch(
                vec![(test, self.constant(false, span)?)],
                self.constant(true, span)?,
            ),
        };
        self.add(policy, span)
    }

    /// Passes the packets that every test does.
    ///
    /// # Errors
    /// The policy would be nested too deeply.
    pub fn all(&mut self, tests: Vec<Id>, span: Span, space: &mut Space) -> Result<Id, Diagnostic> {
        let folded = self.as_filters(&tests).map(|sets| Policy::Filter(space.intersection(sets)));
        self.add(folded.unwrap_or(Policy::Sequence(tests)), span)
    }

    /// Passes the packets that some test does.
    ///
    /// # Errors
    /// The policy would be nested too deeply.
    pub fn any(&mut self, tests: Vec<Id>, span: Span, space: &mut Space) -> Result<Id, Diagnostic> {
        let folded = self.as_filters(&tests).map(|sets| Policy::Filter(space.union(sets)));
        self.add(folded.unwrap_or(Policy::Any(tests)), span)
    }

    /// `then` on the packets of `set`, and `otherwise` on the rest.
    pub(crate) fn within(
        &mut self,
        set: PacketSet,
        then: Id,
        otherwise: Id,
        span: Span,
    ) -> Result<Id, Diagnostic> {
        if set == PacketSet::ALL {
            return Ok(then);
        }
        let test = self.add(Policy::Filter(set), span)?;
        self.add(Policy::Branch(vec![(test, then)], otherwise), span)
    }
}
