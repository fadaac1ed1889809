//! The Graph Modelling Language.

use std::sync::LazyLock;

use coder_nta::{Diagnostic, SourceId};

use super::attributed::{Element, Graph};
use super::gml_ast::{Entry, Value};
use super::gml_grammar::FileParser;
use super::lines::malformed;

static PARSER: LazyLock<FileParser> = LazyLock::new(FileParser::new);

pub(super) fn read(source: SourceId, text: &str) -> Result<Graph, Diagnostic> {
    let mut lists = Vec::new();
    let top = PARSER
        .parse(source, &mut lists, text)
        .map_err(|error| Diagnostic::syntax("topology::syntax", source, text, error))?;
    let elements = |entries: &[Entry<'_>], key: &str| -> Vec<(usize, Element)> {
        let wanted = entries.iter().filter(|entry| entry.key.0.eq_ignore_ascii_case(key));
        let each = wanted.filter_map(|entry| match entry.value {
            Value::List(list) => Some((list, element(&lists[list], entry))),
            Value::Text(_) => None,
        });
        each.collect()
    };
    match &elements(&top, "graph")[..] {
        [] => Err(malformed(source.span(0..0), "`graph [ ... ]`")),
        [(list, whole)] => {
            let is_directed = whole.get("directed").is_some_and(|value| value.0 == "1");
            let all = |key| elements(&lists[*list], key).into_iter().map(|own| own.1);
            let edges = all("edge").map(|edge| (edge, is_directed));
            Ok(Graph { nodes: all("node").collect(), edges: edges.collect() })
        }
        [_, (_, second), ..] => Err(malformed(second.span, "one graph, and this is a second")),
    }
}

fn element(entries: &[Entry<'_>], owner: &Entry<'_>) -> Element {
    let attributes = entries.iter().filter_map(|entry| match entry.value {
        Value::Text((text, span)) => Some((entry.key.0.to_owned(), (unescape(text), span))),
        Value::List(_) => None,
    });
    Element { attributes: attributes.collect(), span: owner.key.1 }
}

/// An `&` that begins no known entity stays as it is.
fn unescape(text: &str) -> String {
    let entity = |name: &str| match name {
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "lt" => Some('<'),
        "gt" => Some('>'),
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        }),
    };
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let known = piece.split_once(';').and_then(|(name, rest)| Some((entity(name)?, rest)));
        let (first, rest) = known.unwrap_or(('&', piece));
        plain.push(first);
        plain += rest;
    }
    plain
}
