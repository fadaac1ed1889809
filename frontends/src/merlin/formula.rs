//! Picks the limits that make a formula true.
//!
//! A rate is either at least or at most any given rate, so `not max` is `min` and `not min` is
//! `max`. Of the two sides of an `or`, the one that reserves less is tried first.

use coder_nta::{Choices, Diagnostic, ResourceKind};
use itertools::Itertools;

use super::ast::{Bound, Formula};
use crate::syntax::{Id, Tree};

/// The bounds to enforce, each with its kind once negations are applied.
pub(super) fn bounds<'f, 't>(
    tree: &'f Tree<Formula<'t>>,
    root: Id,
    choices: &mut Choices,
) -> Result<Vec<(ResourceKind, &'f Bound<'t>)>, Diagnostic> {
    // The least that each node reserves if it is to be true, and if false. Infinite if it cannot be.
    let mut reserved: Vec<[f64; 2]> = Vec::new();
    for id in tree.ids() {
        let each = |parts: &[Id], side: usize| {
            parts.iter().map(|part| reserved[part.index()][side]).collect_vec()
        };
        let (all, least) = (
            |rates: Vec<f64>| rates.iter().sum(),
            |rates: Vec<f64>| rates.into_iter().fold(f64::INFINITY, f64::min),
        );
        reserved.push(match &tree[id] {
            Formula::True => [0.0, f64::INFINITY],
            Formula::Bound(bound) if bound.kind == ResourceKind::Cap => [0.0, bound.bps.min(1e30)],
            Formula::Bound(bound) => [bound.bps.min(1e30), 0.0],
            Formula::Not(inner) => [1, 0].map(|side| reserved[inner.index()][side]),
            Formula::And(parts) => [all(each(parts, 0)), least(each(parts, 1))],
            Formula::Or(parts) => [least(each(parts, 0)), all(each(parts, 1))],
        });
    }
    if reserved[root.index()][0].is_infinite() {
        return Err(Diagnostic::error("merlin::formula", "this formula is never true")
            .label(tree.span(root), "here"));
    }

    let (mut found, mut pending) = (Vec::new(), vec![(root, false)]);
    while let Some((id, negated)) = pending.pop() {
        match (&tree[id], negated) {
            (Formula::True, _) => {}
            (Formula::Bound(bound), _) => {
                let is_cap = (bound.kind == ResourceKind::Cap) != negated;
                found.push((
                    if is_cap { ResourceKind::Cap } else { ResourceKind::Guarantee },
                    bound,
                ));
            }
            (Formula::Not(inner), _) => pending.push((*inner, !negated)),
            (Formula::And(parts), false) | (Formula::Or(parts), true) => {
                pending.extend(parts.iter().rev().map(|&part| (part, negated)))
            }
            (Formula::And(parts) | Formula::Or(parts), _) => {
                let rate = |part: &&Id| reserved[part.index()][usize::from(negated)];
                let possible = parts.iter().filter(|part| rate(part).is_finite());
                let possible = possible.sorted_by(|a, b| rate(a).total_cmp(&rate(b))).collect_vec();
                pending.push((*possible[choices.choose(possible.len())], negated));
            }
        }
    }
    Ok(found)
}
