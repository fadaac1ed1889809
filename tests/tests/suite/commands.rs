//! `check`, `trace`, `test`, and how inputs and options are found.

use coder_nta::{Field, Packet};
use coder_tests::switches::find;
use coder_tests::{Output, Run, coder, frames, project};
use pcap_file::pcap::{PcapPacket, PcapWriter};
use serde_json::{Value, json};

use super::{built, case};

const PAIR: &str = "graph { s1 -- s2 }";

#[test]
fn the_readme_command_needs_no_other_file() {
    let folder = project(&[]);
    let run = coder!(
        &folder,
        "build --target hybrid",
        case("campus").join("paths.mln"),
        case("campus").join("firewall.snap")
    )
    .succeeded();
    assert!(run.stderr.contains("built-in campus"));
    let manifest = Output::read(&folder.path().join("out")).manifest;
    let p4: Vec<_> = manifest
        .switches
        .iter()
        .filter(|switch| switch.plane == "p4")
        .map(|switch| &switch.name)
        .collect();
    assert_eq!(p4, [&manifest.state["firewall.open"]]);
}

#[test]
fn the_topology_is_found_in_the_stated_order() {
    let switches = |files: &[(&str, &str)], options: &str| {
        let folder = project(&[files, &[("a.snap", "id")]].concat());
        coder!(&folder, format!("build a.snap {options}")).succeeded();
        Output::read(&folder.path().join("out")).manifest.switches.len()
    };
    let files = [
        ("coder.toml", "topology = \"three.dot\""),
        ("a.dot", "graph { s1 }"),
        ("three.dot", "graph { a -- b -- c }"),
        ("two.dot", PAIR),
    ];
    assert_eq!(switches(&files, "--topology two.dot"), 2);
    assert_eq!(switches(&files, ""), 3);
    assert_eq!(switches(&files[1..], ""), 1);
    assert_eq!(switches(&files[3..], ""), 2);
    coder!(project(&[&files[2..], &[("a.snap", "id")]].concat()), "build a.snap")
        .refused("topology::ambiguous");
}

#[test]
fn a_named_target_overrides_the_marks() {
    for (target, plane) in [("openflow", "openflow"), ("p4", "p4")] {
        assert!(
            built("copies", &format!("--target {target}"))
                .1
                .manifest
                .switches
                .iter()
                .all(|switch| switch.plane == plane)
        );
    }
}

#[test]
fn state_is_upgraded_on_as_few_switches_as_the_network_allows() {
    let program =
        "if srcip = 10.0.0.1 then a[dstip]++ else if srcip = 10.0.0.2 then b[dstip]++ else id";
    for (topology, upgrades) in [(PAIR, 1), ("graph { s1; s2 }", 2)] {
        let folder = project(&[("a.snap", program), ("a.dot", topology)]);
        coder!(&folder, "build a.snap").succeeded();
        assert_eq!(
            Output::read(&folder.path().join("out"))
                .manifest
                .switches
                .iter()
                .filter(|switch| switch.plane == "p4")
                .count(),
            upgrades
        );
    }
}

#[test]
fn wrong_usage_has_status_2() {
    for words in [
        "",
        "build --jobs 0",
        "build --target cisco",
        "build --emit nta --demands d",
        "check -o out",
        "trace",
        "verify",
    ] {
        assert_eq!(coder!(project(&[]), words).status, Some(2), "{words}");
    }
}

#[test]
fn check_writes_nothing() {
    let folder = project(&[("a.dot", PAIR), ("a.snap", "tos <- 4"), ("b.snap", "tos <- 8")]);
    coder!(&folder, "check a.snap").succeeded();
    coder!(&folder, "check a.snap b.snap").refused("compose::rewrites");
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
}

#[test]
fn no_verify_skips_the_check_and_changes_no_file() {
    let out = tempfile::tempdir().unwrap();
    assert!(
        coder!(case("waypoint"), "build --no-verify -o", out.path())
            .succeeded()
            .stdout
            .contains("verified     no")
    );
    assert_eq!(Output::read(out.path()).files, built("waypoint", "").1.files);
}

#[test]
fn a_trace_shows_hops_rules_sources_and_state() {
    let (out, _) = built("detour-to-state", "");
    let run =
        coder!(&out, "trace --build .", "tcp h2 -> h1", "tcp h1 -> h2", "tcp h2 -> h1").succeeded();
    insta::assert_snapshot!(run.stdout);
}

