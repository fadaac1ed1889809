//! What is left to do with the packets of one class, from some switch on.

use coder_nta::{
    Automaton, AutomatonBuilder, Case, Exit, Hop, Interner, Network, NodeId, Operation, PacketMap,
    Provenance, QueryId, Rewrites, Span, StateId, Test, Transition, Update,
};
use itertools::Itertools;

/// The number is what a `PacketMap` of plans holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PlanId(pub u32);

pub(super) const DROP: PlanId = PlanId(0);

/// A guard, the writes under it, and what follows.
pub(super) type Outcome = (Vec<(Test, bool)>, Vec<Update>, PlanId);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Plan {
    Drop,
    /// The packet visits these switches over and over. With none, they are those of a view.
    Loop(Vec<NodeId>),
    /// The number is that of the rewrites.
    Exit(Option<NodeId>, u32),
    Hop(Hop, PlanId),
    /// Any hops first.
    Roam(PlanId),
    Report(QueryId, u32, PlanId),
    Copy(Vec<PlanId>),
    Apply(Vec<Outcome>),
    /// A write, until it joins the operation of its hop.
    Write(Update),
}

pub(super) struct Plans {
    all: Interner<Plan>,
    pub rewrites: Interner<Rewrites>,
}

impl std::ops::Index<PlanId> for Plans {
    type Output = Plan;
    fn index(&self, id: PlanId) -> &Plan {
        &self.all[id.0]
    }
}

impl Plan {
    fn later(&self) -> Vec<PlanId> {
        match self {
            Plan::Hop(_, next) | Plan::Roam(next) | Plan::Report(_, _, next) => vec![*next],
            Plan::Copy(copies) => copies.clone(),
            Plan::Apply(outcomes) => outcomes.iter().map(|outcome| outcome.2).collect(),
            _ => Vec::new(),
        }
    }
}

impl Plans {
    pub fn new() -> Self {
        let mut all = Interner::default();
        all.intern(Plan::Drop);
        Self { all, rewrites: Interner::default() }
    }

    /// Adds a plan in its simplest form. A packet that is sure to be dropped goes no further, and
    /// a plan with a loop in it is that loop.
    pub fn add(&mut self, plan: Plan) -> PlanId {
        let later = plan.later();
        if let Some(&looping) = later.iter().find(|&&next| matches!(self[next], Plan::Loop(_))) {
            return looping;
        }
        match plan {
            Plan::Hop(_, DROP) | Plan::Roam(DROP) => DROP,
            Plan::Roam(next) if matches!(self[next], Plan::Roam(_)) => next,
            Plan::Copy(copies) => {
                match copies.into_iter().filter(|&copy| copy != DROP).sorted().collect_vec() {
                    few if few.len() < 2 => few.first().copied().unwrap_or(DROP),
                    copies => PlanId(self.all.intern(Plan::Copy(copies))),
                }
            }
            Plan::Apply(outcomes)
                if later.iter().all_equal()
                    && outcomes.iter().all(|outcome| outcome.1.is_empty()) =>
            {
                later[0]
            }
            plan => PlanId(self.all.intern(plan)),
        }
    }

    /// `plan` for every packet.
    pub fn constant(&mut self, plan: Plan) -> PacketMap {
        PacketMap::constant(self.add(plan).0)
    }

    /// `span_of` gives the source of an operation.
    pub fn automaton(
        &self,
        root: PlanId,
        cause: Span,
        span_of: impl Fn(&Operation) -> Option<Span>,
        network: &Network,
    ) -> Automaton {
        if root == DROP {
            return Automaton::anywhere(Transition::Drop);
        }
        let (mut builder, mut states) = (AutomatonBuilder::default(), Interner::default());
        let mut state = StateId(states.intern(root));
        while let Some(&(mut plan)) = states.get(state.0) {
            if let Plan::Roam(next) = self[plan] {
                builder.hop(state, Hop::any(), &[], state);
                plan = next;
            }
            let mut to = |&plan: &PlanId| StateId(states.intern(plan));
            let transition = match &self[plan] {
                Plan::Exit(host, rewrites) => {
                    let mut exit = Exit::default();
                    (exit.host, exit.rewrites, exit.span) =
                        (*host, self.rewrites[*rewrites].clone(), Provenance(Some(cause)));
                    Transition::Exit(exit)
                }
                Plan::Hop(hop, next) => {
                    builder.waypoints(
                        hop.listed().iter().copied().filter(|&node| !network.is_switch(node)),
                    );
                    Transition::Hop { hop: hop.clone(), consume: Vec::new(), to: to(next) }
                }
                Plan::Report(query, rewrites, next) => Transition::Report {
                    query: *query,
                    rewrites: self.rewrites[*rewrites].clone(),
                    to: to(next),
                },
                Plan::Copy(copies) => Transition::Copy(copies.iter().map(to).collect()),
                Plan::Apply(outcomes) => {
                    let cases = outcomes.iter().map(|(guard, updates, next)| Case {
                        guard: guard.clone(),
                        updates: updates.clone(),
                        to: to(next),
                    });
                    let mut operation =
                        Operation { cases: cases.collect(), span: Provenance(None) };
                    operation.span.0 = span_of(&operation).or(Some(cause));
                    Transition::Apply(operation)
                }
                Plan::Drop | Plan::Loop(_) | Plan::Roam(_) | Plan::Write(_) => Transition::Drop,
            };
            builder.add(state, transition);
            state.0 += 1;
        }
        builder.finish()
    }
}
