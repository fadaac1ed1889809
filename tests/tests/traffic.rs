//! Linux hosts, real protocols and real rates. These run apart from the other tests and one at a time,
//! so that a switch is not short of processor time.

use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};

use coder_tests::switches::Wired;
use coder_tests::{coder, project};
use tempfile::TempDir;

/// A UDP payload that makes a 1,514-byte frame.
const FULL: &str = "--udp --length 1472";
const FRAME_PER_PAYLOAD: f64 = 1514.0 / 1472.0;

struct Running {
    wired: Wired,
    _folder: TempDir,
    _alone: MutexGuard<'static, ()>,
}

fn start(files: &[(&str, &str)], arguments: &str) -> Running {
    static ALONE: Mutex<()> = Mutex::new(());
    let (alone, folder) = (ALONE.lock().unwrap_or_else(PoisonError::into_inner), project(files));
    coder!(&folder, format!("build {arguments}")).succeeded();
    Running { wired: Wired::start(&folder.path().join("out")), _folder: folder, _alone: alone }
}

/// h1 and h2 on s1, h3 and h4 on s3, and a longer way between them through s2.
fn triangle(plane: &str) -> String {
    format!(
        "graph {{ s1; s2 [plane={plane}]; s3; node [type=host] h1; h2; h3; h4
           s1 -- {{ h1 h2 }}; s3 -- {{ h3 h4 }}; s1 -- s2 -- s3 -- s1 }}"
    )
}

const VIA_S2: &str = "foreach (s, d) in cross({h1; h2}, {h3; h4}): * -> .* s2 .* ;";
/// Port 8000 of h3 is served on its port 5201, and port 5202 is closed.
const PUBLISH: &str = "from pyretic.lib.corelib import *

def main():
    inward = match(dstip='10.0.0.3', dstport=8000)
    outward = match(srcip='10.0.0.3', srcport=5201)
    return if_(inward, modify(dstport=5201), if_(outward, modify(srcport=8000), ~match(dstport=5202)))
";
const FIREWALL: &str = "if srcip = 10.0.0.1 then seen[srcip][dstip] <- True else if dstip = 10.0.0.1 then seen[dstip][srcip] else id";
const TUNNEL: &str = "if dstip = 10.0.0.2 & srcport = 53 then
    unused[dstip][dns.rdata] <- True;
    score[dstip]++;
    if score[dstip] > 2 then blocked[dstip] <- True else id
else if srcip = 10.0.0.2 then
    ~blocked[srcip];
    if unused[srcip][dstip] then unused[srcip][dstip] <- False; score[srcip]-- else id
else id";
const POLICIES: [(&str, &str); 4] = [
    ("paths.mln", VIA_S2),
    ("publish.py", PUBLISH),
    ("firewall.snap", FIREWALL),
    ("tunnel.snap", TUNNEL),
];

