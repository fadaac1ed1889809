//! Chooses a switch for each group of tied variables, and with it every route.
//!
//! A cluster is one such choice. `survey` bounds the clusters from below, and `search` tries them
//! best first, skipping those that cannot win.

mod bounds;
mod refusals;
mod search;
mod survey;

use coder_nta::{Context, Destination, Diagnostic};
use itertools::Itertools;

use crate::planes::{Candidates, Fits, Memory};
use crate::reserve::{Goal, Reserved};
use crate::route::{Graph, Placement, Route, Router, UNREACHABLE};
use crate::traffic::Traffic;

/// Where everything goes.
pub(crate) struct Plan {
    /// The switch of each site that some packet uses.
    pub sites: Vec<Option<coder_nta::NodeId>>,
    /// The route of each best-effort part.
    pub best_effort: Vec<Route>,
    pub reserved: Reserved,
    /// No plan costs less than this, in the topology's unit of cost times bits per second.
    pub bound: f64,
    /// How much weight the places of the operations add to the average route that has one.
    pub detour: f64,
    /// No plan has a lower [`Reserved::peak`].
    pub least_peak: f64,
}

/// What narrows the search.
#[derive(Clone, Copy)]
pub(crate) struct Constraints<'a> {
    /// The numbers of the switches that run no operation.
    pub spared: &'a [usize],
    /// For each site, the number of the switch that it must stay on, if any.
    pub pinned: &'a [Option<usize>],
    pub goal: Goal<'a>,
}

pub(crate) fn plan(
    traffic: &mut Traffic<'_>,
    graph: &Graph<'_>,
    planes: &Candidates,
    fits: &Fits,
    Constraints { spared, pinned, goal }: Constraints<'_>,
    cx: &mut Context<'_>,
) -> Result<Plan, Diagnostic> {
    let can_operate =
        |(place, &switch)| planes.best(switch).memory != Memory::None && !spared.contains(&place);
    let capable = graph.switches.iter().enumerate().map(can_operate).collect();
    let unfit = fits.unfit.iter().enumerate().map(|(site, row)| {
        let pin = pinned.get(site).copied().flatten();
        row.iter()
            .enumerate()
            .map(|(place, &unfit)| unfit || pin.is_some_and(|pin| pin != place))
            .collect()
    });
    let open = Placement {
        sites: vec![None; traffic.catalogue.sites.len()],
        capable,
        unfit: unfit.collect(),
    };
    require_routes(traffic, graph, &open, fits, cx)?;
    search::search(traffic, graph, &open, fits, planes.are_open(), goal, cx)
}

/// Refuses traffic that has no route wherever the variables go. A packet that a host addresses to
/// itself is dropped instead, since nobody writes a path with those in mind.
fn require_routes(
    traffic: &mut Traffic<'_>,
    graph: &Graph<'_>,
    open: &Placement,
    fits: &Fits,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    let unroutable = |traffic: &Traffic<'_>| {
        let router = Router { graph, catalogue: &traffic.catalogue, placement: open };
        let machines = &traffic.catalogue.machines;
        let constrained = traffic.parts().enumerate().filter(|(_, part)| {
            machines[part.request.machine].free[0]
                .is_none_or(|outlet| part.request.targets[outlet].is_none())
        });
        let (indices, requests): (Vec<usize>, Vec<_>) =
            constrained.map(|(index, part)| (index, &part.request)).unzip();
        let totals = router.totals(&router.batch(requests), &graph.weights);
        indices
            .into_iter()
            .zip(totals)
            .filter(|(_, total)| *total == UNREACHABLE)
            .map(|(index, _)| index)
            .collect_vec()
    };
    let mut failed = unroutable(traffic);
    if failed.is_empty() {
        return Ok(());
    }
    for &index in &failed {
        if let Some(request) = traffic.best_effort.get_mut(index).map(|part| &mut part.request) {
            let to_itself = request
                .targets
                .iter()
                .positions(|target| *target == Some(Destination::Host(request.sender)))
                .collect_vec();
            let machines = &mut traffic.catalogue.machines;
            request.machine = machines.intern(machines[request.machine].giving_up(&to_itself));
        }
    }
    failed = unroutable(traffic);
    let parts = traffic.parts().collect_vec();
    let is_unicast = |index: &&usize| {
        parts[**index].request.targets.iter().any(|t| matches!(t, Some(Destination::Host(_))))
    };
    match failed.iter().find(is_unicast).or(failed.first()) {
        Some(&index) => Err(refusals::no_route(parts[index], traffic, graph, open, fits, cx)),
        None => Ok(()),
    }
}
