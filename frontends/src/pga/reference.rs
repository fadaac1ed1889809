//! The meaning of some PGA graphs for one packet.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::rc::Rc;

use coder_nta::{Context, Diagnostic, Field, Hop, NodeId, Packet, SourceId};
use itertools::Itertools;

use super::ast::{Item, Members, Role};
use crate::addresses::{self, Range};
use crate::meaning::Meaning;
use crate::path;
use crate::syntax::{Id, Tree};

/// Whether the source, and the destination, is in a set.
type Inside = [bool; 2];

pub(crate) fn meaning(
    source: SourceId,
    text: &str,
    packet: &Packet,
    cx: &Context<'_>,
) -> Result<Meaning, Diagnostic> {
    let ((tree, items), mut meaning) =
        (super::parse(source, text, cx.headroom)?, Meaning::pass(packet));
    let Some(addresses) = addresses::read(packet, Field::IpSrc)
        .zip(addresses::read(packet, Field::IpDst))
        .map(<[IpAddr; 2]>::from)
    else {
        return Ok(meaning);
    };
    let (mut sets, mut covered, mut chains) = (BTreeMap::new(), Vec::new(), Vec::<Vec<Hop>>::new());
    let (mut is_allowed, mut is_forbidden) = (false, false);
    for item in &items {
        let inside =
            |id| [0, 1].map(|side| contains(&tree, id, (side, addresses[side]), &sets, cx));
        let edges = match item {
            Item::Set { name, members } => {
                let own = inside(*members);
                covered.push(own);
                sets.insert(name.0, own);
                continue;
            }
            Item::Order(_) => continue,
            Item::Graph(_, edges) => edges,
        };
        for edge in edges {
            let [from, to] = edge.ends.map(inside);
            let serves = |port| {
                edge.services.as_ref().is_none_or(|services| {
                    services.iter().any(|service| {
                        let has_port = |(first, last)| {
                            packet.get(port).is_some_and(|own| (first..=last).contains(&own))
                        };
                        let has_protocol = match service.protocol {
                            Field::ICMP => packet.get(Field::IcmpType).is_some(),
                            other => packet.get(Field::IpProto) == Some(other),
                        };
                        has_protocol && service.ports.is_none_or(has_port)
                    })
                })
            };
            let (goes, returns) = (from[0] && to[1], edge.has_replies && to[0] && from[1]);
            let (asks, replies) =
                (goes && serves(Field::DstPort), returns && serves(Field::SrcPort));
            is_allowed |= edge.role != Role::When && (asks || replies);
            is_forbidden |= edge.role == Role::Only && (goes || returns) && !(asks || replies);
            let chain: Vec<Hop> =
                edge.chain.iter().map(|&name| path::named(name, cx.network)).try_collect()?;
            chains.extend(replies.then(|| chain.iter().rev().cloned().collect()));
            chains.extend(asks.then_some(chain));
        }
    }
    let mentioned =
        tree.ids().filter(|&id| matches!(tree[id], Members::Named(_) | Members::Addresses(_)));
    covered.extend(
        mentioned
            .map(|id| [0, 1].map(|side| contains(&tree, id, (side, addresses[side]), &sets, cx))),
    );
    if [0, 1].iter().all(|&side| covered.iter().any(|own| own[side]))
        && (is_forbidden || !is_allowed)
    {
        meaning.copies.clear();
    }
    let follows = |chain: &Vec<Hop>, route: &[NodeId]| {
        chain
            .iter()
            .try_fold(route, |rest, hop| {
                Some(&rest[rest.iter().position(|&node| hop.contains(node))?..])
            })
            .is_some()
    };
    meaning.routes = Some(Rc::new(move |route| chains.iter().all(|chain| follows(chain, route))));
    Ok(meaning)
}

fn contains(
    tree: &Tree<Members<'_>>,
    id: Id,
    end: (usize, IpAddr),
    sets: &BTreeMap<&str, Inside>,
    cx: &Context<'_>,
) -> bool {
    let is_within = |range: Range| addresses::covers(range, end.1);
    match &tree[id] {
        Members::Named(name) => match sets.get(name) {
            Some(inside) => inside[end.0],
            None => {
                cx.network.named(name).is_some_and(|host| addresses::owned(host, cx).any(is_within))
            }
        },
        Members::Addresses(prefix) => is_within(prefix.range()),
        Members::Not(inner) => !contains(tree, *inner, end, sets, cx),
        Members::All(parts) => parts.iter().all(|&part| contains(tree, part, end, sets, cx)),
        Members::Any(parts) => parts.iter().any(|&part| contains(tree, part, end, sets, cx)),
    }
}
