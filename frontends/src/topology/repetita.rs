//! REPETITA's sections `NODES`, `EDGES` and `DEMANDS`, which give nodes by their places.

use coder_nta::{Diagnostic, LinkSpec, NodeId, NodeKind, NodeSpec, SourceId};
use itertools::Itertools;

use super::draft::Draft;
use super::lines::{kilobits, lines, malformed, number};
use crate::syntax::Located;

type Row<'t> = Located<Vec<Located<&'t str>>>;

const SECTIONS: [&str; 3] = ["NODES", "EDGES", "DEMANDS"];

/// The section that a line begins.
pub(super) fn heading(words: &[Located<&str>]) -> Option<&'static str> {
    let is_counted = |count: &str| count.bytes().all(|byte| byte.is_ascii_digit());
    let (first, rest) = words.split_first()?;
    let fits = rest.len() <= 1 && rest.iter().all(|count| is_counted(count.0));
    SECTIONS.into_iter().find(|name| fits && name.eq_ignore_ascii_case(first.0))
}

/// The rows of a section without its titles, if the file has it.
pub(super) fn section<'t>(
    source: SourceId,
    text: &'t str,
    name: &str,
) -> Result<Option<Vec<Row<'t>>>, Diagnostic> {
    let mut all = lines(source, text);
    let Some((first, span)) = all.find(|line| heading(&line.0) == Some(name)) else {
        return Ok(None);
    };
    let mut rows = all.take_while(|line| heading(&line.0).is_none()).peekable();
    rows.next_if(|(words, _)| {
        words[0].0.eq_ignore_ascii_case("label")
            && words[1..].iter().all(|&own| number(own).is_err())
    });
    let rows = rows.collect_vec();
    match first.get(1) {
        Some((count, _)) if count.parse() != Ok(rows.len()) => {
            let message = format!("`{name}` promises {count} lines, and has {}", rows.len());
            let error = Diagnostic::error("topology::syntax", message).label(span, "here");
            Err(error.help("the file may be cut short; correct the count, or leave it out"))
        }
        _ => Ok(Some(rows)),
    }
}

/// The node at a place among `count`.
pub(super) fn node_at((word, span): Located<&str>, count: usize) -> Result<NodeId, Diagnostic> {
    let index = word.parse().ok().filter(|&index: &u32| (index as usize) < count);
    index.map(NodeId).ok_or_else(|| {
        Diagnostic::error("name::unknown", format!("there is no node number `{word:.40}`"))
            .label(span, "here")
            .help(format!("the topology's {count} nodes are numbered from 0"))
    })
}

pub(super) fn read(source: SourceId, text: &str) -> Result<Draft, Diagnostic> {
    let required = |name| {
        let missing = || malformed(source.span(0..0), &format!("a section `{name}`"));
        section(source, text, name)?.ok_or_else(missing)
    };
    let mut draft = Draft::default();
    for (words, span) in required("NODES")? {
        // The coordinates come last, and a label may have blanks.
        let label =
            words[..words.len().saturating_sub(2).max(1)].iter().map(|word| word.0).join(" ");
        let mut node = NodeSpec::new(label, NodeKind::Switch);
        node.span = Some(span);
        draft.add(node);
    }
    let places = (0..draft.nodes.len()).map(|index| index.to_string()).collect_vec();
    draft.tell_apart(&places.iter().map(String::as_str).collect_vec());
    for (words, span) in required("EDGES")? {
        let ([_, from, to, weight, capacity] | [_, from, to, weight, capacity, _]) = words[..]
        else {
            return Err(malformed(span, "`LABEL SOURCE DESTINATION WEIGHT BANDWIDTH DELAY`"));
        };
        let mut link = LinkSpec::new(node_at(from, places.len())?, node_at(to, places.len())?);
        link.capacities = [Some(kilobits(capacity)?); 2];
        (link.costs, link.span) = ([number(weight)?; 2], Some(span));
        draft.connect(link, true);
    }
    draft.assume("bandwidths are in kbit/s");
    Ok(draft)
}
