//! Names the traffic that still reaches a host from one whose unicast packets to it are all dropped.
//!
//! It looks at the initial state, so a firewall counts as closed. What hosts need to find their neighbours,
//! routers, groups and DHCP servers does not count as getting through.

use std::collections::BTreeSet;

use coder_nta::{
    Automaton, Context, Destination, Diagnostic, Exit, Field, Interner, NodeId, Operand, PacketMap,
    PacketSet, SourceCheck, StateId, Term, Test, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Classes;

const NAMES_SHOWN: usize = 8;

/// Each is a kind of packet. Those after `Posing` are no unicast IP.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Ipv4,
    Ipv6,
    /// IPv4 from an address next to another host's, which a program may take for one of that host's subnet.
    Posing,
    Bridged,
    Group,
    Other,
}

const KINDS: [Kind; 6] =
    [Kind::Ipv4, Kind::Ipv6, Kind::Posing, Kind::Bridged, Kind::Group, Kind::Other];

/// A pair of hosts between which `shut` packets are dropped.
struct Leak {
    from: NodeId,
    to: NodeId,
    shut: Kind,
}

/// The exits that a packet may take while every cell is 0.
fn first_exits(automaton: &Automaton) -> (Vec<&Exit>, bool) {
    let answer = |test: &Test| match *test {
        Test::Compare {
            left: Term::Cell(_),
            offset,
            comparison,
            right: Operand::Constant(number),
        } => Some(comparison.holds(offset, number)),
        // No packet is from or to the address 0.
        Test::Compare { left: Term::Cell(_), right, .. }
            if right.is_address() || right.field().is_some_and(Field::is_ipv4) =>
        {
            Some(false)
        }
        _ => None,
    };
    let (mut exits, mut seen, mut pending) = (Vec::new(), BTreeSet::new(), vec![StateId::START]);
    while let Some(state) = pending.pop() {
        if !seen.insert(state) {
            continue;
        }
        for transition in automaton.transitions(state) {
            match transition {
                Transition::Exit(exit) => exits.push(exit),
                Transition::Apply(operation) => {
                    let open = operation
                        .cases
                        .iter()
                        .filter(|case| case.guard.iter().all(|own| answer(&own.0) != Some(!own.1)));
                    let is_sure = |case: &coder_nta::Case| {
                        case.guard.iter().all(|own| answer(&own.0).is_some())
                    };
                    pending.extend(
                        open.take_while_inclusive(|case| !is_sure(case)).map(|case| case.to),
                    );
                }
                other => pending.extend(other.targets()),
            }
        }
    }
    let is_plain = exits.iter().any(|exit| !super::is_redirected(exit));
    (exits, is_plain)
}

/// For each packet, an index into `lists` of where its copies go.
fn receivers(
    classes: &Classes<'_>,
    lists: &mut Interner<Vec<Destination>>,
    cx: &mut Context<'_>,
) -> PacketMap {
    let (destinations, none) = (cx.destinations(), PacketMap::constant(lists.intern(Vec::new())));
    let mut known = FxHashMap::default();
    cx.space.flat_map(classes.map, |space, class| {
        let exits = first_exits(classes.automaton(class)).0.into_iter();
        let ways =
            exits.map(|exit| (exit.host, super::is_redirected(exit).then_some(&exit.rewrites)));
        *known.entry(ways.sorted().dedup().collect_vec()).or_insert_with_key(|ways| {
            ways.iter().fold(none, |so_far, &way| {
                let to = match way {
                    (Some(host), _) => PacketMap::constant(Destination::Host(host).value()),
                    (None, Some(rewrites)) => space.before(destinations, rewrites),
                    (None, None) => destinations,
                };
                space.zip(so_far, to, |list, to| {
                    lists.intern([&lists[list][..], &[Destination::from_value(to)]].concat())
                })
            })
        })
    })
}

