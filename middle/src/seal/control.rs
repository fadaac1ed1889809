//! The traffic by which hosts find their neighbours and servers, and bridges each other.

use coder_nta::{
    Automaton, AutomatonBuilder, Context, Destination, Exit, Field, NodeId, Operand, PacketMap,
    PacketSet, Program, ResourceKind, Rewrites, Space, StateId, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Classes, delivers, is_redirected, lacking};
use crate::reduce::reduce;

/// An ICMPv6 type and a protocol that are kept for experiments, so no program means anything by them.
const UNUSED_TYPE: u64 = 200;
const UNUSED_PROTOCOL: u64 = 253;

/// Treats a solicitation or advertisement as the program treats ARP between the same hosts. Otherwise it
/// would count as traffic of its addresses: a firewall would block it, or be opened by it.
pub(super) fn neighbour_discovery(classes: &mut Classes<'_>, cx: &mut Context<'_>) {
    if !cx.network.has_ipv6() {
        return;
    }
    let (discovery, whole) =
        (cx.space.having(Field::Target), cx.space.equals(Field::Fragment, Field::WHOLE));
    let discovery = cx.space.and(discovery, whole);
    let as_arp = as_arp(classes.map, discovery, cx);
    let is_absent =
        |field: Field| field.carrier().is_some_and(|carrier| carrier.0 != Field::VlanTagged);
    let space = &mut cx.space;
    let as_arp = space.map(as_arp, |class| {
        classes.variant(class, lacking(classes.automaton(class), is_absent), "neighbour discovery")
    });
    // A program that speaks of these very packets has its way.
    let own = space.choose(discovery, classes.map, PacketMap::constant(Program::SILENT));
    let [by_type, by_protocol] =
        [(Field::IcmpType, UNUSED_TYPE), (Field::IpProto, UNUSED_PROTOCOL)].map(
            |(field, unused)| {
                let other = space.fix(classes.map, field, unused);
                let differs = space.zip(own, other, |a, b| {
                    u32::from(classes.automaton(a) != classes.automaton(b))
                });
                space.filter(differs, |differs| differs == 1)
            },
        );
    let is_lost = space.filter(as_arp, |class| !delivers(classes.automaton(class)));
    let rescued = space.and(is_lost, by_protocol);
    let named = space.or(by_type, rescued);
    let unnamed = space.minus(discovery, named);
    classes.map = space.choose(unnamed, as_arp, classes.map);
}

/// For the packets of `discovery`, the value of `map` for the ARP packet that does the same job.
fn as_arp(map: PacketMap, discovery: PacketSet, cx: &mut Context<'_>) -> PacketMap {
    let (network, nobody) = (cx.network, PacketMap::constant(Destination::Nobody.value()));
    let (addressees, space) = (cx.destinations(), &mut cx.space);
    let addressees = space.choose(discovery, addressees, nobody);
    let solicitation = space.equals(Field::IcmpType, Field::SOLICITATION);
    let roles = space.zip(addressees, solicitation.indicator(), |to, asks| 2 * to + asks);
    let of_sender = |arp: PacketMap, space: &mut Space| {
        space.flat_map(roles, |space, role| {
            let (op, mac, target) = match Destination::from_value(role / 2) {
                Destination::Host(to) if role % 2 == 1 => {
                    (1, Field::EthDst.largest(), network.address(to))
                }
                Destination::Host(to) => (2, network[to].mac, network.address(to)),
                _ => (2, Field::EthDst.largest(), 0),
            };
            let fields =
                [(Field::ArpOp, op), (Field::EthDst, mac), (Field::ArpTarget, target.into())];
            space.before(
                arp,
                &Rewrites::from(
                    fields.map(|(field, value)| (field, Operand::Constant(value as i64))),
                ),
            )
        })
    };
    let (arp, mut known) = (space.fix(map, Field::EthType, Field::ARP), FxHashMap::default());
    let hosts = network.hosts().sorted_by_key(|&host| network[host].number);
    let edges = hosts.map(|host| {
        let own = space.fix(arp, Field::Ingress, network[host].number);
        let own = space.fix(own, Field::ArpSender, network.address(host).into());
        coder_nta::Edge {
            last: network[host].number,
            child: *known.entry(own).or_insert_with(|| of_sender(own, space)),
        }
    });
    let mut edges = edges.collect_vec();
    let Some(last) = edges.last_mut() else { return map };
    last.last = Field::Ingress.largest();
    space.select(Field::Ingress, edges)
}

