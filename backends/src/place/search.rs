//! Tries clusters, best bound first.

use std::collections::BTreeSet;

use coder_nta::{Context, Diagnostic};
use itertools::Itertools;
use rayon::prelude::*;

use super::bounds::{guaranteed_bounds, leading, least_peak};
use super::survey::Survey;
use super::{Plan, refusals};
use crate::Objective;
use crate::planes::Fits;
use crate::reserve::{self, Failure, Gauge, Goal, Overload, Reserved};
use crate::route::{Batch, End, Graph, Placement, Route, Router, SiteId};
use crate::traffic::{Part, Traffic};

const MAX_CLUSTERS: usize = 24;
/// Fixed, so that which clusters are tried does not depend on the number of threads.
const CLUSTERS_AT_ONCE: usize = 4;
const SAMPLE: usize = 512;
/// A cluster must promise a saving of more than this share to be worth trying.
const WORTHWHILE: f64 = 0.002;

/// The weight of the guaranteed routes, and then of the best-effort routes that use state.
type Weight = [f64; 2];

/// A cluster with all its routes.
struct Trial {
    placement: Placement,
    /// The switches that have to become P4, if the compiler chooses those.
    upgrades: usize,
    weight: Weight,
    stateful: Vec<Route>,
    reserved: Reserved,
}

enum Rejected<'t> {
    Unroutable(&'t Part),
    Overloaded(Overload),
    Outdone,
}

struct Search<'t> {
    traffic: &'t Traffic<'t>,
    /// Leaves every site open.
    open: Router<'t>,
    fewest_upgrades: bool,
    goal: Goal<'t>,
    /// The sites that some packet uses.
    used: Vec<SiteId>,
    /// The best-effort parts that have operations.
    stateful: Vec<&'t Part>,
    stateful_batch: Batch<'t>,
    surveys: [Survey; 2],
    /// The second survey is of one in so many of `stateful`.
    stride: usize,
    /// Whether some packet needs an operation that has no variable.
    has_siteless: bool,
    /// The weight if every route could use every site anywhere.
    least: Weight,
    /// A bound on the guaranteed weight of every cluster.
    bound: f64,
    /// The least guaranteed weight and its survey again, at the prices of the best cluster.
    priced: Option<(f64, Survey)>,
    tried: BTreeSet<Placement>,
    /// How many full batches of clusters have saved nothing worth having.
    fruitless: usize,
    best: Option<Trial>,
    unroutable: Option<&'t Part>,
    overload: Option<Overload>,
}

pub(super) fn search(
    traffic: &Traffic<'_>,
    graph: &Graph<'_>,
    open: &Placement,
    fits: &Fits,
    fewest_upgrades: bool,
    goal: Goal<'_>,
    cx: &mut Context<'_>,
) -> Result<Plan, Diagnostic> {
    let open = Router { graph, catalogue: &traffic.catalogue, placement: open };
    let operates =
        traffic.catalogue.machines.iter().map(|machine| machine.operates()).collect_vec();
    let (stateful, stateless): (Vec<&Part>, Vec<&Part>) =
        traffic.best_effort.iter().partition(|part| operates[part.request.machine]);
    let fixed = open.shortest(&open.batch(stateless.iter().map(|part| &part.request)));
    let fixed = fixed.map_err(|index| {
        refusals::no_route(stateless[index], traffic, graph, open.placement, fits, cx)
    })?;

    let mut search = Search::new(traffic, open, stateful, fewest_upgrades, goal);
    search.refuse_homeless_sites(cx)?;
    search.run()?;
    let Some(best) = search.best else {
        return Err(match (search.overload, search.unroutable) {
            (Some(overload), _) => reserve::gave_up(&overload, traffic, graph.network, goal.effort),
            (None, Some(part)) => refusals::no_common_switch(None, part, false, traffic, cx),
            (None, None) => Diagnostic::unmet(
                "place::gave_up",
                "no switch can run all of the programs' operations",
            ),
        });
    };
    let detour = match best.stateful.len() {
        0 => {
            (best.weight[0] - search.least[0])
                / traffic.commodities.iter().map(|own| own.rate.0 as f64).sum::<f64>().max(1.0)
        }
        routes => (best.weight[1] - search.least[1]) / routes as f64,
    };
    let (mut fixed, mut stateful) =
        (fixed.into_iter().map(|found| found.0), best.stateful.into_iter());
    let best_effort = traffic.best_effort.iter().filter_map(|part| {
        if operates[part.request.machine] { stateful.next() } else { fixed.next() }
    });
    Ok(Plan {
        sites: best
            .placement
            .sites
            .iter()
            .map(|place| place.map(|place| graph.switches[place]))
            .collect(),
        best_effort: best_effort.collect(),
        bound: graph.cost(search.bound),
        detour: detour.max(0.0),
        least_peak: least_peak(
            traffic,
            &open,
            Gauge { objective: goal.objective, network: graph.network },
            &best.reserved,
        ),
        reserved: best.reserved,
    })
}

