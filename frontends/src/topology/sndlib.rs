//! SNDlib's native format: blocks such as `NODES ( ... )`, with an entry on each line.

use coder_nta::{Diagnostic, LinkSpec, NodeKind, NodeSpec, SourceId, Span};
use indexmap::IndexMap;
use itertools::Itertools;

use super::draft::Draft;
use super::lines::{lines, malformed, megabits, number, span_in};
use crate::syntax::{Located, unknown_name};

type Entry<'t> = Located<Vec<Located<&'t str>>>;

/// The words of each line, with every bracket a word of its own.
fn tokens(source: SourceId, text: &str) -> impl Iterator<Item = Entry<'_>> {
    lines(source, text).map(move |(words, span)| {
        let pieces = words.iter().flat_map(|word| word.0.split_inclusive(['(', ')']));
        let parts = pieces.flat_map(|piece| {
            let (word, bracket) = piece.split_at(piece.trim_end_matches(['(', ')']).len());
            [word, bracket].into_iter().filter(|part| !part.is_empty())
        });
        (parts.map(|part| (part, span_in(source, text, part))).collect(), span)
    })
}

/// The entries of a block, if the file has it.
pub(super) fn block<'t>(
    source: SourceId,
    text: &'t str,
    name: &str,
) -> Result<Option<Vec<Entry<'t>>>, Diagnostic> {
    let mut all = tokens(source, text);
    let opens = |line: &Entry<'_>| matches!(line.0[..], [(word, _), ("(", _), ..] if word.eq_ignore_ascii_case(name));
    let Some((first, start)) = all.find(opens) else { return Ok(None) };
    match first[2..] {
        [] => {}
        [(")", _)] => return Ok(Some(Vec::new())),
        [(_, span), ..] => return Err(malformed(span, "each entry on a line of its own")),
    }
    let mut entries = Vec::new();
    for line in all {
        if matches!(line.0[..], [(")", _)]) {
            return Ok(Some(entries));
        }
        entries.push(line);
    }
    Err(malformed(start, "a `)` on a line of its own, to end this block"))
}

pub(super) fn read(source: SourceId, text: &str) -> Result<Draft, Diagnostic> {
    let required = |name| {
        let missing = || malformed(source.span(0..0), &format!("a block `{name} ( ... )`"));
        block(source, text, name)?.ok_or_else(missing)
    };
    let (mut draft, mut ids) = (Draft::default(), IndexMap::new());
    for (words, _) in required("NODES")? {
        let (name, span): (&str, Span) = words[0];
        let mut node = NodeSpec::new(name, NodeKind::Switch);
        node.span = Some(span);
        ids.insert(name, draft.add(node));
    }
    let node = |name: Located<&str>| {
        let unknown = || unknown_name("node", name, ids.keys().copied(), "list it under NODES");
        ids.get(name.0).copied().ok_or_else(unknown)
    };
    for (words, span) in required("LINKS")? {
        let [_, ("(", _), a, b, (")", _), installed, _, routing_cost, _, ..] = words[..] else {
            return Err(malformed(span, "`ID ( SOURCE TARGET )` and four numbers"));
        };
        let mut link = LinkSpec::new(node(a)?, node(b)?);
        // With nothing installed, the capacity is what a design is to choose.
        link.capacities = [Some(megabits(installed)?).filter(|rate| rate.0 > 0); 2];
        (link.costs, link.span) = ([number(routing_cost)?; 2], Some(span));
        draft.connect(link, false);
    }
    draft.assume("a link has its installed capacity, in Mbit/s, and no modules");
    if draft.links.iter().map(|link| link.costs).all_equal_value().is_ok_and(|own| own == [0.0; 2])
    {
        draft.links.iter_mut().for_each(|link| link.costs = [1.0; 2]);
        draft.assume("every link costs 1, since no routing cost is given");
    }
    Ok(draft)
}
