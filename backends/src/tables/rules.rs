//! From a decision diagram to prioritised rules.
//!
//! Rules are written as exceptions to what the rules beneath them already do. "Everything but
//! these 100 pairs" then takes 101 rules, and two ports that differ in one destination share the
//! rest. Rules that overlap never share a priority.

use std::rc::Rc;

use coder_nta::{Edge, Field, PacketMap, Pattern, Space};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::prefixes;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rule<T> {
    /// From 1. The highest wins.
    pub priority: u32,
    /// In field order. A field comes with exact values for those that carry it.
    pub matches: Vec<(Field, Pattern)>,
    pub outcome: T,
}

/// The rules for `map`, highest first, in a table where a miss means the value 0.
pub(super) fn from_diagram<T>(
    space: &Space,
    map: PacketMap,
    outcome: impl Fn(u32) -> T,
) -> Vec<Rule<T>> {
    let layout = Planner { space, layouts: FxHashMap::default() }.layout(
        map,
        Some(PacketMap::constant(0)),
        Known::default(),
    );
    let mut rules = Vec::new();
    layout.write(1, &mut Vec::new(), &mut |priority, matches, value| {
        rules.push(Rule { priority, matches: matches.to_vec(), outcome: outcome(value) });
    });
    rules.sort_by_key(|rule| std::cmp::Reverse(rule.priority));
    rules
}

/// Whether switches match the field only as a whole.
fn is_exact(field: Field) -> bool {
    use Field::*;
    matches!(field, Ingress | EthType | ArpOp | IpProto | IpDscp | VlanTagged | VlanPcp)
        || matches!(field, Fragment | IcmpType | IcmpCode)
}

/// The pattern for one value of such a field. No packet has the value above that of a later fragment.
fn exactly(field: Field, value: u64) -> Option<Pattern> {
    match (field, value) {
        (Field::Fragment, Field::LATER_FRAGMENT) => Some(Pattern { value, mask: value }),
        (Field::Fragment, 3) => None,
        _ => Some(Pattern { value, mask: field.largest() }),
    }
}

/// What the matches so far say of the packet. A later fragment has one value for each field that it hides, so
/// its rules need not test those, and Open vSwitch does not let them.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Known {
    is_ipv6: bool,
    is_later: bool,
}

impl Known {
    fn with(self, field: Field, value: u64) -> Known {
        Known {
            is_ipv6: self.is_ipv6 || (field, value) == (Field::EthType, Field::IPV6),
            is_later: self.is_later || (field, value) == (Field::Fragment, Field::LATER_FRAGMENT),
        }
    }

    /// `map` without its first tests, if they are of hidden fields.
    fn settled(self, map: PacketMap, space: &Space) -> PacketMap {
        match space.top(map).filter(|_| self.is_later) {
            Some(Field::IpProto) if self.is_ipv6 => {
                self.settled(space.step(map, Field::IpProto, Field::FRAGMENT_HEADER), space)
            }
            Some(field) if field.is_transport() => self.settled(space.step(map, field, 0), space),
            _ => map,
        }
    }
}

/// The longest run of an exact field that is worth listing value by value when there is a choice.
const LONGEST_LISTED: u64 = 1 << 10;

type Match = (Field, Pattern);

/// The rules for one diagram over one background, with shared parts stored once.
#[derive(Default, PartialEq, Eq)]
struct Layout {
    value: Option<u32>,
    /// Each with what it adds to the match, and how far above this layout's priority it starts.
    parts: Vec<(Option<Match>, u32, Rc<Layout>)>,
    rules: u64,
    priorities: u32,
}

impl Layout {
    fn leaf(constant: PacketMap) -> Rc<Layout> {
        Rc::new(Layout {
            value: constant.as_constant(),
            parts: Vec::new(),
            rules: 1,
            priorities: 1,
        })
    }

    /// Adds a part, and gives the priority just above it.
    fn add(&mut self, field: Field, keys: Pattern, above: u32, part: Rc<Layout>) -> u32 {
        let top = above + part.priorities;
        self.rules = self.rules.saturating_add(part.rules);
        self.priorities = self.priorities.max(top);
        let pattern = Pattern { value: field.key(keys.value), mask: field.key(keys.mask) };
        self.parts.push(((keys.mask != 0).then_some((field, pattern)), above, part));
        top
    }

    fn write(
        &self,
        priority: u32,
        matches: &mut Vec<(Field, Pattern)>,
        rule: &mut impl FnMut(u32, &[(Field, Pattern)], u32),
    ) {
        if let Some(value) = self.value {
            rule(priority, matches, value);
        }
        for (narrower, above, part) in &self.parts {
            matches.extend(*narrower);
            part.write(priority + above, matches, rule);
            matches.truncate(matches.len() - usize::from(narrower.is_some()));
        }
    }
}

