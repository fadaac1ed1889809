//! The syntax tree of FatTire.

use crate::kit::fields::Value;
use crate::kit::syntax::{Id, Literal, Located};

/// Predicates, paths and policies share their connectives.
pub(crate) enum Expr<'t> {
    Any,
    Not(Id),
    And(Vec<Id>),
    Or(Vec<Id>),
    Test { field: Located<String>, equal: bool, value: Located<Value<'t>> },
    Node(&'t str),
    Steps(Vec<Id>),
    Rule { test: Id, path: Id, failures: Option<Located<Literal>> },
}
