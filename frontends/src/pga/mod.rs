//! PGA: graphs of end-point groups, whose edges allow traffic and chain functions.

pub(crate) mod ast;
mod lower;
mod reference;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    grammar,
    "/pga/grammar.rs"
);

use std::sync::LazyLock;

use coder_nta::{Diagnostic, SourceId};

pub(crate) use lower::lower;
pub(crate) use reference::meaning;

use crate::syntax::Tree;

fn parse(
    source: SourceId,
    text: &str,
    headroom: usize,
) -> Result<(Tree<ast::Members<'_>>, Vec<ast::Item<'_>>), Diagnostic> {
    static PARSER: LazyLock<grammar::FileParser> = LazyLock::new(grammar::FileParser::new);
    let mut tree = Tree::new(headroom);
    let items = PARSER.parse(source, &mut tree, text);
    Ok((tree, items.map_err(|error| Diagnostic::syntax("pga::syntax", source, text, error))?))
}
