//! A policy as pieces of text that can be narrowed, joined and written again.

use std::collections::BTreeSet;
use std::fmt::Write;

use coder_nta::{Context, Diagnostic, Network, PacketSet, Rate, ResourceKind, Span};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::class;
use super::names::Names;

#[derive(Clone)]
pub(super) enum Head {
    Statement {
        name: String,
        serves_one_pair: bool,
    },
    /// From `foreach` to the end of the pairing.
    Loop(String),
}

/// A statement or a loop.
#[derive(Clone)]
pub(super) struct Entry {
    pub head: Head,
    /// It can stand beside `and`.
    pub predicate: String,
    pub path: String,
    pub class: PacketSet,
    /// The names of nodes and sets in the texts.
    pub names: BTreeSet<String>,
    pub span: Span,
}

/// A limit on the sum of some entries. A loop is in no sum with others.
#[derive(Clone)]
pub(super) struct Limit {
    pub kind: ResourceKind,
    pub rate: Rate,
    pub span: Span,
    pub members: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Policy {
    pub entries: Vec<Entry>,
    pub limits: Vec<Limit>,
}

impl Entry {
    /// The entry for those of its packets that are in `scope`, if any are.
    pub fn within(
        &self,
        scope: PacketSet,
        cx: &mut Context<'_>,
    ) -> Result<Option<Entry>, Diagnostic> {
        let class = cx.space.and(self.class, scope);
        self.narrowed(class, || class::predicate(scope, self.class, cx))
    }

    /// The entry for those of its packets that are not in `scope`, if any are.
    pub fn without(
        &self,
        scope: PacketSet,
        cx: &mut Context<'_>,
    ) -> Result<Option<Entry>, Diagnostic> {
        let class = cx.space.minus(self.class, scope);
        self.narrowed(class, || Some(format!("not ({})", class::predicate(scope, self.class, cx)?)))
    }

    fn narrowed(
        &self,
        class: PacketSet,
        test: impl FnOnce() -> Option<String>,
    ) -> Result<Option<Entry>, Diagnostic> {
        if class.is_empty() || class == self.class {
            return Ok((!class.is_empty()).then(|| self.clone()));
        }
        let refuse = |why: &str| {
            Diagnostic::error("delegate::divide", "this statement cannot be divided")
                .label(self.span, why)
        };
        if let Head::Statement { serves_one_pair: true, .. } = self.head {
            let error = refuse("it serves one pair of hosts, and each part would serve its own");
            return Err(error.help("write `forall` before it to serve every pair"));
        }
        let test = test().ok_or_else(|| refuse("no predicate of a fair size matches the part"))?;
        let predicate =
            if self.predicate == "true" { test } else { format!("{} and {test}", self.predicate) };
        Ok(Some(Entry { predicate, class, ..self.clone() }))
    }
}

/// Exact, in the largest unit that keeps it whole.
fn amount(Rate(bps): Rate) -> String {
    let units = [(1_000_000_000, "Gbps"), (1_000_000, "Mbps"), (1_000, "kbps")];
    let (size, unit) =
        units.into_iter().find(|unit| bps > 0 && bps % unit.0 == 0).unwrap_or((1, "bps"));
    format!("{} {unit}", bps / size)
}

impl Policy {
    pub fn add(&mut self, entry: Entry) -> usize {
        self.entries.push(entry);
        self.entries.len() - 1
    }

    pub fn append(&mut self, mut other: Policy) {
        let members = other.limits.iter_mut().flat_map(|limit| &mut limit.members);
        members.for_each(|member| *member += self.entries.len());
        self.entries.append(&mut other.entries);
        self.limits.append(&mut other.limits);
    }

    pub fn write(&self, names: &Names, network: &Network) -> String {
        let mut text =
            names.definitions(self.entries.iter().flat_map(|entry| &entry.names), network);
        let mut last_number: FxHashMap<String, usize> = FxHashMap::default();
        let labels = self.entries.iter().map(|entry| {
            let Head::Statement { name, .. } = &entry.head else { return None };
            let mut label = name.clone();
            while last_number.contains_key(&label) {
                let number = last_number.get_mut(name)?;
                *number += 1;
                label = format!("{name}_{number}");
            }
            last_number.insert(label.clone(), 1);
            Some(label)
        });
        let labels = labels.collect_vec();

        let (mut clauses, mut formula) = (vec![String::new(); labels.len()], Vec::new());
        for Limit { kind, rate, members, .. } in
            self.limits.iter().filter(|own| !own.members.is_empty())
        {
            let word = match kind {
                ResourceKind::Cap => "max",
                _ if rate.0 == 0 => continue,
                _ => "min",
            };
            match members.iter().map(|&own| labels[own].as_deref()).collect::<Option<Vec<_>>>() {
                Some(terms) => {
                    formula.push(format!("{word}({}, {})", terms.join(" + "), amount(*rate)))
                }
                None => clauses[members[0]] += &format!(" {word}({})", amount(*rate)),
            }
        }
        let mut statements = Vec::new();
        for ((entry, label), clause) in self.entries.iter().zip(labels).zip(clauses) {
            let body = format!("{} -> {}", entry.predicate, entry.path);
            match &entry.head {
                Head::Loop(head) if clause.is_empty() => _ = writeln!(text, "{head}: {body};"),
                Head::Loop(head) => _ = writeln!(text, "{head}: {body} at{clause};"),
                Head::Statement { serves_one_pair, .. } => {
                    let quantifier = if *serves_one_pair { "exists " } else { "" };
                    statements.push(format!("{} : {quantifier}{body}", label.unwrap_or_default()));
                }
            }
        }
        if !statements.is_empty() {
            let comma = if formula.is_empty() { "" } else { ",\n" };
            _ = writeln!(
                text,
                "[ {} ]{comma}{}",
                statements.join(" ;\n  "),
                formula.join("\nand ")
            );
        }
        text
    }
}
