//! Whether the compiler was right to refuse a case.
//!
//! Most refusals show a packet. One of composition is judged by what the source interpreters do with that
//! packet, and one of the back end by a search of the routes that its automaton allows.

use coder_backends::Target;
use coder_frontends::reference::{Meaning, interpret};
use coder_nta::interpret::{self, Store};
use coder_nta::{
    Automaton, Context, Destination, Diagnostic, Field, Ipv6Prefix, Network, NodeId, Packet, Plane,
    Prefix, Program, SourceCheck, StateId, Transition, parse_mac,
};
use itertools::Itertools;

use super::automaton_of;
use super::edge::{addressee, onward, sender};
use super::routes::{cheapest, has_route, is_joined};
use crate::{Inputs, nameless};

/// What trying everything says of a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// It meets the same obstacle.
    Upheld,
    /// There is a way round the obstacle, so the compiler is at fault.
    Overturned,
    /// The case is beyond it, usually because the obstacle may lie in some other state.
    Undecided,
}

impl Verdict {
    /// `is_exhaustive` says that an obstacle, if there is one, would have been met.
    fn of(meets_obstacle: bool, is_exhaustive: bool) -> Verdict {
        match (meets_obstacle, is_exhaustive) {
            (true, _) => Verdict::Upheld,
            (false, true) => Verdict::Overturned,
            (false, false) => Verdict::Undecided,
        }
    }
}

