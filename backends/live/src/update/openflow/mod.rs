//! The flows, groups and meters of an Open vSwitch, in the spelling that `ovs-ofctl` prints.

mod bundle;
mod guest;
mod meaning;
mod text;
mod variables;

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::Pattern;
use itertools::Itertools;

pub use bundle::Commands;
pub use text::bucket_actions;
pub(super) use variables::is_label_of;

use super::admission::{Gate, ONE_PORT, ONE_TAG, PRESENT, Verdict};
use super::number;
use coder_format::tags::Tag;

type Table = u8;
/// Open vSwitch keeps the next for itself.
const LAST_TABLE: Table = 253;
/// Admission sends a host's frame to table 1 in every layout.
const FROM_HOST: &str = "goto_table:1";

/// What makes a flow the same flow to a switch.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    table: Table,
    priority: u16,
    /// In one order, whatever the order they were written in.
    matches: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
struct Body {
    /// The label of the variable that it reads or writes, or 0.
    cookie: u64,
    actions: String,
}

#[derive(Clone, Debug, PartialEq)]
struct Group {
    kind: String,
    /// What each watches, with a comma after each part, and its actions.
    buckets: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default)]
pub struct Flows {
    flows: BTreeMap<Key, Body>,
    groups: BTreeMap<u32, Group>,
    meters: BTreeMap<u32, String>,
    /// The flows that the switch has learned. They are no part of the rules.
    learned: BTreeMap<Key, Body>,
}

impl PartialEq for Flows {
    fn eq(&self, other: &Self) -> bool {
        (&self.flows, &self.groups, &self.meters) == (&other.flows, &other.groups, &other.meters)
    }
}

impl Key {
    fn new(table: Table, priority: u16, matches: impl IntoIterator<Item = String>) -> Key {
        // A protocol has no value, and comes before the fields that need it.
        let matches = matches.into_iter().sorted_by_key(|part| (part.contains('='), part.clone()));
        Key { table, priority, matches: matches.collect() }
    }

    /// What it asks of a field whose exact match has the mask `whole`.
    fn pattern(&self, field: &str, whole: u64) -> Option<Pattern> {
        let value = self.matches.iter().find_map(|own| own.strip_prefix(field)?.strip_prefix('='));
        text::pattern(value?, whole)
    }

    fn without(&self, fields: &[&str]) -> Vec<String> {
        let is_other = |part: &&String| !fields.contains(&part.split('=').next().unwrap_or(""));
        self.matches.iter().filter(is_other).cloned().collect()
    }

    fn tag(&self) -> Option<Tag> {
        let [only] = &self.matches[..] else { return None };
        only.strip_prefix("dl_vlan=")?.parse().ok()
    }

    fn of_tag(table: Table, tag: Tag) -> Key {
        Key::new(table, 1, [format!("dl_vlan={tag}")])
    }
}

fn range(table: Table) -> impl std::ops::RangeBounds<Key> {
    use std::ops::Bound::{Excluded, Included, Unbounded};
    let first = |table| Key { table, priority: 0, matches: Vec::new() };
    (Included(first(table)), table.checked_add(1).map_or(Unbounded, |next| Excluded(first(next))))
}

impl Flows {
    fn table(&self, table: Table) -> impl Iterator<Item = (&Key, &Body)> {
        self.flows.range(range(table))
    }

    /// Every table that has a flow or is named by one.
    fn tables(&self) -> BTreeSet<Table> {
        let each = self.flows.iter().map(|(key, body)| (key.table, text::tables(&body.actions)));
        each.flat_map(|(own, named)| named.into_iter().chain([own])).collect()
    }

    /// The table that acts on tags. The classes may match a VLAN too, but a later table than admission leads to them.
    fn tags_table(&self) -> Option<Table> {
        let later = self.flows.iter().filter(|own| own.0.table > 0);
        let inner: BTreeSet<Table> =
            later.clone().flat_map(|own| text::tables(&own.1.actions)).collect();
        let mut tagged = later.filter(|own| own.0.tag().is_some()).map(|own| own.0.table);
        tagged.find(|table| !inner.contains(table))
    }

    /// The actions for each tag.
    pub(super) fn tags(&self) -> BTreeMap<Tag, &str> {
        let flows = self.tags_table().into_iter().flat_map(|table| self.table(table));
        flows.filter_map(|(key, body)| Some((key.tag()?, body.actions.as_str()))).collect()
    }

    pub(super) fn gates(&self) -> Vec<Gate> {
        let tagged = self.tags_table().map(|table| format!("goto_table:{table}"));
        let any = Pattern { value: 0, mask: 0 };
        let each = self.table(0).map(|(key, Body { actions, .. })| {
            let id = key.pattern("dl_vlan", ONE_TAG);
            let id = id.map(|id| Pattern { value: id.value | PRESENT, ..id });
            Gate {
                priority: key.priority.into(),
                port: key.pattern("in_port", ONE_PORT).unwrap_or(any),
                vlan: id.or(key.pattern("vlan_tci", ONE_TAG)).unwrap_or(any),
                rest: key.without(&["in_port", "dl_vlan", "vlan_tci"]),
                verdict: match actions {
                    _ if Some(actions) == tagged.as_ref() => Verdict::Tagged,
                    _ if actions == FROM_HOST => Verdict::FromHost,
                    other => Verdict::Other(other.clone()),
                },
            }
        });
        each.collect()
    }

    /// Adds rules for one port and tag each.
    fn admit(&mut self, gates: Vec<Gate>, tags_table: Table) -> Result<(), &'static str> {
        for Gate { priority, port, vlan, rest, verdict } in gates {
            let priority = priority.try_into().map_err(|_| "table 0 has no priority left")?;
            let own =
                [format!("in_port={}", port.value), format!("dl_vlan={}", vlan.value ^ PRESENT)];
            let actions = match verdict {
                Verdict::Tagged => format!("goto_table:{tags_table}"),
                Verdict::FromHost => FROM_HOST.to_owned(),
                Verdict::Other(actions) => actions,
            };
            let key = Key::new(0, priority, rest.into_iter().chain(own));
            self.flows.insert(key, Body { cookie: 0, actions });
        }
        Ok(())
    }

    pub(super) fn lines(&self) -> Vec<String> {
        let meters = self.meters.iter().map(|(&id, bands)| text::meter(id, bands));
        let groups = self.groups.iter().map(|(&id, group)| text::group(id, group));
        meters.chain(groups).chain(self.flows.iter().map(|own| text::flow(own.0, own.1))).collect()
    }
}

/// The number in an action such as `group:3`.
fn argument<T: TryFrom<u64>>(action: &str, name: &str) -> Option<T> {
    number(action.strip_prefix(name)?)?.try_into().ok()
}
