//! On random cases: the source interpreters, the NTA interpreter and the emitted tables agree, the
//! checker accepts the tables, and for a sample so do real switches. What is refused deserves it.

mod compare;
mod tally;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use coder_frontends::Language;
use coder_nta::Diagnostic;
use coder_tests::Inputs;
use coder_tests::oracle::refusals::{Verdict, judge};
use coder_tests::random::{Case, Dice};
use coder_tests::switches::missing_tool;
use itertools::Itertools;

use super::count;
use tally::{Outcome, Tally};

#[derive(Clone, Copy, PartialEq)]
enum Hardware {
    None,
    /// Only if it can run every switch of the case.
    OpenVswitch,
    /// Only if some switch of the case is P4.
    WithP4,
}

fn try_case(case: &Case, hardware: Hardware) -> Outcome {
    let output = match case.inputs.output() {
        Ok(output) => output,
        Err(errors) => {
            let Diagnostic { code, message, .. } = &errors[0];
            assert!(tally::is_expected(code), "{code}: {message}");
            let verdict = judge(&case.inputs, &errors[0]);
            assert!(verdict != Verdict::Overturned, "a needless {code}: {message}");
            return Outcome::Refused(code, verdict);
        }
    };
    let planes = output.manifest.switches.iter().map(|own| own.plane.as_str()).collect_vec();
    let can_run = match hardware {
        Hardware::None => true,
        Hardware::OpenVswitch => planes.iter().all(|plane| plane.starts_with("open")),
        Hardware::WithP4 => planes.contains(&"p4") && missing_tool(planes).is_none(),
    };
    if !can_run {
        return Outcome::ForOtherSwitches;
    }
    compare::compare(case, &output, hardware != Hardware::None);
    Outcome::Agreed
}

/// The outcome, or the message of the panic.
fn attempt(case: &Case, hardware: Hardware) -> Result<Outcome, String> {
    catch_unwind(AssertUnwindSafe(|| try_case(case, hardware))).map_err(|panic| {
        let fixed = || panic.downcast_ref::<&str>().map(|text| (*text).to_owned());
        panic.downcast_ref::<String>().cloned().or_else(fixed).unwrap_or_default()
    })
}

fn kind_of_fault(message: &str) -> &str {
    let own = message.trim_start_matches("assertion `left == right` failed: ");
    own.split_once(": ").map_or(own, |(kind, _)| kind)
}

fn report(seed: u64, message: &str, hardware: Hardware) -> ! {
    let small = Dice::new(seed).case().shrink(|case| {
        attempt(case, hardware).is_err_and(|own| kind_of_fault(&own) == kind_of_fault(message))
    });
    let own = attempt(&small, hardware).err();
    panic!("seed {seed}, shrunk:\n{small}\n{}", own.as_deref().unwrap_or(message));
}

/// The threads are plain ones: a worker of rayon's would take up more seeds while it waits for the driver.
fn attempt_all(
    seeds: std::ops::Range<u64>,
    hardware: Hardware,
) -> Vec<(u64, Result<Outcome, String>)> {
    let threads = if hardware == Hardware::None { rayon::current_num_threads() } else { 1 };
    let (seeds, results) = (Mutex::new(seeds), Mutex::new(Vec::new()));
    let next = || seeds.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| {
                while let Some(seed) = next() {
                    let result = attempt(&Dice::new(seed).case(), hardware);
                    results.lock().unwrap().push((seed, result));
                }
            });
        }
    });
    results.into_inner().unwrap().into_iter().sorted_by_key(|own| own.0).collect()
}

/// Runs seeds from `first` on until `wanted` cases have been built and found to agree.
fn run(first: u64, wanted: u64, hardware: Hardware) {
    let mut tally = Tally::default();
    while let left @ 1.. = wanted - tally.agreed() {
        let next = first + tally.seeds();
        for (seed, result) in attempt_all(next..next + left, hardware) {
            tally.add(result.unwrap_or_else(|message| report(seed, &message, hardware)));
        }
        tally.assert_refusals_are_as_rare_as_pinned();
        assert!(tally.seeds() < 100 + 10 * wanted, "too few cases can be run:\n{tally}");
    }
    println!("{tally}");
}

