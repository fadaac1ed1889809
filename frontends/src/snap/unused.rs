//! Warns of definitions and branches that have no effect.

use coder_nta::{Diagnostic, PacketSet, Space};
use rustc_hash::FxHashSet;

use super::ast::{Definition, Expr, File, Value};
use crate::syntax::{Id, Located, Tree};

/// Following packets down a list takes time that grows with the square of its length.
const MOST_TESTS_FOLLOWED: usize = 500;

pub(super) fn definitions(file: &File<'_>) -> Vec<Diagnostic> {
    let mut used = FxHashSet::default();
    let mut values: Vec<&Located<Value<'_>>> = Vec::new();
    for id in file.tree.ids() {
        let (place, value) = match &file.tree[id] {
            Expr::Bare(place) | Expr::Count(place, _) => (place, None),
            Expr::Compare(place, _, value) | Expr::Assign(place, value) => (place, Some(value)),
            _ => continue,
        };
        used.insert(place.name.0);
        values.extend(place.key.iter().chain(value));
    }
    values.extend(file.definitions.iter().filter_map(|own| match &own.1 {
        Definition::Const(value) => Some(value),
        Definition::Def(_) => None,
    }));
    used.extend(values.into_iter().filter_map(|value| match value.0 {
        Value::Name(name) => Some(name),
        Value::Literal(_) => None,
    }));
    let unused = file.definitions.iter().map(|own| own.0).filter(|name| !used.contains(name.0));
    let each = unused.map(|(name, span)| {
        Diagnostic::warning("snap::unused", format!("`{name}` is never used"))
            .label(span, "defined here")
            .help("use it, or remove it")
    });
    each.collect()
}

/// `filter` gives the packets that a part passes, if it only tests headers.
pub(super) fn branches(
    file: &File<'_>,
    filter: &dyn Fn(Id) -> Option<PacketSet>,
    space: &mut Space,
) -> Vec<Diagnostic> {
    let mut walk = Walk { tree: &file.tree, filter, space, warnings: Vec::new() };
    for (_, definition) in &file.definitions {
        if let Definition::Def(body) = definition {
            walk.visit(*body, PacketSet::ALL);
        }
    }
    walk.visit(file.policy, PacketSet::ALL);
    walk.warnings
}

struct Walk<'a, 't> {
    tree: &'a Tree<Expr<'t>>,
    filter: &'a dyn Fn(Id) -> Option<PacketSet>,
    space: &'a mut Space,
    warnings: Vec<Diagnostic>,
}

impl Walk<'_, '_> {
    fn warn(&mut self, id: Id, help: &str) {
        let warning = Diagnostic::warning("snap::dead_statement", "no packet gets here");
        self.warnings.push(warning.label(self.tree.span(id), "this never runs").help(help));
    }

    /// `arriving` holds at least the packets that get to `id`, and is not empty.
    fn visit(&mut self, id: Id, mut arriving: PacketSet) {
        let tree = self.tree;
        match &tree[id] {
            Expr::Atomic(inner) => self.visit(*inner, arriving),
            Expr::Union(parts) => parts.iter().for_each(|&part| self.visit(part, arriving)),
            Expr::Sequence(steps) => {
                for &step in steps.iter().take(MOST_TESTS_FOLLOWED) {
                    if arriving.is_empty() {
                        return self.warn(step, "what comes before it drops every packet");
                    }
                    self.visit(step, arriving);
                    // Any other step may rewrite the packet.
                    arriving = (self.filter)(step)
                        .map_or(PacketSet::ALL, |passed| self.space.and(arriving, passed));
                }
            }
            Expr::If { .. } => self.chain(id, arriving),
            _ => {}
        }
    }

    fn chain(&mut self, mut rest: Id, mut arriving: PacketSet) {
        for _ in 0..MOST_TESTS_FOLLOWED {
            let Expr::If { test, then, otherwise, .. } = self.tree[rest] else {
                return self.visit(rest, arriving);
            };
            let passed = (self.filter)(test);
            match self.space.and(arriving, passed.unwrap_or(PacketSet::ALL)) {
                taken if taken.is_empty() => {
                    self.warn(then, "its test cannot hold, given the tests before it")
                }
                taken => self.visit(then, taken),
            }
            arriving = self.space.minus(arriving, passed.unwrap_or(PacketSet::EMPTY));
            if arriving.is_empty() {
                // Every `if` needs an `else`, so an idle one is no slip.
                if !matches!(self.tree[otherwise], Expr::Id | Expr::Drop) {
                    self.warn(otherwise, "the tests before it take every packet");
                }
                return;
            }
            rest = otherwise;
        }
    }
}
