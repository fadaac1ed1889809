//! What each language's lowered program does with IPv4, IPv6 and ICMP packets.

use std::net::IpAddr;

use coder_frontends::Language::{self, FatTire, Flowlog, Merlin, NetKat, Pane, Pga, Python, Snap};
use coder_frontends::{delegation, read_composition, read_declarations, reference};
use coder_nta::interpret::{self, Store};
use coder_nta::{
    Composition, Context, Destination, Diagnostics, Field, Ipv6Prefix, Network, Packet, Program,
    Rate, SourceCheck,
};
use coder_tests::nameless;
use coder_tests::random::Dice;
use itertools::Itertools;

use crate::topologies::network;

const DUAL: &str = r#"graph { s1 -- s2; node [type=host]
    h1 [ip="10.0.0.1, 2001:db8::1"]; h2 [ip="10.0.0.2, 2001:db8::2"]
    h3 [ip="10.0.0.3, 2001:db8:1::3"]; h4 [ip="10.0.0.4, 2001:db8:1::4"]
    { h1 h2 } -- s1; { h3 h4 } -- s2 }"#;
const OLD: &str = "graph { s1 -- s2; node [type=host] { h1 h2 } -- s1; { h3 h4 } -- s2 }";

fn with_address(packet: Packet, field: Field, address: IpAddr) -> Packet {
    match address {
        IpAddr::V4(own) => packet.with(field, own.to_bits().into()),
        IpAddr::V6(own) => packet.with_ipv6(field, own.into()),
    }
}

/// `VERSION tcp|udp|icmp FROM TO A B`, where the numbers are the ports, or the type and code.
fn packet(text: &str, network: &Network) -> Packet {
    let (version, protocol, from, to, a, b) = text.split(' ').collect_tuple().unwrap();
    let (is_ipv6, [from, to]) =
        (version == "6", [from, to].map(|name| network.named(name).unwrap()));
    let (protocol, [first, second]) = match protocol {
        "tcp" => (Field::TCP, [Field::SrcPort, Field::DstPort]),
        "udp" => (Field::UDP, [Field::SrcPort, Field::DstPort]),
        _ => {
            (if is_ipv6 { Field::ICMPV6 } else { Field::ICMP }, [Field::IcmpType, Field::IcmpCode])
        }
    };
    let bare = Packet::default()
        .with(Field::Ingress, network[from].number)
        .with(Field::EthSrc, network[from].mac)
        .with(Field::EthDst, network[to].mac)
        .with(Field::EthType, if is_ipv6 { Field::IPV6 } else { Field::IPV4 })
        .with(Field::IpProto, protocol)
        .with(first, a.parse().unwrap())
        .with(second, b.parse().unwrap());
    [(Field::IpSrc, from), (Field::IpDst, to)].into_iter().fold(bare, |packet, (field, host)| {
        let address = match network.ipv6_address(host).filter(|_| is_ipv6) {
            Some(own) => IpAddr::V6(own.into()),
            None => IpAddr::V4(network.address(host).into()),
        };
        with_address(packet, field, address)
    })
}

fn lower(language: Language, text: &str, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
    match language {
        Python if !text.contains("def main") => {
            let whole = format!("from pyretic.lib.std import *\ndef main():\n    return {text}\n");
            language.lower(nameless(), &whole, cx)
        }
        _ => language.lower(nameless(), text, cx),
    }
}

/// Each step is `PACKET -> RECEIVERS`. A receiver has `<SOURCE` after it if the source is rewritten.
#[track_caller]
fn check_in(mut cx: Context<'_>, language: Language, text: &str, steps: &[&str]) {
    let (network, mut store) = (cx.network, Store::new());
    let program =
        lower(language, text, &mut cx).unwrap_or_else(|errors| panic!("{text}: {errors:?}"));
    for step in steps {
        let (sent, expected) = step.split_once(" ->").unwrap();
        let sent = packet(sent, network);
        let source = |packet: &Packet| match packet.ipv6(Field::IpSrc) {
            Some(own) => Ipv6Prefix::single(own).to_string(),
            None => Field::IpSrc.show(packet.get(Field::IpSrc).unwrap()),
        };
        let deliveries = interpret::run(&program, &cx, &sent, &mut store).deliveries;
        let mut shown = deliveries.iter().map(|own| match source(&own.packet) {
            new if new != source(&sent) => format!("{}<{new}", network[own.host].name),
            _ => network[own.host].name.clone(),
        });
        assert_eq!(shown.join(" "), expected.trim(), "{step}, under {text}");
    }
}

