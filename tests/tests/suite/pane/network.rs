//! Requests on a network: admission, and builds for a time.

use coder_backends::Options;
use coder_frontends::pane::Engine;
use coder_nta::{Context, SourceCheck};
use coder_tests::switches::Lab;
use coder_tests::{Inputs, Output, coder, project};
use fastrand::Rng;
use serde_json::Value;

use super::{assert_transcript, say};
use crate::count;

const DIAMOND: &str = include_str!("../../../../corpus/networks/diamond.dot");

fn json(output: &Output, file: &str) -> Value {
    serde_json::from_str(&output.files[file]).unwrap()
}

#[test]
fn the_network_refuses_what_it_cannot_carry_first_come_first_served() {
    assert_transcript(include_str!("network.pane"), &[("net.dot", DIAMOND)]);
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn a_deny_a_reservation_and_a_waypoint_hold_on_open_vswitch_until_they_expire() {
    let topology = "graph { s1; s2; s3; m1 [type=middlebox]; node [type=host] h1; h2
        h1 -- s1; h2 -- s3; m1 -- s2; s1 -- s2 -- s3; s1 -- s3 [capacity=\"10Mbps\"] }";
    let script = "root : deny(dstPort=23, transport=TCP) on rootShare from 10 to 20.
        root : reserve(srcHost=10.0.0.1, dstHost=10.0.0.2, transport=UDP) = 50 on rootShare from 10 to 20.
        root : waypoint(dstPort=80, transport=TCP) = m1 on rootShare from 10 to 20.";
    let during = "send tcp h1 -> h2:23\ndropped\nsend udp h1 -> h2:9\nroute h1 s1 s2 s3 h2
        send tcp h1 -> h2:80\nroute h1 s1 s2 m1 s2 s3 h2\nsend tcp h1 -> h2:81\nroute h1 s1 s3 h2";
    let outside = ["tcp h1 -> h2:23", "udp h1 -> h2:9", "tcp h1 -> h2:80"]
        .map(|packet| format!("send {packet}\nroute h1 s1 s3 h2\n"))
        .concat();
    let folder = project(&[("a.pane", script), ("a.dot", topology)]);
    for (time, next, test) in
        [(9, Some(10), &*outside), (19, Some(20), during), (20, None, &outside)]
    {
        let summary = coder!(&folder, format!("build a.pane --at {time}")).succeeded().stdout;
        let said = next.map_or("they never change".to_owned(), |at| format!("next change at {at}"));
        assert!(summary.contains(&format!("at time {time}; {said}")), "{summary}");
        coder!(&folder, "verify out").succeeded();
        let output = Output::read(&folder.path().join("out"));
        assert_eq!(json(&output, "manifest.json")["next_change"].as_u64(), next);
        let reserved = (time == 19).then_some(50_000_000);
        assert_eq!(json(&output, "routes.json")[0]["min_bps"].as_u64(), reserved);
        Lab::start(&output).replay(test);
        if time == 19 {
            let trace = coder!(&folder, "trace", "tcp h1 -> h2:23").succeeded().stdout;
            assert!(
                trace.contains("s1") && !trace.contains("s2") && !trace.contains("s3"),
                "{trace}"
            );
        }
    }
}

#[test]
fn a_build_warns_of_a_refusal_and_a_hint_takes_only_what_requests_leave() {
    let script = "root : NewShare bulk for (*) [reserve <= 50 hint = True] on rootShare.
        root : hint(srcHost=10.0.0.1, dstHost=10.0.0.2) size = 50 on bulk to 10.
        root : hint(srcHost=10.0.0.3, dstHost=10.0.0.2) size = 25 duration = 10 on bulk.
        root : reserve(srcHost=10.0.0.2, dstHost=10.0.0.1) = 30 on bulk from 5 to 6.
        root : reserve(srcHost=10.0.0.2, dstHost=10.0.0.1) = 999 on rootShare.";
    let folder = project(&[("a.pane", script), ("a.dot", DIAMOND), ("b.mln", "")]);
    let run = coder!(&folder, "build a.pane").succeeded();
    assert!(run.stderr.contains("warning[pane::refused]"), "{}", run.stderr);
    let routes = json(&Output::read(&folder.path().join("out")), "routes.json");
    assert_eq!(routes.as_array().unwrap().len(), 1);
    assert!(routes[0]["from"] == "h3" && routes[0]["min_bps"] == 20_000_000, "{routes}");
    assert_eq!(coder!(&folder, "build b.mln --at 3").status, Some(2));
}

#[test]
fn whatever_is_admitted_can_be_built_at_every_time() {
    let network = Inputs { topology: DIAMOND.to_owned(), ..Inputs::default() }.network();
    let (fresh, mut outcomes) = (Context::new(&network, SourceCheck::Owned), [0; 2]);
    for seed in 0..count("CODER_CASES", 30) {
        let (mut rng, mut cx) = (Rng::with_seed(seed), fresh.clone());
        let (mut engine, mut log) = (Engine::on(&cx), String::new());
        for _ in 0..14 {
            let from = ["10.0.0.1", "10.0.0.3", "10.0.0.0/24"][rng.usize(..3)];
            let port = ["", ", dstPort=1", ", dstPort=2", ", transport=TCP"][rng.usize(..4)];
            let flows = format!("(srcHost={from}, dstHost=10.0.0.{}{port})", 2 * rng.u8(1..3));
            let (place, start) = (["s2", "s3", "m1"][rng.usize(..3)], rng.u8(..2));
            let request = match rng.u8(..6) {
                0 => format!("waypoint{flows} = {place}"),
                1 => format!("avoid{flows} = {place}"),
                _ => format!("reserve{flows} = {}", 10 * rng.u8(2..10)),
            };
            let line = format!(
                "root : {request} on rootShare from {start} to {}.\n",
                rng.u8(start + 1..3)
            );
            let is_accepted = say(&mut engine, &line).is_ok();
            outcomes[usize::from(is_accepted)] += 1;
            log += if is_accepted { &line } else { "" };
        }
        for time in 0..2 {
            let program = engine.program(time, &mut cx).unwrap();
            if let Err(errors) =
                coder_backends::compile(&program, &[], &Options::default(), &mut cx)
            {
                panic!("seed {seed}, at {time}: {}\n{log}", errors[0].message);
            }
        }
    }
    assert!(outcomes[0] < 9 * outcomes[1] && outcomes[1] < 9 * outcomes[0], "{outcomes:?}");
}
