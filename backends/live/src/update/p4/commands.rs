//! What to send to take a switch from one set of entries to another, one command at a time.
//!
//! In a ternary table the new entries are added from the strongest down, and then the old ones are deleted from
//! the weakest up. Whichever entry a frame then hits, every stronger one of the same set is there too, so it
//! is the frame's own entry in that set.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::read::{Dump, after_stage, is_inner};
use super::{ADMISSION, COPIES, Call, Entries, Key};

/// Lines for `simple_switch_CLI`. An `mc_node_associate` still needs the handle of the node that the line before made.
pub struct Commands {
    pub changes: Vec<String>,
    /// These remove the steps and groups that are out of use, once the frames inside the switch have left it.
    pub sweep: Vec<String>,
}

struct Writer<'a> {
    dump: &'a Dump,
    steps: BTreeMap<(u64, BTreeMap<u64, Call>), u64>,
    groups: BTreeMap<Vec<[u64; 3]>, u64>,
    /// Every step and group that has a number, whole or not.
    taken_steps: BTreeSet<u64>,
    taken_groups: BTreeSet<u64>,
    /// The steps and groups of the dump that stay in use, by the table of their entries.
    kept: BTreeSet<(String, u64)>,
    lines: Vec<String>,
}

fn spaced(numbers: impl IntoIterator<Item = u64>) -> String {
    numbers.into_iter().map(|number| format!(" {number}")).collect()
}

fn take_free(taken: &mut BTreeSet<u64>) -> u64 {
    (1..).find(|&number| taken.insert(number)).unwrap_or(0)
}

impl Dump {
    pub fn commands(&self, target: &Entries) -> Commands {
        let (now, mut writer) = (self.entries(), Writer::new(self));
        for (index, (rate, burst)) in &target.meters {
            if now.meters.get(index) != Some(&(*rate, *burst)) {
                let band = format!("{rate}:{burst}");
                writer.lines.push(format!("meter_set_rates Inbound.meters {index} {band} {band}"));
            }
        }
        let tables = self.layout.tables().into_iter().filter(|table| !is_inner(table));
        for table in tables.sorted_by_key(|&table| table == ADMISSION) {
            let stale = now.table(table).filter(|own| !target.entries.contains_key(own.0));
            let deletions =
                stale.map(|own| format!("table_delete {table} {}", self.rows[own.0].handle));
            let mut deletions = deletions.collect_vec();
            deletions.reverse();
            if !now.has_room_for(target, table) {
                writer.lines.append(&mut deletions);
            }
            for (key, call) in target.table(table) {
                match self.rows.get(key) {
                    Some(row) if now.entries.get(key) == Some(call) => {
                        writer.keep(&row.action, &row.arguments)
                    }
                    _ => writer.set(key, call),
                }
            }
            writer.lines.append(&mut deletions);
        }
        Commands { sweep: writer.sweep(), changes: writer.lines }
    }
}

impl<'a> Writer<'a> {
    fn new(dump: &'a Dump) -> Self {
        let firsts = |is_wanted: fn(&str) -> bool| {
            let keys = dump.rows.keys().filter(move |key| is_wanted(&key.table));
            keys.filter_map(|key| Some((&key.table, key.fields.first()?.0))).dedup()
        };
        let numbered = firsts(|table| is_inner(table) && table != COPIES);
        let numbered = numbered
            .filter_map(|(table, step)| Some((table.rsplit('_').next()?.parse().ok()?, step)));
        let numbered: Vec<(u64, u64)> = numbered.collect();
        let ids = dump.groups.keys().copied();
        Writer {
            dump,
            steps: numbered
                .iter()
                .map(|&(stage, step)| ((stage, dump.outcomes(stage, step)), step))
                .collect(),
            groups: ids.clone().map(|id| (dump.copies(id), id)).collect(),
            taken_steps: numbered.iter().map(|own| own.1).collect(),
            taken_groups: ids.chain(firsts(|table| table == COPIES).map(|own| own.1)).collect(),
            kept: BTreeSet::new(),
            lines: Vec::new(),
        }
    }

