//! What becomes of the packets that a hop gives: where each goes, and with which rewrites.

use coder_nta::{
    Diagnostic, Field, Interner, NodeId, Operand, PacketMap, PacketSet, QueryKind, Rewrites, Space,
    Span,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::compile::{Compiler, Item, items_of, leaf_of};
use super::packet::Stacks;
use super::{Key, Value, variants};

impl Compiler<'_, '_> {
    /// `diagram` with its live packets leaving, and no packet twice in a leaf. `switch` is `None`
    /// for a policy that runs once. Ports that have no cable are added to `unplugged`.
    pub fn leaving(
        &mut self,
        diagram: PacketMap,
        switch: Option<NodeId>,
        unplugged: &mut Vec<(NodeId, i64)>,
    ) -> PacketMap {
        let mut settled = FxHashMap::default();
        for item in self.items_in(diagram) {
            let next = match self.items[item].clone() {
                Item::Live(packet) => {
                    self.destination(&self.packets[packet].clone(), switch, unplugged)
                }
                other => Some(other),
            };
            settled.insert(item, next.map(|next| self.items.intern(next)));
        }
        let (items, packets) = (&self.items, &self.packets);
        let place = |item: u32| match items[item] {
            Item::Leaving(to, packet) => Some((Ok(to), packet)),
            Item::Queried(query, packet) => Some((Err(query), packet)),
            _ => None,
        };
        self.diagrams.bind(diagram, &mut self.cx.space, &mut |diagrams, space, effect| {
            let all =
                items_of(&effect).filter_map(|item| settled[&item]).sorted().dedup().collect_vec();
            let mut lists = Interner::default();
            let (mut kept, mut earlier) = (
                PacketMap::constant(lists.intern(all.clone())),
                FxHashMap::<_, Vec<u32>>::default(),
            );
            for (item, (to, packet)) in all.iter().filter_map(|&item| Some((item, place(item)?))) {
                let rivals = earlier.entry(to).or_default();
                let same = rivals
                    .iter()
                    .filter(|_| diagrams.spend())
                    .map(|&other| packets[packet].same(&packets[other], space))
                    .collect_vec();
                let is_repeat = space.union(same);
                rivals.push(packet);
                if !is_repeat.is_empty() {
                    kept = space.zip(kept, is_repeat.indicator(), |list, repeats| {
                        lists.intern(
                            lists[list]
                                .iter()
                                .copied()
                                .filter(|&own| repeats == 0 || own != item)
                                .collect(),
                        )
                    });
                }
            }
            space.flat_map(kept, |_, list| {
                diagrams.constant(leaf_of(lists[list].clone(), effect.trail.cause))
            })
        })
    }

    fn destination(
        &mut self,
        packet: &Stacks,
        switch: Option<NodeId>,
        unplugged: &mut Vec<(NodeId, i64)>,
    ) -> Option<Item> {
        let network = self.cx.network;
        let Some(here) = switch else {
            return Some(Item::Leaving(None, self.packets.intern(packet.on_the_wire())));
        };
        let (port, roams) = (packet.number(Key::OutPort)?, packet.top(Key::Roaming) != Value::None);
        let is_named =
            |&other: &NodeId| Some(network[other].number as i64) == packet.number(Key::Switch);
        let last = if roams { network.switches().find(is_named)? } else { here };
        let Some(&arc) =
            network.leaving(last).iter().find(|&&arc| i64::from(network[arc].port) == port)
        else {
            unplugged.push((last, port));
            return None;
        };
        let to = network[arc].to;
        let arriving = match network[to].kind {
            coder_nta::NodeKind::Host => packet.on_the_wire(),
            coder_nta::NodeKind::Middlebox => packet.at(network[last].number, network[arc].port),
            coder_nta::NodeKind::Switch => {
                packet.at(network[to].number, network[arc.reverse()].port)
            }
        };
        Some(Item::Leaving(Some((last, roams, to)), self.packets.intern(arriving)))
    }

    /// Whether a query is shown the packet's headers.
    pub fn shows_headers(&self, query: coder_nta::QueryId) -> bool {
        self.policies.queries[query.0 as usize].0.kind == QueryKind::Copies
    }
}

/// The rewrites that give each entering packet the headers of `packet`, as numbers in `all`.
pub(super) fn rewrites(
    packet: &Stacks,
    all: &mut Interner<Rewrites>,
    span: Span,
    space: &mut Space,
) -> Result<PacketMap, Diagnostic> {
    let mut map = PacketMap::constant(all.intern(Rewrites::new()));
    let tagged = space.equals(Field::VlanTagged, 1);
    for (header, value) in packet.headers() {
        let mut changes: Vec<(PacketSet, Field, Operand)> = Vec::new();
        match value {
            Value::None => changes.push((tagged, Field::VlanTagged, Operand::Constant(0))),
            Value::Number(number)
                if header.is_writable() && (0..=header.largest() as i64).contains(&number) =>
            {
                for field in variants(header) {
                    let carried = if field > Field::VlanTagged {
                        packet.carries(Key::Header(field), space)
                    } else {
                        space.having(field)
                    };
                    changes.push((carried, field, Operand::Constant(number)));
                }
                changes.extend(
                    (header == Field::VlanId)
                        .then(|| (space.not(tagged), Field::VlanTagged, Operand::Constant(1))),
                );
            }
            Value::Entered(source)
                if header.is_writable()
                    && source.is_writable()
                    && (source.bits(), source.carrier()) == (header.bits(), header.carrier()) =>
            {
                changes.extend(
                    variants(header).zip(variants(source)).map(|(field, source)| {
                        (space.having(field), field, Operand::Field(source))
                    }),
                );
            }
            _ => {
                let error = Diagnostic::error(
                    "value::invalid",
                    format!("a value is moved into `{header}` that it cannot hold"),
                );
                return Err(error.label(span, "in this policy"));
            }
        }
        for (packets, field, value) in changes {
            map = space.zip(map, packets.indicator(), |id, applies| {
                all.intern(
                    all[id]
                        .clone()
                        .into_iter()
                        .chain((applies == 1).then_some((field, value)))
                        .collect(),
                )
            });
        }
    }
    Ok(map)
}
