//! `coder verify`, on folders that have been moved, edited or read back from a switch.

use std::path::Path;

use coder_tests::switches::Lab;
use coder_tests::{Run, coder};
use itertools::Itertools;

use super::built;

pub(super) fn edit(folder: &Path, file: &str, change: impl Fn(String) -> String) {
    let before = std::fs::read_to_string(folder.join(file)).unwrap();
    let after = change(before.clone());
    assert_ne!(before, after, "the edit changed nothing");
    std::fs::write(folder.join(file), after).unwrap();
}

fn verify_edited(case: &str, file: &str, change: impl Fn(String) -> String) -> Run {
    let (out, _) = built(case, "");
    edit(out.path(), file, change);
    coder!(&out, "verify .")
}

#[track_caller]
pub(super) fn assert_says(run: &Run, parts: &[&str]) {
    assert!(
        parts.iter().all(|part| run.stderr.contains(part)),
        "{parts:?} are not all in\n{}",
        run.stderr
    );
}

#[test]
fn one_added_rule_that_drops_a_single_source_port_is_caught() {
    let run = verify_edited("waypoint", "switches/s3.flows", |flows| {
        flows + "priority=999,tcp,tp_src=31337,actions=drop\n"
    });
    assert_says(
        &run.refused("verify::wrong"),
        &["l4.src=31337", "hops: h1 -> s1 -> s3", "web : (tcpDstPort = 80)"],
    );
}

#[test]
fn rules_on_ports_need_the_mode_that_shows_those_of_fragments() {
    let run = verify_edited("deny-ssh", "manifest.json", |text| text.replace("nx-match", "normal"));
    assert_says(&run.refused("verify::manifest"), &["`s1`", "`nx-match`"]);
}

#[test]
fn a_moved_folder_with_reordered_and_respelt_rules_passes() {
    let (out, _) = built("waypoint", "");
    let elsewhere = tempfile::tempdir().unwrap();
    let moved = elsewhere.path().join("moved here");
    std::fs::rename(out.path(), &moved).unwrap();
    edit(&moved, "switches/s1.flows", |flows| {
        let respelt = flows
            .replace("eth_type=0x0800", "ip")
            .replace("ip_dst", "nw_dst")
            .replace("priority=", "cookie=7, priority=1");
        format!("# by hand\n\n{}\ntable=77,actions=output:1\n", respelt.lines().rev().join("\r\n"))
    });
    coder!(&elsewhere, "verify", &moved).succeeded();
}

#[test]
fn another_route_that_the_program_allows_passes() {
    let longer = |flows: String| {
        flows
            + "table=104,priority=99,ip,nw_dst=10.0.0.3,actions=push_vlan:0x8100,set_field:0x1ffe->vlan_vid,output:1\n"
    };
    verify_edited("plain-triangle", "switches/s1.flows", |flows| {
        longer(flows).replace("nw_dst=10.0.0.3", "nw_dst=10.0.0.3,in_port=3")
    })
    .succeeded();
}

#[test]
fn each_kind_of_fault_is_named() {
    let added = [
        (
            "table=104,priority=99,ip,nw_src=10.0.0.2,nw_dst=10.0.0.1,actions=push_vlan:0x8100,set_field:0x1ffe->vlan_vid,output:3",
            "one more VLAN tag",
        ),
        (
            "table=104,priority=99,ip,nw_src=10.0.0.2,nw_dst=10.0.0.1,actions=output:3,output:3",
            "too many times",
        ),
        (
            "table=104,priority=99,ip,nw_src=10.0.0.2,nw_dst=10.0.0.1,actions=set_field:9->ip_dscp,output:3",
            "ip.dscp=9",
        ),
        ("table=104,priority=99,ip,nw_src=10.0.0.2,nw_dst=10.0.0.1,actions=output:9", "no cable"),
        ("priority=99,in_port=3,dl_vlan=4094,actions=goto_table:101", "must not"),
        ("table=101,priority=1,ip,actions=drop", "both match"),
    ];
    for (flow, words) in added {
        let run = verify_edited("plain-triangle", "switches/s1.flows", |flows| {
            format!("{flows}{flow}\n")
        });
        assert_says(&run.refused("verify::wrong"), &[words, "packet: from", "hops: "]);
    }
    let (out, _) = built("plain-triangle", "");
    for switch in ["s1", "s2"] {
        let back = "table=101,priority=9,dl_vlan=4094,udp,actions=in_port\n";
        edit(out.path(), &format!("switches/{switch}.flows"), |flows| flows + back);
    }
    assert_says(&coder!(&out, "verify .").refused("verify::wrong"), &["loop"]);
}

#[test]
fn a_construct_that_is_not_modelled_is_refused_by_name() {
    let flows = [
        ("ip,actions=dec_ttl", "dec_ttl"),
        ("ct_state=+trk,actions=drop", "ct_state"),
        ("tp_dst=80,actions=drop", "ip.proto"),
        ("hard_timeout=5,actions=drop", "times out"),
    ];
    for (flow, name) in flows {
        let run =
            verify_edited("waypoint", "switches/s2.flows", |flows| format!("{flow}\n{flows}"));
        assert_says(&run.refused("verify::unmodelled"), &["s2.flows:1:", name]);
    }
    let run = verify_edited("detour-to-state", "switches/s3.p4", |program| {
        program.replace("0x0806: parse_arp", "0x0807: parse_arp")
    });
    assert_says(&run.refused("verify::unmodelled"), &["`Parse`"]);
    let run = verify_edited("detour-to-state", "switches/s3.commands", |commands| {
        commands + "register_write x 0 1\n"
    });
    assert_says(&run.refused("verify::unmodelled"), &["register_write"]);
}

