//! Reads a build's `.commands`, and what `simple_switch_CLI` prints of a switch.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use coder_nta::{Pattern, parse_mac};
use itertools::Itertools;

use super::{Action, Contents, Entry, GroupId, Key, MeterRate, Replica, Table};
use crate::tags::Tag;
use crate::text::{BadLine, number};

/// What a switch calls an entry, or a member of a group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Handle(pub u64);

impl Table {
    /// The table with this name, which begins with that of its control.
    pub fn named(name: &str) -> Option<Table> {
        let numbered = |stem| number(name.strip_prefix(stem)?);
        let plain = [Table::Admission, Table::Classes, Table::Routes, Table::Tags, Table::Copies];
        (numbered("Inbound.after_stage_").map(Table::AfterStage))
            .or_else(|| numbered("Inbound.caps_").map(Table::Caps))
            .or_else(|| numbered("Inbound.screens_").map(Table::Screens))
            .or_else(|| plain.into_iter().find(|own| own.to_string() == name))
    }
}

fn action(name: &str, arguments: &[u32]) -> Option<Action> {
    Some(match (name.split_once('.')?.1, arguments) {
        ("discard", []) => Action::Discard,
        ("from_host", []) => Action::FromHost,
        ("tagged", []) => Action::Tagged,
        ("admit", []) => Action::Admit,
        ("refuse", []) => Action::Refuse,
        ("unlimited", []) => Action::Unlimited,
        ("limit", &[meter]) => Action::Limit { meter },
        ("route", &[rewrite]) => Action::Route { rewrite },
        ("send", &[port, tag]) => Action::Send { port, tag: Tag(tag.try_into().ok()?) },
        ("deliver", &[port, rewrite]) => Action::Deliver { port, rewrite },
        ("copy", &[group]) => Action::Copy { group: GroupId(group) },
        ("flood", &[group]) => Action::Flood { group: GroupId(group) },
        ("operate", &[stage, operation, step]) => Action::Operate { stage, operation, step },
        ("finish_copy", &[tag, rewrite]) => {
            Action::FinishCopy { tag: tag.try_into().ok()?, rewrite }
        }
        _ => return None,
    })
}

fn value(text: &str) -> Option<u64> {
    let address = || Some(text.parse::<Ipv4Addr>().ok()?.to_bits().into());
    number(text).or_else(address).or_else(|| parse_mac(text))
}

fn hexadecimal(text: &str) -> Option<u64> {
    u64::from_str_radix(text.trim_end_matches(','), 16).ok()
}

/// What a `.commands` file gives a fresh switch.
pub fn commands(text: &str) -> Result<Contents, BadLine> {
    let (mut contents, mut nodes) = (Contents::default(), Vec::new());
    for line in text.lines() {
        run(line, &mut contents, &mut nodes).ok_or_else(|| BadLine::of(line))?;
    }
    Ok(contents)
}

fn run(line: &str, contents: &mut Contents, nodes: &mut Vec<Vec<Replica>>) -> Option<()> {
    match line.split_whitespace().collect_vec()[..] {
        ["table_add", table, name, ref rest @ ..] => {
            let (keys, arguments) = rest.split(|word| *word == "=>").collect_tuple()?;
            let mut arguments: Vec<u32> =
                arguments.iter().map(|own| number(own)).collect::<Option<_>>()?;
            let key = if keys.first()?.contains("&&&") {
                let patterns = keys.iter().map(|key| {
                    let (bits, mask) = key.split_once("&&&")?;
                    Some(Pattern { value: value(bits)?, mask: value(mask)? })
                });
                Key::Ternary {
                    priority: arguments.pop()?,
                    patterns: patterns.collect::<Option<_>>()?,
                }
            } else {
                Key::Exact(keys.iter().map(|key| value(key)).collect::<Option<_>>()?)
            };
            let (table, action) = (Table::named(table)?, action(name, &arguments)?);
            contents.entries.push(Entry { table, key, action });
        }
        ["mc_mgrp_create", group] => {
            _ = contents.groups.insert(GroupId(number(group)?), Vec::new())
        }
        ["mc_node_create", id, ref ports @ ..] => {
            let each =
                ports.iter().map(|port| Some(Replica { id: number(id)?, port: number(port)? }));
            nodes.push(each.collect::<Option<_>>()?)
        }
        ["mc_node_associate", group, handle] => {
            let node = nodes.get(number::<usize>(handle)?)?;
            contents.groups.get_mut(&GroupId(number(group)?))?.extend(node);
        }
        ["meter_set_rates", _, index, band, _] => {
            let (rate, burst) = band.split_once(':')?;
            contents.meters.insert(number(index)?, meter_rate(rate, burst)?);
        }
        _ => return None,
    }
    Some(())
}