    /// Keeps what an action of the dump leads to.
    fn keep(&mut self, action: &str, arguments: &[u64]) {
        match (action, arguments) {
            ("Inbound.copy" | "Inbound.flood", &[group]) => {
                _ = self.kept.insert((COPIES.to_owned(), group))
            }
            ("Inbound.operate", &[stage, _, step])
                if self.kept.insert((after_stage(stage), step)) =>
            {
                self.dump
                    .step(stage, step)
                    .for_each(|(_, row)| self.keep(&row.action, &row.arguments));
            }
            _ => {}
        }
    }

    fn set(&mut self, key: &Key, call: &Call) {
        let (table, action, arguments) = (&key.table, &call.action, spaced(self.arguments(call)));
        self.lines.push(match self.dump.rows.get(key) {
            Some(row) => format!("table_modify {table} {action} {} =>{arguments}", row.handle),
            None => {
                let priority = spaced(key.priority.map(|own| own as u64));
                format!("table_add {table} {action} {} =>{arguments}{priority}", key.spelt())
            }
        });
    }

    /// The arguments of `call`, once the switch has all that it leads to.
    fn arguments(&mut self, call: &Call) -> Vec<u64> {
        let last = match (call.action.as_str(), &call.arguments[..]) {
            ("Inbound.operate", &[stage, _]) => Some(self.step(stage, &call.outcomes)),
            ("Inbound.copy" | "Inbound.flood", []) => Some(self.group(&call.copies)),
            _ => None,
        };
        let arguments = call.arguments.iter().copied().chain(last).collect_vec();
        self.keep(&call.action, &arguments);
        arguments
    }

    fn step(&mut self, stage: u64, outcomes: &BTreeMap<u64, Call>) -> u64 {
        let content = (stage, outcomes.clone());
        if let Some(&step) = self.steps.get(&content) {
            return step;
        }
        let step = take_free(&mut self.taken_steps);
        for (&outcome, call) in outcomes {
            self.set(&super::read::exact(&after_stage(stage), [step, outcome]), call);
        }
        self.steps.insert(content, step);
        step
    }

    fn group(&mut self, copies: &[[u64; 3]]) -> u64 {
        if let Some(&id) = self.groups.get(copies) {
            return id;
        }
        let id = take_free(&mut self.taken_groups);
        self.lines.push(format!("mc_mgrp_create {id}"));
        for (replica, [port, tag, rewrite]) in copies.iter().enumerate() {
            self.lines.extend([
                format!(
                    "table_add {COPIES} Outbound.finish_copy {id} {replica} => {tag} {rewrite}"
                ),
                format!("mc_node_create {replica} {port}"),
                format!("mc_node_associate {id}"),
            ]);
        }
        self.groups.insert(copies.to_vec(), id);
        id
    }

    fn sweep(&self) -> Vec<String> {
        let is_kept = |table: &str, number: u64| self.kept.contains(&(table.to_owned(), number));
        let mut lines = Vec::new();
        for (&id, nodes) in self.dump.groups.iter().filter(|own| !is_kept(COPIES, *own.0)) {
            for handle in nodes.iter().map(|node| node.handle).dedup() {
                lines.extend([
                    format!("mc_node_dissociate {id} {handle}"),
                    format!("mc_node_destroy {handle}"),
                ]);
            }
            lines.push(format!("mc_mgrp_destroy {id}"));
        }
        let stale = self.dump.rows.iter().filter(|(key, _)| {
            is_inner(&key.table)
                && key.fields.first().is_some_and(|own| !is_kept(&key.table, own.0))
        });
        lines.extend(stale.map(|(key, row)| format!("table_delete {} {}", key.table, row.handle)));
        lines
    }
}
