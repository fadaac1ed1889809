//! Reads a file into a [`Policy`], spelling its names so that they keep their meaning beside other files'.

use std::collections::BTreeSet;

use coder_nta::{Context, Diagnostic, Diagnostics, Network, Rate, SourceId, Span};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::names::{Names, quoted};
use super::policy::{Entry, Head, Limit, Policy};
use crate::merlin::ast::{Item, Pairing, PathExpr, Predicate, Trees, Value};
use crate::merlin::scope::Scope;
use crate::merlin::{fields, parse, rules, separators};
use crate::syntax::{Id, Located};

/// A file and its text.
pub type File<'a> = (SourceId, &'a str);

struct Writer<'a, 't, 'n> {
    text: &'t str,
    trees: &'a Trees<'t>,
    scope: Scope<'t, 'n>,
    network: &'n Network,
    names: &'a mut Names,
    variables: &'a [&'t str],
    used: BTreeSet<String>,
}

pub(super) fn policy(
    (source, text): File<'_>,
    names: &mut Names,
    cx: &mut Context<'_>,
) -> Result<Policy, Diagnostics> {
    let text = separators::insert(crate::comments::blank_out("merlin::syntax", source, text)?);
    let (items, trees) = parse(source, &text, cx.headroom)?;
    cx.choices = Default::default();
    let (rules, sums) = rules::resolve(&items, &trees, cx)?;
    let classes = rules.iter().map(|rule| (rule.span, rule.class)).into_group_map();
    let (network, used) = (cx.network, BTreeSet::new());
    let mut writer = Writer {
        text: &text,
        trees: &trees,
        scope: Scope::new(network),
        network,
        names,
        variables: &[],
        used,
    };
    for item in &items {
        if let Item::Set { name, members } = item {
            writer.scope.define(*name, members)?;
        }
    }
    let (mut policy, mut place) = (Policy::default(), FxHashMap::default());
    let mut add = |writer: &mut Writer<'_, '_, '_>,
                   head,
                   [predicate, path]: [Id; 2],
                   span: Span| {
        let (predicate, path) = (writer.predicate(predicate, 1)?, writer.path(path, 0)?);
        let class = cx.space.union(classes.get(&span).into_iter().flatten().copied());
        let entry =
            Entry { head, predicate, path, class, names: std::mem::take(&mut writer.used), span };
        place.extend((!class.is_empty()).then(|| (span, policy.add(entry))));
        Ok::<(), Diagnostic>(())
    };
    for item in &items {
        writer.variables = &[];
        match item {
            Item::Set { .. } => {}
            Item::Loop(each) => {
                let pairing = match each.pairing {
                    Pairing::Cross => "cross",
                    Pairing::Zip => "zip",
                    Pairing::Distinct => "distinct",
                };
                let (from, to) =
                    (writer.values(&each.sides[0], true)?, writer.values(&each.sides[1], true)?);
                let head =
                    format!("foreach ({}) in {pairing}({from}, {to})", each.variables.join(", "));
                writer.variables = &each.variables;
                add(&mut writer, Head::Loop(head), [each.predicate, each.path], each.span)?;
            }
            Item::Group { statements, .. } => {
                for own in statements {
                    let name = own.name.map_or("statement", |name| name.0).to_owned();
                    let head = Head::Statement { name, serves_one_pair: own.serves_one_pair };
                    add(&mut writer, head, [own.predicate, own.path], own.span)?;
                }
            }
        }
    }
    let limits = sums.into_iter().map(|sum| {
        let members = sum.members.iter().filter_map(|&rule| place.get(&rules[rule].span).copied());
        Limit {
            kind: sum.kind,
            rate: Rate(sum.bps.round() as u64),
            span: sum.span,
            members: members.dedup().collect(),
        }
    });
    policy.limits = limits.filter(|limit| !limit.members.is_empty()).collect();
    Ok(policy)
}

