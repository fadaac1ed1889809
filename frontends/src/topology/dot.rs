//! Graphviz DOT, with the attributes that Merlin, Frenetic and YATES use.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use coder_nta::{
    Diagnostic, Diagnostics, LinkSpec, NetworkBuilder, NodeId, NodeKind, NodeSpec, Plane, Prefix,
    Rate, SourceId, Span, did_you_mean, parse_mac,
};
use indexmap::IndexMap;
use itertools::Itertools;

use super::dot_ast::{Attributes, End, Event, Graph, Word};
use super::dot_grammar::GraphParser;

/// The attributes that mean something here.
const KNOWN: &[&str] = &[
    "type", "plane", "ip", "mac", "id", "src_port", "dst_port", "cost", "capacity", "without",
    "rules", "states",
];
const OLDER_NAMES: &[(&str, &str)] =
    &[("kind", "type"), ("sport", "src_port"), ("dport", "dst_port")];

static PARSER: LazyLock<GraphParser> = LazyLock::new(GraphParser::new);

type Settings = BTreeMap<&'static str, Word>;

pub(super) fn read(
    source: SourceId,
    text: &str,
    warnings: &mut Vec<Diagnostic>,
) -> Result<NetworkBuilder, Diagnostics> {
    let graph = PARSER.parse(source, &mut Vec::new(), text).map_err(|error| {
        let error = Diagnostic::syntax("topology::syntax", source, text, error);
        let near_start = !text[..error.labels[0].span.start as usize].contains('{');
        if near_start {
            error.help("a topology is a DOT graph, or a topo.txt that begins with `edges`")
        } else {
            error
        }
    })?;
    let Graph { strict, directed, events } = graph;
    let Drawing { nodes, edges } = Drawing::new(events, warnings);

    let mut builder = NetworkBuilder::default();
    let (specs, mut errors): (Vec<_>, Vec<_>) =
        nodes.iter().map(|(name, (span, settings))| node(name, *span, settings)).partition_result();
    specs.into_iter().for_each(|spec| _ = builder.add(spec));
    let (mut links, faulty): (Vec<_>, Vec<_>) = edges.iter().map(link).partition_result();
    errors.extend(faulty);
    if !errors.is_empty() {
        return Err(errors.into_iter().dedup().collect());
    }
    if strict {
        let key = |link: &LinkSpec| match link.ends {
            [a, b] if !directed && b < a => ([b, a], [link.ports[1], link.ports[0]]),
            ends => (ends, link.ports),
        };
        links = links.into_iter().unique_by(key).collect();
    }
    join_directions(links, directed).into_iter().for_each(|link| builder.connect(link));
    Ok(builder)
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
        let key =
            OLDER_NAMES.iter().find(|older| older.0 == key).map_or(key.as_str(), |older| older.1);
        let known = KNOWN.iter().find(|known| known.eq_ignore_ascii_case(key));
        if known.is_none()
            && key.len() > 3
            && let Some(help) = did_you_mean(key, KNOWN.iter().copied())
        {
            let warning = Diagnostic::warning("topology::attribute", format!("`{key}` is ignored"));
            warnings.push(warning.label(span, "unknown attribute").help(help));
        }
        Some((*known?, value))
    });
    known.collect()
}

