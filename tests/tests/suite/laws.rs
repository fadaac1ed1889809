//! The laws of composition and of the text form, on random programs.

use coder::driver::Composed;
use coder_frontends::Language;
use coder_nta::Composition::{self, Choice, Sequence};
use coder_nta::interpret::{self, Store};
use coder_nta::{Context, Network, NodeId, Program, Transition, text};
use coder_tests::nameless;
use coder_tests::random::Dice;
use fastrand::Rng;
use itertools::Itertools;

/// Calls `law` with three random programs, for many seeds. It says whether it could compare.
fn for_random_programs(law: impl Fn([&Program; 3], &mut Dice, &mut Context<'_>) -> bool + Sync) {
    let compared = (0..120).filter(|&seed| {
        let mut dice = Dice::new(seed);
        let mut inputs = dice.inputs();
        let network = inputs.network();
        inputs.programs = ["a", "b", "c"].map(|name| dice.program(name, &network)).into();
        // They are lowered as parts of a sequence, and in a choice they cannot contradict each other.
        inputs.programs.push(("last".to_owned(), Language::Snap, "id".to_owned()));
        (inputs.compose, inputs.choices) = (Some("(a ^ b ^ c) >> last".to_owned()), Vec::new());
        println!("seed {seed}");
        let compared = inputs.composed(|Composed { parts, .. }, cx| {
            law([&parts[0], &parts[1], &parts[2]], &mut dice, cx)
        });
        compared.unwrap_or(false)
    });
    assert!(compared.count() >= 20);
}

fn both(named: &[(&str, &Program)], cx: &mut Context<'_>) -> Option<Program> {
    coder_middle::parallel(named, cx).ok()
}

fn composed(
    composition: &Composition,
    programs: [&Program; 3],
    cx: &mut Context<'_>,
) -> Option<Program> {
    let named = ["a", "b", "c"].into_iter().zip(programs).collect_vec();
    coder_middle::compose(composition, &named, cx).ok()
}

const A: Composition = Composition::Program(0);
const B: Composition = Composition::Program(1);
const C: Composition = Composition::Program(2);

fn random_route(from: NodeId, to: NodeId, rng: &mut Rng, network: &Network) -> Vec<NodeId> {
    let mut route = vec![from];
    while route.len() < 12
        && (route.len() < 2 || network.switch_of(to) != route.last().copied() || rng.bool())
    {
        route.push(network[*rng.choice(network.leaving(route[route.len() - 1])).unwrap()].to);
    }
    route.into_iter().chain([to]).collect()
}

/// Both are refused, or they deliver alike, leave the same state and allow the same routes. Gives
/// whether they were compared.
fn assert_same(pair: [Option<Program>; 2], dice: &mut Dice, cx: &mut Context<'_>) -> bool {
    assert_eq!(pair[0].is_some(), pair[1].is_some(), "only one of the two is refused");
    let [Some(a), Some(b)] = pair else { return false };
    let (mut stores, mut rng) = ([Store::new(), Store::new()], Rng::with_seed(1));
    // Grouping adds to the front of a variable's name.
    let cells = |store: &Store| {
        store
            .iter()
            .map(|((name, key), value)| (name.rsplit('.').take(2).join("."), key.clone(), *value))
            .sorted()
            .collect_vec()
    };
    for packet in (0..10).map(|_| dice.packet(cx.network)) {
        let before = stores.clone();
        let deliveries = interpret::run(&a, cx, &packet, &mut stores[0]).deliveries;
        let printed = |cx: &mut Context<'_>| text::print(&a, cx) + &text::print(&b, cx);
        assert_eq!(
            (&deliveries, cells(&stores[0])),
            (&interpret::run(&b, cx, &packet, &mut stores[1]).deliveries, cells(&stores[1])),
            "{}",
            printed(cx)
        );
        let sender =
            cx.network.host_numbered(packet.get(coder_nta::Field::Ingress).unwrap()).unwrap();
        for delivery in deliveries.iter().cycle().take(6) {
            let route = random_route(sender, delivery.host, &mut rng, cx.network);
            let allowed = [(&a, &before[0]), (&b, &before[1])].map(|(program, store)| {
                interpret::allows(program, cx, &packet, store, &route, &delivery.packet)
            });
            assert_eq!(allowed[0], allowed[1], "{route:?} {}", printed(cx));
        }
    }
    true
}

#[test]
fn parallel_composition_is_commutative() {
    for_random_programs(|[a, b, _], dice, cx| {
        assert_same([both(&[("a", a), ("b", b)], cx), both(&[("b", b), ("a", a)], cx)], dice, cx)
    });
}

/// A contradiction between two programs stays an error even where a third drops the packet, so
/// only the groupings that both compose are compared.
#[test]
fn parallel_composition_is_associative() {
    for_random_programs(|[a, b, c], dice, cx| {
        let left =
            both(&[("a", a), ("b", b)], cx).and_then(|ab| both(&[("ab", &ab), ("c", c)], cx));
        let right =
            both(&[("b", b), ("c", c)], cx).and_then(|bc| both(&[("a", a), ("bc", &bc)], cx));
        left.is_some() && right.is_some() && assert_same([left, right], dice, cx)
    });
}

#[test]
fn silence_is_the_identity() {
    for_random_programs(|[a, ..], dice, cx| {
        assert_same(
            [both(&[("a", a), ("silent", &Program::default())], cx), both(&[("a", a)], cx)],
            dice,
            cx,
        )
    });
}

#[test]
fn silence_is_the_identity_of_sequence_and_choice() {
    for whole in [Sequence(vec![A, B, C]), Choice(vec![A, B, C])] {
        for_random_programs(|[b, ..], dice, cx| {
            let programs = [&Program::default(), b, &Program::default()];
            assert_same([composed(&whole, programs, cx), composed(&B, programs, cx)], dice, cx)
        });
    }
}

/// Only effects are compared: where a handover falls on the route depends on the grouping.
#[test]
fn sequence_is_associative() {
    for_random_programs(|programs, dice, cx| {
        let groupings =
            [Sequence(vec![Sequence(vec![A, B]), C]), Sequence(vec![A, Sequence(vec![B, C])])];
        let [Some(left), Some(right)] = groupings.map(|whole| composed(&whole, programs, cx))
        else {
            return false;
        };
        let mut stores = [Store::new(), Store::new()];
        for packet in (0..10).map(|_| dice.packet(cx.network)) {
            assert_eq!(
                interpret::run(&left, cx, &packet, &mut stores[0]),
                interpret::run(&right, cx, &packet, &mut stores[1])
            );
            assert_eq!(stores[0], stores[1]);
        }
        true
    });
}

#[test]
fn a_program_with_no_state_and_no_copies_is_idempotent() {
    for_random_programs(|[a, ..], dice, cx| {
        let mut transitions = a.automata().iter().flat_map(|automaton| automaton.all_transitions());
        !transitions.any(|transition| {
            matches!(
                transition,
                Transition::Apply(_) | Transition::Copy(_) | Transition::Report { .. }
            )
        }) && assert_same([both(&[("a", a), ("again", a)], cx), both(&[("a", a)], cx)], dice, cx)
    });
}

#[test]
fn printed_text_parses_back_to_the_same_program() {
    for_random_programs(|[a, b, _], dice, cx| {
        let Some(program) = both(&[("a", a), ("b", b)], cx) else { return false };
        let printed = text::print(&program, cx);
        let again = text::parse(nameless(), &printed, cx)
            .unwrap_or_else(|errors| panic!("{errors:?}\n{printed}"));
        assert_eq!(text::print(&again, cx), printed);
        assert_same([Some(program), Some(again)], dice, cx)
    });
}
