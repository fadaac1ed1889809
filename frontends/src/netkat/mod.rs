//! NetKAT, in Frenetic's syntax: a local program is one hop, and a global one names its links.

pub(crate) mod ast;
mod lower;
mod reference;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    grammar,
    "/netkat/grammar.rs"
);

use std::sync::LazyLock;

use coder_nta::{Diagnostic, SourceId};

pub(crate) use lower::lower;
pub(crate) use reference::meaning;

use crate::syntax::{Id, Tree};

const SYNTAX: &str = "netkat::syntax";

/// Gives `work` the syntax tree.
fn parsed<T>(
    source: SourceId,
    text: &str,
    headroom: usize,
    work: impl FnOnce(&Tree<ast::Expr<'_>>, Id) -> T,
) -> Result<T, Diagnostic> {
    static PARSER: LazyLock<grammar::FileParser> = LazyLock::new(grammar::FileParser::new);
    let (text, mut tree) = (crate::comments::blank_out(SYNTAX, source, text)?, Tree::new(headroom));
    let root = PARSER
        .parse(source, &mut tree, &text)
        .map_err(|error| Diagnostic::syntax(SYNTAX, source, &text, error))?;
    Ok(work(&tree, root))
}
