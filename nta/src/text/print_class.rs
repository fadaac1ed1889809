//! Writes packet sets as formulas.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::print::name;
use crate::{Field, Ipv6Prefix, Network, PacketMap, PacketSet, Pattern, Space, View};

/// A sub-formula longer than this is named by a `let`, which keeps the text linear in the size of
/// the diagram.
const LONGEST_INLINE: usize = 80;

pub(super) struct ClassPrinter<'a> {
    space: &'a Space,
    network: &'a Network,
    factors: FxHashMap<PacketMap, String>,
    /// The `let` lines that the formulas so far refer to.
    pub definitions: Vec<String>,
}

impl<'a> ClassPrinter<'a> {
    pub fn new(space: &'a Space, network: &'a Network) -> Self {
        Self { space, network, factors: FxHashMap::default(), definitions: Vec::new() }
    }

    pub fn class(&mut self, set: PacketSet) -> String {
        self.alternatives(set.indicator()).join(" | ")
    }

    fn alternatives(&mut self, set: PacketMap) -> Vec<String> {
        let (field, edges) = match self.space.view(set) {
            View::Leaf(0) => return vec!["!any".to_owned()],
            View::Leaf(_) => return vec!["any".to_owned()],
            View::Branch(field, edges) => (field, edges),
        };
        if let Some(alternatives) = field.word().and_then(|_| self.by_address(set, field)) {
            return alternatives;
        }
        let firsts = std::iter::once(0).chain(edges.iter().map(|edge| edge.last + 1));
        let runs =
            firsts.zip(edges).map(|(first, edge)| (edge.child, (first, edge.last))).collect_vec();
        let mut by_child: IndexMap<PacketMap, Vec<(u64, u64)>> = IndexMap::new();
        runs.iter().for_each(|&(child, run)| by_child.entry(child).or_default().push(run));
        by_child.shift_remove(&PacketSet::EMPTY.indicator());

        let alternatives = by_child.into_iter().map(|(child, inside)| {
            let size: u64 = inside.iter().map(|(first, last)| last - first + 1).sum();
            let test = if size > field.largest() / 2 + 1 {
                let outside = runs.iter().filter(|run| run.0 != child).map(|run| run.1);
                self.test(field, ["!=", "not in"], outside)
            } else {
                self.test(field, ["=", "in"], inside.into_iter())
            };
            self.then(test, child)
        });
        alternatives.collect()
    }

    /// The alternatives for a set that tests an IPv6 address first, unless it skips a word of it.
    fn by_address(&mut self, set: PacketMap, field: Field) -> Option<Vec<String>> {
        let (mut runs, whole) = (Vec::new(), field.address()?);
        self.address_runs(set, &whole.words()?, 0, &mut runs)?;
        let runs = runs
            .into_iter()
            .coalesce(|a, b| if a.0 == b.0 { Ok((a.0, (a.1.0, b.1.1))) } else { Err((a, b)) });
        let mut by_child: IndexMap<PacketMap, Vec<String>> = IndexMap::new();
        for (child, (first, last)) in runs.filter(|run| run.0 != PacketSet::EMPTY.indicator()) {
            let prefix =
                Ipv6Prefix { address: first, length: (first ^ last).leading_zeros() as u8 };
            by_child.entry(child).or_default().push(match prefix.range() == (first, last) {
                true => prefix.to_string(),
                false => [first, last].map(Ipv6Prefix::single).iter().join(".."),
            });
        }
        let alternatives = by_child.into_iter().map(|(child, items)| match &items[..] {
            [item] => self.then(format!("{whole} = {item}"), child),
            _ => self.then(format!("{whole} in {{{}}}", items.join(", ")), child),
        });
        Some(alternatives.collect())
    }

    /// Adds the runs of the addresses that begin like `base` and go on with `words`.
    fn address_runs(
        &self,
        set: PacketMap,
        words: &[Field],
        base: u128,
        runs: &mut Vec<(PacketMap, (u128, u128))>,
    ) -> Option<()> {
        let (shift, mut first) = (32 * (words.len() - 1), 0);
        for edge in self.space.runs(set, words[0]) {
            let start = base | u128::from(first) << shift;
            if self.space.top(edge.child).is_some_and(|next| words.contains(&next)) {
                (first == edge.last).then_some(())?;
                self.address_runs(edge.child, &words[1..], start, runs)?;
            } else {
                runs.push((
                    edge.child,
                    (start, base | u128::from(edge.last) << shift | ((1 << shift) - 1)),
                ));
            }
            first = edge.last + 1;
        }
        Some(())
    }

    fn then(&mut self, test: String, rest: PacketMap) -> String {
        if rest == PacketSet::ALL.indicator() {
            test
        } else {
            format!("{test} & {}", self.factor(rest))
        }
    }

    /// A formula that can stand beside `&`.
    fn factor(&mut self, set: PacketMap) -> String {
        if let Some(known) = self.factors.get(&set) {
            return known.clone();
        }
        let alternatives = self.alternatives(set);
        let mut text = alternatives.join(" | ");
        if text.len() > LONGEST_INLINE {
            let name = format!("c{}", self.definitions.len());
            self.definitions.push(format!("let {name} = {text}"));
            text = name;
        } else if alternatives.len() > 1 {
            text = format!("({text})");
        }
        self.factors.insert(set, text.clone());
        text
    }

    fn test(
        &self,
        field: Field,
        [one, many]: [&str; 2],
        runs: impl Iterator<Item = (u64, u64)>,
    ) -> String {
        let shown = name(self.network.field_name(field));
        match &runs.flat_map(|(first, last)| self.items(field, first, last)).collect_vec()[..] {
            [item] => format!("{shown} {one} {item}"),
            items => format!("{shown} {many} {{{}}}", items.join(", ")),
        }
    }

    fn items(&self, field: Field, first: u64, last: u64) -> Vec<String> {
        let patterns = Pattern::cover(first, last, field.largest()).collect_vec();
        let show = |key| field.show(field.key(key));
        let host = self.network.host_numbered(first).filter(|_| field == Field::Ingress);
        match (&patterns[..], host) {
            (_, Some(host)) if first == last => vec![name(&self.network[host].name)],
            _ if first == last => vec![show(first)],
            ([prefix], _) if field.is_ipv4() => {
                vec![format!("{}/{}", show(first), prefix.mask.count_ones())]
            }
            _ if field == Field::EthDst => {
                patterns.iter().map(|p| format!("{}/{}", show(p.value), show(p.mask))).collect()
            }
            _ => vec![format!("{}..{}", show(first), show(last))],
        }
    }
}
