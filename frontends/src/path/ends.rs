//! Which pairs of hosts a path expression rules out.

use coder_nta::{Context, Destination, Interner, NodeId, PacketSet, RouteDfa};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The packets between end points that no route of a path expression joins.
#[derive(Clone, Copy)]
pub(crate) struct RuledOut {
    /// Judged by the two hosts alone.
    pub by_hosts: PacketSet,
    /// Judged also by the switches that they are plugged into.
    pub by_switches: PacketSet,
}

pub(crate) fn ruled_out(dfa: &RouteDfa, cx: &mut Context<'_>) -> RuledOut {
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
