//! `coder topo show`.

use coder_nta::{ArcId, Diagnostics, Field, Network, NodeId, NodeKind};
use itertools::Itertools;

use super::Input;
use crate::render;
use crate::session::{Closing, Session};

/// A longer cell does not widen its column.
const WIDEST: usize = 40;

pub(super) fn run(input: &Input, session: &mut Session) -> Result<Closing, Diagnostics> {
    let (topology, file) = input.read(session)?;
    let network = &topology.network;
    let of_kind = |kind| network.nodes().filter(move |&node| network[node].kind == kind);
    let is_cable =
        |&arc: &ArcId| network.is_switch(network[arc].from) && network.is_switch(network[arc].to);
    let cables = network.arcs().step_by(2).filter(is_cable).collect_vec();
    let counts = [
        (network.switches().count(), "switch", "switches"),
        (of_kind(NodeKind::Host).count(), "host", "hosts"),
        (of_kind(NodeKind::Middlebox).count(), "middlebox", "middleboxes"),
        (cables.len(), "link between switches", "links between switches"),
        (
            network.switches().map(|node| network.part(node)).unique().count(),
            "connected part",
            "connected parts",
        ),
    ];
    let counts =
        counts.map(|(count, one, many)| format!("{count} {}", if count == 1 { one } else { many }));
    let mut text = format!("{file}, read as {}\n{}\n", topology.format, counts.join(", "));
    if !topology.assumptions.is_empty() {
        text += &format!("\nAssumed:\n  {}\n", topology.assumptions.join("\n  "));
    }
    text += &table(
        ["Switch", "Id", "Plane", "Labels"],
        network.switches().map(|own| switch(own, network)),
    );
    for (title, kind) in [("Host", NodeKind::Host), ("Middlebox", NodeKind::Middlebox)] {
        let rows = of_kind(kind).map(|own| attached(own, network));
        text += &table([title, "IP", "MAC", "At", "Capacity"], rows);
    }
    let servers = network.hosts().filter(|&host| network[host].serves_dhcp);
    text += &table(["DHCP server"], servers.map(|host| [shown(&network[host].name)]));
    text +=
        &table(["Link", "To", "Capacity", "Cost"], cables.iter().map(|&own| cable(own, network)));
    Ok(Closing::new(render::printable(&text)))
}

/// In quotes if it would not read as one word.
fn shown(name: &str) -> String {
    let is_word = !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || c.is_control());
    if is_word { name.to_owned() } else { format!("{name:?}") }
}

fn port(arc: ArcId, network: &Network) -> String {
    format!("{}:{}", shown(&network[network[arc].from].name), network[arc].port)
}

/// One value, or two if the way back differs.
fn each_way(arc: ArcId, value: impl Fn(ArcId) -> String) -> String {
    [arc, arc.reverse()].map(value).iter().dedup().join(" / ")
}

fn capacity(arc: ArcId, network: &Network) -> String {
    each_way(arc, |own| {
        network[own].capacity.map_or("unlimited".to_owned(), |rate| rate.to_string())
    })
}

fn switch(id: NodeId, network: &Network) -> [String; 4] {
    let node = &network[id];
    let plane = node.plane.map_or("-", |plane| plane.name()).to_owned();
    let labels = node.labels.iter().map(|label| shown(label)).join(" ");
    [shown(&node.name), node.number.to_string(), plane, labels]
}

fn attached(id: NodeId, network: &Network) -> [String; 5] {
    let (node, uplink) = (&network[id], network.uplink(id));
    let ipv4 = node.addresses.iter().map(ToString::to_string);
    [
        shown(&node.name),
        ipv4.chain(node.ipv6.iter().map(ToString::to_string)).join(","),
        Field::EthSrc.show(node.mac),
        uplink.map_or("unplugged".to_owned(), |arc| port(arc.reverse(), network)),
        uplink.map_or(String::new(), |arc| capacity(arc, network)),
    ]
}

fn cable(arc: ArcId, network: &Network) -> [String; 4] {
    let cost = each_way(arc, |own| network[own].cost.to_string());
    [port(arc, network), port(arc.reverse(), network), capacity(arc, network), cost]
}

/// Nothing, if there are no rows.
fn table<const N: usize>(titles: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows = [titles.map(str::to_owned)].into_iter().chain(rows).collect_vec();
    if rows.len() == 1 {
        return String::new();
    }
    let widths: [usize; N] = std::array::from_fn(|column| {
        let all = rows.iter().map(|row| row[column].chars().count());
        all.filter(|&width| width <= WIDEST).max().unwrap_or(0)
    });
    let lines = rows.iter().map(|row| {
        let line = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).join("  ");
        line.trim_end().to_owned()
    });
    format!("\n{}\n", lines.format("\n"))
}
