//! `coder lab`.

use std::collections::BTreeSet;
use std::fs;

use coder::testbed::Sandbox;
use coder_tests::Run;
use coder_tests::switches::find;

use super::hosts::give_ipv6_addresses;
use super::{PAIR, Site, assert_says, until};

fn namespaces(
    processes: impl IntoIterator<Item = std::path::PathBuf>,
) -> BTreeSet<std::path::PathBuf> {
    processes.into_iter().filter_map(|own| fs::read_link(own.join("ns/net")).ok()).collect()
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_new_project_carries_ping_and_tcp_and_leaves_nothing_behind() {
    let site = Site::new(&[]);
    site.ok("init office");
    for file in fs::read_dir(site.path("office")).unwrap().flatten() {
        fs::rename(file.path(), site.folder.path().join(file.file_name())).unwrap();
    }
    site.ok("build");
    assert_says(&site.ok("lab up out"), "h1 10.0.0.1");
    site.coder("lab up out").refused("lab::up");
    assert!(site.pings("h1", "10.0.0.2"));
    assert!(
        site.is_blocked("guest", "10.0.0.1")
            && site.pings("h1", "10.0.0.9")
            && site.pings("guest", "10.0.0.1")
    );
    assert_says(&site.at("s1", "tc qdisc show").succeeded().stdout, "htb c0de:");

    // The server is left running, in a session of its own. Its requests pass the middlebox.
    site.at("h2", "setsid socat TCP-LISTEN:80,fork PIPE > /dev/null 2>&1 &").succeeded();
    let echoed =
        site.at("guest", "echo hello | socat -t 30 - TCP:10.0.0.2:80,retry=100,interval=0.1");
    assert_eq!(echoed.succeeded().stdout, "hello\n");
    assert_eq!(site.at("h1", "exit 7").status, Some(7));
    assert_says(&site.coder("lab exec out gest true").refused("name::unknown").stderr, "`guest`");

    // Each of the four hosts and middleboxes has one, and the switches share one.
    let own = namespaces(site.processes());
    assert_eq!(own.len(), 5);
    // The lab outlives the folder that it came from.
    fs::remove_dir_all(site.path("out")).unwrap();
    site.ok("lab down out");
    site.assert_nothing_is_left();
    site.coder("lab exec out h1 true").refused("lab::down");
    assert_says(&site.ok("lab down out"), "No lab");
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_start_that_fails_or_is_killed_leaves_nothing_running() {
    let site = Site::new(&[PAIR]);
    site.ok("build --topology net.dot");
    site.wrap_bundles("echo 'table full' >&2; exit 1");
    assert_says(&site.coder("lab up").refused("lab::start").stderr, "table full");
    site.assert_nothing_is_left();

    site.wrap_bundles("kill -KILL $PPID");
    assert_eq!(site.coder("lab up").status, None);
    until("the daemons to end", || site.processes().is_empty());
    site.unwrap("ovs-ofctl");
    site.ok("lab up");
    assert!(site.pings("h1", "10.0.0.2"));
    site.ok("lab down");
    site.assert_nothing_is_left();
}

#[test]
fn what_a_lab_lacks_is_named() {
    let site = Site::new(&[PAIR]);
    site.ok("build --topology net.dot --target p4");
    let refused =
        Run::of(site.command("lab up").env("PATH", site.path("bin"))).refused("program::missing");
    assert_says(&refused.stderr, "`simple_switch`");
    assert_says(&refused.stderr, "p4lang/behavioral-model");

    site.ok("build --topology net.dot");
    fs::remove_file(site.path("out/switches/s2.groups")).unwrap();
    assert_says(&site.coder("lab up").refused("output::invalid").stderr, "s2.groups");
    site.assert_nothing_is_left();
}

const AWKWARD: [(&str, &str); 2] = [
    (
        "net.dot",
        "graph { \"New York $(City)\"; lo; m1 [type=middlebox]; node [type=host] h1; h2; h3
           h1 -- \"New York $(City)\" -- lo -- h2; lo -- { h3 m1 } }",
    ),
    ("a.mln", "foreach (s, d) in cross(h1, h2): * -> .* m1 .* h3 .* at max(5 Mbps);"),
];

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_lab_that_may_not_make_namespaces_says_so() {
    let site = Site::new(&[PAIR]);
    site.ok("build --topology net.dot");
    site.wrap("unshare", "echo 'Operation not permitted' >&2; exit 1");
    assert_says(&site.coder("lab up").refused("lab::privileges").stderr, "as root");
    site.assert_nothing_is_left();
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn long_names_middleboxes_and_hosts_as_waypoints_work() {
    let site = Site::up(&AWKWARD, "a.mln");
    assert!(site.pings("h1", "10.0.0.2") && site.pings("h2", "10.0.0.3"));
    let bridges = Run::of(site.command("lab exec out").args([
        "New York $(City)",
        "--",
        "ovs-vsctl",
        "list-br",
    ]));
    assert_eq!(bridges.succeeded().stdout, "s_1\ns_2\n");
    site.at("h3", "ip link set eth0 down").succeeded();
    assert!(site.is_blocked("h1", "10.0.0.2"));
}

fn the_mininet_script_runs_the_same_network(target: &str) {
    let site = Site::new(&AWKWARD);
    site.ok(&format!("build a.mln --target {target}"));
    give_ipv6_addresses(&site);
    let has_bridges = target != "p4";
    if has_bridges {
        site.edit_manifest("out", |own| own["switches"][0]["frags"] = "nx-match".into());
    }
    site.write("network.py", &site.ok("lab export out"));
    // Mininet uses whatever Open vSwitch it finds, so it gets a private one.
    let (scratch, mut sandbox) = (tempfile::tempdir().unwrap(), Sandbox::new().unwrap());
    let ovs = coder::testbed::Ovs::start(scratch.path(), Some(&mut sandbox), &[], true).unwrap();
    // Debian installs Mininet for its own Python alone.
    let python = find("mn").unwrap().with_file_name("python3");
    let mut script = sandbox.namespace().command(python);
    script
        .current_dir(&site.folder)
        .env("OVS_RUNDIR", scratch.path())
        .env("OVS_DBDIR", scratch.path());
    let look = "ping -c 1 -w 10 -s 1472 -M do 10.0.0.2; ip -6 address; tc qdisc; ovs-ofctl get-frags s_1 || true";
    let said = Run::of(script.args(["network.py", "h1", "sh", "-ec", look])).succeeded().stdout;
    assert_says(&said, "1 received");
    assert_says(&said, "2001:db8:1::1/128");
    assert!(!said.contains("tentative") && !said.contains("htb"), "{said}");
    assert_eq!(said.contains("nx-match"), has_bridges);
    let left = Run::of(ovs.command("ovs-vsctl").args([
        "list-br",
        "--",
        "get",
        "Open_vSwitch",
        ".",
        "other_config",
    ]));
    assert_eq!(left.succeeded().stdout, "{vlan-limit=\"2\"}\n");
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "mininet")), ignore = "needs lab, mininet")]
fn mininet_on_open_vswitch() {
    the_mininet_script_runs_the_same_network("openstate");
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "mininet", has = "p4")), ignore = "needs lab, mininet, p4")]
fn mininet_on_p4() {
    the_mininet_script_runs_the_same_network("p4");
}
