//! Tells a topology's format from its text, so that the file's name does not matter.

use std::fmt;

use coder_nta::{Diagnostic, SourceId};
use itertools::Itertools;

use super::json;

/// A format that topologies are read in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TopologyFormat {
    /// Graphviz DOT.
    Dot,
    /// GraphML.
    GraphMl,
    /// The Graph Modelling Language.
    Gml,
    /// The node-link JSON of NetworkX and TopoHub.
    NodeLink,
    /// The `topology.json` of the P4 tutorials.
    P4Tutorial,
    /// REPETITA's `.graph`.
    Repetita,
    /// Rocketfuel's `weights.intra`.
    Rocketfuel,
    /// SNAP's `topo.txt`.
    SnapText,
    /// SNDlib's native format.
    Sndlib,
}

impl fmt::Display for TopologyFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Dot => "DOT",
            Self::GraphMl => "GraphML",
            Self::Gml => "GML",
            Self::NodeLink => "node-link JSON",
            Self::P4Tutorial => "the P4 tutorials' topology.json",
            Self::Repetita => "REPETITA",
            Self::Rocketfuel => "Rocketfuel weights",
            Self::SnapText => "topo.txt",
            Self::Sndlib => "SNDlib native",
        })
    }
}

/// `text` from its first line that is not blank or a `#` comment.
pub(super) fn content(mut text: &str) -> &str {
    loop {
        text =
            text.trim_start_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}".contains(c));
        match text.strip_prefix('#') {
            Some(comment) => text = comment.split_once('\n').map_or("", |parts| parts.1),
            None => return text,
        }
    }
}

impl TopologyFormat {
    pub(crate) fn of(text: &str) -> Option<TopologyFormat> {
        let text = content(text);
        let first_line = text.split(['\n', '#']).next()?;
        let words = first_line.split_whitespace().take(4).collect_vec();
        let keyword = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next()?;
        let is = |word: &str| keyword.eq_ignore_ascii_case(word);
        let after = text[keyword.len()..].trim_start();
        let opens_dot = ["graph", "digraph", "strict"].into_iter().any(is)
            || text.starts_with("//")
            || text.starts_with("/*");
        Some(match words[..] {
            _ if text.starts_with('<') => Self::GraphMl,
            _ if text.starts_with('{') && json::has_key(text, "switches") => Self::P4Tutorial,
            _ if text.starts_with('{') => Self::NodeLink,
            _ if text.starts_with("?SNDlib") => Self::Sndlib,
            _ if (is("nodes") || is("meta") || is("demands"))
                && matches!(first_line[keyword.len()..].trim(), "(" | "()" | "( )") =>
            {
                Self::Sndlib
            }
            [_] | [_, _] if is("nodes") => Self::Repetita,
            [only] if only == keyword && (is("edge") || is("edges")) => Self::SnapText,
            _ if is("graph") && after.starts_with('[') => Self::Gml,
            _ if opens_dot && text.contains('{') => Self::Dot,
            _ if text.split("graph").skip(1).any(|rest| rest.trim_start().starts_with('[')) => {
                Self::Gml
            }
            [_, _, weight] if weight.parse::<f64>().is_ok() => Self::Rocketfuel,
            _ => return None,
        })
    }
}

/// The error for a text in none of the formats.
pub(super) fn unknown(source: SourceId, text: &str) -> Diagnostic {
    let start = text.len() - content(text).len();
    let error = match text[start..].split_whitespace().next() {
        Some(word) => Diagnostic::error("topology::syntax", "this topology is in no known format")
            .label(source.span(start..start + word.len()), "no format begins like this"),
        None => Diagnostic::error("topology::syntax", "this topology is empty")
            .label(source.span(0..0), "here"),
    };
    error.help(
        "a topology is DOT, GraphML, GML, node-link JSON, Rocketfuel weights, REPETITA, SNDlib native, the P4 tutorials' topology.json, or a topo.txt that begins with `edges`",
    )
}