fn packets_of(kind: Kind, cx: &mut Context<'_>) -> PacketSet {
    let (ip, whole) = (cx.ip_traffic(), cx.space.equals(Field::Fragment, Field::WHOLE));
    let (ip, bootstrap) = (cx.space.and(ip, whole), cx.bootstrap());
    let (destinations, space) = (cx.destinations(), &mut cx.space);
    let (ip, to_all) = (
        space.minus(ip, bootstrap),
        space.filter(destinations, |to| to == Destination::Everyone.value()),
    );
    let (ipv4, ipv6) = (space.having(Field::IpDst), space.ipv6());
    let (inside, outside) = match kind {
        Kind::Ipv4 => (space.and(ip, ipv4), to_all),
        Kind::Ipv6 => (space.and(ip, ipv6), to_all),
        Kind::Posing => {
            let prefixes = cx.network.hosts().flat_map(|host| &cx.network[host].addresses);
            let beside = prefixes.flat_map(|own| {
                let (first, last) = own.range();
                [first.checked_sub(1), (last < u32::MAX.into()).then(|| last + 1)]
            });
            let beside = space.within(Field::IpSrc, beside.flatten().map(|own| (own, own)));
            (space.and(ip, beside), to_all)
        }
        Kind::Bridged => (space.equals(Field::EthType, Field::IPV6), ipv6),
        Kind::Group if cx.network.hosts().any(|host| cx.network[host].serves_dhcp) => {
            let leases = [
                space.equals(Field::IpProto, Field::UDP),
                space.within(Field::DstPort, [(67, 68), (546, 547)]),
            ];
            (space.and(ip, to_all), space.intersection(leases))
        }
        Kind::Group => (space.and(ip, to_all), PacketSet::EMPTY),
        Kind::Other => {
            let known = [
                (0, Field::LLC - 1),
                (Field::IPV4, Field::IPV4),
                (Field::ARP, Field::ARP),
                (Field::IPV6, Field::IPV6),
            ];
            (PacketSet::ALL, space.within(Field::EthType, known))
        }
    };
    space.minus(inside, outside)
}

pub(super) fn warn(classes: &Classes<'_>, cx: &mut Context<'_>) {
    let network = cx.network;
    let mut automata =
        cx.space.values(classes.map).into_iter().map(|class| classes.automaton(class));
    if automata.all(|automaton| first_exits(automaton).1) {
        return;
    }
    let mut lists = Interner::default();
    let (receivers, none) = (receivers(classes, &mut lists, cx), PacketMap::constant(0));
    let sets = KINDS.map(|kind| packets_of(kind, cx));
    let mut leaks: [Vec<Leak>; KINDS.len()] = Default::default();
    let hosts = network.hosts().filter(|&host| !network.has_failed(host)).collect_vec();
    for &from in &hosts {
        let (number, mut reached) = (network[from].number, FxHashMap::default());
        let own = cx.space.step(receivers, Field::Ingress, number);
        let admitted = cx.space.step(cx.admitted().indicator(), Field::Ingress, number);
        let admitted = cx.space.filter(admitted, |admitted| admitted == 1);
        let mut reaches = |packets: PacketSet, to: NodeId, cx: &mut Context<'_>| {
            let all: &BTreeSet<Destination> = reached.entry(packets).or_insert_with(|| {
                let sent = cx.space.and(admitted, packets);
                let own = cx.space.choose(sent, own, none);
                cx.space.values(own).into_iter().flat_map(|list| lists[list].clone()).collect()
            });
            all.contains(&Destination::Host(to)) || all.contains(&Destination::Everyone)
        };
        let is_gateway = network[from].addresses.iter().any(|own| own.length < 32);
        let usual = is_gateway.then(|| usual_packets(from, sets[Kind::Ipv4 as usize], cx));
        for &to in hosts.iter().filter(|&&to| to != from && network.part(to) == network.part(from))
        {
            let has_ipv6 = !cx.edge_rules().drops_ipv6
                && [from, to].iter().all(|&end| !cx.owned_ipv6(end).is_empty());
            let poses = usual.is_some_and(|usual| {
                !reaches(usual, to, cx) && reaches(sets[Kind::Posing as usize], to, cx)
            });
            let mut versions = [Kind::Ipv4].into_iter().chain(has_ipv6.then_some(Kind::Ipv6));
            let shut = versions.find(|&own| poses || !reaches(sets[own as usize], to, cx));
            let Some(shut) = shut else { continue };
            let idle = if poses { Kind::Ipv4 } else { Kind::Posing };
            for kind in KINDS.into_iter().filter(|&kind| kind != idle) {
                let found = &mut leaks[kind as usize];
                let is_new = found.last().is_none_or(|last| last.from != from);
                if is_new && reaches(sets[kind as usize], to, cx) {
                    found.push(Leak { from, to, shut });
                }
            }
        }
    }
    for (kind, leaks) in KINDS.into_iter().zip(&leaks) {
        let Some(&Leak { from, to, shut }) = leaks.first() else { continue };
        let arrives = |list: u32| {
            lists[list]
                .iter()
                .any(|own| [Destination::Host(to), Destination::Everyone].contains(own))
        };
        let (arriving, sent) = (cx.space.filter(receivers, arrives), cx.sent_by([from]));
        let through = cx.space.intersection([sent, cx.admitted(), sets[kind as usize], arriving]);
        let addressed = cx.owned_by(Field::Destination, [to]);
        let mut dropped =
            cx.space.intersection([sent, cx.admitted(), sets[shut as usize], addressed]);
        if shut == Kind::Ipv4 {
            dropped = usual_packets(from, dropped, cx);
        }
        let (code, what) = kind.describe();
        let message = format!(
            "{} from `{}` to `{}` is dropped, and {what} gets through, such as {}",
            shut.describe().1,
            network[from].name,
            network[to].name,
            example(through, cx)
        );
        let warning = Diagnostic::warning(code, message).help(remedy(kind, leaks, cx));
        let class =
            cx.space.witness(dropped).map_or(0, |packet| cx.space.lookup(classes.map, &packet));
        cx.warnings.push(classes.blame(warning, class, "this drops the unicast packets"));
    }
}

