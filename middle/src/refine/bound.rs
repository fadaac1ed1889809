//! The tightest bound that limits on some sums put on the sum of everything.

use coder_nta::ResourceKind;
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};
use itertools::Itertools;
use petgraph::unionfind::UnionFind;

/// A rate in bit/s, and the terms whose sum it limits.
pub(super) type Sum = (f64, Vec<usize>);

/// The most that `count` terms can come to under caps, or the least under guarantees.
pub(super) fn of(kind: ResourceKind, count: usize, sums: Vec<Sum>) -> f64 {
    let is_cap = kind == ResourceKind::Cap;
    let tighter = if is_cap { f64::min } else { f64::max };
    let mut own = vec![if is_cap { f64::INFINITY } else { 0.0 }; count];
    let mut joined = UnionFind::new(count);
    let (single, shared): (Vec<Sum>, Vec<Sum>) = sums.into_iter().partition(|sum| sum.1.len() == 1);
    for (rate, terms) in single {
        own[terms[0]] = tighter(own[terms[0]], rate);
    }
    for (_, terms) in &shared {
        terms.iter().for_each(|&term| _ = joined.union(terms[0], term));
    }
    let shared = shared.iter().into_group_map_by(|sum| joined.find(sum.1[0]));
    let knots =
        (0..count).sorted_by_key(|&term| joined.find(term)).chunk_by(|&term| joined.find(term));
    let each = knots.into_iter().map(|(root, terms)| {
        let terms = terms.collect_vec();
        let apart: f64 = terms.iter().map(|&term| own[term]).sum();
        match shared.get(&root).map_or(&[][..], Vec::as_slice) {
            [] => apart,
            [only] => tighter(apart, only.0),
            // The terms' own limits are a sound answer if the solver has none.
            several => solved(is_cap, &terms, &own, several).unwrap_or(apart),
        }
    });
    each.sum()
}

fn solved(is_cap: bool, terms: &[usize], own: &[f64], sums: &[&Sum]) -> Option<f64> {
    let mut variables = ProblemVariables::new();
    let range = |term: usize| if is_cap { 0.0..=own[term] } else { own[term]..=f64::INFINITY };
    let each =
        terms.iter().map(|&term| variables.add(variable().bounds(range(term)))).collect_vec();
    let total: Expression = each.iter().sum();
    let problem = if is_cap { variables.maximise(&total) } else { variables.minimise(&total) };
    let constraints = sums.iter().map(|(rate, members)| {
        let sum: Expression =
            members.iter().filter_map(|own| Some(each[terms.binary_search(own).ok()?])).sum();
        if is_cap { sum.leq(*rate) } else { sum.geq(*rate) }
    });
    Some(problem.using(microlp).with_all(constraints).solve().ok()?.eval(total))
}
