//! Reads `.flows`, `.groups` and `.meters`, as written for loading or as dumped from a switch.

use std::collections::hash_map::Entry;

use coder_nta::{Diagnostic, Field, Pattern};
use itertools::Itertools;

use super::actions::{self, Action, Place, words};
use super::held::Held;
use super::matches::{self, masked, number};
use super::sizes::fits_a_message;
use super::{COUNTER_GROUPS, Flow, Group, Rules};
use crate::Files;
use crate::burst::check_burst;
use crate::lookup::Conditions;
use crate::refusal::{Refusal, Unmodelled};

const DEFAULT_PRIORITY: u16 = 32_768;
/// Parts of a flow that change nothing about forwarding.
const BOOKKEEPING: &[&str] = &[
    "cookie",
    "duration",
    "n_packets",
    "n_bytes",
    "idle_age",
    "hard_age",
    "reset_counts",
    "send_flow_rem",
    "check_overlap",
    "no_packet_counts",
    "no_byte_counts",
];

/// The lines that hold entries, with their numbers.
pub(super) fn entries(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..).zip(text.lines().map(|line| line.split('#').next().unwrap_or(line).trim()));
    lines.filter(|(_, line)| {
        !line.is_empty() && !line.starts_with("OFPST_") && !line.starts_with("NXST_")
    })
}

pub(super) fn setting(word: &str) -> (&str, &str) {
    word.split_once(['=', ':']).unwrap_or((word, ""))
}

pub(crate) fn read<'a>(
    switch: &str,
    files: Files<'a>,
    held: &[Held],
    reads_ipv6: bool,
) -> Result<Rules<'a>, Diagnostic> {
    let [flows, groups, meters] =
        ["flows", "groups", "meters"].map(|ending| format!("switches/{switch}.{ending}"));
    let refuse = |file: &str, refusal: Refusal| {
        refusal.in_file(file).help("the checker refuses what it does not model, and what a switch would not load as written")
    };
    let mut rules =
        Rules { file: flows.clone(), held: held.to_vec(), reads_ipv6, ..Rules::default() };
    let mut meter = None;
    for (line, text) in entries(files(&meters).unwrap_or_default()) {
        rules.meter(text, &mut meter).map_err(|what| refuse(&meters, what.at(line)))?;
    }
    // Other groups refer to those of the counters, which a dump may list later.
    for (line, text) in entries(files(&groups).unwrap_or_default())
        .sorted_by_key(|entry| entry.1.contains("bucket"))
    {
        rules.group(line, text).map_err(|what| refuse(&groups, what.at(line)))?;
    }
    let text = files(&flows)
        .ok_or_else(|| Diagnostic::error("verify::missing", format!("{flows} is missing")))?;
    for (line, text) in entries(text) {
        rules.flow(line, text).map_err(|what| refuse(&flows, what.at(line)))?;
    }
    rules.tables.values_mut().for_each(Vec::shrink_to_fit);
    rules.check_learning().map_err(|refusal| refuse(&flows, refusal))?;
    Ok(rules)
}

impl<'a> Rules<'a> {
    /// A dump puts each band on a line of its own, so `current` is the meter last named.
    pub(super) fn meter(
        &mut self,
        text: &str,
        current: &mut Option<u64>,
    ) -> Result<(), Unmodelled> {
        if text.starts_with("meter") && !words(text).any(|word| word == "kbps") {
            return Err(Unmodelled::new("a meter that does not count kbps"));
        }
        if text.contains("rate=") && !text.contains("type=drop") {
            return Err(Unmodelled::new("a rate outside a band that drops"));
        }
        for word in words(text) {
            match setting(word.trim_start_matches("bands=").trim_start_matches("band=")) {
                ("meter", id) => *current = Some(number(id)?),
                ("rate", rate) => {
                    if self
                        .meters
                        .insert(
                            current.ok_or_else(|| Unmodelled::new("a band with no meter"))?,
                            number(rate)? as f64 * 1000.0,
                        )
                        .is_some()
                    {
                        return Err(Unmodelled::new("a meter with two bands, or given twice"));
                    }
                }
                ("burst_size", kilobits) => {
                    let rate = current
                        .and_then(|id| self.meters.get(&id))
                        .ok_or_else(|| Unmodelled::new("a burst before its rate"))?;
                    check_burst(number(kilobits)? as f64 * 1000.0, *rate)?;
                }
                ("kbps" | "burst" | "stats" | "", _) | ("type", "drop") => {}
                _ => return Err(Unmodelled::new(format!("`{word:.40}` in a meter"))),
            }
        }
        Ok(())
    }