fn carries_ping_and_tcp_past_the_firewall(wired: &Wired) {
    assert!(!wired.pings("h3", "10.0.0.1"), "the firewall starts closed");
    assert!(wired.pings("h1", "10.0.0.3") && wired.pings("h3", "10.0.0.1"));
    assert!(!wired.pings("h4", "10.0.0.1"), "it opens for one peer only");
    let _servers = [5201, 5202].map(|port| wired.serve("h3", port));
    assert!(wired.iperf("h1", "10.0.0.3", "--port 8000 --bytes 2M").is_some_and(|rate| rate > 0.0));
    assert_eq!(wired.iperf("h1", "10.0.0.3", "--port 5202 --bytes 2M"), None);
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn three_languages_run_on_open_vswitch_with_learned_state() {
    let topology = triangle("openstate");
    let running = start(
        &[&POLICIES[..], &[("net.dot", &topology)]].concat(),
        "paths.mln publish.py firewall.snap",
    );
    carries_ping_and_tcp_past_the_firewall(&running.wired);
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4", has = "dns")), ignore = "needs lab, p4, dns")]
fn three_languages_run_on_mixed_switches_and_a_real_resolver_trips_the_detector() {
    let (topology, programs) = (triangle("p4"), "paths.mln publish.py firewall.snap tunnel.snap");
    let running = start(&[&POLICIES[..], &[("net.dot", &topology)]].concat(), programs);
    let wired = &running.wired;
    carries_ping_and_tcp_past_the_firewall(wired);

    let records = "--host-record=origin.test,10.0.0.3 --cname=www.test,origin.test --address=/leak.test/192.0.2.1";
    let _resolver = wired.at("h4").spawn(&format!(
        "dnsmasq --no-daemon --conf-file=/dev/null --no-resolv --no-hosts {records}"
    ));
    wired.at("h4").await_listener(53);
    let resolve = |name: &str| {
        wired
            .at("h2")
            .run(&format!("dig +short +tries=1 +time=5 @10.0.0.4 {name}"))
            .succeeded()
            .stdout
    };
    // Going to the address that follows the CNAME takes each reply off the score again.
    for _ in 0..5 {
        assert_eq!(resolve("www.test"), "origin.test.\n10.0.0.3\n");
        assert!(wired.pings("h2", "10.0.0.3"));
    }
    for part in 1..=3 {
        assert_eq!(resolve(&format!("secret{part}.leak.test")), "192.0.2.1\n");
        assert_eq!(wired.pings("h2", "10.0.0.3"), part < 3);
    }
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "click")), ignore = "needs lab, click")]
fn a_click_middlebox_returns_frames_with_their_tag() {
    let files = [
        (
            "net.dot",
            "graph { s1; s2; m1 [type=middlebox]; node [type=host] h1; h2; h1 -- s1 -- s2 -- h2; m1 -- s1 }",
        ),
        (
            "a.mln",
            "dpi := {m1}; log := {m1}; foreach (s, d) in distinct({h1; h2}, {h1; h2}): * -> .* dpi log .* ;",
        ),
    ];
    let running = start(&files, "a.mln");
    assert!(running.wired.pings("h1", "10.0.0.2"));
    running.wired.at("m1").run("ip link set eth0 down").succeeded();
    assert!(!running.wired.pings("h1", "10.0.0.2"), "the only way is through the middlebox");
}

