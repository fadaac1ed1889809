//! IPv6 addresses, which diagrams test as four words.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Edge, PacketMap, PacketSet, Space};
use crate::{Field, Network};

/// The last address of a run, and the function on the packets in it.
pub(crate) type Run = (u128, PacketMap);

impl Space {
    /// An empty arena whose sets read IPv6 if `network` [has it](Network::has_ipv6).
    pub fn of(network: &Network) -> Space {
        Space { reads_ipv6: network.has_ipv6(), ..Space::default() }
    }

    /// Whether any set has been made from a test for the EtherType of IPv6.
    #[doc(hidden)]
    pub fn ipv6_is_named(&self) -> bool {
        self.ipv6_is_named
    }

    /// Runs `work`, whose tests do not count as naming IPv6.
    pub(crate) fn unnoticed<T>(&mut self, work: impl FnOnce(&mut Space) -> T) -> T {
        let (before, result) = (self.ipv6_is_named, work(self));
        self.ipv6_is_named = before;
        result
    }

    /// The packets whose IPv6 header is read.
    pub fn ipv6(&mut self) -> PacketSet {
        self.having(Field::SourceWord(0))
    }

    /// The packets in which the IPv6 form of an [address](Field::address) lies in one of the inclusive `ranges`.
    pub fn within_ipv6(
        &mut self,
        field: Field,
        ranges: impl IntoIterator<Item = (u128, u128)>,
    ) -> PacketSet {
        let Some(words) = field.words() else { return PacketSet::EMPTY };
        let (values, present) = (self.words_within(words, ranges), self.having(words[0]));
        self.and(present, values)
    }

    fn words_within(
        &mut self,
        words: [Field; 4],
        ranges: impl IntoIterator<Item = (u128, u128)>,
    ) -> PacketSet {
        let (mut runs, mut next) = (Vec::new(), Some(0));
        for (first, last) in ranges.into_iter().filter(|range| range.0 <= range.1).sorted() {
            let Some(from) = next.filter(|&from| from <= last) else { continue };
            runs.extend((first > from).then(|| (first - 1, PacketSet::EMPTY.0)));
            runs.push((last, PacketSet::ALL.0));
            next = last.checked_add(1);
        }
        runs.extend(next.map(|_| (u128::MAX, PacketSet::EMPTY.0)));
        PacketSet(self.select_words(&words, &runs))
    }

    /// [`Space::select`] for the number that `words` make together.
    pub(crate) fn select_words(&mut self, words: &[Field], mut runs: &[Run]) -> PacketMap {
        if let [(_, only)] = runs {
            return *only;
        }
        let shift = 32 * (words.len() - 1);
        let (low, mut edges) = ((1u128 << shift) - 1, Vec::<Edge>::new());
        while let Some(&(last, child)) = runs.first() {
            let word = (last >> shift) as u64;
            if last & low == low {
                edges.push(Edge { last: word, child });
                runs = &runs[1..];
                continue;
            }
            if edges.last().map_or(0, |edge| edge.last + 1) < word {
                edges.push(Edge { last: word - 1, child });
            }
            let inside = runs.partition_point(|run| run.0 < last | low);
            let inner = runs[..=inside].iter().map(|run| (run.0.min(last | low) & low, run.1));
            edges.push(Edge {
                last: word,
                child: self.select_words(&words[1..], &inner.collect_vec()),
            });
            runs = &runs[inside + usize::from(runs[inside].0 == last | low)..];
        }
        self.select(words[0], edges)
    }

    /// [`Space::assume`] for the IPv6 form of an address.
    pub(crate) fn assume_ipv6(
        &mut self,
        map: PacketMap,
        field: Field,
        ranges: &[(u128, u128)],
    ) -> PacketMap {
        let Some(words) = field.words() else { return map };
        let care = self.words_within(words, ranges.iter().copied());
        self.restricted(map, care, words[3], &mut FxHashMap::default())
    }

    /// `care` is not empty, and tests no field after `last`.
    fn restricted(
        &mut self,
        map: PacketMap,
        care: PacketSet,
        last: Field,
        memo: &mut FxHashMap<(PacketMap, PacketSet), PacketMap>,
    ) -> PacketMap {
        let (Some(field), Some(cared)) =
            (self.top(map).filter(|&top| top <= last), self.top(care.0))
        else {
            return map;
        };
        if let Some(&known) = memo.get(&(map, care)) {
            return known;
        }
        let result = if cared < field {
            let any = self.runs(care.0, cared).into_iter().map(|run| PacketSet(run.child));
            let any = self.union(any.collect_vec());
            self.restricted(map, any, last, memo)
        } else {
            let ends = [map, care.0].map(|own| self.runs(own, field)).into_iter().flatten();
            let mut edges = Vec::new();
            for end in ends.map(|run| run.last).sorted_unstable().dedup() {
                let [child, within] = [map, care.0].map(|own| self.step(own, field, end));
                if within != PacketSet::EMPTY.0 {
                    edges.push(Edge {
                        last: end,
                        child: self.restricted(child, PacketSet(within), last, memo),
                    });
                }
            }
            edges.last_mut().into_iter().for_each(|edge| edge.last = field.largest());
            self.ordered_node(field, edges)
        };
        memo.insert((map, care), result);
        result
    }
}
