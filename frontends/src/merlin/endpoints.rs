//! Which hosts a class runs between.

use coder_nta::{Context, Destination, Field, NodeId, PacketSet, View};
use itertools::Itertools;

use super::ast::Pairing;
use super::scope::End;
use crate::addresses;

/// The IP packets from the first to the second host of some pair of a loop, and those of them
/// that the first host itself sent.
pub(super) fn paired(
    pairing: Pairing,
    sources: &[End],
    destinations: &[End],
    cx: &mut Context<'_>,
) -> (PacketSet, PacketSet) {
    let owned_by = |field, ends: &[End], cx: &mut Context<'_>| {
        addresses::within(field, ends.iter().flat_map(|end| &end.addresses).copied(), &mut cx.space)
    };
    let to_any = owned_by(Field::IpDst, destinations, cx);
    let (mut all, mut honest) = (Vec::new(), Vec::new());
    for (index, source) in sources.iter().enumerate() {
        let to = match pairing {
            Pairing::Cross => to_any,
            Pairing::Zip => owned_by(Field::IpDst, &destinations[index..=index], cx),
            Pairing::Distinct => {
                let to_itself = cx.owned_by(Field::IpDst, [source.host]);
                cx.space.minus(to_any, to_itself)
            }
        };
        let (from, sent) =
            (owned_by(Field::IpSrc, &sources[index..=index], cx), cx.sent_by([source.host]));
        let pairs = cx.space.and(from, to);
        all.push(pairs);
        honest.push(cx.space.and(sent, pairs));
    }
    (cx.space.union(all), cx.space.union(honest))
}

/// How many host pairs a class has.
#[derive(Clone, Copy, Default)]
pub(super) struct PairCount {
    /// Pairs of two different hosts.
    pub unicast: usize,
    /// Senders of packets to an address that nobody owns, which another program may rewrite.
    pub unowned: usize,
    /// Hosts that send any packet of the class.
    pub senders: usize,
}

impl PairCount {
    /// Among how many a rate is divided.
    pub fn sharers(self) -> usize {
        if self.unicast > 0 { self.unicast } else { self.senders.max(1) }
    }
}

pub(super) fn count_pairs(class: PacketSet, cx: &mut Context<'_>) -> PairCount {
    let pairs = pairs(class, cx);
    PairCount {
        unicast: pairs.iter().filter(|pair| is_unicast(pair)).count(),
        unowned: pairs.iter().filter(|pair| pair.1 == Destination::Nobody).count(),
        senders: pairs.iter().map(|pair| pair.0).dedup().count(),
    }
}

pub(super) fn is_unicast(&(sender, to): &(NodeId, Destination)) -> bool {
    matches!(to, Destination::Host(host) if host != sender)
}

/// Each sender of a class with each destination that it has there, by the senders' numbers.
pub(super) fn pairs(class: PacketSet, cx: &mut Context<'_>) -> Vec<(NodeId, Destination)> {
    let sent = sent(class, cx);
    let outside = coder_nta::PacketMap::constant(u32::MAX >> 1);
    let destinations = cx.space.choose(sent, cx.destinations(), outside);
    let senders = match cx.space.view(sent.indicator()) {
        View::Branch(Field::Ingress, edges) => edges.to_vec(),
        _ => Vec::new(),
    };
    let mut pairs = Vec::new();
    for (before, run) in senders.iter().tuple_windows() {
        let numbers =
            (before.last + 1..=run.last).take_while(|_| run.child.as_constant() != Some(0));
        for (number, sender) in numbers.filter_map(|n| Some((n, cx.network.host_numbered(n)?))) {
            let values = cx.space.values(cx.space.step(destinations, Field::Ingress, number));
            let values = values.into_iter().filter(|&value| Some(value) != outside.as_constant());
            pairs.extend(values.map(|value| (sender, Destination::from_value(value))));
        }
    }
    pairs
}

/// The packets of `class` that hosts can send: the [ordinary](addresses::ordinary) ones, if there are any. With
/// none at all, those that an earlier program's rewrites may produce.
pub(super) fn sent(class: PacketSet, cx: &mut Context<'_>) -> PacketSet {
    let senders = possible_senders(class, cx);
    let admitted = cx.space.intersection([senders, cx.admitted(), class]);
    let ordinary = addresses::ordinary(admitted, cx);
    if !ordinary.is_empty() {
        return ordinary;
    }
    let visible = cx.space.and(class, cx.visible());
    let admitted = cx.space.and(visible, cx.admitted());
    let rewritten = addresses::ordinary(visible, cx);
    [rewritten, admitted].into_iter().find(|own| !own.is_empty()).unwrap_or(visible)
}

/// The packets of the hosts that own a source of `class`, which spares trying all the others.
fn possible_senders(class: PacketSet, cx: &mut Context<'_>) -> PacketSet {
    let ip = cx.space.having(Field::IpSrc);
    let is_by_address = cx.source_check() == coder_nta::SourceCheck::Owned
        && cx.space.top(class.indicator()) == Some(Field::EthType)
        && cx.space.minus(class, ip).is_empty();
    let of_ip = |map| cx.space.step(map, Field::EthType, Field::IPV4);
    let Some(View::Branch(Field::IpSrc, runs)) =
        is_by_address.then(|| cx.space.view(of_ip(class.indicator())))
    else {
        return PacketSet::ALL;
    };
    let firsts = [0].into_iter().chain(runs.iter().map(|run| run.last + 1));
    let sources = firsts.zip(runs).filter(|run| run.1.child != PacketSet::EMPTY.indicator());
    let sources = sources.map(|(first, run)| (first, run.last)).collect_vec();
    let owners = cx.space.assume(of_ip(cx.destinations()), Field::IpDst, &sources);
    let owners =
        cx.space.values(owners).into_iter().map(|value| match Destination::from_value(value) {
            Destination::Host(host) => Some(host),
            _ => None,
        });
    owners.collect::<Option<Vec<_>>>().map_or(PacketSet::ALL, |hosts| cx.sent_by(hosts))
}