#[track_caller]
fn check(language: Language, text: &str, steps: &[&str]) {
    check_in(Context::new(&network(DUAL), SourceCheck::Owned), language, text, steps);
}

/// The code of the first error, or else of the first warning.
fn remark(topology: &str, language: Language, text: &str) -> Option<&'static str> {
    let network = network(topology);
    let mut cx = Context::new(&network, SourceCheck::Owned);
    let first = lower(language, text, &mut cx).err().unwrap_or(cx.warnings).into_iter().next()?;
    assert!(!first.labels.is_empty(), "{text}: {first:?}");
    Some(first.code)
}

/// Programs that drop what goes to `ADDRESS`, at least from h1.
const BLOCKS: [(Language, &str); 8] = [
    (Snap, "dstip != ADDRESS"),
    (Python, "~match(dstip='ADDRESS')"),
    (Python, "~match(dstip=IPPrefix('ADDRESS'))"),
    (NetKat, "filter not ip4Dst = ADDRESS"),
    (Merlin, "[ x : ipDst = ADDRESS -> h2 .* ]"),
    (FatTire, "nwDst = ADDRESS => [h2.*]"),
    (Flowlog, "ON ip_packet(p) WHERE NOT p.nwDst IN ADDRESS: DO forward(new);"),
    (Pane, "root : deny(dstHost=ADDRESS) on rootShare."),
];

#[test]
fn an_address_covers_its_own_version() {
    for (language, text) in BLOCKS {
        let steps = [
            "6 tcp h1 h3 1 2 ->",
            "6 udp h1 h4 1 2 ->",
            "4 tcp h1 h3 1 2 -> h3",
            "6 tcp h1 h2 1 2 -> h2",
        ];
        check(language, &text.replace("ADDRESS", "2001:db8:1::/64"), &steps);
        check(
            language,
            &text.replace("ADDRESS", "::/0"),
            &["6 tcp h1 h3 1 2 ->", "4 tcp h1 h3 1 2 -> h3"],
        );
        check(
            language,
            &text.replace("ADDRESS", "0.0.0.0/0"),
            &["6 tcp h1 h3 1 2 -> h3", "4 tcp h1 h3 1 2 ->"],
        );
        let full = text.replace("ADDRESS", "2001:db8:1:0:0:0:0:3/128");
        check(language, &full, &["6 tcp h1 h3 1 2 ->", "6 tcp h1 h4 1 2 -> h4"]);
    }
}

#[test]
fn an_ipv6_address_is_refused_where_it_is_malformed_or_nobody_has_one() {
    let others = [(Pga, "label A = ADDRESS"), (Merlin, "some := {ADDRESS};")];
    for (language, text) in BLOCKS.into_iter().chain(others) {
        let sound = text.replace("ADDRESS", "2001:db8::/64");
        assert_eq!(remark(OLD, language, &sound), Some("network::no_ipv6"), "{text}");
        let code = remark(DUAL, language, &text.replace("ADDRESS", "2001:db8::/129"));
        assert!(matches!(code, Some("value::invalid" | "python::error")), "{text}: {code:?}");
    }
    for text in ["seen[2001:db8::1]++", "dstip <- 2001:db8::1", "last[0] <- 2001:db8::1"] {
        assert_eq!(remark(OLD, Snap, text), Some("network::no_ipv6"), "{text}");
    }
}

