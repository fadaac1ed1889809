//! The routes on offer for each commodity, the one chosen, and the load that results.

use coder_nta::ArcId;
use itertools::Itertools;
use rayon::prelude::*;

use super::strands::Strands;
use crate::route::{Graph, Route, Router, UNREACHABLE, Weights};
use crate::traffic::Commodity;

pub(super) struct Candidate {
    /// One for each strand.
    routes: Vec<Route>,
    /// How many times it crosses each arc, in order of arc.
    pub usage: Vec<(ArcId, u32)>,
    pub weight: u64,
}

impl Candidate {
    fn new(routes: Vec<Route>, commodity: &Commodity, graph: &Graph<'_>) -> Self {
        let usage = Route::usage(&routes, commodity.sender(), graph);
        let unweighed = Candidate { routes, usage, weight: 0 };
        Candidate { weight: unweighed.weight_under(&graph.weights), ..unweighed }
    }

    pub fn weight_under(&self, weights: &Weights) -> u64 {
        self.usage.iter().fold(0, |sum, &(arc, times)| {
            weights[arc.index()].saturating_mul(times.into()).saturating_add(sum)
        })
    }

    pub fn crossings(&self, arc: ArcId) -> u32 {
        self.usage.iter().find(|used| used.0 == arc).map_or(0, |used| used.1)
    }
}

pub(super) struct Ledger<'a> {
    pub router: &'a Router<'a>,
    pub strands: &'a Strands<'a>,
    /// For each commodity. The first is its shortest route.
    pub candidates: Vec<Vec<Candidate>>,
    pub chosen: Vec<usize>,
    pub loads: Vec<u128>,
    /// `u128::MAX` where unlimited.
    pub capacities: Vec<u128>,
}

impl<'a> Ledger<'a> {
    pub fn new(
        router: &'a Router<'a>,
        strands: &'a Strands<'a>,
        shortest: Vec<Vec<Route>>,
    ) -> Self {
        let (network, count) = (router.graph.network, shortest.len());
        let capacities = network
            .arcs()
            .map(|arc| network[arc].capacity.map_or(u128::MAX, |rate| rate.0.into()))
            .collect_vec();
        let first = |(routes, commodity): (Vec<Route>, &Commodity)| {
            vec![Candidate::new(routes, commodity, router.graph)]
        };
        let candidates = shortest.into_par_iter().zip(strands.commodities).map(first).collect();
        let mut ledger = Self {
            router,
            strands,
            candidates,
            chosen: vec![0; count],
            loads: vec![0; capacities.len()],
            capacities,
        };
        (0..count).for_each(|commodity| ledger.put_down(commodity, 0));
        ledger
    }

    pub fn commodities(&self) -> std::ops::Range<usize> {
        0..self.chosen.len()
    }

    pub fn rate(&self, commodity: usize) -> u128 {
        self.strands.commodities[commodity].rate.0.into()
    }

    pub fn load(&self, arc: usize) -> f64 {
        roughly(self.loads[arc])
    }

    pub fn capacity(&self, arc: usize) -> f64 {
        roughly(self.capacities[arc])
    }

    pub fn current(&self, commodity: usize) -> &Candidate {
        &self.candidates[commodity][self.chosen[commodity]]
    }

    /// Adds a candidate unless an equal one is there, and gives its index.
    pub fn offer(&mut self, commodity: usize, routes: Vec<Route>) -> usize {
        let candidate =
            Candidate::new(routes, &self.strands.commodities[commodity], self.router.graph);
        let known = &mut self.candidates[commodity];
        known.iter().position(|other| other.usage == candidate.usage).unwrap_or_else(|| {
            known.push(candidate);
            known.len() - 1
        })
    }

    /// Offers the shortest routes that keep off the arcs that are `closed`, if there are any.
    pub fn offer_avoiding(
        &mut self,
        commodity: usize,
        closed: impl Fn(&Self, usize) -> bool,
    ) -> Option<usize> {
        let weights = self.router.graph.weights.iter().enumerate();
        let weights = weights
            .map(|(arc, &weight)| if closed(self, arc) { UNREACHABLE } else { weight })
            .collect_vec();
        let routes = self.strands.of(commodity).map(|request| {
            let tree = self.router.tree(request, &weights);
            Some(tree.route(tree.entry(request.sender)?, &request.targets, false))
        });
        Some(self.offer(commodity, routes.collect::<Option<_>>()?))
    }

