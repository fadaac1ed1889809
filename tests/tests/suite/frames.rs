//! Odd and damaged frames: `decode_frame` reads them as Open vSwitch does, and real switches treat them as `trace` says.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

use coder_backends::check::decode_frame;
use coder_frontends::Language;
use coder_nta::interpret::Store;
use coder_nta::{Field, Network, NodeId, Packet};
use coder_tests::frames::{Form, encode_as};
use coder_tests::oracle::edge::sender;
use coder_tests::random::Dice;
use coder_tests::switches::{Lab, find};
use coder_tests::{Inputs, Output, Run, project};
use fastrand::Rng;
use itertools::Itertools;
use pcap_file::pcap::{PcapPacket, PcapWriter};

use super::count;

const NETWORK: &str = r#"graph { s1; node [type=host]
    h1 [ip="10.0.0.1, 2001:db8::1"]; h2 [ip="10.0.0.2, 2001:db8::2"]; h3 [ip="10.0.0.3, 2001:db8::3"]
    s1 -- { h1 h2 h3 } }"#;
/// Where a packet goes tells how its headers were read.
const PROGRAM: &str = "if dstport = 80 | icmp.type = 0 then outport <- h1
else if dstport = 0 | tcp.flags = SYN | icmp.code = 1 then outport <- h2
else if proto = 17 | ethtype = 0x5ff then outport <- h3 else id";
/// Bytes that mean something as a length, a protocol or a part of a type.
const TELLING: [u8; 16] = [0, 0, 1, 2, 5, 6, 8, 17, 0x20, 43, 44, 51, 58, 60, 0x4f, 0xf0];

/// The frames of random packets, most with a byte of a header changed, or cut short.
fn damaged(wanted: u64, network: &Network) -> Vec<(NodeId, Vec<u8>)> {
    let mut rng = Rng::with_seed(0);
    let each = (0..wanted).map(|seed| {
        let packet = Dice::new(seed).packet(network);
        let mut frame = encode_as(&packet, &Form::random(&packet, network, &mut rng), network);
        let start = if packet.get(Field::VlanId).is_some() { 16 } else { 12 };
        let is_snap = frame[start + 2] == 0xaa;
        let length_at = start
            + if is_snap { 10 } else { 2 }
            + if packet.get(Field::IpSrc).is_some() { 2 } else { 4 };
        match rng.u8(..8) {
            0 => frame.truncate(rng.usize(start + 2..120)),
            1 | 2 => frame[length_at..][..2].copy_from_slice(&rng.u16(..72).to_be_bytes()),
            3..7 => {
                let last = rng.usize(start + 12..110);
                frame[rng.usize(start..last)] = TELLING[rng.usize(..TELLING.len())];
            }
            _ => {}
        }
        (sender(&packet, network), frame)
    });
    each.collect()
}

