//! From text to the syntax tree.

use std::sync::LazyLock;

use coder_nta::{Diagnostic, SourceId};

use super::ast::Expr;
use super::grammar::PolicyParser;
use crate::kit::syntax::{Id, Tree};

pub(super) fn parse(
    source: SourceId,
    text: &str,
    headroom: usize,
) -> Result<(Tree<Expr<'_>>, Id), Diagnostic> {
    static PARSER: LazyLock<PolicyParser> = LazyLock::new(PolicyParser::new);
    let mut tree = Tree::new(headroom);
    let root = PARSER.parse(source, &mut tree, text);
    Ok((tree, root.map_err(|error| Diagnostic::syntax("fattire::syntax", source, text, error))?))
}
