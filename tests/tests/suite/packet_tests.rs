//! `test` and `trace` on IPv6, ICMP, fragments and what an edge port refuses.

use coder_tests::{coder, project};
use serde_json::{Value, json};
use tempfile::TempDir;

/// `h4` has no IPv6 address.
const NETWORK: &str = r#"graph { s1 -- s2; node [type=host]
    h1 [ip="10.0.0.1, 2001:db8::1"]; h2 [ip="10.0.0.2, 2001:db8::2"]
    h3 [ip="10.0.0.3, 2001:db8::3, 2001:db8:3::/48", serves=dhcp]; h4
    s1 -- { h1 h4 }; s2 -- { h2 h3 } }"#;
const PROGRAM: &str = "if dstport = 22 | icmp.type = 13 then drop
else if ip.frag = 2 & dstip = h3 then tos <- 4
else if dstport = 80 & dstip = 2001:db8::9 then dstip <- 2001:db8::2
else if dstport = 81 then seen[srcip][dstip] <- True
else if srcport = 81 then seen[dstip][srcip]
else id";

/// A project that has been built.
pub fn dual_stack() -> TempDir {
    let folder = project(&[("a.dot", NETWORK), ("a.snap", PROGRAM)]);
    coder!(&folder, "build a.snap").succeeded();
    folder
}

fn test(folder: &TempDir, text: &str) -> coder_tests::Run {
    std::fs::write(folder.path().join("a.test"), text).unwrap();
    coder!(folder, "test")
}

/// A message, without the line breaks and bars of its layout.
fn said(run: &coder_tests::Run) -> String {
    run.stderr.split_whitespace().filter(|&word| word != "│").collect::<Vec<_>>().join(" ")
}

#[test]
fn a_test_speaks_of_both_versions_and_of_fragments() {
    let text = "
        send tcp6 h1 -> [2001:db8::9]:80
          delivered to h2
          rewritten to ip.dst=h2
        send udp6 h1 -> 2001:db8:3::7
          delivered to h3
        send udp6 h3 -> h1 addr.src=2001:db8:3::7
          delivered to h1
        send udp6 h1 -> h2:22 ip.frag=first
          dropped
        send udp6 h1 -> h2:22 ip.frag=later
          delivered to h2
        send icmp h1 -> h2 icmp.type=13
          dropped
        send icmp6 h1 -> all
          delivered to h2 h3 h4
        send nd h1 -> h2
          delivered to h2
        send nd h1 -> h1
          delivered to h2 h3 h4
        send nd-reply h2 -> h1
          delivered to h1
        send nd-reply h2 -> h1 nd.target=h3
          dropped
        send nd-reply h1 -> h4
          delivered to h4
        send tcp6 h4 -> h1
          dropped
        send udp6 h2:81 -> h1
          dropped
        send udp6 h1 -> h2:81
        state a.seen[2001:db8::1][2001:db8::2] = True
        state a.seen[h1][h2] = False
        send udp6 h2:81 -> h1
          delivered to h1
        isolated * -> * where l4.dst=22
        isolated h1 -> h2 where ip.dst=2001:db8:3::/48
        isolated h1 -> h2 where addr.dst=h3
        reachable * -> * where l4.src=5 l4.dst=6
        reachable h1 -> h2 where ip.frag=later
        reachable * -> * where ip.proto=icmp6 icmp.type=128
        reachable * -> * where eth.type=0x806
        always h1 -> h2 via s1 s2 where ip.src=2001:db8::1";
    let folder = dual_stack();
    assert_eq!(test(&folder, text).succeeded().stdout, "25 passed, 0 failed\n");
}

#[test]
fn a_failure_or_a_mistake_shows_addresses_and_reasons() {
    let folder = dual_stack();
    for (text, words) in [
        (
            "send tcp6 h1 -> [2001:db8::9]:80\ndelivered to h2",
            "with addr.dst 2001:db8::2, not 2001:db8::9",
        ),
        (
            "send tcp6 h1 -> h2 ip.src=h3\ndelivered to h2",
            "`h1` does not own the source 2001:db8::3",
        ),
        ("isolated h1 -> h2 where ip.dst=2001:db8::9", "addr.dst=2001:db8::9"),
        ("isolated h3 -> h1 where ip.src=h3 eth.type=0x86dd", "a packet gets through"),
        ("reachable h1 -> h2 where ip.frag=later l4.dst=5", "no packet like this"),
    ] {
        let run = test(&folder, text).refused("test::failed");
        assert!(said(&run).contains(words), "{}", run.stderr);
    }
    for (text, words) in [
        ("send tcp h1 -> [2001:db8::2]:80", "this packet is not IPv6"),
        ("send tcp6 h1 -> 10.0.0.2", "this packet is IPv6"),
        ("send tcp6 h1 -> h2 ip.src=2001:db8::/32", "neither a host nor an IPv6 address"),
        ("send icmp6 h1 -> h2 nd.target=h2", "has no `nd.target`"),
        ("send nd h1 -> h2:80", "only TCP and UDP have ports"),
        ("send tcp h1 -> h2 ip.frag=3", "`whole`, `first` or `later`"),
        ("send tcp h1 -> h2 ip.frag=later l4.dst=80", "a later fragment shows no `l4.dst`"),
        ("send udp h1:53 -> h2 ip.frag=later dns.ttl=1", "a later fragment shows no `dns.ttl`"),
        ("send sctp h1 -> h2", "`nd-reply`, not `sctp`"),
    ] {
        let run = test(&folder, text).refused("test::invalid");
        assert!(said(&run).contains(words), "{}", run.stderr);
    }
}

