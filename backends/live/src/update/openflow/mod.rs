//! The flows, groups and meters of an Open vSwitch.

mod bundle;
mod guest;
mod meaning;
mod variables;

use std::collections::{BTreeMap, BTreeSet};

use coder_format::BadLine;
use coder_format::openflow::{
    Field, FlowKey as Key, Group, GroupId, Instructions, Match, Meter, MeterId, Refers,
    Renumbering, Seen, SeenFlow, TableId, Timeouts, parse,
};
use coder_format::tags::Tag;
use coder_nta::Pattern;
use itertools::Itertools;

pub use bundle::Commands;
pub(super) use variables::is_label_of;

use super::admission::{self, Verdict};
use super::errors::Clash;
use super::not_in;

const ADMISSION: TableId = TableId(0);
/// Open vSwitch keeps the next for itself.
const LAST_TABLE: TableId = TableId(253);
/// Admission sends a host's frame here in every layout.
const FROM_HOST: TableId = TableId(1);

type Gate = admission::Gate<Seen<Match>, Seen<Instructions>>;

#[derive(Clone, Debug, PartialEq)]
struct Body {
    /// The label of the variable that it reads or writes, or 0.
    cookie: u64,
    timeouts: Timeouts,
    instructions: Seen<Instructions>,
}

#[derive(Clone, Debug, Default)]
pub struct Flows {
    flows: BTreeMap<Key, Body>,
    groups: BTreeMap<GroupId, Seen<Group>>,
    meters: BTreeMap<MeterId, Seen<Meter>>,
    /// The flows that the switch has learned. They are no part of the rules.
    learned: BTreeMap<Key, Body>,
}

impl PartialEq for Flows {
    fn eq(&self, other: &Self) -> bool {
        (&self.flows, &self.groups, &self.meters) == (&other.flows, &other.groups, &other.meters)
    }
}

/// The numbers that change.
#[derive(Default)]
struct Relocation {
    tables: BTreeMap<TableId, TableId>,
    groups: BTreeMap<GroupId, GroupId>,
    meters: BTreeMap<MeterId, MeterId>,
}

impl Renumbering for Relocation {
    fn table(&self, id: TableId) -> TableId {
        *self.tables.get(&id).unwrap_or(&id)
    }

    fn group(&self, id: GroupId) -> GroupId {
        *self.groups.get(&id).unwrap_or(&id)
    }

    fn meter(&self, id: MeterId) -> MeterId {
        *self.meters.get(&id).unwrap_or(&id)
    }
}

impl Relocation {
    fn flow(&self, key: &Key, body: &Body) -> (Key, Body) {
        let body = Body { instructions: body.instructions.renumbered(self), ..*body };
        (key.in_table(self.table(key.table)), body)
    }
}

impl Body {
    fn unlabelled(instructions: Seen<Instructions>) -> Body {
        Body { cookie: 0, timeouts: Timeouts::default(), instructions }
    }

    fn line(&self, key: &Key) -> String {
        let Body { cookie, timeouts, instructions } = self;
        match cookie {
            0 => format!("{key}{timeouts},actions={instructions}"),
            _ => format!("{key},cookie={cookie:#x}{timeouts},actions={instructions}"),
        }
    }
}

fn goto(table: TableId) -> Seen<Instructions> {
    Seen::Known(Instructions::goto(table))
}

/// What a flow matches, apart from `fields`.
fn without(key: &Key, fields: &[Field]) -> Vec<Seen<Match>> {
    let is_other = |own: &&Seen<Match>| own.known().is_none_or(|own| !fields.contains(&own.field));
    key.matches().iter().filter(is_other).cloned().collect()
}

/// The tag, if a flow matches just that.
fn tag_of(key: &Key) -> Option<Tag> {
    let [Seen::Known(only)] = key.matches() else { return None };
    only.vlan_id().map(Tag)
}

fn tag_key(table: TableId, tag: Tag) -> Key {
    Key::new(table, 1, [Seen::Known(Match::vlan(tag.0))])
}

/// The flows of one table.
fn within(flows: &BTreeMap<Key, Body>, table: TableId) -> impl Iterator<Item = (&Key, &Body)> {
    flows.range(Key::new(table, 0, [])..).take_while(move |own| own.0.table == table)
}

fn tables_from(first: TableId) -> impl DoubleEndedIterator<Item = TableId> {
    (first.0..=LAST_TABLE.0).map(TableId)
}

impl Flows {
    /// Reads a build's three files, or what `ovs-ofctl` prints of them or of a switch.
    ///
    /// # Errors
    /// The line that is not understood.
    pub fn read(flows: &str, groups: &str, meters: &str) -> Result<Flows, BadLine> {
        let flows =
            parse::flows(flows).map_ok(|SeenFlow { key, cookie, timeouts, instructions }| {
                (key, Body { cookie, timeouts, instructions })
            });
        let mut read = Flows {
            flows: flows.try_collect()?,
            groups: parse::groups(groups).try_collect()?,
            meters: parse::meters(meters).try_collect()?,
            learned: BTreeMap::new(),
        };
        let variables = read.variables();
        (read.learned, read.flows) =
            read.flows.into_iter().partition(|own| variables.contains_key(&own.0.table));
        Ok(read)
    }

