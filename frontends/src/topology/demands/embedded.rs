//! The demands that topology formats can hold.

use coder_nta::{Demand, Diagnostic, Diagnostics, SourceId};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::collected::{Demands, Repeats, host, only_host};
use crate::syntax::{Located, unknown_name};
use crate::topology::attributes::Word;
use crate::topology::json::Json;
use crate::topology::lines::{kilobits, megabits};
use crate::topology::{TopologyFormat, node_link, repetita, sndlib};

pub(super) fn missing(source: SourceId, format: TopologyFormat) -> Diagnostic {
    Diagnostic::error("demands::missing", format!("this file is {format}, and holds no demands"))
        .label(source.span(0..0), "given as the demands")
        .help("a network goes after `--topology`")
}

fn malformed(span: coder_nta::Span, expected: &str) -> Diagnostic {
    Diagnostic::error("demands::syntax", format!("expected `{expected}`")).label(span, "here")
}

pub(super) fn repetita(
    source: SourceId,
    text: &str,
    all: &mut Demands<'_>,
) -> Result<(), Diagnostic> {
    let rows = repetita::section(source, text, "DEMANDS")?
        .ok_or_else(|| missing(source, TopologyFormat::Repetita))?;
    let (network, switches) = (all.network, all.network.switches().collect_vec());
    let end = |place: Located<&str>| {
        only_host(switches[repetita::node_at(place, switches.len())?.index()], place.1, network)
    };
    let each = rows.into_iter().map(|(words, span)| match words[..] {
        [_, from, to, rate] => {
            Ok(Demand { from: end(from)?, to: end(to)?, rate: kilobits(rate)?, span: Some(span) })
        }
        _ => Err(malformed(span, "LABEL SOURCE DESTINATION BANDWIDTH")),
    });
    all.extend(Repeats::Add, each);
    Ok(())
}

pub(super) fn sndlib(
    source: SourceId,
    text: &str,
    all: &mut Demands<'_>,
) -> Result<(), Diagnostic> {
    let entries = sndlib::block(source, text, "DEMANDS")?
        .ok_or_else(|| missing(source, TopologyFormat::Sndlib))?;
    let network = all.network;
    let each = entries.into_iter().map(|(words, span)| match words[..] {
        [_, ("(", _), from, to, (")", _), _, rate, ..] => {
            let (from, to) = (host(from, network)?, host(to, network)?);
            Ok(Demand { from, to, rate: megabits(rate)?, span: Some(span) })
        }
        _ => Err(malformed(span, "ID ( SOURCE TARGET ) ROUTING_UNIT VALUE LENGTH_LIMIT")),
    });
    all.extend(Repeats::Add, each);
    Ok(())
}

/// `graph.demands`, by the ids of the source and then the destination.
pub(super) fn node_link(
    source: SourceId,
    text: &str,
    all: &mut Demands<'_>,
) -> Result<(), Diagnostics> {
    let graph = Json::parse(source, text)?.object()?.get("graph");
    let rows = graph.and_then(|graph| graph.object().ok()?.get("demands"));
    let rows = rows.map(Json::object).transpose()?.map_or(Vec::new(), |rows| rows.members);
    if rows.is_empty() {
        return Err(missing(source, TopologyFormat::NodeLink).into());
    }
    let graph = node_link::read(source, text)?;
    let ids = graph.nodes.iter().filter_map(|node| Some(node.get("id")?.0.clone())).collect_vec();
    let names: FxHashMap<String, String> =
        ids.into_iter().zip(graph.into_draft()?.nodes.into_iter().map(|node| node.name)).collect();
    let network = all.network;
    let end = |(id, span): &Word| match names.get(id) {
        Some(name) => host((name, *span), network),
        None => Err(unknown_name("node", (id, *span), [], "a demand joins the ids of two nodes")),
    };
    let mut cells = Vec::new();
    for (from, row) in &rows {
        cells.extend(row.object()?.members.into_iter().map(|(to, rate)| (from, to, rate.name())));
    }
    let each = cells.into_iter().map(|(from, to, (rate, span))| {
        Ok(Demand {
            from: end(from)?,
            to: end(&to)?,
            rate: megabits((&rate, span))?,
            span: Some(span),
        })
    });
    all.extend(Repeats::Refuse, each);
    Ok(())
}