#[test]
fn a_cell_shows_the_address_that_it_holds() {
    let folder = project(&[("a.dot", NETWORK), ("a.snap", "last[srcip] <- dstip")]);
    coder!(&folder, "build a.snap").succeeded();
    let packets = ["udp6 h1 -> h2", "udp6 h1 -> 2001:db8:3::7"];
    let run = coder!(&folder, "trace", packets[0], packets[1]).succeeded();
    assert!(
        run.stdout.contains("a.last[2001:db8::1]: 2001:db8::2 -> 2001:db8:3::7"),
        "{}",
        run.stdout
    );
    let run = coder!(&folder, "trace --json", packets[0]).succeeded();
    let report: Value = serde_json::from_str(&run.stdout).unwrap();
    let mut hops = report[0]["hops"].as_array().unwrap().iter();
    let change = hops.find_map(|hop| hop["state"].get(0)).unwrap();
    assert_eq!((&change["before"], &change["after"]), (&json!(0), &json!("2001:db8::2")));

    let text = |value| format!("send {}\nstate a.last[2001:db8::1] = {value}", packets[0]);
    test(&folder, &text("2001:db8::2")).succeeded();
    let run = test(&folder, &text("2001:db8::3")).refused("test::failed");
    assert!(run.stderr.contains("the cell is 2001:db8::2"), "{}", run.stderr);
}

#[test]
fn ipv6_is_only_a_frame_where_no_host_has_an_address() {
    let pair = "graph { s1; node [type=host] h1; h2; h3; s1 -- { h1 h2 h3 } }";
    let folder = project(&[("a.dot", pair), ("a.snap", "dstport != 22")]);
    coder!(&folder, "build a.snap").succeeded();
    let run = coder!(&folder, "trace", "tcp6 h1 -> h2:22", "icmp h1 -> h2").succeeded();
    assert!(run.stdout.contains("refused at the edge: this build drops IPv6"), "{}", run.stdout);
    assert!(run.stdout.contains("icmp.type=8"), "{}", run.stdout);
    for text in ["send tcp6 h1 -> h2 ip.src=h1", "isolated h1 -> h2 where ip.src=2001:db8::1"] {
        let run = test(&folder, text).refused("test::invalid");
        assert!(said(&run).contains("no host has an IPv6 address"), "{}", run.stderr);
    }

    std::fs::write(folder.path().join("a.snap"), "id").unwrap();
    coder!(&folder, "build a.snap").succeeded();
    test(&folder, "send tcp6 h1 -> h2:22\ndelivered to h2\nsend nd h1 -> h2\ndelivered to h2 h3")
        .succeeded();
}

#[test]
fn a_dhcp_request_to_a_bridge_is_not_forwarded() {
    let program = "if dstport = 22 then outport <- h2 else id";
    let folder = project(&[("a.dot", NETWORK), ("a.snap", program)]);
    coder!(&folder, "build a.snap").succeeded();
    let request = "send udp h1:68 -> all:67 ip.src=0.0.0.0";
    let text = format!("{request}\ndelivered to h3\n{request} eth.dst=01:80:c2:00:00:0e\ndropped");
    test(&folder, &text).succeeded();
}

#[test]
fn a_waypoint_for_ipv6_alone_builds_for_openstate() {
    let policy = "[ x : ipSrc in 2001:db8::/126 -> .* h1 .* s2 .* ]";
    let folder = project(&[("a.dot", NETWORK), ("a.mln", policy)]);
    coder!(&folder, "build a.mln --target openstate").succeeded();
    test(&folder, "send udp6 h2 -> h3\nvia h1 s2\nsend udp h2 -> h3\nnot via h1").succeeded();
}