    pub(super) fn group(&mut self, line: usize, text: &'a str) -> Result<(), Unmodelled> {
        let mut parts = text.split("bucket=");
        let (id, fails_over) =
            match words(parts.next().unwrap_or_default()).map(setting).collect::<Vec<_>>()[..] {
                [("group_id", id), ("type", "all")] => (number(id)?, false),
                [("group_id", id), ("type", "ff" | "fast_failover")] => (number(id)?, true),
                [("group_id", id), ("type", "indirect")] if parts.clone().count() == 1 => {
                    (number(id)?, false)
                }
                _ => {
                    return Err(Unmodelled::new(
                        "a group that is not `group_id=N,type=all` or `type=ff`",
                    ));
                }
            };
        let mut watched = Vec::new();
        let buckets = parts.map(|bucket| {
            let (before, bucket) = bucket.split_once("actions=").unwrap_or(("", bucket));
            match words(before).map(setting).filter(|own| own.0 != "bucket_id").collect_vec()[..] {
                [] if !fails_over => {}
                [("watch_port", port)] if fails_over => watched.push(
                    u32::try_from(number(port)?)
                        .map_err(|_| Unmodelled::new(format!("the port {port}")))?,
                ),
                _ => {
                    return Err(Unmodelled::new(
                        "a bucket that does not watch one port exactly if it fails over",
                    ));
                }
            }
            let mut actions = actions::parse(bucket.trim_end_matches(','), 0)?;
            // A bucket is a set, whose actions run in a fixed order and at most once each.
            let order = |action: &Action| match action {
                Action::PopTag => Some(0),
                Action::PushTag => Some(1),
                Action::Set(..) | Action::SetTunnel(_) | Action::Move(..) => Some(2),
                Action::Output(_) | Action::Controller => Some(3),
                Action::Group(id) if *id > COUNTER_GROUPS && self.groups.contains_key(id) => {
                    Some(3)
                }
                _ => None,
            };
            actions.sort_by_key(order);
            match actions.iter().any(|action| order(action).is_none())
                || actions
                    .windows(2)
                    .any(|pair| order(&pair[0]) == order(&pair[1]) && order(&pair[0]) != Some(2))
            {
                true => {
                    Err(Unmodelled::new("a bucket with more than tags, rewrites and one output"))
                }
                false => Ok(actions),
            }
        });
        let buckets: Vec<_> = buckets.collect::<Result<_, _>>()?;
        if !fits_a_message(&buckets) {
            return Err(Unmodelled::new("a group that is too long for an OpenFlow message"));
        }
        if id > COUNTER_GROUPS && !buckets.is_empty() {
            return Err(Unmodelled::new("a counter's group that has buckets"));
        }
        match self.groups.insert(id, Group { line, text, buckets, watched }) {
            Some(_) => Err(Unmodelled::new(format!("group {id}, which is given twice"))),
            None => Ok(()),
        }
    }

