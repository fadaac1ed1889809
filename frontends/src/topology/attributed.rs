//! What GraphML, GML and node-link JSON share: nodes with ids, and attributes of any name.

use coder_nta::{Diagnostic, Diagnostics, LinkSpec, NodeId, NodeKind, NodeSpec, Span};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::attributes::{self, Settings, Word};
use super::draft::{Draft, counted};
use crate::syntax::unknown_name;

/// The attributes that give a capacity, the first preferred. Each has the unit of a bare number.
const CAPACITIES: &[(&str, &str)] =
    &[("capacity", "Mbps"), ("LinkSpeedRaw", "bps"), ("bandwidth", "Mbps"), ("bw", "Mbps")];
const MOST_ERRORS: usize = 50;

/// A node or an edge. Its `id`, `source` and `target` are attributes too.
pub(super) struct Element {
    pub attributes: Vec<(String, Word)>,
    pub span: Span,
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Element>,
    /// Each with whether it is directed.
    pub edges: Vec<(Element, bool)>,
}

impl Element {
    /// The first value of `key` that is not empty.
    pub fn get(&self, key: &str) -> Option<&Word> {
        let mut all = self.attributes.iter();
        all.find(|(own, value)| own.eq_ignore_ascii_case(key) && !value.0.is_empty())
            .map(|own| &own.1)
    }

    pub fn require(&self, key: &str) -> Result<&Word, Diagnostic> {
        self.get(key).ok_or_else(|| {
            Diagnostic::error("topology::syntax", format!("`{key}` is missing"))
                .label(self.span, "in this")
        })
    }

    fn settings(&self) -> Settings {
        let stated = self.attributes.iter().rev().filter(|own| !own.1.0.is_empty());
        stated.filter_map(|(key, value)| Some((attributes::known(key)?, value.clone()))).collect()
    }

    /// The node, and whether the file gives it no more than a number.
    fn node(&self) -> Result<(NodeSpec, bool), Diagnostic> {
        let (id, span) = self.require("id")?;
        // Maps use `type` for what is drawn, such as "Core Router", and give routers addresses.
        let kind = ["type", "kind"].iter().find_map(|key| attributes::kind(&self.get(key)?.0));
        let kind = kind.unwrap_or(NodeKind::Switch);
        let mut settings = self.settings();
        settings.insert("type", (kind.name().to_owned(), *span));
        settings.remove("id");
        settings.extend(self.get("dpid").map(|dpid| ("id", dpid.clone())));

        let is_number = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let label = self.get("label").map(|label| label.0.trim()).filter(|own| !own.is_empty());
        let stated = self.get("name").map(|name| name.0.as_str());
        let called = label.unwrap_or(id);
        let is_unnamed = stated.is_none() && is_number(called);
        let numbered = format!("{}{called}", &kind.name()[..1]);
        let name = if is_unnamed { &numbered } else { stated.unwrap_or(called) };
        let mut node = attributes::node(name, *span, &settings)?;
        let labels = label.into_iter().chain((!is_number(id)).then_some(id.as_str()));
        node.labels = labels.filter(|&own| own != name).map(str::to_owned).dedup().collect();
        Ok((node, is_unnamed))
    }

    /// The link, and whether its capacity is a bare number that is taken for Mbit/s.
    fn link(&self, ends: [NodeId; 2]) -> Result<(LinkSpec, bool), Diagnostic> {
        let (mut settings, mut is_bare) = (self.settings(), false);
        let capacity = CAPACITIES.iter().find_map(|&(key, unit)| Some((self.get(key)?, unit)));
        if let Some(((text, span), unit)) = capacity {
            let unit = if text.trim().parse::<f64>().is_ok() { unit } else { "" };
            is_bare = unit == "Mbps";
            settings.insert("capacity", (format!("{}{unit}", text.trim()), *span));
        }
        settings.extend(self.get("cost").or(self.get("weight")).map(|cost| ("cost", cost.clone())));
        Ok((attributes::link(ends, self.span, &settings)?, is_bare))
    }
}

impl Graph {
    /// The nodes keep their order.
    pub fn into_draft(self) -> Result<Draft, Diagnostics> {
        let mut draft = Draft::default();
        let keys = self.add_nodes(&mut draft)?;
        let ids: FxHashMap<&str, NodeId> = keys.iter().copied().zip((0..).map(NodeId)).collect();
        let end = |edge: &Element, key: &str| {
            let (id, span) = edge.require(key)?;
            ids.get(id.as_str()).copied().ok_or_else(|| {
                unknown_name("node", (id, *span), [], "an edge joins the ids of two nodes")
            })
        };
        let (mut errors, mut bare) = (Vec::new(), 0);
        for (edge, is_directed) in &self.edges {
            match end(edge, "source").and_then(|from| edge.link([from, end(edge, "target")?])) {
                Ok((link, is_bare)) => {
                    draft.connect(link, *is_directed);
                    bare += usize::from(is_bare);
                }
                Err(error) if errors.len() < MOST_ERRORS => errors.push(error),
                Err(_) => break,
            }
        }
        if bare > 0 {
            draft.assume(
                counted(bare, "capacity with no unit is", "capacities with no unit are")
                    + " in Mbit/s",
            );
        }
        let has = |key| self.edges.iter().any(|edge| edge.0.get(key).is_some());
        if has("dist") && !has("cost") && !has("weight") {
            draft.assume("every link costs 1, whatever its `dist`");
        }
        if errors.is_empty() { Ok(draft) } else { Err(errors) }
    }

    /// Gives the id of each.
    fn add_nodes(&self, draft: &mut Draft) -> Result<Vec<&str>, Diagnostics> {
        let (nodes, mut errors): (Vec<_>, Vec<_>) =
            self.nodes.iter().map(Element::node).partition_result();
        let ids = self.nodes.iter().filter_map(|node| node.get("id")).collect_vec();
        let mut earlier = FxHashMap::default();
        for (id, span) in &ids {
            if let Some(first) = earlier.insert(id, *span) {
                let message = format!("the id `{id}` is used twice");
                let error = Diagnostic::error("topology::duplicate", message);
                errors.push(error.label(*span, "used again here").label(first, "first used here"));
            }
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        let unnamed = nodes.iter().filter(|node| node.1).collect_vec();
        if let Some((example, _)) = unnamed.first() {
            let subject = counted(unnamed.len(), "node with no name is", "nodes with no name are");
            draft.assume(format!("{subject} called by number, as in `{}`", example.name));
        }
        draft.nodes = nodes.into_iter().map(|node| node.0).collect();
        let keys = ids.iter().map(|id| id.0.as_str()).collect_vec();
        draft.tell_apart(&keys);
        Ok(keys)
    }
}
