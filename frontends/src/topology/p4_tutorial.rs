//! The `topology.json` of the P4 tutorials.

use coder_nta::{Diagnostic, Diagnostics, LinkSpec, NodeId, NodeKind, SourceId};
use indexmap::IndexMap;
use itertools::Itertools;

use super::attributes::{self, Settings, Word};
use super::draft::Draft;
use super::json::Json;
use super::lines::{malformed, megabits};
use crate::syntax::unknown_name;

pub(super) fn read(source: SourceId, text: &str) -> Result<Draft, Diagnostics> {
    let whole = Json::parse(source, text)?.object()?;
    let (mut draft, mut ids) = (Draft::default(), IndexMap::new());
    let mut has_subnets = false;
    for (key, kind) in [("switches", NodeKind::Switch), ("hosts", NodeKind::Host)] {
        for ((name, span), mut settings) in whole.get(key).map_or(Ok(Vec::new()), nodes)? {
            settings.insert("type", (kind.name().to_owned(), span));
            let mut node = attributes::node(&name, span, &settings)?;
            // The length is that of the host's subnet, which others share.
            for address in &mut node.addresses {
                has_subnets |= std::mem::replace(&mut address.length, 32) < 32;
            }
            for address in &mut node.ipv6 {
                has_subnets |= std::mem::replace(&mut address.length, 128) < 128;
            }
            ids.insert(name, draft.add(node));
        }
    }
    let listed = whole.require("links")?.list()?;
    let (links, errors): (Vec<_>, Vec<_>) =
        listed.into_iter().map(|item| link(item, &ids)).partition_result();
    if has_subnets {
        draft.assume("a host owns its own address, and not the rest of its subnet");
    }
    if links.iter().any(|link| link.capacities[0].is_some()) {
        draft.assume("bandwidths are in Mbit/s");
    }
    draft.links = links;
    if errors.is_empty() { Ok(draft) } else { Err(errors) }
}

/// Older files have a list of names in place of an object.
fn nodes(all: Json<'_>) -> Result<Vec<(Word, Settings)>, Diagnostic> {
    if let Ok(names) = all.list() {
        return Ok(names.into_iter().map(|name| (name.name(), Settings::new())).collect());
    }
    let each = all.object()?.members.into_iter().map(|(name, options)| {
        let options = options.object()?;
        let known = ["ip", "mac", "plane", "serves"].into_iter();
        Ok((name, known.filter_map(|key| Some((key, options.get(key)?.scalar()?))).collect()))
    });
    each.collect()
}

fn link(item: Json<'_>, ids: &IndexMap<String, NodeId>) -> Result<LinkSpec, Diagnostic> {
    let parts = item.list()?;
    let [a, b, ref options @ ..] = parts[..] else {
        return Err(malformed(item.span(), "two ends, such as `[\"h1\", \"s1-p1\"]`"));
    };
    let (a, b) = (end(a.name(), ids)?, end(b.name(), ids)?);
    let mut link = LinkSpec::new(a.0, b.0);
    (link.ports, link.span) = ([a.1, b.1], Some(item.span()));
    // The latency comes first.
    if let Some((bandwidth, span)) = options.get(1).and_then(|own| own.scalar()) {
        link.capacities = [Some(megabits((&bandwidth, span))?); 2];
    }
    Ok(link)
}

/// `h1`, or `s2-p4` for a port.
fn end(
    (text, span): Word,
    ids: &IndexMap<String, NodeId>,
) -> Result<(NodeId, Option<u32>), Diagnostic> {
    let with_port = text.rsplit_once('p').filter(|_| !ids.contains_key(&text));
    let with_port = with_port
        .and_then(|(name, port)| Some((name.strip_suffix(['-', '–'])?, Some(port.parse().ok()?))));
    let (name, port) = with_port.unwrap_or((&text, None));
    ids.get(name).map(|&node| (node, port)).ok_or_else(|| {
        let help = "an end is a host, or a switch and its port, as in `s2-p4`";
        unknown_name("node", (name, span), ids.keys().map(String::as_str), help)
    })
}
