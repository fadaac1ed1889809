//! What a build gives a switch, or a switch says that it has.

use std::collections::BTreeMap;

use coder_format::BadLine;
use coder_format::p4::parse::{self, Handle};
use coder_format::p4::{Action, Entry, GroupId, Key, MeterRate, Replica, Table, member};
use coder_nta::Field;
use itertools::Itertools;

use super::{Call, Duplicate, Entries, Place};

/// What a program's text says of its tables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    sizes: BTreeMap<Table, usize>,
    /// The keys of the admission table, in order.
    pub(super) admission: Vec<Option<Field>>,
}

impl Layout {
    pub fn of(program: &str) -> Layout {
        let (mut layout, mut control, mut table) = (Layout::default(), "", "");
        for line in program.lines() {
            match line.split([' ', '(', ';']).filter(|word| !word.is_empty()).collect_vec()[..] {
                ["control", name, ..] => control = name,
                ["table", name, "{"] => table = name,
                ["size", "=", size] => {
                    let table = Table::named(&format!("{control}.{table}"));
                    layout.sizes.extend(table.map(|table| (table, size.parse().unwrap_or(0))));
                }
                [key, "ternary"] if table == "admission" => {
                    let is_it = |&field: &Field| member(field) == key.trim_end_matches(':');
                    layout.admission.push(Field::ALL.iter().copied().find(is_it));
                }
                _ => {}
            }
        }
        layout
    }

    pub fn tables(&self) -> Vec<Table> {
        self.sizes.keys().copied().collect()
    }

    pub(super) fn size(&self, table: Table) -> usize {
        self.sizes.get(&table).copied().unwrap_or(0)
    }
}

pub(super) struct Row {
    pub handle: Handle,
    pub action: Action,
}

/// A switch's contents with its own numbers and handles.
#[derive(Default)]
pub struct Dump {
    pub(super) layout: Layout,
    pub(super) rows: BTreeMap<Place, Row>,
    pub(super) groups: BTreeMap<GroupId, Vec<(Handle, Replica)>>,
    meters: BTreeMap<u32, MeterRate>,
}

/// Whether only other entries lead to those of `table`.
pub(super) fn is_inner(table: Table) -> bool {
    matches!(table, Table::Copies | Table::AfterStage(_))
}

pub(super) fn exact(table: Table, first: u32, second: u64) -> Place {
    Place { table, key: Key::Exact(vec![first.into(), second]) }
}

impl Dump {
    /// A switch with no entries.
    pub fn new(layout: Layout) -> Dump {
        Dump { layout, ..Dump::default() }
    }

    fn add_entry(&mut self, handle: Handle, Entry { table, key, action }: Entry) {
        self.rows.insert(Place { table, key }, Row { handle, action });
    }

    /// Adds what a build's `.commands` would.
    ///
    /// # Errors
    /// The line that is not understood.
    pub fn add_commands(&mut self, commands: &str) -> Result<(), BadLine> {
        let (contents, handle) = (parse::commands(commands)?, Handle::default());
        contents.entries.into_iter().for_each(|entry| self.add_entry(handle, entry));
        for (id, replicas) in contents.groups {
            self.groups.insert(id, replicas.into_iter().map(|own| (handle, own)).collect());
        }
        self.meters.extend(contents.meters);
        Ok(())
    }

    /// Adds the answer to `table_dump`.
    ///
    /// # Errors
    /// The entry that is not understood.
    pub fn add_table(&mut self, table: Table, answer: &str) -> Result<(), BadLine> {
        for (handle, entry) in parse::table_dump(table, answer)? {
            self.add_entry(handle, entry);
        }
        Ok(())
    }

    /// Adds the answer to `mc_dump`.
    pub fn add_groups(&mut self, answer: &str) {
        self.groups.extend(parse::group_dump(answer));
    }

    /// The meters that entries use.
    pub fn meters_in_use(&self) -> Vec<u32> {
        let meters = self.rows.values().filter_map(|row| match row.action {
            Action::Limit { meter } => Some(meter),
            _ => None,
        });
        meters.unique().collect()
    }

    /// Adds the answer to `meter_get_rates`.
    pub fn add_meter(&mut self, index: u32, answer: &str) {
        self.meters.extend(parse::meter_dump(answer).map(|rate| (index, rate)));
    }

    pub fn entries(&self) -> Entries {
        let roots = self.rows.iter().filter(|own| !is_inner(own.0.table));
        let meters = self.meters_in_use().into_iter();
        Entries {
            layout: self.layout.clone(),
            entries: roots
                .map(|(key, row)| (key.clone(), self.call(row.action, u32::MAX)))
                .collect(),
            meters: meters.filter_map(|index| Some((index, *self.meters.get(&index)?))).collect(),
        }
    }

    /// Stages run from the highest down, so an entry of stage `within` leads only to lower ones.
    fn call(&self, action: Action, within: u32) -> Call {
        match action {
            Action::Operate { stage, operation, step } if stage < within => {
                Call::Operate { stage, operation, outcomes: self.outcomes(stage, step) }
            }
            Action::Copy { group } => Call::Copy(self.copies(group)),
            Action::Flood { group } => Call::Flood(self.copies(group)),
            plain => Call::Plain(plain),
        }
    }

    /// The entry for each outcome of a step.
    pub(super) fn step(&self, stage: u32, step: u32) -> impl Iterator<Item = (&Place, &Row)> {
        let table = Table::AfterStage(stage);
        self.rows.range(exact(table, step, 0)..=exact(table, step, u64::MAX))
    }

    pub(super) fn outcomes(&self, stage: u32, step: u32) -> BTreeMap<u64, Call> {
        let rows = self.step(stage, step);
        rows.filter_map(|(place, row)| Some((place.exact(1)?, self.call(row.action, stage))))
            .collect()
    }

    pub(super) fn copies(&self, group: GroupId) -> Vec<Duplicate> {
        let replicas = self.groups.get(&group).into_iter().flatten().map(|own| own.1);
        let each = replicas.map(|Replica { id, port }| {
            let row = self.rows.get(&exact(Table::Copies, group.0, id.into()));
            let finish = row.and_then(|row| match row.action {
                Action::FinishCopy { tag, rewrite } => Some((tag, rewrite)),
                _ => None,
            });
            Duplicate { port, finish }
        });
        // How the copies are shared among nodes makes no difference.
        each.sorted().collect()
    }
}
