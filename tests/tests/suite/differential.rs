//! On random cases: the source interpreters, the NTA interpreter and the emitted tables agree, the
//! checker accepts the tables, and for a sample so does real Open vSwitch.

use std::collections::BTreeMap;
use std::panic::catch_unwind;

use coder_backends::check::{Arrival, Trace};
use coder_backends::{Manifest, Unnamed};
use coder_nta::interpret::{self, Delivery, Store};
use coder_nta::{Context, Destination, Diagnostics, NodeId, Packet, Program, Transition};
use coder_tests::Output;
use coder_tests::oracle::{Oracle, destination, has_route, sender};
use coder_tests::random::Dice;
use coder_tests::switches::{Lab, missing_program};
use itertools::Itertools;
use rayon::prelude::*;

const PACKETS: usize = 12;

/// Why a random case may be refused. Any other error is a fault.
const FAIR_REFUSALS: &[&str] = &[
    "policy::race",
    "policy::loop",
    "limit::diagram",
    "merlin::formula",
    "compose::",
    "route::",
    "place::",
    "capacity::",
    "cap::",
    "failover::",
    "pga::order",
    "merlin::zip",
    "merlin::no_pairs",
    "target::incapable",
];

#[derive(Clone, Copy, PartialEq)]
enum Hardware {
    None,
    /// Only if it can run every switch of the case.
    OpenVswitch,
    Any,
}

/// Runs seeds from `first` on until `wanted` cases have been built and found to agree.
fn run(first: u64, wanted: u64, hardware: Hardware) {
    let mut tally: BTreeMap<&str, u64> = BTreeMap::new();
    let mut next = first;
    while let left @ 1.. = wanted - tally.get("agreed").unwrap_or(&0) {
        let one = |seed| {
            let is_fair = |errors: &Diagnostics| {
                FAIR_REFUSALS.iter().any(|fair| errors[0].code.starts_with(fair))
            };
            let verdict = catch_unwind(|| match compare(seed, hardware) {
                Err(errors) if !is_fair(&errors) => {
                    panic!("{}: {}", errors[0].code, errors[0].message)
                }
                verdict => verdict.unwrap_or_else(|errors| errors[0].code),
            });
            verdict.unwrap_or_else(|_| {
                let inputs = Dice::new(seed).inputs();
                let programs = inputs.programs.iter().map(|program| &program.2).join("\n--\n");
                println!(
                    "seed {seed}:\n{}{}{programs}\n{}{:?} {:?} {:?} {:?}",
                    inputs.topology,
                    inputs.declarations,
                    inputs.demands,
                    inputs.compose,
                    inputs.choices,
                    inputs.source_check,
                    inputs.options
                );
                "FAILED"
            })
        };
        let seeds = next..next + left;
        let verdicts: Vec<&str> = if hardware == Hardware::None {
            seeds.into_par_iter().map(one).collect()
        } else {
            seeds.map(one).collect()
        };
        verdicts.into_iter().for_each(|verdict| *tally.entry(verdict).or_default() += 1);
        assert!(!tally.contains_key("FAILED"), "{tally:?}");
        next += left;
        assert!(next - first < 100 + 10 * wanted, "too few cases build: {tally:?}");
    }
    println!("{} seeds: {tally:?}", next - first);
}

#[test]
fn interpreters_and_tables_agree() {
    run(super::count("CODER_FIRST_SEED", 0), super::count("CODER_CASES", 300), Hardware::None);
}

#[test]
fn tables_and_open_vswitch_agree() {
    match missing_program(["openflow"]) {
        Some(program) => coder_tests::skip(&format!("{program} is not installed")),
        None => run(1 << 32, super::count("CODER_OVS_CASES", 12), Hardware::OpenVswitch),
    }
}

#[test]
fn tables_and_mixed_real_switches_agree() {
    match missing_program(["openflow", "p4"]) {
        Some(program) => coder_tests::skip(&format!("{program} is not installed")),
        None => run(2 << 32, super::count("CODER_P4_CASES", 3), Hardware::Any),
    }
}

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
    let is_unicast = destination(packet, cx) != Destination::Host(sender(packet, cx.network))
        && copies
            .chain([packet.clone()])
            .all(|copy| destination(&copy, cx) != Destination::Everyone);
    let consumed = transitions.into_iter().flat_map(Transition::consumes).filter(|_| is_unicast);
    consumed.map(|&id| program[id].routes as usize - 1).max().unwrap_or(0)
}

