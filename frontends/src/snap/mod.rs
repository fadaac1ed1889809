//! SNAP: a stateful policy, run once per packet on one big switch whose ports are the hosts.

pub(crate) mod ast;
pub(crate) mod fields;
mod indentation;
mod lower;
mod names;
mod reference;
mod unused;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    grammar,
    "/snap/grammar.rs"
);

use std::sync::LazyLock;

use coder_nta::interpret::Store;
use coder_nta::{Context, Diagnostic, Diagnostics, Packet, Program, SourceId};

pub(crate) use lower::{Authorship, lower as lower_tree};

use crate::meaning::Meaning;
use crate::syntax::Tree;

static PARSER: LazyLock<grammar::FileParser> = LazyLock::new(grammar::FileParser::new);

pub(crate) fn parse(
    source: SourceId,
    text: &str,
    headroom: usize,
) -> Result<ast::File<'_>, Diagnostic> {
    let mut tree = Tree::new(headroom);
    let (definitions, policy) = PARSER
        .parse(source, &mut tree, text)
        .map_err(|error| Diagnostic::syntax("snap::syntax", source, text, error))?;
    Ok(ast::File { tree, definitions, policy })
}

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let file = parse(source, text, cx.headroom)?;
    cx.warnings.extend(indentation::warnings(&file.tree, text));
    lower::lower(&file, Authorship::Written, cx)
}

pub(crate) fn meaning(
    file: &ast::File<'_>,
    packet: &Packet,
    store: &Store,
    cx: &Context<'_>,
) -> Meaning {
    let (network, fields) = (cx.network, fields::Fields::of(file, cx.network));
    reference::Interpreter { file, network, fields, cx }.meaning(packet, store)
}