/// Where hosts are marked as DHCP servers, no other gets a request that the program leaves to the network.
pub(super) fn dhcp_requests(classes: &mut Classes<'_>, cx: &mut Context<'_>) {
    let network = cx.network;
    let servers = network.hosts().filter(|&host| network[host].serves_dhcp).collect_vec();
    if servers.is_empty() {
        return;
    }
    let (requests, addressees) = (cx.dhcp_requests(), cx.destinations());
    let to_client = |to| matches!(Destination::from_value(to), Destination::Host(host) if !servers.contains(&host));
    let (astray, to_all) = (
        cx.space.filter(addressees, to_client),
        cx.space.filter(addressees, |to| to == Destination::Everyone.value()),
    );
    let (astray, mut to_all) = (cx.space.and(requests, astray), cx.space.and(requests, to_all));
    let is_open = |exit: &Exit| !is_redirected(exit);
    readdress(astray, &[], is_open, "DHCP requests", classes, cx);
    for &server in &servers {
        let sent = cx.sent_by([server]);
        let others = servers.iter().copied().filter(|&other| other != server).collect_vec();
        readdress(cx.space.and(to_all, sent), &others, is_open, "DHCP requests", classes, cx);
        to_all = cx.space.minus(to_all, sent);
    }
    readdress(to_all, &servers, is_open, "DHCP requests", classes, cx);
}

/// A frame for a bridge goes only where the program sends it.
pub(super) fn bridge_frames(classes: &mut Classes<'_>, cx: &mut Context<'_>) {
    readdress(
        cx.bridge_frames(),
        &[],
        |exit| exit.host.is_none(),
        "frames for bridges",
        classes,
        cx,
    );
}

/// Has the exits that `is_open` accepts send `packets` to each of `hosts` instead.
fn readdress(
    packets: PacketSet,
    hosts: &[NodeId],
    is_open: impl Fn(&Exit) -> bool,
    name: &str,
    classes: &mut Classes<'_>,
    cx: &mut Context<'_>,
) {
    const OTHERS: u32 = u32::MAX >> 1;
    let own = cx.space.choose(packets, classes.map, PacketMap::constant(OTHERS));
    let changed = cx.space.map(own, |class| match class {
        OTHERS => class,
        _ => classes.variant(
            class,
            sent_to(classes.automaton(class), hosts, &is_open, classes.program),
            name,
        ),
    });
    classes.map = cx.space.choose(packets, changed, classes.map);
}

/// Each host gets a copy of the rest of the route, from where an open exit could be taken.
fn sent_to(
    automaton: &Automaton,
    hosts: &[NodeId],
    is_open: impl Fn(&Exit) -> bool,
    program: &Program,
) -> Automaton {
    let is_open_to = |own: &Transition, host| matches!(own, Transition::Exit(exit) if is_open(exit) && Option::is_none_or(host, |host| exit.hop.contains(host)));
    if !automaton.all_transitions().any(|own| is_open_to(own, None)) {
        return automaton.clone();
    }
    // As for any broadcast, nothing is reserved.
    let caps = automaton.all_transitions().flat_map(Transition::consumes).copied();
    let automaton = automaton
        .consuming(&caps.filter(|&id| program[id].kind == ResourceKind::Cap).collect_vec());
    let count = automaton.states().len() as u32;
    let for_host = |index: usize, state: StateId| {
        let moved = move |state: StateId| StateId(state.0 + count * (index as u32 + 1));
        let rest = automaton.transitions(state).iter().filter_map(move |own| match own {
            Transition::Hop { .. } => Some(own.retargeted(moved)),
            Transition::Exit(exit) if is_open_to(own, Some(hosts[index])) => {
                let mut exit = exit.clone();
                (exit.host, exit.at_addressee) = (Some(hosts[index]), false);
                Some(Transition::Exit(exit))
            }
            _ => None,
        });
        (moved(state), rest)
    };
    let reaches = hosts
        .iter()
        .map(|&host| automaton.can_reach(|own| is_open_to(own, Some(host))))
        .collect_vec();
    let mut builder = AutomatonBuilder::default();
    builder.waypoints(automaton.waypoints().iter().copied());
    for state in automaton.states() {
        for (from, rest) in (0..hosts.len()).map(|index| for_host(index, state)) {
            rest.for_each(|transition| builder.add(from, transition));
        }
        let own = automaton.transitions(state);
        if !own.iter().any(|own| is_open_to(own, None)) {
            own.iter().for_each(|own| builder.add(state, own.clone()));
            continue;
        }
        own.iter()
            .filter(|own| !is_open_to(own, None))
            .for_each(|own| builder.add(state, own.clone()));
        match (0..hosts.len()).filter(|&index| reaches[index][state.index()]).collect_vec()[..] {
            [] => builder.add(state, Transition::Drop),
            [only] => for_host(only, state).1.for_each(|own| builder.add(state, own)),
            ref all => builder.add(
                state,
                Transition::Copy(all.iter().map(|&own| for_host(own, state).0).collect()),
            ),
        }
    }
    let sent = builder.finish();
    match delivers(&sent) || sent.all_transitions().any(Transition::acts) {
        true => reduce(&sent),
        false => Automaton::anywhere(Transition::Drop),
    }
}
