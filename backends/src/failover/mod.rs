//! Gives the packets that consume a mutex their spare routes.
//!
//! Each leg of a route has its own spares, so a packet that turns back never repeats an operation.

mod disjoint;
mod refusals;
mod ways;

use coder_nta::{ArcId, Context, Destination, Diagnostic, NodeId};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::place::Plan;
use crate::planes::{Candidates, Capability};
use crate::route::{End, Graph, Leg, MachineId, Move, Route};
use crate::traffic::{Part, Traffic};
use disjoint::Lack;
use ways::Ways;

/// A switch, and the states that a machine may be in there.
type Stand = (NodeId, Vec<u32>);

/// The routes that one leg needs. Many pairs of hosts have the same.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Need {
    machine: MachineId,
    from: Stand,
    to: Stand,
    routes: usize,
    /// The first route, if bandwidth is reserved on it.
    reserved: Option<Vec<ArcId>>,
}

enum Refusal {
    Lacks(Box<Need>, Lack),
    Copied,
}

struct Protector<'a> {
    traffic: &'a Traffic<'a>,
    graph: &'a Graph<'a>,
    /// The switches that cannot see a link fail.
    blind: FxHashSet<NodeId>,
    effort: usize,
    known: FxHashMap<Need, Vec<Vec<ArcId>>>,
}

/// One route while it is being rebuilt.
struct Rebuilding<'r> {
    part: &'r Part,
    is_reserved: bool,
    old: &'r Route,
    new: Route,
    legs: FxHashMap<(usize, Stand), usize>,
}

pub(crate) fn protect(
    traffic: &Traffic<'_>,
    plan: &mut Plan,
    graph: &Graph<'_>,
    planes: &Candidates,
    effort: usize,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    if traffic.parts().all(|part| part.mutex.is_none()) {
        return Ok(());
    }
    let routes = plan.best_effort.iter_mut().chain(plan.reserved.routes.iter_mut().flatten());
    let routes = traffic.parts().zip(routes).collect_vec();
    let operating: FxHashSet<usize> = routes
        .iter()
        .flat_map(|(part, route)| {
            route.legs.iter().zip(route.end_places(part.request.sender, graph))
        })
        .filter_map(|(leg, place)| matches!(leg.end, End::Apply(..)).then_some(place))
        .collect();
    let blind = graph.switches.iter().copied().filter(|&switch| {
        let plane = planes.plane(switch, operating.contains(&graph.place(switch)));
        !Capability::of(plane).fails_over || graph.network[switch].limits.lacks("failover")
    });
    let mut protector =
        Protector { traffic, graph, blind: blind.collect(), effort, known: FxHashMap::default() };
    let mut warned = FxHashSet::default();
    for (index, (part, route)) in routes.into_iter().enumerate() {
        let Some(mutex) = part.mutex else { continue };
        let is_reserved = index >= traffic.best_effort.len();
        *route = protector.route(part, is_reserved, route).map_err(|refusal| {
            refusals::explain(refusal, part, &traffic.program[mutex], traffic, cx)
        })?;
        if is_reserved
            && route.legs.iter().any(|leg| !leg.spares.is_empty())
            && warned.insert(mutex)
        {
            cx.warnings.push(refusals::unreserved(part, &traffic.program[mutex], traffic));
        }
    }
    Ok(())
}

