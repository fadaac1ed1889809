//! The routes that suit every part of a guaranteed class, whatever the state.
//!
//! Other programs may split a class into parts with different automata, and state may split a
//! part again. They share one reservation, so they should share one route. Once the variables are
//! placed, "all of them can take this route" is a plain set of routes.

use std::collections::BTreeSet;

use coder_nta::{Automaton, Destination, Exit, Hop, NodeId, RouteDfa};
use itertools::Itertools;

use super::{Machine, Move, Router, Target};

/// Past these sizes, the parts are routed one by one instead.
const MAX_STATES: usize = 4_096;
const MAX_ALTERNATIVES: usize = 64;

/// One part, in one state. It is `waiting` while the route visits a middlebox that the part has no
/// need of, and so skips.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Member {
    part: usize,
    state: u32,
    waiting: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    /// The rest of the route must suit every member of one of these.
    alternatives: BTreeSet<BTreeSet<Member>>,
    started: bool,
    may_end: bool,
}

struct Joint<'a> {
    router: &'a Router<'a>,
    parts: &'a [(&'a Machine, &'a [Target])],
    receiver: NodeId,
    waypoints: BTreeSet<NodeId>,
    operating: BTreeSet<NodeId>,
}

/// The automaton of the routes to `receiver` that all `parts` can take. It does not depend on
/// `receiver` itself, only on which outlets lead there.
pub(crate) fn joint(
    router: &Router<'_>,
    parts: &[(&Machine, &[Target])],
    receiver: NodeId,
) -> Option<Automaton> {
    let switches = &router.graph.switches;
    let sites =
        parts.iter().flat_map(|(machine, _)| machine.operations()).map(|(_, site)| site).unique();
    let hosting = |site| {
        (0..switches.len())
            .filter(|&place| router.placement.allows(site, place))
            .map(|place| switches[place])
            .collect()
    };
    let mut distinctions: Vec<Hop> = sites.map(|site| Hop::Among(hosting(site))).collect();
    let operating = distinctions.iter().flat_map(Hop::listed).copied().collect();
    distinctions.extend(
        parts.iter().map(|(machine, _)| Hop::Among(machine.waypoints.iter().copied().collect())),
    );
    let hops =
        parts.iter().flat_map(|(machine, _)| machine.all_moves()).filter_map(|step| match step {
            Move::Hop(hop, _) | Move::Exit(hop, _) => Some(hop),
            _ => None,
        });

    let waypoints = parts.iter().flat_map(|(machine, _)| &machine.waypoints).copied().collect();
    let joint = Joint { router, parts, receiver, waypoints, operating };
    let members = (0..parts.len()).map(|part| Member { part, state: 0, waiting: false }).collect();
    let start = State { alternatives: BTreeSet::from([members]), started: false, may_end: false };
    let step = |state: &State, node| joint.visit(state, node);
    let dfa = RouteDfa::explore(
        hops.chain(&distinctions),
        start,
        step,
        |state| state.may_end,
        MAX_STATES,
    )?;
    Some(dfa.to_automaton(&Exit::default(), &joint.waypoints))
        .filter(|automaton| !automaton.is_empty())
}

impl Joint<'_> {
    fn visit(&self, from: &State, node: NodeId) -> State {
        let is_detour = from.started && self.waypoints.contains(&node);
        let mut alternatives = BTreeSet::new();
        for members in &from.alternatives {
            let choices = members.iter().map(|&member| self.advance(member, node, is_detour));
            for choice in choices.multi_cartesian_product().take(MAX_ALTERNATIVES) {
                let on_switch = from.started && !is_detour;
                alternatives.insert(if on_switch {
                    self.operate(choice, node)
                } else {
                    choice.into_iter().collect()
                });
            }
        }
        let may_end = from.started
            && from.alternatives.iter().any(|members| members.iter().all(|&m| self.exits(m, node)));
        State {
            alternatives: alternatives.into_iter().take(MAX_ALTERNATIVES).collect(),
            started: true,
            may_end,
        }
    }

    fn advance(&self, member: Member, node: NodeId, is_detour: bool) -> Vec<Member> {
        let machine = self.parts[member.part].0;
        if member.waiting {
            return vec![Member { waiting: false, ..member }];
        }
        let enters = !is_detour || machine.waypoints.contains(&node);
        let next = machine
            .after(member.state, node)
            .filter(|_| enters)
            .map(|state| Member { state, ..member })
            .collect_vec();
        if is_detour && next.is_empty() { vec![Member { waiting: true, ..member }] } else { next }
    }

    /// Runs every operation that can run at `node`, and forgets the members that end there.
    fn operate(&self, mut pending: Vec<Member>, node: NodeId) -> BTreeSet<Member> {
        let place = self.operating.contains(&node).then(|| self.router.graph.place(node));
        let (mut seen, mut kept) = (BTreeSet::new(), BTreeSet::new());
        while let Some(member) = pending.pop() {
            let (machine, targets) = self.parts[member.part];
            let moves = &machine.moves[member.state as usize];
            let for_nobody = machine.settled[member.state as usize]
                .is_some_and(|outlet| targets[outlet] == Some(Destination::Nobody));
            let ends = moves.iter().any(|step| matches!(step, Move::Drop | Move::Report(..)));
            if !seen.insert(member) || for_nobody || ends {
                continue;
            }
            let runs_here = |step: &&Move| matches!(step, Move::Apply { site, .. } if place.is_some_and(|p| self.router.placement.allows(*site, p)));
            match moves.iter().find(|step| runs_here(step) || machine.is_report(step)) {
                Some(step) => {
                    pending.extend(step.targets().iter().map(|&state| Member { state, ..member }))
                }
                None => _ = kept.insert(member),
            }
        }
        kept
    }

    fn exits(&self, member: Member, node: NodeId) -> bool {
        let (machine, targets) = self.parts[member.part];
        let arrives = |outlet: usize| targets[outlet] == Some(Destination::Host(self.receiver));
        let exits = |step: &Move| matches!(step, Move::Exit(hop, outlet) if hop.contains(node) && arrives(*outlet));
        !member.waiting && machine.moves[member.state as usize].iter().any(exits)
    }
}
