//! Sends the packets of a case through the source interpreters, the NTA interpreter, the emitted tables
//! and perhaps real switches. Each message begins with the kind of fault and a colon.

use coder::driver::Composed;
use coder_backends::check::{Arrival, Trace};
use coder_backends::{Manifest, Unnamed};
use coder_nta::interpret::{self, Delivery, Store};
use coder_nta::{Context, Destination, NodeId, Packet, Program, Transition};
use coder_tests::Output;
use coder_tests::oracle::Oracle;
use coder_tests::oracle::edge::{destination, is_admitted, sender};
use coder_tests::oracle::routes::has_route;
use coder_tests::random::Case;
use coder_tests::switches::Lab;
use itertools::Itertools;

/// A counter of an OpenState switch stops where its tests no longer tell values apart.
fn as_held(store: &Store, manifest: &Manifest) -> Store {
    let held = |cell: &(String, _), value| {
        manifest.state_ranges.get(&cell.0).map_or(value, |range| range.held(value))
    };
    store.iter().map(|(cell, &value)| (cell.clone(), held(cell, value))).collect()
}

/// None for a packet that may be a broadcast, or for its own sender.
fn failures_to_survive(program: &Program, packet: &Packet, cx: &Context<'_>) -> usize {
    let automaton = program.automaton(cx.space.lookup(program.classes(), packet));
    let transitions = automaton.into_iter().flat_map(|own| own.all_transitions()).collect_vec();
    let copies =
        transitions.iter().filter_map(|own| own.rewrites()).map(|own| packet.rewritten(own));
    let is_unicast = destination(packet, cx.network)
        != Destination::Host(sender(packet, cx.network))
        && copies
            .chain([packet.clone()])
            .all(|copy| destination(&copy, cx.network) != Destination::Everyone);
    let consumed = transitions.into_iter().flat_map(Transition::consumes).filter(|_| is_unicast);
    consumed.map(|&id| program[id].routes as usize - 1).max().unwrap_or(0)
}

pub fn compare(Case { inputs, packets }: &Case, output: &Output, is_on_real_switches: bool) {
    let network = &output.network;
    output.inspect(|installed, Composed { program, parts, composition, .. }, cx| {
        let mut lab = is_on_real_switches.then(|| Lab::start(output));
        let (mut by_automata, mut by_tables) = (Store::new(), Store::new());
        for packet in packets {
            let (shown, before) = (packet.describe(network), by_automata.clone());
            let outcome = interpret::run(program, cx, packet, &mut by_automata);
            let (mut expected, mut said) = (outcome.deliveries, Vec::new());
            if is_admitted(packet, inputs.options.any_source, network) {
                said = Oracle { inputs, lowered: parts, cx }.run(
                    composition,
                    packet,
                    &before,
                );
                let effects = said
                    .iter()
                    .map(|one| {
                        (
                            one.deliveries(network),
                            one.store.clone(),
                            one.reports.iter().cloned().sorted().collect_vec(),
                        )
                    })
                    .collect_vec();
                let done = (
                    expected.clone(),
                    by_automata.clone(),
                    outcome.reports.iter().map(|report| report.0.clone()).collect_vec(),
                );
                assert!(
                    effects.contains(&done),
                    "sources and automata differ: on {shown}, sources give\n{effects:?}\nand automata\n{done:?}"
                );
                said = said
                    .into_iter()
                    .zip(&effects)
                    .filter(|(_, effect)| **effect == done)
                    .map(|own| own.0)
                    .collect();
            } else {
                let is_unseen = expected.is_empty() && outcome.reports.is_empty();
                assert!(is_unseen && by_automata == before, "wrongly admitted: {shown}");
            }
            if inputs.options.unnamed == Unnamed::Drop
                && cx.space.lookup(program.classes(), packet) == Program::SILENT
            {
                expected.clear();
            }

            let earlier = by_tables.clone();
            let trace = installed.trace(packet, &mut by_tables, cx);
            let received = |trace: &Trace| {
                trace
                    .arrivals
                    .iter()
                    .map(|own| (own.route.last().copied(), own.packet.clone()))
                    .sorted()
                    .collect_vec()
            };
            let links = network.arcs().step_by(2).filter(|&arc| {
                network.is_switch(network[arc].from) && network.is_switch(network[arc].to)
            });
            for down in links
                .combinations(failures_to_survive(program, packet, cx))
                .filter(|down| !down.is_empty())
            {
                let mut store = earlier.clone();
                installed.set_down(&down);
                let again = installed.trace(packet, &mut store, cx);
                assert_eq!(
                    (received(&again), &store),
                    (received(&trace), &by_tables),
                    "a failure is not survived: {shown} with {down:?} down"
                );
                installed.set_down(&[]);
            }
            assert_eq!(
                (trace.fault(), &by_tables, trace.reports.iter().cloned().sorted().collect_vec()),
                (None, &as_held(&by_automata, &output.manifest), outcome.reports),
                "automata and tables differ in state or reports: after {shown}"
            );
            for Arrival { route, packet: arriving } in &trace.arrivals {
                let position = expected
                    .iter()
                    .position(|copy| Some(&copy.host) == route.last() && copy.packet == *arriving);
                expected.remove(position.unwrap_or_else(|| {
                    panic!("a copy too many: {shown} arrives by {route:?} as {arriving:?}")
                }));
                assert!(
                    said.iter().any(|one| one.allows(route)),
                    "a source forbids the route: {route:?} for {shown}"
                );
                assert!(
                    interpret::allows(program, cx, packet, &before, route, arriving),
                    "the automaton forbids the route: {route:?} for {shown}"
                );
            }
            for Delivery { host, packet: copy } in expected {
                let is_optional = host == sender(packet, network)
                    || destination(&copy, cx.network) == Destination::Everyone;
                let may_detour =
                    output.manifest.switches.iter().any(|switch| switch.plane != "openflow");
                let fits = |route: &[NodeId]| {
                    interpret::allows(program, cx, packet, &before, route, &copy)
                };
                assert!(
                    is_optional
                        && (may_detour
                            || !has_route(
                                sender(packet, network), Some(host), &[],
                                &fits,
                                network
                            )),
                    "a copy is lost: {shown}"
                );
            }
            if let Some(lab) = &mut lab {
                assert_eq!(
                    lab.send(packet).into_iter().sorted().collect_vec(),
                    trace.arrivals.into_iter().sorted().collect_vec(),
                    "real switches differ: on {shown}"
                );
            }
        }
    });
}