/// The fields of `packet` that differ from those in a line of `ovs-ofctl parse-pcap`.
fn misread(packet: &Packet, line: &str) -> Vec<Field> {
    let mut said: BTreeMap<_, _> =
        line.split(',').filter_map(|word| word.split_once('=')).collect();
    let first = line.split(',').next().unwrap();
    let implied = [
        ("dl_type", "0x0800", "ip tcp udp icmp igmp sctp"),
        ("dl_type", "0x86dd", "ipv6 tcp6 udp6 icmp6 sctp6"),
        ("dl_type", "0x0806", "arp"),
        ("nw_proto", "6", "tcp tcp6"),
        ("nw_proto", "17", "udp udp6"),
        ("nw_proto", "1", "icmp"),
        ("nw_proto", "58", "icmp6"),
    ];
    said.extend(
        implied.iter().filter(|own| own.2.split(' ').contains(&first)).map(|own| (own.0, own.1)),
    );
    let flags =
        ["fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr", "ns", "[200]", "[400]", "[800]"];
    let shown = |field: Field| {
        let value = packet.get(field)?;
        Some(match field {
            _ if field.is_address() => {
                std::net::Ipv6Addr::from(packet.ipv6(field)?).to_bits().to_string()
            }
            Field::Fragment => ["no", "first", "later"][value as usize].to_owned(),
            Field::IpDscp => (value << 2).to_string(),
            Field::TcpFlags if value > 0 => {
                (0..12).filter(|bit| value >> bit & 1 == 1).map(|bit| flags[bit]).join("|")
            }
            _ => field.show(value),
        })
    };
    let names = [
        (Field::EthType, "dl_type"),
        (Field::VlanId, "dl_vlan"),
        (Field::VlanPcp, "dl_vlan_pcp"),
        (Field::ArpOp, "arp_op"),
        (Field::ArpSender, "arp_spa"),
        (Field::ArpTarget, "arp_tpa"),
        (Field::IpSrc, "nw_src"),
        (Field::IpDst, "nw_dst"),
        (Field::Source, "ipv6_src"),
        (Field::Destination, "ipv6_dst"),
        (Field::Target, "nd_target"),
        (Field::Fragment, "nw_frag"),
        (Field::IpProto, "nw_proto"),
        (Field::IpDscp, "nw_tos"),
        (Field::SrcPort, "tp_src"),
        (Field::DstPort, "tp_dst"),
        (Field::TcpFlags, "tcp_flags"),
        (Field::IcmpType, "icmp_type"),
        (Field::IcmpCode, "icmp_code"),
    ];
    let differs = |&(field, name): &(Field, &str)| {
        let theirs = said.get(name).copied().unwrap_or("0");
        let theirs = theirs
            .parse::<std::net::Ipv6Addr>()
            .map_or(theirs.to_owned(), |own| own.to_bits().to_string());
        shown(field).is_some_and(|ours| ours != theirs)
    };
    names.into_iter().filter(differs).map(|own| own.0).collect()
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn frames_are_read_as_open_vswitch_reads_them() {
    let network = &Inputs { topology: NETWORK.to_owned(), ..Inputs::default() }.network();
    let (frames, folder) = (damaged(count("CODER_FRAMES", 20_000), network), project(&[]));
    let mut capture = PcapWriter::new(Vec::new()).unwrap();
    for (_, frame) in &frames {
        capture
            .write_packet(&PcapPacket::new(Duration::ZERO, frame.len() as u32, frame).unwrap())
            .unwrap();
    }
    let path = folder.path().join("frames.pcap");
    std::fs::write(&path, capture.into_inner()).unwrap();
    let read =
        Run::of(Command::new(find("ovs-ofctl").unwrap()).arg("parse-pcap").arg(path)).succeeded();
    // The model stops at a second tag.
    for ((_, frame), line) in
        frames.iter().zip_eq(read.stdout.lines()).filter(|own| !own.1.contains("dl_vlan1"))
    {
        let packet = decode_frame(frame, network).unwrap();
        assert_eq!(
            misread(&packet, line),
            [],
            "{}\n{line}\n{frame:02x?}",
            packet.describe(network)
        );
    }
}

fn one_switch(plane: &str, program: &str) -> Output {
    let inputs = Inputs {
        topology: NETWORK.replacen("s1;", &format!("s1 [plane={plane}];"), 1),
        programs: vec![("a".to_owned(), Language::Snap, program.to_owned())],
        ..Inputs::default()
    };
    inputs.output().unwrap()
}

fn damaged_frames_go_where_their_traces_do(plane: &str) {
    let output = one_switch(plane, PROGRAM);
    let network = &output.network;
    output.inspect(|installed, _, cx| {
        let (mut lab, mut delivered) = (Lab::start(&output), 0);
        let frames = damaged(count("CODER_FRAMES", 1_000), network);
        // No wire carries a shorter frame.
        for (from, frame) in frames.iter().filter(|own| own.1.len() >= 60) {
            let packet =
                decode_frame(frame, network).unwrap().with(Field::Ingress, network[*from].number);
            let traced = installed.trace(&packet, &mut Store::new(), cx).arrivals.into_iter();
            let expected = traced.map(|own| (own.route, frame.clone())).sorted().collect_vec();
            let found = lab.send_frame(*from, frame).into_iter().sorted().collect_vec();
            let routes =
                |copies: &[(Vec<NodeId>, _)]| copies.iter().map(|own| own.0.clone()).collect_vec();
            assert_eq!(
                routes(&found),
                routes(&expected),
                "{}\n{frame:02x?}",
                packet.describe(network)
            );
            assert_eq!(found, expected, "a frame was changed");
            delivered += usize::from(!found.is_empty());
        }
        assert!(delivered > frames.len() / 4, "only {delivered} frames were delivered");
    });
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn damaged_frames_on_open_vswitch() {
    damaged_frames_go_where_their_traces_do("openflow");
}

#[test]
#[cfg_attr(not(has = "p4"), ignore = "needs p4")]
fn damaged_frames_on_p4() {
    damaged_frames_go_where_their_traces_do("p4");
}

/// Random cases seldom rewrite a fragment, or a packet with extension headers.
fn rewritten_frames_keep_their_form_and_checksums(plane: &str) {
    let program = "if srcip = h1 then (srcip <- dstip; tos <- 4)
        else if dstport = 80 then dstport <- 81
        else if dstip = 10.0.0.1 then dstip <- 10.0.0.3
        else if dstip = 2001:db8::1 then dstip <- 2001:db8::3 else id";
    let output = one_switch(plane, program);
    let (network, mut rng) = (&output.network, Rng::with_seed(0));
    output.inspect(|installed, _, cx| {
        let (mut lab, mut rewritten) = (Lab::start(&output), 0);
        for packet in (0..400).map(|seed| Dice::new(seed).packet(network)) {
            let form = Form::random(&packet, network, &mut rng);
            let [expected, found] = [
                installed.trace(&packet, &mut Store::new(), cx).arrivals,
                lab.send_as(&packet, &form),
            ];
            rewritten += usize::from(found.iter().any(|copy| copy.packet != packet));
            let [expected, found] =
                [expected, found].map(|all| all.into_iter().sorted().collect_vec());
            assert_eq!(found, expected, "{} in {form:?}", packet.describe(network));
        }
        assert!(rewritten > 100, "only {rewritten} packets were rewritten");
    });
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn rewritten_frames_on_open_vswitch() {
    rewritten_frames_keep_their_form_and_checksums("openflow");
}

#[test]
#[cfg_attr(not(has = "p4"), ignore = "needs p4")]
fn rewritten_frames_on_p4() {
    rewritten_frames_keep_their_form_and_checksums("p4");
}
