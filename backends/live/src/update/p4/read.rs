//! Reads a build's commands, and what `simple_switch_CLI` prints of a switch.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use itertools::Itertools;

use super::{Bits, COPIES, Call, Entries, Key};
use crate::update::number;

/// What a program's text says of its tables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    sizes: BTreeMap<String, usize>,
    /// The keys of the admission table, in order.
    pub(super) admission: Vec<String>,
}

impl Layout {
    pub fn of(program: &str) -> Layout {
        let (mut layout, mut control, mut table) = (Layout::default(), "", "");
        for line in program.lines() {
            match line.split([' ', '(', ';']).filter(|word| !word.is_empty()).collect_vec()[..] {
                ["control", name, ..] => control = name,
                ["table", name, "{"] => table = name,
                ["size", "=", size] => {
                    layout.sizes.insert(format!("{control}.{table}"), size.parse().unwrap_or(0));
                }
                [key, "ternary"] if table == "admission" => {
                    let name = key.trim_start_matches("meta.").trim_end_matches(':');
                    layout.admission.push(name.to_owned());
                }
                _ => {}
            }
        }
        layout
    }

    pub fn tables(&self) -> Vec<&String> {
        self.sizes.keys().collect()
    }

    pub(super) fn size(&self, table: &str) -> usize {
        self.sizes.get(table).copied().unwrap_or(0)
    }
}

#[derive(Clone)]
pub(super) struct Row {
    pub handle: u64,
    pub action: String,
    pub arguments: Vec<u64>,
}

/// A member of a multicast group.
pub(super) struct Node {
    pub handle: u64,
    pub replica: u64,
    pub port: u64,
}

/// A switch's contents with its own numbers and handles.
#[derive(Default)]
pub struct Dump {
    pub(super) layout: Layout,
    pub(super) rows: BTreeMap<Key, Row>,
    pub(super) groups: BTreeMap<u64, Vec<Node>>,
    pub(super) meters: BTreeMap<u64, (f64, u64)>,
}

fn value(text: &str) -> Option<u64> {
    let address = || Some(text.parse::<Ipv4Addr>().ok()?.to_bits().into());
    number(text).or_else(address).or_else(|| hexadecimal(&text.replace(':', "")))
}

fn hexadecimal(text: &str) -> Option<u64> {
    u64::from_str_radix(text.trim_end_matches(','), 16).ok()
}

fn numbers(line: &str) -> Vec<u64> {
    line.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect()
}

pub(super) fn is_inner(table: &str) -> bool {
    table == COPIES || table.starts_with("Inbound.after_stage_")
}

pub(super) fn exact(table: &str, fields: [u64; 2]) -> Key {
    Key {
        table: table.to_owned(),
        priority: None,
        fields: fields.map(|own| (own, u64::MAX)).into(),
    }
}

pub(super) fn after_stage(stage: u64) -> String {
    format!("Inbound.after_stage_{stage}")
}

impl Dump {
    /// A switch with no entries.
    pub fn new(layout: Layout) -> Dump {
        Dump { layout, ..Dump::default() }
    }

    /// Adds what a build's `.commands` would.
    ///
    /// # Errors
    /// The line that is not understood.
    pub fn add_commands(&mut self, commands: &str) -> Result<(), String> {
        let mut nodes = Vec::new();
        commands.lines().try_for_each(|line| self.run(line, &mut nodes).ok_or(line.to_owned()))
    }

    fn run(&mut self, line: &str, nodes: &mut Vec<(u64, u64)>) -> Option<()> {
        match line.split_whitespace().collect_vec()[..] {
            ["table_add", table, action, ref rest @ ..] => {
                let (keys, arguments) = rest.split(|word| *word == "=>").collect_tuple()?;
                let mut arguments: Vec<u64> =
                    arguments.iter().map(|own| value(own)).collect::<Option<_>>()?;
                let fields = keys.iter().map(|key| match key.split_once("&&&") {
                    Some((bits, mask)) => value(bits).zip(value(mask)),
                    None => Some((value(key)?, u64::MAX)),
                });
                let is_ternary = keys.first()?.contains("&&&");
                let priority = if is_ternary { Some(arguments.pop()? as i64) } else { None };
                let key = Key {
                    table: table.to_owned(),
                    priority,
                    fields: fields.collect::<Option<_>>()?,
                };
                self.rows.insert(key, Row { handle: 0, action: action.to_owned(), arguments });
            }
            ["mc_mgrp_create", group] => _ = self.groups.insert(number(group)?, Vec::new()),
            ["mc_node_create", replica, port] => nodes.push((number(replica)?, number(port)?)),
            ["mc_node_associate", group, handle] => {
                let handle = number(handle)?;
                let &(replica, port) = nodes.get(handle as usize)?;
                self.groups.get_mut(&number(group)?)?.push(Node { handle, replica, port });
            }
            ["meter_set_rates", _, index, band, _] => {
                let (rate, burst) = band.split_once(':')?;
                self.meters.insert(number(index)?, (rate.parse().ok()?, number(burst)?));
            }
            _ => return None,
        }
        Some(())
    }

