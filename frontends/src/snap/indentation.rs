//! Warns where the layout says that an `else` branch has ended and the grammar says it has not.

use coder_nta::{Diagnostic, Span};

use super::ast::Expr;
use crate::syntax::Tree;

pub(super) fn warnings(tree: &Tree<Expr<'_>>, text: &str) -> Vec<Diagnostic> {
    let line_starts: Vec<usize> =
        std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let line = |span: Span| {
        line_starts[line_starts.partition_point(|&start| start <= span.start as usize) - 1]
    };
    let indent = |span| text[line(span)..].chars().take_while(|&c| c == ' ' || c == '\t').count();

    let misleading = tree.ids().filter_map(|id| {
        let Expr::If { else_word, otherwise, .. } = tree[id] else { return None };
        let before = &text[else_word.end as usize..tree.span(otherwise).start as usize];
        if before.trim_end().ends_with('(') {
            return None;
        }
        let steps = |id| match &tree[id] {
            Expr::Sequence(steps) => steps.clone(),
            _ => vec![id],
        };
        let parts = match &tree[otherwise] {
            Expr::Union(parts) => parts.iter().flat_map(|&part| steps(part)).collect(),
            _ => steps(otherwise),
        };
        let mut later = parts[1..].iter().map(|&part| tree.span(part));
        let first = tree.span(parts[0]);
        let stray =
            later.find(|&span| line(span) > line(first) && indent(span) <= indent(else_word))?;
        let warning = Diagnostic::warning(
            "snap::misleading_indentation",
            "this is inside the `else` branch above it",
        )
        .label(stray, "it runs only when the condition is false")
        .label(else_word, "this branch runs as far right as it can")
        .help("to run it after either branch, put the whole `if` in parentheses");
        Some(warning)
    });
    misleading.collect()
}