fn meter_rate(rate: &str, burst: &str) -> Option<MeterRate> {
    Some(MeterRate { bytes_per_microsecond: rate.parse().ok()?, burst_bytes: number(burst)? })
}

/// The answer to `table_dump`.
pub fn table_dump(table: Table, answer: &str) -> Result<Vec<(Handle, Entry)>, BadLine> {
    let listed = answer.split("Dumping default entry").next().unwrap_or("");
    let entries = listed.split("Dumping entry ").skip(1);
    entries.map(|entry| dumped(table, entry).ok_or_else(|| BadLine::of(entry))).collect()
}

fn dumped(table: Table, entry: &str) -> Option<(Handle, Entry)> {
    let handle = Handle(number(entry.lines().next()?.trim())?);
    let (mut patterns, mut priority, mut found) = (Vec::new(), None, None);
    for line in entry.lines() {
        match line.split_whitespace().collect_vec()[..] {
            ["*", .., "TERNARY", bits, "&&&", mask] => {
                patterns.push(Pattern { value: hexadecimal(bits)?, mask: hexadecimal(mask)? })
            }
            ["*", .., "EXACT", bits] => {
                patterns.push(Pattern { value: hexadecimal(bits)?, mask: u64::MAX })
            }
            ["Priority:", own] => priority = Some(number(own)?),
            ["Action", "entry:", name, "-", ref arguments @ ..] => {
                let each = arguments.iter().map(|own| hexadecimal(own)?.try_into().ok());
                let known = each.collect::<Option<Vec<_>>>().and_then(|all| action(name, &all));
                found = Some(known.unwrap_or(Action::Unknown));
            }
            _ => {}
        }
    }
    let key = match priority {
        Some(priority) => Key::Ternary { priority, patterns },
        None => Key::Exact(patterns.iter().map(|own| own.value).collect()),
    };
    Some((handle, Entry { table, key, action: found? }))
}

/// The answer to `mc_dump`. Members with one handle are adjacent.
pub fn group_dump(answer: &str) -> BTreeMap<GroupId, Vec<(Handle, Replica)>> {
    let numbers = |text: &str| -> Vec<u32> {
        text.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect()
    };
    let groups = answer.split("LAGS").next().unwrap_or("").split("mgrp(").skip(1);
    let each = groups.filter_map(|text| {
        let nodes = text.split("L1h=").skip(1).filter_map(|node| {
            let all = numbers(node.split("lags").next().unwrap_or(""));
            let (&[handle, id], ports) = all.split_first_chunk()?;
            Some(
                ports
                    .iter()
                    .map(|&port| (Handle(handle.into()), Replica { id, port }))
                    .collect_vec(),
            )
        });
        Some((GroupId(*numbers(text).first()?), nodes.concat()))
    });
    each.collect()
}

/// The answer to `meter_get_rates`, unless the meter has none.
pub fn meter_dump(answer: &str) -> Option<MeterRate> {
    let after = |mark: &str| answer.split_once(mark)?.1.split([',', '\n']).next();
    meter_rate(after("info rate = ")?, after("burst size = ")?)
}
