//! Building diagrams from diagrams.

use rustc_hash::FxHashMap;

use super::{Edge, PacketMap, PacketSet, Space, View};
use crate::{Field, Operand, Rewrites};

type Memo<K> = FxHashMap<K, PacketMap>;

const LARGEST_SPARE_MEMO: usize = 256;

impl Space {
    /// The function that is `edges[i].child` on the `i`th run of `field`. The runs must cover the
    /// field in order; the children may test any fields.
    pub fn select(&mut self, field: Field, edges: Vec<Edge>) -> PacketMap {
        self.select_memoised(field, edges, &mut Memo::default())
    }

    fn select_memoised(
        &mut self,
        field: Field,
        edges: Vec<Edge>,
        memo: &mut Memo<Vec<Edge>>,
    ) -> PacketMap {
        match edges.iter().filter_map(|edge| self.top(edge.child)).min() {
            Some(earlier) if earlier < field => {
                if let Some(&known) = memo.get(&edges) {
                    return known;
                }
                let runs = edges.iter().flat_map(|edge| self.runs(edge.child, earlier));
                let mut bounds: Vec<u64> = runs.map(|run| run.last).collect();
                bounds.sort_unstable();
                bounds.dedup();
                let outer = bounds.into_iter().map(|last| {
                    let step =
                        |edge: &Edge| Edge { child: self.step(edge.child, earlier, last), ..*edge };
                    let inner = edges.iter().map(step).collect();
                    Edge { last, child: self.select_memoised(field, inner, memo) }
                });
                let outer = outer.collect();
                let result = self.ordered_node(earlier, outer);
                memo.insert(edges, result);
                result
            }
            Some(same) if same == field => {
                let spliced = self.splice(field, &edges);
                self.ordered_node(field, spliced)
            }
            _ => self.ordered_node(field, edges),
        }
    }

    /// Replaces each child that tests `field` itself by those of its runs that lie in its own.
    fn splice(&self, field: Field, edges: &[Edge]) -> Vec<Edge> {
        let mut spliced: Vec<Edge> = Vec::with_capacity(edges.len());
        for edge in edges {
            let first = spliced.last().map_or(0, |previous| previous.last + 1);
            spliced.extend(self.runs_between(edge.child, field, first, edge.last));
        }
        spliced
    }

    /// The child of `map` for one key of `field`. It must test no earlier field.
    pub fn step(&self, map: PacketMap, field: Field, key: u64) -> PacketMap {
        match self.view(map) {
            View::Branch(top, edges) if top == field => {
                edges[edges.partition_point(|edge| edge.last < key).min(edges.len() - 1)].child
            }
            _ => map,
        }
    }

    /// Rebuilds `map` from the top. `replace` gives the new form of a sub-diagram, which tests no earlier
    /// field, or `None` to keep its test and go on to its children.
    fn rebuild(
        &mut self,
        map: PacketMap,
        memo: &mut Memo<PacketMap>,
        replace: &mut impl FnMut(&mut Space, PacketMap) -> Option<PacketMap>,
    ) -> PacketMap {
        if let Some(&known) = memo.get(&map) {
            return known;
        }
        let result = replace(self, map).unwrap_or_else(|| match self.view(map) {
            View::Leaf(_) => map,
            View::Branch(field, edges) => {
                let mut edges = edges.to_vec();
                for edge in &mut edges {
                    edge.child = self.rebuild(edge.child, memo, replace);
                }
                self.ordered_node(field, edges)
            }
        });
        memo.insert(map, result);
        result
    }

    /// `map` with `change` applied to its values, once to each.
    pub fn map(&mut self, map: PacketMap, mut change: impl FnMut(u32) -> u32) -> PacketMap {
        self.rebuild(map, &mut Memo::default(), &mut |_, part| {
            part.as_constant().map(|value| PacketMap::constant(change(value)))
        })
    }

