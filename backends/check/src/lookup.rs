//! Which rule of a table each packet hits.

use coder_nta::{Edge, Field, PacketMap, Pattern, Space};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::refusal::Unmodelled;

/// What a rule asks of the packet: for some fields, in order, the runs of keys that fit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Conditions(Box<[Condition]>);

type Condition = (Field, SmallVec<[(u64, u64); 1]>);

impl Conditions {
    /// # Errors
    /// A field is tested without the protocol that carries it, or by a mask with too many gaps.
    pub fn new(mut patterns: Vec<(Field, Pattern)>) -> Result<Self, Unmodelled> {
        patterns.retain(|(field, pattern)| pattern.mask & field.largest() != 0);
        patterns.sort_unstable();
        let each = patterns.iter().map(|&(field, pattern)| {
            if let Some((carrier, values)) = field.carrier()
                && !patterns.iter().any(|(other, p)| {
                    *other == carrier && p.mask == carrier.largest() && values.contains(&p.value)
                })
            {
                return Err(Unmodelled::new(format!(
                    "a match on `{field}` that does not name its `{carrier}`"
                )));
            }
            let value = |field| patterns.iter().find(|own| own.0 == field).map(|own| own.1.value);
            let is_ipv6 = value(Field::EthType) == Some(Field::IPV6);
            let is_icmp = field.is_transport() && field >= Field::IcmpType;
            if is_icmp
                && (is_ipv6 != (value(Field::IpProto) == Some(Field::ICMPV6))
                    || field > Field::IcmpCode && !is_ipv6)
            {
                return Err(Unmodelled::new(format!(
                    "a match on `{field}` in the wrong IP version"
                )));
            }
            if patterns.iter().filter(|other| other.0 == field).count() > 1 {
                return Err(Unmodelled::new(format!("two matches on `{field}`")));
            }
            Ok((
                field,
                pattern.key_ranges(field).map(|runs| SmallVec::from_slice(&runs)).ok_or_else(
                    || Unmodelled::new(format!("a mask on `{field}` with so many gaps")),
                )?,
            ))
        });
        each.collect::<Result<_, _>>().map(Conditions)
    }
}

pub(super) struct Row<'a> {
    /// The highest wins.
    pub priority: i64,
    pub conditions: &'a Conditions,
}

pub(super) enum Hit {
    Miss,
    Rule(usize),
    /// This rule and another, of one priority, both match and act differently.
    Ambiguous(usize),
}

impl Hit {
    pub fn from_value(value: u32) -> Hit {
        match value as usize {
            0 => Hit::Miss,
            odd if odd % 2 == 1 => Hit::Rule(odd / 2),
            even => Hit::Ambiguous(even / 2 - 1),
        }
    }
}

/// A function whose values are for [`Hit::from_value`]. Each row comes with its rule's index.
pub(super) fn diagram(
    space: &mut Space,
    mut rows: Vec<(usize, Row<'_>)>,
    act_alike: &dyn Fn(usize, usize) -> bool,
) -> PacketMap {
    rows.sort_by_key(|(_, row)| std::cmp::Reverse(row.priority));
    let all = (0..rows.len() as u32).map(|row| (row, 0)).collect();
    Builder { space, rows: &rows, act_alike, known: FxHashMap::default() }.build(all)
}

/// A row that may still match, and how many of its conditions are met.
type Live = (u32, u32);

struct Builder<'a> {
    space: &'a mut Space,
    rows: &'a [(usize, Row<'a>)],
    act_alike: &'a dyn Fn(usize, usize) -> bool,
    known: FxHashMap<Vec<Live>, PacketMap>,
}

impl<'a> Builder<'a> {
    fn next_condition(&self, (row, met): Live) -> Option<&'a Condition> {
        self.rows[row as usize].1.conditions.0.get(met as usize)
    }

    fn build(&mut self, mut live: Vec<Live>) -> PacketMap {
        let priority = |live: &Live| self.rows[live.0 as usize].1.priority;
        if let Some(sure) =
            live.iter().find(|&&row| self.next_condition(row).is_none()).map(priority)
        {
            live.retain(|row| priority(row) >= sure);
        }
        let Some(field) = live
            .iter()
            .filter_map(|&row| self.next_condition(row))
            .map(|condition| condition.0)
            .min()
        else {
            let mut hits = live.iter().map(|row| self.rows[row.0 as usize].0);
            let value = hits.next().map_or(0, |first| {
                2 * first + if hits.all(|other| (self.act_alike)(first, other)) { 1 } else { 2 }
            });
            return PacketMap::constant(value as u32);
        };
        if let Some(&known) = self.known.get(&live) {
            return known;
        }

        // Sweeps the field's keys, with the rows that start and stop matching at each.
        let (mut active, mut changes) = (Vec::new(), Vec::new());
        for &row in &live {
            match self.next_condition(row).filter(|condition| condition.0 == field) {
                Some((_, runs)) => changes.extend(runs.iter().flat_map(|run| {
                    [(run.0, true, (row.0, row.1 + 1)), (run.1 + 1, false, (row.0, row.1 + 1))]
                })),
                None => active.push(row),
            }
        }
        changes.sort_unstable();
        let mut edges = Vec::new();
        for (key, here) in &changes
            .into_iter()
            .filter(|change| change.0 <= field.largest())
            .chunk_by(|change| change.0)
        {
            edges.extend(
                key.checked_sub(1).map(|last| Edge { last, child: self.build(active.clone()) }),
            );
            for (_, _, row) in here {
                match active.binary_search(&row) {
                    Ok(at) => _ = active.remove(at),
                    Err(at) => active.insert(at, row),
                }
            }
        }
        edges.push(Edge { last: field.largest(), child: self.build(active) });
        let map = self.space.select(field, edges);
        self.known.insert(live, map);
        map
    }
}
