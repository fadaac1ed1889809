//! Merlin: statements that give a class of packets a path expression, with rates over them.

mod ast;
mod comments;
mod endpoints;
mod lower;
mod predicate;
mod rates;
mod reference;
mod scope;

lalrpop_util::lalrpop_mod!(grammar, "/merlin/grammar.rs");

use std::sync::LazyLock;

use coder_nta::{Context, Diagnostic, Diagnostics, Packet, Program, SourceId};

use crate::reference::Meaning;

static PARSER: LazyLock<grammar::FileParser> = LazyLock::new(grammar::FileParser::new);

/// Parses text whose comments are blanked out.
fn parse(source: SourceId, text: &str) -> Result<(Vec<ast::Item<'_>>, ast::Trees<'_>), Diagnostic> {
    let mut trees = ast::Trees::default();
    let items = PARSER.parse(source, &mut trees, text);
    Ok((items.map_err(|error| Diagnostic::syntax("merlin::syntax", source, text, error))?, trees))
}

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let text = comments::blank_out(source, text)?;
    let (items, trees) = parse(source, &text)?;
    lower::lower(&items, &trees, cx)
}

pub(crate) fn interpret(
    source: SourceId,
    text: &str,
    packets: &[Packet],
    cx: &Context<'_>,
) -> Result<Vec<Meaning>, Diagnostic> {
    let text = comments::blank_out(source, text)?;
    let (items, trees) = parse(source, &text)?;
    let interpreter = reference::Interpreter { items: &items, trees: &trees, cx };
    Ok(packets.iter().map(|packet| interpreter.meaning(packet)).collect())
}
