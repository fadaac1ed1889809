//! What a build needs of an Open vSwitch besides its rules.

use std::fs;

use coder::testbed::{Bridge, Ovs};
use coder_tests::Run;
use serde_json::{Value, json};

use super::{PAIR, Site, assert_says, until};

const COUNTER: (&str, &str) =
    ("a.snap", "if dstport = 9 then (if n[dstport] < 3000 then n[dstport]++ else drop) else id");
const ALONE: (&str, &str) =
    ("net.dot", "graph { s1; node [type=host] h1; h2; h3; s1 -- { h1 h2 h3 } }");

/// An Open vSwitch with a bridge `s1` that has these ports, listed in the site's `coder.toml`.
pub(super) fn listed_switch(site: &Site, ports: &[u32]) -> Ovs {
    let folder = site.path("ovs");
    fs::create_dir(&folder).unwrap();
    let ports = ports.iter().map(|&own| (own, format!("p{own}"), vec!["type=dummy".to_owned()]));
    let bridge = Bridge { name: "s1".to_owned(), dpid: 77, ports: ports.collect() };
    site.write("coder.toml", &format!("[switches]\ns1 = 'unix:{}/s1.mgmt'\n", folder.display()));
    Ovs::start(&folder, None, &[bridge], true).unwrap()
}

#[track_caller]
pub(super) fn tool(ovs: &Ovs, words: &str) -> String {
    let mut words = words.split_whitespace();
    Run::of(ovs.command(words.next().unwrap()).args(words)).succeeded().stdout
}

fn without_needs(manifest: &mut Value) {
    for switch in manifest["switches"].as_array_mut().unwrap() {
        switch.as_object_mut().unwrap().retain(|key, _| key != "needs" && key != "frags");
    }
}

