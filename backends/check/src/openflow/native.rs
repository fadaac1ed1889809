//! Reads the listing of an OpenState program, and requires that its messages say the same.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{Diagnostic, Pattern};
use itertools::Itertools;

use super::actions::{self, Action, words};
use super::held::Held;
use super::matches::{self, Named};
use super::parse::{entries, setting};
use super::{Flow, Rules, messages};
use crate::Files;
use crate::lookup::Conditions;
use crate::refusal::{Refusal, Unmodelled};

/// The two keys of a stateful table.
#[derive(PartialEq)]
pub(super) struct Stateful {
    pub lookup: Vec<Named>,
    pub update: Vec<Named>,
}

pub(crate) fn read_native<'a>(
    switch: &str,
    files: Files<'a>,
    held: &[Held],
) -> Result<Option<Rules<'a>>, Diagnostic> {
    let [listing, raw] = ["xfsm", "messages"].map(|ending| format!("switches/{switch}.{ending}"));
    let (text, bytes) = match (files(&listing), files(&raw)) {
        (Some(text), Some(bytes)) => (text, bytes),
        (None, None) => return Ok(None),
        (text, _) => {
            return Err(Diagnostic::error(
                "verify::missing",
                format!("{} is missing", if text.is_none() { listing } else { raw }),
            ));
        }
    };
    let mut rules = parse(&listing, text, held).map_err(|refusal| refusal.in_file(&listing))?;
    let decoded = messages::disassemble(bytes).map_err(|refusal| refusal.in_file(&raw))?;
    if let Some(what) =
        difference(&rules, &parse(&raw, &decoded, held).map_err(|refusal| refusal.in_file(&raw))?)
    {
        return Err(Diagnostic::error(
            "verify::wrong",
            format!("{raw} and {listing} differ in {what}"),
        ));
    }
    if let Some(table) = confusable(&decoded) {
        let message = format!(
            "in {table} of {listing}, two flows of one priority differ in a mask, and the switch would keep only one"
        );
        return Err(Diagnostic::error("verify::wrong", message));
    }
    rules.summarise_state().map_err(|refusal| refusal.in_file(&listing))?;
    Ok(Some(rules))
}

fn parse<'a>(file: &str, text: &'a str, held: &[Held]) -> Result<Rules<'a>, Refusal> {
    let mut rules =
        Rules { file: file.to_owned(), held: held.to_vec(), is_native: true, ..Rules::default() };
    for (line, text) in entries(text) {
        // No ARP frame that the switch parses has an opcode of two bytes.
        let is_swapped = |word| matches!(setting(word), ("arp_op", opcode) if matches::number(opcode).is_ok_and(|opcode| opcode > 0 && opcode % 256 == 0));
        let read = match setting(text).0 {
            "meter" => rules.meter(text, &mut None),
            "group_id" => rules.group(line, text),
            "stateful" => {
                stateful(text).map(|(table, keys)| _ = rules.stateful.insert(table, keys))
            }
            _ if words(text).any(is_swapped) => Ok(()),
            _ => rules.flow(line, text),
        };
        read.map_err(|what| what.at(line))?;
    }
    Ok(rules)
}

/// A table with two flows that the switch takes for the same, for it ignores a field whose masks differ.
fn confusable(decoded: &str) -> Option<&str> {
    let mut seen = BTreeMap::new();
    decoded.lines().filter(|line| line.starts_with("table=")).find_map(|line| {
        let head = line.split_once(",actions=")?.0.split(',');
        let (masked, exact): (Vec<_>, Vec<_>) = head.partition(|word| word.contains('/'));
        let (names, masks): (Vec<_>, Vec<_>) = masked
            .into_iter()
            .sorted()
            .map(|word| (setting(word).0, word.rsplit('/').next()))
            .unzip();
        let table = exact[0];
        let earlier =
            seen.entry((exact.into_iter().sorted().collect_vec(), names)).or_insert(masks.clone());
        (*earlier != masks).then_some(table)
    })
}

fn stateful(text: &str) -> Result<(u8, Stateful), Unmodelled> {
    let key = |fields: &str| {
        let named = fields.split('+').filter(|_| fields != "tun_id");
        named
            .map(|name| {
                matches::field(name)
                    .ok_or_else(|| Unmodelled::new(format!("`{name:.40}` in a key")))
            })
            .try_collect()
    };
    match words(text).map(setting).collect_vec()[..] {
        [("stateful", table), ("lookup", lookup), ("update", update)] => {
            Ok((actions::table(table)?, Stateful { lookup: key(lookup)?, update: key(update)? }))
        }
        _ => Err(Unmodelled::new("a stateful table without its two keys")),
    }
}

fn difference(listed: &Rules<'_>, sent: &Rules<'_>) -> Option<String> {
    let alike = |a: &Flow<'_>, b: &Flow<'_>| {
        (a.priority, a.metadata, a.state, &a.conditions, &a.actions)
            == (b.priority, b.metadata, b.state, &b.conditions, &b.actions)
    };
    let differs = |table: &&u8| match (listed.tables.get(table), sent.tables.get(table)) {
        (Some(a), Some(b)) => a.len() != b.len() || !a.iter().zip(b).all(|(a, b)| alike(a, b)),
        _ => true,
    };
    let [a, b] = [listed, sent].map(|rules| {
        rules
            .groups
            .iter()
            .map(|(id, group)| (*id, group.buckets.clone(), group.watched.clone()))
            .collect_vec()
    });
    let others = [
        (a != b, "their groups"),
        (listed.meters != sent.meters, "their meters"),
        (listed.stateful != sent.stateful, "their keys"),
    ];
    let table = listed
        .tables
        .keys()
        .chain(sent.tables.keys())
        .find(differs)
        .map(|table| format!("table {table}"));
    table.or(others.iter().find(|own| own.0).map(|own| own.1.to_owned()))
}

