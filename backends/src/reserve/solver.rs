//! The solver of the integer programs. It is limited by branch-and-bound nodes and never by the clock, so
//! the result is the same on every run.

use good_lp::variable::UnsolvedProblem;
use good_lp::{Constraint, SolverModel, Variable};

const NODES_PER_MODEL: usize = 400;

/// The values of `wanted`, which are the problem's first variables, in the best solution found.
#[cfg(not(feature = "highs"))]
pub(super) fn optimise(
    problem: UnsolvedProblem,
    constraints: Vec<Constraint>,
    wanted: Vec<Variable>,
    effort: usize,
) -> Option<Vec<f64>> {
    // good_lp has no node limit of its own, so its model is solved through microlp directly.
    let model = problem.using(good_lp::microlp).with_all(constraints);
    let mut options = microlp::SolveOptions::default();
    options.node_limit = Some((NODES_PER_MODEL * effort) as u64);
    let solution = model.as_inner().solve_with(options).ok()?.into_solution().ok()?;
    Some(solution.iter().take(wanted.len()).map(|(_, value)| value).collect())
}

/// The values of `wanted` in the best solution found.
#[cfg(feature = "highs")]
pub(super) fn optimise(
    problem: UnsolvedProblem,
    constraints: Vec<Constraint>,
    wanted: Vec<Variable>,
    effort: usize,
) -> Option<Vec<f64>> {
    use good_lp::Solution;
    let model = problem.using(good_lp::highs).with_all(constraints).set_threads(1);
    let model = model
        .set_option("mip_max_nodes", (NODES_PER_MODEL * effort) as i32)
        .set_option("mip_rel_gap", 0.0);
    let solution = model.solve().ok()?;
    Some(wanted.into_iter().map(|variable| solution.value(variable)).collect())
}
