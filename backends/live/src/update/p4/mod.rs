//! The table entries of a `simple_switch`.
//!
//! Steps and multicast groups are held by what they do, and not by their numbers. A switch changes one
//! entry at a time, so it keeps whatever numbers it has, and new parts take free ones.

mod commands;
mod read;

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};

use coder_nta::Pattern;
use itertools::Itertools;

pub use commands::Commands;
pub use read::{Dump, Layout};

use super::admission::{self, Gate, PRESENT, Verdict};
use super::{Renaming, matches};
use coder_format::tags::Tag;

const ADMISSION: &str = "Inbound.admission";
const TAGS: &str = "Inbound.tags";
const ROUTES: &str = "Inbound.routes";
const COPIES: &str = "Outbound.copies";
/// The ports from here up lead to counters and the controller, and a copy's tag is the number of its query.
const FIRST_REPORT_PORT: u64 = 509;

/// A value and its mask.
type Bits = (u64, u64);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    table: String,
    /// In a ternary table. The smallest wins.
    priority: Option<i64>,
    fields: Vec<Bits>,
}

/// An action with all that it leads to.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Call {
    action: String,
    /// Less the number of a step or group.
    arguments: Vec<u64>,
    /// What follows each outcome of an operation.
    outcomes: BTreeMap<u64, Call>,
    /// The port, tag and rewrite of each copy.
    copies: Vec<[u64; 3]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entries {
    layout: Layout,
    entries: BTreeMap<Key, Call>,
    /// The bytes per microsecond and the burst of each meter that an entry uses.
    meters: BTreeMap<u64, (f64, u64)>,
}

impl Call {
    fn plain(action: &str) -> Call {
        Call { action: action.to_owned(), ..Call::default() }
    }

    fn uses_routes(&self) -> bool {
        self.action == "Inbound.route" || self.outcomes.values().any(Call::uses_routes)
    }

    fn rename(&mut self, renaming: &Renaming) {
        let sent = self.arguments.get_mut(1).filter(|_| self.action == "Inbound.send");
        let copies = self.copies.iter_mut().filter(|copy| copy[0] < FIRST_REPORT_PORT);
        for tag in copies.map(|copy| &mut copy[1]).chain(sent) {
            *tag = renaming.get(&(*tag as Tag)).map_or(*tag, |&own| own.into());
        }
        self.outcomes.values_mut().for_each(|call| call.rename(renaming));
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.action.trim_start_matches("Inbound."))?;
        self.arguments.iter().try_for_each(|number| write!(f, " {number}"))?;
        self.outcomes.iter().try_for_each(|(outcome, call)| write!(f, " [{outcome}: {call}]"))?;
        let mut copies = self.copies.iter();
        copies.try_for_each(|[port, tag, rewrite]| {
            write!(f, " [port {port} tag {tag} rewrite {rewrite}]")
        })
    }
}

impl Key {
    fn of_tag(tag: Tag) -> Key {
        Key { table: TAGS.to_owned(), priority: None, fields: vec![(tag.into(), u64::MAX)] }
    }

    /// The fields, as `table_add` takes them.
    fn spelt(&self) -> String {
        let each = self.fields.iter().map(|(value, mask)| match self.priority {
            Some(_) => format!("{value:#x}&&&{mask:#x}"),
            None => value.to_string(),
        });
        each.format(" ").to_string()
    }
}

impl Entries {
    fn table(&self, name: &str) -> impl Iterator<Item = (&Key, &Call)> {
        self.entries.iter().filter(move |own| own.0.table == name)
    }

    pub(super) fn lines(&self) -> Vec<String> {
        let entries = self.entries.iter().map(|(key, call)| {
            let priority = key.priority.map_or(String::new(), |own| format!(" priority {own}"));
            format!("{}{priority} {} => {call}", key.table, key.spelt())
        });
        let meters = self.meters.iter().map(|(index, (rate, burst))| {
            format!("Inbound.meters {index} => {:.0} bit/s, burst {burst}", rate * 8e6)
        });
        entries.chain(meters).collect()
    }

    pub(super) fn tags(&self) -> Vec<Tag> {
        self.calls().into_keys().collect()
    }