#[test]
fn only_updates_that_depend_on_a_read_need_one_thread() {
    for (program, races) in [
        ("if srcip = 10.0.0.1 then seen[dstip] <- True else seen[srcip]", false),
        ("if seen[dstip] then other[srcip] <- True else id", false),
        ("if seen[srcip] then drop else seen[srcip] <- True", true),
        ("if n[srcip] < 3 then n[srcip]++ else drop", true),
        ("if inport = 1 then n[dstip]++ else n[srcip] < 3", true),
        ("if inport = 1 then (~a; b <- True) else (~b; a <- True)", true),
    ] {
        let site = Site::new(&[ALONE, ("a.snap", program)]);
        let said = site.coder("build a.snap --target openstate").succeeded().stderr;
        assert_eq!(said.contains("openstate::threads"), races, "{program}\n{said}");
        let mut needs = json!({"vlan_limit": 2, "flow_limit": 0, "fail_mode": "secure"});
        if races {
            needs["forwarding_threads"] = 1.into();
        }
        site.edit_manifest("out", |own| assert_eq!(own["switches"][0]["needs"], needs));
    }
    let site = Site::new(&[]);
    site.ok("init");
    let said = site.coder("build --target openstate").succeeded().stderr;
    assert!(!said.contains("openstate::threads"), "{said}");
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_lab_counts_every_packet_of_two_senders_and_a_deploy_restores_its_settings() {
    let site = Site::up(&[ALONE, COUNTER], "a.snap --target openstate");
    assert!(site.pings("h1", "10.0.0.3") && site.pings("h2", "10.0.0.3"));
    let chain = "type filter hook input priority 0; udp dport 9 counter drop";
    site.at("h3", &format!("nft 'table ip count {{ chain seen {{ {chain}; }}; }}'")).succeeded();
    let send = "for _ in $(seq 27); do head -c 50 /dev/zero | socat -u -b 1 - UDP:10.0.0.3:9; sleep 0.02; done";
    std::thread::scope(|scope| {
        for host in ["h1", "h2"] {
            scope.spawn(|| site.at(host, send).succeeded());
        }
    });
    // A busy switch loses packets before it looks at them, so those that arrive are the measure.
    assert!(site.pings("h1", "10.0.0.3") && site.pings("h2", "10.0.0.3"));
    let listed = site.at("h3", "nft list table ip count").succeeded().stdout;
    let arrived = listed.split_once("packets ").unwrap().1.split(' ').next().unwrap();
    println!("{arrived} of 2700 arrived");
    assert_says(&site.ok("status"), &format!("a.n[9] = {arrived} "));

    site.at("s1", "ovs-vsctl remove Open_vSwitch . other_config flow-limit vlan-limit").succeeded();
    let said = site.coder("status").refused("live::settings").stderr;
    assert_says(&said, "flow-limit is 200000, and the build needs 0");
    assert_says(&said, "vlan-limit is 1, and the build needs 2");
    assert_says(&site.ok("deploy --drain 0"), "set flow-limit to 0 on 1 switch");
    site.ok("status");
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn the_fragment_mode_is_set_before_the_rules_and_checked() {
    let site = Site::new(&[PAIR, ("a.snap", "~(srcip = 10.0.0.1)")]);
    site.ok("build a.snap -o old");
    site.edit_manifest("old", without_needs);
    site.ok("build --topology net.dot");
    site.edit_manifest("out", |own| own["switches"][0]["frags"] = "nx-match".into());
    site.ok("lab up");
    let mode = || site.at("s1", "ovs-ofctl get-frags s1").succeeded().stdout;
    let deploy = |folder| site.coder(&format!("deploy {folder} --lab out --drain 0 --no-verify"));
    assert_eq!(mode(), "nx-match\n");
    site.ok("status");

    // A folder of the earlier release was built for the default mode.
    site.coder("status old --lab out").refused("live::settings");
    deploy("old").succeeded();
    assert_eq!(mode(), "normal\n");
    let said = site.coder("status").refused("live::settings").stderr;
    assert_says(&said, "the fragment mode is normal, and the build needs nx-match");
    assert_says(&site.ok("deploy --dry-run --no-verify"), "set the fragment mode to nx-match");
    site.wrap_bundles("exit 1");
    deploy("out").refused("deploy::failed");
    assert_eq!(mode(), "normal\n");

    site.wrap_bundles(
        "case \"$*\" in *s1.mgmt*) [ \"$(real get-frags unix:$(echo \"$TMPDIR\"/*/s1.mgmt))\" = nx-match ] || exit 1 ;; esac; real \"$@\"",
    );
    deploy("out").succeeded();
    assert_eq!(mode(), "nx-match\n");
    site.ok("status");

    site.edit_manifest("out", |own| own["switches"][0]["frags"] = "--help".into());
    site.coder("status").refused("output::invalid");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn a_listed_switch_is_refused_until_it_has_its_settings() {
    let site = Site::new(&[ALONE, COUNTER]);
    site.ok("build a.snap --target openstate");
    site.ok("build a.snap --target openstate -o old");
    site.edit_manifest("old", without_needs);
    let ovs = listed_switch(&site, &[1, 2]);
    let refused = |words: &str| {
        for command in ["deploy", "deploy --dry-run", "status"] {
            assert_says(&site.coder(command).refused("live::settings").stderr, words);
        }
    };
    refused("flow-limit is 200000");
    site.coder("deploy old --no-verify").refused("live::settings");
    assert_eq!(tool(&ovs, "ovs-ofctl --no-stats dump-flows s1"), "");
    assert_says(&site.coder("deploy --allow settings").succeeded().stderr, "flow-limit is");
    tool(&ovs, "ovs-vsctl set Open_vSwitch . other_config:flow-limit=0");
    site.ok("status");

    tool(
        &ovs,
        "ovs-vsctl set interface p1 type=dummy-pmd -- set Open_vSwitch . other_config:pmd-cpu-mask=1",
    );
    refused("forwarding threads is 2");
    tool(&ovs, "ovs-vsctl set interface p1 type=dummy -- del-fail-mode s1");
    refused("fail_mode is standalone");

    // Without the database, only what OpenFlow shows is checked.
    fs::rename(site.path("ovs/s1.mgmt"), site.path("far.sock")).unwrap();
    let switches = format!("[switches]\ns1 = 'unix:{}'\n", site.path("far.sock").display());
    site.write("coder.toml", &switches);
    for command in ["deploy --allow inconsistency --drain 0", "status"] {
        let said = site.coder(command).succeeded().stderr;
        assert_says(&said, "cannot check vlan-limit, flow-limit, fail_mode");
    }
    let list = |entry: &str| site.write("coder.toml", &format!("{switches}[ovsdb]\n{entry}"));
    list(&format!("s1 = 'unix:{}'", site.path("ovs/db.sock").display()));
    refused("fail_mode is standalone");
    list(&format!("s1 = 'unix:{}'", site.path("gone").display()));
    assert_says(&site.coder("status").succeeded().stderr, "the database does not answer");
    for entry in ["s1 = '--help'", "s9 = 'unix:db'"] {
        list(entry);
        site.coder("status").refused("config::invalid");
    }
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn flows_that_time_out_and_a_first_controller_are_noticed() {
    let site = Site::new(&[ALONE, COUNTER]);
    site.ok("build a.snap --target openstate");
    let ovs = listed_switch(&site, &[]);
    tool(&ovs, "ovs-vsctl set Open_vSwitch . other_config:flow-limit=0");
    assert_says(&site.coder("deploy --drain 0").succeeded().stderr, "warning[live::no_controller]");

    let flows = fs::read_to_string(site.path("out/switches/s1.flows")).unwrap();
    for timeout in ["idle_timeout=900", "hard_timeout=900"] {
        let flow = flows.lines().next().unwrap();
        tool(&ovs, &format!("ovs-ofctl -O OpenFlow13 add-flow s1 {timeout},{flow}"));
        assert_says(&site.coder("status").refused("status::drift").stdout, timeout);
        assert_says(&site.ok("deploy --drain 0"), "changed 1 of 1");
        assert!(!tool(&ovs, "ovs-ofctl -O OpenFlow13 dump-flows s1").contains("timeout"));
    }

    tool(&ovs, "ovs-vsctl set-controller s1 unix:s1.absent");
    until("the wipe", || tool(&ovs, "ovs-ofctl --no-stats dump-flows s1").is_empty());
    assert_says(&site.coder("status").refused("status::drift").stderr, "live::wiped");
    assert_eq!(site.coder("deploy --drain 0").succeeded().stderr, "");
}
