//! Writes a network in the formats that can hold all of it.

use std::fmt::Write;

use coder_nta::{ArcId, Diagnostic, Field, Network, NodeId, Rate};
use itertools::Itertools;

use super::TopologyFormat;

#[derive(Clone)]
enum Value {
    Text(String),
    Number(String),
}

type Attributes = Vec<(&'static str, Value)>;

struct Drawing<'n> {
    network: &'n Network,
    /// Whether the two directions of some link differ, so that all are listed.
    is_directed: bool,
    arcs: Vec<ArcId>,
}

/// `network` as text that reads back as the same network, with all that was left out filled in.
///
/// # Errors
/// `format` is not DOT, GraphML, GML or node-link JSON, or cannot hold one of the names.
pub fn write_topology(network: &Network, format: TopologyFormat) -> Result<String, Diagnostic> {
    let traits = |arc: ArcId| (network[arc].capacity, network[arc].cost);
    let is_directed = network.arcs().any(|arc| traits(arc) != traits(arc.reverse()));
    let arcs = network.arcs().step_by(if is_directed { 1 } else { 2 }).collect();
    let drawing = Drawing { network, is_directed, arcs };
    match format {
        TopologyFormat::Dot => Ok(drawing.dot()),
        TopologyFormat::GraphMl => drawing.graphml(),
        TopologyFormat::Gml => Ok(drawing.gml()),
        TopologyFormat::NodeLink => Ok(drawing.node_link()),
        _ => Err(Diagnostic::error(
            "topology::write",
            format!("{format} cannot hold a whole network"),
        )),
    }
}

fn text(value: impl ToString) -> Value {
    Value::Text(value.to_string())
}

fn number(value: impl ToString) -> Value {
    Value::Number(value.to_string())
}

/// In the largest unit that loses nothing.
fn exact(Rate(bps): Rate) -> String {
    let units = [(1_000_000_000, "Gbps"), (1_000_000, "Mbps"), (1_000, "kbps")];
    let (scale, unit) = units.into_iter().find(|unit| bps % unit.0 == 0).unwrap_or((1, "bps"));
    format!("{}{unit}", bps / scale)
}

/// In ASCII, as both XML and GML read it.
fn with_entities(text: &str) -> String {
    let is_plain = |c: char| matches!(c, ' '..='~') && !"&<>\"".contains(c);
    text.chars().map(|c| if is_plain(c) { c.into() } else { format!("&#{};", c as u32) }).collect()
}

fn listed(
    attributes: &Attributes,
    quote: fn(&str) -> String,
    entry: fn(&str, &str) -> String,
) -> Vec<String> {
    let each = attributes.iter().map(|(key, value)| match value {
        Value::Text(text) => entry(key, &quote(text)),
        Value::Number(number) => entry(key, number),
    });
    each.collect()
}

