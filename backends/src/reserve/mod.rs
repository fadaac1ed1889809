//! Fits the guarantees into the links, for one placement of the variables.
//!
//! Every commodity starts on its shortest route. If links are then overloaded, they get prices
//! that push traffic off them (`pricing`), what is left over is moved greedily (`repair`), and the
//! commodities still contested go into small integer programs (`milp`). When all that fails,
//! `proof` looks for the reason.

mod ledger;
mod milp;
mod pricing;
mod proof;
mod repair;
mod strands;

use coder_nta::{ArcId, NodeId};

pub(crate) use proof::{gave_up, impossible};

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
}

pub(crate) enum Failure {
    /// This part of this commodity has no route.
    Unroutable(usize, usize),
    /// Even on shortest routes, the weight is above the one to beat.
    Outdone,
    Overloaded(Overload),
}

/// Where the search stopped.
pub(crate) struct Overload {
    /// Each overloaded arc, worst first, with its load and the commodities on it.
    pub arcs: Vec<(ArcId, u128, Vec<usize>)>,
    pub prices: Vec<u64>,
}

pub(crate) fn reserve(
    traffic: &Traffic<'_>,
    graph: &Graph<'_>,
    placement: &Placement,
    to_beat: f64,
    effort: usize,
) -> Result<Reserved, Failure> {
    let mut catalogue: Catalogue = traffic.catalogue.clone();
    let mut strands = Strands::new(
        traffic,
        &Router { graph, catalogue: &traffic.catalogue, placement },
        &mut catalogue,
    );
    let router = Router { graph, catalogue: &catalogue, placement };
    let shortest = strands.shortest(&router)?;
    let mut ledger = Ledger::new(&router, &strands, shortest);
    if ledger.weight() > to_beat {
        return Err(Failure::Outdone);
    }
    let mut prices = vec![0; graph.weights.len()];
    if !ledger.fits() {
        let search = pricing::search(&mut ledger, effort);
        milp::settle(&mut ledger, &search, effort);
        if !ledger.fits() {
            return Err(Failure::Overloaded(Overload {
                arcs: ledger.overloads(),
                prices: search.last_prices,
            }));
        }
        prices = search.best_prices;
    }
    let (weight, loads) = (ledger.weight(), ledger.loads.clone());
    let (routes, paths) = strands.realise(&router, ledger.into_routes())?;
    Ok(Reserved { routes, paths, loads, weight, prices })
}
