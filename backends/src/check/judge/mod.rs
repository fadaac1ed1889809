//! Whether a journey is one that an automaton allows.
//!
//! While the packet is single and has state ahead of it, the journey and the automaton advance
//! together, and every outcome of a stage must be matched (`stages`). After that, the copies that
//! arrive must be those of one way to end the automaton, each by a route that it accepts (`endings`).

mod endings;
mod stages;

use std::collections::BTreeMap;

use coder_nta::{ArcId, Automaton, Field, Network, NodeId, Program, StateId, Test, Transition};
use rustc_hash::FxHashMap;

pub(super) use endings::Endings;

use super::journey::{Journey, JourneyId, Journeys, Next};
use super::survey::Kind;

/// Why a journey is wrong.
#[derive(Clone, Debug)]
pub(super) struct Objection {
    pub what: String,
    /// The way that shows it, from the first switch.
    pub arcs: Vec<ArcId>,
    /// The state in which it happens.
    pub answers: Vec<(Test, bool)>,
}

pub(super) struct Judge<'j> {
    pub network: &'j Network,
    pub program: &'j Program,
    pub journeys: &'j Journeys,
    pub automaton: &'j Automaton,
    pub endings: &'j mut Endings,
    pub kind: &'j Kind,
    pub sender: NodeId,
    /// Fields known to have one value in all these packets, so that setting it changes nothing.
    pub constants: BTreeMap<Field, u64>,
    pub progress: Progress,
}

#[derive(Default)]
pub(super) struct Progress {
    /// Whether the verdict would differ for another sender on the same switch.
    pub depends_on_sender: bool,
    known: FxHashMap<(JourneyId, NodeId, StateId), bool>,
    arcs: Vec<ArcId>,
    answers: Vec<(Test, bool)>,
    /// The objection found furthest along, with how far.
    objection: Option<(usize, Objection)>,
}

/// The states after one of `states` visits `node`.
pub(super) fn visit(automaton: &Automaton, states: &[StateId], node: NodeId) -> Vec<StateId> {
    let mut next = Vec::new();
    for transition in states.iter().flat_map(|&state| automaton.transitions(state)) {
        match transition {
            Transition::Hop { hop, to, .. } if hop.contains(node) && !next.contains(to) => {
                next.push(*to)
            }
            _ => {}
        }
    }
    next
}

impl Judge<'_> {
    /// Judges a journey from the sender's switch, where the automaton is in one of `states`.
    pub fn judge(
        &mut self,
        journey: JourneyId,
        switch: NodeId,
        states: &[StateId],
    ) -> Result<(), Objection> {
        // An automaton that rules out the very first nodes allows nothing, so the packet must not arrive.
        let traits = self.journeys.traits(journey);
        if states.iter().any(|&state| self.allows(journey, switch, state))
            || states.is_empty() && traits.copies == 0 && !traits.operates
        {
            return Ok(());
        }
        self.object(0, Some(journey), || "its automaton does not accept this route".to_owned());
        Err(self
            .progress
            .objection
            .take()
            .map(|found| found.1)
            .expect("an objection has just been made"))
    }

    /// Notes why this way fails. `rank` orders the objections at one point: the highest says most.
    fn object(
        &mut self,
        rank: usize,
        rest: Option<JourneyId>,
        what: impl FnOnce() -> String,
    ) -> bool {
        let progress = &mut self.progress;
        let depth = 8 * progress.answers.len() + rank;
        if progress.objection.as_ref().is_none_or(|known| known.0 < depth) {
            let mut arcs = progress.arcs.clone();
            rest.into_iter().for_each(|rest| self.journeys.follow_first(rest, &mut arcs));
            progress.objection =
                Some((depth, Objection { what: what(), arcs, answers: progress.answers.clone() }));
        }
        false
    }

    fn allows(&mut self, journey: JourneyId, switch: NodeId, state: StateId) -> bool {
        if !self.journeys.traits(journey).operates && self.ends_rightly(journey, switch, state) {
            return true;
        }
        if let Some(&known) = self.progress.known.get(&(journey, switch, state)) {
            return known;
        }
        let allowed = self.operates_rightly(journey, switch, state)
            || self.moves_rightly(journey, switch, state);
        self.progress.known.insert((journey, switch, state), allowed);
        allowed
    }

    fn moves_rightly(&mut self, journey: JourneyId, switch: NodeId, state: StateId) -> bool {
        let Journey::Leave(_, steps) = &self.journeys[journey] else { return false };
        let [(arc, Next::Onward(next))] = steps[..] else {
            let operates = self.journeys.traits(journey).operates;
            return operates
                && self.object(2, Some(journey), || {
                    "it is copied before its state is tested or updated".to_owned()
                });
        };
        let to = self.network[arc].to;
        let mut states = visit(self.automaton, &[state], to);
        if !self.network.is_switch(to) {
            states = if self.automaton.waypoints().contains(&to) {
                visit(self.automaton, &states, switch)
            } else {
                Vec::new()
            };
        }
        self.progress.arcs.push(arc);
        let there = if self.network.is_switch(to) { to } else { switch };
        let allowed = states.into_iter().any(|state| self.allows(next, there, state));
        self.progress.arcs.pop();
        allowed
    }
}