    /// Takes a commodity's load off the links, until [`Self::put_down`].
    pub fn lift(&mut self, commodity: usize) {
        let rate = self.rate(commodity);
        for &(arc, times) in &self.candidates[commodity][self.chosen[commodity]].usage {
            self.loads[arc.index()] -= rate * u128::from(times);
        }
    }

    pub fn put_down(&mut self, commodity: usize, candidate: usize) {
        let rate = self.rate(commodity);
        self.chosen[commodity] = candidate;
        for &(arc, times) in &self.candidates[commodity][candidate].usage {
            self.loads[arc.index()] += rate * u128::from(times);
        }
    }

    pub fn choose(&mut self, commodity: usize, candidate: usize) {
        if self.chosen[commodity] != candidate {
            self.lift(commodity);
            self.put_down(commodity, candidate);
        }
    }

    pub fn choose_all(&mut self, chosen: &[usize]) {
        chosen
            .iter()
            .enumerate()
            .for_each(|(commodity, &candidate)| self.choose(commodity, candidate));
    }

    /// Whether moving to `candidate` keeps every arc whose load it raises within capacity.
    pub fn has_room(&self, commodity: usize, candidate: usize) -> bool {
        let (rate, current) = (self.rate(commodity), self.current(commodity));
        self.candidates[commodity][candidate].usage.iter().all(|&(arc, times)| {
            let more = times.saturating_sub(current.crossings(arc));
            more == 0
                || self.loads[arc.index()] + rate * u128::from(more) <= self.capacities[arc.index()]
        })
    }

    pub fn excess(&self, arc: usize) -> u128 {
        self.loads[arc].saturating_sub(self.capacities[arc])
    }

    pub fn total_excess(&self) -> u128 {
        (0..self.loads.len()).map(|arc| self.excess(arc)).sum()
    }

    pub fn fits(&self) -> bool {
        self.total_excess() == 0
    }

    pub fn crosses_overload(&self, commodity: usize) -> bool {
        self.current(commodity).usage.iter().any(|&(arc, _)| self.excess(arc.index()) > 0)
    }

    pub fn weight(&self) -> f64 {
        self.loads
            .iter()
            .zip(&self.router.graph.weights)
            .map(|(&load, &weight)| load as f64 * weight as f64)
            .sum()
    }

    /// The weight if every commodity had its first candidate.
    pub fn least_weight(&self) -> f64 {
        self.commodities()
            .map(|own| roughly(self.rate(own)) * self.candidates[own][0].weight as f64)
            .sum()
    }

    /// Each overloaded arc, worst first, with its load and the commodities on it.
    pub fn overloads(&self) -> Vec<(ArcId, u128, Vec<usize>)> {
        let mut users = vec![Vec::new(); self.loads.len()];
        for commodity in self.commodities() {
            let over =
                self.current(commodity).usage.iter().filter(|used| self.excess(used.0.index()) > 0);
            over.for_each(|used| users[used.0.index()].push(commodity));
        }
        let over = users.into_iter().enumerate().filter(|(_, users)| !users.is_empty());
        let worst_first = over.sorted_by_key(|&(arc, _)| std::cmp::Reverse(self.excess(arc)));
        worst_first.map(|(arc, users)| (ArcId(arc as u32), self.loads[arc], users)).collect()
    }

    pub fn into_routes(self) -> Vec<Vec<Route>> {
        let each = self.candidates.into_par_iter().zip(self.chosen);
        each.map(|(mut candidates, chosen)| candidates.swap_remove(chosen).routes).collect()
    }
}

/// A cast of all 128 bits at once is a slow library call.
fn roughly(bps: u128) -> f64 {
    (bps >> 64) as u64 as f64 * (u64::MAX as f64) + bps as u64 as f64
}
