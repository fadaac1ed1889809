//! On tiny instances, feasibility and cost agree with trying everything.

use coder_frontends::Language;
use coder_tests::Inputs;
use coder_tests::oracle::routes::cheapest;
use fastrand::Rng;
use itertools::Itertools;
use rayon::prelude::*;

const SWITCHES: usize = 4;

fn instance(rng: &mut Rng, planes: [&str; SWITCHES]) -> Inputs {
    let tree = (2..=SWITCHES).map(|n| (n, rng.usize(1..n))).collect_vec();
    let more = (0..rng.usize(1..4))
        .map(|_| (rng.usize(1..=SWITCHES), rng.usize(1..=SWITCHES)))
        .collect_vec();
    let links = tree.into_iter().chain(more).map(|(a, b)| {
        format!("s{a} -- s{b} [capacity=\"{}Mbps\", cost={}]", rng.u32(4..14), rng.u32(1..4))
    });
    let switches = planes.iter().zip(1..).map(|(plane, n)| format!("s{n} [plane={plane}]"));
    let topology = format!("graph {{ {} }}", switches.chain(links).join("; "));
    let pairs = (0..rng.usize(3..8))
        .map(|_| (rng.usize(1..=SWITCHES), rng.usize(1..=SWITCHES)))
        .unique()
        .filter(|(a, b)| a != b)
        .collect_vec();
    Inputs {
        topology,
        demands: pairs.iter().map(|(a, b)| format!("h{a} h{b} {}\n", rng.u32(1..8))).collect(),
        ..Inputs::default()
    }
}

/// Gives whether the instance is feasible.
fn agrees(seed: u64, inputs: &Inputs, best: Option<u64>) -> bool {
    match (inputs.build().map(|build| build.summary.reservations), best) {
        (Ok(None), Some(0)) => {}
        (Ok(Some(found)), Some(best)) => assert!(
            found.cost == best as f64 && found.bound <= best as f64,
            "seed {seed}: {found:?} for {best}\n{inputs:?}"
        ),
        (Err(errors), None) => {
            assert!(errors[0].code.starts_with("capacity::"), "seed {seed}: {errors:?}")
        }
        (found, _) => panic!("seed {seed}: {found:?} for {best:?}\n{inputs:?}"),
    }
    best.is_some()
}

fn assert_both_kinds_occur(check: impl Fn(u64) -> bool + Sync) {
    let cases = super::count("CODER_CASES", 150);
    let feasible = (0..cases).into_par_iter().filter(|&seed| check(seed)).count() as u64;
    println!("{feasible} of {cases} are feasible");
    assert!(feasible > cases / 10 && feasible < cases * 9 / 10);
}

#[test]
fn routing_matches_brute_force() {
    assert_both_kinds_occur(|seed| {
        let inputs = instance(&mut Rng::with_seed(seed), ["openflow"; SWITCHES]);
        let network = inputs.network();
        agrees(seed, &inputs, cheapest(&inputs.demands(&network), None, &network))
    });
}

#[test]
fn placing_and_routing_matches_brute_force() {
    assert_both_kinds_occur(|seed| {
        let mut inputs = instance(&mut Rng::with_seed(seed), ["p4", "openflow", "p4", "p4"]);
        inputs.demands = inputs.demands.lines().take(4).join("\n");
        inputs.programs = vec![("count".to_owned(), Language::Snap, "packets[srcip]++".to_owned())];
        let network = inputs.network();
        let through = |name| cheapest(&inputs.demands(&network), network.named(name), &network);
        agrees(seed, &inputs, ["s1", "s3", "s4"].into_iter().filter_map(through).min())
    });
}
