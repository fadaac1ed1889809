//! What becomes of the packets that a hop gives: where each goes, and with which rewrites.

use coder_nta::{
    Diagnostic, Field, Interner, NodeId, Operand, PacketMap, QueryKind, Rewrites, Space, Span,
    ipv6_rewrite,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::algebra::{Key, Value, variants};
use super::compile::{Compiler, Item, items_of, leaf_of};
use super::packet::Stacks;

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
        let Self { policies, items, packets, bundles, .. } = self;
        self.diagrams.bind(diagram, &mut self.cx.space, &mut |diagrams, space, effect| {
            let all =
                items_of(&effect).filter_map(|item| settled[&item]).sorted().dedup().collect_vec();
            // Each list has an item that repeats an earlier one, and the first of those.
            let (mut lists, mut earlier) =
                (Interner::default(), FxHashMap::<_, Vec<(u32, Stacks)>>::default());
            let mut repeats = PacketMap::constant(lists.intern(Vec::new()));
            for &item in &all {
                let (to, packet) = match items[item] {
                    Item::Leaving(to, packet) => (Ok(to), &packets[packet]),
                    Item::Queried(query, packet) => (Err(query), &packets[packet]),
                    _ => continue,
                };
                let packet = if policies.bundles { packet.on_the_wire() } else { packet.clone() };
                let (rivals, itself) = (earlier.entry(to).or_default(), PacketMap::constant(item));
                let first = rivals.iter().rev().filter(|_| diagrams.spend()).fold(
                    itself,
                    |later, (rival, other)| {
                        let same = packet.same(other, space);
                        space.choose(same, PacketMap::constant(*rival), later)
                    },
                );
                rivals.push((item, packet));
                if first != itself {
                    repeats = space.zip(repeats, first, |list, first| {
                        if first == item {
                            list
                        } else {
                            lists.intern([&lists[list][..], &[(item, first)]].concat())
                        }
                    });
                }
            }
            space.flat_map(repeats, |_, list| {
                let firsts =
                    all.iter().filter(|&&item| lists[list].iter().all(|own| own.0 != item));
                let kept = firsts.map(|&first| {
                    let alike = lists[list].iter().filter(|own| own.1 == first).map(|own| own.0);
                    let members =
                        [first].into_iter().chain(alike).filter_map(|item| match items[item] {
                            Item::Leaving(_, packet) => Some(packet),
                            _ => None,
                        });
                    let members = members.collect_vec();
                    match items[first] {
                        Item::Leaving(to, packet) if policies.bundles && members.len() > 1 => {
                            let number = Value::Number(bundles.intern(members).into());
                            let bundle = packets.intern(packets[packet].with(Key::Bundle, number));
                            items.intern(Item::Leaving(to, bundle))
                        }
                        _ => first,
                    }
                });
                diagrams.constant(leaf_of(kept, effect.trail.cause))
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
    let ipv6 = space.ipv6();
    for (header, value) in packet.headers() {
        let in_ipv6 = match value {
            Value::Ipv6(address) => ipv6_rewrite(header, Operand::ipv6(address.into())),
            Value::Entered(source) if !ipv6.is_empty() => {
                ipv6_rewrite(header, Operand::Field(source))
            }
            _ => Rewrites::new(),
        };
        let mut changes = in_ipv6.into_iter().map(|(word, new)| (ipv6, word, new)).collect_vec();
        match value {
            Value::Ipv6(_) if !changes.is_empty() => {}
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
