//! Damages emitted rules one at a time. The checker must catch each mutant, unless the mutant still
//! does what the program says for a sweep of packets, judged by the NTA interpreter.

use std::collections::BTreeMap;

use coder_backends::check::Installed;
use coder_nta::interpret::{self, Delivery, Store};
use coder_nta::{Context, Field, Network, Packet, Program};
use coder_tests::random::Dice;
use coder_tests::{Output, coder};
use fastrand::Rng;
use itertools::{Itertools, iproduct};
use rayon::prelude::*;

const CASES: &[(&str, &str)] = &[
    ("waypoint", ""),
    ("middlebox", ""),
    ("host-as-waypoint", ""),
    ("caps", ""),
    ("copies", ""),
    ("rewrite-each-field", "--target openflow"),
    ("detour-to-state", ""),
    ("dns-tunnel", ""),
    ("tied-variables", ""),
    ("caps", "--target p4"),
    ("overlapping-prefixes", "--target p4"),
    ("table3-10-heavy-hitter", "--target openstate"),
];
/// The options with which the dual-stack project of the packet tests is built besides.
const DUAL_STACK: [&str; 4] = [
    "--target openstate",
    "--target p4",
    "--target openstate --fragments drop --other-frames drop",
    "--target p4 --ipv6 drop --other-frames drop",
];
const RANDOM_PACKETS: u64 = 400;

/// A file, a line of it, what is done to it, and the line's new text.
type Mutant = (String, usize, &'static str, String);

/// `line` with the number after each `marker` changed, one at a time.
fn renumbered(line: &str, marker: &str, change: fn(u64) -> u64) -> Vec<String> {
    let each = line.match_indices(marker).filter_map(|(at, _)| {
        let (before, rest) = line.split_at(at + marker.len());
        let (digits, after) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(rest.len()));
        Some(match digits.strip_prefix("0x") {
            Some(hex) => {
                format!("{before}{:#x}{after}", change(u64::from_str_radix(hex, 16).ok()?))
            }
            None => format!("{before}{}{after}", change(digits.parse().ok()?)),
        })
    });
    each.filter(|changed| changed != line).collect()
}

/// The keys of a P4 entry, with the lowest bit that one of them tests turned over.
fn flipped_keys(keys: &str) -> impl Iterator<Item = String> {
    let number = |text: &str| match text.strip_prefix("0x") {
        Some(hex) => u128::from_str_radix(hex, 16).ok(),
        None => text.parse().ok(),
    };
    keys.split(' ').enumerate().filter_map(move |(index, key)| {
        let (value, mask) = key.split_once("&&&")?;
        let (value, mask) = (number(value)?, number(mask).filter(|&mask| mask != 0)?);
        let new = format!("{:#x}&&&{mask:#x}", value ^ 1 << mask.trailing_zeros());
        Some(
            keys.split(' ')
                .enumerate()
                .map(|(at, own)| if at == index { &new } else { own })
                .join(" "),
        )
    })
}

