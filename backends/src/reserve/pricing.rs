//! Prices on overloaded links, by the method of multipliers.
//!
//! Each round finds the cheapest routes at the current prices, which gives new candidates and a
//! lower bound. Commodities then take turns to pick a candidate, each seeing the price rise as a
//! link fills, so that they do not all jump to the same detour.

use itertools::Itertools;

use super::ledger::Ledger;
use super::repair;
use crate::route::Batch;

const ROUNDS: usize = 30;
const SWEEPS_PER_ROUND: usize = 6;
/// The search ends when its best plan is this close to its bound.
const CLOSE_ENOUGH: f64 = 1.001;
/// At first, a link that is 25% over capacity gains the price of one average link.
const FIRST_STIFFNESS: f64 = 4.0;
/// Keeps a route's weight far from overflow.
const HIGHEST_PRICE: f64 = (1u64 << 44) as f64;

pub(super) struct Search {
    /// No plan with this placement has less weight.
    pub bound: f64,
    pub best_prices: Vec<u64>,
    pub last_prices: Vec<u64>,
}

struct Market {
    prices: Vec<f64>,
    /// How much a link's price rises as its load rises by its whole capacity.
    stiffness: f64,
}

/// Leaves in `ledger` the best plan found: the lightest that fits, or else the least overloaded. It stops
/// if no plan can be lighter than `to_beat`.
pub(super) fn search(ledger: &mut Ledger<'_>, to_beat: f64, effort: usize) -> Search {
    let graph = ledger.router.graph;
    let (batch, owners) = ledger.strands.batch(ledger.router, |_| true);
    let mut market =
        Market { prices: vec![0.0; ledger.loads.len()], stiffness: FIRST_STIFFNESS * graph.unit() };
    let no_prices = vec![0; ledger.loads.len()];
    let mut search = Search {
        bound: ledger.least_weight(),
        best_prices: no_prices.clone(),
        last_prices: no_prices,
    };
    let mut best = (ledger.total_excess(), ledger.weight(), ledger.chosen.clone());
    market.adjust(ledger);

    for _ in 0..ROUNDS * effort {
        search.last_prices = market.prices.iter().map(|&price| price as u64).collect();
        let weights =
            graph.weights.iter().zip(&search.last_prices).map(|(weight, price)| weight + price);
        let paid = offer_cheapest(ledger, &batch, &owners, &weights.collect_vec());
        let priced =
            search.last_prices.iter().zip(&ledger.capacities).filter(|(price, _)| **price > 0);
        let bound =
            paid - priced.map(|(&price, &capacity)| price as f64 * capacity as f64).sum::<f64>();
        if bound > search.bound {
            (search.bound, search.best_prices) = (bound, search.last_prices.clone());
        }
        if search.bound > to_beat {
            break;
        }
        let choosers = ledger.commodities().filter(|&c| ledger.candidates[c].len() > 1);
        let choosers = choosers.sorted_by_key(|&c| std::cmp::Reverse(ledger.rate(c))).collect_vec();
        for _ in 0..SWEEPS_PER_ROUND {
            choosers.iter().for_each(|&commodity| market.let_choose(commodity, ledger));
            market.adjust(ledger);
        }

        let priced = ledger.chosen.clone();
        repair::relieve(ledger, effort);
        repair::shorten(ledger);
        if (ledger.total_excess(), ledger.weight()) < (best.0, best.1) {
            best = (ledger.total_excess(), ledger.weight(), ledger.chosen.clone());
        }
        if best.0 > 0 {
            market.stiffness = (market.stiffness * 1.3).min(HIGHEST_PRICE);
        } else if best.1 <= search.bound * CLOSE_ENOUGH {
            break;
        }
        ledger.choose_all(&priced);
    }
    ledger.choose_all(&best.2);
    search
}

/// Offers each commodity its lightest route under `weights`, and gives the sum of each rate times that weight.
pub(super) fn offer_cheapest(
    ledger: &mut Ledger<'_>,
    batch: &Batch<'_>,
    owners: &[usize],
    weights: &[u64],
) -> f64 {
    let found = ledger.router.answer(batch, weights, |index, tree| {
        let (request, commodity) = (batch.requests[index], owners[index]);
        let total = tree.total(request.sender, &request.targets);
        let is_known = ledger.strands.of(commodity).nth(1).is_none()
            && ledger.candidates[commodity]
                .iter()
                .any(|known| known.weight_under(weights) <= total);
        let route = tree
            .entry(request.sender)
            .filter(|_| !is_known)
            .map(|entry| tree.route(entry, &request.targets, false));
        (total, route)
    });
    let mut paid = 0.0;
    for (commodity, strands) in &owners.iter().zip(found).chunk_by(|strand| *strand.0) {
        let (mut dearest, mut routes) = (0, Vec::new());
        for (_, (total, route)) in strands {
            dearest = total.max(dearest);
            routes.extend(route);
        }
        paid += ledger.rate(commodity) as f64 * dearest as f64;
        if !routes.is_empty() {
            ledger.offer(commodity, routes);
        }
    }
    paid
}

impl Market {
    /// The price of an arc if it carried `load`.
    fn price_at(&self, arc: usize, load: f64, ledger: &Ledger<'_>) -> f64 {
        let capacity = ledger.capacity(arc);
        (self.prices[arc] + self.stiffness * (load - capacity) / capacity.max(1.0)).max(0.0)
    }

    fn adjust(&mut self, ledger: &Ledger<'_>) {
        for arc in 0..self.prices.len() {
            self.prices[arc] = self.price_at(arc, ledger.load(arc), ledger).min(HIGHEST_PRICE);
        }
    }

    /// Moves a commodity to the candidate that adds least to the weight and the price paid.
    fn let_choose(&self, commodity: usize, ledger: &mut Ledger<'_>) {
        ledger.lift(commodity);
        let rate = ledger.rate(commodity) as f64;
        let charge = |candidate: usize| {
            let candidate = &ledger.candidates[commodity][candidate];
            let limited = candidate
                .usage
                .iter()
                .filter(|used| ledger.capacities[used.0.index()] != u128::MAX);
            let tolls = limited.map(|&(arc, times)| {
                let (arc, load) = (arc.index(), ledger.load(arc.index()));
                let [before, after] = [load, load + rate * f64::from(times)]
                    .map(|load| self.price_at(arc, load, ledger));
                // The area under the price, which rises in a straight line, for each bit per second.
                (after * after - before * before) * ledger.capacity(arc).max(1.0)
                    / (2.0 * self.stiffness * rate)
            });
            candidate.weight as f64 + tolls.sum::<f64>()
        };
        let charges = (0..ledger.candidates[commodity].len()).map(charge);
        let cheapest = charges.position_min_by(f64::total_cmp).unwrap_or(0);
        ledger.put_down(commodity, cheapest);
    }
}
