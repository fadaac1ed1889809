//! Merlin's syntax tree.

use coder_nta::{Prefix, ResourceKind, Span};

use crate::syntax::{Id, Literal, Located, Tree};

pub(super) type Name<'t> = Located<&'t str>;

#[derive(Default)]
pub(super) struct Trees<'t> {
    pub predicates: Tree<Predicate<'t>>,
    pub paths: Tree<PathExpr<'t>>,
}

pub(super) enum Item<'t> {
    Set { name: Name<'t>, members: Vec<Name<'t>> },
    Loop(Loop<'t>),
    Group { statements: Vec<Statement<'t>>, formula: Vec<Bound<'t>> },
}

pub(super) struct Loop<'t> {
    pub pairing: Pairing,
    pub sources: Vec<Name<'t>>,
    pub destinations: Vec<Name<'t>>,
    pub predicate: Id,
    pub path: Id,
    /// Each limit in bits per second, over the sum of the pairs.
    pub limits: Vec<Located<(ResourceKind, f64)>>,
    /// From `foreach` to the end of the pairing.
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pairing {
    Cross,
    Zip,
    Distinct,
}

pub(super) struct Statement<'t> {
    pub name: Name<'t>,
    pub predicate: Id,
    pub path: Id,
    pub span: Span,
}

/// `min(x + y, rate)` or `max(x + y, rate)`.
pub(super) struct Bound<'t> {
    pub kind: ResourceKind,
    pub terms: Vec<SumTerm<'t>>,
    pub bps: f64,
    pub span: Span,
}

pub(super) enum SumTerm<'t> {
    Statement(Name<'t>),
    Bps(f64),
}

pub(super) enum Predicate<'t> {
    Constant(bool),
    /// The field is among the values, or with `inside` false, is present and is not.
    Test {
        field: Located<String>,
        inside: bool,
        values: Vec<Located<Value<'t>>>,
    },
    Not(Id),
    And(Vec<Id>),
    Or(Vec<Id>),
}

pub(super) enum Value<'t> {
    Literal(Literal),
    Name(&'t str),
}

pub(super) enum PathExpr<'t> {
    Any,
    Name(&'t str),
    Address(Prefix),
    Sequence(Vec<Id>),
    Either(Vec<Id>),
    Star(Id),
    Not(Id),
}
