//! Merlin: statements that give a class of packets a path expression, with rates over them.

mod ast;
pub mod delegation;
mod endpoints;
mod fields;
mod formula;
mod lower;
mod predicate;
mod rates;
mod reference;
mod rules;
mod scope;
mod separators;
mod unused;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    grammar,
    "/merlin/grammar.rs"
);

use std::ops::Range;
use std::sync::LazyLock;

use coder_nta::{Context, Diagnostic, Diagnostics, Packet, PacketSet, Program, SourceId};
use itertools::Itertools;
use lalrpop_util::ParseError;

use crate::meaning::Meaning;

const MOST_FAULTS: usize = 20;

static PARSER: LazyLock<grammar::FileParser> = LazyLock::new(grammar::FileParser::new);

/// Parses text whose comments are blanked out.
fn parse(
    source: SourceId,
    text: &str,
    headroom: usize,
) -> Result<(Vec<ast::Item<'_>>, ast::Trees<'_>), Diagnostics> {
    let (mut trees, mut faults) = (ast::Trees::new(headroom), Vec::new());
    let items = PARSER.parse(source, &mut trees, &mut faults, text);
    let items = items.map_err(|fault| faults.push(fault)).unwrap_or_default();
    if faults.is_empty() {
        return Ok((items, trees));
    }
    // A second fault on one line, or at the very end, is most likely an echo of the first.
    faults.dedup_by(|later, _| matches!(later, ParseError::UnrecognizedEof { .. }));
    let errors = faults
        .into_iter()
        .take(MOST_FAULTS)
        .map(|fault| Diagnostic::syntax("merlin::syntax", source, text, fault));
    let line = |error: &Diagnostic| {
        text[..error.labels.first().map_or(0, |own| own.span.start as usize)].rfind('\n')
    };
    Err(errors.unique_by(line).collect())
}

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let text = separators::insert(crate::comments::blank_out("merlin::syntax", source, text)?);
    let (items, trees) = parse(source, &text, cx.headroom)?;
    let (rules, sums) = rules::resolve(&items, &trees, cx)?;
    cx.warnings.extend(unused::sets(&items, &trees));
    let program = lower::lower(&rules, &sums, cx)?;
    let dead = unused::statements(&items, &rules, &program, cx);
    cx.warnings.extend(dead);
    Ok(program)
}

/// The packets of one predicate, which is the bytes `range` of `text`.
pub(crate) fn predicate(
    source: SourceId,
    text: &str,
    range: Range<usize>,
    cx: &mut Context<'_>,
) -> Result<PacketSet, Diagnostic> {
    static PARSER: LazyLock<grammar::PredicateParser> =
        LazyLock::new(grammar::PredicateParser::new);
    let (text, mut trees) = (" ".repeat(range.start) + &text[range], ast::Trees::new(cx.headroom));
    let root = PARSER.parse(source, &mut trees, &mut Vec::new(), &text);
    let root = root.map_err(|error| Diagnostic::syntax("merlin::syntax", source, &text, error))?;
    predicate::packets(&trees.predicates, root, &scope::Scope::new(cx.network), cx)
}

pub(crate) fn meaning(
    source: SourceId,
    text: &str,
    packet: &Packet,
    cx: &Context<'_>,
) -> Result<Meaning, Diagnostics> {
    let text = separators::insert(crate::comments::blank_out("merlin::syntax", source, text)?);
    let (items, trees) = parse(source, &text, cx.headroom)?;
    Ok(reference::Interpreter { items: &items, trees: &trees, cx, variables: Vec::new() }
        .meaning(packet))
}
