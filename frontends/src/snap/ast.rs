//! SNAP's syntax tree. Tests and policies share one form; lowering tells them apart.

use coder_nta::{Comparison, Span};

use crate::syntax::{Id, Literal, Located, Tree};

pub(super) type Name<'t> = Located<&'t str>;

pub(super) struct File<'t> {
    pub tree: Tree<Expr<'t>>,
    pub definitions: Vec<(Name<'t>, Definition<'t>)>,
    pub policy: Id,
}

pub(super) enum Definition<'t> {
    Const(Located<Value<'t>>),
    Def(Id),
}

#[derive(Clone, Copy)]
pub(super) enum Value<'t> {
    Literal(Literal),
    /// A constant, a field, a host or the name of a protocol or flag.
    Name(&'t str),
}

/// A field, a definition or a cell.
pub(super) struct Place<'t> {
    pub name: Name<'t>,
    pub key: Vec<Located<Value<'t>>>,
}

/// A comparison and the answer wanted of it: `>=` is `<` giving false.
pub(super) type Relation = (Comparison, bool);

pub(super) enum Expr<'t> {
    Id,
    Drop,
    /// A definition, or the test that a cell is True.
    Bare(Place<'t>),
    Compare(Place<'t>, Relation, Located<Value<'t>>),
    Assign(Place<'t>, Located<Value<'t>>),
    Count(Place<'t>, i64),
    Not(Id),
    And(Vec<Id>),
    Or(Vec<Id>),
    Sequence(Vec<Id>),
    Union(Vec<Id>),
    Atomic(Id),
    If {
        test: Id,
        then: Id,
        else_word: Span,
        otherwise: Id,
    },
}
