//! IPv6 is on a par with IPv4.

use super::sockets::{filled, on_both_switches};
use super::{Site, assert_says};

on_both_switches!(hosts_find_each_other_and_the_firewall_holds, "openstate");
fn hosts_find_each_other_and_the_firewall_holds(target: &str) {
    let site = Site::of_case("edge-dual-stack-firewall", target);
    for (host, port) in [("h1", 22), ("h2", 443), ("h3", 80)] {
        site.greet(host, port);
    }
    site.echo_udp("h2", 53);
    let (inbox, middlebox) = (site.listen("h1", 4000), site.tap("m1"));
    for (prefix, [open, close]) in [("10.0.0.", ["", ""]), ("2001:db8::", ["[", "]"])] {
        let socket = |host: u8, port: u16| format!("{open}{prefix}{host}{close}:{port}");
        assert!(site.is_blocked("h2", &format!("{prefix}1")));
        for (from, to) in [("h2", 3), ("h1", 2), ("h2", 1)] {
            for size in [56, 4000] {
                site.at(from, &format!("ping -c 1 -w 10 -s {size} {prefix}{to}")).succeeded();
            }
        }
        assert!(site.is_blocked("h3", &format!("-s 4000 {prefix}1")));

        site.assert_connects("h1", &format!("{},sourceport=5000", socket(2, 443)));
        site.assert_times_out("h2", &socket(1, 22));
        site.send("h2", &socket(1, 4000), filled("unasked ", 4000));
        assert!(site.is_echoed("h1", &socket(2, 53), 4000));
        assert_eq!(inbox.bytes(), b"");

        let before = middlebox.bytes().len();
        site.assert_connects("h2", &socket(3, 80));
        assert!(middlebox.bytes().len() > before);
    }
    let status = site.ok("status out");
    // `simple_switch_CLI` cannot read so wide a key.
    if target == "p4" {
        assert_says(&status, "2 cells; simple_switch_CLI cannot read what is shown as ?");
    } else {
        for [h1, h2] in [["10.0.0.1", "10.0.0.2"], ["2001:db8::1", "2001:db8::2"]] {
            assert_says(&status, &format!("fw.asked[{h2}] = 1"));
            assert_says(&status, &format!("fw.conn[{h1}][{h2}][5000][443][6] = 1"));
        }
    }
    assert_says(&status, "none on 3 switches");
}
