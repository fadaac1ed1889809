//! SNAP's syntax tree. Tests and policies share one form; lowering tells them apart.

use coder_nta::{Comparison, Span};

use crate::syntax::{Id, Literal, Located, Tree};

pub(crate) type Name<'t> = Located<&'t str>;

pub(crate) struct File<'t> {
    pub tree: Tree<Expr<'t>>,
    pub definitions: Vec<(Name<'t>, Definition<'t>)>,
    pub policy: Id,
}

pub(crate) enum Definition<'t> {
    Const(Located<Value<'t>>),
    Def(Id),
}

#[derive(Clone, Copy)]
pub(crate) enum Value<'t> {
    Literal(Literal),
    /// A constant, a field, a host or the name of a protocol or flag.
    Name(&'t str),
}

/// A field, a definition or a cell.
pub(crate) struct Place<'t> {
    pub name: Name<'t>,
    pub key: Vec<Located<Value<'t>>>,
}

/// A comparison and the answer wanted of it: `>=` is `<` giving false.
pub(crate) type Relation = (Comparison, bool);

pub(crate) enum Expr<'t> {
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
