//! Small integer programs that choose among the candidates of the commodities still contested.
//!
//! Prices settle many small commodities well and a few large ones badly, and those few are what a
//! solver can afford. Each model is limited by its size.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use good_lp::{Expression, ProblemVariables, constraint, variable};
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rayon::prelude::*;

use super::ledger::Ledger;
use super::pricing::Search;
use super::solver::optimise;

const PASSES: usize = 4;
const COMMODITIES_PER_MODEL: usize = 16;
const MODELS_PER_PASS: usize = 8;
const SEARCHES_PER_COMMODITY: usize = 24;
/// A plan this close to the bound is left alone, unless it is small enough to solve outright.
const CLOSE_ENOUGH: f64 = 1.005;
/// What overloading a link costs, in average links.
const PENALTY: f64 = 1e4;

pub(super) fn settle(ledger: &mut Ledger<'_>, search: &Search, effort: usize) {
    let is_small = ledger.commodities().len() <= COMMODITIES_PER_MODEL;
    let tolerance = if is_small { 1.0 + 1e-5 } else { CLOSE_ENOUGH };
    for pass in 0..if is_small { 1 } else { PASSES * effort } {
        if ledger.fits() && ledger.weight() <= search.bound * tolerance {
            return;
        }
        let groups = if is_small {
            vec![ledger.commodities().collect()]
        } else {
            contested(ledger, search, pass)
        };
        groups.iter().for_each(|group| {
            offer_detours(
                ledger,
                group,
                SEARCHES_PER_COMMODITY * if is_small { 4 * effort } else { 1 },
            )
        });
        let answers: Vec<_> = groups.par_iter().map(|group| solve(ledger, group, effort)).collect();
        for (group, answer) in groups.iter().zip(answers) {
            let before = (ledger.total_excess(), ledger.weight());
            let old = group.iter().map(|&commodity| ledger.chosen[commodity]).collect_vec();
            group
                .iter()
                .zip(answer.unwrap_or_default())
                .for_each(|(&commodity, to)| ledger.choose(commodity, to));
            // The solver rounds, and two models may both have filled one link.
            if (ledger.total_excess(), ledger.weight()) >= before {
                group.iter().zip(old).for_each(|(&commodity, to)| ledger.choose(commodity, to));
            }
        }
    }
}

/// Groups of commodities that compete for the same overloaded or priced arcs. Each pass takes
/// other members of a group that is too large.
fn contested(ledger: &Ledger<'_>, search: &Search, pass: usize) -> Vec<Vec<usize>> {
    let is_scarce = |arc: &usize| ledger.excess(*arc) > 0 || search.last_prices[*arc] > 0;
    let mut linked = UnionFind::new(ledger.loads.len());
    let mut members = Vec::new();
    for commodity in ledger.commodities() {
        let arcs = ledger.candidates[commodity].iter().flat_map(|candidate| &candidate.usage);
        let arcs = arcs.map(|used| used.0.index()).filter(is_scarce).collect_vec();
        arcs.iter().tuple_windows().for_each(|(&a, &b)| _ = linked.union(a, b));
        members.extend(arcs.first().map(|&arc| (arc, commodity)));
    }
    let mut groups: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    members
        .into_iter()
        .for_each(|(arc, commodity)| groups.entry(linked.find(arc)).or_default().push(commodity));
    let trimmed = groups.into_values().map(|group| {
        let is_pressing =
            |&c: &usize| ledger.crosses_overload(c) || ledger.fits() && ledger.chosen[c] != 0;
        let by_rate = group.into_iter().sorted_by_key(|&c| std::cmp::Reverse(ledger.rate(c)));
        let (mut pressing, mut others): (Vec<usize>, Vec<usize>) = by_rate.partition(is_pressing);
        for list in [&mut pressing, &mut others] {
            let turn = (pass * COMMODITIES_PER_MODEL / 4).checked_rem(list.len()).unwrap_or(0);
            list.rotate_left(turn);
        }
        pressing.into_iter().interleave(others).take(COMMODITIES_PER_MODEL).collect_vec()
    });
    let urgent_first =
        trimmed.sorted_by_key(|group| !group.iter().any(|&c| ledger.crosses_overload(c)));
    urgent_first.take(MODELS_PER_PASS).collect()
}

/// Gives each commodity the shortest routes around ever larger sets of the arcs that the group
/// could fill.
fn offer_detours(ledger: &mut Ledger<'_>, group: &[usize], searches: usize) {
    let together: u128 = group.iter().map(|&commodity| ledger.rate(commodity)).sum();
    for &commodity in group {
        let rate = ledger.rate(commodity);
        let mut queue = VecDeque::from([BTreeSet::new()]);
        let mut seen = BTreeSet::new();
        for _ in 0..searches {
            let Some(closed) = queue.pop_front() else { break };
            let avoid =
                |ledger: &Ledger<'_>, arc| closed.contains(&arc) || ledger.capacities[arc] < rate;
            let Some(found) = ledger.offer_avoiding(commodity, avoid) else { continue };
            let between =
                ledger.candidates[commodity][found].usage.iter().map(|used| used.0.index());
            let tight =
                between.filter(|&arc| ledger.loads[arc] + together > ledger.capacities[arc]);
            let wider =
                tight.map(|arc| closed.iter().copied().chain([arc]).collect::<BTreeSet<_>>());
            queue.extend(wider.filter(|set| seen.insert(set.clone())));
        }
    }
}

/// The best candidate for each commodity of `group`, with all the others held still.
fn solve(ledger: &Ledger<'_>, group: &[usize], effort: usize) -> Option<Vec<usize>> {
    let scale = group.iter().map(|&commodity| ledger.rate(commodity)).max()? as f64;
    let mut variables = ProblemVariables::new();
    let mut objective = Expression::default();
    let mut picks = Vec::new();
    // For each arc: the group's load as an expression, and its load now.
    let mut arcs: BTreeMap<usize, (Expression, f64)> = BTreeMap::new();
    for &commodity in group {
        let rate = ledger.rate(commodity) as f64 / scale;
        let own = ledger.candidates[commodity].iter().enumerate().map(|(index, candidate)| {
            let pick = variables.add(variable().binary());
            objective.add_mul(rate * candidate.weight as f64 / ledger.router.graph.unit(), pick);
            for &(arc, times) in
                candidate.usage.iter().filter(|used| ledger.capacities[used.0.index()] != u128::MAX)
            {
                let (load, now) = arcs.entry(arc.index()).or_default();
                load.add_mul(rate * f64::from(times), pick);
                *now +=
                    if index == ledger.chosen[commodity] { rate * f64::from(times) } else { 0.0 };
            }
            pick
        });
        picks.push(own.collect_vec());
    }
    let mut constraints =
        picks.iter().map(|own| constraint!(own.iter().sum::<Expression>() == 1)).collect_vec();
    for (arc, (mut load, now)) in arcs {
        if ledger.excess(arc) > 0 {
            let overload = variables.add(variable().min(0));
            objective.add_mul(PENALTY, overload);
            load -= overload;
        }
        let room = now + (ledger.capacities[arc] as f64 - ledger.loads[arc] as f64) / scale;
        constraints.push(constraint!(load <= room));
    }

    let values = optimise(variables.minimise(objective), constraints, picks.concat(), effort)?;
    let mut values = values.into_iter();
    picks
        .iter()
        .map(|own| values.by_ref().take(own.len()).position_max_by(|a, b| a.total_cmp(b)))
        .collect()
}
