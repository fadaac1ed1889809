//! The node-link JSON of NetworkX, TopoHub and D3.

use coder_nta::{Diagnostic, SourceId};
use itertools::Itertools;

use super::attributed::{Element, Graph};
use super::json::Json;

pub(super) fn read(source: SourceId, text: &str) -> Result<Graph, Diagnostic> {
    let whole = Json::parse(source, text)?.object()?;
    let mut nodes = elements(whole.require("nodes")?)?;
    let edges = elements(whole.get("links").map_or_else(|| whole.require("edges"), Ok)?)?;
    // D3's nodes have no ids, and its links give their places in the list.
    if nodes.iter().all(|node| node.get("id").is_none()) {
        for (index, node) in nodes.iter_mut().enumerate() {
            node.attributes.push(("id".to_owned(), (index.to_string(), node.span)));
        }
    }
    let is_directed =
        whole.get("directed").and_then(Json::scalar).is_some_and(|own| own.0 == "true");
    Ok(Graph { nodes, edges: edges.into_iter().map(|edge| (edge, is_directed)).collect() })
}

fn elements(list: Json<'_>) -> Result<Vec<Element>, Diagnostic> {
    let each = list.list()?.into_iter().map(|item| {
        let attributes = item.object()?.members.into_iter().filter_map(|((key, _), value)| {
            let is_id = matches!(key.as_str(), "id" | "source" | "target");
            Some((key, if is_id { value.name() } else { value.scalar()? }))
        });
        Ok(Element { attributes: attributes.collect(), span: item.span() })
    });
    each.try_collect()
}
