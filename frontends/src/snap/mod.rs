//! SNAP: a stateful policy, run once per packet on one big switch whose ports are the hosts.

mod ast;
mod fields;
mod indentation;
mod lower;
mod names;

lalrpop_util::lalrpop_mod!(grammar, "/snap/grammar.rs");

use coder_nta::{Context, Diagnostic, Diagnostics, Program, SourceId};

use crate::syntax::Tree;

fn parse(source: SourceId, text: &str) -> Result<ast::File<'_>, Diagnostic> {
    let mut tree = Tree::default();
    let (definitions, policy) = grammar::FileParser::new()
        .parse(source, &mut tree, text)
        .map_err(|error| Diagnostic::syntax("snap::syntax", source, text, error))?;
    Ok(ast::File { tree, definitions, policy })
}

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let file = parse(source, text)?;
    cx.warnings.extend(indentation::warnings(&file.tree, text));
    lower::lower(&file, cx)
}