impl<'t> Search<'t> {
    fn new(
        traffic: &'t Traffic<'t>,
        open: Router<'t>,
        stateful: Vec<&'t Part>,
        fewest_upgrades: bool,
        goal: Goal<'t>,
    ) -> Self {
        let weights = &open.graph.weights;
        let machines =
            traffic.parts().map(|part| part.request.machine).dedup().unique().collect_vec();
        let used = machines
            .iter()
            .flat_map(|&id| traffic.catalogue.machines[id].operations())
            .filter_map(|(_, site)| site)
            .sorted()
            .dedup()
            .collect_vec();
        let stateful_batch = open.batch(stateful.iter().map(|part| &part.request));
        let has_siteless = machines
            .iter()
            .flat_map(|&id| traffic.catalogue.machines[id].operations())
            .any(|own| own.1.is_none());
        let has_choice = |&site: &SiteId| {
            (0..open.graph.switches.len())
                .filter(|&place| open.placement.allows(Some(site), place))
                .nth(1)
                .is_some()
        };
        // Variables that an earlier build has placed need no survey.
        let is_settled = goal.earlier.is_some() && !fewest_upgrades && !used.iter().any(has_choice);
        let (least, guaranteed, bound) = match is_settled {
            true => (0.0, Survey::new(&[], &open, weights), 0.0),
            false => guaranteed_bounds(traffic, &open, &vec![0; weights.len()]),
        };
        // Best-effort routes only break ties, so a sample stands for them.
        let stride = stateful.len().div_ceil(SAMPLE).max(1) | 1;
        let sample = stateful
            .iter()
            .step_by(stride)
            .filter(|_| !is_settled)
            .map(|part| (&part.request, stride as f64))
            .collect_vec();
        let best_effort = Survey::new(&sample, &open, weights);
        let shortest = open.answer(
            &open.batch(stateful.iter().filter(|_| !is_settled).map(|part| &part.request)),
            weights,
            |index, tree| {
                tree.entry(stateful[index].request.sender).map_or(0, |entry| tree.weight(entry))
            },
        );
        Self {
            least: [least, shortest.into_iter().map(|weight| weight as f64).sum()],
            surveys: [guaranteed, best_effort],
            stride,
            has_siteless,
            traffic,
            open,
            fewest_upgrades,
            goal,
            used,
            stateful,
            stateful_batch,
            bound,
            priced: None,
            tried: BTreeSet::new(),
            fruitless: 0,
            best: None,
            unroutable: None,
            overload: None,
        }
    }

