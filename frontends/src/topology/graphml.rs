//! GraphML, as the Topology Zoo, NetworkX and yEd write it.

use coder_nta::{Diagnostic, SourceId};
use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use super::attributed::{Element, Graph};
use super::attributes::Word;
use super::lines::place;

/// The XML parser recurses into elements.
const DEEPEST: usize = 100;

struct Reader<'d> {
    source: SourceId,
    /// The attribute that each key's id stands for.
    names: FxHashMap<&'d str, &'d str>,
    /// Each with the kind of element that it is for.
    defaults: Vec<(&'d str, (String, Word))>,
}

pub(super) fn read(source: SourceId, text: &str) -> Result<Graph, Diagnostic> {
    let document = parse(source, text)?;
    let refuse = |node: Node<'_, '_>, message: &str| {
        let start = node.range().start;
        Diagnostic::error("topology::syntax", message).label(source.span(start..start + 1), "here")
    };
    let root = document.root_element();
    let mut graphs = children(root, "graph").filter(|_| root.has_tag_name("graphml"));
    let Some(top) = graphs.next() else {
        return Err(refuse(root, "this XML is not a GraphML graph"));
    };
    if let Some(second) = graphs.next() {
        return Err(refuse(second, "a topology is one graph, and this is a second"));
    }

    let mut reader = Reader { source, names: FxHashMap::default(), defaults: Vec::new() };
    for key in children(root, "key") {
        let Some(id) = key.attribute("id") else { continue };
        let name = key.attribute("attr.name").unwrap_or(id);
        reader.names.insert(id, name);
        for default in children(key, "default") {
            let value = (name.to_owned(), reader.content(default));
            reader.defaults.push((key.attribute("for").unwrap_or("all"), value));
        }
    }
    let mut graph = Graph::default();
    for inner in top.descendants().filter(|node| node.has_tag_name("graph")) {
        if let Some(hyperedge) = children(inner, "hyperedge").next() {
            return Err(refuse(hyperedge, "a link has two ends, so it cannot be a hyperedge"));
        }
        // A node that holds a graph only groups others.
        let nodes =
            children(inner, "node").filter(|&node| children(node, "graph").next().is_none());
        graph.nodes.extend(nodes.map(|node| reader.element(node)));
        let by_default = inner.attribute("edgedefault") == Some("directed");
        graph.edges.extend(children(inner, "edge").map(|edge| {
            (
                reader.element(edge),
                edge.attribute("directed").map_or(by_default, |own| own == "true"),
            )
        }));
    }
    Ok(graph)
}

fn children<'d, 't>(node: Node<'d, 't>, tag: &'static str) -> impl Iterator<Item = Node<'d, 't>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

impl Reader<'_> {
    fn content(&self, node: Node<'_, '_>) -> Word {
        let text = node.text().filter(|text| !text.trim().is_empty()).unwrap_or_default();
        (text.to_owned(), self.source.span(node.first_child().unwrap_or(node).range()))
    }

    fn element(&self, node: Node<'_, '_>) -> Element {
        let own = node.attributes().map(|own| {
            (own.name().to_owned(), (own.value().to_owned(), self.source.span(own.range())))
        });
        let data = children(node, "data").filter_map(|data| {
            let key = data.attribute("key")?;
            Some(((*self.names.get(key).unwrap_or(&key)).to_owned(), self.content(data)))
        });
        let drawn = node.descendants().filter(|inner| inner.has_tag_name("NodeLabel"));
        let drawn = drawn.map(|label| ("label".to_owned(), self.content(label)));
        let defaults =
            self.defaults.iter().filter(|own| own.0 == "all" || node.has_tag_name(own.0));
        let attributes = own.chain(data).chain(drawn).chain(defaults.map(|own| own.1.clone()));
        Element { attributes: attributes.collect(), span: self.source.span(node.range()) }
    }
}

fn parse(source: SourceId, text: &str) -> Result<Document<'_>, Diagnostic> {
    if let Some(at) = too_deep(text) {
        let message = format!("nesting is deeper than {DEEPEST} levels");
        return Err(
            Diagnostic::error("topology::syntax", message).label(source.span(at..at + 1), "here")
        );
    }
    let options = ParsingOptions { allow_dtd: !text.contains("<!ENTITY"), ..Default::default() };
    Document::parse_with_options(text, options).map_err(|error| {
        let at = error.pos();
        let (line, column) = match error {
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                (usize::MAX, 1)
            }
            _ => (at.row as usize, at.col as usize),
        };
        let why = error.to_string().replace(&format!(" at {at}"), "");
        let offset =
            |line: &str| line.chars().take(column.saturating_sub(1)).map(char::len_utf8).sum();
        Diagnostic::error("topology::syntax", format!("this is not valid XML: {why}"))
            .label(place(source, text, line, offset), "here")
    })
}

/// Where elements first nest deeper than [`DEEPEST`].
fn too_deep(text: &str) -> Option<usize> {
    let (mut rest, mut depth) = (text, 0_usize);
    loop {
        rest = &rest[rest.find('<')?..];
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", "")];
        if let Some((open, close)) = skipped.iter().find(|own| rest.starts_with(own.0)) {
            rest = rest[open.len()..].split_once(close)?.1;
            continue;
        }
        let mut quote = None;
        let end = rest.find(|c| {
            if matches!(c, '"' | '\'') && quote.is_none_or(|open| open == c) {
                quote = quote.xor(Some(c));
            }
            c == '>' && quote.is_none()
        })?;
        if rest.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !rest[..end].ends_with('/') {
            depth += 1;
        }
        if depth > DEEPEST {
            return Some(text.len() - rest.len());
        }
        rest = &rest[end..];
    }
}