fn value<T>(
    settings: &Settings,
    key: &str,
    expected: &str,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, Diagnostic> {
    let parsed = settings.get(key).map(|(text, span)| {
        parse(text.trim()).ok_or_else(|| {
            let error =
                Diagnostic::error("topology::value", format!("`{text:.40}` is not a valid {key}"));
            error.label(*span, "here").help(format!("expected {expected}"))
        })
    });
    parsed.transpose()
}

fn node(name: &str, span: Span, settings: &Settings) -> Result<NodeSpec, Diagnostic> {
    let kind = value(settings, "type", "`switch`, `host` or `middlebox`", |text| match text {
        "switch" => Some(NodeKind::Switch),
        "host" => Some(NodeKind::Host),
        "middlebox" => Some(NodeKind::Middlebox),
        _ => None,
    })?;
    let addressed = settings.contains_key("ip") || settings.contains_key("mac");
    if kind.is_none() && addressed && !settings.contains_key("id") {
        let error =
            Diagnostic::error("topology::value", format!("`{name}` has an address but no type"));
        return Err(error.label(span, "here").help("add `type=host`, or `type=switch`"));
    }
    let mut spec = NodeSpec::new(name, kind.unwrap_or(NodeKind::Switch));
    spec.span = Some(span);
    if spec.kind == NodeKind::Switch {
        spec.dpid = value(settings, "id", "a whole number", |text| text.parse().ok())?;
        let planes = Plane::ALL.iter().map(|plane| format!("`{plane}`")).join(", ");
        spec.plane = value(settings, "plane", &format!("one of {planes}"), Plane::named)?;
        let names =
            settings.get("without").into_iter().flat_map(|(text, _)| text.split([',', ' ']));
        spec.limits.without = names.filter(|name| !name.is_empty()).map(str::to_owned).collect();
        spec.limits.span = settings.get("without").map(|word| word.1);
        spec.limits.rules = value(settings, "rules", "a whole number", |text| text.parse().ok())?;
        spec.limits.states = value(settings, "states", "a whole number", |text| text.parse().ok())?;
        return Ok(spec);
    }
    let prefixes =
        |text: &str| text.split([',', ' ']).filter(|p| !p.is_empty()).map(Prefix::parse).collect();
    spec.addresses = value(settings, "ip", "addresses or prefixes, with commas between", prefixes)?
        .unwrap_or_default();
    let mac = value(settings, "mac", "an address such as \"02:00:00:00:00:01\"", parse_mac)?;
    spec.mac = mac.filter(|&mac| mac != 0);
    Ok(spec)
}

fn link((ends, settings, span): &([NodeId; 2], Settings, Span)) -> Result<LinkSpec, Diagnostic> {
    let port = |key| value(settings, key, "a whole number", |text| text.parse().ok());
    let capacity =
        value(settings, "capacity", "a rate with its unit, such as \"10Gbps\"", |text| {
            let (count, unit) = text.split_at(text.find(|c: char| c.is_alphabetic())?);
            Rate::from_bps(count.trim().parse::<f64>().ok()? * Rate::unit(unit)?)
        })?;
    let mut link = LinkSpec::new(ends[0], ends[1]);
    link.ports = [port("src_port")?, port("dst_port")?];
    link.capacities = [capacity; 2];
    link.costs = [value(settings, "cost", "a number", |text| text.parse().ok())?.unwrap_or(1.0); 2];
    link.span = Some(*span);
    Ok(link)
}

/// Makes one cable of `a -> b` and a `b -> a` whose ports agree. An edge with no partner serves
/// both directions. In an undirected graph, only edges that state the same ports are one cable.
fn join_directions(edges: Vec<LinkSpec>, directed: bool) -> Vec<LinkSpec> {
    let mut cables: Vec<LinkSpec> = Vec::new();
    let mut awaited: BTreeMap<[NodeId; 2], Vec<usize>> = BTreeMap::new();
    for edge in edges {
        let agrees = |cable: &LinkSpec, end: usize| match (cable.ports[end], edge.ports[1 - end]) {
            (Some(a), Some(b)) => a == b,
            _ => directed,
        };
        let waiting = awaited.entry(edge.ends).or_default();
        match waiting.iter().position(|&index| (0..2).all(|end| agrees(&cables[index], end))) {
            Some(position) => {
                let cable = &mut cables[waiting.remove(position)];
                cable.ports = [cable.ports[0].or(edge.ports[1]), cable.ports[1].or(edge.ports[0])];
                (cable.capacities[1], cable.costs[1]) = (edge.capacities[0], edge.costs[0]);
            }
            None => {
                awaited.entry([edge.ends[1], edge.ends[0]]).or_default().push(cables.len());
                cables.push(edge);
            }
        }
    }
    cables
}