    fn calls(&self) -> BTreeMap<Tag, &Call> {
        self.table(TAGS)
            .filter_map(|(key, call)| Some((key.fields.first()?.0 as Tag, call)))
            .collect()
    }

    pub(super) fn meanings(&self) -> BTreeMap<Tag, u64> {
        let mut routes = DefaultHasher::new();
        self.table(ROUTES)
            .for_each(|(key, call)| (key.priority, &key.fields, call).hash(&mut routes));
        let each = self.calls().into_iter().map(|(tag, call)| {
            let mut hasher = if call.uses_routes() { routes.clone() } else { DefaultHasher::new() };
            call.hash(&mut hasher);
            (tag, hasher.finish())
        });
        each.collect()
    }

    pub(super) fn gates(&self) -> Vec<Gate> {
        let each = self.table(ADMISSION).map(|(key, call)| {
            let any = Pattern { value: 0, mask: 0 };
            let (mut port, mut vlan, mut rest) = (any, any, Vec::new());
            for (name, &(value, mask)) in self.layout.admission.iter().zip(&key.fields) {
                let shift = if name == "vlan_tagged" { PRESENT.ilog2() } else { 0 };
                match name.as_str() {
                    "ingress" => port = Pattern { value, mask },
                    "vlan_tagged" | "vlan_id" => {
                        vlan = Pattern {
                            value: vlan.value | value << shift,
                            mask: vlan.mask | mask << shift,
                        }
                    }
                    _ if mask == 0 => {}
                    _ => rest.push(format!("{name} {value} {mask}")),
                }
            }
            let verdict = match call.action.as_str() {
                "Inbound.tagged" => Verdict::Tagged,
                "Inbound.from_host" => Verdict::FromHost,
                other => Verdict::Other(other.to_owned()),
            };
            Gate { priority: -key.priority.unwrap_or(0), port, vlan, rest, verdict }
        });
        each.collect()
    }

    /// Adds rules above the others, which move down to make room.
    fn admit(&mut self, added: Vec<Gate>) {
        let Some(top) = added.iter().map(|gate| gate.priority).max() else { return };
        let gates = [self.gates(), added].concat();
        self.entries.retain(|key, _| key.table != ADMISSION);
        for Gate { priority, port, vlan, rest, verdict } in gates {
            let fields = self.layout.admission.iter().map(|name| match name.as_str() {
                "ingress" => (port.value, port.mask),
                "vlan_tagged" => (vlan.value / PRESENT, vlan.mask / PRESENT),
                "vlan_id" => (vlan.value % PRESENT, vlan.mask % PRESENT),
                _ => named(&rest, name),
            });
            let action = match &verdict {
                Verdict::Tagged => "Inbound.tagged",
                Verdict::FromHost => "Inbound.from_host",
                Verdict::Other(action) => action,
            };
            let (table, priority) = (ADMISSION.to_owned(), Some(top + 1 - priority));
            self.entries
                .insert(Key { table, priority, fields: fields.collect() }, Call::plain(action));
        }
    }

    pub(super) fn renamed(&self, renaming: &Renaming) -> Entries {
        let (mut renamed, mut pairs) = (self.clone(), Vec::new());
        renamed.entries.values_mut().for_each(|call| call.rename(renaming));
        for (&from, &to) in renaming {
            if let Some(call) = renamed.entries.remove(&Key::of_tag(from)) {
                renamed.entries.insert(Key::of_tag(to), call);
                pairs.push((from, to));
            }
        }
        renamed.admit(admission::overlay(&self.gates(), &self.gates(), &pairs));
        renamed
    }

