//! `coder deploy` and `coder status` on `simple_switch`.

use super::deploying::COUNTERS;
use super::{Site, Stream, assert_says, assert_state_is_kept, firewalled, through};

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
fn a_flow_moves_between_firewalls_on_p4_switches() {
    let site = firewalled("p4", "--previous out");
    let stream = Stream::start(&site);
    site.ok("deploy second --lab out --drain 200");
    stream.assert_passes("m2", "m1");

    // Killed after the third command that changes the switch.
    site.wrap(
        "simple_switch_CLI",
        "n=0; while read -r line; do
             echo \"$line\"
             case $line in table_add* | table_modify* | table_delete*) n=$((n + 1)) ;; esac
             if [ $n = 3 ]; then kill -KILL $PPID; break; fi
         done | real \"$@\"",
    );
    assert_eq!(site.coder("deploy out --drain 200").status, None);
    site.unwrap("simple_switch_CLI");
    site.ok("deploy out --drain 200");
    stream.assert_passes("m1", "m2");
    stream.finish();
    assert_state_is_kept(&site);
    assert_says(&site.ok("status"), "firewall.seen[10.0.0.1][10.0.0.3] = 1");

    // The program has one table of default routes.
    site.write("paths.mln", &through("m2"));
    site.ok("build paths.mln firewall.snap --previous out --fail-link s1:s2 -o cut");
    assert_says(
        &site.coder("deploy cut --lab out").refused("deploy::inconsistent").stderr,
        "default routes",
    );
    site.ok("deploy cut --lab out --drain 50 --allow inconsistency");
    assert_state_is_kept(&site);
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
fn a_new_program_is_announced_and_loaded_only_when_allowed() {
    let site = Site::up(&COUNTERS, "score.snap watch.py --target p4");
    site.at("h1", "ping -c 3 -i 0.01 -w 10 10.0.0.2").succeeded();
    let status = site.ok("status");
    assert_says(&status, "score.score[10.0.0.2] = less than 0");
    assert_says(&status, "watch.pings: 3 packets");

    site.write("cap.mln", "foreach (s, d) in cross(h1, h2): * -> .* at max(3.3 Mbps);");
    site.write("deny.snap", "~(srcip = 10.0.0.2 & tcp.dport = 22)");
    site.ok("build cap.mln deny.snap --target p4");
    assert_says(
        &site.coder("deploy").refused("deploy::reload").stderr,
        "reloads the P4 program of `s1`, `s2`",
    );
    assert_says(
        &site.coder("status").refused("status::drift").stdout,
        "s1: runs another P4 program",
    );
    assert_says(
        &site.coder("deploy --allow reload --drain 50").succeeded().stderr,
        "deploy::reload",
    );
    assert!(site.pings("h1", "10.0.0.2"));
    assert_says(&site.ok("status"), "none on 2 switches");
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
fn the_checks_of_an_edge_change_in_place() {
    let serving = |host: &str| {
        format!(
            "graph {{ s1; node [type=host] h1; h2; h3; {host} [serves=dhcp]; s1 -- {{ h1 h2 h3 }} }}"
        )
    };
    let options = "--topology net.dot --target p4";
    let site = Site::up(&[("net.dot", &serving("h2"))], options);
    site.ok(&format!("build {options} --previous out --other-frames drop -o strict"));
    site.write("net.dot", &serving("h3"));
    site.ok(&format!("build {options} --previous out --other-frames drop -o moved"));
    let (wire, h1) = (site.tap("h1"), site.mac("h1"));
    let before = site.emit("h2", h1, &[b"\x88\xb5 before"]);
    wire.expect(before);

    site.ok("deploy strict --lab out --drain 0");
    let after = site.emit("h2", h1, &[b"\x88\xb5 after"]);
    site.send("h2", "10.0.0.1:68", "first offer");
    wire.expect("first offer");

    let refused = site.coder("deploy moved --lab out").refused("deploy::inconsistent");
    assert_says(&refused.stderr, "`Inbound.classes` and `Inbound.screens_2`");
    site.ok("deploy moved --lab out --drain 0 --allow inconsistency");
    site.send("h2", "10.0.0.1:68", "stale offer");
    site.send("h3", "10.0.0.1:68", "second offer");
    wire.expect("second offer");
    assert!(!wire.has(after) && !wire.has("stale offer"));
}
