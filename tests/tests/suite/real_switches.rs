//! What a packet test cannot say: odd frames, meters and full tables, on real switches.

use std::ops::Range;

use coder_nta::{Field, Packet};
use coder_tests::frames::Form;
use coder_tests::switches::Lab;
use coder_tests::{Output, frames};
use itertools::Itertools;

use super::built;

fn udp(from: u64, to: u64, ports: (u64, u64)) -> Packet {
    let fields = [
        (Field::Ingress, from),
        (Field::EthSrc, 0x0200_0000_0000 + from),
        (Field::EthDst, 0x0200_0000_0000 + to),
        (Field::EthType, Field::IPV4),
        (Field::IpSrc, 0x0a00_0000 + from),
        (Field::IpDst, 0x0a00_0000 + to),
        (Field::IpProto, Field::UDP),
        (Field::SrcPort, ports.0),
        (Field::DstPort, ports.1),
    ];
    fields.into_iter().fold(Packet::default(), |packet, (field, value)| packet.with(field, value))
}

/// The frame of `packet`, with another payload.
fn carrying(packet: &Packet, payload: &[u8]) -> Vec<u8> {
    frames::around(&packet.clone().with(Field::Length, 0), &Form::default(), payload)
}

/// The frames that hosts keep when `host` sends `frame`.
fn arriving(lab: &mut Lab<'_>, output: &Output, host: &str, frame: &[u8]) -> Vec<Vec<u8>> {
    lab.send_frame(output.node(host), frame).into_iter().map(|(_, frame)| frame).collect()
}