impl Protector<'_> {
    fn route(&mut self, part: &Part, is_reserved: bool, old: &Route) -> Result<Route, Refusal> {
        let (machine, sender) =
            (&self.traffic.catalogue.machines[part.request.machine], part.request.sender);
        let switch = self.graph.switches[self.graph.place(sender)];
        let start = (switch, machine.after_both(0, [sender, switch]).collect());
        let (new, legs) = Default::default();
        let mut route = Rebuilding { part, is_reserved, old, new, legs };
        self.leg(&mut route, old.legs.len() - 1, start)?;
        Ok(route.new)
    }

    /// Adds a leg of the old route, and those after it, to the new.
    fn leg(
        &mut self,
        route: &mut Rebuilding<'_>,
        index: usize,
        from: Stand,
    ) -> Result<usize, Refusal> {
        if let Some(&known) = route.legs.get(&(index, from.clone())) {
            return Ok(known);
        }
        let (network, request) = (self.graph.network, &route.part.request);
        let (machine, leg) =
            (&self.traffic.catalogue.machines[request.machine], &route.old.legs[index]);
        let (last, reached) = ways::after(machine, from.clone(), &leg.arcs, network);
        let states_with = |wanted: &dyn Fn(&Move) -> bool| {
            (0..)
                .zip(&machine.moves)
                .filter(|own| own.1.iter().any(wanted))
                .map(|own| own.0)
                .collect()
        };
        let (end, to) = match leg.end {
            End::Deliver { host, rewrites, .. }
            | End::Free { to: Destination::Host(host), rewrites } => {
                let delivers = |step: &Move| {
                    matches!(step, Move::Exit(hop, outlet) if hop.contains(host)
                        && machine.outlets[*outlet].rewrites == rewrites
                        && request.targets[*outlet] == Some(Destination::Host(host)))
                };
                let by_address = !matches!(leg.end, End::Deliver { by_address: false, .. });
                let switch = self.graph.switches[self.graph.place(host)];
                (End::Deliver { host, rewrites, by_address }, (switch, states_with(&delivers)))
            }
            End::Apply(wanted, ref legs) => {
                let offered = reached.iter().flat_map(|&state| &machine.moves[state as usize]);
                let mut outcome = Err(Refusal::Copied);
                for step in offered.filter(
                    |step| matches!(step, Move::Apply { operation, .. } if *operation == wanted),
                ) {
                    let each = legs.iter().zip(step.targets());
                    let next = each.map(|(&leg, &state)| self.leg(route, leg, (last, vec![state])));
                    outcome = next.try_collect().map(|next| (next, step));
                    if outcome.is_ok() {
                        break;
                    }
                }
                let (next, step) = outcome?;
                (End::Apply(wanted, next), (last, states_with(&|other| other == step)))
            }
            End::Copy(ref legs) => {
                let next = legs.iter().map(|&leg| self.staying(route, leg, last)).try_collect()?;
                let offered = reached.iter().flat_map(|&state| &machine.moves[state as usize]);
                let steps = offered.filter(|step| matches!(step, Move::Copy(_))).collect_vec();
                (End::Copy(next), (last, states_with(&|other| steps.contains(&other))))
            }
            _ => return Ok(route.new.push(leg.arcs.clone(), leg.end.clone())),
        };
        let need = Need {
            machine: request.machine,
            from: from.clone(),
            to,
            routes: route.part.mutex.map_or(1, |id| self.traffic.program[id].routes as usize),
            reserved: route.is_reserved.then(|| leg.arcs.clone()),
        };
        let mut spares = self.routes(need)?;
        route.new.legs.push(Leg { arcs: spares.remove(0), end, spares });
        Ok(*route.legs.entry((index, from)).or_insert(route.new.legs.len() - 1))
    }

    /// Adds a copy's legs as they are, if they cross no link.
    fn staying(
        &self,
        route: &mut Rebuilding<'_>,
        index: usize,
        at: NodeId,
    ) -> Result<usize, Refusal> {
        let (network, Leg { arcs, end, .. }) = (self.graph.network, &route.old.legs[index]);
        let mut end = end.clone();
        match &mut end {
            _ if arcs.iter().any(|&arc| ways::link(arc, network).is_some()) => {
                return Err(Refusal::Copied);
            }
            End::Free { to: Destination::Host(host), .. }
                if network.switch_of(*host) != Some(at) =>
            {
                return Err(Refusal::Copied);
            }
            End::Apply(_, next) | End::Copy(next) => {
                *next = next.iter().map(|&leg| self.staying(route, leg, at)).try_collect()?
            }
            _ => {}
        }
        Ok(route.new.push(arcs.clone(), end))
    }

    fn routes(&mut self, need: Need) -> Result<Vec<Vec<ArcId>>, Refusal> {
        if let Some(known) = self.known.get(&need) {
            return Ok(known.clone());
        }
        let ways = Ways::new(
            &self.traffic.catalogue.machines[need.machine],
            &need.from,
            &need.to,
            self.graph,
        );
        match disjoint::find(&ways, &need, &self.blind, self.effort) {
            Ok(routes) => Ok(self.known.entry(need).or_insert(routes).clone()),
            Err(lack) => Err(Refusal::Lacks(Box::new(need), lack)),
        }
    }
}