    fn capable(&self) -> impl Iterator<Item = usize> + use<'t> {
        self.open.placement.capable.iter().positions(|&capable| capable)
    }

    /// The least that a site at `place` adds.
    fn detour(&self, site: SiteId, place: usize) -> Weight {
        self.surveys.each_ref().map(|survey| survey.detours[site][place])
    }

    fn refuse_homeless_sites(&self, cx: &mut Context<'_>) -> Result<(), Diagnostic> {
        let is_homeless = |&&site: &&SiteId| {
            self.capable()
                .all(|place| self.detour(site, place).iter().any(|weight| weight.is_infinite()))
        };
        let Some(&site) = self.used.iter().find(is_homeless) else { return Ok(()) };
        let guaranteed = self.surveys[0].blockers[site]
            .map(|index| leading(&self.traffic.commodities[index], &self.open));
        match guaranteed
            .or(self.surveys[1].blockers[site].map(|index| self.stateful[index * self.stride]))
        {
            Some(part) => Err(refusals::no_common_switch(Some(site), part, true, self.traffic, cx)),
            None => Ok(()),
        }
    }

    fn lower_bound(&self, placement: &Placement) -> Weight {
        let mut fixed = self
            .used
            .iter()
            .filter_map(|&site| Some((site.index(), placement.sites[site]?)))
            .collect_vec();
        let only_capable =
            placement.capable.iter().positions(|&capable| capable).exactly_one().ok();
        fixed.extend(
            only_capable.filter(|_| self.has_siteless).map(|place| (placement.sites.len(), place)),
        );
        [0, 1].map(|kind| {
            self.least[kind]
                + fixed
                    .iter()
                    .map(|&(row, place)| self.surveys[kind].detours[row][place])
                    .fold(0.0, f64::max)
        })
    }

    fn with_sites(&self, place_of: impl Fn(SiteId) -> Option<usize>) -> Placement {
        let mut placement = self.open.placement.clone();
        self.used.iter().for_each(|&site| placement.sites[site] = place_of(site));
        placement
    }

    fn run(&mut self) -> Result<(), Diagnostic> {
        let machines = &self.traffic.catalogue.machines;
        let needs_upgrade = self.fewest_upgrades
            && self
                .traffic
                .parts()
                .map(|part| part.request.machine)
                .dedup()
                .any(|id| machines[id].operates());
        let together = self.capable().map(|place| {
            let mut placement = self.with_sites(|_| Some(place));
            if needs_upgrade {
                placement.capable =
                    (0..placement.capable.len()).map(|other| other == place).collect();
            }
            placement
        });
        let mut clusters = together.dedup().collect_vec();
        if needs_upgrade {
            self.try_all(std::mem::take(&mut clusters))?;
            if self.best.is_some() {
                return Ok(());
            }
        }
        let by_detour =
            |site, a: &usize, b: &usize| compare(self.detour(site, *a), self.detour(site, *b));
        let apart = self.with_sites(|site| self.capable().min_by(|a, b| by_detour(site, a, b)));
        clusters.push(apart.clone());
        self.try_all(clusters)?;

        // From the best so far, move one site, or all the sites of one switch, while that helps.
        for _ in 0..self.used.len().min(4) * self.goal.effort {
            let from = self.best.as_ref().map_or(&apart, |best| &best.placement).clone();
            let moves = self.used.iter().cartesian_product(self.capable().collect_vec()).flat_map(
                |(&moved, place)| {
                    let alone =
                        self.with_sites(
                            |site| if site == moved { Some(place) } else { from.sites[site] },
                        );
                    let all = self.with_sites(|site| {
                        if from.sites[site] == from.sites[moved] {
                            Some(place)
                        } else {
                            from.sites[site]
                        }
                    });
                    [alone, all]
                },
            );
            self.try_all(moves.collect::<BTreeSet<_>>().into_iter().collect())?;
            if self.best.as_ref().is_none_or(|best| best.placement == from) {
                break;
            }
        }
        Ok(())
    }

    /// The fewest switches that `placement` can upgrade.
    fn least_upgrades(&self, placement: &Placement) -> usize {
        if self.fewest_upgrades { placement.sites.iter().flatten().unique().count() } else { 0 }
    }

    fn may_win(&self, placement: &Placement, [guaranteed, best_effort]: Weight) -> bool {
        let Some(best) = &self.best else { return true };
        // Nothing bounds the peak of one cluster, so those with the least weight are tried.
        if self.goal.objective != Objective::Shortest
            && self.tried.len() <= CLUSTERS_AT_ONCE * self.goal.effort
        {
            return self.least_upgrades(placement) <= best.upgrades;
        }
        let saves = |bound: f64, weight: f64| bound < weight * (1.0 - WORTHWHILE);
        let priced = self.priced.iter().flat_map(|(least, survey)| {
            self.used
                .iter()
                .filter_map(move |&site| Some(least + survey.detours[site][placement.sites[site]?]))
        });
        let guaranteed = priced.fold(guaranteed.max(self.bound), f64::max);
        let upgrades = self.least_upgrades(placement).max(best.upgrades.min(1));
        upgrades < best.upgrades
            || upgrades == best.upgrades
                && (saves(guaranteed, best.weight[0])
                    || best.weight[0] <= guaranteed * (1.0 + 1e-9)
                        && guaranteed <= best.weight[0] * (1.0 + 1e-9)
                        && saves(best_effort, best.weight[1]))
    }

    /// # Errors
    /// It is proven that the guarantees fit no cluster.
    fn try_all(&mut self, clusters: Vec<Placement>) -> Result<(), Diagnostic> {
        let bounded =
            clusters.into_iter().map(|placement| (self.lower_bound(&placement), placement));
        let possible = bounded.filter(|(bound, _)| bound.iter().all(|weight| weight.is_finite()));
        let mut queue = possible.sorted_by(|a, b| {
            self.least_upgrades(&a.1).cmp(&self.least_upgrades(&b.1)).then(compare(a.0, b.0))
        });
        let limit = self.tried.len() + MAX_CLUSTERS * self.goal.effort;
        while self.tried.len() < limit && self.fruitless < self.goal.effort {
            let promising = queue.by_ref().filter(|(bound, placement)| {
                !self.tried.contains(placement) && self.may_win(placement, *bound)
            });
            let batch = promising
                .take(if self.tried.is_empty() { 1 } else { CLUSTERS_AT_ONCE })
                .map(|next| next.1)
                .collect_vec();
            if batch.is_empty() {
                break;
            }
            self.tried.extend(batch.iter().cloned());
            let trials: Vec<_> =
                batch.into_par_iter().map(|placement| self.attempt(placement)).collect();
            let merit = |best: &Trial| (best.upgrades, best.reserved.peak, best.weight);
            let (before, is_full) =
                (self.best.as_ref().map(merit), trials.len() == CLUSTERS_AT_ONCE);
            trials.into_iter().try_for_each(|trial| self.record(trial))?;
            let is_no_better =
                before.zip(self.best.as_ref().map(merit)).is_some_and(|(old, new)| {
                    let is_close = |old: f64, new: f64| (old - new).abs() <= WORTHWHILE * old;
                    old.0 == new.0
                        && is_close(old.1, new.1)
                        && is_close(old.2[0], new.2[0])
                        && (old.2[0] > 0.0 || is_close(old.2[1], new.2[1]))
                });
            self.fruitless += usize::from(is_full && is_no_better);
        }
        Ok(())
    }

    fn attempt(&self, placement: Placement) -> Result<Trial, Rejected<'t>> {
        let router = Router { placement: &placement, ..self.open };
        let found = router
            .shortest(&self.stateful_batch)
            .map_err(|index| Rejected::Unroutable(self.stateful[index]))?;
        let rival = self
            .best
            .as_ref()
            .filter(|_| self.goal.objective == Objective::Shortest)
            .filter(|best| best.upgrades <= self.least_upgrades(&placement).max(1));
        let reserved = reserve::reserve(
            self.traffic,
            router.graph,
            &placement,
            rival.map_or(f64::INFINITY, |best| best.weight[0]),
            self.goal,
        );
        let reserved = reserved.map_err(|failure| match failure {
            Failure::Unroutable(commodity, part) => {
                Rejected::Unroutable(&self.traffic.commodities[commodity].parts[part])
            }
            Failure::Overloaded(overload) => Rejected::Overloaded(overload),
            Failure::Outdone => Rejected::Outdone,
        })?;
        let weight = [reserved.weight, found.iter().map(|found| found.1 as f64).sum()];
        let stateful = found.into_iter().map(|found| found.0).collect_vec();
        let best_effort = self.stateful.iter().map(|part| part.request.sender).zip(&stateful);
        let guaranteed = self
            .traffic
            .commodities
            .iter()
            .zip(&reserved.routes)
            .flat_map(|(c, routes)| routes.iter().map(|route| (c.sender(), route)));
        let all = best_effort
            .chain(guaranteed)
            .filter(|(_, route)| self.fewest_upgrades && route.legs.len() > 1);
        let operating = all.flat_map(|(sender, route)| {
            let ends = route.legs.iter().zip(route.end_places(sender, router.graph));
            ends.filter(|(leg, _)| matches!(leg.end, End::Apply(..))).map(|(_, place)| place)
        });
        Ok(Trial { upgrades: operating.unique().count(), placement, weight, stateful, reserved })
    }

    fn record(&mut self, trial: Result<Trial, Rejected<'t>>) -> Result<(), Diagnostic> {
        match trial {
            Ok(trial) => {
                if self.best.as_ref().is_none_or(|best| {
                    trial
                        .upgrades
                        .cmp(&best.upgrades)
                        .then(compare_peaks(trial.reserved.peak, best.reserved.peak))
                        .then(compare(trial.weight, best.weight))
                        .is_lt()
                }) {
                    let is_loose = self.bound < trial.weight[0] * (1.0 - WORTHWHILE / 4.0);
                    if is_loose && trial.reserved.prices.iter().any(|&price| price > 0) {
                        let (least, survey, bound) =
                            guaranteed_bounds(self.traffic, &self.open, &trial.reserved.prices);
                        (self.bound, self.priced) = (self.bound.max(bound), Some((least, survey)));
                    }
                    self.best = Some(trial);
                }
            }
            Err(Rejected::Unroutable(part)) => _ = self.unroutable.get_or_insert(part),
            Err(Rejected::Overloaded(overload))
                if self.best.is_none() && self.overload.is_none() =>
            {
                if let Some(proof) = reserve::impossible(&overload, self.traffic, &self.open) {
                    return Err(proof);
                }
                self.overload = Some(overload);
            }
            Err(Rejected::Overloaded(_) | Rejected::Outdone) => {}
        }
        Ok(())
    }
}

fn compare(a: Weight, b: Weight) -> std::cmp::Ordering {
    a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]))
}

/// Peaks that differ by too little to matter leave the choice to the weight.
fn compare_peaks(a: f64, b: f64) -> std::cmp::Ordering {
    if (a - b).abs() <= WORTHWHILE * b { std::cmp::Ordering::Equal } else { a.total_cmp(&b) }
}
