//! Lower bounds on what it costs to put each site on each switch.
//!
//! With all other sites left open, the cheapest route that uses a site at switch `p` is the way
//! from the sender to `p` plus the way on from `p`. So one search from each sender and one to each
//! exit bound every switch at once.

use std::cell::Cell;

use coder_nta::Interner;
use itertools::Itertools;
use rayon::prelude::*;

use crate::route::{Graph, Machine, Move, Queue, Request, Router, SiteId, UNREACHABLE, Weights};

/// The most distances kept at once. Past it, only a sample of the senders is surveyed, which
/// weakens the bounds and leaves them true.
const MAX_DISTANCES: usize = 8_000_000;
/// How many requests are answered before their detours are added up.
const CHUNK: usize = 8_192;

pub(super) struct Survey {
    /// For each site and switch, the least weight that the site there adds to the shortest routes.
    /// The last row is for the operations that have no site.
    pub detours: Vec<Vec<f64>>,
    /// For each row that is infinite somewhere, a request that makes it so.
    pub blockers: Vec<Option<usize>>,
}

impl Survey {
    /// Surveys requests, each with how much it counts. `router` leaves every site open.
    pub fn new(requests: &[(&Request, f64)], router: &Router<'_>, weights: &Weights) -> Self {
        let (graph, machines) = (router.graph, &router.catalogue.machines);
        let (rows, places) = (router.placement.sites.len() + 1, graph.switches.len());
        let row = |site: Option<SiteId>| site.map_or(rows - 1, SiteId::index);
        let needed = machines.iter().map(|machine| {
            let sites = machine.operations().map(|(_, site)| site).unique();
            sites.filter(|&site| !machine.finishes_without(|other| other == site)).collect_vec()
        });
        let needed = needed.collect_vec();

        let mut starts = Interner::default();
        let start_of = |request: &Request| {
            let place = graph.place(request.sender);
            (
                request.machine,
                place,
                machines[request.machine]
                    .after_both(0, [request.sender, graph.switches[place]])
                    .collect_vec(),
            )
        };
        let relevant =
            (0..requests.len()).filter(|&index| !needed[requests[index].0.machine].is_empty());
        let mut surveyed = relevant
            .map(|index| (index, starts.intern(start_of(requests[index].0)) as usize))
            .collect_vec();
        let stride = starts
            .iter()
            .map(|start| places * machines[start.0].moves.len())
            .sum::<usize>()
            .div_ceil(MAX_DISTANCES)
            .max(1);
        surveyed.retain(|(_, start)| start % stride == 0);
        let sampled = starts.iter().step_by(stride).collect_vec();
        let outward: Vec<_> = sampled
            .par_iter()
            .map(|(machine, place, states)| {
                distances_from(&machines[*machine], *place, states, router, weights)
            })
            .collect();

        let mut survey =
            Survey { detours: vec![vec![0.0; places]; rows], blockers: vec![None; rows] };
        surveyed.sort_by_key(|&(index, _)| (requests[index].0.machine, &requests[index].0.targets));
        for chunk in surveyed.chunks(CHUNK.min(MAX_DISTANCES / (places * rows)).max(1)) {
            let batch = router.batch(chunk.iter().map(|&(index, _)| requests[index].0));
            let answers = router.answer(&batch, weights, |at, tree| {
                let (request, outward) = (batch.requests[at], &outward[chunk[at].1 / stride]);
                let shortest = tree.entry(request.sender).map_or(0, |entry| tree.weight(entry));
                let each = needed[request.machine]
                    .iter()
                    .map(|&site| (row(site), through(site, outward, tree, graph)));
                (shortest, each.collect_vec())
            });
            for (&(index, _), (shortest, each)) in chunk.iter().zip(answers) {
                for (row, weights) in each {
                    for (detour, weight) in survey.detours[row].iter_mut().zip(weights) {
                        if weight == UNREACHABLE && detour.is_finite() {
                            (*detour, survey.blockers[row]) = (f64::INFINITY, Some(index));
                        }
                        *detour += requests[index].1 * weight.saturating_sub(shortest) as f64;
                    }
                }
            }
        }
        for (row, detours) in survey.detours.iter_mut().enumerate() {
            let unfit = detours
                .iter_mut()
                .enumerate()
                .filter(|(place, _)| !router.placement.fits(Some(SiteId(row as u32)), *place));
            unfit.for_each(|(_, detour)| *detour = f64::INFINITY);
        }
        survey
    }
}

/// For each switch, the least weight of a route that uses `site` there.
fn through(
    site: Option<SiteId>,
    outward: &[u64],
    tree: &crate::route::Tree<'_>,
    graph: &Graph<'_>,
) -> Vec<u64> {
    let states = tree.machine.moves.len();
    let mut least = vec![UNREACHABLE; graph.switches.len()];
    for (state, moves) in tree.machine.moves.iter().enumerate() {
        for step in moves
            .iter()
            .filter(|step| matches!(step, Move::Apply { site: own, .. } if *own == site))
        {
            for (place, least) in least.iter_mut().enumerate() {
                let onward = step
                    .targets()
                    .iter()
                    .fold(0, |dearest, &to| tree.weight((place, to)).max(dearest));
                *least = outward[place * states + state].saturating_add(onward).min(*least);
            }
        }
    }
    least
}

/// The least weight from one switch, in any of `starts`, to every switch and state.
fn distances_from(
    machine: &Machine,
    place: usize,
    starts: &[u32],
    router: &Router<'_>,
    weights: &Weights,
) -> Vec<u64> {
    let (graph, states) = (router.graph, machine.moves.len());
    let mut distances = vec![UNREACHABLE; graph.switches.len() * states];
    let mut queue = Queue::default();
    let known = Cell::from_mut(&mut distances[..]).as_slice_of_cells();
    let offer = |queue: &mut Queue, place: usize, state: u32, weight: u64| {
        let point = place * states + state as usize;
        if weight < known[point].get() {
            known[point].set(weight);
            queue.push((weight, point as u32));
        }
    };
    starts.iter().for_each(|&state| offer(&mut queue, place, state, 0));
    while let Some((weight, point)) = queue.pop() {
        if weight > known[point as usize].get() {
            continue;
        }
        let (place, state) = (point as usize / states, point % states as u32);
        for &(arc, next) in &graph.incoming[place] {
            for to in machine.after(state, graph.switches[next as usize]) {
                offer(&mut queue, next as usize, to, weight + weights[arc.reverse().index()]);
            }
        }
        for &host in machine.waypoints.iter().filter(|&&host| graph.place(host) == place) {
            let detour: u64 = graph.access(host).iter().map(|arc| weights[arc.index()]).sum();
            machine
                .after_both(state, [host, graph.switches[place]])
                .for_each(|to| offer(&mut queue, place, to, weight + detour));
        }
        for step in &machine.moves[state as usize] {
            let may_apply =
                matches!(step, Move::Apply { site, .. } if router.placement.allows(*site, place));
            if may_apply || matches!(step, Move::Copy(_)) {
                step.targets().iter().for_each(|&to| offer(&mut queue, place, to, weight));
            }
        }
    }
    distances
}
