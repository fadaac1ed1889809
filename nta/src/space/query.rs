//! Reading diagrams.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Edge, PacketMap, PacketSet, Space, View};
use crate::{Field, Packet};

type Parts = Rc<[(u32, PacketSet)]>;

impl Space {
    /// The value of `map` for one packet.
    pub fn lookup(&self, mut map: PacketMap, packet: &Packet) -> u32 {
        loop {
            match self.view(map) {
                View::Leaf(value) => return value,
                View::Branch(field, _) => {
                    map = self.step(map, field, field.key(packet.get(field).unwrap_or(0)));
                }
            }
        }
    }

    /// Whether `packet` is in `set`.
    pub fn contains(&self, set: PacketSet, packet: &Packet) -> bool {
        self.lookup(set.0, packet) != 0
    }

    fn visit(&self, map: PacketMap, mut see: impl FnMut(View<'_>)) {
        let mut seen = FxHashSet::from_iter([map]);
        let mut pending = vec![map];
        while let Some(map) = pending.pop() {
            let view = self.view(map);
            if let View::Branch(_, edges) = view {
                pending.extend(edges.iter().map(|edge| edge.child).filter(|&c| seen.insert(c)));
            }
            see(view);
        }
    }

    /// The values that `map` takes, in increasing order.
    pub fn values(&self, map: PacketMap) -> Vec<u32> {
        let mut values = Vec::new();
        self.visit(map, |view| {
            if let View::Leaf(value) = view {
                values.push(value);
            }
        });
        values.sort_unstable();
        values
    }

    /// The fields that `map` depends on, in order.
    pub fn fields(&self, map: PacketMap) -> Vec<Field> {
        let mut fields = Vec::new();
        self.visit(map, |view| match view {
            View::Branch(field, _) if !fields.contains(&field) => fields.push(field),
            _ => {}
        });
        fields.sort_unstable();
        fields
    }

    /// A packet of `set`, an IPv4 one if there is one.
    pub fn witness(&self, set: PacketSet) -> Option<Packet> {
        let (mut map, mut packet) = (set.0, Packet::default());
        while let View::Branch(field, edges) = self.view(map) {
            let ordinary = match field {
                Field::EthType => Field::IPV4,
                Field::IpProto => Field::TCP,
                _ => 0,
            };
            let firsts = edges.iter().map(|edge| edge.last.saturating_add(1));
            let mut keys = [ordinary, 0].into_iter().chain(firsts);
            let key = keys.find(|&key| self.step(map, field, key) != PacketSet::EMPTY.0)?;
            packet = packet.with(field, field.key(key));
            map = self.step(map, field, key);
        }
        if self.reads_ipv6 && packet.get(Field::EthType) == Some(Field::IPV6) {
            packet = packet.showing_ipv6();
        }
        (!set.is_empty()).then_some(packet)
    }

    /// Each value of `map` with the packets that give it, in increasing order of value.
    pub fn partition(&mut self, map: PacketMap) -> Vec<(u32, PacketSet)> {
        self.parts(map, &mut FxHashMap::default()).to_vec()
    }

    fn parts(&mut self, map: PacketMap, memo: &mut FxHashMap<PacketMap, Parts>) -> Parts {
        let (field, edges) = match self.view(map) {
            View::Leaf(value) => return Rc::new([(value, PacketSet::ALL)]),
            View::Branch(..) if memo.contains_key(&map) => return memo[&map].clone(),
            View::Branch(field, edges) => (field, edges.to_vec()),
        };
        let outside = |last| Edge { last, child: PacketSet::EMPTY.0 };
        let mut by_value: BTreeMap<u32, Vec<Edge>> = BTreeMap::new();
        let mut previous = None;
        for edge in edges {
            for &(value, set) in self.parts(edge.child, memo).iter() {
                let runs = by_value.entry(value).or_default();
                if runs.last().map(|run| run.last) != previous {
                    runs.extend(previous.map(outside));
                }
                runs.push(Edge { last: edge.last, child: set.0 });
            }
            previous = Some(edge.last);
        }
        let parts = by_value.into_iter().map(|(value, mut runs)| {
            if runs.last().map(|run| run.last) != previous {
                runs.extend(previous.map(outside));
            }
            (value, PacketSet(self.ordered_node(field, runs)))
        });
        let parts: Parts = parts.collect();
        memo.insert(map, parts.clone());
        parts
    }
}
