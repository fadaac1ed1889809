//! What is routed for each commodity: one request for all its parts where they can share a route,
//! and otherwise one for each.

use coder_nta::{ArcId, Destination, NodeId};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Failure;
use crate::route::{Batch, Catalogue, End, Move, Request, Route, Router, follow, joint};
use crate::traffic::{Commodity, Traffic};

pub(super) struct Strands<'t> {
    pub commodities: &'t [Commodity],
    joints: Vec<Option<Request>>,
}

type Paths = Vec<(Vec<ArcId>, NodeId)>;

impl<'t> Strands<'t> {
    /// The machines of the shared routes are added to `catalogue`.
    pub fn new(traffic: &'t Traffic<'_>, router: &Router<'_>, catalogue: &mut Catalogue) -> Self {
        let machines = &traffic.catalogue.machines;
        let branches = |step: &Move| matches!(step, Move::Apply { .. } | Move::Copy(_));
        let is_linear =
            machines.iter().map(|machine| !machine.all_moves().any(branches)).collect_vec();
        let mut known = FxHashMap::default();
        let joints = traffic.commodities.iter().map(|commodity| {
            let requests = || commodity.parts.iter().map(|part| &part.request);
            if commodity.parts.len() == 1 && requests().all(|request| is_linear[request.machine]) {
                return None;
            }
            let to = Some(Destination::Host(commodity.receiver));
            let outlets = |request: &Request| {
                request
                    .targets
                    .iter()
                    .map(|&t| (t == to, t == Some(Destination::Nobody)))
                    .collect_vec()
            };
            let key = requests().map(|request| (request.machine, outlets(request))).collect_vec();
            let machine = *known.entry(key).or_insert_with(|| {
                let parts = requests()
                    .map(|request| (&machines[request.machine], &request.targets[..]))
                    .collect_vec();
                joint(router, &parts, commodity.receiver).map(|automaton| catalogue.add(&automaton))
            });
            Some(Request { machine: machine?, sender: commodity.sender(), targets: vec![to] })
        });
        Self { commodities: &traffic.commodities, joints: joints.collect() }
    }

    pub fn of(&self, commodity: usize) -> impl Iterator<Item = &Request> {
        let apart = self.commodities[commodity]
            .parts
            .iter()
            .filter(move |_| self.joints[commodity].is_none());
        self.joints[commodity].iter().chain(apart.map(|part| &part.request))
    }

    /// The requests of the commodities that are `wanted`, in turn, and the commodity of each.
    pub fn batch(
        &self,
        router: &Router<'_>,
        wanted: impl Fn(usize) -> bool,
    ) -> (Batch<'_>, Vec<usize>) {
        let all = || {
            let commodities = (0..self.commodities.len()).filter(|&c| wanted(c));
            commodities.flat_map(|c| self.of(c).map(move |request| (c, request)))
        };
        (router.batch(all().map(|strand| strand.1)), all().map(|strand| strand.0).collect())
    }

    /// Gives each commodity that has no `routes` the shortest for each strand. Parts whose shared route does not exist in
    /// this network become separate strands.
    pub fn shortest(
        &mut self,
        router: &Router<'_>,
        mut routes: Vec<Vec<Route>>,
    ) -> Result<Vec<Vec<Route>>, Failure> {
        let (batch, owners) = self.batch(router, |commodity| routes[commodity].is_empty());
        let found = router.answer(&batch, &router.graph.weights, |index, tree| {
            let request = batch.requests[index];
            tree.entry(request.sender).map(|entry| tree.route(entry, &request.targets, false))
        });
        let mut retry = false;
        for (commodity, route) in owners.into_iter().zip(found) {
            match route {
                Some(route) => routes[commodity].push(route),
                None if self.joints[commodity].take().is_some() => retry = true,
                None => return Err(Failure::Unroutable(commodity, routes[commodity].len())),
            }
        }
        if retry { self.shortest(router, routes) } else { Ok(routes) }
    }

    /// From the routes of the strands, the route of each part and the paths of each commodity.
    pub fn realise(
        &self,
        router: &Router<'_>,
        chosen: Vec<Vec<Route>>,
    ) -> Result<(Vec<Vec<Route>>, Vec<Paths>), Failure> {
        let each = chosen.into_par_iter().enumerate().map(|(index, routes)| {
            let commodity = &self.commodities[index];
            let paths = routes.iter().flat_map(Route::paths).sorted().dedup().collect();
            let shared = routes[0].legs.last().filter(|leg| {
                self.joints[index].is_some() && matches!(leg.end, End::Deliver { .. })
            });
            let Some(shared) = shared else { return Ok((routes, paths)) };
            let parts = commodity.parts.iter().enumerate().map(|(number, part)| {
                follow(router, &part.request, &shared.arcs, commodity.receiver)
                    .ok_or(Failure::Unroutable(index, number))
            });
            Ok((parts.collect::<Result<_, _>>()?, paths))
        });
        each.collect::<Vec<_>>().into_iter().collect()
    }
}