#[test]
fn state_reservations_and_the_second_file_of_entries_are_checked() {
    let run = verify_edited("dns-tunnel", "switches/s3.p4", |program| {
        program.replace("> (int<64>)64w1", "> (int<64>)64w2")
    });
    assert_says(&run.refused("verify::wrong"), &["when: ", "tunnel.score[ip.dst]"]);
    let run = verify_edited("dns-tunnel", "manifest.json", |manifest| {
        manifest.replace("\"tunnel.score\": \"s3\"", "\"tunnel.score\": \"s1\"")
    });
    assert_says(&run.refused("verify::state"), &["must share a switch"]);
    let run = verify_edited("detour-to-state", "manifest.json", |manifest| {
        manifest.replace("\"firewall.seen\": \"s3\"", "\"firewall.seen\": \"s1\"")
    });
    assert_says(&run.refused("verify::wrong"), &["does not put it on"]);
    let run = verify_edited("dns-tunnel", "switches/s3-runtime.json", |entries| {
        entries.replace("\"tag\":4094", "\"tag\":17")
    });
    assert_says(&run.refused("verify::wrong"), &["-runtime.json"]);
    verify_edited("two-guarantees", "routes.json", |routes| {
        routes.replacen("60000000", "59999999", 1)
    })
    .refused("verify::wrong");
    verify_edited("two-guarantees", "routes.json", |routes| {
        routes.replacen("60000000", "100000001", 1)
    })
    .refused("verify::capacity");
    verify_edited("caps", "switches/s1.meters", |meters| {
        meters.replace("rate=4000,", "rate=4001,")
    })
    .refused("verify::wrong");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn what_is_really_installed_can_be_checked() {
    for case in ["rewrite-each-field", "caps", "copies", "host-as-waypoint"] {
        let (out, output) = built(case, "--target openflow");
        let lab = Lab::start(&output);
        let ovs = lab.ovs.as_ref().unwrap();
        for (switch, kind) in
            output.manifest.switches.iter().cartesian_product(["flows", "groups", "meters"])
        {
            std::fs::write(
                out.path().join(format!("switches/{}.{kind}", switch.name)),
                ovs.ofctl(&format!("dump-{kind}"), &switch.name, &[]),
            )
            .unwrap();
        }
        coder!(&out, "verify .").succeeded();

        ovs.ofctl("add-flow", "s1", &["priority=999,tcp,tcp_flags=+syn-ack,actions=drop"]);
        std::fs::write(out.path().join("live"), ovs.ofctl("dump-flows", "s1", &[])).unwrap();
        assert_says(
            &coder!(&out, "verify . --flows s1=live").refused("verify::wrong"),
            &["tcp.flags=2"],
        );
    }
}

/// Builds two statements on the packets of `h1`, on a line of two switches.
fn two_statements(receivers: [u8; 2], limit: &str, capacity: u32) -> tempfile::TempDir {
    let [a, b] = receivers.map(|host| format!("ipSrc = 10.0.0.1 and ipDst = 10.0.0.{host}"));
    let program = format!(
        "[ a : {a} and tcpDstPort = 1 -> .* ; b : {b} and tcpDstPort = 2 -> .* ], {limit}(a + b, 120 Mbps)"
    );
    let topology = format!(
        "graph {{ s1 -- s2 [capacity=\"{capacity}Mbps\"]; node [type=host] h1 -- s1:3; h2 -- s2; h3 -- s2 }}"
    );
    let folder = coder_tests::project(&[("a.mln", &program), ("a.dot", &topology)]);
    coder!(&folder, "build a.mln").succeeded();
    folder
}

#[test]
fn separate_guarantees_cannot_be_passed_off_as_one_shared_reservation() {
    let folder = two_statements([2, 3], "min", 200);
    edit(folder.path(), "out/sources/topology.dot", |dot| dot.replace("200Mbps", "100Mbps"));
    edit(folder.path(), "out/routes.json", |json| json.replace("]}", "],\"shared\":0}"));
    assert_says(&coder!(&folder, "verify out").refused("verify::routes"), &["share a reservation"]);
}

#[test]
fn meters_that_change_the_rate_are_caught() {
    let edits = [
        ("flows", "meter:2", "meter:1", "none of its caps"),
        ("meters", "burst_size=", "burst_size=99", "a burst of"),
        ("meters", "band=type=drop,", "", "band"),
        (
            "flows",
            "meter:1,goto_table:100",
            "meter:1,goto_table:11\ntable=11,actions=meter:1,goto_table:100",
            "twice",
        ),
    ];
    for (ending, old, new, words) in edits {
        let folder = two_statements([2, 2], "max", 200);
        edit(folder.path(), &format!("out/switches/s1.{ending}"), |text| text.replace(old, new));
        assert_says(&coder!(&folder, "verify out"), &[words]);
    }
}

#[test]
fn the_manifest_must_describe_the_topology() {
    for (old, new) in
        [("\"port\": 3", "\"port\": 9"), ("10.0.0.2", "10.0.0.9"), ("\"dpid\": 2", "\"dpid\": 1")]
    {
        let folder = two_statements([2, 3], "min", 200);
        edit(folder.path(), "out/manifest.json", |json| json.replace(old, new));
        coder!(&folder, "verify out").refused("verify::manifest");
    }
}
