//! Whether a journey is one that an automaton allows.
//!
//! While state or reports lie ahead, the journey and the automaton advance together: every outcome
//! of a stage must be matched (`stages`), and every copy and report accounted for (`moves`). After
//! that, the copies that arrive must be those of one way to end the automaton, each by a route that
//! it accepts (`endings`).

mod endings;
mod moves;
mod stages;

use std::collections::BTreeMap;

use coder_nta::{ArcId, Automaton, Field, Network, NodeId, Program, StateId, Test, Transition};
use rustc_hash::FxHashMap;

pub(super) use endings::Endings;

use super::journey::{JourneyId, Journeys};
use super::survey::Kind;
use coder_format::Manifest;

/// The most configurations tried for one journey.
const MOST_TRIED: usize = 200_000;

/// One of the copies of a packet that the automaton has at a switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Member {
    In(StateId),
    /// The report of the transition with this index, which a switch makes only as the packet leaves.
    Report(StateId, usize),
}

fn without(copies: &[Member], index: usize) -> Vec<Member> {
    [&copies[..index], &copies[index + 1..]].concat()
}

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
    pub manifest: &'j Manifest,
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
    known: FxHashMap<(JourneyId, NodeId, Vec<Member>), bool>,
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

/// Whether from `state` a packet may cross any switches, and leave at its addressee as it is.
pub(super) fn is_plain(automaton: &Automaton, state: StateId) -> bool {
    let own = automaton.transitions(state);
    own.iter().any(|step| matches!(step, Transition::Hop { hop, to, .. } if hop.is_any() && *to == state))
        && own.iter().any(|step| matches!(step, Transition::Exit(exit) if exit.hop.is_any() && exit.host.is_none() && exit.rewrites.is_empty()))
}

impl<'j> Judge<'j> {
    /// Judges a journey from the sender's switch, where the automaton is in one of `states`.
    pub fn judge(
        &mut self,
        journey: JourneyId,
        switch: NodeId,
        states: &[StateId],
    ) -> Result<(), Objection> {
        // An automaton that rules out the very first nodes allows nothing, so the packet must not arrive.
        let traits = self.journeys.traits(journey);
        if states.iter().any(|&state| self.allows(journey, switch, vec![Member::In(state)]))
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

    /// Each transition that one of `copies` may take, with the index of that copy.
    fn alternatives(&self, copies: &[Member]) -> Vec<(usize, &'j Transition)> {
        let each = copies.iter().enumerate().flat_map(|(index, copy)| {
            let offered =
                if let Member::In(state) = copy { self.automaton.transitions(*state) } else { &[] };
            offered.iter().map(move |transition| (index, transition))
        });
        each.collect()
    }

    fn allows(&mut self, journey: JourneyId, switch: NodeId, mut copies: Vec<Member>) -> bool {
        if !self.journeys.traits(journey).operates
            && self.ends_rightly(&self.journeys.deliveries(journey), journey, switch, &copies)
        {
            return true;
        }
        copies.sort_unstable();
        let key = (journey, switch, copies);
        if let Some(&known) = self.progress.known.get(&key) {
            return known;
        }
        if self.progress.known.len() > MOST_TRIED {
            return self.object(usize::MAX / 2, Some(journey), || {
                "its copies can be matched in too many ways to check".to_owned()
            });
        }
        let allowed = self.operates_rightly(journey, switch, &key.2)
            || self.divides_rightly(journey, switch, &key.2)
            || self.leaves_rightly(journey, switch, &key.2);
        self.progress.known.insert(key, allowed);
        allowed
    }
}
