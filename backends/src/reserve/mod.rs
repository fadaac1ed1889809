//! Fits the guarantees into the links, for one placement of the variables.
//!
//! Every commodity starts on its shortest route. If links are then overloaded, they get prices
//! that push traffic off them (`pricing`), what is left over is moved greedily (`repair`), and the
//! commodities still contested go into small integer programs (`milp`). When all that fails,
//! `proof` looks for the reason. `balance` serves the objectives that ask for a low peak, and `resume`
//! starts from the routes of an earlier build.

mod balance;
mod ledger;
mod milp;
mod pricing;
mod proof;
mod repair;
mod resume;
mod solver;
mod strands;

use coder_nta::{ArcId, NodeId};

pub(crate) use balance::Gauge;
pub(crate) use proof::{gave_up, impossible};

use crate::Objective;
use crate::previous::EarlierPaths;
use crate::route::{Catalogue, Graph, Placement, Route, Router};
use crate::traffic::Traffic;
use ledger::Ledger;
use strands::Strands;

/// Routes for all the commodities, within the capacities.
#[derive(Default)]
pub(crate) struct Reserved {
    /// For each commodity, the route of each part.
    pub routes: Vec<Vec<Route>>,
    /// For each commodity, its distinct paths, as arcs from the first switch and the receiver.
    pub paths: Vec<Vec<(Vec<ArcId>, NodeId)>>,
    /// Bits per second reserved on each arc.
    pub loads: Vec<u128>,
    /// The sum of rate times weight.
    pub weight: f64,
    /// The price of each arc when the search had its best lower bound.
    pub prices: Vec<u64>,
    /// What the objective measures, or 0 if that is the weight.
    pub peak: f64,
    /// The length of each arc when the search had its best lower bound on the peak.
    pub lengths: Vec<u64>,
    /// How many commodities have their earlier routes, unless all were routed afresh.
    pub kept: Option<usize>,
}

/// What the routes are chosen for.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub objective: Objective,
    pub effort: usize,
    pub earlier: Option<&'a EarlierPaths>,
}

pub(crate) enum Failure {
    /// This part of this commodity has no route.
    Unroutable(usize, usize),
    /// The weight must be above the one to beat.
    Outdone,
    Overloaded(Overload),
}

/// Where the search stopped.
pub(crate) struct Overload {
    /// Each overloaded arc, worst first, with its load and the commodities on it.
    pub arcs: Vec<(ArcId, u128, Vec<usize>)>,
    /// Lengths of the arcs that may show why.
    pub prices: Vec<Vec<u64>>,
}

pub(crate) fn reserve(
    traffic: &Traffic<'_>,
    graph: &Graph<'_>,
    placement: &Placement,
    to_beat: f64,
    goal: Goal<'_>,
) -> Result<Reserved, Failure> {
    let mut catalogue: Catalogue = traffic.catalogue.clone();
    let mut strands = Strands::new(
        traffic,
        &Router { graph, catalogue: &traffic.catalogue, placement },
        &mut catalogue,
    );
    let router = Router { graph, catalogue: &catalogue, placement };
    let routes = match goal.earlier {
        Some(earlier) => resume::kept_routes(&strands, &router, earlier),
        None => vec![Vec::new(); traffic.commodities.len()],
    };
    let is_new: Vec<bool> = routes.iter().map(Vec::is_empty).collect();
    let routes = strands.shortest(&router, routes)?;
    let mut ledger = Ledger::new(&router, &strands, routes);
    if ledger.weight() > to_beat {
        return Err(Failure::Outdone);
    }

    let (gauge, mut reserved) =
        (Gauge { objective: goal.objective, network: graph.network }, Reserved::default());
    if goal.earlier.is_some() {
        resume::make_room(&mut ledger, &is_new, goal.effort);
        if goal.objective != Objective::Shortest && is_new.contains(&true) && ledger.fits() {
            reserved.lengths =
                balance::balance(&mut ledger, gauge, &is_new, f64::INFINITY, goal.effort).lengths;
        }
        if !ledger.fits() {
            return reserve(traffic, graph, placement, to_beat, Goal { earlier: None, ..goal });
        }
        reserved.kept = Some(
            ledger.commodities().filter(|&own| !is_new[own] && ledger.chosen[own] == 0).count(),
        );
    } else {
        reserved.prices = fit(&mut ledger, to_beat, goal.effort)?;
        if goal.objective != Objective::Shortest {
            reserved.lengths = lower_the_peak(&mut ledger, gauge, goal.effort);
        }
    }
    if goal.objective != Objective::Shortest {
        reserved.peak = gauge.peak(&ledger.loads);
    }
    (reserved.weight, reserved.loads) = (ledger.weight(), ledger.loads.clone());
    (reserved.routes, reserved.paths) = strands.realise(&router, ledger.into_routes())?;
    Ok(reserved)
}

/// Makes the plan fit the capacities at a low weight, and gives the prices that bound that.
fn fit(ledger: &mut Ledger<'_>, to_beat: f64, effort: usize) -> Result<Vec<u64>, Failure> {
    if ledger.fits() {
        return Ok(Vec::new());
    }
    let search = pricing::search(ledger, to_beat, effort);
    if search.bound > to_beat {
        return Err(Failure::Outdone);
    }
    milp::settle(ledger, &search, effort);
    if ledger.fits() {
        return Ok(search.best_prices);
    }
    // With no regard to weight, a plan or the proof that there is none is easier to find.
    let arcs = ledger.overloads();
    let gauge = Gauge { objective: Objective::Ratio, network: ledger.router.graph.network };
    let balanced = balance::balance(ledger, gauge, &vec![true; ledger.chosen.len()], 1.0, effort);
    if !ledger.fits() {
        let prices = if balanced.bound > 1.0 {
            vec![search.last_prices, balanced.lengths]
        } else {
            vec![search.last_prices]
        };
        return Err(Failure::Overloaded(Overload { arcs, prices }));
    }
    repair::shorten(ledger);
    Ok(search.best_prices)
}

/// From a plan that fits, finds the lowest peak and then a low weight under it. Gives the lengths that bound it.
fn lower_the_peak(ledger: &mut Ledger<'_>, gauge: Gauge<'_>, effort: usize) -> Vec<u64> {
    /// So few commodities are too coarse to balance, and few enough to solve for each lower peak.
    const FEW: usize = 32;
    let (capacities, fitting) = (ledger.capacities.clone(), ledger.chosen.clone());
    let balanced =
        balance::balance(ledger, gauge, &vec![true; fitting.len()], f64::INFINITY, effort);
    if !ledger.fits() {
        ledger.choose_all(&fitting);
    }
    let confine = |ledger: &mut Ledger<'_>, share: f64| {
        let peak = gauge.peak(&ledger.loads) * share;
        for (arc, &capacity) in gauge.network.arcs().zip(&capacities) {
            ledger.capacities[arc.index()] =
                gauge.room(arc, peak).map_or(capacity, |room| capacity.min(room as u128));
        }
    };
    for _ in 0..if fitting.len() <= FEW { FEW * effort } else { 0 } {
        let best = ledger.chosen.clone();
        if gauge.peak(&ledger.loads) <= balanced.bound * balance::CLOSE_ENOUGH {
            break;
        }
        confine(ledger, 0.999);
        let search = pricing::search(ledger, f64::INFINITY, effort);
        milp::settle(ledger, &search, effort);
        if !ledger.fits() {
            ledger.choose_all(&best);
            break;
        }
    }
    confine(ledger, 1.0 + 1e-12);
    repair::shorten(ledger);
    ledger.capacities = capacities;
    balanced.lengths
}
