//! Two policies on one switch. A bundle replaces any flows and groups in one step, so only tags and
//! meters need care from one state to the next, and a guest can go in whatever tables are free.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::meaning::Walk;
use super::{Body, FROM_HOST, Flows, Key, LAST_TABLE, Table, argument, text};
use crate::update::Renaming;
use crate::update::admission::{self, ONE_PORT, PRESENT};
use coder_format::tags::Tag;

const NO_TABLES: &str = "it has too few tables";
/// A flow that matches this part of the metadata, and no other, makes a program's rewrites.
const REWRITES_MASK: u64 = 0xffff_ffff_0000_0000;

fn tag_set_by(action: &str) -> Option<Tag> {
    let value: u64 = argument(action.strip_suffix("->vlan_vid")?, "set_field:")?;
    (value ^ PRESENT).try_into().ok()
}

impl Flows {
    pub(in crate::update) fn with_guest(&self, guest: &Flows) -> Result<Flows, &'static str> {
        if self.table(0).next().is_none() {
            return Ok(guest.closed_to_hosts());
        }
        if guest.table(0).next().is_none() {
            return Ok(self.clone());
        }
        let tags_table = self.tags_table().ok_or("it has flows that coder did not write")?;
        let (mut both, gates, arriving) = (self.clone(), self.gates(), guest.gates());
        let (mut own_tags, mut tags) = (self.tags(), guest.tags());
        own_tags.retain(|&tag, _| admission::may_arrive(&gates, tag));
        tags.retain(|&tag, _| admission::may_arrive(&arriving, tag));

        // A tag's own flow is all that it needs, if the tables here would do the same with it.
        let (mut here, mut there, mut copied) =
            (Walk::new(self), Walk::new(guest), Walk::new(guest));
        let (mut plain, mut moved) = (Vec::new(), Vec::new());
        for (&tag, &actions) in tags.iter().filter(|own| !own_tags.contains_key(own.0)) {
            let is_onward = text::tables(actions).iter().all(|&table| table > tags_table);
            let has_groups = text::groups(actions).all(|id| self.groups.contains_key(&id));
            if is_onward && has_groups && here.digest(actions) == there.digest(actions) {
                plain.push((tag, actions.to_owned()));
            } else {
                copied.digest(actions);
                moved.push((tag, actions));
            }
        }
        // A variable lasts as long as some flow names its table.
        let (held, learned) = (self.variables(), guest.variables());
        let keepers = guest
            .flows
            .iter()
            .filter(|own| own.1.variable().is_some_and(|table| !held.contains_key(&table)));
        let flows: BTreeSet<&Key> =
            copied.reached.iter().copied().chain(keepers.map(|own| own.0)).collect();

        let lists = flows.iter().map(|&key| guest.flows[key].actions.as_str());
        let named = lists.chain(moved.iter().map(|own| own.1)).flat_map(text::tables);
        let needed = named.chain(flows.iter().map(|key| key.table));
        let needed: BTreeSet<Table> = needed.filter(|own| !learned.contains_key(own)).collect();
        let taken = self.tables();
        let free = (tags_table..=LAST_TABLE).rev();
        let free = free.filter(|table| !taken.contains(table) && !learned.contains_key(table));
        let tables: BTreeMap<Table, Table> = needed.iter().rev().copied().zip(free).collect();
        if tables.len() < needed.len() {
            return Err(NO_TABLES);
        }

        let mut free =
            (1..).filter(|id| !self.groups.contains_key(id) && !guest.groups.contains_key(id));
        let groups = copied.groups.iter().filter(|own| guest.groups.contains_key(own.0));
        let groups = groups.filter_map(|(&id, &digest)| match self.groups.contains_key(&id) {
            true if here.group(id) == digest => None,
            true => Some((id, free.next()?)),
            false => Some((id, id)),
        });
        let groups: BTreeMap<u32, u32> = groups.collect();

