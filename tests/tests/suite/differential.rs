//! On random cases: the source interpreters, the NTA interpreter and the emitted tables agree, the
//! checker accepts the tables, and for a sample so does real Open vSwitch.

use std::collections::BTreeMap;
use std::panic::catch_unwind;

use coder_backends::Unnamed;
use coder_backends::check::Arrival;
use coder_frontends::Language;
use coder_frontends::reference::{Meaning, interpret};
use coder_nta::interpret::{self, Delivery, Store};
use coder_nta::{
    Context, Destination, Diagnostics, Field, Network, NodeId, NodeKind, Packet, Program,
};
use coder_tests::random::Dice;
use coder_tests::switches::{Lab, missing_program};
use coder_tests::{Inputs, Output, nameless};
use itertools::Itertools;
use rayon::prelude::*;

const PACKETS: usize = 12;
/// The longest route tried when showing that a dropped packet had none.
const LONGEST_ROUTE: usize = 7;

/// Why a random case may be refused. Any other error is a fault.
const FAIR_REFUSALS: &[&str] = &[
    "policy::race",
    "compose::",
    "route::",
    "place::",
    "capacity::",
    "cap::under_guarantee",
    "merlin::zip",
    "merlin::no_pairs",
];

#[derive(Clone, Copy, PartialEq)]
enum Hardware {
    None,
    /// Only if the case needs no P4 switch.
    OpenVswitch,
    Any,
}

