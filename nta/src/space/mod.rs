//! Symbolic functions of a packet, as interval decision diagrams.
//!
//! A node tests one whole field and splits its values into runs, so an address or a prefix costs
//! one node. Leaves are numbers, so one diagram can hold a whole classification.
//!
//! Invariants, which make equal functions equal handles:
//! - fields strictly increase along every path;
//! - a node's runs cover the field in order, and neighbouring runs lead to different children;
//! - no two nodes are alike.
//!
//! A handle means something only in the [`Space`] that made it, or a later clone of it. Nothing
//! is freed until the space is dropped, so combine long lists with the balanced folds here.

mod combine;
mod expand;
mod ipv6;
mod pattern;
mod query;
mod set;
#[cfg(test)]
mod tests;

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use pattern::Pattern;
pub use set::PacketSet;

use crate::Field;

/// A function from packets to numbers below 2^31.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PacketMap(u32);

const LEAF_BIT: u32 = 1 << 31;

impl PacketMap {
    /// The function that gives `value` for every packet.
    pub const fn constant(value: u32) -> PacketMap {
        assert!(value < LEAF_BIT, "a leaf value has 31 bits");
        PacketMap(value | LEAF_BIT)
    }

    /// The one value of a constant function.
    pub fn as_constant(self) -> Option<u32> {
        (self.0 & LEAF_BIT != 0).then_some(self.0 & !LEAF_BIT)
    }
}

/// A run of a field's [keys](Field::key), from just after the previous run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    /// The last key of the run.
    pub last: u64,
    /// The function on packets in the run.
    pub child: PacketMap,
}

/// The top of a diagram.
#[derive(Clone, Copy, Debug)]
pub enum View<'a> {
    /// A constant.
    Leaf(u32),
    /// A test of one field.
    Branch(Field, &'a [Edge]),
}

#[derive(Clone, Copy, Debug)]
struct Node {
    field: Field,
    start: u32,
    len: u32,
}

/// A place among the runs of a diagram. It stays valid while the arena grows.
#[derive(Clone, Copy)]
struct Cursor {
    map: PacketMap,
    /// Of the edges that are left. It is empty if the diagram does not test the field.
    left: (usize, usize),
}

/// The arena that owns every [`PacketMap`] and [`PacketSet`] of a compilation.
#[derive(Clone, Debug, Default)]
pub struct Space {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    unique: HashTable<(u64, u32)>,
    /// The answers of [`Space::having`], which every test asks for.
    having: FxHashMap<Field, PacketSet>,
    /// The sets of one range, since long policies repeat their tests.
    ranges: FxHashMap<(Field, (u64, u64)), PacketSet>,
    /// An empty memo. Most operations are so small that making one would be half their cost.
    spare_memo: FxHashMap<[PacketMap; 2], PacketMap>,
    reads_ipv6: bool,
    ipv6_is_named: bool,
}

impl Space {
    /// The top node of `map`.
    pub fn view(&self, map: PacketMap) -> View<'_> {
        match map.as_constant() {
            Some(value) => View::Leaf(value),
            None => {
                let node = self.nodes[map.0 as usize];
                View::Branch(node.field, &self.edges[node.start as usize..][..node.len as usize])
            }
        }
    }

    /// The first field that `map` tests.
    pub fn top(&self, map: PacketMap) -> Option<Field> {
        map.as_constant().is_none().then(|| self.nodes[map.0 as usize].field)
    }

    /// The runs into which `map` splits `field`. It must test no earlier field.
    pub fn runs(&self, map: PacketMap, field: Field) -> Vec<Edge> {
        match self.view(map) {
            View::Branch(top, edges) if top == field => edges.to_vec(),
            _ => vec![Edge { last: field.largest(), child: map }],
        }
    }

    /// Those of the [runs](Self::runs) that meet `first..=last`, cut off at its end.
    fn runs_between(
        &self,
        map: PacketMap,
        field: Field,
        first: u64,
        last: u64,
    ) -> impl Iterator<Item = Edge> {
        let (inner, child) = match self.view(map) {
            View::Branch(top, edges) if top == field => {
                let edges = &edges[edges.partition_point(|run| run.last < first)..];
                let to = edges.partition_point(|run| run.last < last);
                (&edges[..to], edges[to].child)
            }
            _ => (&[][..], map),
        };
        inner.iter().copied().chain([Edge { last, child }])
    }

    fn cursor(&self, map: PacketMap, field: Field) -> Cursor {
        let node = self.nodes.get(map.0 as usize).filter(|node| node.field == field);
        Cursor {
            map,
            left: node
                .map_or((0, 0), |node| (node.start as usize, (node.start + node.len) as usize)),
        }
    }

    fn run_at(&self, Cursor { map, left }: Cursor, field: Field) -> Edge {
        if left.0 < left.1 {
            self.edges[left.0]
        } else {
            Edge { last: field.largest(), child: map }
        }
    }

    fn advance_past(&self, cursor: &mut Cursor, key: u64) {
        cursor.left.0 += match &self.edges[cursor.left.0..cursor.left.1] {
            [next, ..] if next.last >= key => usize::from(next.last == key),
            left => left.partition_point(|run| run.last <= key),
        };
    }

    /// The node with these runs, whose children must test only later fields.
    fn ordered_node(&mut self, field: Field, mut edges: Vec<Edge>) -> PacketMap {
        debug_assert!(edges.iter().all(|edge| self.top(edge.child).is_none_or(|f| f > field)));
        debug_assert_eq!(edges.last().map(|edge| edge.last), Some(field.largest()));
        edges.dedup_by(|next, kept| {
            let same = next.child == kept.child;
            if same {
                kept.last = next.last;
            }
            same
        });
        if let [only] = edges[..] {
            return only.child;
        }
        let hash = FxBuildHasher.hash_one((field, &edges));
        let is_same = |&(other, index): &(u64, u32)| {
            other == hash
                && matches!(self.view(PacketMap(index)), View::Branch(f, e) if f == field && e == edges)
        };
        if let Some(&(_, index)) = self.unique.find(hash, is_same) {
            return PacketMap(index);
        }
        let index = self.nodes.len() as u32;
        self.nodes.push(Node { field, start: self.edges.len() as u32, len: edges.len() as u32 });
        self.edges.extend(edges);
        self.unique.insert_unique(hash, (hash, index), |entry| entry.0);
        PacketMap(index)
    }
}