impl Rules<'_> {
    fn holder(&self, table: u8) -> Option<usize> {
        self.held.iter().position(|held| held.range.tables.contains(&table))
    }

    /// Replaces the flows that copy a state to the metadata by one action, and likewise the writes to all
    /// the tables of a variable.
    fn summarise_state(&mut self) -> Result<(), Refusal> {
        let fields = |key: &[Named]| key.iter().map(|named| named.field).collect_vec();
        let protocols =
            |key: &[Named]| key.iter().filter_map(|named| named.protocol).collect::<BTreeSet<_>>();
        for held in &self.held {
            let keys = held
                .range
                .tables
                .iter()
                .map(|table| self.stateful.get(table))
                .collect::<Option<Vec<_>>>();
            let lines_up = |own: &&Stateful| {
                fields(&own.lookup)
                    .iter()
                    .map(|field| field.bits())
                    .eq(fields(&own.update).iter().map(|field| field.bits()))
                    && protocols(&own.lookup) == protocols(&own.update)
                    && own.update.len()
                        == held.constants.iter().filter(|part| part.is_none()).count()
            };
            if !keys.is_some_and(|keys| {
                keys.iter().all(lines_up) && keys.iter().map(|own| fields(&own.update)).all_equal()
            }) {
                return Err(Refusal::new(1, "a variable whose tables' keys do not line up"));
            }
        }
        for (table, mut flows) in std::mem::take(&mut self.tables) {
            if let Some(index) = self.holder(table) {
                let line = flows[0].line;
                flows = vec![reading(table, flows, &self.held[index]).ok_or_else(|| {
                    Refusal::new(
                        line,
                        "a stateful table that does more than copy its state to the metadata",
                    )
                })?];
            }
            for flow in &mut flows {
                let is_plain = flow.state.is_none()
                    && !flow.actions.iter().any(|action| {
                        matches!(
                            action,
                            Action::Learn { .. }
                                | Action::Reserve(_)
                                | Action::Resubmit(_)
                                | Action::Clone(_)
                                | Action::Move(..)
                        )
                    });
                flow.actions = self.with_writes(&flow.actions).map(Into::into).filter(|_| is_plain).ok_or_else(|| Refusal::new(flow.line, "a flow that writes only some of a variable's tables, or that the switch cannot run"))?;
            }
            self.tables.insert(table, flows);
        }
        Ok(())
    }

    fn with_writes(&self, actions: &[Action]) -> Option<Vec<Action>> {
        let stored = |action: &Action| {
            if let Action::SetState(code, table) = *action {
                Some((code, self.holder(table)))
            } else {
                None
            }
        };
        let each =
            actions.chunk_by(|a, b| stored(a).is_some() && stored(a) == stored(b)).map(|alike| {
                let Some((code, index)) = stored(&alike[0]) else { return Some(alike[0].clone()) };
                let is_whole = self.held[index?]
                    .range
                    .tables
                    .iter()
                    .all(|&table| alike.contains(&Action::SetState(code, table)));
                is_whole.then_some(Action::Write(code, index?))
            });
        each.collect()
    }
}

/// The one flow that does what a stateful table's `flows` do, if they put each state in the metadata.
fn reading<'a>(table: u8, flows: Vec<Flow<'a>>, held: &Held) -> Option<Flow<'a>> {
    flows
        .iter()
        .all(|flow| flow.metadata.mask == 0 && flow.conditions == Conditions::default())
        .then_some(())?;
    let (copies, others): (Vec<_>, Vec<_>) =
        flows.into_iter().partition(|flow| flow.state.is_some());
    let mut default = others.into_iter().exactly_one().ok()?;
    let mut actions = default.actions.to_vec();
    let (next, offset) = match copies.first().map(|flow| &flow.actions[..]) {
        Some([Action::WriteMetadata(bits), next @ Action::Goto(_)]) => {
            (next.clone(), bits.mask.trailing_zeros())
        }
        Some(_) => return None,
        None => return (held.range.least == held.range.most).then_some(default),
    };
    (offset + held.bits() <= 64 && actions.pop() == Some(next.clone())).then_some(())?;
    let write = |code: u64| {
        Action::WriteMetadata(Pattern { value: code << offset, mask: held.code(-1) << offset })
    };
    let is_copy = |flow: &Flow<'_>| {
        flow.priority > default.priority
            && flow.state.is_some_and(|code| *flow.actions == [write(code), next.clone()])
    };
    let wanted = (held.range.least..=held.range.most)
        .map(|value| held.code(value))
        .filter(|&code| code != 0)
        .sorted();
    let is_whole = copies.iter().all(is_copy)
        && copies.iter().filter_map(|flow| flow.state).sorted().eq(wanted);
    (is_whole && actions.iter().all(|action| *action == write(0))).then_some(())?;
    actions.extend([Action::Read(table, offset), next]);
    default.actions = actions.into();
    Some(default)
}