fn one_tag_of_either_type_survives_and_two_are_dropped(target: &str) {
    let (_, output) = built("middlebox", target);
    let mut lab = Lab::start(&output);
    let plain = frames::encode(&udp(1, 2, (5, 6)));
    let tagged = |tags: &[u8]| [&plain[..12], tags, &plain[12..]].concat();
    for frame in [
        tagged(b"\x81\x00\xb0\x07"),
        tagged(b"\x88\xa8\x0f\xfe"),
        carrying(&udp(1, 2, (5, 6)), &[7; 1472]),
    ] {
        assert_eq!(arriving(&mut lab, &output, "h1", &frame), [frame], "{target}");
    }
    assert!(
        arriving(&mut lab, &output, "h1", &tagged(b"\x88\xa8\x00\x07\x81\x00\x00\x08")).is_empty(),
        "{target}"
    );
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn tags_on_open_vswitch() {
    one_tag_of_either_type_survives_and_two_are_dropped("--target openflow");
}

#[test]
#[cfg_attr(not(has = "p4"), ignore = "needs p4")]
fn tags_on_p4() {
    one_tag_of_either_type_survives_and_two_are_dropped("--target p4");
}

fn options_are_skipped_and_first_fragments_show_their_ports(target: &str) {
    let (_, output) = built("sets-and-zip", target);
    let mut lab = Lab::start(&output);
    let mut frame = frames::encode(&udp(1, 2, (5, 6)));
    frame.splice(34..34, [1, 1, 1, 0]);
    (frame[14], frame[17]) = (0x46, frame[17] + 4);
    assert_eq!(arriving(&mut lab, &output, "h1", &frame), [frame], "{target}");
    drop(lab);

    let (_, output) = built("default-drop", target);
    let mut lab = Lab::start(&output);
    let mut frame = frames::encode(&udp(1, 2, (5, 80)).with(Field::IpProto, Field::TCP));
    assert_eq!(arriving(&mut lab, &output, "h1", &frame).len(), 1, "{target}");
    frame[20] = 0x20;
    assert_eq!(arriving(&mut lab, &output, "h1", &frame).len(), 1, "{target}");
    frame[37] = 81;
    assert!(arriving(&mut lab, &output, "h1", &frame).is_empty(), "{target}");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn options_and_fragments_on_open_vswitch() {
    options_are_skipped_and_first_fragments_show_their_ports("--target openflow");
}

#[test]
#[cfg_attr(not(has = "p4"), ignore = "needs p4")]
fn options_and_fragments_on_p4() {
    options_are_skipped_and_first_fragments_show_their_ports("--target p4");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn a_cap_holds_on_open_vswitch() {
    let (_, output) = built("caps", "");
    let mut lab = Lab::start(&output);
    lab.ovs.as_mut().unwrap().call("time/stop", &[]);
    let frame = carrying(&udp(1, 3, (5, 6)), &[0; 1208]);
    let passed = |lab: &mut Lab<'_>, offered| {
        (0..offered).filter(|_| !arriving(lab, &output, "h1", &frame).is_empty()).count()
    };
    passed(&mut lab, 300);
    // 100 ms at 10 Mbit/s is 100 frames of 1,250 bytes.
    lab.ovs.as_mut().unwrap().call("time/warp", &["100"]);
    assert!((99..=101).contains(&passed(&mut lab, 200)));
    assert_eq!(lab.send(&udp(1, 2, (5, 6))).len(), 1, "another pair has a meter of its own");
}

/// A firewall with room for eight keys, which h1 opens by source port and closes again by port 1.
fn small_firewall(target: &str) -> Output {
    let folder = coder_tests::project(&[
        ("a.dot", "graph { node [type=host] h1; h2; s1 [type=switch]; s1 -- { h1 h2 } }"),
        (
            "a.snap",
            "proto = 17; if inport = h1 then (if dstport = 1 then open[srcport] <- False else open[srcport] <- True) else open[dstport]",
        ),
    ]);
    coder_tests::coder!(&folder, format!("build a.snap --state-size 8 --target {target}"))
        .succeeded();
    Output::read(&folder.path().join("out"))
}

fn passing(lab: &mut Lab<'_>, ports: Range<u64>, packet: fn(u64) -> Packet) -> Vec<u64> {
    ports.filter(|&port| lab.send(&packet(port)).len() == 1).collect()
}

fn a_full_table_drops_and_counts_and_never_opens_the_firewall(target: &str) {
    let output = small_firewall(target);
    let mut lab = Lab::start(&output);

    // On P4 every key has the same two buckets, so all of them collide.
    let opened = passing(&mut lab, 100..120, |port| udp(1, 2, (port, 9)));
    assert_eq!(opened, (100..108).collect_vec(), "{target}");
    assert_eq!(passing(&mut lab, 90..130, |port| udp(2, 1, (9, port))), opened, "{target}");
    if let Some(switch) = lab.p4.get("s1") {
        assert!(switch.cli("counter_read Inbound.v0_a_open.overflows 0\n").contains("12 packets"));
    }
    if let Some(ovs) = &mut lab.ovs {
        ovs.call("revalidator/wait", &[]);
        assert!(ovs.ofctl("dump-flows", "s1", &["reg15=0/1"]).contains("n_packets=12,"));
    }

    assert_eq!(lab.send(&udp(1, 2, (103, 1))).len(), 1, "a full table can still close a port");
    let reuses = usize::from(target != "openstate");
    assert_eq!(lab.send(&udp(1, 2, (500, 9))).len(), reuses, "a learned flow keeps its place");
    assert_eq!(
        [103, 107, 500].map(|port| lab.send(&udp(2, 1, (9, port))).len()),
        [0, 1, reuses],
        "{target}"
    );
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn a_full_table_on_open_vswitch() {
    a_full_table_drops_and_counts_and_never_opens_the_firewall("openstate");
}

#[test]
#[cfg_attr(not(has = "p4"), ignore = "needs p4")]
fn a_full_table_on_p4() {
    a_full_table_drops_and_counts_and_never_opens_the_firewall("p4");
}

#[test]
#[cfg_attr(not(has = "netasm"), ignore = "needs netasm")]
fn a_full_table_on_netasm() {
    a_full_table_drops_and_counts_and_never_opens_the_firewall("netasm");
}

#[test]
#[cfg_attr(not(has = "openstate"), ignore = "needs openstate")]
fn the_openstate_switch_keeps_thousands_of_keys_apart() {
    let output = small_firewall("openstate");
    let mut lab = Lab::start_native(&output);
    // Its table has no limit, and these keys outnumber the buckets that it starts with.
    assert_eq!(passing(&mut lab, 1_000..6_000, |port| udp(1, 2, (2 * port, 9))).len(), 5_000);
    assert_eq!(
        passing(&mut lab, 1_990..12_010, |port| udp(2, 1, (9, port))),
        (2_000..12_000).step_by(2).collect_vec()
    );
}

#[test]
#[cfg_attr(not(all(has = "ovs", has = "p4")), ignore = "needs ovs, p4")]
fn dns_replies_are_parsed_as_resolvers_write_them() {
    let (_, output) = built("dns-fields", "");
    let mut lab = Lab::start(&output);
    let private = b"\0\x01\0\x01\0\0\0\x05\0\x04\xc0\xa8\x01\x01";
    let ipv6 = [&b"\xc0\x0c\0\x1c\0\x01\0\0\0\x05\0\x10"[..], &[0xc0; 16]].concat();
    let reply = |flags: u8, name: &[u8], answers: u8, records: &[u8]| {
        [&[0, 0, flags, 0, 0, 1, 0, answers, 0, 0, 0, 0][..], name, b"\0\0\x01\0\x01", records]
            .concat()
    };
    let after = |earlier: &[u8]| [earlier, b"\xc0\x0c", private].concat();
    let whole = reply(0x81, b"\x01f", 1, &after(&[]));
    // Each has a name of its own, and is dropped exactly if the private address is found in it.
    let messages = [
        (reply(0x81, b"\x01a", 1, &after(&[])), true),
        (reply(0x81, b"\x01b\x03com", 1, &[&b"\x01b\x03com\0"[..], private].concat()), true),
        (reply(0x81, b"\x01c", 21, &after(&ipv6.repeat(20))), true),
        (reply(0x81, b"\x01d", 41, &after(&ipv6.repeat(40))), false),
        (reply(0x01, b"\x01e", 1, &after(&[])), false),
        (whole[..whole.len() - 1].to_vec(), false),
        (reply(0x81, b"\x01g", 0, &after(&[])), false),
    ];
    for (index, (message, is_found)) in messages.into_iter().enumerate() {
        let frame = carrying(&udp(2, 1, (53, 9)), &message);
        assert_eq!(
            coder_backends::check::decode_frame(&frame, &output.network)
                .unwrap()
                .get(Field::DnsRdata)
                .is_some(),
            is_found,
            "message {index}"
        );
        assert_eq!(
            arriving(&mut lab, &output, "h2", &frame),
            Vec::from_iter((!is_found).then_some(frame)),
            "message {index}"
        );
    }
    let cases = [&b"\x04Case"[..], b"\x04CASE", b"\x02ca\x02se", b"\x04case"];
    assert_eq!(
        cases.map(|name| arriving(
            &mut lab,
            &output,
            "h2",
            &carrying(&udp(2, 1, (53, 9)), &reply(0x81, name, 0, &[]))
        )
        .len()),
        [1, 1, 1, 0]
    );
}

fn queries_are_counted_and_copied_to_the_controller(target: &str) {
    let (_, output) = built("pyretic-queries", target);
    let mut lab = Lab::start(&output);
    let query = |name: &str| {
        output.manifest.queries.iter().find(|query| query.name == format!("policy.{name}")).unwrap()
    };
    let (web, login) = (udp(1, 2, (5, 80)), udp(2, 1, (5, 22)));
    for packet in [&web, &web, &login, &udp(1, 2, (5, 81))] {
        assert_eq!(lab.send(packet).len(), 2);
    }

    // A frame from a link is counted with its tag.
    let lengths = [0, 4].map(|tag| 2 * (frames::encode(&web).len() + tag));
    let [packets, bytes] = ["web", "volume"].map(|name| {
        let query = query(name);
        let each = query.switches.iter().map(|switch| match &lab.ovs {
            Some(ovs) => ovs.ofctl(
                "dump-group-stats",
                switch,
                &[&format!("group_id={}", query.group.unwrap())],
            ),
            None => {
                lab.p4[switch].cli(&format!("counter_read Outbound.counters {}\n", query.number))
            }
        });
        each.collect::<String>()
    });
    assert!(packets.contains("packet_count=2,") || packets.contains(" 2 packets"), "{packets}");
    assert!(
        lengths.iter().any(|n| bytes.contains(&format!("byte_count={n}"))
            || bytes.contains(&format!("({n} bytes"))),
        "{bytes}"
    );

    let (frame, logins) = (frames::encode(&login), query("logins"));
    match &mut lab.ovs {
        Some(ovs) => {
            let traced = ovs.trace(&logins.switches[0], 1, &frame);
            assert!(
                traced.contains("controller(reason=")
                    && traced.contains(&format!("set_field:{:#x}->tun_id", logins.number)),
                "{traced}"
            );
        }
        None => {
            let tag = (0x8100_0000 | logins.number).to_be_bytes();
            assert_eq!(lab.to_controller, [[&frame[..12], &tag, &frame[12..]].concat()]);
        }
    }
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn queries_on_open_vswitch() {
    queries_are_counted_and_copied_to_the_controller("--target openflow");
}

#[test]
#[cfg_attr(not(has = "p4"), ignore = "needs p4")]
fn queries_on_p4() {
    queries_are_counted_and_copied_to_the_controller("--target p4");
}

#[test]
#[cfg_attr(not(all(has = "ovs", has = "p4")), ignore = "needs ovs, p4")]
fn a_declared_field_is_absent_from_a_short_payload() {
    let (_, output) = built("table3-11-mpeg", "");
    let mut lab = Lab::start(&output);
    let payload = [0x40; 13];
    for (length, arrives) in [(12, 0), (13, 1)] {
        // Padding that looks like an I-frame is no part of the payload.
        let frame = [carrying(&udp(1, 3, (5, 6)), &payload[..length]), vec![0x40; 20]].concat();
        assert_eq!(arriving(&mut lab, &output, "h1", &frame).len(), arrives);
    }
}