    pub fn is_empty(&self) -> bool {
        self.flows.is_empty()
    }

    fn table(&self, table: TableId) -> impl Iterator<Item = (&Key, &Body)> {
        within(&self.flows, table)
    }

    /// Every table that has a flow or is named by one.
    fn tables(&self) -> BTreeSet<TableId> {
        self.flows
            .iter()
            .flat_map(|(key, body)| body.instructions.tables().chain([key.table]))
            .collect()
    }

    /// The table that acts on tags. The classes may match a VLAN too, but a later table than admission leads to them.
    fn tags_table(&self) -> Option<TableId> {
        let later = self.flows.iter().filter(|own| own.0.table > ADMISSION);
        let inner: BTreeSet<TableId> =
            later.clone().flat_map(|own| own.1.instructions.tables()).collect();
        let mut tagged = later.filter(|own| tag_of(own.0).is_some()).map(|own| own.0.table);
        tagged.find(|table| !inner.contains(table))
    }

    /// The instructions for each tag.
    pub(super) fn tags(&self) -> BTreeMap<Tag, &Seen<Instructions>> {
        let flows = self.tags_table().into_iter().flat_map(|table| self.table(table));
        flows.filter_map(|(key, body)| Some((tag_of(key)?, &body.instructions))).collect()
    }

    pub(super) fn gates(&self) -> Vec<Gate> {
        let tagged = self.tags_table().map(goto);
        let any = Pattern { value: 0, mask: 0 };
        let each = self.table(ADMISSION).map(|(key, Body { instructions, .. })| Gate {
            priority: key.priority.into(),
            port: key.pattern(Field::InPort).unwrap_or(any),
            vlan: key.pattern(Field::VlanVid).unwrap_or(any),
            rest: without(key, &[Field::InPort, Field::VlanVid]),
            verdict: match instructions {
                _ if Some(instructions) == tagged.as_ref() => Verdict::Tagged,
                _ if *instructions == goto(FROM_HOST) => Verdict::FromHost,
                other => Verdict::Other(other.clone()),
            },
        });
        each.collect()
    }

    fn admit(&mut self, gates: Vec<Gate>, tags_table: TableId) -> Result<(), Clash> {
        for Gate { priority, port, vlan, rest, verdict } in gates {
            let priority = priority.try_into().map_err(|_| Clash::Priorities)?;
            let own = [Match::masked(Field::InPort, port), Match::masked(Field::VlanVid, vlan)];
            let instructions = match verdict {
                Verdict::Tagged => goto(tags_table),
                Verdict::FromHost => goto(FROM_HOST),
                Verdict::Other(instructions) => instructions,
            };
            let key = Key::new(ADMISSION, priority, rest.into_iter().chain(own.map(Seen::Known)));
            self.flows.insert(key, Body::unlabelled(instructions));
        }
        Ok(())
    }

    /// A line for each entry that `other` does not have.
    pub(super) fn lines_not_in(&self, other: &Flows) -> Vec<String> {
        let meters = not_in(&self.meters, &other.meters).map(|(id, meter)| id.line(meter));
        let groups = not_in(&self.groups, &other.groups).map(|(id, group)| id.line(group));
        let flows = not_in(&self.flows, &other.flows)
            .sorted_by_cached_key(|(key, _)| (key.table, key.priority, key.words()));
        meters.chain(groups).chain(flows.map(|(key, body)| body.line(key))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Flows;
    use crate::update::Rules;

    #[test]
    fn what_is_not_understood_is_drift_and_is_removed() {
        let built =
            Flows::read("table=0,priority=1,eth_type=0x0800,actions=in_port", "", "").unwrap();
        let flows = " priority=1,ip actions=IN_PORT\n priority=9,ct_state=+new,ip actions=dec_ttl";
        let group = "group_id=7,type=select,bucket=weight:2,actions=output:1";
        let running = Flows::read(flows, group, "meter=2 pktps bands=\ntype=drop rate=5").unwrap();

        let commands = running.commands(&built);
        assert_eq!(
            commands.bundle,
            "flow delete_strict table=0,priority=9,ip,ct_state=+new\ngroup delete group_id=7\n"
        );
        assert_eq!(commands.after, [("del-meter", "meter=2".to_owned())]);
        let drift = Rules::OpenFlow(running).drift(&Rules::OpenFlow(built));
        let flow = "table=0,priority=9,ip,ct_state=+new,actions=dec_ttl";
        assert_eq!(drift.added, ["meter=2,pktps,band=type=drop,rate=5", group, flow]);
        assert!(drift.removed.is_empty());
    }
}