impl Drawing<'_> {
    /// `dpid` is what the format calls a datapath id.
    fn node(&self, id: NodeId, dpid: &'static str) -> Attributes {
        let (node, is_switch) = (&self.network[id], self.network.is_switch(id));
        let without = &node.limits.without;
        let ipv4 = node.addresses.iter().map(ToString::to_string);
        let mut addresses = ipv4.chain(node.ipv6.iter().map(ToString::to_string));
        let all = [
            ("label", node.labels.first().map(text)),
            ("type", Some(text(node.kind.name()))),
            (dpid, is_switch.then(|| number(node.number))),
            ("plane", node.plane.map(text)),
            ("without", (!without.is_empty()).then(|| text(without.join(",")))),
            ("rules", node.limits.rules.map(number)),
            ("states", node.limits.states.map(number)),
            ("ip", (!is_switch).then(|| text(addresses.join(",")))),
            ("mac", (!is_switch).then(|| text(Field::EthSrc.show(node.mac)))),
            ("serves", node.serves_dhcp.then(|| text("dhcp"))),
        ];
        all.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }

    /// For the formats in which a node's id is a number.
    fn named_node(&self, id: NodeId) -> Attributes {
        [vec![("name", text(&self.network[id].name))], self.node(id, "dpid")].concat()
    }

    fn edge(&self, id: ArcId) -> Attributes {
        let (arc, back) = (&self.network[id], &self.network[id.reverse()]);
        let has_cost = self.network.is_switch(arc.from) && self.network.is_switch(arc.to);
        let mut all = vec![("src_port", number(arc.port)), ("dst_port", number(back.port))];
        all.extend(arc.capacity.map(|rate| ("capacity", text(exact(rate)))));
        all.extend(has_cost.then(|| ("cost", number(arc.cost))));
        all
    }

    /// Each node and each edge, with ids and ends among their attributes.
    fn records(&self) -> [Vec<Attributes>; 2] {
        let network = self.network;
        let nodes =
            network.nodes().map(|id| [vec![("id", number(id.0))], self.named_node(id)].concat());
        let edges = self.arcs.iter().map(|&arc| {
            let (from, to) = (network[arc].from.0, network[arc].to.0);
            [vec![("source", number(from)), ("target", number(to))], self.edge(arc)].concat()
        });
        [nodes.collect(), edges.collect()]
    }

    fn dot(&self) -> String {
        let network = self.network;
        let quote = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
        let list = |all| listed(&all, quote, |key, value| format!("{key}={value}")).join(", ");
        let (kind, arrow) = if self.is_directed { ("digraph", "->") } else { ("graph", "--") };
        let nodes = network
            .nodes()
            .map(|id| format!("  {} [{}]\n", quote(&network[id].name), list(self.node(id, "id"))));
        let edges = self.arcs.iter().map(|&arc| {
            let [from, to] =
                [network[arc].from, network[arc].to].map(|end| quote(&network[end].name));
            format!("  {from} {arrow} {to} [{}]\n", list(self.edge(arc)))
        });
        format!("{kind} {{\n{}}}\n", nodes.chain(edges).format(""))
    }

    fn gml(&self) -> String {
        let [mut nodes, edges] = self.records();
        // NetworkX wants a label on every node.
        for node in nodes.iter_mut().filter(|node| node.iter().all(|own| own.0 != "label")) {
            node.insert(2, ("label", node[1].1.clone()));
        }
        let mut whole =
            format!("graph [\n  directed {}\n  multigraph 1\n", u8::from(self.is_directed));
        for (kind, records) in [("node", nodes), ("edge", edges)] {
            for record in records {
                let quote = |text: &str| format!("\"{}\"", with_entities(text));
                let entries = listed(&record, quote, |key, value| format!("{key} {value}"));
                let _ = writeln!(whole, "  {kind} [ {} ]", entries.join(" "));
            }
        }
        whole + "]\n"
    }

    fn node_link(&self) -> String {
        let [nodes, edges] = self.records().map(|records| {
            let quote = |text: &str| serde_json::Value::from(text).to_string();
            let entries =
                |record| listed(record, quote, |key, value| format!("\"{key}\": {value}"));
            records
                .iter()
                .map(|record| format!("\n    {{{}}}", entries(record).join(", ")))
                .join(",")
        });
        format!(
            "{{\n  \"directed\": {},\n  \"multigraph\": true,\n  \"graph\": {{}},\n  \"nodes\": [{nodes}\n  ],\n  \"edges\": [{edges}\n  ]\n}}\n",
            self.is_directed
        )
    }

    fn graphml(&self) -> Result<String, Diagnostic> {
        let network = self.network;
        let is_barred =
            |c: char| c < ' ' && !"\t\n\r".contains(c) || "\u{fffe}\u{ffff}".contains(c);
        for node in network.nodes().map(|id| &network[id]) {
            if node.labels.iter().take(1).chain([&node.name]).any(|own| own.contains(is_barred)) {
                let error =
                    Diagnostic::error("topology::write", "XML cannot hold a control character");
                return Err(error.label(node.span, "this has one").help("choose another format"));
            }
        }
        let (mut keys, mut body) = (Vec::new(), String::new());
        let mut element = |tag: &'static str, opening: String, attributes: Attributes| {
            keys.extend(attributes.iter().map(|(key, value)| match value {
                Value::Text(_) => (tag, *key, "string"),
                Value::Number(_) => (tag, *key, if *key == "cost" { "double" } else { "long" }),
            }));
            let entry =
                |key: &str, value: &str| format!("      <data key=\"{key}\">{value}</data>\n");
            let data = listed(&attributes, with_entities, entry).concat();
            let _ = write!(body, "    <{tag} {opening}>\n{data}    </{tag}>\n");
        };
        for id in network.nodes() {
            element("node", format!("id=\"{}\"", id.0), self.named_node(id));
        }
        for &arc in &self.arcs {
            let ends =
                format!("source=\"{}\" target=\"{}\"", network[arc].from.0, network[arc].to.0);
            element("edge", ends, self.edge(arc));
        }
        let keys = keys.into_iter().unique().map(|(tag, key, kind)| {
            format!(
                "  <key id=\"{key}\" for=\"{tag}\" attr.name=\"{key}\" attr.type=\"{kind}\"/>\n"
            )
        });
        Ok(format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n{}  <graph edgedefault=\"{}\">\n{body}  </graph>\n</graphml>\n",
            keys.format(""),
            if self.is_directed { "directed" } else { "undirected" },
        ))
    }
}