fn mutations(path: &str, line: &str) -> Vec<(&'static str, String)> {
    type Change = (&'static str, &'static [&'static str], fn(u64) -> u64);
    const NUMBERS: &[Change] = &[
        (
            "port",
            &["output:", "in_port=", "write_metadata:", "mc_node_create 0 ", "mc_node_create 1 "],
            |port| port + 1,
        ),
        ("tag", &["set_field:", "dl_vlan=", "vlan_vid="], |tag| tag.saturating_sub(1)),
        ("mask", &["/", "&&&"], |mask| {
            if mask <= 32 { mask.saturating_sub(1) } else { mask & (mask - 1) }
        }),
        ("priority", &["priority="], |priority| priority + 1),
        ("priority", &["priority="], |priority| priority.saturating_sub(1)),
        ("match", &["_dst=", "_src=", "ip_proto=", "10.0.0."], |value| value + 1),
        ("IPv6 address", &["2001:db8::", "fe80:", "ff00:", "0x20010db8"], |value| value + 1),
        ("type", &["icmp_type=", "icmpv6_type=", "dl_type=", "eth_type=", "arp_op="], |value| {
            value + 1
        }),
        ("rate", &["rate=", "meter:"], |rate| rate + 1),
    ];
    const WORDS: &[(&str, &str, &str)] = &[
        ("fragment", "frag=later", "frag=first"),
        ("fragment", "frag=later", "frag=yes"),
        ("fragment", "frag=first", "frag=yes"),
        ("fragment", "frag=first", "frag=no"),
        ("fragment", "frag=not_later", "frag=no"),
        ("fragment", "frag=no,", "frag=not_later,"),
        ("fragment", "frag=yes", "frag=later"),
        ("IPv6 address", "ipv6_src", "ipv6_dst"),
        ("IPv6 address", "ipv6_dst", "ipv6_src"),
    ];
    let numbers = |changes: &[Change]| {
        let each = changes.iter().flat_map(|&(kind, markers, change)| {
            markers
                .iter()
                .flat_map(move |marker| renumbered(line, marker, change))
                .map(move |new| (kind, new))
        });
        each.collect_vec()
    };
    if path.ends_with(".p4") {
        let swaps = [
            ("SET", "ADD"),
            ("ADD", "SET"),
            ("ip_src", "ip_dst"),
            ("ip_dst", "ip_src"),
            (" > ", " < "),
            (" == ", " != "),
        ];
        let swapped = swaps
            .iter()
            .filter(|swap| line.contains(swap.0))
            .map(|swap| ("state", line.replacen(swap.0, swap.1, 1)));
        let dropped = line.contains(".apply(").then(|| ("state", String::new()));
        return swapped
            .chain(dropped)
            .chain(numbers(&[("state", &["64w", "outcome = "], |value| value.wrapping_add(1))]))
            .collect();
    }
    let mut all = numbers(NUMBERS);
    let swapped = WORDS.iter().filter(|swap| line.contains(swap.1));
    all.extend(swapped.map(|&(kind, old, new)| (kind, line.replacen(old, new, 1))));
    if let Some((keys, arguments)) = line.split_once("=>") {
        all.extend(flipped_keys(keys).map(|changed| ("key", format!("{changed}=>{arguments}"))));
        let kind = if keys.contains("&&&") { "priority or argument" } else { "port or tag" };
        all.extend(
            renumbered(arguments, " ", |number| number + 1)
                .into_iter()
                .map(|changed| (kind, format!("{keys}=>{changed}"))),
        );
    }
    all.push(("drop a rule", String::new()));
    all
}

/// Every sender, destination, protocol and port that the cases name, with and without tags; and random
/// packets, for IPv6, fragments and control traffic.
fn sweep(network: &Network) -> Vec<Packet> {
    let addresses = network.hosts().map(|host| (network.address(host).into(), network[host].mac));
    let addresses = addresses
        .chain([
            (0x0a01_0001, 0x0200_0000_0099),
            (0xffff_ffff, 0xffff_ffff_ffff),
            (0xe000_0001, 0x0100_5e00_0001),
        ])
        .collect_vec();
    let transports = iproduct!([Field::TCP, Field::UDP], (1..=10).chain([22, 53, 80, 81]))
        .map(|(protocol, port)| (Field::IPV4, protocol, port));
    let kinds = transports
        .chain([(Field::IPV4, 1, 0), (Field::ARP, 1, 0), (Field::ARP, 2, 0), (0x88b5, 0, 0)])
        .collect_vec();
    let mut rng = Rng::with_seed(0);
    let mut packets = iproduct!(network.hosts(), addresses, kinds)
        .map(|(from, (address, mac), (eth_type, protocol, port))| {
            let source = if rng.u8(..16) == 0 { 0x0a00_0002 } else { network.address(from).into() };
            let mut fields = vec![
                (Field::Ingress, network[from].number),
                (Field::EthSrc, network[from].mac),
                (Field::EthDst, mac),
                (Field::EthType, eth_type),
            ];
            fields.extend(match eth_type {
                Field::ARP => vec![
                    (Field::ArpOp, protocol),
                    (Field::ArpSender, source),
                    (Field::ArpTarget, address),
                ],
                Field::IPV4 => vec![
                    (Field::IpSrc, source),
                    (Field::IpDst, address),
                    (Field::IpProto, protocol),
                    (Field::DstPort, port),
                ],
                _ => Vec::new(),
            });
            fields.extend((port > 0).then(|| (Field::SrcPort, [9, 53][rng.usize(..2)])));
            fields.extend(
                (protocol == Field::UDP && fields.contains(&(Field::SrcPort, 53)))
                    .then(|| (Field::DnsRdata, 0x0a00_0002 + rng.u64(..2))),
            );
            fields.extend(if rng.u8(..4) == 0 {
                vec![(Field::VlanTagged, 1), (Field::VlanId, 7)]
            } else {
                Vec::new()
            });
            fields
                .into_iter()
                .fold(Packet::default(), |packet, (field, value)| packet.with(field, value))
        })
        .collect_vec();
    for mut dice in (0..RANDOM_PACKETS / 20).map(Dice::new) {
        packets.extend((0..20).map(|_| dice.packet(network)));
    }
    rng.shuffle(&mut packets);
    packets
}

/// A packet for which the tables and the program differ, if the sweep has one.
fn counterexample(
    installed: &mut Installed<'_>,
    program: &Program,
    cx: &mut Context<'_>,
) -> Option<Packet> {
    let (mut expected_store, mut store) = (Store::new(), Store::new());
    sweep(cx.network).into_iter().find(|packet| {
        let before = store.clone();
        let (expected, trace) = (
            coder_tests::oracle::control::interpreted(program, cx, packet, &mut expected_store),
            installed.trace(packet, &mut store, cx),
        );
        let arrived = trace.arrivals.iter().map(|copy| Delivery {
            host: copy.route[copy.route.len() - 1],
            packet: copy.packet.clone(),
        });
        let is_allowed = trace
            .arrivals
            .iter()
            .all(|copy| interpret::allows(program, cx, packet, &before, &copy.route, &copy.packet));
        trace.fault().is_some()
            || !is_allowed
            || store != expected_store
            || arrived.sorted().collect_vec() != expected.deliveries
            || trace.reports.iter().cloned().sorted().collect_vec() != expected.reports
    })
}

fn dual_stack(options: &str) -> Output {
    let folder = super::packet_tests::dual_stack();
    coder!(&folder, format!("build a.snap {options}")).succeeded();
    Output::read(&folder.path().join("out"))
}

fn verdicts(name: &str, mut output: Output, most: usize) -> Vec<(&'static str, &'static str)> {
    output.files.retain(|path, _| {
        !["-runtime.json", ".xfsm", ".messages"].iter().any(|ending| path.ends_with(ending))
    });
    let mutants = output
        .files
        .iter()
        .filter(|(path, _)| path.starts_with("switches/") && !path.ends_with(".sh"))
        .flat_map(|(path, text)| {
            let lines = text.lines().enumerate();
            let policy = lines
                .clone()
                .skip_while(|line| !line.1.contains("if (meta.stage =="))
                .take_while(|line| !line.1.contains("BY_DESTINATION"));
            let lines = if path.ends_with(".p4") { policy.collect_vec() } else { lines.collect() };
            lines.into_iter().flat_map(move |(index, line)| {
                mutations(path, line)
                    .into_iter()
                    .map(move |(kind, new)| (path.clone(), index, kind, new))
            })
        });
    let mut mutants: Vec<Mutant> = mutants.collect();
    Rng::with_seed(0).shuffle(&mut mutants);
    // Taking the kinds in turn gives the rare ones their share.
    let mut seen: BTreeMap<&str, usize> = BTreeMap::new();
    mutants.sort_by_cached_key(|mutant| {
        *seen.entry(mutant.2).and_modify(|count| *count += 1).or_default()
    });
    mutants.truncate(most);

    output.inspect(|_, composed, cx| judge(name, mutants, &output, &composed.program, cx))
}

fn judge(
    name: &str,
    mutants: Vec<Mutant>,
    output: &Output,
    program: &Program,
    cx: &mut Context<'_>,
) -> Vec<(&'static str, &'static str)> {
    let project = output.built.project();
    let demands = project.demands(&output.sources, cx).unwrap();
    let each = mutants.into_par_iter().map(|(path, index, kind, new)| {
        let mut files = output.files.clone();
        let lines = output.files[&path]
            .lines()
            .enumerate()
            .map(|(at, line)| if at == index { &new } else { line });
        files.insert(
            path.clone(),
            lines.filter(|line| !line.is_empty()).map(|line| format!("{line}\n")).collect(),
        );
        let (file, cx) = (|path: &str| files.get(path).map(String::as_str), &mut cx.clone());
        let installed =
            Installed::read(&output.manifest, &file, program, project.options.unnamed, cx);
        let verdict = installed.map(|mut installed| {
            if installed.verify(&demands, cx).is_err() {
                return "caught as wrong";
            }
            let missed = counterexample(&mut installed, program, cx)
                .map(|packet| packet.describe(cx.network));
            assert_eq!(missed, None, "{name}: the checker accepts {path}:{} as `{new}`", index + 1);
            if std::env::var_os("CODER_LIST_SURVIVORS").is_some() {
                println!(
                    "{name} {path}: `{}` => `{new}`",
                    output.files[&path].lines().nth(index).unwrap().trim()
                );
            }
            "equivalent"
        });
        (kind, verdict.unwrap_or("refused as unloadable or unmodelled"))
    });
    each.collect()
}

#[test]
fn every_mutant_is_caught_or_equivalent() {
    let most = super::count("CODER_MUTANTS_PER_CASE", 100) as usize;
    let corpus = CASES.iter().map(|&(name, options)| (name, super::built(name, options).1));
    let builds = corpus.chain(DUAL_STACK.map(|options| (options, dual_stack(options))));
    let all = builds.flat_map(|(name, output)| verdicts(name, output, most)).collect_vec();
    let [kinds, verdicts] =
        [all.iter().map(|found| found.0).counts(), all.iter().map(|found| found.1).counts()];
    println!("{} mutants: {kinds:?} {verdicts:?}", all.len());
    assert!(all.len() >= 1000 && verdicts["caught as wrong"] > all.len() / 2);
    assert!(
        [
            "drop a rule",
            "port",
            "tag",
            "mask",
            "priority",
            "state",
            "IPv6 address",
            "type",
            "fragment",
            "key"
        ]
        .iter()
        .all(|kind| kinds[kind] >= 20)
    );
}
