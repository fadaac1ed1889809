//! Reads table entries, multicast groups and meter rates.

use std::collections::BTreeMap;

use coder_nta::{Pattern, Prefix, parse_mac};
use itertools::Itertools;
use serde::Deserialize;
use serde_json::Value as Json;

use super::code::{Code, TableCode};
use crate::burst::check_burst;
use crate::refusal::{Refusal, Unmodelled};

const MULTICAST_NODES: usize = 4_096;

/// An action and its arguments.
type Call = (String, Vec<u64>);

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub line: usize,
    pub keys: Vec<Pattern>,
    /// The highest wins.
    pub priority: i64,
    pub call: (String, Vec<u64>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Entries {
    pub(super) file: String,
    /// For each table of the program.
    pub(super) tables: Vec<Vec<Entry>>,
    /// The replica id and port of each member of each group.
    pub(super) groups: BTreeMap<u64, Vec<(u64, u64)>>,
    /// The rate of each meter, in bits per second.
    pub meters: BTreeMap<u64, f64>,
}

fn number(text: &str) -> Result<u64, Unmodelled> {
    let integer = text
        .strip_prefix("0x")
        .map_or_else(|| text.parse().ok(), |hex| u64::from_str_radix(hex, 16).ok());
    let address = || {
        Prefix::parse(text).filter(|prefix| prefix.length == 32).map(|prefix| prefix.address.into())
    };
    integer
        .or_else(address)
        .or_else(|| parse_mac(text))
        .ok_or_else(|| Unmodelled::new(format!("`{text:.40}` in place of a number")))
}

/// The one of `names` that is `name`, or ends in it after a dot.
fn resolve<'n>(name: &str, names: impl Iterator<Item = &'n String>) -> Result<usize, Unmodelled> {
    let fits = |full: &String| {
        full.strip_suffix(name).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    };
    names.positions(fits).exactly_one().map_err(|_| {
        Unmodelled::new(format!("`{name:.60}`, which the program does not have there"))
    })
}

impl Entries {
    fn new(file: String, code: &Code) -> Self {
        Self { file, tables: vec![Vec::new(); code.tables.len()], ..Self::default() }
    }

    fn add(&mut self, table: usize, mut entry: Entry, code: &Code) -> Result<(), Unmodelled> {
        let TableCode { keys, actions, size, .. } = &code.tables[table];
        entry.call.0 = actions[resolve(&entry.call.0, actions.iter())?].clone();
        let parameters =
            code.actions.get(&entry.call.0).map_or(&[][..], |action| &action.parameters);
        let fits = |value: u64, bits: u32| bits >= 64 || value >> bits == 0;
        let key_bits =
            keys.iter().map(|key| code.metadata.get(&code.slots[key.0.0]).copied().unwrap_or(16));
        if entry.keys.len() != keys.len()
            || entry.call.1.len() != parameters.len()
            || !entry
                .call
                .1
                .iter()
                .zip(parameters)
                .all(|(&value, parameter)| fits(value, parameter.2))
            || !entry.keys.iter().zip(key_bits).all(|(key, bits)| {
                fits(key.value, bits) && (key.mask == u64::MAX || fits(key.mask, bits))
            })
        {
            return Err(Unmodelled::new("an entry whose keys or arguments do not fit its table"));
        }
        if self.tables[table].len() as u64 >= *size {
            return Err(Unmodelled::new("an entry for which its table has no room"));
        }
        self.tables[table].push(entry);
        Ok(())
    }

    /// Reads input for `simple_switch_CLI`.
    pub fn from_commands(file: String, text: &str, code: &Code) -> Result<Self, Refusal> {
        let (mut entries, mut nodes) = (Self::new(file, code), Vec::new());
        for (line, text) in (1..).zip(text.lines()) {
            entries
                .command(line, &text.split_whitespace().collect_vec(), &mut nodes, code)
                .map_err(|what| what.at(line))?;
        }
        Ok(entries)
    }

