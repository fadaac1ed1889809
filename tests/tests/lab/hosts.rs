//! The hosts of a lab, which behave as real ones do.

use super::{PAIR, Site, assert_says};

const WITH_MIDDLEBOX: (&str, &str) = (
    "net.dot",
    "graph { s1; s2; m1 [type=middlebox]; node [type=host] h1; h2; h1 -- s1 -- s2 -- h2; m1 -- s1 }",
);

pub(super) fn give_ipv6_addresses(site: &Site) {
    site.edit_manifest("out", |manifest| {
        let hosts = manifest["hosts"].as_array_mut().unwrap().iter_mut();
        for (host, number) in hosts.filter(|own| own["kind"] == "host").zip(1..) {
            host["ip6"] = format!("2001:db8:{number}::1").into();
        }
    });
}

/// Also gives the offloads of h1.
fn hosts_have_ipv6_and_nothing_else_does(target: &str) -> String {
    let site = Site::new(&[WITH_MIDDLEBOX]);
    site.ok(&format!("build --topology net.dot --target {target}"));
    give_ipv6_addresses(&site);
    assert_says(&site.ok("lab up"), "h1 10.0.0.1 2001:db8:1::1");
    let shown = site.at("h2", "ip -6 address show dev eth0").succeeded().stdout;
    assert!(!shown.contains("tentative") && shown.contains("2001:db8:2::1/128"), "{shown}");
    let link_local = shown.split([' ', '/']).find(|word| word.starts_with("fe80:")).unwrap();
    for address in ["2001:db8:2::1", &format!("{link_local}%eth0")] {
        site.at("h1", &format!("ping -c 1 -w 10 -s 1452 -M do {address}")).succeeded();
    }
    for node in ["s1", "s2", "m1"] {
        let sent = site.at(node, "grep Ip6OutRequests /proc/net/snmp6").succeeded().stdout;
        assert_eq!(sent.split_whitespace().last(), Some("0"), "{node}");
    }

    site.at("h2", "setsid socat TCP6-LISTEN:80,fork EXEC:'wc -c' > /dev/null 2>&1 &").succeeded();
    for address in ["10.0.0.2", "[2001:db8:2::1]"] {
        let send = format!("socat -t 30 - TCP:{address}:80,retry=100,interval=0.1");
        let counted = site.at("h1", &format!("head -c 300000 /dev/zero | timeout 60 {send}"));
        assert_eq!(counted.succeeded().stdout, "300000\n");
    }
    site.at("h1", "ethtool -k eth0").succeeded().stdout
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn hosts_on_open_vswitch_have_ipv6_and_offloads() {
    let offloads = hosts_have_ipv6_and_nothing_else_does("openflow");
    let state = if cfg!(has = "click") { "off" } else { "on" };
    assert_says(&offloads, &format!("tx-checksumming: {state}"));
    assert_says(&offloads, &format!("tx-tcp6-segmentation: {state}"));
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
fn hosts_on_p4_have_ipv6_and_fill_in_their_checksums() {
    assert_says(&hosts_have_ipv6_and_nothing_else_does("p4"), "tx-checksumming: off");
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn a_duplicate_or_malformed_address_is_refused() {
    let site = Site::new(&[PAIR]);
    site.ok("build --topology net.dot");
    let give_both = |address: &str| {
        site.edit_manifest("out", |own| {
            (0..2).for_each(|at| own["hosts"][at]["ip6"] = address.into())
        })
    };
    give_both("2001:db8::1");
    assert_says(&site.coder("lab up").refused("lab::start").stderr, "another host has its address");
    give_both("2001:db8::1 dev lo");
    site.coder("lab up").refused("output::invalid");
    site.assert_nothing_is_left();
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn host_scripts_run_only_in_a_lab_that_asks_for_them() {
    let site = Site::new(&[PAIR, ("a.snap", "~(tcp.dport = 22)"), ("b.snap", "~(tcp.dport = 23)")]);
    site.ok("build a.snap");
    site.ok("build b.snap -o second");
    for (flag, is_run) in [("", false), ("--host-scripts", true)] {
        let rules = || site.at("h1", "nft --stateless list ruleset").succeeded().stdout;
        site.ok(&format!("lab up out {flag}"));
        let before = rules();
        site.ok("deploy second --lab out --drain 0");
        assert_eq!([before.contains("coder"), rules() != before], [is_run; 2], "{before}");
        site.ok("lab down out");
    }
}
