//! What becomes of neighbour discovery, DHCP requests and frames for bridges, beyond what the programs say.

use coder::driver::Composed;
use coder_backends::Unnamed;
use coder_nta::interpret::{self, Delivery, Outcome, Store};
use coder_nta::{
    Automaton, Context, Destination, Exit, Field, NodeId, Packet, Program, Transition,
};
use itertools::Itertools;

use super::edge::{
    ETHERNET_BROADCAST, addressee, destination, is_dhcp_request, is_for_a_bridge, sender,
};
use super::fragments::exits;
use super::{Oracle, Possibility, arrivals, automaton_of};

const LINK_FIELDS: [Field; 4] = [Field::EthSrc, Field::VlanTagged, Field::VlanId, Field::VlanPcp];

impl Oracle<'_> {
    /// The automaton of `packet`, even if the program is silent about it.
    pub(super) fn verdict(&self, program: &Program, packet: &Packet) -> Automaton {
        automaton_of(program, packet, self.cx).cloned().unwrap_or(
            match self.inputs.options.unnamed {
                Unnamed::Drop => Automaton::anywhere(Transition::Drop),
                _ => Automaton::pass(),
            },
        )
    }
}

/// The ARP packet by which a solicitation or advertisement is judged, unless the `stated` program speaks of
/// that very packet. Whether it does is a matter of all states and routes, so its automata are asked.
pub fn arp_in_place_of(packet: &Packet, stated: &Program, oracle: &Oracle<'_>) -> Option<Packet> {
    packet.get(Field::Target)?;
    let network = oracle.cx.network;
    let (op, mac, target) = match addressee(packet, network) {
        Some(to) if packet.get(Field::IcmpType) == Some(135) => {
            (1, ETHERNET_BROADCAST, network.address(to))
        }
        Some(to) => (2, network[to].mac, network.address(to)),
        None => (2, ETHERNET_BROADCAST, 0),
    };
    let kept = LINK_FIELDS.into_iter().chain([Field::Ingress, Field::Length]);
    let fields = kept.filter_map(|field| Some((field, packet.get(field)?))).chain([
        (Field::EthDst, mac),
        (Field::EthType, Field::ARP),
        (Field::ArpOp, op),
        (Field::ArpSender, network.address(sender(packet, network)).into()),
        (Field::ArpTarget, target.into()),
    ]);
    let arp = fields.fold(Packet::default(), |arp, (field, value)| arp.with(field, value));
    let verdict = |packet: &Packet| oracle.verdict(stated, packet);
    let differs = |field, unused| verdict(&packet.clone().with(field, unused)) != verdict(packet);
    let drops_arp = !verdict(&arp).all_transitions().any(|own| matches!(own, Transition::Exit(_)));
    let is_stateless =
        !verdict(packet).all_transitions().any(|own| matches!(own, Transition::Apply(_)));
    let is_allowed =
        differs(Field::IpProto, 253) || is_stateless && differs(Field::EthType, 0x88b5);
    (!(differs(Field::IcmpType, 200) || drops_arp && is_allowed)).then_some(arp)
}

/// What the sources do with `arp`, done to `packet`. They cannot tell if they use a field in which the two differ
/// for more than choosing a class.
pub fn as_for(
    arp: &Packet,
    packet: &Packet,
    store: &Store,
    composed: &Composed,
    oracle: &Oracle<'_>,
) -> Option<Vec<Possibility>> {
    let differs =
        |field: &Field| arp.get(*field).is_some_and(|own| Some(own) != packet.get(*field));
    let is_opaque = |transition: &Transition| match transition {
        Transition::Apply(operation) => operation.fields().iter().any(differs),
        other => other.rewrites().into_iter().flatten().any(|(&field, value)| {
            field == Field::EthDst || value.field().as_ref().is_some_and(differs)
        }),
    };
    if oracle.verdict(&composed.stated, arp).all_transitions().any(is_opaque) {
        return None;
    }
    let mut said = oracle.run(&composed.composition, arp, store);
    for (copy, _) in said.iter_mut().flat_map(|one| &mut one.copies) {
        let fields = LINK_FIELDS.map(|field| (field, copy.get(field).unwrap_or(0)));
        *copy =
            fields.into_iter().fold(packet.clone(), |own, (field, value)| own.with(field, value));
    }
    Some(said)
}

/// The exits of the automaton of `packet`, unless it has none or some exit chooses where the packet goes.
fn open_exits<'p>(
    program: &'p Program,
    packet: &Packet,
    cx: &Context<'_>,
) -> Option<Vec<&'p Exit>> {
    let exits = exits(automaton_of(program, packet, cx)?).collect_vec();
    let is_open = |exit: &&Exit| {
        exit.host.is_none() && !exit.rewrites.keys().any(|field| field.is_destination())
    };
    exits.iter().all(is_open).then_some(exits)
}

/// The interpreter's outcome. It ignores routes, and a broadcast DHCP request is kept from other hosts by the last
/// hop of its route.
pub fn interpreted(
    program: &Program,
    cx: &Context<'_>,
    packet: &Packet,
    store: &mut Store,
) -> Outcome {
    let mut outcome = interpret::run(program, cx, packet, store);
    let is_served = is_dhcp_request(packet)
        && cx.network.hosts().any(|host| cx.network[host].serves_dhcp)
        && destination(packet, cx.network) == Destination::Everyone;
    if let Some(exits) = open_exits(program, packet, cx).filter(|_| is_served) {
        outcome.deliveries.retain(|copy| exits.iter().any(|exit| exit.hop.contains(copy.host)));
    }
    outcome
}

/// What may arrive of the packet `entering`, each sorted. There are several answers only where some exit
/// chooses a destination, perhaps the same one, which the sources do not show.
pub fn deliveries(
    one: &Possibility,
    entering: &Packet,
    stated: &Program,
    cx: &Context<'_>,
) -> Vec<Vec<Delivery>> {
    let network = cx.network;
    let servers = network.hosts().filter(|&host| network[host].serves_dhcp).collect_vec();
    let open = open_exits(stated, entering, cx);
    let may_redirect = open.is_none() && automaton_of(stated, entering, cx).is_some();
    let may_end_at =
        |host| open.as_ref().is_none_or(|all| all.iter().any(|exit| exit.hop.contains(host)));
    let each = one.copies.iter().map(|copy @ (packet, exit)| {
        let plain = arrivals(entering, copy, network);
        let is_redirected = network
            .fields()
            .any(|own| own.is_destination() && packet.get(own) != entering.get(own));
        let to_servers = |is_wanted: &dyn Fn(NodeId) -> bool| {
            let wanted = servers.iter().filter(|&&server| is_wanted(server));
            wanted
                .flat_map(|&server| arrivals(entering, &(packet.clone(), Some(server)), network))
                .collect()
        };
        let served = match destination(entering, network) {
            _ if exit.is_some() => return vec![plain],
            _ if is_for_a_bridge(entering) => return vec![Vec::new()],
            _ if servers.is_empty() || !is_dhcp_request(entering) || is_redirected => {
                return vec![plain];
            }
            Destination::Everyone => {
                to_servers(&|server| server != sender(entering, network) && may_end_at(server))
            }
            named => to_servers(&|server| named == Destination::Host(server)),
        };
        [served].into_iter().chain(may_redirect.then_some(plain)).collect()
    });
    each.multi_cartesian_product().map(|all| all.into_iter().flatten().sorted().collect()).collect()
}
