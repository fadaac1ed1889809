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
use crate::route::{Graph, MachineId, Placement, Request, Route, Router, UNREACHABLE};
use crate::traffic::{Part, Traffic};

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
    let can_operate = |(place, &switch)| {
        planes.best(switch).memory != Memory::None
            && !graph.network.has_failed(switch)
            && !spared.contains(&place)
    };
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
    spare_self_addressed(traffic, graph, &open);
    let plan = search::search(traffic, graph, &open, fits, planes.are_open(), goal, cx);
    plan.map_err(|error| {
        // Traffic that has no route wherever the variables go is the better reason.
        let (parts, router) = (
            traffic.parts().collect_vec(),
            Router { graph, catalogue: &traffic.catalogue, placement: &open },
        );
        let totals =
            router.totals(&router.batch(parts.iter().map(|part| &part.request)), &graph.weights);
        let failed =
            parts.into_iter().zip(totals).filter(|own| own.1 == UNREACHABLE).map(|own| own.0);
        let is_broadcast = |part: &&Part| {
            !part.request.targets.iter().any(|to| matches!(to, Some(Destination::Host(_))))
        };
        failed
            .min_by_key(is_broadcast)
            .map_or(error, |part| refusals::no_route(part, traffic, graph, &open, fits, cx))
    })
}

/// A packet that a host addresses to itself is dropped where it has no route, since nobody writes a
/// path with those in mind.
fn spare_self_addressed(traffic: &mut Traffic<'_>, graph: &Graph<'_>, open: &Placement) {
    let to_itself = |request: &Request| {
        request
            .targets
            .iter()
            .positions(|to| *to == Some(Destination::Host(request.sender)))
            .collect_vec()
    };
    let own = traffic
        .best_effort
        .iter_mut()
        .map(|part| &mut part.request)
        .filter(|request| !to_itself(request).is_empty());
    let (own, router) =
        (own.collect_vec(), Router { graph, catalogue: &traffic.catalogue, placement: open });
    let totals = router.totals(&router.batch(own.iter().map(|request| &**request)), &graph.weights);
    for (request, _) in own.into_iter().zip(totals).filter(|own| own.1 == UNREACHABLE) {
        let machines = &mut traffic.catalogue.machines;
        request.machine =
            MachineId(machines.intern(machines[request.machine].giving_up(&to_itself(request))));
    }
}
