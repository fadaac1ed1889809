//! Names the traffic that still reaches a host from one whose unicast packets to it are all dropped.
//!
//! It looks at the initial state, so a firewall counts as closed. What hosts need to find their neighbours,
//! routers, groups and DHCP servers does not count as getting through.

use std::collections::BTreeSet;

use coder_nta::{
    Automaton, Context, Destination, Diagnostic, Exit, Field, Interner, Network, NodeId, Operand,
    PacketMap, PacketSet, StateId, Term, Test, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Classes;

const NAMES_SHOWN: usize = 8;

/// Each is a kind of packet, and those after `Ipv6` are no unicast IP.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Ipv4,
    Ipv6,
    Bridged,
    Group,
    Other,
}

const KINDS: [Kind; 5] = [Kind::Ipv4, Kind::Ipv6, Kind::Bridged, Kind::Group, Kind::Other];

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
        for transition in
            seen.insert(state).then(|| automaton.transitions(state)).unwrap_or_default()
        {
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
        Kind::Bridged => (space.equals(Field::EthType, Field::IPV6), ipv6),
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
    let mut leaks: [Vec<Leak>; 5] = Default::default();
    let hosts = network.hosts().filter(|&host| !network.has_failed(host)).collect_vec();
    for &from in &hosts {
        let (number, mut reached) = (network[from].number, [const { None }; 5]);
        let own = cx.space.step(receivers, Field::Ingress, number);
        let admitted = cx.space.step(cx.admitted().indicator(), Field::Ingress, number);
        let admitted = cx.space.filter(admitted, |admitted| admitted == 1);
        let mut reaches = |kind: Kind, to: NodeId, cx: &mut Context<'_>| {
            let all: &BTreeSet<Destination> = reached[kind as usize].get_or_insert_with(|| {
                let sent = cx.space.and(admitted, sets[kind as usize]);
                let own = cx.space.choose(sent, own, none);
                cx.space.values(own).into_iter().flat_map(|list| lists[list].clone()).collect()
            });
            all.contains(&Destination::Host(to)) || all.contains(&Destination::Everyone)
        };
        for &to in hosts.iter().filter(|&&to| to != from && network.part(to) == network.part(from))
        {
            let has_ipv6 = !cx.edge_rules().drops_ipv6
                && [from, to].iter().all(|&end| !cx.owned_ipv6(end).is_empty());
            let mut versions = [Kind::Ipv4].into_iter().chain(has_ipv6.then_some(Kind::Ipv6));
            let Some(shut) = versions.find(|&version| !reaches(version, to, cx)) else { continue };
            for kind in KINDS.into_iter().filter(|&kind| reaches(kind, to, cx)) {
                let found = &mut leaks[kind as usize];
                found.extend(found.last().is_none_or(|last| last.from != from).then_some(Leak {
                    from,
                    to,
                    shut,
                }));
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
        let dropped = cx.space.intersection([sent, cx.admitted(), sets[shut as usize], addressed]);
        let (code, what) = kind.describe();
        let message = format!(
            "{} from `{}` to `{}` is dropped, and {what} gets through, such as {}",
            shut.describe().1,
            network[from].name,
            network[to].name,
            example(through, cx)
        );
        let warning = Diagnostic::warning(code, message).help(remedy(kind, leaks, network));
        let class =
            cx.space.witness(dropped).map_or(0, |packet| cx.space.lookup(classes.map, &packet));
        cx.warnings.push(classes.blame(warning, class, "this drops the unicast packets"));
    }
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
            Kind::Bridged => ("leak::ipv6", "IPv6"),
            Kind::Group => ("leak::broadcast", "broadcast or multicast"),
            Kind::Other => ("leak::other_frames", "what is neither IP nor ARP"),
        }
    }
}

/// The line that closes `leaks`, which have one entry for each sender.
fn remedy(kind: Kind, leaks: &[Leak], network: &Network) -> String {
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
        Kind::Other => {
            return "add `other-frames = \"drop\"` to coder.toml, or use `--other-frames drop`"
                .to_owned();
        }
        Kind::Group => {
            let groups =
                ["dstip = 224.0.0.0/4", "dstip = 255.255.255.255", "dstmac = ff:ff:ff:ff:ff:ff"];
            let groups = groups.into_iter().chain(network.has_ipv6().then_some("dstip = ff00::/8"));
            let senders =
                leaks.iter().take(NAMES_SHOWN).flat_map(|leak| test("srcip", leak.from)).collect();
            (
                format!("{} & {}", either(senders), either(groups.map(str::to_owned).collect())),
                leaks.len() <= NAMES_SHOWN,
            )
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