struct Planner<'a> {
    space: &'a Space,
    layouts: FxHashMap<(PacketMap, Option<PacketMap>, Known), Rc<Layout>>,
}

/// Each run with its first key.
fn with_firsts(edges: &[Edge]) -> impl Iterator<Item = (u64, &Edge)> {
    std::iter::once(0).chain(edges.iter().map(|edge| edge.last + 1)).zip(edges)
}

impl Planner<'_> {
    /// Rules that give `map` when the packets that they miss get `beneath`.
    fn layout(&mut self, map: PacketMap, beneath: Option<PacketMap>, known: Known) -> Rc<Layout> {
        let space = self.space;
        let (map, beneath) =
            (known.settled(map, space), beneath.map(|own| known.settled(own, space)));
        if let Some(layout) = self.layouts.get(&(map, beneath, known)) {
            return layout.clone();
        }
        let layout = match (
            space.top(map),
            beneath.and_then(|beneath| Some((beneath, space.top(beneath)?))),
        ) {
            _ if Some(map) == beneath => Rc::default(),
            (field, Some((beneath, earlier)))
                if field.map_or(known.is_later, |field| earlier <= field) =>
            {
                let afresh = self.layout(map, None, known);
                self.differences(map, beneath, earlier, afresh.rules, known).map_or(afresh, Rc::new)
            }
            (None, _) => Layout::leaf(map),
            (Some(field), _) if is_exact(field) => {
                self.by_values(map, field, beneath, known).into()
            }
            (Some(field), _) => {
                // Covering the values that are already right may take fewer prefixes, and many more rules.
                let is_costly = beneath.is_some_and(|own| {
                    space.top(own).is_some()
                        && space.runs(map, field).iter().any(|run| run.child == own)
                });
                let ways = [false].into_iter().chain(is_costly.then_some(true));
                let ways =
                    ways.map(|spares| self.by_prefixes(map, field, (beneath, spares), known));
                ways.min_by_key(|layout| layout.rules).unwrap_or_default().into()
            }
        };
        self.layouts.entry((map, beneath, known)).or_insert(layout).clone()
    }

    /// Rules only for the values of `field` at which the two differ, if that takes under `budget`.
    fn differences(
        &mut self,
        map: PacketMap,
        beneath: PacketMap,
        field: Field,
        budget: u64,
        known: Known,
    ) -> Option<Layout> {
        let lasts = [map, beneath]
            .map(|either| self.space.runs(either, field).into_iter().map(|edge| edge.last));
        let [own, other] = lasts;
        // Neighbours that need the same rules share their patterns.
        let mut runs: Vec<(u64, u64, Rc<Layout>)> = Vec::new();
        let (mut first, mut least) = (0, 0u64);
        for last in own.merge(other).dedup() {
            let [wanted, given] = [map, beneath].map(|either| self.space.step(either, field, last));
            let pieces = match is_exact(field) {
                _ if wanted == given => Vec::new(),
                true if last - first >= LONGEST_LISTED => return None,
                true => (first..=last).map(|value| (value, value)).collect(),
                false => vec![(first, last)],
            };
            for (first, last) in pieces {
                let part = self.layout(wanted, Some(given), known.with(field, first));
                match runs.last_mut() {
                    Some(run) if run.1 + 1 == first && !is_exact(field) && run.2 == part => {
                        run.1 = last;
                    }
                    _ if is_exact(field) && exactly(field, first).is_none() => {}
                    _ => {
                        least = least.saturating_add(part.rules);
                        runs.push((first, last, part));
                    }
                }
            }
            (least < budget).then_some(())?;
            first = last + 1;
        }
        let mut layout = Layout::default();
        for (first, last, part) in runs {
            let patterns = match is_exact(field) {
                true => Vec::from_iter(exactly(field, first)),
                false => Pattern::cover(first, last, field.largest()).collect(),
            };
            for pattern in patterns {
                layout.add(field, pattern, 0, part.clone());
            }
        }
        (layout.rules < budget).then_some(layout)
    }

    /// The child with most values becomes the wildcard. That is never one that tests a field
    /// which only some values of this one carry, so every rule names its protocols.
    fn by_values(
        &mut self,
        map: PacketMap,
        field: Field,
        beneath: Option<PacketMap>,
        known: Known,
    ) -> Layout {
        let edges = self.space.runs(map, field);
        let size = |child| {
            with_firsts(&edges)
                .filter(|run| run.1.child == child)
                .map(|(first, edge)| edge.last - first + 1)
                .sum::<u64>()
        };
        let children = edges.iter().map(|edge| edge.child).unique();
        let carries = |child| {
            self.space
                .fields(child)
                .iter()
                .any(|later| later.carrier().is_some_and(|carrier| carrier.0 == field))
        };
        let by_size =
            children.sorted_by_cached_key(|&child| std::cmp::Reverse(size(child))).collect_vec();
        let wildcard = match field {
            Field::Fragment => edges[0].child,
            Field::Ingress => by_size[0],
            _ => by_size.iter().copied().find(|&child| !carries(child)).unwrap_or(by_size[0]),
        };
        let mut layout = Layout::default();
        let above = layout.add(
            field,
            Pattern { value: 0, mask: 0 },
            0,
            self.layout(wildcard, beneath, known),
        );
        for (first, edge) in with_firsts(&edges).filter(|run| run.1.child != wildcard) {
            for pattern in (first..=edge.last).filter_map(|value| exactly(field, value)) {
                let part =
                    self.layout(edge.child, Some(wildcard), known.with(field, pattern.value));
                layout.add(field, pattern, above, part);
            }
        }
        layout
    }

    fn by_prefixes(
        &mut self,
        map: PacketMap,
        field: Field,
        (beneath, spares): (Option<PacketMap>, bool),
        known: Known,
    ) -> Layout {
        let prefixes =
            prefixes::cover(&self.space.runs(map, field), field.largest(), beneath, spares);
        let mut layout = Layout::default();
        let mut tops: Vec<u32> = Vec::with_capacity(prefixes.len());
        for prefix in &prefixes {
            let (around, above) = prefix
                .inside
                .map_or((beneath, 0), |outer| (Some(prefixes[outer].child), tops[outer]));
            tops.push(layout.add(
                field,
                prefix.pattern,
                above,
                self.layout(prefix.child, around, known),
            ));
        }
        layout
    }
}

