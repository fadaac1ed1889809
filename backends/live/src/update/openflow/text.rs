//! Reads and writes `ovs-ofctl`'s lines.

use std::collections::BTreeMap;

use coder_nta::Pattern;
use itertools::Itertools;

use super::{Body, Flows, Group, Key, Table, argument};
use crate::update::number;

const DEFAULT_PRIORITY: u16 = 32_768;
/// What comes before the number of a table in an action.
const TABLE_MARKS: [&str; 3] = ["goto_table:", "resubmit(,", "learn(table="];
/// What a dump says of a flow that is not its match.
const REMARKS: [&str; 8] = [
    "idle_timeout",
    "hard_timeout",
    "importance",
    "send_flow_rem",
    "check_overlap",
    "reset_counts",
    "no_packet_counts",
    "no_byte_counts",
];

impl Flows {
    /// Reads what `dump-flows --no-stats` or `parse-flows` prints, and what `dump-groups` and `dump-meters`
    /// do. A build's own meters will do as they are, and its groups once their actions are [respelt](Self::respell).
    ///
    /// # Errors
    /// The line that is not understood.
    pub fn read(flows: &str, groups: &str, meters: &str) -> Result<Flows, String> {
        fn all<'a, K: Ord, V>(
            entries: impl Iterator<Item = &'a str>,
            read: impl Fn(&str) -> Option<(K, V)>,
        ) -> Result<BTreeMap<K, V>, String> {
            entries.map(|entry| read(entry).ok_or_else(|| entry.trim().to_owned())).collect()
        }
        let mut read = Flows {
            flows: all(flows.lines().filter(|line| line.contains("actions=")), read_flow)?,
            groups: all(groups.lines().filter(|line| line.contains("group_id=")), read_group)?,
            meters: all(meters.split("meter=").skip(1), read_meter)?,
            learned: BTreeMap::new(),
        };
        let variables = read.variables();
        (read.learned, read.flows) =
            read.flows.into_iter().partition(|own| variables.contains_key(&own.0.table));
        Ok(read)
    }

    /// Replaces the actions of each bucket.
    pub fn respell(&mut self, spellings: &BTreeMap<String, String>) {
        for (_, actions) in self.groups.values_mut().flat_map(|group| &mut group.buckets) {
            *actions = spellings.get(actions).unwrap_or(actions).clone();
        }
    }
}

/// The actions of every bucket in some lines of groups.
pub fn bucket_actions(groups: &str) -> Vec<String> {
    let groups = groups.lines().filter_map(read_group);
    groups.flat_map(|group| group.1.buckets).map(|bucket| bucket.1).collect()
}

fn read_flow(line: &str) -> Option<(Key, Body)> {
    let line = line.split_once(": ADD ").map_or(line, |own| own.1);
    let (head, actions) = line.split_once("actions=")?;
    let (mut table, mut priority, mut cookie, mut matches) = (0, DEFAULT_PRIORITY, 0, Vec::new());
    for part in head.split([',', ' ']).filter(|part| !part.is_empty()) {
        match part.split_once(['=', ':']).unwrap_or((part, "")) {
            ("table", value) => table = value.parse().ok()?,
            ("priority", value) => priority = value.parse().ok()?,
            ("cookie", value) => cookie = number(value)?,
            (name, _) if REMARKS.contains(&name) => {}
            _ => matches.push(part.to_owned()),
        }
    }
    Some((Key::new(table, priority, matches), Body { cookie, actions: actions.trim().to_owned() }))
}

fn read_group(line: &str) -> Option<(u32, Group)> {
    let mut parts = line.trim().split_once("group_id=")?.1.split(",bucket=");
    let (id, kind) = parts.next()?.split_once(',')?;
    let buckets = parts.map(|bucket| {
        let (watched, actions) = bucket.split_once("actions=")?;
        Some((watched.to_owned(), actions.to_owned()))
    });
    let group = Group { kind: kind.to_owned(), buckets: buckets.collect::<Option<_>>()? };
    Some((id.parse().ok()?, group))
}

fn read_meter(text: &str) -> Option<(u32, String)> {
    let text = text.lines().filter(|line| !line.starts_with("OFPST")).join(" ");
    let text = text.replace("bands=", "").replace("band=", "").replace("type=", "band=type=");
    let mut parts = text.split([',', ' ']).filter(|part| !part.is_empty());
    Some((parts.next()?.parse().ok()?, parts.join(",")))
}

pub(super) fn key(Key { table, priority, matches }: &Key) -> String {
    let matches = matches.iter().format_with("", |part, write| write(&format_args!(",{part}")));
    format!("table={table},priority={priority}{matches}")
}

pub(super) fn flow(own: &Key, Body { cookie, actions }: &Body) -> String {
    let cookie = if *cookie == 0 { String::new() } else { format!(",cookie={cookie:#x}") };
    format!("{}{cookie},actions={actions}", key(own))
}

pub(super) fn group(id: u32, Group { kind, buckets }: &Group) -> String {
    let buckets =
        buckets.iter().map(|(watched, actions)| format!(",bucket={watched}actions={actions}"));
    format!("group_id={id},{kind}{}", buckets.format(""))
}

pub(super) fn meter(id: u32, bands: &str) -> String {
    format!("meter={id},{bands}")
}

/// `VALUE/MASK`, or `VALUE` with the mask `whole`.
pub(super) fn pattern(text: &str, whole: u64) -> Option<Pattern> {
    let (value, mask) = text.split_once('/').map_or((text, None), |own| (own.0, Some(own.1)));
    Some(Pattern { value: number(value)?, mask: mask.map_or(Some(whole), number)? })
}

/// The actions of a list, with those inside brackets left together.
pub(super) fn actions(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    })
}

pub(super) fn map_actions(list: &str, change: impl Fn(&str) -> Option<String>) -> String {
    actions(list).map(|action| change(action).unwrap_or_else(|| action.to_owned())).join(",")
}

pub(super) fn groups(list: &str) -> impl Iterator<Item = u32> {
    actions(list).filter_map(|action| argument(action, "group:"))
}

/// A list of actions with other numbers for the tables that it names.
pub(super) fn map_tables(list: &str, mut change: impl FnMut(Table) -> Table) -> String {
    TABLE_MARKS.iter().fold(list.to_owned(), |list, mark| {
        let mut pieces = list.split(mark);
        let first = pieces.next().unwrap_or("").to_owned();
        pieces.fold(first, |done, piece| {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
            match piece[..piece.len() - rest.len()].parse() {
                Ok(table) => format!("{done}{mark}{}{rest}", change(table)),
                Err(_) => format!("{done}{mark}{piece}"),
            }
        })
    })
}

pub(super) fn tables(list: &str) -> Vec<Table> {
    let after = TABLE_MARKS.iter().flat_map(|mark| list.split(mark).skip(1));
    after.filter_map(|rest| rest.split([',', ')']).next()?.parse().ok()).collect()
}