    /// `map` as it is for packets whose `field` has this value.
    pub fn fix(&mut self, map: PacketMap, field: Field, value: u64) -> PacketMap {
        self.rebuild(map, &mut Memo::default(), &mut |space, part| {
            let reached = space.top(part).is_none_or(|top| top >= field);
            reached.then(|| space.step(part, field, field.key(value)))
        })
    }

    /// The packets that agree with some packet of `set` on every field up to `last`.
    pub fn up_to(&mut self, set: PacketSet, last: Field) -> PacketSet {
        PacketSet(self.rebuild(set.0, &mut Memo::default(), &mut |space, part| {
            space.top(part).is_some_and(|top| top > last).then_some(PacketSet::ALL.0)
        }))
    }

    /// A simpler function that agrees with `map` wherever the key of `field` is in `ranges`, and
    /// takes no value that `map` does not take there. The ranges are sorted and not empty.
    pub fn assume(&mut self, map: PacketMap, field: Field, ranges: &[(u64, u64)]) -> PacketMap {
        self.rebuild(map, &mut Memo::default(), &mut |space, part| match space.view(part) {
            View::Branch(top, _) if top < field => None,
            View::Branch(top, edges) if top == field => {
                let mut kept: Vec<Edge> = Vec::new();
                for &(first, last) in ranges {
                    let from = edges.partition_point(|edge| edge.last < first);
                    let to = edges.partition_point(|edge| edge.last < last);
                    kept.extend(&edges[from..to]);
                    kept.push(Edge { last, child: edges[to].child });
                }
                kept.last_mut()?.last = field.largest();
                Some(space.ordered_node(field, kept))
            }
            _ => Some(part),
        })
    }

    /// The function `packet => map(packet after rewrites)`. The fields that the rewrites read and
    /// write are taken to be present.
    pub fn before(&mut self, map: PacketMap, rewrites: &Rewrites) -> PacketMap {
        self.before_memoised(map, rewrites, &mut Memo::default())
    }

    fn before_memoised(
        &mut self,
        map: PacketMap,
        rewrites: &Rewrites,
        memo: &mut Memo<PacketMap>,
    ) -> PacketMap {
        let matters = |&top: &Field| rewrites.range(top.min(Field::VlanTagged)..).next().is_some();
        let Some(field) = self.top(map).filter(matters) else {
            return map;
        };
        if let Some(&known) = memo.get(&map) {
            return known;
        }
        let result = match Operand::Field(field).after(rewrites) {
            Operand::Constant(value) => {
                let child = self.step(map, field, field.key(value as u64));
                self.before_memoised(child, rewrites, memo)
            }
            Operand::Ipv6(_) => unreachable!("an address is rewritten word by word"),
            Operand::Field(source) => {
                let mut edges = self.runs(map, field);
                for edge in &mut edges {
                    edge.child = self.before_memoised(edge.child, rewrites, memo);
                }
                self.select(source, rekey(edges, field, source))
            }
        };
        memo.insert(map, result);
        result
    }

    /// The function `packet => join(a(packet), b(packet))`. `join` sees each pair of values that
    /// some packet gives, once.
    pub fn zip(
        &mut self,
        a: PacketMap,
        b: PacketMap,
        mut join: impl FnMut(u32, u32) -> u32,
    ) -> PacketMap {
        self.zip_with(a, b, |a, b| {
            Some(PacketMap::constant(join(a.as_constant()?, b.as_constant()?)))
        })
    }

    /// Like [`Space::zip`], but `join` may answer early for two whole sub-diagrams, with one of
    /// them or a constant. It must answer for two constants.
    pub fn zip_with(
        &mut self,
        a: PacketMap,
        b: PacketMap,
        mut join: impl FnMut(PacketMap, PacketMap) -> Option<PacketMap>,
    ) -> PacketMap {
        let mut memo = std::mem::take(&mut self.spare_memo);
        let result = self.apply([a, b], &mut memo, &mut |[a, b]| join(a, b));
        if memo.capacity() <= LARGEST_SPARE_MEMO {
            memo.clear();
            self.spare_memo = memo;
        }
        result
    }