/// Those of `packets` that come from the address that stands for `host`.
fn usual_packets(host: NodeId, packets: PacketSet, cx: &mut Context<'_>) -> PacketSet {
    let source = cx.space.equals(Field::IpSrc, cx.network.address(host).into());
    cx.space.and(packets, source)
}

/// A packet of `set`, like one that hosts really send if there is one.
fn example(mut set: PacketSet, cx: &mut Context<'_>) -> String {
    const EXPERIMENTAL: u64 = 0x88b5;
    for (field, value) in [
        (Field::EthType, EXPERIMENTAL),
        (Field::IpDst, u32::MAX.into()),
        (Field::IpProto, Field::UDP),
    ] {
        let usual = cx.space.equals(field, value);
        set = Some(cx.space.and(set, usual)).filter(|narrower| !narrower.is_empty()).unwrap_or(set);
    }
    cx.example(set).unwrap_or_default()
}

impl Kind {
    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Kind::Ipv4 => ("leak::ipv4", "unicast IPv4"),
            Kind::Ipv6 => ("leak::ipv6", "unicast IPv6"),
            Kind::Posing => ("leak::source", "that from an unused address among other hosts'"),
            Kind::Bridged => ("leak::ipv6", "IPv6"),
            Kind::Group => ("leak::broadcast", "broadcast or multicast"),
            Kind::Other => ("leak::other_frames", "what is neither IP nor ARP"),
        }
    }
}

/// The line that closes `leaks`, which have one entry for each sender.
fn remedy(kind: Kind, leaks: &[Leak], cx: &Context<'_>) -> String {
    let network = cx.network;
    let test = |field: &str, host: NodeId| {
        let own = &network[host];
        let is_word = own.name.starts_with(|c: char| c.is_ascii_alphabetic())
            && own.name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let addresses = own
            .addresses
            .iter()
            .map(ToString::to_string)
            .chain(own.ipv6.iter().map(ToString::to_string));
        let names = if is_word { vec![own.name.clone()] } else { addresses.collect() };
        names.iter().map(|name| format!("{field} = {name}")).collect_vec()
    };
    let either = |tests: Vec<String>| {
        if tests.len() > 1 { format!("({})", tests.join(" | ")) } else { tests.concat() }
    };
    let (condition, is_whole) = match kind {
        Kind::Bridged => {
            return "add `ipv6 = \"drop\"` to coder.toml, or use `--ipv6 drop`".to_owned();
        }
        Kind::Posing => {
            return format!(
                "`{}` owns each address of its prefixes that no other host does; have the program test the host that sends, such as SNAP's `inport`, or give the whole subnet to another host",
                network[leaks[0].from].name
            );
        }
        Kind::Other => {
            return "add `other-frames = \"drop\"` to coder.toml, or use `--other-frames drop`"
                .to_owned();
        }
        Kind::Group => {
            let groups =
                ["dstip = 224.0.0.0/4", "dstip = 255.255.255.255", "dstmac = ff:ff:ff:ff:ff:ff"];
            let groups = groups.into_iter().chain(network.has_ipv6().then_some("dstip = ff00::/8"));
            let shown = leaks.iter().take(NAMES_SHOWN).map(|leak| leak.from);
            let senders = shown.clone().flat_map(|host| match cx.source_check() {
                SourceCheck::Owned => test("srcip", host),
                SourceCheck::Any => vec![format!("inport = {}", network[host].number)],
            });
            let mut parts =
                vec![either(senders.collect()), either(groups.map(str::to_owned).collect())];
            let serves = shown.clone().any(|host| network[host].serves_dhcp);
            parts.extend(serves.then(|| "~(udp.dst = 68)".to_owned()));
            (parts.join(" & "), leaks.len() <= NAMES_SHOWN)
        }
        Kind::Ipv4 | Kind::Ipv6 => {
            let version =
                Field::EthType.show(if kind == Kind::Ipv4 { Field::IPV4 } else { Field::IPV6 });
            let [from, to] = [test("srcip", leaks[0].from), test("dstip", leaks[0].to)].map(either);
            return format!(
                "name the hosts or give both their addresses, or add a SNAP program with a line for each such pair: `if eth.type = {version} & {from} & {to} then drop else id`"
            );
        }
    };
    let more = if is_whole {
        String::new()
    } else {
        format!(", and likewise for {} more senders", leaks.len() - NAMES_SHOWN)
    };
    format!("add a SNAP program with the line `if {condition} then drop else id`{more}")
}
