//! Two policies on one switch. A bundle replaces any flows and groups in one step, so only tags and
//! meters need care from one state to the next, and a guest can go in whatever tables are free.

use std::collections::{BTreeMap, BTreeSet};

use coder_format::openflow::{
    Action, Field, GroupId, Instructions, MeterId, Port, Refers, Renumbering, Seen, TableId,
    VLAN_PRESENT,
};
use coder_format::tags::Tag;
use itertools::Itertools;

use super::meaning::Walk;
use super::{
    ADMISSION, Body, FROM_HOST, Flows, Key, Relocation, goto, tables_from, tag_key, tag_of,
};
use crate::update::errors::Clash;
use crate::update::{Renaming, admission};

/// A flow that matches this part of the metadata, and no other, makes a program's rewrites.
const REWRITES_MASK: u64 = 0xffff_ffff_0000_0000;

fn tag_set_by(action: &Action) -> Option<Tag> {
    let &Action::SetField(Field::VlanVid, value) = action else { return None };
    Some(Tag(value as u16 ^ VLAN_PRESENT))
}

fn retag(actions: &mut [Action], renaming: &Renaming) {
    for action in actions {
        if let Some(&tag) = tag_set_by(action).and_then(|tag| renaming.get(&tag)) {
            *action = Action::set_vlan(tag.0);
        }
    }
}

