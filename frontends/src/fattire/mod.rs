//! FatTire: rules that give packets a path, and a number of failed links to survive.

mod lower;
mod reference;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    grammar,
    "/fattire/grammar.rs"
);

use std::sync::LazyLock;

use coder_nta::{Diagnostic, SourceId};

pub(crate) use lower::lower;
pub(crate) use reference::meaning;

use crate::syntax::{Id, Literal, Located, Tree};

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

#[derive(Clone, Copy)]
pub(crate) enum Value<'t> {
    Literal(Literal),
    /// A host or a protocol.
    Name(&'t str),
}

fn parse(
    source: SourceId,
    text: &str,
    headroom: usize,
) -> Result<(Tree<Expr<'_>>, Id), Diagnostic> {
    static PARSER: LazyLock<grammar::PolicyParser> = LazyLock::new(grammar::PolicyParser::new);
    let mut tree = Tree::new(headroom);
    let root = PARSER.parse(source, &mut tree, text);
    Ok((tree, root.map_err(|error| Diagnostic::syntax("fattire::syntax", source, text, error))?))
}
