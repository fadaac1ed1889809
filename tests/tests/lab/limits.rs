//! The limits of the real switches, which a build avoids or is refused for.

use std::fs;

use coder::testbed::Ovs;
use coder_tests::Run;
use itertools::Itertools;

use super::settings::{listed_switch, tool};
use super::{Site, assert_says};

fn star(hosts: usize) -> String {
    let names = (1..=hosts).map(|number| format!("h{number}")).join(" ");
    format!("graph {{ s1; node [type=host] s1 -- {{ {names} }} }}")
}

fn pyretic(policy: &str) -> String {
    format!("from pyretic.lib.corelib import *\n\ndef main():\n    return {policy}\n")
}

fn trace(ovs: &Ovs, flow: &str) -> String {
    let control = ovs.control_socket();
    let mut appctl = ovs.command("ovs-appctl");
    let run = Run::of(appctl.arg("-t").arg(control).args(["ofproto/trace", "--names", "s1", flow]));
    run.succeeded().stdout
}

/// The ports by which a frame leaves.
fn outputs(trace: &str) -> Vec<&str> {
    let line = trace.lines().find_map(|line| line.strip_prefix("Datapath actions: "));
    line.unwrap().split(',').collect()
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
fn a_p4_switch_floods_to_70_hosts() {
    let files = [("net.dot", &*star(70)), ("a.py", &*pyretic("flood()"))];
    let site = Site::up(&files, "a.py --target p4");
    let commands = fs::read_to_string(site.path("out/switches/s1.commands")).unwrap();
    assert!(commands.matches("mc_node_create").count() <= 71);
    assert!(site.pings("h70", "10.0.0.69") && site.pings("h1", "10.0.0.70"));
    assert_says(&site.ok("status"), "none on 1 switch");

    // The switch has exactly 4,096 nodes, and they take its highest ports.
    let nodes = commands.matches("mc_node_create").count();
    let fill = format!("yes 'mc_node_create 0 0 508 510' | head -n {}", 4096 - nodes + 1);
    let said = site.at("s1", &format!("{fill} | simple_switch_CLI")).stdout;
    assert_eq!(said.matches("TABLE_FULL").count(), 1);
}

#[test]
fn more_multicast_nodes_than_simple_switch_has_are_refused() {
    // Each of a sender's two copies has a rewrite of its own.
    let copies = "(modify(srcport=n) >> fwd(1)) + (modify(dstport=n) >> fwd(2))";
    let each = format!("parallel([match(dstport=n) >> ({copies}) for n in range(1, 2101)])");
    let policy = pyretic(&format!("match(inport=3, ethtype=0x800, protocol=17) >> {each}"));
    let site = Site::new(&[("net.dot", &star(3)), ("a.py", &policy)]);
    let said = site.coder("check a.py --target p4").refused("limit::groups").stderr;
    assert_says(&said, "simple_switch has 4096");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn an_open_vswitch_floods_to_2100_hosts() {
    let site = Site::new(&[("net.dot", &star(2100))]);
    site.ok("build --topology net.dot");
    let ovs = listed_switch(&site, &[1, 2, 2046, 2047, 2100]);
    site.ok("deploy --no-verify --drain 0");
    let groups = tool(&ovs, "ovs-ofctl -O OpenFlow13 dump-groups s1");
    assert_eq!(groups.matches("bucket=").count(), 2100);
    let frame = "in_port=1,dl_src=02:00:00:00:00:01,dl_dst=ff:ff:ff:ff:ff:ff,dl_type=0x88b5";
    assert_eq!(outputs(&trace(&ovs, frame)), ["p2", "p2046", "p2047", "p2100"]);

    // The checker refuses the same copies as one group.
    let text = fs::read_to_string(site.path("out/switches/s1.groups")).unwrap();
    let joined = text.replace("\ngroup_id=2,type=all", "") + "group_id=2,type=all\n";
    site.write("out/switches/s1.groups", &joined);
    assert_says(&site.coder("verify out").refused("verify::unmodelled").stderr, "too long");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn open_vswitch_makes_five_full_groups_of_copies_and_no_more() {
    let site = Site::new(&[]);
    let ovs = listed_switch(&site, &[1, 2]);
    let buckets = ",bucket=actions=output:2".repeat(2046);
    site.write("ovs/entries", &format!("group add group_id=1,type=all{buckets}\n"));
    tool(&ovs, "ovs-ofctl -O OpenFlow13 bundle s1 entries");
    for groups in [5, 6] {
        let actions = vec!["group:1"; groups].join(",");
        tool(&ovs, &format!("ovs-ofctl -O OpenFlow13 add-flow s1 actions={actions}"));
        let trace = trace(&ovs, "in_port=1");
        assert_eq!(outputs(&trace).iter().filter(|port| **port == "p2").count(), 10_230);
    }
}

#[test]
fn more_copies_than_that_are_refused() {
    let site = Site::new(&[("net.dot", &star(10_231))]);
    site.coder("check --topology net.dot").refused("limit::copies");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn more_meters_than_open_vswitch_has_are_refused() {
    let hosts = (1..=513).map(|number| format!("h{number}")).join("; ");
    let cap =
        format!("foreach (s, d) in distinct({{{hosts}}}, {{{hosts}}}): * -> .* at max(1000 Gbps);");
    let site = Site::new(&[("net.dot", &star(513)), ("a.mln", &cap)]);
    let said = site.coder("check a.mln").refused("limit::meters").stderr;
    assert_says(&said, "needs 262656 meters, and Open vSwitch has 262144");
    let features = tool(&listed_switch(&site, &[]), "ovs-ofctl -O OpenFlow13 meter-features s1");
    assert_says(&features, "max_meter:262144 ");
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
fn a_p4_switch_has_ports_0_to_508_and_no_more() {
    let ends = "graph { s1; node [type=host] s1 -- h1 [src_port=0]; s1 -- h2 [src_port=508] }";
    let site = Site::up(&[("net.dot", ends)], "--topology net.dot --target p4");
    site.at("s1", "ip link show s1-eth0; ip link show s1-eth508").succeeded();
    assert!(site.pings("h1", "10.0.0.2"));
    site.write("net.dot", &star(510));
    site.coder("check --topology net.dot --target p4").refused("limit::ports");
}

fn a_low_cap_passes_a_packet_of_64_kb(target: &str) {
    let cap = "foreach (s, d) in cross(h1, h2): * -> .* at max(100 kbps);";
    let site =
        Site::up(&[("net.dot", &star(2)), ("a.mln", cap)], &format!("a.mln --target {target}"));
    for (node, interface) in [("h1", "eth0"), ("h2", "eth0"), ("s1", "s1-eth1"), ("s1", "s1-eth2")]
    {
        site.at(node, &format!("ip link set {interface} mtu 65535")).succeeded();
    }
    // This repeats until the bucket has filled.
    site.at("h1", "ping -c 1 -i 0.5 -w 20 -s 65400 -M do 10.0.0.2").succeeded();
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_burst_on_open_vswitch() {
    a_low_cap_passes_a_packet_of_64_kb("openflow");
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
fn a_burst_on_p4() {
    a_low_cap_passes_a_packet_of_64_kb("p4");
}
