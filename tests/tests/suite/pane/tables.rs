//! Compiled tables, against the policy tree evaluated for one packet at a time.

use std::collections::BTreeMap;
use std::ops::Range;

use coder_frontends::pane::Engine;
use coder_nta::{Context, Field, NodeId, Packet, ResourceKind, SourceCheck, StateId, Transition};
use coder_tests::Inputs;
use fastrand::Rng;
use itertools::{Itertools, iproduct};

use super::say;
use crate::count;

const NETWORK: &str = "graph { s1; s2; s3; s4; node [type=host] h1; h2; h3
    h1 -- s1; h3 -- s1; h2 -- s4; s1 -- s2 -- s4; s1 -- s3 -- s4; s1 -- s4 }";
const PLACES: [&str; 2] = ["s2", "s3"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Access {
    Silent,
    Allow,
    Deny,
    Reserve(u64),
    Limit(u64),
}

/// With, for each place, whether the packet must visit it or must not.
type Outcome = (Access, BTreeMap<&'static str, bool>);

/// The sender, the protocol and the port.
type Probe = [u64; 3];

struct Request {
    share: usize,
    tests: [Option<u64>; 3],
    window: Range<u64>,
    outcome: Outcome,
}

impl Request {
    fn applies(&self, probe: Probe, time: u64) -> bool {
        self.window.contains(&time)
            && self.tests.iter().zip(probe).all(|(test, value)| test.is_none_or(|own| own == value))
            && (self.tests[2].is_none() || probe[1] != 1)
    }
}

fn beside((a, mut places): Outcome, (b, more): Outcome) -> Outcome {
    use Access::*;
    more.into_iter().for_each(|(place, visits)| *places.entry(place).or_default() |= visits);
    let access = match (a, b) {
        (Deny, _) | (_, Deny) | (Reserve(_), Limit(_)) | (Limit(_), Reserve(_)) => Deny,
        (Reserve(a), Reserve(b)) => Reserve(a.max(b)),
        (Limit(a), Limit(b)) => Limit(a.min(b)),
        (own, Silent) | (own @ (Reserve(_) | Limit(_)), Allow) | (_, own) => own,
    };
    (access, places)
}

fn evaluate(share: usize, parents: &[usize], applying: &[&Request]) -> Outcome {
    use Access::*;
    let silent = (Silent, BTreeMap::new());
    let own = applying.iter().filter(|own| own.share == share).map(|own| own.outcome.clone());
    let children = (share + 1..parents.len()).filter(|&child| parents[child] == share);
    let (own, mut places) = own.fold(silent.clone(), beside);
    let (below, more) =
        children.map(|child| evaluate(child, parents, applying)).fold(silent, beside);
    places.extend(more);
    let access = match (own, below) {
        (Reserve(a), Reserve(b)) => Reserve(a.max(b)),
        (Limit(a), Limit(b)) => Limit(a.min(b)),
        (own, Silent) | (own @ (Reserve(_) | Limit(_)), Allow) | (_, own) => own,
    };
    (access, places)
}

fn holds((asked, places): &Outcome, (got, steered): &Outcome) -> bool {
    use Access::*;
    places.iter().all(|(place, visits)| steered.get(place) == Some(visits))
        && match (*asked, *got) {
            (Silent, _) | (Deny | Limit(_), Deny) => true,
            (Allow, got) => got != Deny,
            (Reserve(asked), Reserve(got)) => got >= asked,
            (Limit(asked), Limit(got)) => got <= asked,
            _ => false,
        }
}

fn probes() -> impl Iterator<Item = Probe> + Clone {
    iproduct!([1, 3], [1, 6, 17], 1..4).map(Probe::from)
}

/// All are for packets to h2, so a rate is divided between two senders unless one is named.
fn random_request(rng: &mut Rng, shares: usize) -> (Request, String) {
    let tests = [[1, 3], [6, 17], [1, 2]].map(|values| rng.bool().then(|| values[rng.usize(..2)]));
    let sender = tests[0].map(|host| match (host, rng.bool()) {
        (1, true) => ", user=ann".to_owned(),
        _ => format!(", srcHost=10.0.0.{host}"),
    });
    let others = [("transport", tests[1]), ("dstPort", tests[2])]
        .map(|(key, value)| value.map_or(String::new(), |value| format!(", {key}={value}")));
    let flows = format!("(dstHost=10.0.0.2{}{})", sender.unwrap_or_default(), others.concat());
    let (rate, place) = (rng.u64(1..9), PLACES[rng.usize(..2)]);
    let each = rate * if tests[0].is_some() { 1_000_000 } else { 500_000 };
    let (text, access, steer) = match rng.u8(..6) {
        0 => (format!("allow{flows}"), Access::Allow, None),
        1 => (format!("deny{flows}"), Access::Deny, None),
        2 => (format!("reserve{flows} = {rate}"), Access::Reserve(each), None),
        3 => (format!("ratelimit{flows} = {rate}"), Access::Limit(each), None),
        4 => (format!("waypoint{flows} = {place}"), Access::Silent, Some((place, true))),
        _ => (format!("avoid{flows} = {place}"), Access::Silent, Some((place, false))),
    };
    let start = rng.u64(..3);
    let (share, window) = (rng.usize(..shares), start..rng.u64(start + 1..5));
    (Request { share, tests, window, outcome: (access, BTreeMap::from_iter(steer)) }, text)
}

fn takes(automaton: &coder_nta::Automaton, route: &[NodeId]) -> bool {
    let (last, before) = route.split_last().unwrap();
    let moves =
        |states: Vec<StateId>| states.into_iter().flat_map(|own| automaton.transitions(own));
    let reached = before.iter().fold(vec![StateId::START], |states, &node| {
        let next = moves(states).filter_map(|transition| match transition {
            Transition::Hop { hop, to, .. } if hop.contains(node) => Some(*to),
            _ => None,
        });
        next.collect()
    });
    moves(reached).any(|own| matches!(own, Transition::Exit(exit) if exit.hop.contains(*last)))
}

#[test]
fn tables_agree_with_the_policy_tree_and_a_strict_request_holds_in_full() {
    let network = Inputs { topology: NETWORK.to_owned(), ..Inputs::default() }.network();
    let (fresh, mut seen) = (Context::new(&network, SourceCheck::Owned), Vec::new());
    for seed in 0..count("CODER_CASES", 100) {
        let (mut rng, mut cx) = (Rng::with_seed(seed), fresh.clone());
        let (mut engine, mut log) = (Engine::on(&cx), String::new());
        let parents = (0..5).map(|share: usize| rng.usize(..share.max(1))).collect_vec();
        say(&mut engine, "root : AddUser ann at 10.0.0.1.").unwrap();
        for (share, parent) in parents.iter().enumerate() {
            let parent = if share == 0 { "rootShare".to_owned() } else { format!("s{parent}") };
            let line = format!(
                "root : NewShare s{share} for (*) [reserve <= 999 ratelimit >= 0 waypoint = * avoid = *] on {parent}.\n"
            );
            say(&mut engine, &line).unwrap();
            log += &line;
        }
        let mut requests: Vec<Request> = Vec::new();
        let outcome = |requests: &[Request], probe, time| {
            evaluate(
                0,
                &parents,
                &requests.iter().filter(|own| own.applies(probe, time)).collect_vec(),
            )
        };
        for _ in 0..12 {
            let ((request, text), is_strict) =
                (random_request(&mut rng, parents.len()), rng.bool());
            let (mode, Range { start, end }) =
                (if is_strict { "strict" } else { "partial" }, &request.window);
            let line =
                format!("root : {text} {mode} on s{} from {start} to {end}.\n", request.share);
            log += &line;
            if let Err(refusal) = say(&mut engine, &line) {
                assert!(is_strict && refusal.rival.is_some(), "{refusal}\n{log}");
                continue;
            }
            requests.push(request);
            let new = requests.last().unwrap();
            for (probe, time) in
                iproduct!(probes(), 0..4).filter(|own| is_strict && new.applies(own.0, own.1))
            {
                assert!(
                    holds(&new.outcome, &outcome(&requests, probe, time)),
                    "{probe:?} at {time}\n{log}"
                );
            }
        }

        for time in 0..5 {
            let program = engine.program(time, &mut cx).unwrap();
            for probe @ [sender, protocol, port] in probes() {
                let packet = [
                    (Field::Ingress, sender),
                    (Field::EthType, Field::IPV4),
                    (Field::IpSrc, 0x0a00_0000 + sender),
                    (Field::IpDst, 0x0a00_0002),
                    (Field::IpProto, protocol),
                    (Field::DstPort, port),
                ];
                let packet =
                    packet.iter().fold(Packet::default(), |all, own| all.with(own.0, own.1));
                let (access, places) = outcome(&requests, probe, time);
                let context = format!("{probe:?} at {time}: {access:?} {places:?}\n{log}");
                seen.push(std::mem::discriminant(&access));
                let Some(automaton) =
                    program.automaton(cx.space.lookup(program.classes(), &packet))
                else {
                    assert!(access == Access::Silent && places.is_empty(), "{context}");
                    continue;
                };
                assert!(access != Access::Silent || !places.is_empty(), "{context}");
                for middle in ["", "s2", "s3", "s2 s4 s3", "s3 s4 s2"] {
                    let route = format!("h{sender} s1 {middle} s4 h2");
                    let route = route.split_whitespace().map(|name| network.named(name).unwrap());
                    let is_allowed = access != Access::Deny
                        && places.iter().all(|(place, &visits)| middle.contains(place) == visits);
                    assert_eq!(
                        takes(automaton, &route.collect_vec()),
                        is_allowed,
                        "via {middle}, {context}"
                    );
                }
                let rates = |kind| {
                    let all = automaton.all_transitions().flat_map(Transition::consumes);
                    all.map(|&id| &program[id])
                        .filter(move |own| own.kind == kind)
                        .map(|own| own.rate.0)
                };
                let expected = match access {
                    Access::Reserve(rate) => (Some(rate), None),
                    Access::Limit(rate) => (None, Some(rate)),
                    _ => (None, None),
                };
                assert_eq!(
                    (rates(ResourceKind::Guarantee).max(), rates(ResourceKind::Cap).min()),
                    expected,
                    "{context}"
                );
            }
        }
    }
    assert_eq!(seen.iter().unique().count(), 5);
}