    fn command(
        &mut self,
        line: usize,
        words: &[&str],
        nodes: &mut Vec<Option<Vec<(u64, u64)>>>,
        code: &Code,
    ) -> Result<(), Unmodelled> {
        let numbers =
            |words: &[&str]| words.iter().map(|word| number(word)).collect::<Result<Vec<_>, _>>();
        match *words {
            ["table_add", table, action, ref rest @ ..] => {
                let table = resolve(table, code.tables.iter().map(|table| &table.name))?;
                let arrow = rest
                    .iter()
                    .position(|&word| word == "=>")
                    .ok_or_else(|| Unmodelled::new("an entry with no `=>`"))?;
                let kinds = code.tables[table].keys.iter().map(|key| key.1);
                let keys = rest[..arrow]
                    .iter()
                    .zip(kinds.clone().chain(std::iter::repeat(false)))
                    .map(|(key, is_ternary)| match key.split_once("&&&") {
                        Some((value, mask)) if is_ternary => Ok(Pattern {
                            value: number(value)? & number(mask)?,
                            mask: number(mask)?,
                        }),
                        None if !is_ternary => Ok(Pattern { value: number(key)?, mask: u64::MAX }),
                        _ => Err(Unmodelled::new(format!(
                            "the key `{key:.40}`, which is not of its table's kind"
                        ))),
                    });
                let mut arguments = numbers(&rest[arrow + 1..])?;
                let priority = if kinds.clone().any(|is_ternary| is_ternary) {
                    arguments
                        .pop()
                        .filter(|&priority| priority < 1 << 31)
                        .ok_or_else(|| Unmodelled::new("an entry with no usable priority"))?
                } else {
                    0
                };
                let entry = Entry {
                    line,
                    keys: keys.collect::<Result<_, _>>()?,
                    priority: (priority as i64).wrapping_neg(),
                    call: (action.to_owned(), arguments),
                };
                self.add(table, entry, code)?;
            }
            ["mc_mgrp_create", group] if !self.groups.contains_key(&number(group)?) => {
                _ = self.groups.insert(number(group)?, Vec::new())
            }
            ["mc_node_create", ..] if nodes.len() == MULTICAST_NODES => {
                return Err(Unmodelled::new(
                    "a multicast node for which simple_switch has no room",
                ));
            }
            ["mc_node_create", replica, ref ports @ ..] => {
                let replica = number(replica)?;
                nodes.push(Some(
                    numbers(ports)?.into_iter().unique().map(|port| (replica, port)).collect(),
                ));
            }
            ["mc_node_associate", group, node] => {
                let members = nodes
                    .get_mut(number(node)? as usize)
                    .and_then(Option::take)
                    .ok_or_else(|| Unmodelled::new("a node that does not exist or is in use"))?;
                self.groups
                    .get_mut(&number(group)?)
                    .ok_or_else(|| Unmodelled::new("a group that does not exist"))?
                    .extend(members);
            }
            ["meter_set_rates", "Inbound.meters" | "meters", index, committed, peak]
                if committed == peak && number(index)? < code.meters =>
            {
                let band = committed.split_once(':').and_then(|(rate, burst)| {
                    rate.parse::<f64>().ok().zip(burst.parse::<u32>().ok())
                });
                let (rate, burst) = band.ok_or_else(|| Unmodelled::new("this meter rate"))?;
                check_burst(f64::from(burst) * 8.0, rate * 8e6)?;
                self.meters.insert(number(index)?, rate * 8e6);
            }
            [] => return Err(Unmodelled::new("a blank line, which repeats the command before it")),
            _ => return Err(Unmodelled::new(format!("this use of `{:.40}`", words[0]))),
        }
        Ok(())
    }

