//! What to send to take a switch from one set of entries to another, one command at a time.
//!
//! In a ternary table the new entries are added from the strongest down, and then the old ones are deleted from
//! the weakest up. Whichever entry a frame then hits, every stronger one of the same set is there too, so it
//! is the frame's own entry in that set.

use std::collections::{BTreeMap, BTreeSet};

use coder_format::p4::{self, Action, GroupId, Key, Table};
use itertools::Itertools;

use super::read::{Dump, exact, is_inner};
use super::{Call, Duplicate, Entries, Place};
use crate::update::not_in;

/// Lines for `simple_switch_CLI`. An `mc_node_associate` still needs the handle of the node that the line before made.
pub struct Commands {
    pub changes: Vec<String>,
    /// These remove the steps and groups that are out of use, once the frames inside the switch have left it.
    pub sweep: Vec<String>,
}

struct Writer<'a> {
    dump: &'a Dump,
    steps: BTreeMap<(u32, BTreeMap<u64, Call>), u32>,
    groups: BTreeMap<Vec<Duplicate>, GroupId>,
    /// Every step and group that has a number, whole or not.
    taken_steps: BTreeSet<u32>,
    taken_groups: BTreeSet<u32>,
    /// The steps and groups of the dump that stay in use, by the table of their entries.
    kept: BTreeSet<(Table, u32)>,
    lines: Vec<String>,
}

fn take_free(taken: &mut BTreeSet<u32>) -> u32 {
    (1..).find(|&number| taken.insert(number)).unwrap_or(0)
}

/// The table of an entry of a step or group, with the number of that.
fn owner(place: &Place) -> Option<(Table, u32)> {
    Some((place.table, place.exact(0).filter(|_| is_inner(place.table))? as u32))
}

impl Dump {
    pub fn commands(&self, target: &Entries) -> Commands {
        let (now, mut writer) = (self.entries(), Writer::new(self));
        let retuned = not_in(&target.meters, &now.meters);
        writer.lines.extend(retuned.map(|(&index, rate)| rate.command(index)));
        let tables = self.layout.tables().into_iter().filter(|&table| !is_inner(table));
        for table in tables.sorted_by_key(|&table| table == Table::Admission) {
            let stale = now.table(table).filter(|own| !target.entries.contains_key(own.0));
            let mut deletions = stale.map(|own| self.deletion(own.0)).collect_vec();
            deletions.reverse();
            if !now.has_room_for(target, table) {
                writer.lines.append(&mut deletions);
            }
            for (place, call) in target.table(table) {
                match self.rows.get(place) {
                    Some(row) if now.entries.get(place) == Some(call) => writer.keep(row.action),
                    _ => writer.set(place, call),
                }
            }
            writer.lines.append(&mut deletions);
        }
        Commands { sweep: writer.sweep(), changes: writer.lines }
    }

    fn deletion(&self, place: &Place) -> String {
        format!("table_delete {} {}", place.table, self.rows[place].handle.0)
    }
}

impl<'a> Writer<'a> {
    fn new(dump: &'a Dump) -> Self {
        let (steps, groups, taken_steps, kept, lines) = Default::default();
        let taken_groups = dump.groups.keys().map(|id| id.0).collect();
        let mut this = Writer { dump, steps, groups, taken_steps, taken_groups, kept, lines };
        this.groups.extend(dump.groups.keys().map(|&id| (dump.copies(id), id)));
        for (table, number) in dump.rows.keys().filter_map(owner).dedup() {
            if let Table::AfterStage(stage) = table {
                this.steps.insert((stage, dump.outcomes(stage, number)), number);
                this.taken_steps.insert(number);
            } else {
                this.taken_groups.insert(number);
            }
        }
        this
    }

    /// Keeps what an action of the dump leads to.
    fn keep(&mut self, action: Action) {
        match action {
            Action::Copy { group } | Action::Flood { group } => {
                _ = self.kept.insert((Table::Copies, group.0))
            }
            Action::Operate { stage, step, .. }
                if self.kept.insert((Table::AfterStage(stage), step)) =>
            {
                self.dump.step(stage, step).for_each(|(_, row)| self.keep(row.action));
            }
            _ => {}
        }
    }

    fn set(&mut self, place: &Place, call: &Call) {
        let (table, (name, arguments)) = (place.table, self.action(call).parts());
        let (control, arguments) = (table.control(), arguments.iter().map(|own| own.1));
        let (verb, which, priority) = match (self.dump.rows.get(place), &place.key) {
            (Some(row), _) => ("modify", row.handle.0.to_string(), None),
            (None, Key::Ternary { priority, .. }) => ("add", place.spelt(), Some(*priority)),
            (None, Key::Exact(_)) => ("add", place.spelt(), None),
        };
        let numbers: String = arguments.chain(priority).map(|own| format!(" {own}")).collect();
        self.lines.push(format!("table_{verb} {table} {control}.{name} {which} =>{numbers}"));
    }

    /// The action for `call`, once the switch has all that it leads to.
    fn action(&mut self, call: &Call) -> Action {
        let action = match *call {
            Call::Plain(action) => action,
            Call::Operate { stage, operation, ref outcomes } => {
                Action::Operate { stage, operation, step: self.step(stage, outcomes) }
            }
            Call::Copy(ref copies) => Action::Copy { group: self.group(copies) },
            Call::Flood(ref copies) => Action::Flood { group: self.group(copies) },
        };
        self.keep(action);
        action
    }

    fn step(&mut self, stage: u32, outcomes: &BTreeMap<u64, Call>) -> u32 {
        let content = (stage, outcomes.clone());
        if let Some(&step) = self.steps.get(&content) {
            return step;
        }
        let step = take_free(&mut self.taken_steps);
        for (&outcome, call) in outcomes {
            self.set(&exact(Table::AfterStage(stage), step, outcome), call);
        }
        self.steps.insert(content, step);
        step
    }

    fn group(&mut self, copies: &[Duplicate]) -> GroupId {
        if let Some(&id) = self.groups.get(copies) {
            return id;
        }
        let id = GroupId(take_free(&mut self.taken_groups));
        self.lines.push(format!("mc_mgrp_create {id}"));
        let replicas = p4::replicas(copies.iter().map(|own| (own.port, own.finish)));
        for node in replicas.chunk_by(|a, b| a.0.id == b.0.id) {
            let (replica, finish) = (node[0].0.id, node[0].1);
            if let Some((tag, rewrite)) = finish {
                let call = Call::Plain(Action::FinishCopy { tag, rewrite });
                self.set(&exact(Table::Copies, id.0, replica.into()), &call);
            }
            let ports = node.iter().map(|own| own.0.port).format(" ");
            self.lines.push(format!("mc_node_create {replica} {ports}"));
            self.lines.push(format!("mc_node_associate {id}"));
        }
        self.groups.insert(copies.to_vec(), id);
        id
    }

    fn sweep(&self) -> Vec<String> {
        let mut lines = Vec::new();
        let groups = self.dump.groups.iter();
        for (id, nodes) in groups.filter(|(id, _)| !self.kept.contains(&(Table::Copies, id.0))) {
            for handle in nodes.iter().map(|(handle, _)| handle.0).dedup() {
                lines.extend([
                    format!("mc_node_dissociate {id} {handle}"),
                    format!("mc_node_destroy {handle}"),
                ]);
            }
            lines.push(format!("mc_mgrp_destroy {id}"));
        }
        let places = self.dump.rows.keys();
        let stale =
            places.filter(|place| owner(place).is_some_and(|own| !self.kept.contains(&own)));
        lines.extend(stale.map(|place| self.dump.deletion(place)));
        lines
    }
}