impl Flows {
    pub(in crate::update) fn with_guest(&self, guest: &Flows) -> Result<Flows, Clash> {
        if self.table(ADMISSION).next().is_none() {
            return Ok(guest.closed_to_hosts());
        }
        if guest.table(ADMISSION).next().is_none() {
            return Ok(self.clone());
        }
        let tags_table = self.tags_table().ok_or(Clash::ForeignFlows)?;
        let (mut both, gates, arriving) = (self.clone(), self.gates(), guest.gates());
        let (mut own_tags, mut tags) = (self.tags(), guest.tags());
        own_tags.retain(|&tag, _| admission::may_arrive(&gates, tag));
        tags.retain(|&tag, _| admission::may_arrive(&arriving, tag));

        // A tag's own flow is all that it needs, if the tables here would do the same with it.
        let (mut here, mut there, mut copied) =
            (Walk::new(self), Walk::new(guest), Walk::new(guest));
        let (mut plain, mut moved) = (Vec::new(), Vec::new());
        for (&tag, &actions) in tags.iter().filter(|own| !own_tags.contains_key(own.0)) {
            let is_onward = actions.tables().all(|table| table > tags_table);
            let has_groups = actions.groups().all(|id| self.groups.contains_key(&id));
            if is_onward && has_groups && here.digest(actions) == there.digest(actions) {
                plain.push((tag, actions.clone()));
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

        let lists = flows.iter().map(|&key| &guest.flows[key].instructions);
        let named = lists.chain(moved.iter().map(|own| own.1)).flat_map(Refers::tables);
        let needed = named.chain(flows.iter().map(|key| key.table));
        let needed: BTreeSet<TableId> = needed.filter(|own| !learned.contains_key(own)).collect();
        let taken = self.tables();
        let free = tables_from(tags_table).rev();
        let free = free.filter(|table| !taken.contains(table) && !learned.contains_key(table));
        let tables: BTreeMap<TableId, TableId> = needed.iter().rev().copied().zip(free).collect();
        if tables.len() < needed.len() {
            return Err(Clash::Tables);
        }

        let mut free = (1..)
            .map(GroupId)
            .filter(|id| !self.groups.contains_key(id) && !guest.groups.contains_key(id));
        let groups = copied.groups.iter().filter(|own| guest.groups.contains_key(own.0));
        let groups = groups.filter_map(|(&id, &digest)| match self.groups.contains_key(&id) {
            true if here.group(id) == digest => None,
            true => Some((id, free.next()?)),
            false => Some((id, id)),
        });
        let relocation = Relocation { tables, groups: groups.collect(), ..Relocation::default() };

        for (id, &new_id) in &relocation.groups {
            both.groups.insert(new_id, guest.groups[id].renumbered(&relocation));
        }
        both.flows.extend(flows.into_iter().map(|key| relocation.flow(key, &guest.flows[key])));
        let entries =
            moved.iter().map(|&(tag, own)| (tag, own.renumbered(&relocation))).chain(plain);
        both.flows
            .extend(entries.map(|(tag, own)| (tag_key(tags_table, tag), Body::unlabelled(own))));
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
        for (_, body) in closed.flows.iter_mut().filter(|own| own.0.table == ADMISSION) {
            if body.instructions == goto(FROM_HOST) {
                body.instructions = Seen::Known(Instructions::DROP);
            }
        }
        closed
    }

    pub(in crate::update) fn renamed(&self, renaming: &Renaming) -> Result<Flows, Clash> {
        let Some(tags_table) = self.tags_table() else { return Ok(self.clone()) };
        let flows = self.flows.iter().map(|(key, body)| {
            let rewrites =
                key.pattern(Field::Metadata).is_some_and(|own| own.mask == REWRITES_MASK);
            let mut body = body.clone();
            if let Some(instructions) = body.instructions.known_mut().filter(|_| !rewrites) {
                retag(&mut instructions.apply, renaming);
            }
            let tag = tag_of(key).filter(|_| key.table == tags_table);
            let tag = tag.and_then(|tag| renaming.get(&tag));
            (tag.map_or_else(|| key.clone(), |&tag| tag_key(tags_table, tag)), body)
        });
        let mut renamed = Flows { flows: flows.collect(), ..self.clone() };

        // A bucket may set a VLAN of the program's own, on a frame that leaves the network.
        let gates = self.gates();
        let links = admission::ports(&gates, &admission::Verdict::Tagged);
        let hosts = admission::ports(&gates, &admission::Verdict::FromHost);
        for (&id, group) in &mut renamed.groups {
            let buckets = group.known_mut().into_iter().flat_map(|own| &mut own.buckets);
            for actions in buckets.map(|bucket| &mut bucket.actions) {
                let Some(tag) = actions.iter().rev().find_map(tag_set_by) else {
                    continue;
                };
                let is_link = |port: u32| match hosts.contains(&port) {
                    true => admission::admits(&gates, port, tag),
                    false => links.contains(&port),
                };
                match self.exits(id, actions).into_iter().map(is_link).dedup().at_most_one() {
                    Ok(Some(false)) => {}
                    Ok(_) if self.reports(actions) => {}
                    Ok(_) => retag(actions, renaming),
                    Err(_) if !renaming.contains_key(&tag) => {}
                    Err(_) => return Err(Clash::OwnVlan),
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
    fn exits(&self, id: GroupId, actions: &[Action]) -> Vec<u32> {
        let users = self.flows.iter().filter(|own| own.1.instructions.groups().contains(&id));
        match actions.last() {
            Some(&Action::Output(Port::INGRESS)) => {
                users.filter_map(|own| Some(own.0.pattern(Field::InPort)?.value as u32)).collect()
            }
            Some(&Action::Output(port)) if port != Port::CONTROLLER => vec![port.0],
            _ => Vec::new(),
        }
    }

    /// Whether these actions hand the frame to the controller or a counter.
    fn reports(&self, actions: &[Action]) -> bool {
        actions.iter().any(|action| match action {
            Action::Group(id) => {
                self.groups.get(id).and_then(Seen::known).is_some_and(|own| own.buckets.is_empty())
            }
            other => *other == Action::Output(Port::CONTROLLER),
        })
    }

    /// With spare numbers for the meters that `old` has at another rate for other packets, since no bundle can
    /// change a meter.
    pub(in crate::update) fn with_meters_beside(mut self, old: &Flows) -> Flows {
        let users = |flows: &Flows| {
            let each = flows.flows.iter();
            let each = each
                .filter_map(|(key, body)| Some((body.instructions.known()?.meter?, key.clone())));
            each.into_group_map()
        };
        let (ours, theirs) = (users(&self), users(old));
        let clashing = self.meters.iter().filter(|&(id, bands)| {
            old.meters.get(id).is_some_and(|own| own != bands) && ours.get(id) != theirs.get(id)
        });
        let is_free = |id: &MeterId| !self.meters.contains_key(id) && !old.meters.contains_key(id);
        let meters = clashing.map(|own| *own.0).zip((1..).map(MeterId).filter(is_free)).collect();
        let relocation = Relocation { meters, ..Relocation::default() };
        self.flows.values_mut().for_each(|body| body.instructions.renumber(&relocation));
        let meters = std::mem::take(&mut self.meters).into_iter();
        self.meters = meters.map(|(id, bands)| (relocation.meter(id), bands)).collect();
        self
    }
}
