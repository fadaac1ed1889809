//! Puts a diagram in the place of each value of another.
//!
//! They are walked together from the top. Joining from the bottom would multiply every node by the whole
//! of each diagram beneath it, though the tests above the node rule nearly all of that out.

use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Edge, PacketMap, Space, View};

/// A diagram that stands for some values, and what is left of it at this depth.
type Remainder = (PacketMap, PacketMap);

#[derive(Default)]
struct Expansion {
    of_value: FxHashMap<u32, PacketMap>,
    /// The diagrams of the values beneath a node, in order and without the constants.
    beneath: FxHashMap<PacketMap, Rc<[PacketMap]>>,
    none: Rc<[PacketMap]>,
    known: FxHashMap<(PacketMap, Vec<Remainder>), PacketMap>,
}

impl Space {
    /// The function that, on the packets where `map` gives `v`, is `expand(v)`.
    pub fn flat_map(
        &mut self,
        map: PacketMap,
        mut expand: impl FnMut(&mut Space, u32) -> PacketMap,
    ) -> PacketMap {
        if let Some(value) = map.as_constant() {
            return expand(self, value);
        }
        let mut expansion = Expansion::default();
        let all = expansion.prepare(map, self, &mut expand);
        expansion.build(map, all.iter().map(|&whole| (whole, whole)).collect(), self)
    }
}

impl Expansion {
    fn prepare(
        &mut self,
        map: PacketMap,
        space: &mut Space,
        expand: &mut impl FnMut(&mut Space, u32) -> PacketMap,
    ) -> Rc<[PacketMap]> {
        if let Some(known) = self.beneath.get(&map) {
            return known.clone();
        }
        let mut all = Vec::new();
        match space.view(map) {
            View::Leaf(value) => {
                let whole = *self.of_value.entry(value).or_insert(expand(space, value));
                all.extend(whole.as_constant().is_none().then_some(whole));
            }
            View::Branch(field, _) => {
                for edge in space.runs(map, field) {
                    all.extend_from_slice(&self.prepare(edge.child, space, expand));
                }
                all.sort_unstable();
                all.dedup();
            }
        }
        let all = if all.is_empty() { self.none.clone() } else { all.into() };
        self.beneath.entry(map).or_insert(all).clone()
    }

    /// `remainders` are those of the diagrams beneath `map`.
    fn build(
        &mut self,
        map: PacketMap,
        remainders: Vec<Remainder>,
        space: &mut Space,
    ) -> PacketMap {
        let Some(own) = space.top(map) else {
            return remainders
                .first()
                .map_or_else(|| self.of_value[&map.as_constant().unwrap_or(0)], |only| only.1);
        };
        let key = (map, remainders);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let field = key.1.iter().filter_map(|left| space.top(left.1)).fold(own, Ord::min);
        let mut edges: Vec<Edge> = Vec::new();
        for Edge { last, child } in space.runs(map, field) {
            let first = edges.last().map_or(0, |edge| edge.last + 1);
            let wanted = self.beneath[&child]
                .iter()
                .map(|whole| key.1[key.1.partition_point(|left| left.0 < *whole)]);
            let wanted = wanted.collect_vec();
            if wanted.is_empty() {
                edges.push(Edge { last, child: self.build(child, wanted, space) });
                continue;
            }
            if let [(whole, left)] = wanted[..] {
                // A long table has few children, so most runs repeat one.
                let mut built = FxHashMap::default();
                for run in space.runs_between(left, field, first, last).collect_vec() {
                    let child = match child.as_constant() {
                        Some(_) => run.child,
                        None => *built
                            .entry(run.child)
                            .or_insert_with(|| self.build(child, vec![(whole, run.child)], space)),
                    };
                    edges.push(Edge { child, ..run });
                }
                continue;
            }
            let ends = wanted
                .iter()
                .flat_map(|left| space.runs_between(left.1, field, first, last))
                .map(|run| run.last);
            for last in ends.sorted_unstable().dedup() {
                let stepped =
                    wanted.iter().map(|&(whole, left)| (whole, space.step(left, field, last)));
                edges.push(Edge { last, child: self.build(child, stepped.collect(), space) });
            }
        }
        let result = space.ordered_node(field, edges);
        self.known.insert(key, result);
        result
    }
}
