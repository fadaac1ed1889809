//! The compiler's destinations and edge checks, against the oracle's plain ones; and when a build turns each
//! optional check on.

use coder::driver::{Ipv6, Options};
use coder_backends::check::why_refused;
use coder_frontends::Language;
use coder_nta::{Context, EdgeRules, Field, Ipv6Prefix, Packet, Prefix, SourceCheck};
use coder_tests::Inputs;
use coder_tests::oracle::edge::{is_admitted, onward};
use coder_tests::random::Dice;
use itertools::{Itertools, iproduct};

/// Prefixes lie three deep, and one holds multicast addresses.
const HOSTS: &str = r#"s1; node [type=host]
    h1 [ip="10.0.0.1, 10.1.0.0/16, 2001:db8::/32"]; h3 [ip="10.1.2.3, 2001:db8:0:1::3"]
    h2 [ip="10.0.0.2, 10.1.2.0/24, 224.0.0.0/3, 2001:db8:0:1::/100, fe00::/7"]
    s1 -- { h1 h2 h3 }"#;
const GATEWAY: &str = r#"h4 [ip="10.0.0.4, 0.0.0.0/0, ::/0"]; s1 -- h4"#;
const ADDRESSES: &str = "0.0.0.0 10.0.0.1 10.0.0.2 10.0.0.9 10.0.255.255 10.1.0.0 10.1.1.255 10.1.2.0 \
    10.1.2.3 10.1.2.255 10.1.3.0 10.2.0.0 223.255.255.255 224.0.0.0 239.255.255.255 240.0.0.0 255.255.255.255";
const IPV6_ADDRESSES: &str = ":: ::10.0.0.1 ::1:0:0 2001:db7:ffff:ffff:ffff:ffff:ffff:ffff 2001:db8:: 2001:db8:0:1:: \
    2001:db8:0:1::3 2001:db8:0:1::fff:ffff 2001:db8:0:1::1000:0 2001:db9:: fe7f:: fe80:: febf::1 fec0:: ff00:: ff02::1";
const MACS: [u64; 4] = [0x0200_0000_0002, 0x0200_0000_0009, 0x0100_5e00_0001, 0xffff_ffff_ffff];

/// Every kind of frame, from and to `address`.
fn frames(address: u64) -> [Packet; 6] {
    let of_type = |own| Packet::default().with(Field::EthType, own);
    let arp = |op| {
        of_type(Field::ARP)
            .with(Field::ArpOp, op)
            .with(Field::ArpSender, address)
            .with(Field::ArpTarget, address)
    };
    let ip = of_type(Field::IPV4).with(Field::IpSrc, address).with(Field::IpDst, address);
    let two_tags = |own| of_type(own).with(Field::VlanTagged, 1);
    [ip, arp(1), arp(2), of_type(0x88b5), two_tags(0x8100), two_tags(0x88a8)]
}

/// The same for IPv6, and neighbour messages about `address` to all.
fn ipv6_frames(address: u128) -> [Packet; 4] {
    let ip =
        Packet::default().with(Field::EthType, Field::IPV6).with(Field::IpProto, Field::ICMPV6);
    let ip = ip.with_ipv6(Field::Source, address).with_ipv6(Field::Destination, address);
    let about = |kind| ip.clone().with(Field::IcmpType, kind).with_ipv6(Field::Target, address);
    let to_all = |kind| about(kind).with_ipv6(Field::Destination, 0xff02 << 112 | 1);
    [about(135), to_all(135), to_all(136), ip]
}

fn assert_agree(packet: &Packet, cx: &mut Context<'_>) {
    let (network, any_source) = (cx.network, cx.source_check() == SourceCheck::Any);
    assert_eq!(
        (cx.space.contains(cx.admitted(), packet), cx.destination(packet, packet)),
        (
            is_admitted(packet, any_source, cx.edge_rules(), network),
            onward(packet, packet, network)
        ),
        "{} under {:?}",
        packet.describe(network),
        cx.edge_rules()
    );
}

#[test]
fn admission_and_destinations_agree_at_the_ends_of_every_prefix() {
    let addresses = ADDRESSES.split(' ').map(|text| Prefix::parse(text).unwrap().address.into());
    let ipv6 = IPV6_ADDRESSES.split(' ').map(|text| Ipv6Prefix::parse(text).unwrap().address);
    let frames = addresses.flat_map(frames).chain(ipv6.flat_map(ipv6_frames)).collect_vec();
    for (more, check) in iproduct!(["", GATEWAY], [SourceCheck::Owned, SourceCheck::Any]) {
        let topology = format!("graph {{ {HOSTS}\n{more} }}");
        let network = &Inputs { topology, ..Inputs::default() }.network();
        let mut cx = Context::new(network, check);
        for (frame, host, mac) in iproduct!(&frames, network.hosts(), MACS) {
            let packet =
                &frame.clone().with(Field::Ingress, network[host].number).with(Field::EthDst, mac);
            assert_agree(packet, &mut cx);
        }
    }
}

