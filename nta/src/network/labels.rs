//! The other names by which a node can be called.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Network, Node, NodeId};
use crate::{Diagnostic, Span};

const MOST_LISTED: usize = 6;

/// `name`, the same with plain punctuation, and the same as an identifier.
fn spellings(name: &str) -> [String; 3] {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut identifier = words.collect_vec().join("_");
    if identifier.starts_with(|c: char| c.is_ascii_digit()) {
        identifier.insert(0, '_');
    }
    [name.to_owned(), name.replace(['–', '—'], "-").replace(['‘', '’'], "'"), identifier]
}

/// The nodes that each label, and each other spelling of a name or label, fits.
pub(super) fn index(nodes: &[Node]) -> FxHashMap<String, Vec<NodeId>> {
    let mut fitting: FxHashMap<String, Vec<NodeId>> = FxHashMap::default();
    for (node, id) in nodes.iter().zip((0..).map(NodeId)) {
        let all = node.labels.iter().chain([&node.name]).flat_map(|name| spellings(name));
        for spelling in all.filter(|own| !own.is_empty() && *own != node.name).unique() {
            fitting.entry(spelling).or_default().push(id);
        }
    }
    fitting
}

impl Network {
    /// The node with this name, or else the only one that it fits as a label. A name or label may
    /// be spelt as an identifier: `New_York` for `New York`.
    pub fn named(&self, name: &str) -> Option<NodeId> {
        let labelled = || self.by_label.get(name)?.iter().exactly_one().ok();
        self.by_name.get(name).or_else(labelled).copied()
    }

    /// The error for a use of `name` at `span`, if it is a label of several nodes.
    pub fn ambiguity(&self, name: &str, span: Span) -> Option<Diagnostic> {
        let nodes = self.by_label.get(name).filter(|_| self.named(name).is_none())?;
        let listed = || nodes.iter().take(MOST_LISTED).map(|&node| &self[node]);
        let names = listed().map(|node| format!("`{}`", node.name)).join(", ");
        let more = if nodes.len() > MOST_LISTED { ", ..." } else { "" };
        let message = format!("`{name}` fits {} nodes", nodes.len());
        let error = Diagnostic::error("name::ambiguous", message).label(span, "used here");
        let error =
            listed().fold(error, |error, node| error.label(node.span, format!("`{}`", node.name)));
        Some(error.help(format!("name one of them: {names}{more}")))
    }
}
