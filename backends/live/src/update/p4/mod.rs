//! The table entries of a `simple_switch`.
//!
//! Steps and multicast groups are held by what they do, and not by their numbers. A switch changes one
//! entry at a time, so it keeps whatever numbers it has, and new parts take free ones.

mod commands;
mod read;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};

use coder_format::p4::{Action, COUNTER_PORT, Key, METERS, MeterRate, Table};
use coder_format::tags::Tag;
use coder_nta::{Field, Pattern};
use itertools::Itertools;

pub use commands::Commands;
pub use read::{Dump, Layout};

use super::admission::{self, PRESENT, Verdict};
use super::errors::{Clash, NotAtomic};
use super::{Renaming, matches, not_in};

const ANY: Pattern = Pattern { value: 0, mask: 0 };

type Gate = admission::Gate<(Option<Field>, Pattern), Call>;

/// What makes an entry the same entry to a switch.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    table: Table,
    key: Key,
}

/// An action with all that it leads to, in place of the number of a step or group.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Call {
    Plain(Action),
    Operate { stage: u32, operation: u32, outcomes: BTreeMap<u64, Call> },
    Copy(Vec<Duplicate>),
    Flood(Vec<Duplicate>),
}

/// One copy that a group makes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Duplicate {
    port: u32,
    /// The tag and rewrite of its [`Action::FinishCopy`], unless that entry is lost.
    finish: Option<(u16, u32)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entries {
    layout: Layout,
    entries: BTreeMap<Place, Call>,
    /// Each meter that an entry uses.
    meters: BTreeMap<u32, MeterRate>,
}

impl Call {
    fn uses_routes(&self) -> bool {
        match self {
            Call::Operate { outcomes, .. } => outcomes.values().any(Call::uses_routes),
            other => matches!(other, Call::Plain(Action::Route { .. })),
        }
    }

    fn rename(&mut self, renaming: &Renaming) {
        let renamed = |tag: Tag| *renaming.get(&tag).unwrap_or(&tag);
        match self {
            Call::Plain(Action::Send { tag, .. }) => *tag = renamed(*tag),
            Call::Plain(_) => {}
            Call::Operate { outcomes, .. } => {
                outcomes.values_mut().for_each(|call| call.rename(renaming))
            }
            Call::Copy(copies) | Call::Flood(copies) => {
                let sent = copies.iter_mut().filter(|copy| copy.port < COUNTER_PORT);
                for (tag, _) in sent.flat_map(|copy| &mut copy.finish) {
                    *tag = renamed(Tag(*tag)).0;
                }
                copies.sort();
            }
        }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Call::Plain(action) => {
                let (name, arguments) = action.parts();
                f.write_str(name)?;
                arguments.iter().try_for_each(|(_, number)| write!(f, " {number}"))
            }
            Call::Operate { stage, operation, outcomes } => {
                write!(f, "operate {stage} {operation}")?;
                outcomes.iter().try_for_each(|(outcome, call)| write!(f, " [{outcome}: {call}]"))
            }
            Call::Copy(copies) | Call::Flood(copies) => {
                f.write_str(if matches!(self, Call::Copy(_)) { "copy" } else { "flood" })?;
                copies.iter().try_for_each(|&Duplicate { port, finish }| {
                    let (tag, rewrite) =
                        finish.map_or((u64::MAX, u64::MAX), |own| (own.0.into(), own.1.into()));
                    write!(f, " [port {port} tag {tag} rewrite {rewrite}]")
                })
            }
        }
    }
}

impl Place {
    fn of_tag(tag: Tag) -> Place {
        Place { table: Table::Tags, key: Key::Exact(vec![tag.0.into()]) }
    }

    /// One value of an exact key.
    fn exact(&self, index: usize) -> Option<u64> {
        if let Key::Exact(values) = &self.key { values.get(index).copied() } else { None }
    }

    /// The key, as `table_add` takes it.
    fn spelt(&self) -> String {
        match &self.key {
            Key::Exact(values) => values.iter().join(" "),
            Key::Ternary { patterns, .. } => {
                patterns.iter().map(|own| format!("{:#x}&&&{:#x}", own.value, own.mask)).join(" ")
            }
        }
    }
}

impl Entries {
    fn table(&self, table: Table) -> impl Iterator<Item = (&Place, &Call)> {
        self.entries.iter().filter(move |own| own.0.table == table)
    }

