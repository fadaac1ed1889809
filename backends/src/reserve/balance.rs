//! Lowers the peak: the fullest link's share of its capacity, or its load.
//!
//! The peak is stood in for by the sum of a high power of each link's fullness, which every commodity in
//! turn makes as small as it can. The slopes of that sum are lengths, whose shortest routes are the new
//! candidates and give a lower bound. The power doubles as the search settles.

use coder_nta::{ArcId, Network, NodeKind};
use itertools::Itertools;

use super::ledger::Ledger;
use super::pricing;
use crate::Objective;

/// How often fullness is squared, in each round.
const SQUARINGS: [u32; 24] =
    [2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 9, 9];
const SWEEPS_PER_ROUND: usize = 4;
/// The search ends when its peak is this close to its bound.
pub(super) const CLOSE_ENOUGH: f64 = 1.004;
const LONGEST: f64 = (1u64 << 36) as f64;
/// A link whose power is less than this gives nobody a reason to move.
const COLD: f64 = 1e-3;

/// How the peak is measured.
#[derive(Clone, Copy)]
pub(crate) struct Gauge<'n> {
    pub objective: Objective,
    pub network: &'n Network,
}

impl Gauge<'_> {
    /// The load of `arc` that counts as 1, unless it does not count.
    fn unit(self, arc: ArcId) -> Option<f64> {
        let link = &self.network[arc];
        [link.from, link.to]
            .iter()
            .all(|&end| self.network[end].kind != NodeKind::Host)
            .then_some(())?;
        match self.objective {
            Objective::Reserved => Some(1.0),
            _ => link.capacity.map(|capacity| (capacity.0 as f64).max(1.0)),
        }
    }

    pub fn peak(self, loads: &[u128]) -> f64 {
        let each =
            self.network.arcs().filter_map(|arc| Some(loads[arc.index()] as f64 / self.unit(arc)?));
        each.fold(0.0, f64::max)
    }

    /// The most that `arc` can carry under a peak.
    pub(super) fn room(self, arc: ArcId, peak: f64) -> Option<f64> {
        let room = peak * self.unit(arc)?;
        let capacity = self.network[arc].capacity.filter(|_| self.objective == Objective::Reserved);
        Some(capacity.map_or(room, |capacity| room.min((capacity.0 as f64).max(1.0))))
    }

    /// No plan has a lower peak, if its rates times the `lengths` of their routes come to `needed`.
    pub fn bound(self, lengths: &[u64], mut needed: f64, peak: f64) -> f64 {
        let mut per_unit = 0.0;
        for (arc, unit) in self.network.arcs().filter_map(|arc| Some((arc, self.unit(arc)?))) {
            let length = lengths[arc.index()] as f64;
            match self.room(arc, peak).filter(|&room| room < peak * unit) {
                Some(capacity) => needed -= length * capacity,
                None => per_unit += length * unit,
            }
        }
        if per_unit > 0.0 { needed / per_unit } else { 0.0 }
    }
}

pub(super) struct Balanced {
    /// No plan with this placement has a lower peak.
    pub bound: f64,
    /// The lengths that show it.
    pub lengths: Vec<u64>,
}

/// The sum that stands in for the peak.
struct Potential {
    /// For each arc, one over its room. It is 0 for those that do not count.
    scales: Vec<f64>,
    squarings: u32,
}

impl Potential {
    fn of(&self, arc: usize, load: f64) -> f64 {
        (0..self.squarings).fold(load * self.scales[arc], |power, _| {
            if power < 1e-100 { 0.0 } else { power * power }
        })
    }

    fn lengths(&self, loads: &[u128]) -> Vec<u64> {
        let slopes = loads
            .iter()
            .enumerate()
            .map(|(arc, &load)| self.of(arc, load as f64) / (load as f64).max(1.0));
        let slopes = slopes.collect_vec();
        let steepest = slopes.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let each = slopes.iter().zip(&self.scales);
        each.map(|(slope, &scale)| (slope / steepest * LONGEST) as u64 + u64::from(scale > 0.0))
            .collect()
    }

    fn let_choose(&self, commodity: usize, keeps_capacities: bool, ledger: &mut Ledger<'_>) {
        let (current, rate) = (ledger.current(commodity), ledger.rate(commodity) as f64);
        if current
            .usage
            .iter()
            .all(|used| self.of(used.0.index(), ledger.load(used.0.index())) < COLD)
        {
            return;
        }
        let charge = |index: usize| {
            let each = ledger.candidates[commodity][index].usage.iter().map(|&(arc, times)| {
                let others = ledger.load(arc.index()) - rate * f64::from(current.crossings(arc));
                self.of(arc.index(), others + rate * f64::from(times))
                    - self.of(arc.index(), others)
            });
            each.sum::<f64>()
        };
        let open = (0..ledger.candidates[commodity].len())
            .filter(|&index| !keeps_capacities || ledger.has_room(commodity, index));
        if let Some((_, cheapest)) =
            open.map(|index| (charge(index), index)).min_by(|a, b| a.0.total_cmp(&b.0))
        {
            ledger.choose(commodity, cheapest);
        }
    }
}

/// Leaves in `ledger` the lowest peak found by moving the commodities that `may_move`. It stops early if
/// the peak must be above `hopeless`.
pub(super) fn balance(
    ledger: &mut Ledger<'_>,
    gauge: Gauge<'_>,
    may_move: &[bool],
    hopeless: f64,
    effort: usize,
) -> Balanced {
    let (batch, owners) = ledger.strands.batch(ledger.router, |_| true);
    let mut best = (gauge.peak(&ledger.loads), ledger.chosen.clone());
    let mut found = Balanced { bound: 0.0, lengths: vec![0; ledger.loads.len()] };
    for squarings in
        SQUARINGS.into_iter().flat_map(|squarings| std::iter::repeat_n(squarings, effort))
    {
        if best.0 <= found.bound * CLOSE_ENOUGH || found.bound > hopeless {
            break;
        }
        let peak = gauge.peak(&ledger.loads);
        let scales = gauge.network.arcs().map(|arc| gauge.room(arc, peak).map_or(0.0, f64::recip));
        let potential = Potential { scales: scales.collect(), squarings };
        let lengths = potential.lengths(&ledger.loads);
        let needed = pricing::offer_cheapest(ledger, &batch, &owners, &lengths);
        let bound = gauge.bound(&lengths, needed, peak);
        if bound > found.bound {
            found = Balanced { bound, lengths };
        }
        let choosers =
            ledger.commodities().filter(|&own| may_move[own] && ledger.candidates[own].len() > 1);
        let choosers =
            choosers.sorted_by_key(|&own| std::cmp::Reverse(ledger.rate(own))).collect_vec();
        for _ in 0..SWEEPS_PER_ROUND {
            choosers.iter().for_each(|&own| {
                potential.let_choose(own, gauge.objective == Objective::Reserved, ledger)
            });
            if gauge.peak(&ledger.loads) < best.0 {
                best = (gauge.peak(&ledger.loads), ledger.chosen.clone());
            }
        }
    }
    ledger.choose_all(&best.1);
    found
}
