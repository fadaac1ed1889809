//! Merlin's syntax tree.

use coder_nta::{ResourceKind, Span};

use crate::addresses::IpPrefix;
use crate::syntax::{Id, Literal, Located, Tree};

pub(super) type Name<'t> = Located<&'t str>;

pub(super) struct Trees<'t> {
    pub predicates: Tree<Predicate<'t>>,
    pub paths: Tree<PathExpr<'t>>,
    pub formulas: Tree<Formula<'t>>,
}

impl Trees<'_> {
    pub fn new(headroom: usize) -> Self {
        Self {
            predicates: Tree::new(headroom),
            paths: Tree::new(headroom),
            formulas: Tree::new(headroom),
        }
    }
}

pub(super) enum Item<'t> {
    Set { name: Name<'t>, members: Vec<Located<Value<'t>>> },
    Loop(Loop<'t>),
    Group { statements: Vec<Statement<'t>>, formula: Option<Id> },
}

/// `min(rate)` or `max(rate)` after `at`, in bits per second.
pub(super) type Limit = Located<(ResourceKind, f64)>;

pub(super) struct Loop<'t> {
    /// The names of the source and the destination.
    pub variables: [&'t str; 2],
    pub pairing: Pairing,
    pub sides: [Vec<Located<Value<'t>>>; 2],
    pub predicate: Id,
    pub path: Id,
    /// Each is over the sum of the pairs.
    pub limits: Vec<Limit>,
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
    pub name: Option<Name<'t>>,
    /// `exists`: one pair of hosts is served, and the other packets are dropped.
    pub serves_one_pair: bool,
    pub predicate: Id,
    pub path: Id,
    pub limits: Vec<Limit>,
    pub span: Span,
}

pub(super) enum Formula<'t> {
    True,
    Bound(Bound<'t>),
    Not(Id),
    And(Vec<Id>),
    Or(Vec<Id>),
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

#[derive(Clone, Copy)]
pub(super) enum Value<'t> {
    Literal(Literal),
    /// Bare or in quotes.
    Name(&'t str),
}

pub(super) enum PathExpr<'t> {
    Any,
    Name(&'t str),
    Address(IpPrefix),
    Sequence(Vec<Id>),
    Either(Vec<Id>),
    Star(Id),
    Not(Id),
}