#[test]
fn a_capture_is_traced_as_json() {
    let (out, _) = built("dns-tunnel", "");
    let fields = [
        (Field::EthType, Field::IPV4),
        (Field::IpSrc, 0x0a00_0002),
        (Field::IpDst, 0x0a00_0001),
        (Field::IpProto, Field::UDP),
        (Field::SrcPort, 53),
    ];
    let fields = fields.into_iter().chain([(Field::DnsQname, 1), (Field::DnsRdata, 0xc000_0201)]);
    let frame = frames::encode(
        &fields.fold(Packet::default(), |packet, (field, value)| packet.with(field, value)),
    );
    let mut capture = PcapWriter::new(Vec::new()).unwrap();
    capture
        .write_packet(
            &PcapPacket::new(std::time::Duration::ZERO, frame.len() as u32, &frame).unwrap(),
        )
        .unwrap();
    std::fs::write(out.path().join("reply.pcap"), capture.into_inner()).unwrap();

    let trace = |options: &str| {
        serde_json::from_str::<Value>(
            &coder!(&out, format!("trace -b . --json --pcap reply.pcap {options}"))
                .succeeded()
                .stdout,
        )
        .unwrap()
    };
    let packet = &trace("")[0];
    assert_eq!(packet["delivered"][0]["route"], json!(["h2", "s2", "s1", "s3", "s1", "h1"]));
    assert_eq!(packet["hops"][2]["state"][0]["key"], json!(["10.0.0.1", "192.0.2.1"]));
    assert_eq!(trace("--from h3")[0]["delivered"], json!([]));
    coder!(&out, "trace -b . --pcap manifest.json").refused("trace::capture");
}

#[test]
fn every_kind_of_expectation_can_fail() {
    let (out, _) = built("detour-to-state", "");
    let sent = [
        "dropped",
        "delivered to h3",
        "delivered to h2 h2",
        "via s2 s3",
        "not via s3",
        "route h1 s1 s2 h2",
        "delivered to h2\nrewritten to l4.dst=1",
    ];
    let sent = sent.map(|line| format!("send tcp h1 -> h2\n{line}"));
    let others = [
        "state firewall.seen[h1][h2] = 1",
        "reachable h2 -> h1",
        "isolated h2 -> h1",
        "always h2 -> h3 via s3",
        "reachable h1 -> h1",
        "send tcp h2 -> h1\nnot via s3",
    ];
    for test in sent.iter().map(String::as_str).chain(others) {
        std::fs::write(out.path().join("one.test"), test).unwrap();
        assert_eq!(
            coder!(&out, "test -b .").refused("test::failed").stdout,
            "0 passed, 1 failed\n",
            "{test}"
        );
    }
    for (test, code) in [
        ("send tcp h1 -> h2", "test::empty"),
        ("dropped", "test::invalid"),
        ("send icmp h1 -> h2 l4.dst=1", "test::invalid"),
        ("state seen = 1", "test::invalid"),
    ] {
        std::fs::write(out.path().join("one.test"), test).unwrap();
        coder!(&out, "test -b .").refused(code);
    }
}

#[test]
fn a_test_warns_when_the_program_has_changed_since_the_build() {
    let folder = project(&[("a.dot", PAIR), ("a.snap", "id"), ("a.test", "reachable * -> *")]);
    coder!(&folder, "build a.snap").succeeded();
    assert_eq!(coder!(&folder, "test").succeeded().stderr, "");
    std::fs::write(folder.path().join("a.snap"), "drop").unwrap();
    assert!(coder!(&folder, "test").succeeded().stderr.contains("output::stale"));
}

#[test]
fn quiet_leaves_only_warnings_errors_and_what_was_asked_for() {
    let folder =
        project(&[("a.gml", "graph [ node [ id 1 ] ]"), ("a.snap", "def unused = id\nid")]);
    for words in ["init", "build", "check", "verify out", "test", "view", "topo convert -o b.gml"] {
        let run = coder!(&folder, words, "--quiet").succeeded();
        assert_eq!(run.stdout + &run.stderr, "", "{words}");
    }
    let empty = project(&[]);
    let check = |options: &str| {
        let (program, topology) = (folder.path().join("a.snap"), folder.path().join("a.gml"));
        let stderr = coder!(&empty, options, program, "--topology", topology).succeeded().stderr;
        ["warning[", "note["].map(|severity| stderr.contains(severity))
    };
    assert_eq!([check("check"), check("-q check")], [[true, true], [true, false]]);
    let emitted = coder!(&folder, "build -q --emit nta -o out").succeeded();
    assert!(emitted.stdout.starts_with("nta 1") && emitted.stderr.is_empty());
    assert!(coder!(&folder, "trace -q", "icmp h1 -> h2").stdout.contains("delivered to h2"));
    coder!(&folder, "-q verify nowhere").refused("output::invalid");
}

#[test]
#[cfg_attr(not(has = "script"), ignore = "needs script")]
fn a_terminal_gets_colour_unless_no_color_is_set() {
    let script = find("script").unwrap();
    for words in ["--help", "build --no-such-option", "verify nowhere"] {
        let is_coloured = |no_color: &str| {
            let line = format!("'{}' {words}", env!("CARGO_BIN_EXE_coder-under-test"));
            let mut command = std::process::Command::new(&script);
            command.args(["-qc", &line, "/dev/null"]).env_clear();
            Run::of(command.env("TERM", "xterm").env("NO_COLOR", no_color)).stdout.contains('\x1b')
        };
        assert_eq!(["", "1"].map(is_coloured), [true, false], "{words}");
    }
}
