//! Warns of hosts that may exchange IP and cannot find each other's Ethernet address.

use coder_nta::{Context, Destination, Diagnostic, Field, Packet, PacketMap};

use super::Traffic;
use super::kinds::Kinds;

const REQUEST: u64 = 1;
const REPLY: u64 = 2;

pub(super) fn warning(
    traffic: &Traffic<'_>,
    kinds: &Kinds<'_>,
    cx: &mut Context<'_>,
) -> Option<Diagnostic> {
    let (network, classes) = (cx.network, traffic.program.classes());
    let delivers =
        |class| !traffic.catalogue.machines[kinds.needs(class).machine].outlets.is_empty();
    let (delivered, ip, arp) = (
        cx.space.filter(classes, delivers),
        cx.space.having(Field::IpDst),
        cx.space.having(Field::ArpOp),
    );
    (!cx.space.minus(arp, delivered).is_empty()).then_some(())?;
    let talking = cx.space.and(ip, delivered);
    let peers = cx.space.choose(talking, cx.destinations(), PacketMap::constant(0));
    let lost = network.hosts().find_map(|from| {
        let own = cx.from_host(peers, from);
        cx.space.values(own).into_iter().find_map(|to| {
            let Destination::Host(to) = Destination::from_value(to) else { return None };
            let packet = Packet::default()
                .with(Field::Ingress, network[from].number)
                .with(Field::EthType, Field::ARP)
                .with(Field::EthSrc, network[from].mac)
                .with(Field::ArpSender, network.address(from).into())
                .with(Field::ArpTarget, network.address(to).into());
            let packets = [(REQUEST, Field::EthDst.largest()), (REPLY, network[to].mac)]
                .map(|(op, mac)| packet.clone().with(Field::ArpOp, op).with(Field::EthDst, mac));
            let is_joined = to != from && network.part(to) == network.part(from);
            let lost = packets
                .into_iter()
                .find(|packet| is_joined && !cx.space.contains(delivered, packet))?;
            Some((from, to, cx.space.lookup(classes, &lost)))
        })
    });
    let (from, to, class) = lost?;
    let message = format!(
        "ARP is dropped between hosts that may exchange IP, such as from `{}` to `{}`",
        network[from].name, network[to].name
    );
    let warning = traffic.blame(
        Diagnostic::warning("traffic::arp_dropped", message),
        class,
        "this applies to it",
    );
    Some(warning.help("without ARP the hosts need static entries; let EtherType 0x0806 pass"))
}
