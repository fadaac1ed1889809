//! Graphviz DOT, with the attributes that Merlin, Frenetic and YATES use.

use std::sync::LazyLock;

use coder_nta::{
    Diagnostic, Diagnostics, LinkSpec, NodeId, NodeKind, SourceId, Span, did_you_mean,
};
use indexmap::IndexMap;
use itertools::Itertools;

use super::attributes::{self, KNOWN, Settings, Word};
use super::dot_ast::{Attributes, End, Event, Graph};
use super::dot_grammar::GraphParser;
use super::draft::{Draft, counted};

static PARSER: LazyLock<GraphParser> = LazyLock::new(GraphParser::new);

pub(super) fn read(
    source: SourceId,
    text: &str,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Draft, Diagnostics> {
    let graph = PARSER
        .parse(source, &mut Vec::new(), text)
        .map_err(|error| Diagnostic::syntax("topology::syntax", source, text, error))?;
    let Graph { strict, directed, events } = graph;
    let Drawing { mut nodes, edges } = Drawing::new(events, warnings);
    warnings.extend(drop_overflowing_macs(nodes.values_mut().map(|node| &mut node.1)));

    let mut draft = Draft::default();
    let (specs, mut errors): (Vec<_>, Vec<_>) = nodes
        .iter()
        .map(|(name, (span, settings))| attributes::node(name, *span, settings))
        .partition_result();
    draft.nodes = specs;
    let (mut links, faulty): (Vec<_>, Vec<_>) = edges
        .iter()
        .map(|(ends, settings, span)| attributes::link(*ends, *span, settings))
        .partition_result();
    errors.extend(faulty);
    if !errors.is_empty() {
        return Err(errors.into_iter().dedup().collect());
    }
    let stated = draft.nodes.iter().zip(nodes.values());
    let idle = stated.filter_map(|(node, own)| attributes::idle_service(node, &own.1)).unique();
    warnings.extend(idle.map(|(service, span)| {
        Diagnostic::warning("topology::attribute", format!("`serves={service:.40}` is ignored"))
            .label(*span, "here")
            .help(attributes::SERVICES)
    }));
    if strict {
        let key = |link: &LinkSpec| match link.ends {
            [a, b] if !directed && b < a => ([b, a], [link.ports[1], link.ports[0]]),
            ends => (ends, link.ports),
        };
        links = links.into_iter().unique_by(key).collect();
    }
    links.into_iter().for_each(|link| draft.connect(link, directed));
    Ok(draft)
}

/// YATES's generator counts in decimal, and so writes addresses such as 00:00:00:00:129:129.
fn drop_overflowing_macs<'a>(nodes: impl Iterator<Item = &'a mut Settings>) -> Option<Diagnostic> {
    let overflows = |mac: &Word| {
        let groups = mac.0.split(':').map(|group| u16::from_str_radix(group, 16).ok());
        let groups: Option<Vec<u16>> = groups.collect();
        groups.is_some_and(|all| all.len() == 6 && all.iter().any(|&group| group > 0xff))
    };
    let is_switch = |own: &Settings| {
        own.get("type")
            .and_then(|kind| attributes::kind(&kind.0))
            .is_none_or(|kind| kind == NodeKind::Switch)
    };
    let faulty = nodes.filter(|own| !is_switch(own) && own.get("mac").is_some_and(overflows));
    let dropped = faulty.filter_map(|own| own.remove("mac")).collect_vec();
    let subject = counted(dropped.len(), "Ethernet address has", "Ethernet addresses have");
    let warning =
        Diagnostic::warning("topology::mac_replaced", format!("{subject} a group over ff"));
    let help = "each such node gets an address of its own, which is in the manifest";
    Some(warning.label(dropped.first()?.1, "such as this").help(help))
}

/// The nodes and edges of a graph, with defaults applied.
#[derive(Default)]
struct Drawing {
    nodes: IndexMap<String, (Span, Settings)>,
    edges: Vec<([NodeId; 2], Settings, Span)>,
}

impl Drawing {
    fn new(events: Vec<Event>, warnings: &mut Vec<Diagnostic>) -> Self {
        let mut drawing = Drawing::default();
        let (mut node_defaults, mut edge_defaults) = (Settings::new(), Settings::new());
        let mut outer_defaults = Vec::new();
        for event in events {
            match event {
                Event::NodeDefaults(attributes) => {
                    node_defaults.extend(settings(attributes, warnings))
                }
                Event::EdgeDefaults(attributes) => {
                    edge_defaults.extend(settings(attributes, warnings))
                }
                Event::Open => outer_defaults.push((node_defaults.clone(), edge_defaults.clone())),
                Event::Close => {
                    (node_defaults, edge_defaults) = outer_defaults.pop().unwrap_or_default()
                }
                Event::Node(name, attributes) => {
                    let id = drawing.mention(&name, &node_defaults);
                    drawing.nodes[id.index()].1.extend(settings(attributes, warnings));
                }
                Event::Chain(steps, attributes, span) => {
                    let mut shared = edge_defaults.clone();
                    shared.extend(settings(attributes, warnings));
                    for (tails, heads) in steps.iter().tuple_windows() {
                        for (tail, head) in tails.iter().cartesian_product(heads) {
                            drawing.connect([tail, head], shared.clone(), span, &node_defaults);
                        }
                    }
                }
            }
        }
        drawing
    }

    fn mention(&mut self, (name, span): &Word, defaults: &Settings) -> NodeId {
        let entry = self.nodes.entry(name.clone());
        let id = NodeId(entry.index() as u32);
        entry.or_insert_with(|| (*span, defaults.clone()));
        id
    }

    fn connect(
        &mut self,
        ends: [&End; 2],
        mut settings: Settings,
        span: Span,
        defaults: &Settings,
    ) {
        for (end, key) in ends.iter().zip(["src_port", "dst_port"]) {
            // Other ports, such as the compass points, are only for drawing.
            let numbered = end.port.clone().filter(|port| port.0.parse::<u32>().is_ok());
            settings.extend(numbered.map(|port| (key, port)));
        }
        let ends = ends.map(|end| self.mention(&end.node, defaults));
        self.edges.push((ends, settings, span));
    }
}

/// The attributes that matter. The rest are for drawing, unless they look like a slip.
fn settings(attributes: Attributes, warnings: &mut Vec<Diagnostic>) -> Settings {
    let known = attributes.into_iter().filter_map(|((key, span), value)| {
        let known = attributes::known(&key).or((key == "label").then_some("label"));
        if known.is_none()
            && key.len() > 3
            && let Some(help) = did_you_mean(&key, KNOWN.iter().copied())
        {
            let warning = Diagnostic::warning("topology::attribute", format!("`{key}` is ignored"));
            warnings.push(warning.label(span, "unknown attribute").help(help));
        }
        Some((known?, value))
    });
    known.collect()
}
