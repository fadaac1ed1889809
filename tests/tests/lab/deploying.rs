//! `coder deploy` and `coder status` on Open vSwitch.

use std::fs;

use coder_tests::switches::Lab;
use coder_tests::{Output, Run};

use super::{
    FIREWALL, Site, Stream, assert_says, assert_state_is_kept, firewalled, through, two_firewalls,
    until,
};

const QUICKLY: &str = "--lab out --drain 50";

fn flows(site: &Site) -> String {
    let dump =
        "for s in s1 s2 s3 s4; do ovs-ofctl -O OpenFlow13 --no-stats dump-flows $s | sort; done";
    site.at("s1", dump).succeeded().stdout
}

/// Has `script` stand in for the bundle with this number, counted from 1.
fn at_bundle(site: &Site, number: usize, script: &str) {
    let tickets = site.path("tickets");
    let _ = fs::remove_dir_all(&tickets);
    fs::create_dir(&tickets).unwrap();
    site.wrap_bundles(&format!(
        "n=1; until mkdir {}/$n 2> /dev/null; do n=$((n + 1)); done
         if [ $n = {number} ]; then {script}; else real \"$@\"; fi",
        tickets.display()
    ));
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_flow_moves_between_firewalls_with_no_packet_lost_and_its_state_kept() {
    let site = firewalled("openstate", "--previous out");
    let (stream, before) = (Stream::start(&site), flows(&site));
    let shown = site.ok("deploy second --lab out --dry-run");
    assert!(shown.contains("\n  - table=100,") && shown.contains("\n  + table=101,"), "{shown}");
    assert_eq!(flows(&site), before);
    stream.assert_passes("m1", "m2");

    site.wrap_bundles(&format!("tee -a {} | real \"$@\"", site.path("sent").display()));
    let done = site.ok("deploy second --lab out");
    assert!(done.contains("  3. remove") && !done.contains("  4."), "{done}");
    stream.assert_passes("m2", "m1");
    let sent = fs::read_to_string(site.path("sent")).unwrap();
    assert!(!sent.contains("table=104,"), "the default routes did not change:\n{sent}");
    assert_says(&site.ok("deploy second --lab out"), "changed 0 of 4 switches");
    assert_eq!(fs::read_to_string(site.path("sent")).unwrap(), sent);

    // A cap moves every table of s1, and a failed link changes the default routes.
    site.write("cap.mln", "foreach (s, d) in cross(h1, h3): * -> .* at max(5 Mbps);");
    site.write("paths.mln", &through("m1"));
    site.ok("build paths.mln firewall.snap cap.mln --fail-link s1:s3 -o third");
    assert_says(&site.ok(&format!("deploy third {QUICKLY}")), "5. remove");
    stream.assert_passes("m1", "m2");
    stream.finish();
    assert_state_is_kept(&site);
    let status = site.ok("status third --lab out");
    assert_says(&status, "firewall.seen on s1: 2 cells firewall.seen[10.0.0.1][10.0.0.2] = 1");
    assert_says(&status, "none on 4 switches");
}

/// Goes to and fro between two builds, and each time kills the deploy `stride` bundles later, until it has sent
/// more than `least` and ends by itself.
fn kill_at_each_step(second_options: &str, stride: usize, least: usize) {
    let site = firewalled("openstate", second_options);
    let stream = Stream::start(&site);
    let ends = [("second", "m2", "m1"), ("out", "m1", "m2")].into_iter().cycle();
    for (number, (build, firewall, other)) in (1..).step_by(stride).zip(ends) {
        at_bundle(&site, number, "real \"$@\"; kill -KILL $PPID");
        let first = site.coder(&format!("deploy {build} {QUICKLY}"));
        site.unwrap("ovs-ofctl");
        let is_sending = |own: &std::path::PathBuf| {
            fs::read_to_string(own.join("comm")).is_ok_and(|name| name == "ovs-ofctl\n")
        };
        until("the last bundles", || !site.processes().iter().any(is_sending));
        assert_says(&site.ok(&format!("deploy {build} {QUICKLY}")), "read back");
        stream.assert_passes(firewall, other);
        if first.status.is_some() {
            assert!(first.succeeded().stdout.contains("read back") && number > least);
            break;
        }
    }
    stream.finish();
    assert_state_is_kept(&site);
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_killed_deploy_is_finished_by_running_it_again() {
    kill_at_each_step("--previous out", 1, 6);
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn so_is_one_that_goes_by_spare_tags() {
    // There are five steps, each with a bundle for each of the four switches.
    kill_at_each_step("--fail-link s1:s2", 4, 20);
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_refused_rule_or_a_silent_switch_leaves_the_old_policy() {
    let site = firewalled("openstate", "--previous out");
    let (stream, before) = (Stream::start(&site), flows(&site));
    let deploy = || site.coder(&format!("deploy second {QUICKLY}"));

    // The switch itself refuses: s3 has no room for the new tags.
    let limit = "ovs-vsctl -- --id=@t create flow_table flow_limit=1 overflow_policy=refuse -- set bridge s3 flow_tables:101=@t";
    site.at("s3", limit).succeeded();
    let refused = deploy().refused("deploy::failed");
    assert_says(&refused.stderr, "TABLE_FULL");
    assert_says(&refused.stderr, "the old policy is in force");
    assert_eq!(flows(&site), before);
    site.at("s3", "ovs-vsctl clear bridge s3 flow_tables").succeeded();

    // Later, when some switches have gone over already.
    for number in [4, 6] {
        at_bundle(&site, number, "echo refused >&2; exit 1");
        assert_says(&deploy().refused("deploy::failed").stderr, "every step was taken back");
        assert_eq!(flows(&site), before);
    }

    site.wrap(
        "ovs-ofctl",
        "case \"$*\" in *s3.mgmt*) echo 'Connection refused' >&2; exit 1 ;; esac; real \"$@\"",
    );
    assert_says(&deploy().refused("live::unreachable").stderr, "`s3`");
    site.write("paths.mln", &through("m1"));
    site.ok("build paths.mln firewall.snap --previous out --fail-switch s3 -o without");
    assert_says(&site.coder("deploy without --lab out --dry-run").succeeded().stderr, "left out");
    site.unwrap("ovs-ofctl");
    assert_eq!(flows(&site), before);
    stream.assert_passes("m1", "m2");
    stream.finish();

    // A switch that takes a bundle and does nothing is found out.
    site.wrap_bundles("case \"$*\" in *s2.mgmt*) ;; *) real \"$@\" ;; esac");
    assert_says(&deploy().refused("deploy::read_back").stderr, "`s2`");
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn state_is_moved_or_emptied_only_when_that_is_allowed() {
    let site = firewalled("openstate", "");
    let before = flows(&site);
    site.write("net.dot", &two_firewalls("openflow").replace("s4;", "s4 [plane=openstate];"));
    site.ok("build paths.mln firewall.snap -o moved");
    let refused = site.coder("deploy moved --lab out").refused("deploy::inconsistent");
    assert_says(&refused.stderr, "`firewall.seen` moves from `s1` to `s4`");
    assert_eq!(flows(&site), before);
    site.ok(&format!("deploy moved {QUICKLY} --allow inconsistency"));
    assert_says(&site.ok("status moved --lab out"), "firewall.seen on s4: 2 cells");
    assert_state_is_kept(&site);

    site.write(
        "firewall.snap",
        &FIREWALL.replace("[srcip][dstip]", "[dstip]").replace("[dstip][srcip]", "[srcip]"),
    );
    site.ok("build paths.mln firewall.snap -o reshaped");
    site.coder("deploy reshaped --lab out --allow inconsistency").refused("deploy::state_loss");
    site.ok(&format!("deploy reshaped {QUICKLY} --allow state-loss"));
    assert_says(&site.ok("status reshaped --lab out"), "firewall.seen on s4: 0 cells");
    assert!(site.is_blocked("h3", "10.0.0.1"));

    site.write("net.dot", &two_firewalls("openstate").replace("h1 -- s1", "h1 -- s2"));
    site.ok("build paths.mln -o other");
    assert_says(
        &site.coder("deploy other --lab out").refused("live::other_network").stderr,
        "`h1`",
    );
}

pub(super) const COUNTERS: [(&str, &str); 3] = [
    ("net.dot", "graph { s1; s2; node [type=host] h1; h2; h1 -- s1 -- s2 -- h2 }"),
    (
        "score.snap",
        "if srcip = 10.0.0.1 then (if score[dstip] > -2 then score[dstip]-- else id) else id",
    ),
    (
        "watch.py",
        "from pyretic.lib.corelib import *\nfrom pyretic.lib.query import *\n\ndef main():\n    \
         pings = count_packets(1)\n    return identity + (match(srcip='10.0.0.2', protocol=1) >> pings)\n",
    ),
];

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn status_shows_cells_counts_and_drift_and_a_deploy_mends_it() {
    let site = Site::up(&COUNTERS, "score.snap watch.py --target openstate");
    site.at("h1", "ping -c 3 -i 0.01 -w 10 10.0.0.2").succeeded();
    until("the count", || site.ok("status").contains("watch.pings: 3 packets"));
    assert_says(&site.ok("status"), "score.score[10.0.0.2] = -2");

    site.at("s2", "ovs-ofctl -O OpenFlow13 add-flow s2 priority=99,icmp,actions=drop").succeeded();
    assert_says(
        &site.coder("status").refused("status::drift").stdout,
        "s2: 0 missing (-), 1 extra (+) + table=0,priority=99,icmp",
    );
    assert!(site.is_blocked("h1", "10.0.0.2"));
    assert_says(&site.ok("deploy --drain 50"), "changed 1 of 2 switches");
    assert!(site.pings("h1", "10.0.0.2"));
    assert_says(&site.ok("status"), "none on 2 switches");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn switches_in_coder_toml_that_were_loaded_by_hand_keep_their_state_once_it_is_named() {
    let (topology, paths) = (two_firewalls("openstate"), through("m1"));
    let site =
        Site::new(&[("net.dot", &topology), ("paths.mln", &paths), ("firewall.snap", FIREWALL)]);
    site.ok("build paths.mln firewall.snap");
    site.ok("build firewall.snap --previous out -o second");
    site.coder("deploy").refused("live::no_switches");
    let output = Output::read(&site.path("out"));
    let mut lab = Lab::start(&output);
    lab.replay("send udp h1 -> h2\n  delivered to h2\n");

    let ovs = lab.ovs.as_ref().unwrap();
    let lines =
        ["s1", "s2", "s3", "s4"].map(|name| format!("{name} = \"{}\"\n", ovs.address(name)));
    let refusal = |lines: &str| -> Run {
        site.write("coder.toml", &format!("[switches]\n{lines}"));
        site.coder("deploy second --drain 0")
    };
    assert_says(
        &refusal(&lines[..3].concat()).refused("config::invalid").stderr,
        "no address for `s4`",
    );
    assert_says(
        &refusal(&lines.concat().replace("s4 =", "s44 =")).refused("config::invalid").stderr,
        "no switch `s44`",
    );
    refusal(&(lines[..3].concat() + "s4 = \"--help\"")).refused("config::invalid");
    refusal(&(lines[..3].concat() + "s4 = 6653")).refused("config::invalid");
    refusal(&(lines[..3].concat() + "s4 = \"unix:gone\"")).refused("live::unreachable");
    assert_says(&refusal(&lines.concat()).refused("deploy::state_loss").stderr, "loaded by hand");

    assert_says(&site.ok("status out"), "firewall.seen[10.0.0.1][10.0.0.2] = 1");
    site.ok("deploy out --drain 0");
    site.ok("deploy second --drain 0");
    lab.replay("send udp h2 -> h1\n  route h2 s4 s2 s1 h1\nsend udp h3 -> h1\n  dropped\n");
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_folder_that_fails_its_check_is_not_deployed() {
    let site = Site::up(&[("net.dot", "graph { s1 -- s2 }")], "--topology net.dot");
    assert_eq!(site.ok("deploy --quiet"), "");
    site.write("out/switches/s1.flows", "table=0,priority=0,actions=drop\n");
    let run = site.coder("deploy");
    assert!(run.status == Some(1) && run.stderr.contains("error[verify::"), "{}", run.stderr);
    assert!(site.pings("h1", "10.0.0.2"));
}
