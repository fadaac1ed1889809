//! Real DHCP clients and servers, of both IP versions.

use super::sockets::Inbox;
use super::{Site, assert_says};

/// Runs at the addresses that end in `own`, and offers those that end in `offer`. Gives its log.
fn dnsmasq(site: &Site, host: &str, own: u8, offer: u8) -> Inbox {
    // It offers only what is in a subnet of its own.
    let subnets = format!(
        "ip address flush dev eth0 scope global
         ip address add 10.0.0.{own}/24 dev eth0
         ip address add 2001:db8::{own}/64 dev eth0 nodad
         ip route replace default dev eth0"
    );
    site.at(host, &subnets).succeeded();
    let command = format!(
        "sh -c 'echo started >&2; exec dnsmasq --no-daemon --conf-file=/dev/null --port=0 --no-ping --leasefile-ro \
         --dhcp-range=10.0.0.{offer},10.0.0.{offer} --dhcp-range=2001:db8::{offer},2001:db8::{offer} 2>&1'"
    );
    let log = site.serve(host, &command, "started");
    log.expect("DHCPv6, IP range");
    log
}

fn only_a_marked_server_is_heard(target: &str) {
    let site = Site::new(&[(
        "net.dot",
        r#"graph { s1; s2; node [type=host]
             client [ip="10.0.0.1, 2001:db8::1"]; rogue [ip="10.0.0.2, 2001:db8::2"]
             server [ip="10.0.0.3, 2001:db8::3", serves=dhcp]
             s1 -- { client rogue s2 }; s2 -- server }"#,
    )]);
    site.ok(&format!("build --topology net.dot --target {target}"));
    site.ok("lab up out");
    let [rogue, server] = [("rogue", 2, 66), ("server", 3, 1)]
        .map(|(host, own, offer)| dnsmasq(&site, host, own, offer));

    // An answer that nobody asked for.
    let wire = site.tap("client");
    for host in ["rogue", "server"] {
        for to in ["255.255.255.255:68,broadcast", "10.0.0.1:68", "[2001:db8::1]:546"] {
            site.send(host, to, format!("{host} to {to}"));
            if host == "server" {
                wire.expect(format!("{host} to {to}"));
            }
        }
    }
    assert!(!wire.has("rogue"));

    site.at("client", "ip address flush dev eth0 scope global").succeeded();
    for (version, lease) in [(4, "fixed-address 10.0.0.1;"), (6, "iaaddr 2001:db8::1 ")] {
        // The machine's own script would rewrite its resolv.conf.
        let files =
            format!("-cf /dev/null -sf /bin/true -lf $PWD/leases{version} -pf $PWD/pid{version}");
        let script = format!(
            "touch leases{version}; timeout 60 dhclient -{version} -1 {files} eth0 > /dev/null 2>&1; cat leases{version}"
        );
        let leases = site.at("client", &script).succeeded().stdout;
        assert_says(&leases, lease);
    }
    server.expect("DHCPACK");
    server.expect("DHCPREPLY");
    assert!(!rogue.has("DHCPDISCOVER") && !rogue.has("DHCPSOLICIT"));
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "dhcp")), ignore = "needs lab, dhcp")]
fn only_a_marked_server_is_heard_on_open_vswitch() {
    only_a_marked_server_is_heard("openflow");
}

#[test]
#[cfg_attr(not(all(has = "lab", has = "p4", has = "dhcp")), ignore = "needs lab, p4, dhcp")]
fn only_a_marked_server_is_heard_on_p4() {
    only_a_marked_server_is_heard("p4");
}