/// Runs seeds from `first` on until `wanted` cases have been built and found to agree.
fn run(first: u64, wanted: u64, hardware: Hardware) {
    let mut tally: BTreeMap<&str, u64> = BTreeMap::new();
    let mut next = first;
    while let left @ 1.. = wanted - tally.get("agreed").unwrap_or(&0) {
        let one = |seed| {
            let inputs = Dice::new(seed).inputs();
            let verdict = catch_unwind(|| compare(seed, hardware)).unwrap_or_else(|_| {
                let programs = inputs.programs.iter().map(|program| &program.2).join("\n--\n");
                println!(
                    "seed {seed}:\n{}{programs}\n{}{:?} {:?}",
                    inputs.topology, inputs.demands, inputs.source_check, inputs.options
                );
                Ok("FAILED")
            });
            verdict.unwrap_or_else(|errors| {
                assert!(
                    FAIR_REFUSALS.iter().any(|fair| errors[0].code.starts_with(fair)),
                    "seed {seed}: {errors:?}\n{inputs:#?}"
                );
                errors[0].code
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

fn compare(seed: u64, hardware: Hardware) -> Result<&'static str, Diagnostics> {
    let mut dice = Dice::new(seed);
    let inputs = dice.inputs();
    let network = inputs.network();
    let mut cx = Context::new(&network, inputs.source_check);
    let packets = (0..PACKETS).map(|_| dice.packet(&network)).collect_vec();
    let admitted = packets
        .iter()
        .filter(|packet| cx.space.contains(cx.admitted(), packet))
        .cloned()
        .collect_vec();

    let lowered = inputs.lower(&mut cx)?;
    let meanings = inputs
        .programs
        .iter()
        .map(|(_, language, text)| {
            interpret(*language, nameless(), text, &admitted, &cx).unwrap().unwrap()
        })
        .collect_vec();
    let (program, demands) = (inputs.compose(&lowered, &mut cx)?, inputs.demands(&network));
    let build = coder_backends::compile(&program, &demands, &inputs.options, &mut cx)?;
    let output = Output {
        files: build.files.into_iter().collect(),
        manifest: build.manifest,
        network: network.clone(),
    };
    if hardware == Hardware::OpenVswitch
        && output.manifest.switches.iter().any(|switch| switch.plane == "p4")
    {
        return Ok("needs P4");
    }
    let mut lab = (hardware != Hardware::None).then(|| Lab::start(&output).unwrap());

    inputs.installed(&output.manifest, &output.files, &program, &mut cx, |installed, cx| {
        installed.verify(&demands, cx).unwrap_or_else(|error| panic!("{}", error.message));
        let (mut by_automata, mut by_tables, mut index) = (Store::new(), Store::new(), 0);
        for packet in &packets {
            let (shown, before) = (packet.describe(&network), by_automata.clone());
            let mut expected = interpret::run(&program, cx, packet, &mut by_automata);
            let mut said = Vec::new();
            if cx.space.contains(cx.admitted(), packet) {
                said = meanings.iter().map(|each| &each[index]).collect_vec();
                index += 1;
                assert_eq!(
                    by_sources(packet, &said, &inputs, &lowered, cx),
                    expected,
                    "sources and automata differ on {shown}"
                );
                assert_eq!(
                    state_by_sources(&said, &inputs),
                    by_automata,
                    "sources and automata differ in state after {shown}"
                );
            }
            if inputs.options.unnamed == Unnamed::Drop
                && cx.space.lookup(program.classes(), packet) == Program::SILENT
            {
                expected.clear();
            }

            let trace = installed.trace(packet, &mut by_tables, cx);
            assert_eq!(
                (trace.fault(), &by_tables),
                (None, &by_automata),
                "automata and tables differ in state after {shown}"
            );
            for Arrival { route, packet: arriving } in &trace.arrivals {
                let position = expected
                    .iter()
                    .position(|copy| Some(&copy.host) == route.last() && copy.packet == *arriving);
                expected.remove(position.unwrap_or_else(|| {
                    panic!("{shown} also arrives by {route:?} as {arriving:?}")
                }));
                assert!(
                    said.iter().all(|meaning| meaning.allows(route)),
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
                let may_detour = output.manifest.switches.iter().any(|switch| switch.plane == "p4");
                let fits = |route: &[NodeId]| said.iter().all(|meaning| meaning.allows(route));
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

fn sender(packet: &Packet, network: &Network) -> NodeId {
    network.host_numbered(packet.get(Field::Ingress).unwrap()).unwrap()
}

fn destination(packet: &Packet, cx: &Context<'_>) -> Destination {
    Destination::from_value(cx.space.lookup(cx.destinations(), packet))
}

/// Whether `route` can be extended to one that ends at `to`, or at any host, and `fits`.
fn has_route(
    route: &mut Vec<NodeId>,
    to: Option<NodeId>,
    fits: &dyn Fn(&[NodeId]) -> bool,
    network: &Network,
) -> bool {
    let last = route[route.len() - 1];
    if route.len() > 1 && network[last].kind == NodeKind::Host {
        return to.is_none_or(|to| to == last) && fits(route);
    }
    route.len() < LONGEST_ROUTE
        && network.leaving(last).iter().map(|&arc| network[arc].to).unique().any(|next| {
            // Only a middlebox that some path names returns frames, so none is counted on.
            route.push(next);
            let found =
                network[next].kind != NodeKind::Middlebox && has_route(route, to, fits, network);
            route.pop();
            found
        })
}

/// What arrives when all the programs hold, by their own interpreters.
fn by_sources(
    packet: &Packet,
    said: &[&Meaning],
    inputs: &Inputs,
    lowered: &[Program],
    cx: &Context<'_>,
) -> Vec<Delivery> {
    let (network, from) = (cx.network, sender(packet, cx.network));
    assert!(said.iter().all(|meaning| !meaning.has_race), "a race was compiled");
    // Merlin drops a packet whose end points its path rules out. That is taken from the lowered
    // program, and checked by looking for a route.
    for ((meaning, program), _) in said
        .iter()
        .zip(lowered)
        .zip(&inputs.programs)
        .filter(|(_, program)| program.1 == Language::Merlin)
    {
        let automaton = program.automaton(cx.space.lookup(program.classes(), packet));
        if automaton.is_some_and(|automaton| {
            automaton.all_transitions().any(|transition| *transition == coder_nta::Transition::Drop)
        }) {
            let to =
                if let Destination::Host(to) = destination(packet, cx) { Some(to) } else { None };
            assert!(
                !has_route(&mut vec![from], to, &|route| meaning.allows(route), network),
                "a packet with a route is dropped"
            );
            return Vec::new();
        }
    }
    let copies =
        said.iter().map(|meaning| &meaning.copies).multi_cartesian_product().flat_map(|choice| {
            let changes = choice.iter().flat_map(|(copy, _)| {
                Field::ALL.iter().filter_map(|&field| {
                    Some((
                        field,
                        copy.get(field).filter(|&new| new != packet.get(field).unwrap_or(0))?,
                    ))
                })
            });
            let merged =
                changes.fold(packet.clone(), |merged, (field, value)| merged.with(field, value));
            let hosts = match choice
                .iter()
                .find_map(|copy| copy.1)
                .map_or(destination(&merged, cx), Destination::Host)
            {
                Destination::Nobody => Vec::new(),
                Destination::Everyone => network.hosts().filter(|&host| host != from).collect(),
                Destination::Host(host) => vec![host],
            };
            hosts
                .into_iter()
                .filter(|&host| network.part(host) == network.part(from))
                .map(move |host| Delivery { host, packet: merged.clone() })
        });
    copies.sorted().collect()
}

fn state_by_sources(said: &[&Meaning], inputs: &Inputs) -> Store {
    let each = said.iter().zip(&inputs.programs).flat_map(|(meaning, (name, ..))| {
        meaning.store.iter().map(move |((variable, key), &value)| {
            ((format!("{name}.{variable}"), key.clone()), value)
        })
    });
    each.collect()
}