#[test]
fn interpreters_and_tables_agree() {
    run(count("CODER_FIRST_SEED", 0), count("CODER_CASES", 300), Hardware::None);
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn tables_and_open_vswitch_agree() {
    run(1 << 32, count("CODER_OVS_CASES", 12), Hardware::OpenVswitch);
}

#[test]
#[cfg_attr(not(all(has = "ovs", has = "p4")), ignore = "needs ovs, p4")]
fn tables_and_mixed_real_switches_agree() {
    run(2 << 32, count("CODER_P4_CASES", 3), Hardware::WithP4);
}

/// Each refusal is upheld for the case that draws it, and overturned once the obstacle is taken away.
#[test]
fn a_refusal_with_no_cause_is_overturned() {
    let line = "graph { s1 [plane=openflow]; s2 [plane=openflow]; s3 [plane=openflow]
        s1 -- s2 -- s3 [capacity=\"10Mbps\"]; node [type=host] h1 -- s1; h2 -- s2 }";
    let (snap, merlin) = (Language::Snap, Language::Merlin);
    let path = |path: &str| format!("[ x : (ipSrc = h1 and ipDst = h2) -> {path} ]");
    let [via, around, short] = [".* s3 .*", "!(.* s3 .*)", "h1 s1 s3 h2"].map(path);
    // The code, the programs, the demands, and the edit that takes the obstacle away.
    for (code, programs, demands, (old, new)) in [
        (
            "compose::exits",
            &[(snap, "outport <- h1"), (snap, "outport <- h2")][..],
            "",
            ("<- h2", "<- h1"),
        ),
        ("compose::rewrites", &[(snap, "tos <- 4"), (snap, "tos <- 8")], "", ("tos <- 8", "id")),
        ("compose::no_route", &[(merlin, &*via), (merlin, &*around)], "", ("!(", "(")),
        ("route::no_route", &[(merlin, &*short)], "", ("s3 h2", "s2 h2")),
        (
            "place::no_capable_switch",
            &[(snap, "n[srcip]++")],
            "",
            ("s3 [plane=openflow", "s3 [plane=p4"),
        ),
        ("capacity::exceeded", &[], "h1 h2 11", ("10Mbps", "20Mbps")),
    ] {
        let inputs = |edit: &dyn Fn(&str) -> String| {
            let named = programs.iter().zip(["a", "b"]);
            Inputs {
                topology: edit(line),
                programs: named.map(|(own, name)| (name.to_owned(), own.0, edit(own.1))).collect(),
                demands: demands.to_owned(),
                ..Inputs::default()
            }
        };
        let (refused, mended) = (inputs(&str::to_owned), inputs(&|text| text.replace(old, new)));
        let error = &refused.build().err().expect(code)[0];
        assert_eq!(
            (error.code, judge(&refused, error), judge(&mended, error)),
            (code, Verdict::Upheld, Verdict::Overturned),
            "{}",
            error.message
        );
    }
}

#[test]
fn a_case_shrinks_to_what_its_fault_needs() {
    let mut case = Dice::new(1).case();
    let program = "(dstport <- 80; (if srcip = 10.0.0.1 then (tos <- 4; n[srcip]++) else drop))";
    case.inputs = Inputs {
        topology: "graph {\ns1 []\ns2 []\nh1 [type=host]; h1 -- s1\nh2 [type=host]; h2 -- s2\ns1 -- s2\n}\n".to_owned(),
        programs: [("a", "id"), ("b", program)].map(|(name, text)| (name.into(), Language::Snap, text.into())).into(),
        compose: Some("a >> b".to_owned()),
        demands: "h1 h2 1\n".to_owned(),
        ..Inputs::default()
    };
    let counts = |case: &Case| {
        let has_variable = case.inputs.composed(|own, _| !own.program.variables().is_empty());
        !case.packets.is_empty() && has_variable.unwrap_or(false)
    };
    let Case { inputs, packets } = case.shrink(counts);
    let programs =
        inputs.programs.iter().map(|own| own.2.replace(['(', ')', ' '], "")).collect_vec();
    assert_eq!(programs, ["n[srcip]++"]);
    assert_eq!((packets.len(), &*inputs.demands, inputs.network().switches().count()), (1, "", 1));
}
