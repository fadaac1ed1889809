//! The routes and rules, as parts of the page that it reads when they are asked for.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv6Addr;
use std::sync::{Mutex, PoisonError};

use coder_backends::check::{Addresses, Fate, Leg, Routes, RuleHit};
use coder_nta::{Context, Destination, Interner, Network, Operand, Program};
use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use super::page::part;
use super::statements::Statements;
use super::{Ends, Subject};
use coder_backends::format::record::SWITCH_FILES;

pub(super) struct Parts {
    /// Each with the causes of its packets. Its part is `routes-` and its index.
    pub addressees: Vec<Value>,
    /// Each set of statements that apply together.
    pub causes: Vec<Vec<u32>>,
    /// Those of the addressees, and `rules-` and the node's number for each switch.
    pub parts: Vec<String>,
}

/// The arc, the port by which it enters a switch, the rules hit, the next legs, and remarks.
#[derive(Serialize)]
struct Row(
    u32,
    u32,
    Vec<usize>,
    Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")] Vec<(&'static str, String)>,
);

pub(super) fn parts(
    subject: &Subject<'_, '_>,
    ends: &Ends,
    statements: &mut Statements<'_>,
    cx: &mut Context<'_>,
) -> Parts {
    let (program, network) = (subject.program, cx.network);
    let mut causes = Interner::default();
    let cause_of = (0..=program.groups().len() as u32).map(|class| {
        let origins = program.group(class).into_iter().flat_map(|group| &group.origins);
        causes.intern(statements.numbers(origins))
    });
    let cause_of = cause_of.collect_vec();
    let texts = Mutex::new(vec![BTreeMap::new(); network.nodes().len()]);

    let bar = subject.progress(ends);
    let each = subject.installed.routes(&ends.senders, &ends.addressees, cx, |routes| {
        let Routes { addressee, examples, legs, addresses, .. } = routes;
        let used: BTreeSet<u32> = examples.iter().map(|own| cause_of[own.class as usize]).collect();
        let examples = examples.iter().map(|own| {
            (own.sender.0, cause_of[own.class as usize], own.first, &own.text, &own.state)
        });
        let rows = legs.iter().map(|leg| row(leg, &addresses, program, network)).collect_vec();
        let index = ends.addressees.iter().position(|&own| own == addressee).unwrap_or(0);
        let part = part(&format!("routes-{index}"), &(examples.collect_vec(), rows));

        let mut texts = texts.lock().unwrap_or_else(PoisonError::into_inner);
        for visit in legs.into_iter().filter_map(|leg| leg.visit) {
            let rules = visit.rules.into_iter().map(|rule| (number(&rule), rule.text));
            texts[visit.switch.index()].extend(rules);
        }
        bar.inc(1);
        let (node, name) = match addressee {
            Destination::Host(host) => (Some(host.0), network[host].name.as_str()),
            Destination::Everyone => (None, "(everyone)"),
            Destination::Nobody => (None, "(an address that nobody owns)"),
        };
        (json!({"node": node, "name": name, "causes": used}), part)
    });
    let (addressees, mut parts): (Vec<_>, Vec<_>) = each.into_iter().unzip();
    let texts = texts.into_inner().unwrap_or_else(PoisonError::into_inner);
    let texts = texts.into_par_iter().enumerate().filter(|(_, rules)| !rules.is_empty());
    parts.par_extend(texts.map(|(node, rules)| part(&format!("rules-{node}"), &rules)));
    Parts { addressees, causes: causes.into_vec(), parts }
}

/// Tells a rule from the others of its switch, and gives its file and line.
fn number(rule: &RuleHit) -> usize {
    let file = SWITCH_FILES.iter().position(|ending| rule.file.ends_with(ending));
    rule.line * SWITCH_FILES.len() + file.unwrap_or(0)
}

fn row(leg: &Leg, addresses: &Addresses, program: &Program, network: &Network) -> Row {
    // The first word of an IPv6 address speaks for all four.
    let rewrites = leg.rewrites.iter().filter(|own| own.0.word().is_none_or(|word| word == 0));
    let rewrites = rewrites.map(|(&field, &value)| {
        let whole = field.word().and(field.address());
        let value = whole.map_or(value, |whole| Operand::Field(whole).after(&leg.rewrites));
        let field = whole.unwrap_or(field);
        let value = match (value, value.as_ipv6()) {
            (_, Some(address)) => Ipv6Addr::from(address).to_string(),
            (Operand::Constant(number), _) if whole.is_some() => {
                Ipv6Addr::from(number as u128).to_string()
            }
            (Operand::Constant(number), _) => field.show(number as u64),
            _ => value.field().map(|own| network.field_name(own)).unwrap_or_default().to_owned(),
        };
        ("rewrite", format!("{} <- {value}", network.field_name(field)))
    });
    let mut row = Row(leg.arc.0, 0, Vec::new(), leg.onward.clone(), rewrites.collect());
    let Some(visit) = &leg.visit else { return row };
    (row.1, row.2) = (visit.port, visit.rules.iter().map(number).collect());
    row.4.extend(visit.changes.iter().map(|change| {
        let key: String = change.key.iter().map(|part| format!("[{part}]")).collect();
        let name = &program[change.variable].name;
        let [before, after] = [change.before, change.after].map(|value| addresses.show(value));
        ("state", format!("{name}{key}: {before} -> {after}"))
    }));
    row.4.extend(visit.fates.iter().filter_map(|fate| match fate {
        Fate::Reported(query) => Some(("report", program[*query].name.clone())),
        Fate::Fault(what) => Some(("fault", what.clone())),
        _ => None,
    }));
    row
}