    /// Reads the tutorials' runtime file. It has no meter rates, so those are taken from `commands`.
    pub fn from_runtime(
        file: String,
        text: &str,
        code: &Code,
        commands: &Entries,
    ) -> Result<Self, Refusal> {
        let runtime: Runtime = serde_json::from_str(text)
            .map_err(|error| Refusal::new(error.line(), format!("this JSON: {error}")))?;
        let mut entries = Self { meters: commands.meters.clone(), ..Self::new(file, code) };
        for (line, entry) in (1..).zip(runtime.table_entries) {
            entries
                .runtime_entry(line, entry, code)
                .map_err(|what| Refusal::new(1, format!("{what} (entry {line})")))?;
        }
        let members = |group: &RuntimeGroup| {
            group.replicas.iter().map(|replica| (replica.instance, replica.egress_port)).collect()
        };
        entries.groups = runtime
            .multicast_group_entries
            .iter()
            .map(|group| (group.multicast_group_id, members(group)))
            .collect();
        Ok(entries)
    }

    fn runtime_entry(
        &mut self,
        line: usize,
        mut entry: RuntimeEntry,
        code: &Code,
    ) -> Result<(), Unmodelled> {
        let value =
            |json: &Json| json.as_u64().map_or_else(|| number(json.as_str().unwrap_or("?")), Ok);
        let table = resolve(&entry.table, code.tables.iter().map(|table| &table.name))?;
        let keys = code.tables[table].keys.iter().map(|&(slot, is_ternary)| {
            match (entry.keys.remove(&code.slots[slot.0]), is_ternary) {
                (None, true) => Ok(Pattern { value: 0, mask: 0 }),
                (Some(Json::Array(pair)), true) if pair.len() == 2 => Ok(Pattern {
                    value: value(&pair[0])? & value(&pair[1])?,
                    mask: value(&pair[1])?,
                }),
                (Some(exact), false) => Ok(Pattern { value: value(&exact)?, mask: u64::MAX }),
                _ => Err(Unmodelled::new(format!("the key `{}`", code.slots[slot.0]))),
            }
        });
        let keys = keys.collect::<Result<_, _>>()?;
        if code.tables[table].keys.iter().any(|key| key.1)
            && !(1..1 << 31).contains(&entry.priority)
        {
            return Err(Unmodelled::new("an entry with no usable priority"));
        }
        let parameters =
            code.actions.get(&entry.action_name).into_iter().flat_map(|action| &action.parameters);
        let arguments = parameters
            .map(|parameter| value(&entry.action_params.remove(&parameter.1).unwrap_or_default()))
            .collect::<Result<_, _>>()?;
        if let Some(extra) = entry.keys.keys().chain(entry.action_params.keys()).next() {
            return Err(Unmodelled::new(format!("`{extra:.40}`, which the table does not have")));
        }
        self.add(
            table,
            Entry { line, keys, priority: entry.priority, call: (entry.action_name, arguments) },
            code,
        )
    }

    /// Whether both hold the same entries, in the same order of priority.
    pub fn agree_with(&self, other: &Entries) -> bool {
        fn ranked(entries: &[Entry]) -> Vec<(usize, &[Pattern], &Call)> {
            let priorities =
                entries.iter().map(|entry| entry.priority).sorted().dedup().collect_vec();
            entries
                .iter()
                .map(|entry| {
                    (
                        priorities.partition_point(|&lower| lower < entry.priority),
                        &entry.keys[..],
                        &entry.call,
                    )
                })
                .sorted()
                .collect()
        }
        self.groups == other.groups
            && self.tables.iter().zip(&other.tables).all(|(a, b)| ranked(a) == ranked(b))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Runtime {
    #[serde(rename = "target")]
    _target: String,
    #[serde(rename = "p4info")]
    _p4info: String,
    #[serde(rename = "bmv2_json")]
    _program: String,
    #[serde(default)]
    table_entries: Vec<RuntimeEntry>,
    #[serde(default)]
    multicast_group_entries: Vec<RuntimeGroup>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RuntimeEntry {
    table: String,
    #[serde(rename = "match")]
    keys: BTreeMap<String, Json>,
    action_name: String,
    action_params: BTreeMap<String, Json>,
    #[serde(default)]
    priority: i64,
}

#[derive(Deserialize)]
struct RuntimeGroup {
    multicast_group_id: u64,
    replicas: Vec<Replica>,
}

#[derive(Deserialize)]
struct Replica {
    egress_port: u64,
    instance: u64,
}