    /// A line for each entry that `other` does not have.
    pub(super) fn lines_not_in(&self, other: &Entries) -> Vec<String> {
        let entries = not_in(&self.entries, &other.entries).map(|(place, call)| {
            let priority = match place.key {
                Key::Exact(_) => String::new(),
                Key::Ternary { priority, .. } => format!(" priority {priority}"),
            };
            format!("{}{priority} {} => {call}", place.table, place.spelt())
        });
        // A switch rounds a rate, so rates are alike if they read alike.
        let meters = |all: &Entries| {
            let each = all.meters.iter().map(|(index, rate)| {
                let (bits, burst) = (rate.bytes_per_microsecond * 8e6, rate.burst_bytes);
                format!("{METERS} {index} => {bits:.0} bit/s, burst {burst}")
            });
            each.collect_vec()
        };
        let others: BTreeSet<String> = meters(other).into_iter().collect();
        entries.chain(meters(self).into_iter().filter(|line| !others.contains(line))).collect()
    }

    pub(super) fn tags(&self) -> Vec<Tag> {
        self.calls().into_keys().collect()
    }

    fn calls(&self) -> BTreeMap<Tag, &Call> {
        self.table(Table::Tags)
            .filter_map(|(place, call)| Some((Tag(place.exact(0)? as u16), call)))
            .collect()
    }

    pub(super) fn meanings(&self) -> BTreeMap<Tag, u64> {
        let mut routes = DefaultHasher::new();
        self.table(Table::Routes).for_each(|(place, call)| (&place.key, call).hash(&mut routes));
        let each = self.calls().into_iter().map(|(tag, call)| {
            let mut hasher = if call.uses_routes() { routes.clone() } else { DefaultHasher::new() };
            call.hash(&mut hasher);
            (tag, hasher.finish())
        });
        each.collect()
    }

    pub(super) fn gates(&self) -> Vec<Gate> {
        let each = self.table(Table::Admission).filter_map(|(place, call)| {
            let Key::Ternary { priority, patterns } = &place.key else { return None };
            let (mut port, mut vlan, mut rest) = (ANY, ANY, Vec::new());
            for (&field, &pattern @ Pattern { value, mask }) in
                self.layout.admission.iter().zip(patterns)
            {
                let shift = if field == Some(Field::VlanTagged) { PRESENT.ilog2() } else { 0 };
                match field {
                    Some(Field::Ingress) => port = pattern,
                    Some(Field::VlanTagged | Field::VlanId) => {
                        vlan.value |= value << shift;
                        vlan.mask |= mask << shift;
                    }
                    _ if mask == 0 => {}
                    _ => rest.push((field, pattern)),
                }
            }
            let verdict = match call {
                Call::Plain(Action::Tagged) => Verdict::Tagged,
                Call::Plain(Action::FromHost) => Verdict::FromHost,
                other => Verdict::Other(other.clone()),
            };
            Some(Gate { priority: -i64::from(*priority), port, vlan, rest, verdict })
        });
        each.collect()
    }

    /// Adds rules above the others, which move down to make room.
    fn admit(&mut self, added: Vec<Gate>) {
        let Some(top) = added.iter().map(|gate| gate.priority).max() else { return };
        let gates = [self.gates(), added].concat();
        self.entries.retain(|place, _| place.table != Table::Admission);
        for Gate { priority, port, vlan, rest, verdict } in gates {
            let patterns = self.layout.admission.iter().map(|&field| match field {
                Some(Field::Ingress) => port,
                Some(Field::VlanTagged) => {
                    Pattern { value: vlan.value / PRESENT, mask: vlan.mask / PRESENT }
                }
                Some(Field::VlanId) => {
                    Pattern { value: vlan.value % PRESENT, mask: vlan.mask % PRESENT }
                }
                _ => pattern_of(&rest, field),
            });
            let call = match verdict {
                Verdict::Tagged => Call::Plain(Action::Tagged),
                Verdict::FromHost => Call::Plain(Action::FromHost),
                Verdict::Other(call) => call,
            };
            let key = Key::Ternary {
                priority: (top + 1 - priority) as u32,
                patterns: patterns.collect(),
            };
            self.entries.insert(Place { table: Table::Admission, key }, call);
        }
    }

    pub(super) fn renamed(&self, renaming: &Renaming) -> Entries {
        let (mut renamed, mut pairs) = (self.clone(), Vec::new());
        renamed.entries.values_mut().for_each(|call| call.rename(renaming));
        for (&from, &to) in renaming {
            if let Some(call) = renamed.entries.remove(&Place::of_tag(from)) {
                renamed.entries.insert(Place::of_tag(to), call);
                pairs.push((from, to));
            }
        }
        renamed.admit(admission::overlay(&self.gates(), &self.gates(), &pairs));
        renamed
    }