#[test]
fn a_host_or_a_protocol_covers_both_versions() {
    for (language, text) in [
        (Snap, "~(dstip = h3 & proto = icmp)"),
        (Merlin, "[ x : (ipDst = h3 and ipProto = icmp) -> h2 .* ]"),
        (FatTire, "nwDst = h3 and nwProto = icmp => [h2.*]"),
        (Pga, "graph g { h1 -> h3 : tcp 22\n h1 -> h4 : icmp }"),
        (Pane, "root : AddUser a at 10.0.0.1, 2001:db8::1. root : deny(user=a, transport=ICMP) on rootShare.
            root : NewShare s for (user=a) [allow = True] on rootShare. root : allow(user=a, dstHost=10.0.0.4) on s.
            root : allow(user=a, dstHost=2001:db8:1::4) on s."),
    ] {
        let dropped = ["4 icmp h1 h3 8 0 ->", "6 icmp h1 h3 128 0 ->"];
        let passed = ["4 tcp h1 h3 1 22 -> h3", "6 tcp h1 h3 1 22 -> h3", "4 icmp h1 h4 8 0 -> h4", "6 icmp h1 h4 128 0 -> h4"];
        check(language, text, &[&dropped[..], &passed].concat());
    }
    let negated = "label A = h1\ngroup B = !A\ngraph g { A -> B : tcp }";
    check(Pga, negated, &["6 tcp h1 h2 1 2 -> h2", "6 tcp h2 h1 1 2 ->"]);
    check(
        Pga,
        "graph g { h1 -> 2001:db8::2: udp }",
        &["6 udp h1 h2 1 2 -> h2", "6 tcp h1 h2 1 2 ->", "4 tcp h1 h2 1 2 -> h2"],
    );

    let network = network(DUAL);
    let mut cx = Context::new(&network, SourceCheck::Owned);
    let limited =
        read_composition(nameless(), "a[ipDst = 2001:db8:1::/48 or ipDst = h2]", &["a"], &mut cx);
    let Ok(Composition::Limited(_, set)) = limited else { panic!("{limited:?}") };
    let sent = ["6 tcp h1 h3 1 2", "6 tcp h1 h2 1 2", "4 tcp h1 h2 1 2", "4 tcp h1 h3 1 2"];
    assert_eq!(
        sent.map(|own| cx.space.contains(set, &packet(own, &network))),
        [true, true, true, false]
    );
}

#[test]
fn one_firewall_holds_for_both_versions() {
    let steps = [
        "6 tcp h3 h1 80 5 ->",
        "6 tcp h1 h3 5 80 -> h3",
        "6 tcp h3 h1 80 5 -> h1",
        "6 tcp h4 h1 80 5 ->",
        "4 tcp h3 h1 80 5 ->",
        "4 tcp h1 h3 5 80 -> h3",
        "4 tcp h3 h1 80 5 -> h1",
    ];
    let snap = "if srcip = h1 then conn[srcip][dstip][srcport][dstport][proto] <- True
        else conn[dstip][srcip][dstport][srcport][proto]";
    check(Snap, snap, &steps);
    check(Snap, "if srcip = h1 then peer[srcip] <- dstip else peer[dstip] = srcip", &steps);
    let flowlog = "TABLE open(ipaddr, ipaddr); TABLE inside(ipaddr);
        ON startup(e): INSERT (10.0.0.1) INTO inside; INSERT (2001:db8::1) INTO inside;
        ON tcp_packet(p) WHERE inside(p.nwSrc): INSERT (p.nwSrc, p.nwDst) INTO open; DO forward(new);
        ON tcp_packet(p) WHERE open(p.nwDst, p.nwSrc): DO forward(new);";
    check(Flowlog, flowlog, &steps);
}

#[test]
fn later_tests_and_keys_follow_a_rewrite() {
    let redirected = ["6 tcp h1 h2 1 2 -> h3", "4 tcp h1 h2 1 2 -> h2"];
    check(Snap, "dstip <- 2001:db8:1::3; dstip != 2001:db8::/64", &redirected);
    check(
        Python,
        "modify(dstip=IPAddr('2001:db8:1::3')) >> ~match(dstip='2001:db8::/64')",
        &redirected,
    );
    check(NetKat, "ip4Dst := 2001:db8:1::3; filter not ip4Dst = 2001:db8::/64", &redirected);
    check(
        Flowlog,
        "ON ip_packet(p): DO forward(new) WHERE new.nwDst = 2001:db8:1::3;",
        &redirected,
    );
    for (language, text) in [
        (Snap, "dstip <- 10.0.0.3"),
        (Python, "modify(dstip='10.0.0.3')"),
        (NetKat, "ip4Dst := 10.0.0.3"),
    ] {
        check(language, text, &["6 tcp h1 h2 1 2 -> h2", "4 tcp h1 h2 1 2 -> h3"]);
    }
    let copied = [
        "6 tcp h1 h2 1 2 -> h3<2001:db8::2",
        "4 tcp h1 h2 1 2 -> h3<10.0.0.2",
        "6 tcp h1 h4 1 2 ->",
    ];
    check(Snap, "srcip <- dstip; dstip <- h3; srcip = h2", &copied);
    let counted = "dstip <- h3; n[dstip]++; n[2001:db8:1::3] = 2 | n[h3] = 1";
    check(Snap, counted, &["6 tcp h1 h2 1 2 ->", "6 tcp h1 h4 1 2 -> h3", "4 tcp h1 h2 1 2 -> h3"]);
    // Equal copies are one.
    let copies = ["6 tcp h1 h2 1 2 -> h2", "6 tcp h1 h3 1 2 -> h2 h3"];
    check(Snap, "id + dstip <- 2001:db8::2", &copies);
    check(NetKat, "id + ip4Dst := 2001:db8::2", &copies);
}

#[test]
fn what_needs_a_number_is_refused_or_warned_of() {
    let counter = "VAR n: int; ON ip_packet(p) WHERE n = p.nwSrc: DO forward(new); INCREMENT n;";
    for (language, text, code) in [
        (Snap, "last[dstport] <- srcip; last[dstport]++", "policy::ipv6"),
        (Snap, "last[dstport] = 10.0.0.0/8; last[dstport] <- srcip", "policy::ipv6"),
        (Snap, "srcip < dstip", "policy::ipv4_only"),
        (
            Flowlog,
            "ON ip_packet(p) WHERE lessthan(p.nwSrc, p.nwDst): DO forward(new);",
            "policy::ipv6",
        ),
        (Flowlog, counter, "policy::ipv6"),
        (
            Flowlog,
            "TABLE t(int); ON ip_packet(p): INSERT (p.nwSrc) INTO t; DO forward(new);",
            "flowlog::columns",
        ),
    ] {
        assert_eq!(
            [DUAL, OLD].map(|own| remark(own, language, text)),
            [Some(code), None],
            "{text}"
        );
    }
    for text in
        ["srcip < 2001:db8::5", "dstport = 2001:db8::5", "dstip <- ::1", "n[2001:db8::/64]++"]
    {
        assert_eq!(remark(DUAL, Snap, text), Some("value::invalid"), "{text}");
    }
}

#[test]
fn a_grouped_count_has_a_cell_for_each_address() {
    let network = network(DUAL);
    let (mut cx, mut store) = (Context::new(&network, SourceCheck::Owned), Store::new());
    let program = lower(Python, "count_packets(1, ['srcip']) + identity", &mut cx).unwrap();
    for sent in ["6 tcp h1 h2 1 2", "6 udp h1 h3 1 2", "6 tcp h2 h1 1 2", "4 tcp h1 h2 1 2"] {
        interpret::run(&program, &cx, &packet(sent, &network), &mut store);
    }
    assert_eq!(store.into_values().sorted().collect_vec(), [1, 1, 2]);
}

#[test]
fn a_pair_of_hosts_has_one_rate_for_both_versions() {
    for (language, text, pairs) in [
        (Merlin, "[ x : (ipSrc = h1 and ipDst = h2) -> .* ], max(x, 12 Mbps)", 1),
        (Merlin, "[ x : (ipSrc != h1 and ipDst = h2) -> .* ], max(x, 12 Mbps)", 2),
        (Merlin, "[ x : (ipSrc = h1 and ipDst != h2) -> .* ], max(x, 12 Mbps)", 2),
        (Merlin, "[ x : ipDst = 2001:db8::2 -> .* ], max(x, 12 Mbps)", 3),
        (
            Merlin,
            "foreach (s, d) in cross({h1; h2}, 2001:db8:1::/48): true -> .* at max(12 Mbps);",
            4,
        ),
        (
            Pane,
            "root : ratelimit(srcHost=2001:db8::/64, dstHost=2001:db8:1::3) = 12 on rootShare.",
            2,
        ),
        (Pane, "root : ratelimit(dstPort=80) = 12 on rootShare.", 12),
    ] {
        let network = network(DUAL);
        let mut cx = Context::new(&network, SourceCheck::Owned);
        let program = lower(language, text, &mut cx).unwrap();
        let rates = program.resources().iter().map(|own| own.rate).collect_vec();
        assert_eq!((rates, cx.warnings), (vec![Rate(12_000_000 / pairs)], Vec::new()), "{text}");
    }
}

#[test]
fn what_hosts_send_before_they_have_an_address_is_no_fault() {
    let by_source = "[ x : ipSrc != 10.0.0.1 and ipSrc != 10.0.0.2 -> .*; y : ipSrc != 10.0.0.3 and ipSrc != 10.0.0.4 -> .* ]";
    assert_eq!(remark(OLD, Merlin, by_source), None);
    assert_eq!(
        remark(DUAL, Merlin, "[ x : (ipSrc != h1 and ipDst = h2) -> (h2 | h3 | h4) .* ]"),
        None
    );
    let on_dhcp = "[ x : ipSrc = 0.0.0.0 -> .*; y : udpDstPort = 67 -> .* ]";
    assert_eq!(remark(OLD, Merlin, on_dhcp), Some("program::overlap"));
}

#[test]
fn a_delegated_policy_names_the_same_packets() {
    let network = network(DUAL);
    let mut cx = Context::new(&network, SourceCheck::Owned);
    let parent = (nameless(), "[ x : true -> .* s2 .* ]");
    for scope in [
        "ipSrc = h1",
        "ipSrc in {h1, h3} and tcpDstPort = 80",
        "ipSrc != 2001:db8::/64 and ipDst = h2",
        "ethTyp = ip and ipProto = udp",
        "ipProto = icmp and icmpType = 128 and ipFrag = 0",
    ] {
        let wanted = delegation::matching((nameless(), scope), &mut cx).unwrap();
        let text = delegation::delegate(parent, wanted, None, &mut cx).unwrap();
        let classes = lower(Merlin, &text, &mut cx).unwrap().classes();
        let named = cx.space.filter(classes, |class| class != Program::SILENT);
        assert!(named == wanted, "{scope} gives {text}");
    }
}

#[test]
fn icmp_has_a_type_and_a_code() {
    let steps = [
        "4 icmp h1 h3 8 0 ->",
        "4 icmp h1 h3 0 0 -> h3",
        "4 icmp h1 h3 8 1 -> h3",
        "4 tcp h1 h3 8 0 -> h3",
    ];
    for (language, text) in [
        (Snap, "~(icmp.type = 8 & icmpcode = 0 & ip.frag = 0)"),
        (Merlin, "[ x : (icmpType = 8 and icmp.code = 0 and ipFrag = 0) -> h2 .* ]"),
        (FatTire, "icmpType = 8 and icmp.code = 0 and nwFrag = 0 => [h2.*]"),
        (Pane, "root : deny(icmpType=8, icmpCode=0, ipFrag=0) on rootShare."),
        (
            Flowlog,
            "ON icmp_packet(p) WHERE p.icmp_type != 8 OR p.icmp_code != 0: DO forward(new); ON tcp_packet(p): DO forward(new);",
        ),
        (Python, "~match(icmptype=8, icmpcode=0, ipfrag=0)"),
        (Python, "~match(ethtype=0x800, protocol=1, srcport=8, dstport=0)"),
        (Python, "~(match(srcport=8) >> match(protocol=1) >> match(dstport=0))"),
        (Python, "~match(protocol=1) | ~match(srcport=8, dstport=0)"),
        (Python, "if_(~match(protocol=1), identity, ~match(srcport=8, dstport=0))"),
        (NetKat, "filter not (icmpType = 8 and icmp.code = 0 and ipFrag = 0)"),
        (
            NetKat,
            "filter not (ethTyp = 0x800 and ipProto = 1 and tcpSrcPort = 8 and tcpDstPort = 0)",
        ),
        (NetKat, "if ipProto = 1 then filter not (tcpSrcPort = 8 and tcpDstPort = 0) else id"),
    ] {
        for topology in [OLD, DUAL] {
            check_in(Context::new(&network(topology), SourceCheck::Owned), language, text, &steps);
        }
    }
    check(
        Python,
        "~match(protocol=58, srcport=128)",
        &["6 icmp h1 h3 128 0 ->", "6 udp h1 h3 128 0 -> h3"],
    );
    for (language, plain, named) in [
        (Python, "~match(srcport=8)", "~match(protocol=1, srcport=8)"),
        (NetKat, "filter not tcpSrcPort = 8", "filter not (ipProto = 1 and tcpSrcPort = 8)"),
    ] {
        check(language, plain, &["4 icmp h1 h3 8 0 -> h3", "4 udp h1 h3 8 0 ->"]);
        let network = network(OLD);
        let released = Context::of_first_edition(&network, SourceCheck::Owned);
        check_in(released, language, named, &["4 icmp h1 h3 8 0 -> h3"]);
    }
}

#[test]
fn a_programs_own_name_hides_a_newer_field() {
    let steps = ["4 tcp h1 h2 1 80 -> h2", "4 icmp h1 h2 1 0 ->"];
    for (language, text) in [
        (Snap, "const icmp.type = 80\ndstport = icmp.type"),
        (Snap, "def icmptype = dstport = 80\nicmptype"),
        (Snap, "icmpcode <- 0; icmpcode <- dstport; icmpcode = 80"),
        (Snap, "icmptypes++; dstport = 80"),
        (Python, "if_(match(dstport=80), modify(icmptype=1)) >> match(icmptype=1)"),
    ] {
        check(language, text, &steps);
    }
    let mut network = network(OLD);
    read_declarations(nameless(), "fields.\"icmp.type\" = { bits = 4 }", &mut network).unwrap();
    let cx = Context::new(&network, SourceCheck::Owned);
    check_in(cx, Merlin, "[ x : icmpType = 0 -> h2 .* ]", &["4 tcp h1 h3 1 2 ->"]);
}

/// The lowering alone, which is quick enough for many more programs than a whole build is.
#[test]
fn random_programs_mean_what_their_sources_say() {
    let mut network =
        network(&DUAL.replace("s1 -- s2;", "s1 -- s2 -- s3 -- s4; m1 [type=middlebox]; m1 -- s3;"));
    let declared = "fields.mark = { bits = 2 }\nfields.code = { bits = 4, payload = \"transport\", offset = 1 }\nfunctions.g = [\"m1\"]";
    read_declarations(nameless(), declared, &mut network).unwrap();
    let (fresh, mut compared) = (Context::new(&network, SourceCheck::Owned), 0);
    let cases = crate::count("CODER_CASES", 300);
    for seed in 0..cases {
        let (_, language, text) = Dice::new(seed).program("a", &network);
        let (mut cx, mut store, mut rng) =
            (fresh.clone(), Store::new(), fastrand::Rng::with_seed(seed));
        let program = match language.lower(nameless(), &text, &mut cx) {
            Ok(program) => program,
            Err(errors) if errors[0].code.starts_with("nta::") => panic!("{text}\n{errors:?}"),
            Err(_) => continue,
        };
        compared += 1;
        for _ in 0..24 {
            let kinds = [
                "tcp FROM 53 80",
                "udp FROM 80 53",
                "tcp FROM 81 81",
                "icmp FROM 8 0",
                "icmp FROM 128 1",
            ];
            let ends = format!("h{} h{}", rng.u32(1..5), rng.u32(1..5));
            let sent = format!(
                "{} {}",
                [4, 6, 6][rng.usize(..3)],
                kinds[rng.usize(..5)].replace("FROM", &ends)
            );
            let (packet, before) = (packet(&sent, &network), store.clone());
            let outcome = interpret::run(&program, &cx, &packet, &mut store);
            let meant = reference::interpret(language, nameless(), &text, (&packet, &before), &cx);
            let meant = meant.unwrap().unwrap();
            assert_eq!(store, meant.store, "seed {seed}, {sent}:\n{text}");
            // A language of routes also drops what its paths rule out.
            if matches!(language, Merlin | FatTire | Pga) {
                let is_named = cx.space.lookup(program.classes(), &packet) != Program::SILENT;
                let is_constrained = !meant.allows(&[]) || meant.copies.is_empty();
                assert!(is_named || !is_constrained, "seed {seed}, {sent}:\n{text}");
                assert!(
                    outcome.deliveries.len() <= meant.copies.len(),
                    "seed {seed}, {sent}:\n{text}"
                );
                continue;
            }
            let expected = meant.copies.iter().flat_map(|(copy, exit)| {
                let hosts = match exit.map_or(cx.destination(&packet, copy), Destination::Host) {
                    Destination::Nobody => Vec::new(),
                    Destination::Host(host) => vec![host],
                    Destination::Everyone => network
                        .hosts()
                        .filter(|&host| Some(network[host].number) != packet.get(Field::Ingress))
                        .collect(),
                };
                hosts.into_iter().map(|host| (host, copy.clone()))
            });
            let delivered = outcome.deliveries.into_iter().map(|own| (own.host, own.packet));
            assert_eq!(
                delivered.collect_vec(),
                expected.sorted().collect_vec(),
                "seed {seed}, {sent}:\n{text}"
            );
        }
    }
    assert!(compared > cases * 2 / 3, "only {compared} programs lower");
}