    /// The function that is `then` inside `set` and `otherwise` outside it.
    pub fn choose(&mut self, set: PacketSet, then: PacketMap, otherwise: PacketMap) -> PacketMap {
        let maps = [set.indicator(), then, otherwise];
        self.apply(
            maps,
            &mut Memo::default(),
            &mut |[set, then, otherwise]| match set.as_constant() {
                Some(0) => Some(otherwise),
                Some(_) => Some(then),
                None => (then == otherwise).then_some(then),
            },
        )
    }

    fn apply<const N: usize>(
        &mut self,
        maps: [PacketMap; N],
        memo: &mut Memo<[PacketMap; N]>,
        join: &mut impl FnMut([PacketMap; N]) -> Option<PacketMap>,
    ) -> PacketMap {
        // A join must see each set of constants once.
        let are_constants = maps.iter().all(|map| map.as_constant().is_some());
        if let Some(early) = (!are_constants).then(|| join(maps)).flatten() {
            return early;
        }
        if let Some(&known) = memo.get(&maps) {
            return known;
        }
        let result = are_constants.then(|| join(maps)).flatten().unwrap_or_else(|| {
            let field = maps.iter().filter_map(|&map| self.top(map)).min();
            let field = field.expect("a join answers for constants");
            let mut cursors = maps.map(|map| self.cursor(map, field));
            let mut edges: Vec<Edge> = Vec::with_capacity(4);
            while edges.last().is_none_or(|edge| edge.last < field.largest()) {
                let current = cursors.map(|cursor| self.run_at(cursor, field));
                let last = current.iter().fold(u64::MAX, |last, edge| last.min(edge.last));
                // A constant that decides the answer spares visiting the others' runs beside it.
                let mut long = (0..N).filter(|&i| {
                    current[i].last > last
                        && current[i].child != maps[i]
                        && current[i].child.as_constant().is_some()
                });
                let decided = long.find_map(|i| {
                    let whole =
                        std::array::from_fn(|j| if j == i { current[i].child } else { maps[j] });
                    Some((current[i].last, join(whole)?))
                });
                match decided {
                    Some((end, answer)) => {
                        let first = edges.last().map_or(0, |edge| edge.last + 1);
                        edges.extend(self.runs_between(answer, field, first, end));
                    }
                    None => {
                        let child = self.apply(current.map(|edge| edge.child), memo, join);
                        edges.push(Edge { last, child });
                    }
                }
                let done = edges[edges.len() - 1].last;
                cursors.iter_mut().for_each(|cursor| self.advance_past(cursor, done));
            }
            self.ordered_node(field, edges)
        });
        memo.insert(maps, result);
        result
    }

    /// Joins neighbours in rounds, keeping their order, so that a long list costs `n log n`.
    pub fn fold<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut join: impl FnMut(&mut Space, T, T) -> T,
    ) -> Option<T> {
        itertools::Itertools::tree_reduce(items.into_iter(), |a, b| join(self, a, b))
    }
}

/// Runs over the keys of `from`, as runs over the keys of the equally wide field `to`.
fn rekey(edges: Vec<Edge>, from: Field, to: Field) -> Vec<Edge> {
    if (from == Field::EthDst) == (to == Field::EthDst) {
        return edges;
    }
    // The two orders differ only in how the 256 blocks with one first byte are arranged.
    const BLOCK: u64 = (1 << 40) - 1;
    let mut moved = Vec::new();
    for block in (0..256u64).map(|byte| byte << 40) {
        let first = Field::EthDst.key(block);
        let from = edges.partition_point(|edge| edge.last < first);
        let to = edges.partition_point(|edge| edge.last < first + BLOCK);
        moved.extend(edges[from..to].iter().map(|e| Edge { last: block + (e.last & BLOCK), ..*e }));
        moved.push(Edge { last: block + BLOCK, child: edges[to].child });
    }
    moved
}
