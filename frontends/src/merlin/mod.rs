//! Merlin: statements that give a class of packets a path expression, with rates over them.

mod ast;
mod comments;
mod endpoints;
mod lower;
mod predicate;
mod rates;
mod scope;

lalrpop_util::lalrpop_mod!(grammar, "/merlin/grammar.rs");

use coder_nta::{Context, Diagnostic, Diagnostics, Program, SourceId};

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let text = comments::blank_out(source, text)?;
    let mut trees = ast::Trees::default();
    let items = grammar::FileParser::new()
        .parse(source, &mut trees, &text)
        .map_err(|error| Diagnostic::syntax("merlin::syntax", source, &text, error))?;
    lower::lower(&items, &trees, cx)
}
