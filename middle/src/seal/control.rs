//! The traffic by which hosts find their neighbours and servers, and bridges each other.

use coder_nta::{
    Automaton, AutomatonBuilder, Context, Destination, Exit, Field, Hop, NodeId, Operand,
    PacketMap, PacketSet, Program, Rewrites, Space, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Classes, delivers, is_redirected, lacking, operations};
use crate::reduce::reduce;

/// Values that are kept for experiments, so no program means anything by them.
const UNUSED: [(Field, u64); 3] =
    [(Field::IcmpType, 200), (Field::IpProto, 253), (Field::EthType, 0x88b5)];

/// Treats a solicitation or advertisement as the program treats ARP between the same hosts. Otherwise it
/// would count as traffic of its addresses: a firewall would block it, or be opened by it.
pub(super) fn neighbour_discovery(classes: &mut Classes<'_>, cx: &mut Context<'_>) {
    if !cx.network.has_ipv6() {
        return;
    }
    let discovery = cx.space.having(Field::Target);
    let as_arp = as_arp(classes.map, discovery, cx);
    let is_absent =
        |field: Field| field.carrier().is_some_and(|carrier| carrier.0 != Field::VlanTagged);
    let space = &mut cx.space;
    let as_arp = space.map(as_arp, |class| {
        classes.variant(class, lacking(classes.automaton(class), is_absent), "neighbour discovery")
    });
    // A program that speaks of these very packets has its way.
    let own = space.choose(discovery, classes.map, PacketMap::constant(Program::SILENT));
    let [by_type, by_protocol, by_version] = UNUSED.map(|(field, unused)| {
        let other = space.fix(classes.map, field, unused);
        let differs =
            space.zip(own, other, |a, b| u32::from(classes.automaton(a) != classes.automaton(b)));
        space.filter(differs, |differs| differs == 1)
    });
    let is_lost = space.filter(as_arp, |class| !delivers(classes.automaton(class)));
    let is_stateless = space.filter(own, |class| operations(classes.automaton(class)).count() == 0);
    let by_version = space.and(by_version, is_stateless);
    let allowed = space.or(by_protocol, by_version);
    let rescued = space.and(is_lost, allowed);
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
    let (astray, to_all) = (cx.space.and(requests, astray), cx.space.and(requests, to_all));
    let is_open = |exit: &Exit| !is_redirected(exit);
    confine(astray, &[], is_open, "DHCP requests", classes, cx);
    confine(to_all, &servers, is_open, "DHCP requests", classes, cx);
}

/// A frame for a bridge goes only where the program sends it.
pub(super) fn bridge_frames(classes: &mut Classes<'_>, cx: &mut Context<'_>) {
    confine(cx.bridge_frames(), &[], |exit| exit.host.is_none(), "frames for bridges", classes, cx);
}

/// Has the exits that `is_open` accepts take `packets` to none but `hosts`.
fn confine(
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
        _ => classes.variant(class, confined(classes.automaton(class), hosts, &is_open), name),
    });
    classes.map = cx.space.choose(packets, changed, classes.map);
}

fn confined(automaton: &Automaton, hosts: &[NodeId], is_open: impl Fn(&Exit) -> bool) -> Automaton {
    let allowed = Hop::Among(hosts.iter().copied().collect());
    let opened = |own: &Transition| match own {
        Transition::Exit(exit) if is_open(exit) => {
            let mut exit = exit.clone();
            exit.hop = exit.hop.and(&allowed);
            Some(exit)
        }
        _ => None,
    };
    if automaton.all_transitions().find_map(opened).is_none() {
        return automaton.clone();
    }
    let arrives = automaton.can_reach(|own| opened(own).is_some_and(|exit| !exit.hop.is_none()));
    let mut builder = AutomatonBuilder::default();
    builder.waypoints(automaton.waypoints().iter().copied());
    for state in automaton.states() {
        for own in automaton.transitions(state) {
            match opened(own) {
                None => builder.add(state, own.clone()),
                Some(exit) if !exit.hop.is_none() => builder.add(state, Transition::Exit(exit)),
                Some(_) if arrives[state.index()] => {}
                Some(_) => builder.add(state, Transition::Drop),
            }
        }
    }
    let confined = builder.finish();
    match delivers(&confined) || confined.all_transitions().any(Transition::acts) {
        true => reduce(&confined),
        false => Automaton::anywhere(Transition::Drop),
    }
}