    pub(super) fn with_guest(&self, guest: &Entries) -> Result<Entries, Clash> {
        if self.table(Table::Admission).next().is_none() {
            let mut closed = guest.clone();
            let admitting =
                closed.entries.values_mut().filter(|own| **own == Call::Plain(Action::FromHost));
            admitting.for_each(|call| *call = Call::Plain(Action::Discard));
            return Ok(closed);
        }
        let (mut both, mut pairs) = (self.clone(), Vec::new());
        let (gates, arriving) = (self.gates(), guest.gates());
        let share_routes = self.table(Table::Routes).eq(guest.table(Table::Routes));
        for (tag, call) in guest.calls() {
            if !admission::may_arrive(&arriving, tag) {
                continue;
            }
            if call.uses_routes() && !share_routes {
                return Err(Clash::Routes);
            }
            if !(self.entries.contains_key(&Place::of_tag(tag))
                && admission::may_arrive(&gates, tag))
            {
                both.entries.insert(Place::of_tag(tag), call.clone());
            }
            pairs.push((tag, tag));
        }
        both.admit(admission::overlay(&gates, &arriving, &pairs));
        Ok(both)
    }

    /// Why a host's frame might meet parts of both while the switch goes from these to `next`. One table can be
    /// changed so that each frame meets its old entry or its new one, but two cannot be changed together.
    pub(super) fn why_not_atomic(&self, next: &Entries) -> Option<NotAtomic> {
        let gates = [self.gates(), next.gates()];
        // Admission is changed last, so hosts that are shut out meet nothing before it.
        if gates[0].iter().all(|gate| gate.verdict != Verdict::FromHost) {
            return None;
        }
        let tables = self.layout.tables();
        if let Some(&full) = tables.iter().find(|&&table| !self.has_room_for(next, table)) {
            return Some(NotAtomic::Full(full));
        }
        let changed = tables.into_iter().filter(|&table| match table {
            Table::Tags => false,
            Table::Admission => !admit_hosts_alike(&gates),
            _ => self.table(table).ne(next.table(table)),
        });
        let is_retuned = |(index, rate)| next.meters.get(index).is_some_and(|own| own != rate);
        let rates = self.meters.iter().any(is_retuned).then(|| METERS.to_owned());
        let changed = changed.map(|table| table.to_string()).chain(rates).collect_vec();
        (changed.len() > 1).then_some(NotAtomic::Several(changed))
    }

    fn has_room_for(&self, next: &Entries, table: Table) -> bool {
        let added = next.table(table).filter(|own| !self.entries.contains_key(own.0));
        self.table(table).count() + added.count() <= self.layout.size(table)
    }
}

/// What the rest of a gate asks of a field.
fn pattern_of(rest: &[(Option<Field>, Pattern)], field: Option<Field>) -> Pattern {
    rest.iter().find(|own| own.0 == field).map_or(ANY, |own| own.1)
}

/// Whether two tables admit the same frames from hosts, the compiler's tags apart. Every pattern is a prefix,
/// so it is enough to try the values at which one begins or ends.
fn admit_hosts_alike(tables: &[Vec<Gate>; 2]) -> bool {
    const FIELDS: [Field; 2] = [Field::EthType, Field::IpSrc];
    let ports = tables.iter().flat_map(|gates| admission::ports(gates, &Verdict::FromHost));
    ports.unique().all(|port| {
        let own = tables.each_ref().map(|gates| {
            let own = gates
                .iter()
                .filter(|gate| matches(gate.port, port.into()) && matches(gate.vlan, 0));
            own.collect_vec()
        });
        let edges = FIELDS.map(|field| {
            let all = field.largest();
            let patterns = own.iter().flatten().map(|gate| pattern_of(&gate.rest, Some(field)));
            let edges = patterns
                .flat_map(|Pattern { value, mask }| [value, ((value | !mask & all) + 1) & all]);
            edges.unique().collect_vec()
        });
        edges.into_iter().multi_cartesian_product().all(|frame| {
            let fits = |gate: &&&Gate| {
                FIELDS.iter().zip(&frame).all(|(field, seen)| {
                    let Pattern { value, mask } = pattern_of(&gate.rest, Some(*field));
                    seen & mask == value
                })
            };
            let hits =
                own.iter().map(|gates| gates.iter().filter(fits).max_by_key(|gate| gate.priority));
            hits.map(|hit| hit.is_some_and(|gate| gate.verdict == Verdict::FromHost)).all_equal()
        })
    })
}
