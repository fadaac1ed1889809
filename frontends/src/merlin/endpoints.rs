//! Which hosts a class runs between, and which of those a path expression rules out.

use coder_nta::{Context, Destination, Field, Interner, NodeId, PacketSet, RouteDfa, View};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::ast::Pairing;
use super::scope::End;

/// The IPv4 packets from the first to the second host of some pair of a loop, and those of them
/// that the first host itself sent.
pub(super) fn paired(
    pairing: Pairing,
    sources: &[End],
    destinations: &[End],
    cx: &mut Context<'_>,
) -> (PacketSet, PacketSet) {
    let owned_by = |field, ends: &[End], cx: &mut Context<'_>| {
        cx.space.within(field, ends.iter().flat_map(|end| &end.addresses).copied())
    };
    let to_any = owned_by(Field::IpDst, destinations, cx);
    let (mut all, mut honest) = (Vec::new(), Vec::new());
    for (index, source) in sources.iter().enumerate() {
        let to = match pairing {
            Pairing::Cross => to_any,
            Pairing::Zip => owned_by(Field::IpDst, &destinations[index..=index], cx),
            Pairing::Distinct => {
                let to_itself = cx.space.within(Field::IpDst, cx.owned(source.host).to_vec());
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

/// The packets between end points that no route of a path expression joins.
#[derive(Clone, Copy)]
pub(super) struct RuledOut {
    /// Judged by the two hosts alone.
    pub by_hosts: PacketSet,
    /// Judged also by the switches that they are plugged into.
    pub by_switches: PacketSet,
}

pub(super) fn ruled_out(dfa: &RouteDfa, cx: &mut Context<'_>) -> RuledOut {
    RuledOut { by_hosts: unjoinable(dfa, false, cx), by_switches: unjoinable(dfa, true, cx) }
}

fn unjoinable(dfa: &RouteDfa, with_switches: bool, cx: &mut Context<'_>) -> PacketSet {
    let network = cx.network;
    let switch = |host| network.switch_of(host).filter(|_| with_switches);
    let read = |state, nodes: [Option<NodeId>; 2]| {
        nodes.into_iter().flatten().fold(state, |s, n| dfa.step(s, n))
    };
    let after_sender = |host| read(0, [Some(host), switch(host)]);

    // Senders that leave the automaton in one state have the same receivers.
    let mut starts = Interner::default();
    let by_start = network.hosts().into_group_map_by(|&host| starts.intern(after_sender(host)));
    let mut ruled_out = Vec::new();
    for (index, &start) in starts.iter().enumerate() {
        let mut reachable = Interner::default();
        reachable.intern(start);
        let mut explored = 0;
        while let Some(&state) = reachable.get(explored) {
            dfa.successors(state).into_iter().for_each(|(_, to)| _ = reachable.intern(to));
            explored += 1;
        }
        let ends_at =
            |host| reachable.iter().any(|&s| dfa.accepts(read(s, [switch(host), Some(host)])));
        let joined: FxHashMap<NodeId, bool> =
            network.hosts().map(|host| (host, ends_at(host))).collect();
        let senders = &by_start[&(index as u32)];
        let has_receiver = joined.values().any(|&joined| joined);
        let to = cx.space.filter(cx.destinations(), |value| match Destination::from_value(value) {
            Destination::Host(host) => !joined[&host],
            Destination::Everyone | Destination::Nobody => !has_receiver,
        });
        let from = cx.sent_by(senders.iter().copied());
        ruled_out.push(cx.space.and(from, to));

        // A route that never leaves the sender's switch visits it once, not twice.
        for &sender in senders.iter().filter(|_| with_switches && !to.is_empty()) {
            let is_local =
                |host| switch(host) == switch(sender) && dfa.accepts(dfa.step(start, host));
            let locals =
                network.hosts().filter(|&host| !joined[&host] && is_local(host)).collect_vec();
            if locals.is_empty() {
                continue;
            }
            let to_local =
                cx.space.filter(cx.destinations(), |value| match Destination::from_value(value) {
                    Destination::Host(host) => locals.contains(&host),
                    Destination::Everyone | Destination::Nobody => true,
                });
            let sent = cx.sent_by([sender]);
            let allowed = cx.space.and(sent, to_local);
            if let Some(last) = ruled_out.last_mut() {
                *last = cx.space.minus(*last, allowed);
            }
        }
    }
    cx.space.union(ruled_out)
}

/// The packets of `class` that hosts can send. With none, those that an earlier program's rewrites may produce.
pub(super) fn sent(class: PacketSet, cx: &mut Context<'_>) -> PacketSet {
    let senders = possible_senders(class, cx);
    let admitted = cx.space.intersection([senders, cx.admitted(), class]);
    if admitted.is_empty() { cx.space.and(class, cx.visible()) } else { admitted }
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
