//! What becomes of ARP, neighbour discovery, DHCP and LLDP where there is no policy.

use super::Site;
use super::frames::BROADCAST;
use super::sockets::on_both_switches;

const REQUEST: u8 = 1;
const REPLY: u8 = 2;

on_both_switches!(control_traffic_goes_where_it_is_needed, "openflow");
fn control_traffic_goes_where_it_is_needed(target: &str) {
    let site = Site::of_case("edge-control-traffic", target);
    let [own, second, third] = ["h1", "h2", "h3"].map(|host| site.tap(host));
    let [h1, h2] = ["h1", "h2"].map(|host| site.mac(host));
    let arp = |to, operation, sender, target| {
        let start = [8, 6, 0, 1, 8, 0, 6, 4, 0, operation];
        site.emit("h1", to, &[&start, &h1, &[10, 0, 0, sender], &[0; 6], &[10, 0, 0, target]])
    };
    let lldp = |to| {
        site.emit("h1", to, &[b"\x88\xcc\x02\x07\x04", &h1, b"\x04\x02\x071\x06\x02\0\x78\0\0"])
    };
    // The kernel fills in the checksum. The option is IPV6_UNICAST_HOPS.
    let advertise = |host: u8| {
        let start = b"\x88\0\0\0\x20\0\0\0\x20\x01\x0d\xb8";
        let message = [&start[..], &[0; 11], &[host, 2, 1], &h1].concat();
        site.stream("h1", "IP6-SENDTO:[2001:db8::2]:58,setsockopt-int=41:16:255", &message, 1, 0);
        message[4..].to_vec()
    };

    let dropped = [
        arp(h2, REPLY, 3, 2),
        arp(BROADCAST, REQUEST, 3, 3),
        advertise(3),
        lldp([0x01, 0x80, 0xc2, 0, 0, 0x0e]),
    ];
    for honest in [arp(h2, REPLY, 1, 2), advertise(1), lldp(h2)] {
        second.expect(honest);
    }
    let announcements = [REQUEST, REPLY].map(|operation| arp(BROADCAST, operation, 1, 1));
    for announcement in &announcements {
        second.expect(announcement);
        third.expect(announcement);
    }

    // With no address, the kernel sends from 0.0.0.0.
    let [server, other] = [67, 69].map(|port| site.listen("h3", port));
    site.at("h1", "ip -4 address flush dev eth0").succeeded();
    for port in [69, 67] {
        let to = format!("255.255.255.255:{port},broadcast,bind=:68,so-bindtodevice=eth0");
        site.send("h1", &to, "discover");
    }
    server.expect("discover");
    assert_eq!(other.bytes(), b"");

    own.expect(site.emit("h2", h1, &[b"\x88\xb5 behind all the others"]));
    assert!(!announcements.iter().any(|frame| own.has(frame)));
    for frame in dropped {
        assert!(![&own, &second, &third].iter().any(|wire| wire.has(&frame)), "{frame:02x?}");
    }
}