/// Judges the first error of a build of `inputs`.
pub fn judge(inputs: &Inputs, error: &Diagnostic) -> Verdict {
    let network = &inputs.network();
    let says = |words| error.message.contains(words);
    let on_automata = |judge: &(dyn Fn(&Program, &Context<'_>) -> Verdict + Sync)| {
        inputs.composed(|composed, cx| judge(&composed.program, cx)).unwrap()
    };
    match (error.code, &witness(&error.message, network)) {
        ("compose::exits", Some(packet)) if says("different exits") => {
            different_exits(inputs, packet, network)
        }
        ("compose::rewrites", Some(packet)) if says("differently") => {
            different_rewrites(inputs, packet, network)
        }
        ("compose::no_route", Some(packet)) => no_common_route(inputs, packet, network),
        ("route::no_route", Some(packet)) if says("between two hosts") => {
            impossible_path(inputs, packet, network)
        }
        ("compose::exits" | "route::no_route" | "route::unreachable", Some(packet)) => {
            on_automata(&|program, cx| no_route(program, packet, cx))
        }
        ("route::disconnected", _) => {
            let named = error.message.split('`').filter_map(|name| network.named(name));
            let (from, to) = named.collect_tuple().unwrap();
            Verdict::of(!is_joined(from, to, network), true)
        }
        ("place::no_capable_switch", packet) => {
            on_automata(&|program, cx| no_capable_switch(inputs, program, packet.as_ref(), cx))
        }
        ("place::no_common_switch" | "place::gave_up", _) => {
            on_automata(&|program, _| no_common_switch(inputs, program, network))
        }
        ("capacity::exceeded" | "capacity::gave_up", _) => {
            on_automata(&|program, _| no_capacity(inputs, program, network))
        }
        _ => Verdict::Undecided,
    }
}

/// The packet that a message ends with, as [`Packet::describe`] gives it.
fn witness(message: &str, network: &Network) -> Option<Packet> {
    let (_, shown) = message.rsplit_once("from ")?;
    let mut words = shown.split(' ');
    let port = network[network.named(words.next()?)?].number;
    words.try_fold(Packet::default().with(Field::Ingress, port), |packet, word| {
        let (name, text) = word.split_once('=')?;
        let field = network.field_named(name)?;
        if let Some(address) = Ipv6Prefix::parse(text) {
            return Some(packet.with_ipv6(field, address.address));
        }
        let number = match text.strip_prefix("0x") {
            Some(digits) => u64::from_str_radix(digits, 16).ok(),
            None => text.parse().ok(),
        };
        let address = || Prefix::parse(text).map(|prefix| prefix.address.into());
        Some(packet.with(field, number.or_else(address).or(parse_mac(text))?))
    })
}

/// What each program does with `packet` in the initial state.
fn meanings(inputs: &Inputs, packet: &Packet, network: &Network) -> Vec<Meaning> {
    let check = if inputs.options.any_source { SourceCheck::Any } else { SourceCheck::Owned };
    let cx = Context::new(network, check);
    let each = inputs.programs.iter().map(|(_, language, text)| {
        interpret(*language, nameless(), text, (packet, &Store::new()), &cx).unwrap().unwrap()
    });
    each.collect()
}

/// How many of the programs, each compiled alone, may have such a transition.
fn programs_with(inputs: &Inputs, wanted: fn(&Transition) -> bool) -> usize {
    let each = inputs.programs.iter().filter(|&program| {
        let alone = Inputs { programs: vec![program.clone()], compose: None, ..inputs.clone() };
        let has = |own: &Automaton| own.all_transitions().any(wanted);
        alone.composed(|composed, _| composed.parts[0].automata().iter().any(has)).unwrap_or(true)
    });
    each.count()
}

fn is_operation(transition: &Transition) -> bool {
    matches!(transition, Transition::Apply(_))
}

fn has_sequence(inputs: &Inputs) -> bool {
    inputs.compose.as_ref().is_some_and(|text| text.contains(">>"))
}

/// Whether the [`meanings`] are all that the programs can do with a packet.
fn meanings_are_whole(inputs: &Inputs) -> bool {
    !has_sequence(inputs) && programs_with(inputs, is_operation) == 0
}

/// Whether a copy of one program and a copy of another `clash`.
fn any_clash(
    meanings: &[Meaning],
    clash: impl Fn(&(Packet, Option<NodeId>), &(Packet, Option<NodeId>)) -> bool,
) -> bool {
    let mut pairs = meanings.iter().array_combinations();
    pairs.any(|[a, b]| a.copies.iter().cartesian_product(&b.copies).any(|(a, b)| clash(a, b)))
}

fn different_exits(inputs: &Inputs, packet: &Packet, network: &Network) -> Verdict {
    let meanings = meanings(inputs, packet, network);
    let differ = any_clash(&meanings, |a, b| a.1.zip(b.1).is_some_and(|(a, b)| a != b));
    Verdict::of(differ, meanings_are_whole(inputs))
}

/// A rewrite to the value that the packet already has cannot be seen, so only a lack of rewrites is proof.
fn different_rewrites(inputs: &Inputs, packet: &Packet, network: &Network) -> Verdict {
    let differ = any_clash(&meanings(inputs, packet, network), |a, b| {
        network
            .fields()
            .any(|field| [packet, &a.0, &b.0].map(|own| own.get(field)).iter().all_unique())
    });
    let rewrites = |own: &Transition| own.rewrites().is_some_and(|own| !own.is_empty());
    Verdict::of(differ, !has_sequence(inputs) && programs_with(inputs, rewrites) < 2)
}

fn no_common_route(inputs: &Inputs, packet: &Packet, network: &Network) -> Verdict {
    let (meanings, from) = (meanings(inputs, packet, network), sender(packet, network));
    let fits = |route: &[NodeId]| meanings.iter().all(|meaning| meaning.allows(route));
    let is_stuck = |(copy, exit): &(Packet, Option<NodeId>)| {
        !has_route(from, exit.or(addressee(copy, network)), &[], &fits, network)
    };
    let is_any_stuck = meanings.iter().flat_map(|meaning| &meaning.copies).any(is_stuck);
    Verdict::of(is_any_stuck, meanings_are_whole(inputs))
}

fn impossible_path(inputs: &Inputs, packet: &Packet, network: &Network) -> Verdict {
    let (from, to) = (sender(packet, network), addressee(packet, network));
    let is_stuck = |own: &Meaning| {
        own.copies.is_empty() || !has_route(from, to, &[], &|route| own.allows(route), network)
    };
    // A path that rules out every pair of hosts may still let a packet return to its sender.
    let is_between_two = to.is_some_and(|to| to != from);
    Verdict::of(meanings(inputs, packet, network).iter().any(is_stuck), is_between_two)
}

fn no_route(program: &Program, packet: &Packet, cx: &Context<'_>) -> Verdict {
    let (network, automaton) = (cx.network, automaton_of(program, packet, cx));
    let waypoints = automaton.into_iter().flat_map(|own| own.waypoints()).copied().collect_vec();
    let deliveries = interpret::run(program, cx, packet, &mut Store::new()).deliveries;
    let is_stuck = deliveries.iter().any(|copy| {
        let fits = |route: &[NodeId]| {
            interpret::allows(program, cx, packet, &Store::new(), route, &copy.packet)
        };
        !has_route(sender(packet, network), Some(copy.host), &waypoints, &fits, network)
    });
    // Routes that exist one by one may not fit together as the branches of one tree.
    let forks = |own: &Transition| is_operation(own) || matches!(own, Transition::Copy(_));
    let is_one_route = !automaton.is_some_and(|own| own.all_transitions().any(forks))
        && onward(packet, packet, network) != Destination::Everyone;
    Verdict::of(is_stuck, is_one_route && deliveries.len() == 1)
}

/// Whether a packet may wander anywhere at each step, alone and on one route.
fn is_free(automaton: &Automaton) -> bool {
    let wanders = |state: StateId| {
        automaton.transitions(state).iter().any(
            |own| matches!(own, Transition::Hop { hop, to, .. } if *to == state && hop.is_any()),
        )
    };
    let is_plain =
        |own: &Transition| !matches!(own, Transition::Copy(_)) && own.consumes().is_empty();
    automaton.states().all(wanders) && automaton.all_transitions().all(is_plain)
}

/// The switches that can run any operation, or that the compiler may make so.
fn all_powerful(inputs: &Inputs, network: &Network) -> Vec<NodeId> {
    let is_unmarked = network.switches().all(|switch| network[switch].plane.is_none());
    let is_p4 = |switch: NodeId| match inputs.options.target {
        Target::Hybrid => is_unmarked || network[switch].plane == Some(Plane::P4),
        Target::All(plane) => plane == Plane::P4,
    };
    let is_whole = |switch: NodeId| {
        let limits = &network[switch].limits;
        limits.without.is_empty() && limits.rules.or(limits.states).is_none()
    };
    network.switches().filter(|&own| is_p4(own) && is_whole(own)).collect()
}

/// With no packet, the claim is that no switch at all is capable.
fn no_capable_switch(
    inputs: &Inputs,
    program: &Program,
    packet: Option<&Packet>,
    cx: &Context<'_>,
) -> Verdict {
    let (network, capable) = (cx.network, all_powerful(inputs, cx.network));
    let Some(packet) = packet else { return Verdict::of(capable.is_empty(), true) };
    let is_in_reach = |&switch: &NodeId| is_joined(sender(packet, network), switch, network);
    Verdict::of(
        !capable.iter().any(is_in_reach),
        automaton_of(program, packet, cx).is_none_or(is_free),
    )
}

fn no_common_switch(inputs: &Inputs, program: &Program, network: &Network) -> Verdict {
    let is_common = |&switch: &NodeId| network.hosts().all(|host| is_joined(host, switch, network));
    let has_common = all_powerful(inputs, network).iter().any(is_common);
    Verdict::of(!has_common, program.automata().iter().all(is_free))
}

fn no_capacity(inputs: &Inputs, program: &Program, network: &Network) -> Verdict {
    let leaves_alone = |own: &Transition| match own {
        Transition::Exit(exit) => exit.host.is_none() && exit.rewrites.is_empty(),
        other => !is_operation(other),
    };
    let only_filters = |own: &Automaton| is_free(own) && own.all_transitions().all(leaves_alone);
    let demands_fit = cheapest(&inputs.demands(network), None, network).is_some();
    Verdict::of(!demands_fit, program.automata().iter().all(only_filters))
}