    pub(super) fn with_guest(&self, guest: &Entries) -> Result<Entries, &'static str> {
        if self.table(ADMISSION).next().is_none() {
            let mut closed = guest.clone();
            let admitting =
                closed.entries.values_mut().filter(|own| own.action == "Inbound.from_host");
            admitting.for_each(|call| *call = Call::plain("Inbound.discard"));
            return Ok(closed);
        }
        let (mut both, mut pairs) = (self.clone(), Vec::new());
        let (gates, arriving) = (self.gates(), guest.gates());
        let share_routes = self.table(ROUTES).eq(guest.table(ROUTES));
        for (tag, call) in guest.calls() {
            if !admission::may_arrive(&arriving, tag) {
                continue;
            }
            if call.uses_routes() && !share_routes {
                return Err("default routes change, and its P4 program has one table for them");
            }
            if !(self.entries.contains_key(&Key::of_tag(tag)) && admission::may_arrive(&gates, tag))
            {
                both.entries.insert(Key::of_tag(tag), call.clone());
            }
            pairs.push((tag, tag));
        }
        both.admit(admission::overlay(&gates, &arriving, &pairs));
        Ok(both)
    }

    /// Why a host's frame might meet parts of both while the switch goes from these to `next`. One table can be
    /// changed so that each frame meets its old entry or its new one, but two cannot be changed together.
    pub(super) fn why_not_atomic(&self, next: &Entries) -> Option<String> {
        let gates = [self.gates(), next.gates()];
        // Admission is changed last, so hosts that are shut out meet nothing before it.
        if gates[0].iter().all(|gate| gate.verdict != Verdict::FromHost) {
            return None;
        }
        let names = self.layout.tables();
        if let Some(full) = names.iter().find(|name| !self.has_room_for(next, name)) {
            return Some(format!("has no room in `{full}` for the old entries and the new"));
        }
        let changed = names.iter().map(|name| name.as_str()).filter(|&name| match name {
            TAGS => false,
            ADMISSION => !admit_hosts_alike(&gates),
            _ => self.table(name).ne(next.table(name)),
        });
        let is_retuned = |(index, rate)| next.meters.get(index).is_some_and(|own| own != rate);
        let rates = self.meters.iter().any(is_retuned).then_some("Inbound.meters");
        let changed = changed.chain(rates).map(|name| format!("`{name}`")).collect_vec();
        (changed.len() > 1).then(|| {
            format!("cannot change {} in one step, as P4 has no bundles", changed.join(" and "))
        })
    }

    fn has_room_for(&self, next: &Entries, table: &str) -> bool {
        let added = next.table(table).filter(|own| !self.entries.contains_key(own.0));
        self.table(table).count() + added.count() <= self.layout.size(table)
    }
}

/// The part of [`Gate::rest`] for a field.
fn named(rest: &[String], name: &str) -> Bits {
    let numbers = rest.iter().find_map(|part| part.strip_prefix(name)?.strip_prefix(' '));
    let numbers = numbers.into_iter().flat_map(|own| own.split(' ').flat_map(str::parse));
    numbers.collect_tuple().unwrap_or((0, 0))
}

/// Whether two tables admit the same frames from hosts, the compiler's tags apart. Every pattern is a prefix,
/// so it is enough to try the values at which one begins or ends.
fn admit_hosts_alike(tables: &[Vec<Gate>; 2]) -> bool {
    const FIELDS: [(&str, u64); 2] = [("eth_type", 0xffff), ("ip_src", 0xffff_ffff)];
    let ports = tables.iter().flat_map(|gates| admission::ports(gates, &Verdict::FromHost));
    ports.unique().all(|port| {
        let own = tables.each_ref().map(|gates| {
            let own = gates
                .iter()
                .filter(|gate| matches(gate.port, port.into()) && matches(gate.vlan, 0));
            own.collect_vec()
        });
        let edges = FIELDS.map(|(name, all)| {
            let patterns = own.iter().flatten().map(|gate| named(&gate.rest, name));
            let edges =
                patterns.flat_map(|(value, mask)| [value, ((value | !mask & all) + 1) & all]);
            edges.unique().collect_vec()
        });
        edges.into_iter().multi_cartesian_product().all(|frame| {
            let fits = |gate: &&&Gate| {
                FIELDS.iter().zip(&frame).all(|(field, seen)| {
                    let (value, mask) = named(&gate.rest, field.0);
                    seen & mask == value
                })
            };
            let hits =
                own.iter().map(|gates| gates.iter().filter(fits).max_by_key(|gate| gate.priority));
            hits.map(|hit| hit.is_some_and(|gate| gate.verdict == Verdict::FromHost)).all_equal()
        })
    })
}