        let table = |own: Table| tables.get(&own).copied().unwrap_or(own);
        let relocated = |actions: &str| {
            text::map_actions(&text::map_tables(actions, table), |action| {
                Some(format!("group:{}", groups.get(&argument(action, "group:")?)?))
            })
        };
        for (id, &new_id) in &groups {
            let mut group = guest.groups[id].clone();
            group.buckets.iter_mut().for_each(|bucket| bucket.1 = relocated(&bucket.1));
            both.groups.insert(new_id, group);
        }
        both.flows.extend(flows.into_iter().map(|key| {
            let Body { cookie, actions } = &guest.flows[key];
            let body = Body { cookie: *cookie, actions: relocated(actions) };
            (Key { table: table(key.table), ..key.clone() }, body)
        }));
        let entries = moved.iter().map(|&(tag, actions)| (tag, relocated(actions))).chain(plain);
        both.flows.extend(
            entries
                .map(|(tag, actions)| (Key::of_tag(tags_table, tag), Body { cookie: 0, actions })),
        );
        for (&id, bands) in &guest.meters {
            both.meters.entry(id).or_insert_with(|| bands.clone());
        }
        let pairs = tags.keys().map(|&tag| (tag, tag)).collect_vec();
        both.admit(admission::overlay(&gates, &arriving, &pairs), tags_table)?;
        Ok(both)
    }

    /// Ready for tagged frames, but dropping those of hosts.
    fn closed_to_hosts(&self) -> Flows {
        let mut closed = self.clone();
        for (_, body) in closed.flows.iter_mut().filter(|own| own.0.table == 0) {
            if body.actions == FROM_HOST {
                body.actions = "drop".to_owned();
            }
        }
        closed
    }

    pub(in crate::update) fn renamed(&self, renaming: &Renaming) -> Result<Flows, &'static str> {
        let Some(tags_table) = self.tags_table() else { return Ok(self.clone()) };
        let retagged = |actions: &str| {
            text::map_actions(actions, |action| {
                let tag = renaming.get(&tag_set_by(action)?)?;
                Some(format!("set_field:{}->vlan_vid", PRESENT | u64::from(*tag)))
            })
        };
        let flows = self.flows.iter().map(|(key, body)| {
            let rewrites = key.pattern("metadata", 0).is_some_and(|own| own.mask == REWRITES_MASK);
            let actions = if rewrites { body.actions.clone() } else { retagged(&body.actions) };
            let tag = key.tag().filter(|_| key.table == tags_table);
            let tag = tag.and_then(|tag| renaming.get(&tag));
            let key = tag.map_or_else(|| key.clone(), |&tag| Key::of_tag(tags_table, tag));
            (key, Body { cookie: body.cookie, actions })
        });
        let mut renamed = Flows { flows: flows.collect(), ..self.clone() };

        // A bucket may set a VLAN of the program's own, on a frame that leaves the network.
        let gates = self.gates();
        let links = admission::ports(&gates, &admission::Verdict::Tagged);
        let hosts = admission::ports(&gates, &admission::Verdict::FromHost);
        for (&id, group) in &mut renamed.groups {
            for (_, actions) in &mut group.buckets {
                let Some(tag) = text::actions(actions).filter_map(tag_set_by).last() else {
                    continue;
                };
                let is_link = |port: u32| match hosts.contains(&port) {
                    true => admission::admits(&gates, port, tag),
                    false => links.contains(&port),
                };
                match self.exits(id, actions).into_iter().map(is_link).dedup().at_most_one() {
                    Ok(Some(false)) => {}
                    Ok(_) if self.reports(actions) => {}
                    Ok(_) => *actions = retagged(actions),
                    Err(_) if !renaming.contains_key(&tag) => {}
                    Err(_) => return Err("a program's own VLAN id is also one of the tags"),
                }
            }
        }
        let own = self.tags();
        let pairs = renaming.iter().filter(|pair| own.contains_key(pair.0));
        let pairs = pairs.map(|(&from, &to)| (from, to)).collect_vec();
        renamed.admit(admission::overlay(&gates, &gates, &pairs), tags_table)?;
        Ok(renamed)
    }

    /// The ports by which a bucket of group `id` is known to send.
    fn exits(&self, id: u32, actions: &str) -> Vec<u32> {
        let users = self.flows.iter().filter(|own| text::groups(&own.1.actions).contains(&id));
        match text::actions(actions).last().unwrap_or("") {
            "IN_PORT" => users
                .filter_map(|own| Some(own.0.pattern("in_port", ONE_PORT)?.value as u32))
                .collect(),
            last => Vec::from_iter(argument(last, "output:")),
        }
    }

    /// Whether these actions hand the frame to the controller or a counter.
    fn reports(&self, actions: &str) -> bool {
        let is_counter = |id| self.groups.get(&id).is_some_and(|group| group.buckets.is_empty());
        actions.contains("CONTROLLER") || text::groups(actions).any(is_counter)
    }

    /// With spare numbers for the meters that `old` has at another rate for other packets, since no bundle can
    /// change a meter.
    pub(in crate::update) fn with_meters_beside(mut self, old: &Flows) -> Flows {
        let users = |flows: &Flows| {
            let each = flows.flows.iter().filter_map(|(key, body)| {
                let id: u32 =
                    text::actions(&body.actions).find_map(|own| argument(own, "meter:"))?;
                Some((id, key.clone()))
            });
            each.into_group_map()
        };
        let (ours, theirs) = (users(&self), users(old));
        let clashing = self.meters.iter().filter(|&(id, bands)| {
            old.meters.get(id).is_some_and(|own| own != bands) && ours.get(id) != theirs.get(id)
        });
        let free = (1..).filter(|id| !self.meters.contains_key(id) && !old.meters.contains_key(id));
        let ids: BTreeMap<u32, u32> = clashing.map(|own| *own.0).zip(free).collect();
        if ids.is_empty() {
            return self;
        }
        for body in self.flows.values_mut() {
            body.actions = text::map_actions(&body.actions, |action| {
                Some(format!("meter:{}", ids.get(&argument(action, "meter:")?)?))
            });
        }
        let meters = std::mem::take(&mut self.meters).into_iter();
        self.meters = meters.map(|(id, bands)| (*ids.get(&id).unwrap_or(&id), bands)).collect();
        self
    }
}
