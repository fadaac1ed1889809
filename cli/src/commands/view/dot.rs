//! Automata and routes for Graphviz.

use std::collections::{BTreeMap, BTreeSet};

use coder_backends::check::{Leg, Routes};
use coder_nta::{ArcId, Context, Destination, Diagnostics, Network, NodeId, NodeKind};
use itertools::Itertools;

use super::statements::Statements;
use super::{Ends, Subject, automata};
use crate::render::printable;

const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8a6d00", "#555555"];
/// A title names this many statements.
const MOST_NAMED: usize = 6;

/// A string that Graphviz shows as it is.
fn quoted(text: &str) -> String {
    let text = printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", text.replace('\n', "\\n"))
}

pub(super) fn automata(
    subject: &Subject<'_, '_>,
    cx: &mut Context<'_>,
) -> Result<String, Diagnostics> {
    let mut statements = Statements::new(subject);
    let mut lines =
        vec!["digraph automata {".to_owned(), "  rankdir=LR; node [shape=circle]".to_owned()];
    for (chapter, own) in automata::all(subject, &mut statements, cx).iter().enumerate() {
        lines.push(format!("  subgraph cluster_{chapter} {{\n    label={}", quoted(&own.name)));
        for (number, picture) in own.automata.iter().enumerate() {
            let id = |node: usize| format!("n{chapter}_{number}_{node}");
            let places =
                picture.statements.iter().take(MOST_NAMED).map(|&own| statements.place(own));
            let more = (picture.statements.len() > MOST_NAMED).then(|| "...".to_owned());
            let title = quoted(&places.chain(more).join(", "));
            lines.push(format!("    subgraph cluster_{chapter}_{number} {{\n      label={title}"));
            lines.extend((0..picture.states + picture.ends).map(|node| match node {
                0 => format!("      {} [label=0, style=bold]", id(node)),
                _ if node < picture.states => format!("      {} [label={node}]", id(node)),
                _ => format!("      {} [shape=point, peripheries=2]", id(node)),
            }));
            lines.extend(picture.arrows.iter().map(|(from, label, to)| {
                format!("      {} -> {} [label={}]", id(*from), id(*to), quoted(label))
            }));
            lines.push("    }".to_owned());
        }
        lines.push("  }".to_owned());
    }
    Ok(lines.join("\n") + "\n}\n")
}

/// For one pair of hosts, each of its routes step by step. For more, how many pairs use each link.
pub(super) fn routes(
    subject: &Subject<'_, '_>,
    ends @ Ends { senders, addressees }: &Ends,
    cx: &mut Context<'_>,
) -> Result<String, Diagnostics> {
    let (network, installed) = (cx.network, subject.installed);
    let (mut edges, mut lines) = (Vec::new(), vec!["digraph routes {".to_owned()]);
    if let ([_], [Destination::Host(to)]) = (&senders[..], &addressees[..]) {
        for Routes { examples, legs, .. } in installed.routes(senders, addressees, cx, |own| own) {
            for ((index, example), colour) in (1..).zip(examples).zip(COLOURS.iter().cycle()) {
                let [from, to] = [example.sender, *to].map(|host| &network[host].name);
                let packet = example.text.unwrap_or_else(|| format!("tcp {from} -> {to}"));
                let state = example.state.iter().map(|cell| format!("\nwhen {cell}")).join("");
                let (label, style) =
                    (quoted(&(packet + &state)), format!("fontcolor=\"{colour}\""));
                lines.push(format!("  packet{index} [shape=plaintext, label={label}, {style}]"));
                edges.extend(steps(&legs, example.first).into_iter().map(|(arc, step)| {
                    (arc, format!("label={step}, color=\"{colour}\", {style}"))
                }));
            }
        }
    } else {
        let bar = subject.progress(ends);
        let counts =
            installed.routes(senders, addressees, cx, |Routes { examples, legs, .. }| {
                let used = examples.iter().flat_map(|example| {
                    steps(&legs, example.first).into_iter().map(|(arc, _)| (arc, example.sender))
                });
                bar.inc(1);
                used.unique().counts_by(|own| own.0)
            });
        let mut pairs: BTreeMap<ArcId, usize> = BTreeMap::new();
        counts.into_iter().flatten().for_each(|(arc, n)| *pairs.entry(arc).or_default() += n);
        let reserved = installed.reserved()?;
        edges.extend(pairs.into_iter().map(|(arc, count)| {
            let rate = Some(reserved[arc.index()]).filter(|rate| rate.0 > 0);
            let rate = rate.map(|rate| format!("\n{rate} reserved")).unwrap_or_default();
            let label = format!("{count} pair{}{rate}", if count == 1 { "" } else { "s" });
            (arc, format!("label={}", quoted(&label)))
        }));
    }
    let ends = |arc: ArcId| [network[arc].from, network[arc].to];
    let nodes: BTreeSet<NodeId> = edges.iter().flat_map(|edge| ends(edge.0)).collect();
    lines.extend(nodes.into_iter().map(|node| declaration(node, network)));
    lines.extend(edges.into_iter().map(|(arc, attributes)| {
        let [from, to] = ends(arc).map(|node| quoted(&network[node].name));
        format!("  {from} -> {to} [{attributes}]")
    }));
    Ok(lines.join("\n") + "\n}\n")
}

/// The arcs of a route, each with its place from 1.
fn steps(legs: &[Leg], first: usize) -> Vec<(ArcId, usize)> {
    let (mut steps, mut pending, mut seen) = (Vec::new(), vec![(first, 1)], BTreeSet::new());
    while let Some((index, step)) = pending.pop() {
        if seen.insert(index) {
            steps.push((legs[index].arc, step));
            pending.extend(legs[index].onward.iter().rev().map(|&next| (next, step + 1)));
        }
    }
    steps
}

fn declaration(node: NodeId, network: &Network) -> String {
    let shape = match network[node].kind {
        NodeKind::Switch => "box",
        NodeKind::Host => "ellipse",
        NodeKind::Middlebox => "diamond",
    };
    let name = quoted(&network[node].name);
    format!("  {name} [shape={shape}, label={name}]")
}