fn listed(rules: EdgeRules) -> String {
    let all = [
        (rules.drops_ipv6, "ipv6"),
        (rules.drops_fragments, "fragments"),
        (rules.drops_short_fragments, "short"),
        (rules.drops_other_frames, "other"),
        (rules.drops_llc, "llc"),
        (rules.drops_bridge_frames, "bridge"),
    ];
    all.iter().filter(|own| own.0).map(|own| own.1).join(" ")
}

#[test]
fn they_agree_on_random_packets_under_every_set_of_rules() {
    let mut reasons = Vec::new();
    for seed in 0..256 {
        let mut dice = Dice::new(seed);
        let network = &dice.inputs().network();
        let mut cx =
            Context::new(network, if seed < 192 { SourceCheck::Owned } else { SourceCheck::Any });
        let mut rules = EdgeRules::default();
        [
            rules.drops_ipv6,
            rules.drops_fragments,
            rules.drops_short_fragments,
            rules.drops_other_frames,
            rules.drops_llc,
            rules.drops_bridge_frames,
        ] = std::array::from_fn(|bit| seed >> bit & 1 == 1);
        cx.set_edge_rules(rules);
        let possible = cx.possible();
        for packet in (0..200).map(|_| dice.packet(network)) {
            assert!(cx.space.contains(possible, &packet), "{}", packet.describe(network));
            assert_agree(&packet, &mut cx);
            let why = why_refused(&packet, &mut cx);
            reasons.extend(why.map(|why| format!("{why}: {}", packet.describe(network))));
        }
    }
    let kinds = [
        "second VLAN tag",
        "drops IPv6",
        "drops fragments",
        "shows no ports",
        "neither IP nor ARP",
        "not forwarded",
        "802.3",
        "::/96",
        "cut short",
        "link-local destination",
        "link-local source",
        "the source :: is",
        "the source 0.0.0.0 is",
        "does not own the source",
        "advertises",
        "not marked as a server",
        "cannot read ports",
    ];
    let kind = |reason: &String| *kinds.iter().find(|&kind| reason.contains(kind)).expect(reason);
    assert_eq!(
        reasons.iter().map(kind).sorted().dedup().collect_vec(),
        kinds.into_iter().sorted().collect_vec()
    );
}

#[test]
fn a_build_drops_at_the_edge_what_could_get_round_its_programs() {
    let (snap, merlin) = (Language::Snap, Language::Merlin);
    let plain: fn(&mut Options) = |_| {};
    // The first host's attributes, the program, the options, and what is dropped.
    for (host, (language, text), set, dropped) in [
        ("", (snap, "id"), plain, "bridge"),
        ("", (snap, "n[srcip]++"), plain, "bridge"),
        ("", (snap, "ethtype != arp"), plain, "bridge"),
        ("", (merlin, "[ x : ipDst = h2 -> .* ], min(x, 1 Mbps)"), plain, "bridge"),
        ("", (snap, "dstip != h2"), plain, "ipv6 llc bridge"),
        ("", (merlin, "[ x : ipDst = h2 -> .* s2 .* ]"), plain, "ipv6 llc bridge"),
        ("", (merlin, "[ x : ipDst = h2 -> .* ], max(x, 1 Mbps)"), plain, "ipv6 llc bridge"),
        ("", (snap, "outport <- h2"), plain, "ipv6 llc"),
        ("", (snap, "ethtype = 0x86dd | dstip != h2"), plain, "llc bridge"),
        ("", (snap, "dstport != 22"), plain, "ipv6 short llc bridge"),
        ("", (snap, "n[dstport]++"), plain, "short bridge"),
        ("", (snap, "dstport <- 80"), plain, "short bridge"),
        ("serves=dhcp", (snap, "id"), plain, "short bridge"),
        ("ip=\"2001:db8::1\"", (snap, "dstip != h2"), plain, "short llc bridge"),
        ("", (snap, "id"), |own| own.ipv6 = Some(Ipv6::Drop), "ipv6 bridge"),
        ("", (snap, "dstip != h2"), |own| own.ipv6 = Some(Ipv6::Bridge), "llc bridge"),
        ("", (snap, "id"), |own| own.drops_fragments = true, "fragments bridge"),
        ("", (snap, "id"), |own| own.drops_other_frames = true, "other bridge"),
    ] {
        let mut inputs = Inputs {
            topology: format!(
                "graph {{ s1 -- s2; node [type=host] h1 [{host}]; h2; s1 -- {{ h1 h2 }} }}"
            ),
            programs: vec![("a".to_owned(), language, text.to_owned())],
            ..Inputs::default()
        };
        set(&mut inputs.options);
        assert_eq!(
            inputs.composed(|_, cx| listed(cx.edge_rules())).unwrap(),
            dropped,
            "{host} {text}"
        );
    }
}
