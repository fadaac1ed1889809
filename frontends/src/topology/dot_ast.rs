//! DOT's syntax, as a flat list of events so that nesting needs no recursion.

use super::attributes::Word;

pub(super) type Attributes = Vec<(Word, Word)>;

pub(super) struct Graph {
    pub strict: bool,
    pub directed: bool,
    pub events: Vec<Event>,
}

pub(super) enum Event {
    /// `node [...]`
    NodeDefaults(Attributes),
    /// `edge [...]`
    EdgeDefaults(Attributes),
    Node(Word, Attributes),
    /// A subgraph begins. Defaults set inside it end with it.
    Open,
    Close,
    /// Edges from each end of one step of a chain to each end of the next.
    Chain(Vec<Vec<End>>, Attributes, coder_nta::Span),
}

#[derive(Clone)]
pub(super) struct End {
    pub node: Word,
    /// What follows the colon in `s1:2`.
    pub port: Option<Word>,
}

/// The nodes that a subgraph's events mention, for use as one end of an edge.
pub(super) fn mentioned(events: &[Event]) -> Vec<End> {
    let names = events.iter().flat_map(|event| match event {
        Event::Node(name, _) => vec![name],
        Event::Chain(steps, ..) => steps.iter().flatten().map(|end| &end.node).collect(),
        _ => Vec::new(),
    });
    let names = itertools::Itertools::unique_by(names, |name| name.0.as_str());
    names.map(|name| End { node: name.clone(), port: None }).collect()
}

pub(super) fn unquote(quoted: &str) -> String {
    let pieces = quoted[1..quoted.len() - 1].split("\\\\");
    let pieces =
        pieces.map(|piece| piece.replace("\\\r\n", "").replace("\\\n", "").replace("\\\"", "\""));
    pieces.collect::<Vec<_>>().join("\\")
}