#[cfg(test)]
mod tests {
    use coder_nta::{Packet, PacketSet};
    use fastrand::Rng;

    use super::*;

    const CHOICES: &[(Field, &[u64])] = &[
        (Field::Ingress, &[1, 2, 3]),
        (Field::EthType, &[Field::IPV4, Field::IPV4, Field::ARP, 7]),
        (Field::IpSrc, &[0, 1, 2, 5, 9]),
        (Field::IpProto, &[1, Field::TCP, Field::UDP]),
        (Field::DstPort, &[0, 22, 80, 81]),
        (Field::EthDst, &[2, 1 << 40, 1 << 47]),
        (Field::VlanTagged, &[0, 1]),
        (Field::VlanId, &[0, 5]),
    ];

    fn random_map(space: &mut Space, rng: &mut Rng) -> PacketMap {
        (0..6).fold(PacketMap::constant(0), |map, _| {
            let tests = [(); 2].map(|()| {
                let (field, values) = CHOICES[rng.usize(..CHOICES.len())];
                let [first, last] = [(); 2].map(|()| values[rng.usize(..values.len())]);
                space.within(field, [(first, if field == Field::EthType { first } else { last })])
            });
            let set =
                [Space::and, Space::or, Space::minus][rng.usize(..3)](space, tests[0], tests[1]);
            space.choose(set, PacketMap::constant(rng.u32(..4)), map)
        })
    }

    #[test]
    fn rules_give_the_diagram_unambiguously_and_name_their_protocols() {
        for seed in 0..300 {
            let (mut space, mut rng) = (Space::default(), Rng::with_seed(seed));
            let map = random_map(&mut space, &mut rng);
            let rules = from_diagram(&space, map, |value| value);
            for (rule, &(field, _)) in
                rules.iter().flat_map(|rule| rule.matches.iter().map(move |m| (rule, m)))
            {
                let Some((carrier, values)) = field.carrier() else { continue };
                assert!(
                    rule.matches.iter().any(|(f, p)| *f == carrier && values.contains(&p.value)),
                    "seed {seed}: {rule:?}"
                );
            }
            for _ in 0..50 {
                let packet = CHOICES.iter().fold(Packet::default(), |p, (f, values)| {
                    p.with(*f, values[rng.usize(..values.len())])
                });
                let hits = |rule: &&Rule<u32>| {
                    rule.matches
                        .iter()
                        .all(|(f, p)| packet.get(*f).is_some_and(|v| v & p.mask == p.value))
                };
                let hit = rules.iter().filter(hits).collect_vec();
                assert!(hit.iter().map(|rule| rule.priority).all_unique(), "seed {seed}");
                assert_eq!(
                    hit.first().map_or(0, |rule| rule.outcome),
                    space.lookup(map, &packet),
                    "seed {seed}"
                );
            }
        }
    }

    #[test]
    fn a_negated_list_of_pairs_takes_one_rule_for_each_and_one_more() {
        let mut space = Space::default();
        let pairs = (0..100).map(|n| {
            let ends = [
                space.equals(Field::IpSrc, 1_000 + 7 * n),
                space.equals(Field::IpDst, 9_000 + 13 * n),
            ];
            space.intersection(ends)
        });
        let pairs = pairs.collect_vec();
        let listed = space.union(pairs);
        let others = space.minus(PacketSet::ALL, listed);
        assert_eq!(from_diagram(&space, others.indicator(), |value| value).len(), 101);
    }
}
