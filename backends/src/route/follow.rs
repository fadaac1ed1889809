//! Fits one part of a guaranteed class onto the path chosen for them all.

use coder_nta::{ArcId, Destination, NodeId};
use rustc_hash::FxHashMap;

use super::{End, Machine, Move, Request, Route, Router};

/// How many arcs of the path lie behind, and a state.
type Position = (usize, u32);

#[derive(Clone, Copy)]
enum Choice<'m> {
    Here(&'m Move),
    Unaddressed,
    Cross(Position),
    /// Leave out a visit to a middlebox.
    Skip(Position),
}

struct Follower<'a> {
    router: &'a Router<'a>,
    machine: &'a Machine,
    request: &'a Request,
    path: &'a [ArcId],
    receiver: NodeId,
    choices: FxHashMap<Position, Option<Choice<'a>>>,
    legs: FxHashMap<Position, usize>,
    route: Route,
}

/// The route of `request` along `path` to `receiver`, if its automaton allows that.
pub(crate) fn follow(
    router: &Router<'_>,
    request: &Request,
    path: &[ArcId],
    receiver: NodeId,
) -> Option<Route> {
    let machine = &router.catalogue.machines[request.machine];
    let (choices, legs, route) = Default::default();
    let mut follower = Follower { router, machine, request, path, receiver, choices, legs, route };
    let first = [request.sender, follower.switch(0)];
    let state =
        machine.after_both(0, first).find(|&state| follower.choose((0, state)).is_some())?;
    follower.leg((0, state));
    Some(follower.route)
}

impl<'a> Follower<'a> {
    fn switch(&self, behind: usize) -> NodeId {
        let graph = self.router.graph;
        let last = behind
            .checked_sub(1)
            .map_or(graph.access(self.request.sender)[0], |last| self.path[last]);
        graph.network[last].to
    }

    fn choose(&mut self, position: Position) -> Option<Choice<'a>> {
        if let Some(&known) = self.choices.get(&position) {
            return known;
        }
        let choice = self.stay(position).or_else(|| self.go_on(position));
        self.choices.insert(position, choice);
        choice
    }

    fn stay(&mut self, (behind, state): Position) -> Option<Choice<'a>> {
        let (machine, targets) = (self.machine, &self.request.targets);
        if machine.settled[state as usize]
            .is_some_and(|outlet| targets[outlet] == Some(Destination::Nobody))
        {
            return Some(Choice::Unaddressed);
        }
        let place = self.router.graph.place(self.switch(behind));
        let works = |step: &&Move| match step {
            Move::Drop | Move::Report(..) => true,
            Move::GiveUp => false,
            Move::Exit(hop, outlet) => {
                behind == self.path.len()
                    && hop.contains(self.receiver)
                    && targets[*outlet] == Some(Destination::Host(self.receiver))
            }
            Move::Apply { site, next, .. } => {
                self.router.placement.allows(*site, place)
                    && next.iter().all(|&to| self.choose((behind, to)).is_some())
            }
            Move::Copy(next) => machine.is_report(step) && self.choose((behind, next[1])).is_some(),
            Move::Hop(..) => false,
        };
        machine.moves[state as usize].iter().find(works).map(Choice::Here)
    }

    fn go_on(&mut self, (behind, state): Position) -> Option<Choice<'a>> {
        let (machine, network) = (self.machine, self.router.graph.network);
        let next = network[*self.path.get(behind)?].to;
        let onward: Vec<Position> = if network.is_switch(next) {
            machine.after(state, next).map(|to| (behind + 1, to)).collect()
        } else if self.choose((behind + 2, state)).is_some() {
            return Some(Choice::Skip((behind + 2, state)));
        } else {
            let states = machine.after_both(state, [next, self.switch(behind)]);
            states
                .filter(|_| machine.waypoints.contains(&next))
                .map(|to| (behind + 2, to))
                .collect()
        };
        onward.into_iter().find(|&position| self.choose(position).is_some()).map(Choice::Cross)
    }

    fn leg(&mut self, from: Position) -> usize {
        if let Some(&known) = self.legs.get(&from) {
            return known;
        }
        let (mut arcs, mut at) = (Vec::new(), from);
        let end = loop {
            match self.choose(at) {
                Some(Choice::Cross(to)) => {
                    arcs.extend(&self.path[at.0..to.0]);
                    at = to;
                }
                Some(Choice::Skip(to)) => at = to,
                Some(Choice::Here(step)) => {
                    let next = step.targets().iter().map(|&to| self.leg((at.0, to))).collect();
                    break self.machine.end(step, next, &self.request.targets);
                }
                Some(Choice::Unaddressed) | None => break End::Drop,
            }
        };
        let leg = self.route.push(arcs, end);
        self.legs.insert(from, leg);
        leg
    }
}
