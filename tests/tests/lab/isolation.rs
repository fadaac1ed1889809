//! Link-local addresses, broadcast and multicast are no way round a firewall.

use coder_tests::{Run, shared_folder};

use super::sockets::{corpus_case, on_both_switches};
use super::{Site, assert_says};

/// Requires that TCP between link-local addresses does not even reach the wire of `host`.
#[track_caller]
fn assert_link_local_is_closed(site: &Site, guest: &str, host: &str, port: u16) {
    let address = site.introduce(guest, host);
    // The server does answer there.
    site.assert_connects(host, &format!("{address}:{port}"));
    let wire = site.tap(host);
    site.assert_times_out(guest, &format!("{address}:{port},sourceport=43981"));
    assert!(!wire.has([[0xab, 0xcd], port.to_be_bytes()].concat()));
}

on_both_switches!(the_first_project_holds_for_both_versions, "hybrid");
fn the_first_project_holds_for_both_versions(target: &str) {
    let site = Site::new(&[]);
    Run::of(site.command("init").arg(site.path("office"))).succeeded();
    assert_eq!(site.build_from(&site.path("office"), target, "out"), "");
    site.ok("lab up out");
    site.greet("h1", 22);
    site.greet("h2", 80);
    assert_link_local_is_closed(&site, "guest", "h1", 22);
    for [h1, h2, guest] in
        [["10.0.0.1", "10.0.0.2", "10.0.0.9"], ["[fd00::1]", "[fd00::2]", "[fd00::9]"]]
    {
        site.assert_connects("guest", &format!("{h2}:80"));
        site.assert_times_out("guest", &format!("{h1}:22"));
        site.at("h1", &format!("ping -c 1 -w 10 {}", guest.trim_matches(['[', ']']))).succeeded();
        site.assert_connects("guest", &format!("{h1}:22"));
    }
    assert_link_local_is_closed(&site, "guest", "h1", 22);
}

fn the_department_holds(target: &str) {
    let site = Site::new(&[]);
    site.build_from(&shared_folder().join("workloads/department"), target, "out");
    site.ok("lab up out");
    site.greet("staff1", 22);
    site.greet("web1", 80);
    site.assert_connects("laptop", "10.1.0.11:22");
    site.assert_connects("staff1", "10.3.0.11:80");
    site.assert_times_out("guest1", "10.1.0.11:22");
    assert_link_local_is_closed(&site, "guest1", "staff1", 22);
    assert_link_local_is_closed(&site, "guest2", "web1", 80);

    let inbox = site.listen("staff1", 4000);
    site.send("web1", "10.1.0.11:4000", [b'x'; 4000]);
    site.echo_udp("web1", 53);
    assert!(site.is_echoed("staff1", "10.3.0.11:53", 4000));
    assert_eq!(inbox.bytes(), b"");
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "workloads")), ignore = "needs lab, workloads")]
fn the_department_holds_on_open_vswitch() {
    the_department_holds("hybrid");
}

#[test]
#[cfg_attr(
    not(all(has = "lab", has = "p4", has = "workloads")),
    ignore = "needs lab, p4, workloads"
)]
fn the_department_holds_on_p4() {
    the_department_holds("p4");
}

on_both_switches!(a_broadcast_leak_is_named_and_its_remedy_closes_it, "openflow");
fn a_broadcast_leak_is_named_and_its_remedy_closes_it(target: &str) {
    for (case, leaks) in [("edge-broadcast-leak", true), ("edge-broadcast-closed", false)] {
        let site = Site::new(&[]);
        let warnings = site.build_from(&corpus_case(case), target, "out");
        if leaks {
            assert_says(&warnings, "224.0.0.0/4");
        }
        site.ok("lab up out");
        // A socket for both versions does not get IPv4's multicast.
        let inbox = site.receive("h1", "UDP4-RECV:4000");
        let groups = ["255.255.255.255", "224.0.0.1"];
        for host in ["h3", "h2"] {
            for group in groups {
                site.send(host, &format!("{group}:4000,broadcast"), format!("{host} to {group}"));
            }
        }
        for group in groups {
            inbox.expect(format!("h2 to {group}"));
            if leaks {
                inbox.expect(format!("h3 to {group}"));
            }
        }
        assert_eq!(inbox.has("h3"), leaks);
    }
}