fn compare(seed: u64, hardware: Hardware) -> Result<&'static str, Diagnostics> {
    let mut dice = Dice::new(seed);
    let inputs = dice.inputs();
    let network = inputs.network();
    let mut cx = Context::new(&network, inputs.source_check);
    let packets = (0..PACKETS).map(|_| dice.packet(&network)).collect_vec();

    let (lowered, composition) = (inputs.lower(&mut cx)?, inputs.composition(&mut cx)?);
    let (program, demands) = (inputs.compose(&lowered, &mut cx)?, inputs.demands(&network));
    let build = coder_backends::compile(&program, &demands, &inputs.options, &mut cx)?;
    let output = Output {
        files: build.files.into_iter().collect(),
        manifest: build.manifest,
        network: network.clone(),
    };
    let planes = || output.manifest.switches.iter().map(|switch| switch.plane.as_str());
    if hardware == Hardware::OpenVswitch && planes().any(|plane| ["p4", "netasm"].contains(&plane))
    {
        return Ok("needs another switch");
    }
    if hardware == Hardware::Any && missing_program(planes()).is_some() {
        return Ok("needs a program that is not installed");
    }
    let mut lab = (hardware != Hardware::None).then(|| Lab::start(&output).unwrap());

    inputs.installed(&output.manifest, &output.files, &program, &mut cx, |installed, cx| {
        installed.verify(&demands, cx).unwrap_or_else(|error| panic!("{}", error.message));
        let (mut by_automata, mut by_tables) = (Store::new(), Store::new());
        for packet in &packets {
            let (shown, before) = (packet.describe(&network), by_automata.clone());
            let outcome = interpret::run(&program, cx, packet, &mut by_automata);
            let (mut expected, mut said) = (outcome.deliveries, Vec::new());
            if cx.space.contains(cx.admitted(), packet) {
                said = Oracle { inputs: &inputs, lowered: &lowered, cx }.run(
                    &composition,
                    packet,
                    &before,
                );
                let effects = said
                    .iter()
                    .map(|one| {
                        (
                            one.deliveries(cx),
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
                    "on {shown}, sources give\n{effects:?}\nand automata\n{done:?}"
                );
                said = said
                    .into_iter()
                    .zip(&effects)
                    .filter(|(_, effect)| **effect == done)
                    .map(|own| own.0)
                    .collect();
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
                .combinations(failures_to_survive(&program, packet, cx))
                .filter(|down| !down.is_empty())
            {
                let mut store = earlier.clone();
                installed.set_down(&down);
                let again = installed.trace(packet, &mut store, cx);
                assert_eq!(
                    (received(&again), &store),
                    (received(&trace), &by_tables),
                    "{shown} with {down:?} down"
                );
                installed.set_down(&[]);
            }
            assert_eq!(
                (trace.fault(), &by_tables, trace.reports.iter().cloned().sorted().collect_vec()),
                (None, &as_held(&by_automata, &output.manifest), outcome.reports),
                "automata and tables differ in state or reports after {shown}"
            );
            for Arrival { route, packet: arriving } in &trace.arrivals {
                let position = expected
                    .iter()
                    .position(|copy| Some(&copy.host) == route.last() && copy.packet == *arriving);
                expected.remove(position.unwrap_or_else(|| {
                    panic!("{shown} also arrives by {route:?} as {arriving:?}")
                }));
                assert!(
                    said.iter().any(|one| one.allows(route)),
                    "a source forbids {route:?} to {shown}"
                );
                assert!(
                    interpret::allows(&program, cx, packet, &before, route, arriving),
                    "the automaton forbids {route:?} to {shown}"
                );
            }
            for Delivery { host, packet: copy } in expected {
                let is_optional = host == sender(packet, &network)
                    || destination(&copy, cx) == Destination::Everyone;
                let may_detour =
                    output.manifest.switches.iter().any(|switch| switch.plane != "openflow");
                let fits = |route: &[NodeId]| {
                    interpret::allows(&program, cx, packet, &before, route, &copy)
                };
                assert!(
                    is_optional
                        && (may_detour
                            || !has_route(
                                &mut vec![sender(packet, &network)],
                                Some(host),
                                &fits,
                                &network
                            )),
                    "{shown} is lost"
                );
            }
            if let Some(lab) = &mut lab {
                assert_eq!(
                    lab.send(packet).into_iter().sorted().collect_vec(),
                    trace.arrivals.into_iter().sorted().collect_vec(),
                    "real switches differ on {shown}"
                );
            }
        }
    })?;
    Ok("agreed")
}
