//! The bounds within which a later fragment is judged, by the datagrams that it could be part of.
//!
//! The datagrams are run through the automata that the programs state, which other packets compare with the sources.

use coder::driver::Composed;
use coder_nta::interpret::{self, Outcome, Store};
use coder_nta::{Automaton, Exit, Field, Packet, PacketMap, Space, Transition, View};
use itertools::{Itertools, iproduct};

use super::edge::is_for_a_bridge;
use super::{Oracle, arrivals};

fn is_hidden(field: Field, fragment: &Packet) -> bool {
    field.is_transport() || field == Field::IpProto && fragment.get(Field::IpSrc).is_none()
}

/// A datagram for each way through `classes` that the hidden fields can choose.
fn of_each_class(classes: PacketMap, so_far: &Packet, space: &Space) -> Vec<Packet> {
    let View::Branch(field, _) = space.view(classes) else { return vec![so_far.clone()] };
    if !is_hidden(field, so_far) {
        let value = field.key(so_far.get(field).unwrap_or(0));
        return of_each_class(space.step(classes, field, value), so_far, space);
    }
    let runs = space.runs(classes, field).into_iter();
    runs.flat_map(|run| of_each_class(run.child, &so_far.clone().with(field, run.last), space))
        .collect()
}

/// Those, and some more for the tests that operations make.
fn datagrams(fragment: &Packet, classes: PacketMap, space: &Space) -> Vec<Packet> {
    let protocols = match is_hidden(Field::IpProto, fragment) {
        true => vec![Field::TCP, Field::UDP, Field::ICMPV6],
        false => Vec::from_iter(fragment.get(Field::IpProto)),
    };
    let usual = iproduct!(protocols, [53, 80], [53, 80, 81]).map(|(protocol, from, to)| {
        let datagram = fragment.clone().with(Field::IpProto, protocol);
        datagram.with(Field::SrcPort, from).with(Field::DstPort, to).with(Field::TcpFlags, 2)
    });
    of_each_class(classes, fragment, space).into_iter().chain(usual).collect()
}

pub(super) fn exits(automaton: &Automaton) -> impl Iterator<Item = &Exit> {
    automaton.all_transitions().filter_map(|own| match own {
        Transition::Exit(exit) => Some(exit),
        _ => None,
    })
}

/// What is wrong with the `outcome` of a later fragment that meets the state `before` and leaves `after`.
pub fn fault(
    oracle: &Oracle<'_>,
    Composed { program, stated, .. }: &Composed,
    (fragment, before): (&Packet, &Store),
    (outcome, after): (&Outcome, &Store),
) -> Option<String> {
    let (cx, network) = (oracle.cx, oracle.cx.network);
    if after != before {
        return Some("it writes state".to_owned());
    }
    let (datagrams, own) =
        (datagrams(fragment, stated.classes(), &cx.space), oracle.verdict(program, fragment));
    let verdicts = datagrams.iter().map(|datagram| oracle.verdict(stated, datagram)).collect_vec();
    let by_exit = |exit: &Exit| {
        let mut rewrites = exit.rewrites.clone();
        rewrites.retain(|field, value| {
            !field.is_transport() && !value.field().is_some_and(Field::is_transport)
        });
        let is_kept = exit.host.is_some() || !is_for_a_bridge(fragment);
        let copies = arrivals(fragment, &(fragment.rewritten(&rewrites), exit.host), network);
        copies.into_iter().filter(|copy| is_kept && exit.hop.contains(copy.host)).collect_vec()
    };
    let allowed = verdicts.iter().flat_map(exits).unique().map(by_exit).collect_vec();
    let is_dropped = exits(&own).next().is_none();
    let mut delivered = outcome.deliveries.iter().filter(|_| !is_dropped);
    if let Some(copy) = delivered.find(|copy| !allowed.iter().flatten().contains(copy)) {
        return Some(format!("no datagram gives {copy:?}"));
    }

    // The survivor that it goes as may be one that is sent to nobody.
    let is_lost =
        (is_dropped || outcome.deliveries.is_empty()) && !allowed.iter().any(Vec::is_empty);
    let stores = [before.clone(), Store::new()];
    for ((datagram, verdict), store) in iproduct!(datagrams.iter().zip(&verdicts), &stores) {
        let whole = interpret::run(stated, cx, datagram, &mut store.clone());
        if whole.deliveries.is_empty() || exits(verdict).next().is_none() {
            continue;
        }
        if is_lost || is_dropped && !is_for_a_bridge(fragment) {
            return Some(format!("it is dropped, and {} is not", datagram.describe(network)));
        }
        let is_told = |name: &String| whole.reports.iter().any(|report| report.0 == *name);
        if store == before && !outcome.reports.iter().all(|report| is_told(&report.0)) {
            return Some(format!("it is reported, and {} is not", datagram.describe(network)));
        }
    }
    None
}