    pub(super) fn flow(&mut self, line: usize, text: &'a str) -> Result<(), Unmodelled> {
        let (head, actions) = text
            .split_once("actions=")
            .ok_or_else(|| Unmodelled::new("a flow with no `actions=`"))?;
        let (mut table, mut priority, mut metadata, mut patterns) =
            (0, DEFAULT_PRIORITY, Pattern { value: 0, mask: 0 }, Vec::new());
        let (mut state, mut tests_room) = (None, false);
        for word in words(head) {
            match setting(word) {
                ("table", id) => table = actions::table(id)?,
                ("priority", value) => {
                    priority = u16::try_from(number(value)?)
                        .map_err(|_| Unmodelled::new(format!("the priority {value}")))?
                }
                ("metadata", value) => metadata = masked(value, u64::MAX)?,
                // What a running switch has learned is state, and all states are checked.
                ("n_packets", _) if self.is_learned(table) => return Ok(()),
                ("reg15", "0/0x1") => tests_room = true,
                ("state", value) if self.is_native => state = Some(number(value)?),
                ("idle_timeout" | "hard_timeout", "0") => {}
                ("idle_timeout" | "hard_timeout", _) => {
                    return Err(Unmodelled::new("a flow that times out"));
                }
                (name, _) if BOOKKEEPING.contains(&name) => {}
                (name, value) => matches::add(name, value, &mut patterns)?,
            }
        }
        let actions = match self.parsed.entry(actions) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => new.insert(actions::parse(actions, 0)?.into()).clone(),
        };
        if tests_room && *actions == [Action::Exit] && patterns.is_empty() && metadata.mask == 0 {
            self.overflows.insert(table);
            return Ok(());
        }
        if tests_room || self.is_learned(table) {
            return Err(Unmodelled::new(
                "a flow among the learned ones, or a test of `reg15` that does not exit",
            ));
        }
        self.check_match(&patterns)?;
        self.check_loads(&actions, table, &patterns)?;
        let flow = Flow {
            line,
            text,
            priority,
            metadata,
            state,
            conditions: Conditions::new(patterns)?,
            actions,
        };
        self.tables.entry(table).or_default().push(flow);
        Ok(())
    }

    /// Refuses a match that a switch would not take, or that reads IPv6 in a network that has none.
    fn check_match(&mut self, patterns: &[(Field, Pattern)]) -> Result<(), Unmodelled> {
        let value = |field| patterns.iter().find(|own| own.0 == field).map_or(0, |own| own.1.value);
        let any = |is_wanted: fn(Field) -> bool| patterns.iter().any(|own| is_wanted(own.0));
        self.matches_ports |= any(Field::is_transport);
        if value(Field::Fragment) == Field::LATER_FRAGMENT && any(Field::is_transport) {
            Err(Unmodelled::new("a match on what a later fragment does not have"))
        } else if value(Field::IcmpCode) != 0 && any(|field| field.address() == Some(Field::Target))
        {
            Err(Unmodelled::new("a match on `nd_target` with a code other than 0"))
        } else if value(Field::EthType) == Field::IPV6
            && !self.reads_ipv6
            && any(|field| (Field::Fragment..Field::EthSrc).contains(&field))
        {
            Err(Unmodelled::new("a match inside IPv6, where no host has such an address"))
        } else {
            Ok(())
        }
    }

    fn is_learned(&self, table: u8) -> bool {
        !self.is_native && self.held.iter().any(|held| held.range.learned_in == table)
    }

    /// A `learn` with a limit must be followed at once by the test that drops a packet it had no room for.
    fn check_learning(&self) -> Result<(), Refusal> {
        let tests_room = |action: Option<&Action>| matches!(action, Some(Action::Resubmit(table)) if self.overflows.contains(table) && !self.tables.contains_key(table));
        let names_test = |action: &Action| matches!(action, Action::Resubmit(table) | Action::Goto(table) if self.overflows.contains(table));
        for flow in self.tables.values().flatten() {
            let is_limited = |index: usize| matches!(flow.actions.get(index), Some(&Action::Reserve(table)) if self.is_learned(table));
            let is_wrong = |(index, action): (usize, &Action)| {
                is_limited(index) && !tests_room(flow.actions.get(index + 1))
                    || names_test(action) && !is_limited(index.wrapping_sub(1))
                    || matches!(action, Action::SetState(..) | Action::Reserve(_))
                        && !is_limited(index)
                    || matches!(action, Action::Clone(inner) if inner.iter().any(|own| names_test(own) || matches!(own, Action::Learn { .. } | Action::Reserve(_))))
            };
            if flow.actions.iter().enumerate().any(is_wrong) {
                return Err(Refusal::new(
                    flow.line,
                    "a write whose packet is not dropped exactly when there is no room",
                ));
            }
        }
        Ok(())
    }

    /// Refuses actions that a switch would not take with this match.
    fn check_loads(
        &self,
        actions: &[Action],
        table: u8,
        patterns: &[(Field, Pattern)],
    ) -> Result<(), Unmodelled> {
        let matched = |field: Field, values: &[u64]| {
            let is_read =
                |value: u64| self.reads_ipv6 || (field, value) != (Field::EthType, Field::IPV6);
            patterns.iter().any(|(own, pattern)| {
                *own == field && values.contains(&pattern.value) && is_read(pattern.value)
            })
        };
        let mut has_tag = matched(Field::VlanTagged, &[1]);
        for (index, action) in actions.iter().enumerate() {
            let touched = match *action {
                Action::Set(named, _) => vec![named],
                Action::Move(from, to, _) => [from, to]
                    .into_iter()
                    .filter_map(
                        |place| if let Place::Header(named) = place { Some(named) } else { None },
                    )
                    .collect(),
                _ => Vec::new(),
            };
            let is_shown = |named: &matches::Named| match named.field.carrier() {
                Some((Field::VlanTagged, _)) => has_tag,
                Some((carrier, values)) => {
                    matched(carrier, named.protocol.as_ref().map_or(values, std::slice::from_ref))
                }
                None => true,
            };
            if let Some(named) = touched.iter().find(|named| !is_shown(named)) {
                return Err(Unmodelled::new(format!(
                    "a change to `{}` in a flow that does not match its protocol",
                    named.field
                )));
            }
            match action {
                Action::PopTag if !has_tag => {
                    return Err(Unmodelled::new("`pop_vlan` in a flow that does not match a tag"));
                }
                Action::PopTag | Action::PushTag => has_tag = *action == Action::PushTag,
                Action::Goto(next) if *next <= table || index + 1 < actions.len() => {
                    return Err(Unmodelled::new("a `goto_table` that goes back, or is not last"));
                }
                Action::WriteMetadata(_)
                    if !matches!(actions[index + 1..], [] | [Action::Goto(_)]) =>
                {
                    return Err(Unmodelled::new("an action after `write_metadata`"));
                }
                Action::Meter(_) if index > 0 => {
                    return Err(Unmodelled::new("a meter that is not the first action"));
                }
                Action::Meter(id) if !self.meters.contains_key(id) => {
                    return Err(Unmodelled::new(format!("meter {id}, which does not exist")));
                }
                Action::Group(id) if !self.groups.contains_key(id) => {
                    return Err(Unmodelled::new(format!("group {id}, which does not exist")));
                }
                Action::Clone(inner) => self.check_loads(inner, u8::MAX, patterns)?,
                _ => {}
            }
        }
        Ok(())
    }
}