    /// Adds the answer to `table_dump`.
    ///
    /// # Errors
    /// The entry that is not understood.
    pub fn add_table(&mut self, table: &str, answer: &str) -> Result<(), String> {
        let listed = answer.split("Dumping default entry").next().unwrap_or("");
        for entry in listed.split("Dumping entry ").skip(1) {
            let (key, row) = dumped(table, entry).ok_or_else(|| entry.to_owned())?;
            self.rows.insert(key, row);
        }
        Ok(())
    }

    /// Adds the answer to `mc_dump`.
    pub fn add_groups(&mut self, answer: &str) {
        for text in answer.split("LAGS").next().unwrap_or("").split("mgrp(").skip(1) {
            let Some(&id) = numbers(text).first() else { continue };
            let nodes = text.split("L1h=").skip(1).flat_map(|node| {
                let all = numbers(node.split("lags").next().unwrap_or(""));
                let (&[handle, replica], ports) = all.split_first_chunk()?;
                Some(ports.iter().map(|&port| Node { handle, replica, port }).collect_vec())
            });
            self.groups.insert(id, nodes.flatten().collect());
        }
    }

    /// The meters that entries use.
    pub fn meters_in_use(&self) -> Vec<u64> {
        let limits = self.rows.values().filter(|row| row.action == "Inbound.limit");
        limits.filter_map(|row| row.arguments.first().copied()).unique().collect()
    }

    /// Adds the answer to `meter_get_rates`.
    pub fn add_meter(&mut self, index: u64, answer: &str) {
        let after = |mark: &str| answer.split_once(mark)?.1.split([',', '\n']).next();
        let rate = after("info rate = ").and_then(|rate| rate.parse().ok());
        self.meters
            .extend(rate.zip(after("burst size = ").and_then(number)).map(|own| (index, own)));
    }

    pub fn entries(&self) -> Entries {
        let roots = self.rows.iter().filter(|own| !is_inner(&own.0.table));
        let meters = self.meters_in_use().into_iter();
        Entries {
            layout: self.layout.clone(),
            entries: roots.map(|(key, row)| (key.clone(), self.call(row, u64::MAX))).collect(),
            meters: meters.filter_map(|index| Some((index, *self.meters.get(&index)?))).collect(),
        }
    }

    /// Stages run from the highest down, so an entry of stage `within` leads only to lower ones.
    fn call(&self, row: &Row, within: u64) -> Call {
        let mut call = Call { arguments: row.arguments.clone(), ..Call::plain(&row.action) };
        match (row.action.as_str(), &row.arguments[..]) {
            ("Inbound.operate", &[stage, _, step]) if stage < within => {
                call.arguments.pop();
                call.outcomes = self.outcomes(stage, step);
            }
            ("Inbound.copy" | "Inbound.flood", &[group]) => {
                call.arguments.pop();
                call.copies = self.copies(group);
            }
            _ => {}
        }
        call
    }

    /// The entry for each outcome of a step.
    pub(super) fn step(&self, stage: u64, step: u64) -> impl Iterator<Item = (&Key, &Row)> {
        let table = after_stage(stage);
        self.rows.range(exact(&table, [step, 0])..=exact(&table, [step, u64::MAX]))
    }

    pub(super) fn outcomes(&self, stage: u64, step: u64) -> BTreeMap<u64, Call> {
        let rows = self.step(stage, step);
        rows.filter_map(|(key, row)| Some((key.fields.get(1)?.0, self.call(row, stage)))).collect()
    }

    pub(super) fn copies(&self, group: u64) -> Vec<[u64; 3]> {
        let nodes = self.groups.get(&group).into_iter().flatten();
        let each = nodes.sorted_by_key(|node| node.replica).map(|node| {
            match self.rows.get(&exact(COPIES, [group, node.replica])).map(|row| &row.arguments[..])
            {
                Some(&[tag, rewrite]) => [node.port, tag, rewrite],
                _ => [node.port, u64::MAX, u64::MAX],
            }
        });
        each.collect()
    }
}

fn dumped(table: &str, entry: &str) -> Option<(Key, Row)> {
    let handle = number(entry.lines().next()?.trim())?;
    let (mut fields, mut priority, mut row) = (Vec::<Bits>::new(), None, None);
    for line in entry.lines() {
        match line.split_whitespace().collect_vec()[..] {
            ["*", .., "TERNARY", bits, "&&&", mask] => {
                fields.push(hexadecimal(bits).zip(hexadecimal(mask))?)
            }
            ["*", .., "EXACT", bits] => fields.push((hexadecimal(bits)?, u64::MAX)),
            ["Priority:", own] => priority = Some(own.parse().ok()?),
            ["Action", "entry:", action, "-", ref arguments @ ..] => {
                let arguments =
                    arguments.iter().map(|own| hexadecimal(own)).collect::<Option<_>>()?;
                row = Some(Row { handle, action: action.to_owned(), arguments });
            }
            _ => {}
        }
    }
    Some((Key { table: table.to_owned(), priority, fields }, row?))
}
