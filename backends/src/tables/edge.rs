//! The tables that frames from hosts pass, as diagrams over the switch's own ports.

use coder_nta::{
    Context, Field, Interner, NodeId, NodeKind, PacketMap, Program, Rate, SourceCheck, Space,
};
use itertools::Itertools;

use super::actions::Repertoire;
use super::{ActionId, Admission, Ports, SCREENS, Tag};
use crate::route::Graph;
use crate::traffic::Sender;

/// What the values of [`Edge::admission`] mean.
pub(super) const ADMISSIONS: [Admission; 3] =
    [Admission::Drop, Admission::FromHost, Admission::Tagged];
const DROP: PacketMap = PacketMap::constant(0);
const FROM_HOST: PacketMap = PacketMap::constant(1);
const TAGGED: PacketMap = PacketMap::constant(2);

pub(super) struct Edge<'a> {
    pub switch: NodeId,
    /// The hosts of this switch, each with the action for each of its kinds.
    pub senders: &'a [(&'a Sender, &'a Vec<(u32, ActionId)>)],
    pub graph: &'a Graph<'a>,
    pub ports: &'a Ports,
}

fn find<T>(by_kind: &[(u32, T)], kind: u32) -> Option<&T> {
    by_kind.binary_search_by_key(&kind, |entry| entry.0).ok().map(|index| &by_kind[index].1)
}

fn commonest(maps: &[PacketMap]) -> PacketMap {
    maps.iter().copied().sorted().dedup_with_count().max().map_or(DROP, |(_, map)| map)
}

/// The function that is `maps`' entry for a port, and `others` on the ports that have none.
fn by_port(space: &mut Space, mut maps: Vec<(u32, PacketMap)>, others: PacketMap) -> PacketMap {
    maps.sort_unstable();
    let mut edges = Vec::new();
    let mut next = 0;
    for (port, child) in maps {
        edges.extend(
            (port > next).then(|| coder_nta::Edge { last: u64::from(port) - 1, child: others }),
        );
        edges.push(coder_nta::Edge { last: port.into(), child });
        next = port + 1;
    }
    edges.push(coder_nta::Edge { last: Field::Ingress.largest(), child: others });
    space.select(Field::Ingress, edges)
}

impl Edge<'_> {
    /// The table of admission, and those that give 1 for the frames of hosts that are refused. Apart, they share
    /// the rules that are the same for every host. A plane with no such tables does it all in the first.
    pub fn checks(
        &self,
        repertoire: &Repertoire,
        are_apart: bool,
        cx: &mut Context<'_>,
    ) -> (PacketMap, Vec<PacketMap>) {
        let admission = self.admission(repertoire, cx);
        if self.senders.is_empty() {
            return (admission, Vec::new());
        }
        let nodes = self.senders.iter().map(|own| own.0.host).chain([self.switch]);
        let refused = nodes
            .map(|node| cx.edge_checks(node).map(|passing| cx.space.not(passing).indicator()))
            .collect_vec();
        let screens = (0..SCREENS).map(|check| {
            let mut maps = refused.iter().map(|own| own[check]).collect_vec();
            let common = maps.pop().unwrap_or(DROP);
            self.by_sender(&mut cx.space, maps, common)
        });
        let screens = screens.collect_vec();
        if are_apart {
            return (admission, screens);
        }
        let refuse = |own, refused| {
            if refused == 1 && PacketMap::constant(own) == FROM_HOST { 0 } else { own }
        };
        (
            screens.into_iter().fold(admission, |all, screen| cx.space.zip(all, screen, refuse)),
            Vec::new(),
        )
    }

    /// A tag is trusted on a link. From a waypoint, only the tags sent to it are, and not on a
    /// host's own packets, so that its own VLANs stay its own. Elsewhere a tag is part of the frame.
    fn admission(&self, repertoire: &Repertoire, cx: &mut Context<'_>) -> PacketMap {
        let network = cx.network;
        let each = network.leaving(self.switch).iter().map(|&arc| {
            let peer = network[arc].to;
            if network.is_switch(peer) {
                return (self.ports[arc], TAGGED);
            }
            let tags = repertoire
                .returns
                .range((arc, Tag(0))..=(arc, Tag(u16::MAX)))
                .map(|&(_, tag)| (tag.0.into(), tag.0.into()));
            let mut returned = cx.space.within(Field::VlanId, tags);
            if cx.source_check() == SourceCheck::Owned
                && !repertoire.own_waypoints.contains(&peer)
                && !returned.is_empty()
            {
                let own = cx.owned_by(Field::Source, [peer]);
                returned = cx.space.minus(returned, own);
            }
            let sent = if network[peer].kind == NodeKind::Middlebox { DROP } else { FROM_HOST };
            (self.ports[arc], cx.space.choose(returned, TAGGED, sent))
        });
        let each = each.collect();
        by_port(&mut cx.space, each, DROP)
    }

    /// Only hosts' ports reach these tables, so the other ports take whatever saves most rules.
    fn by_sender(&self, space: &mut Space, maps: Vec<PacketMap>, others: PacketMap) -> PacketMap {
        let ports =
            self.senders.iter().map(|(sender, _)| self.ports[self.graph.access(sender.host)[1]]);
        by_port(space, ports.zip(maps).collect(), others)
    }

    pub fn classes(&self, cx: &mut Context<'_>) -> PacketMap {
        let each = self.senders.iter().map(|(sender, actions)| {
            let action = |kind| find(actions, kind).map(|id| id.0);
            let whole = cx.space.map(sender.kinds, |kind| action(kind).unwrap_or(0));
            // A kind that only announcements would have is never sent, and has no action of its own.
            let ordinary =
                cx.space.zip(sender.ordinary, whole, |kind, own| action(kind).unwrap_or(own));
            (if self.senders.len() == 1 { whole } else { ordinary }, whole)
        });
        let (ordinary, whole): (Vec<_>, Vec<_>) = each.unzip();
        self.by_sender(&mut cx.space, whole, commonest(&ordinary))
    }

    /// One diagram for each meter that a frame may pass in turn, giving 0 or the meter's index plus
    /// one, and the rate of each meter.
    pub fn caps(&self, program: &Program, cx: &mut Context<'_>) -> (Vec<PacketMap>, Vec<Rate>) {
        let depth = self
            .senders
            .iter()
            .flat_map(|(sender, _)| &sender.meters)
            .map(|(_, meters)| meters.len())
            .max();
        let mut meters = Interner::default();
        let layers = (0..depth.unwrap_or(0)).map(|layer| {
            let each = self.senders.iter().map(|(sender, _)| {
                cx.space.map(sender.kinds, |kind| {
                    let meter = find(&sender.meters, kind).and_then(|meters| meters.get(layer));
                    meter.map_or(0, |&meter| meters.intern((sender.host, meter)) + 1)
                })
            });
            let each = each.collect_vec();
            let others = commonest(&each);
            self.by_sender(&mut cx.space, each, others)
        });
        (layers.collect(), meters.iter().map(|(_, meter)| program[meter.cap].rate).collect())
    }
}
