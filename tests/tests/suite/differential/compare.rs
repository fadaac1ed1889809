//! Sends the packets of a case through the source interpreters, the NTA interpreter, the emitted tables
//! and perhaps real switches. Each message begins with the kind of fault and a colon.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use coder::driver::Composed;
use coder_backends::check::{Arrival, Trace, decode_frame, why_refused};
use coder_backends::{Manifest, Unnamed};
use coder_nta::interpret::{self, Delivery, Outcome, Store};
use coder_nta::{Context, Destination, Field, NodeId, Packet, Program, Transition};
use coder_tests::Output;
use coder_tests::frames::{Form, encode_as};
use coder_tests::oracle::edge::{destination, is_admitted, onward, sender};
use coder_tests::oracle::routes::has_route;
use coder_tests::oracle::{Oracle, Possibility, control, fragments};
use coder_tests::random::Case;
use coder_tests::switches::Lab;
use fastrand::Rng;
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

/// Those of `said` that give `outcome` and leave `store`. There must be some.
fn matching(
    said: Vec<Possibility>,
    deliveries: impl Fn(&Possibility) -> Vec<Vec<Delivery>>,
    (outcome, store): (&Outcome, &Store),
    complaint: &str,
) -> Vec<Possibility> {
    let effects = |one: &Possibility| {
        let reports = one.reports.iter().cloned().sorted().collect_vec();
        deliveries(one)
            .into_iter()
            .map(|own| (own, one.store.clone(), reports.clone()))
            .collect_vec()
    };
    let reports = outcome.reports.iter().map(|report| report.0.clone()).collect_vec();
    let done = (outcome.deliveries.clone(), store.clone(), reports);
    let (same, others): (Vec<_>, Vec<_>) =
        said.into_iter().partition(|one| effects(one).contains(&done));
    assert!(
        !same.is_empty(),
        "{complaint}, sources give\n{:?}\nand automata\n{done:?}",
        others.iter().flat_map(effects).collect_vec()
    );
    same
}

/// Compares what the automata do with an admitted packet with what the sources say. Gives what may have
/// happened, unless the sources cannot tell.
fn judge_automata(
    oracle: &Oracle<'_>,
    composed: &Composed,
    (packet, before): (&Packet, &Store),
    sealed: (&Outcome, &Store),
) -> Option<Vec<Possibility>> {
    let (network, mut store) = (oracle.cx.network, before.clone());
    let (shown, outcome) =
        (packet.describe(network), interpret::run(&composed.stated, oracle.cx, packet, &mut store));
    let said = matching(
        oracle.run(&composed.composition, packet, before),
        |one| vec![one.deliveries(packet, network)],
        (&outcome, &store),
        &format!("sources and automata differ: on {shown}"),
    );
    if packet.get(Field::Fragment) == Some(Field::LATER_FRAGMENT) {
        let fault = fragments::fault(oracle, composed, (packet, before), sealed);
        assert_eq!(fault, None, "a later fragment is misjudged: {shown} gives {:?}", sealed.0);
        return None;
    }
    let said = match control::arp_in_place_of(packet, &composed.stated, oracle) {
        Some(arp) => control::as_for(&arp, packet, before, composed, oracle)?,
        None => said,
    };
    let deliveries =
        |one: &Possibility| control::deliveries(one, packet, &composed.stated, oracle.cx);
    Some(matching(said, deliveries, sealed, &format!("sealing goes wrong: on {shown}")))
}

/// A form that depends on the packet alone, so that it stays the same while a case shrinks.
fn form_of(packet: &Packet, output: &Output) -> Form {
    let seed = BuildHasherDefault::<DefaultHasher>::default().hash_one(packet);
    let network = &output.network;
    let form = Form::random(packet, network, &mut Rng::with_seed(seed));
    let read = decode_frame(&encode_as(packet, &form, network), network).unwrap();
    let mut headers = Field::ALL.iter().filter(|&&own| own > Field::Egress && !own.is_dns());
    let misread = headers.find(|&&field| read.get(field) != packet.get(field));
    assert_eq!(misread, None, "a frame is misread: {} in {form:?}", packet.describe(network));
    form
}

pub fn compare(Case { inputs, packets }: &Case, output: &Output, is_on_real_switches: bool) {
    let network = &output.network;
    output.inspect(|installed, composed @ Composed { program, parts, .. }, cx| {
        let mut lab = is_on_real_switches.then(|| Lab::start(output));
        let (mut by_automata, mut by_tables) = (Store::new(), Store::new());
        for packet in packets {
            let (shown, before) = (packet.describe(network), by_automata.clone());
            let outcome = control::interpreted(program, cx, packet, &mut by_automata);
            let (mut expected, mut said) = (outcome.deliveries.clone(), None);
            let is_admitted =
                is_admitted(packet, inputs.options.any_source, cx.edge_rules(), network);
            let why = why_refused(packet, cx);
            assert_eq!(is_admitted, why.is_none(), "admission differs: on {shown}, {why:?}");
            if is_admitted {
                let oracle = Oracle { inputs, lowered: parts, cx };
                said =
                    judge_automata(&oracle, composed, (packet, &before), (&outcome, &by_automata));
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
                    said.as_ref().is_none_or(|said| said.iter().any(|one| one.allows(route))),
                    "a source forbids the route: {route:?} for {shown}"
                );
                assert!(
                    interpret::allows(program, cx, packet, &before, route, arriving),
                    "the automaton forbids the route: {route:?} for {shown}"
                );
            }
            for Delivery { host, packet: copy } in expected {
                let is_optional = host == sender(packet, network)
                    || onward(packet, &copy, network) == Destination::Everyone;
                let may_detour =
                    output.manifest.switches.iter().any(|switch| switch.plane != "openflow");
                let fits = |route: &[NodeId]| {
                    interpret::allows(program, cx, packet, &before, route, &copy)
                };
                assert!(
                    is_optional
                        && (may_detour
                            || !has_route(
                                sender(packet, network),
                                Some(host),
                                &[],
                                &fits,
                                network
                            )),
                    "a copy is lost: {shown}"
                );
            }
            let form = form_of(packet, output);
            if let Some(lab) = &mut lab {
                assert_eq!(
                    lab.send_as(packet, &form).into_iter().sorted().collect_vec(),
                    trace.arrivals.into_iter().sorted().collect_vec(),
                    "real switches differ: on {shown} in {form:?}"
                );
            }
        }
    });
}
