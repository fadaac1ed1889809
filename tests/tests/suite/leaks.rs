//! The warnings of what gets round a policy, and that each one's advice closes the way.

use coder_tests::{coder, project};
use itertools::Itertools;
use serde_json::Value;

const IPV4: &str = "graph { s1; node [type=host] h1; h2; s1 -- { h1 h2 } }";
const DUAL: &str = r#"graph { s1; node [type=host]
    h1 [ip="10.0.0.1, 2001:db8::1"]; h2 [ip="10.0.0.2, 2001:db8::2"]; s1 -- { h1 h2 } }"#;
const GATEWAY: &str = r#"graph { s1; node [type=host] h1; h2 [ip="0.0.0.0/0"]; s1 -- { h1 h2 } }"#;
const SERVER: &str = "graph { s1; node [type=host] h1 [serves=dhcp]; h2; s1 -- { h1 h2 } }";
const APART: &str = "if srcip = h1 & dstip = h2 then drop else id";
const FIREWALL: &str = "if srcip = h2 then open[dstip][dstport] <- True
    else if dstip = h2 then open[srcip][srcport] else id";

/// Each with its code and its help.
fn warnings(network: &str, programs: &[&str], options: &str) -> Vec<(String, String)> {
    let names = (0..programs.len()).map(|index| format!("p{index}.snap")).collect_vec();
    let files = names.iter().map(String::as_str).zip(programs.iter().copied());
    let folder = project(&files.chain([("net.dot", network)]).collect_vec());
    let words = format!("--message-format json check {} {options}", names.join(" "));
    let said = coder!(&folder, words).succeeded().stderr;
    let messages = said.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    messages
        .filter(|own| own["severity"] == "warning")
        .map(|own| (text(&own["code"]), text(&own["help"])))
        .collect()
}

fn codes(network: &str, programs: &[&str], options: &str) -> String {
    warnings(network, programs, options).into_iter().map(|own| own.0).join(" ")
}

#[test]
fn each_kind_is_named_once() {
    let only_ipv6 = "if srcip = 2001:db8::1 & dstip = 2001:db8::2 then drop else id";
    let only_ipv4 = "if srcip = 10.0.0.1 & dstip = 10.0.0.2 then drop else id";
    let closed = "--other-frames drop";
    for (network, program, options, expected) in [
        (IPV4, "id", "", ""),
        (IPV4, "~(dstport = 22)", "", ""),
        (IPV4, APART, "", "leak::broadcast leak::other_frames"),
        (IPV4, APART, closed, "leak::broadcast"),
        (IPV4, APART, "--other-frames drop --ipv6 bridge", "leak::ipv6 leak::broadcast"),
        (DUAL, APART, closed, "leak::broadcast"),
        (DUAL, only_ipv4, closed, "leak::ipv6 leak::broadcast"),
        (DUAL, only_ipv6, closed, "leak::ipv4 leak::broadcast"),
        (IPV4, FIREWALL, closed, "state::no_ports leak::broadcast"),
        (IPV4, &format!("~(proto = icmp); {FIREWALL}"), closed, "leak::broadcast"),
        (GATEWAY, "~(dstip = h1) | srcip = 10.0.0.0/24", closed, "leak::source leak::broadcast"),
        (GATEWAY, "~(dstip = h1) | srcip = 198.51.100.128/25", closed, ""),
        (IPV4, "if dstport = 80 then dstip <- h2 else id", "", "fragments::ambiguous"),
        (IPV4, "if dstport = 80 then dstip <- h2 else id", "--fragments drop", ""),
    ] {
        assert_eq!(codes(network, &[program], options), expected, "{program} {options}");
    }
}

#[test]
fn the_lines_that_they_give_close_every_way() {
    let only_ipv4 = "if srcip = 10.0.0.1 & dstip = 10.0.0.2 then drop else id";
    let (closed, by_port) = ("--other-frames drop", "~(inport = h1 & dstip = h2)");
    for (network, program, options) in [
        (IPV4, APART, closed),
        (DUAL, APART, closed),
        (DUAL, only_ipv4, closed),
        (SERVER, APART, closed),
        (IPV4, by_port, "--other-frames drop --any-source"),
    ] {
        let advice = warnings(network, &[program], options);
        let lines = advice.iter().map(|own| own.1.split('`').nth(1).unwrap());
        let programs = [program].into_iter().chain(lines).collect_vec();
        assert!(programs.len() > 1);
        assert_eq!(codes(network, &programs, options), "", "{programs:?}");
    }
}

#[test]
fn a_new_project_draws_none() {
    let folder = project(&[]);
    coder!(&folder, "init").succeeded();
    assert_eq!(coder!(&folder, "build --deny-warnings").succeeded().stderr, "");
    let opened = coder!(&folder, "check --deny-warnings --other-frames forward");
    assert!(opened.status == Some(1) && opened.stderr.contains("leak::other_frames"));
}

#[test]
fn a_later_fragment_that_must_skip_a_waypoint_is_named() {
    let network =
        "graph { s1; node [type=host] h1; h2; node [type=middlebox] s1 -- { h1 h2 m1 m2 } }";
    for (other, is_named) in [(".* m2 .*", true), (".* (m1 | m2) .*", false)] {
        let paths = format!("[ a : udpDstPort = 5 -> .* m1 .* ; b : udpDstPort = 6 -> {other} ]");
        let folder = project(&[("net.dot", network), ("paths.mln", &paths)]);
        let said = coder!(&folder, "check paths.mln").succeeded().stderr;
        assert_eq!(said.contains("fragments::ambiguous"), is_named, "{other}: {said}");
    }
}
