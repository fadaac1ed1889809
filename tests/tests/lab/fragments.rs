//! Fragments and odd wrappings are no way round a test of ports, flags or ICMP types.

use super::frames::{IPV4, cut, tcp, udp};
use super::sockets::{filled, on_both_switches};
use super::{PAIR, Site, assert_says};

on_both_switches!(a_blocked_port_stays_blocked, "openflow");
fn a_blocked_port_stays_blocked(target: &str) {
    let site = Site::of_case("edge-fragments-blocked", target);
    let ([blocked, open], wire) =
        ([2222, 2223].map(|port| site.listen("h2", port)), site.tap("h2"));
    let long = filled("long ", 2000);
    site.send("h1", "10.0.0.2:2222", &long);
    site.send("h1", "10.0.0.2:2223", &long);
    open.expect(&long);

    let h2 = site.mac("h2");
    let snap = |packet: &[u8]| {
        [&(packet.len() as u16 + 8).to_be_bytes()[..], b"\xaa\xaa\x03\0\0\0", &IPV4].concat()
    };
    let packet = udp(2222, &filled("wrapped ", 64));
    let tags = [0x81, 0x91, 0x92, 0x93].map(|kind| vec![kind, 0, 0, 0, 8, 0]);
    let others = [
        snap(&packet),
        [&[0x81, 0, 0, 0], &snap(&packet)[..]].concat(),
        vec![0x88, 0xa8, 0, 0, 8, 0],
        vec![0x81, 0, 0, 0, 0x81, 0, 0, 0, 8, 0],
        vec![0x81, 0, 0, 0, 0x91, 0, 0, 0, 8, 0],
    ];
    for wrapping in tags.iter().chain(&others) {
        site.emit("h1", h2, &[wrapping, &packet]);
    }
    // Too short for a switch to read the ports of.
    let [tiny, _] = cut(&tcp(2222, true, b"tiny"), 8, 1);
    site.emit("h1", h2, &[&IPV4, &tiny]);
    let allowed = udp(2223, &filled("allowed ", 64));
    wire.expect(site.emit("h1", h2, &[&snap(&allowed), &allowed]));
    for piece in cut(&udp(2223, b"cut by hand"), 8, 2) {
        site.emit("h1", h2, &[&IPV4, &piece]);
    }
    open.expect("cut by hand");
    assert!(!wire.has("wrapped") && !wire.has(&tiny) && blocked.bytes().is_empty());

    if target != "p4" {
        // In its default mode the switch hides the ports of a first fragment.
        site.at("s1", "for name in s1 s2 s3; do ovs-ofctl -O OpenFlow10,OpenFlow13 set-frags $name normal; done")
            .succeeded();
        site.send("h1", "10.0.0.2:2222", &long);
        site.send("h1", "10.0.0.2:2223", "whole");
        open.expect("whole");
        assert_eq!(blocked.bytes(), b"");
    }
}

on_both_switches!(a_long_reply_passes_an_allow_list, "openflow");
fn a_long_reply_passes_an_allow_list(target: &str) {
    let site = Site::of_case("edge-fragments-allowed", target);
    let inbox = site.listen("h1", 4000);
    site.send("h2", "10.0.0.1:4000,bind=:54", filled("unlisted ", 4000));
    site.send("h2", "10.0.0.1:4000,bind=:53", filled("listed ", 4000));
    inbox.expect(filled("listed ", 4000));
    site.echo_udp("h2", 53);
    assert!(site.is_echoed("h1", "10.0.0.2:53", 4000) && !inbox.has("unlisted"));
}

on_both_switches!(a_first_fragment_is_judged_by_its_flags_and_ports, "openstate");
fn a_first_fragment_is_judged_by_its_flags_and_ports(target: &str) {
    // Open vSwitch cannot hold the endless count of `edge-first-fragment`.
    let program = ("syn.snap", "if tcp.flags = SYN then drop else seen[dstport] <- True");
    let site = Site::up(&[PAIR, program], &format!("syn.snap --target {target}"));
    let ([back, wire], h2) = (["h1", "h2"].map(|host| site.tap(host)), site.mac("h2"));
    let payload = filled("segment ", 64);
    let [syn, hidden_syn, ack] = [(81, true, 24), (82, true, 8), (80, false, 24)]
        .map(|(port, is_syn, size)| cut(&tcp(port, is_syn, &payload), size, port));
    for piece in [&syn, &hidden_syn, &ack].into_iter().flatten() {
        site.emit("h1", h2, &[&IPV4, piece]);
    }
    // The ports of the reset that h2 answers with, once it has both pieces.
    back.expect([0, 80, 0x0f, 0xa0]);
    assert!(wire.has(&ack[0]) && !wire.has(&syn[0]) && !wire.has(&hidden_syn[0]));
    let status = site.ok("status out");
    assert_says(&status, "syn.seen[80] = 1");
    assert!(!status.contains("seen[81]") && !status.contains("seen[82]"), "{status}");
}

on_both_switches!(a_ping_rule_written_with_ports_drops_pings, "openflow");
fn a_ping_rule_written_with_ports_drops_pings(target: &str) {
    for case in ["edge-ping-pyretic", "edge-ping-netkat"] {
        let site = Site::of_case(case, target);
        let inbox = site.listen("h2", 8);
        site.send("h1", "10.0.0.2:8,bind=:8", "before");
        inbox.expect("before");
        for size in [56, 4000] {
            assert!(site.is_blocked("h1", &format!("-s {size} 10.0.0.2")));
        }
        // An echo reply is of another type.
        site.stream("h1", "IP4-SENDTO:10.0.0.2:1", b"\0\0\xff\xff\0\0\0\0", 1, 0);
        site.send("h1", "10.0.0.2:8", "after");
        inbox.expect("after");
        let counts = site.at("h2", "nstat -asz IcmpInEchos IcmpInEchoReps").succeeded().stdout;
        assert_says(&counts, "IcmpInEchos 0 0.0 IcmpInEchoReps 1");
    }
}
