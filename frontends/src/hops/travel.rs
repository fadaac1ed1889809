//! Carries one packet along the cables, for the interpreter of a language that runs at each switch.

use std::collections::BTreeSet;
use std::rc::Rc;

use coder_nta::interpret::Store;
use coder_nta::{Field, Network, NodeKind, Packet};
use itertools::Itertools;

use super::algebra::variants;
use super::layout::Place;
use crate::meaning::Meaning;

const MOST_HOPS: usize = 40;

/// A port, a packet, and what the program remembers of it.
pub(crate) type Sent<T> = (i64, Packet, T);

/// `step` runs one switch on a frame, which carries the memories of all the packets that it stands
/// for. Unless the program `forwards`, that is done once and the ports mean nothing.
pub(crate) fn travel<T: Ord + Default>(
    (packet, store): (&Packet, &Store),
    forwards: bool,
    network: &Network,
    mut step: impl FnMut(Place, &Packet, BTreeSet<T>, &mut Meaning) -> BTreeSet<Sent<T>>,
) -> Meaning {
    let mut meaning = Meaning { copies: Vec::new(), store: store.clone(), ..Meaning::pass(packet) };
    let sender = packet.get(Field::Ingress).and_then(|number| network.host_numbered(number));
    let first = sender.and_then(|host| {
        Some((
            vec![host],
            network.uplink(host)?.reverse(),
            packet.clone(),
            BTreeSet::from([T::default()]),
        ))
    });
    let (mut pending, mut routes) = (Vec::from_iter(first), Vec::new());
    while let Some((mut route, back, packet, memories)) = pending.pop().filter(|_| !meaning.loops) {
        let switch = network[back].from;
        route.push(switch);
        meaning.loops = route.len() > MOST_HOPS;
        let sent = step(
            (network[switch].number as i64, network[back].port.into()),
            &packet,
            memories,
            &mut meaning,
        );
        if !forwards {
            meaning.copies.extend(sent.into_iter().map(|own| (own.1, None)).unique());
            return meaning;
        }
        for ((port, packet), alike) in &sent.into_iter().chunk_by(|own| (own.0, own.1.clone())) {
            let memories = alike.map(|own| own.2).collect();
            let Some(&arc) =
                network.leaving(switch).iter().find(|&&arc| i64::from(network[arc].port) == port)
            else {
                continue;
            };
            let (to, further) = (network[arc].to, [&route[..], &[network[arc].to]].concat());
            match network[to].kind {
                NodeKind::Switch => pending.push((route.clone(), arc.reverse(), packet, memories)),
                NodeKind::Middlebox => pending.push((further, arc, packet, memories)),
                NodeKind::Host => {
                    meaning.copies.push((packet, Some(to)));
                    routes.push(further);
                }
            }
        }
    }
    meaning.routes = Some(Rc::new(move |route| routes.iter().any(|own| own == route)));
    meaning
}

/// `packet` with a header set, if it has that header. Setting the VLAN id adds a tag, and `None`
/// takes it away.
pub(crate) fn with_header(packet: &Packet, header: Field, value: Option<u64>) -> Packet {
    let packet = packet.clone();
    match (header, value) {
        (Field::VlanId, Some(id)) => packet.with(Field::VlanTagged, 1).with(header, id),
        (Field::VlanId, None) => {
            packet.with(Field::VlanTagged, 0).with(header, 0).with(Field::VlanPcp, 0)
        }
        _ => match variants(header).find(|&field| packet.get(field).is_some()).zip(value) {
            Some((field, value)) => packet.with(field, value),
            None => packet,
        },
    }
}

/// `packet` with an IPv6 address, if it is of that version.
pub(crate) fn with_ipv6(packet: &Packet, header: Field, address: u128) -> Packet {
    match packet.ipv6(header) {
        Some(_) => packet.clone().with_ipv6(header, address),
        None => packet.clone(),
    }
}

/// The value of a header. The IPv4 addresses stand for those of ARP too.
pub(crate) fn header(packet: &Packet, header: Field) -> Option<u64> {
    variants(header).find_map(|field| packet.get(field))
}
