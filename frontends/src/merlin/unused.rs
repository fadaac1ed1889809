//! Warns of sets and statements that have no effect.

use coder_nta::{Context, Diagnostic, PacketMap, Program};
use rustc_hash::FxHashSet;

use super::ast::{Item, PathExpr, Predicate, Trees, Value};
use super::endpoints;
use super::rules::Rule;

pub(super) fn sets(items: &[Item<'_>], trees: &Trees<'_>) -> Vec<Diagnostic> {
    let in_items = items.iter().flat_map(|item| match item {
        Item::Set { members, .. } => std::slice::from_ref(members),
        Item::Loop(each) => &each.sides[..],
        Item::Group { .. } => &[],
    });
    let in_tests = trees.predicates.ids().filter_map(|id| match &trees.predicates[id] {
        Predicate::Test { values, .. } => Some(values),
        _ => None,
    });
    let as_values = in_items.chain(in_tests).flatten().filter_map(|value| match value.0 {
        Value::Name(name) => Some(name),
        Value::Literal(_) => None,
    });
    let in_paths = trees.paths.ids().filter_map(|id| match trees.paths[id] {
        PathExpr::Name(name) => Some(name),
        _ => None,
    });
    let used: FxHashSet<&str> = as_values.chain(in_paths).collect();
    let unused = items.iter().filter_map(|item| match item {
        Item::Set { name: (name, span), .. } if !used.contains(name) => Some(
            Diagnostic::warning("merlin::unused_set", format!("the set `{name}` is never used"))
                .label(*span, "defined here")
                .help("name it in a path, a test or a loop, or remove it"),
        ),
        _ => None,
    });
    unused.collect()
}

pub(super) fn statements(
    items: &[Item<'_>],
    rules: &[Rule],
    program: &Program,
    cx: &mut Context<'_>,
) -> Vec<Diagnostic> {
    // One pass finds nearly all the live ones.
    let sent =
        cx.space.choose(cx.admitted(), program.classes(), PacketMap::constant(Program::SILENT));
    let groups = cx.space.values(sent).into_iter().filter_map(|class| program.group(class));
    let mut live: FxHashSet<_> =
        groups.flat_map(|group| &group.origins).filter_map(|own| own.span).collect();
    let mut satisfiable = FxHashSet::default();
    for rule in rules.iter().filter(|rule| !rule.class.is_empty()) {
        satisfiable.insert(rule.span);
        if !live.contains(&rule.span) && !endpoints::sent(rule.class, cx).is_empty() {
            live.insert(rule.span);
        }
    }
    let written = items.iter().flat_map(|item| match item {
        Item::Set { .. } => Vec::new(),
        Item::Loop(each) => vec![each.span],
        Item::Group { statements, .. } => statements.iter().map(|own| own.span).collect(),
    });
    let dead = written.filter(|span| !live.contains(span)).map(|span| {
        let (label, help) = if satisfiable.contains(&span) {
            (
                "no host can send a packet that it matches",
                "check its addresses against the topology; a host sends only from its own, unless `--any-source` is given",
            )
        } else {
            ("no packet passes all of its tests", "correct the tests, or remove it")
        };
        Diagnostic::warning("merlin::dead_statement", "this statement never applies")
            .label(span, label)
            .help(help)
    });
    dead.collect()
}