const DUMBBELL: (&str, &str) = (
    "net.dot",
    "graph { s1; s2; node [type=host] h1; h2; h3; h4; h5
       s1 -- { h1 h2 h5 }; s2 -- { h3 h4 }; s1 -- s2 [capacity=\"20Mbps\", src_port=9] }",
);
const CAP: (&str, &str) = ("a.mln", "foreach (s, d) in cross(h1, h3): * -> .* at max(10 Mbps);");

/// The Mbit/s of frames that h3 gets of 30 offered by h1.
fn flooded_rate(wired: &Wired) -> f64 {
    let _server = wired.serve("h3", 5201);
    let rate =
        wired.iperf("h1", "10.0.0.3", &format!("{FULL} --bitrate 30M --time 5 --omit 1")).unwrap()
            * FRAME_PER_PAYLOAD;
    println!("{rate:.1} Mbit/s");
    rate
}

/// A machine that is busy with other work starves the switch, so a low rate is measured up to three times.
#[track_caller]
fn assert_flooded_rate(wired: &Wired, wanted: RangeInclusive<f64>) {
    let rate = (0..3).map(|_| flooded_rate(wired)).find(|rate| rate >= wanted.start());
    assert!(rate.is_some_and(|rate| wanted.contains(&rate)), "the rate is outside {wanted:?}");
}

fn a_cap_holds_at_the_switch(target: &str) {
    let running = start(&[DUMBBELL, CAP], &format!("a.mln --target {target}"));
    assert_flooded_rate(&running.wired, 9.0..=11.0);
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_cap_on_open_vswitch() {
    a_cap_holds_at_the_switch("openflow");
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
fn a_cap_on_p4() {
    a_cap_holds_at_the_switch("p4");
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_guarantee_holds_against_floods_of_best_effort_and_of_another_guarantee() {
    let policy = "foreach (s, d) in cross(h1, h3): * -> .* at min(15 Mbps);
                  foreach (s, d) in cross(h5, h4): * -> .* at min(2 Mbps);";
    let running = start(&[DUMBBELL, ("a.mln", policy)], "a.mln");
    let wired = &running.wired;
    for _ in 0..2 {
        wired.script("s1", "switches/s1.queues.sh up").succeeded();
    }
    // A broadcast ARP request is best effort, so the floods would drown it.
    for (host, address) in [("h1", "10.0.0.3"), ("h2", "10.0.0.4"), ("h5", "10.0.0.4")] {
        assert!(wired.pings(host, address));
    }
    let _servers = [5202, 5203].map(|port| wired.serve("h4", port));
    let floods = [("h2", 5202), ("h5", 5203)].map(|(host, port)| {
        wired.at(host).spawn(&format!(
            "iperf3 --client 10.0.0.4 --port {port} {FULL} --bitrate 40M --time 60"
        ))
    });
    assert_flooded_rate(wired, 14.7..=18.0);

    // What others leave is lent.
    drop(floods);
    assert_flooded_rate(wired, 18.0..=20.5);
    wired.script("s1", "switches/s1.queues.sh down").succeeded();
    assert!(!wired.at("s1").run("tc qdisc show").succeeded().stdout.contains("htb"));
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_pane_reservation_holds_against_a_flood() {
    let script =
        "root : reserve(srcHost=10.0.0.1, dstHost=10.0.0.3) = 15 on rootShare from 60 to 90.";
    let running = start(&[DUMBBELL, ("a.pane", script)], "a.pane --at 60");
    let wired = &running.wired;
    wired.script("s1", "switches/s1.queues.sh up").succeeded();
    assert!(wired.pings("h1", "10.0.0.3") && wired.pings("h2", "10.0.0.4"));
    let _server = wired.serve("h4", 5202);
    let flood = format!("iperf3 --client 10.0.0.4 --port 5202 {FULL} --bitrate 40M --time 60");
    let _flood = wired.at("h2").spawn(&flood);
    assert_flooded_rate(wired, 14.7..=19.0);
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_host_script_shapes_filters_repeats_and_undoes() {
    let files = [DUMBBELL, CAP, ("b.snap", "~(tcp.dport = 22)")];
    let running = start(&files, "a.mln b.snap");
    let (wired, host) = (&running.wired, running.wired.at("h1"));
    let installed = || {
        host.run("tc qdisc show; tc class show dev eth0; nft --stateless list ruleset")
            .succeeded()
            .stdout
    };
    host.run("nft add table ip theirs").succeeded();
    let before = installed();
    let [once, twice] = [(); 2].map(|()| {
        wired.script("h1", "hosts/h1.sh up").succeeded();
        installed()
    });
    assert!(once == twice && once != before);

    assert_flooded_rate(wired, 9.0..=11.0);
    let sent = host.run("tc -s -j qdisc show dev eth0 root").succeeded().stdout;
    let sent: serde_json::Value = serde_json::from_str(&sent).unwrap();
    assert!(sent[0]["overlimits"].as_u64() > Some(0), "the host holds the excess back: {sent}");
    assert_eq!(wired.iperf("h1", "10.0.0.3", "--port 22"), None);
    assert!(!host.run("nft list table ip coder").succeeded().stdout.contains("packets 0 "));

    for _ in 0..2 {
        wired.script("h1", "hosts/h1.sh down").succeeded();
        assert_eq!(installed(), before);
    }
    host.run("tc qdisc add dev eth0 root handle 7: pfifo").succeeded();
    let refused = wired.script("h1", "hosts/h1.sh up");
    assert!(refused.status == Some(1) && refused.stderr.contains("did not make"), "{refused:?}");
}