fn bracketed(text: String, is_needed: bool) -> String {
    if is_needed { format!("({text})") } else { text }
}

impl Writer<'_, '_, '_> {
    fn source(&self, span: Span) -> String {
        self.text[span.start as usize..span.end as usize].to_owned()
    }

    fn name(&mut self, (name, span): Located<&str>) -> Result<String, Diagnostic> {
        if self.variables.contains(&name) {
            return Ok(name.to_owned());
        }
        let members = self.scope.members((Value::Name(name), span))?;
        for number in 1.. {
            let spelling = if number == 1 { name.to_owned() } else { format!("{name}_{number}") };
            let is_set = number > 1 || self.scope.is_set(name);
            // Definitions list nodes by name, so no set may hide one.
            if self.variables.contains(&&*spelling)
                || is_set && self.network.named(&spelling).is_some()
            {
                continue;
            }
            if self.names.0.entry(spelling.clone()).or_insert_with(|| (members.clone(), is_set)).0
                == members
            {
                self.used.insert(spelling.clone());
                return Ok(quoted(&spelling));
            }
        }
        unreachable!("some number is free")
    }

    fn values(
        &mut self,
        values: &[Located<Value<'_>>],
        are_nodes: bool,
    ) -> Result<String, Diagnostic> {
        let each = values.iter().map(|&(value, span)| match value {
            Value::Name(name) if are_nodes => self.name((name, span)),
            _ => Ok(self.source(span)),
        });
        let each: Vec<String> = each.try_collect()?;
        Ok(if each.len() == 1 { each.concat() } else { format!("{{{}}}", each.join(", ")) })
    }

    /// `binding` is 1 beside `and`, and 2 after `not`.
    fn predicate(&mut self, id: Id, binding: u8) -> Result<String, Diagnostic> {
        let trees = self.trees;
        let mut list = |parts: &[Id], word: &str, own: u8| {
            let parts: Vec<String> =
                parts.iter().map(|&part| self.predicate(part, own)).try_collect()?;
            Ok(bracketed(parts.join(word), binding > own))
        };
        match &trees.predicates[id] {
            Predicate::Constant(value) => Ok(value.to_string()),
            Predicate::Or(parts) => list(parts, " or ", 0),
            Predicate::And(parts) => list(parts, " and ", 1),
            Predicate::Not(inner) => Ok(format!("not {}", self.predicate(*inner, 2)?)),
            Predicate::Test { field: (field, _), inside, values } => {
                let named = fields::named(field, self.network);
                let is_address = named.is_some_and(|own| own.field.is_ipv4() || own.field.is_mac());
                let relation = if !inside {
                    "!="
                } else if values.len() == 1 {
                    "="
                } else {
                    "in"
                };
                Ok(format!("{field} {relation} {}", self.values(values, is_address)?))
            }
        }
    }

    /// `binding` is 1 in a sequence, 2 before `*`, and 3 after `!`.
    fn path(&mut self, id: Id, binding: u8) -> Result<String, Diagnostic> {
        let paths = &self.trees.paths;
        let mut list = |parts: &[Id], word: &str, own: u8| {
            let parts: Vec<String> =
                parts.iter().map(|&part| self.path(part, own)).try_collect()?;
            Ok(bracketed(parts.join(word), binding > own))
        };
        match &paths[id] {
            PathExpr::Any => Ok(".".to_owned()),
            PathExpr::Address(prefix) => Ok(prefix.to_string()),
            PathExpr::Either(parts) => list(parts, " | ", 0),
            PathExpr::Sequence(parts) => list(parts, " ", 1),
            PathExpr::Name(name) => self.name((name, paths.span(id))),
            PathExpr::Star(inner) => Ok(bracketed(self.path(*inner, 2)? + "*", binding > 2)),
            PathExpr::Not(inner) => Ok(format!("!{}", self.path(*inner, 3)?)),
        }
    }
}
