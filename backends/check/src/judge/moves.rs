//! Matches the copies and reports that leave a switch with those of the automaton.

use coder_nta::{ArcId, NodeId, QueryId, Transition};
use itertools::Itertools;

use super::{Judge, Member, visit, without};
use crate::journey::{Journey, JourneyId, Next};

impl Judge<'_> {
    /// Whether the journey is right once the automaton has made a copy or a report here.
    pub(super) fn divides_rightly(
        &mut self,
        journey: JourneyId,
        switch: NodeId,
        copies: &[Member],
    ) -> bool {
        self.alternatives(copies).into_iter().any(|(index, transition)| {
            let Member::In(state) = copies[index] else { return false };
            let made = match transition {
                Transition::Copy(states) if self.endings.acts_ahead(state, self.automaton) => {
                    states.iter().copied().map(Member::In).collect()
                }
                Transition::Report { to, .. } => {
                    let at =
                        self.automaton.transitions(state).iter().position(|own| own == transition);
                    vec![Member::Report(state, at.unwrap_or(0)), Member::In(*to)]
                }
                _ => return false,
            };
            self.allows(journey, switch, [without(copies, index), made].concat())
        })
    }

    pub(super) fn leaves_rightly(
        &mut self,
        journey: JourneyId,
        switch: NodeId,
        copies: &[Member],
    ) -> bool {
        let (made, leaving) = match &self.journeys[journey] {
            Journey::Report(made, rest) => (&made[..], *rest),
            _ => (&[][..], journey),
        };
        let Journey::Leave(_, steps) = &self.journeys[leaving] else { return false };
        let Some(copies) = self.after_reports(made, copies, leaving) else { return false };
        if let ([only], [(arc, Next::Onward(next))]) = (&copies[..], &steps[..])
            && self.goes_on(*only, *arc, *next, switch)
        {
            return true;
        }
        let busy = |&(arc, next): &(ArcId, Next)| match next {
            Next::Onward(next) if self.journeys.traits(next).operates => Ok((arc, next)),
            _ => Err((arc, next)),
        };
        let (busy, plain): (Vec<_>, Vec<_>) = steps.iter().map(busy).partition_result();
        self.shares_out(&busy, &plain, &copies, (leaving, switch))
    }

    /// `copies` without their reports, if those are exactly the ones `made`.
    fn after_reports(
        &mut self,
        made: &[(QueryId, u32)],
        copies: &[Member],
        rest: JourneyId,
    ) -> Option<Vec<Member>> {
        let (automaton, program) = (self.automaton, self.program);
        let owed = |copy: &Member| match copy {
            Member::Report(state, at) => match &automaton.transitions(*state)[*at] {
                Transition::Report { query, rewrites, .. } => Some((*query, rewrites)),
                _ => None,
            },
            Member::In(_) => None,
        };
        let mut copies = copies.to_vec();
        for &(query, frame) in made {
            let shown = self.journeys.frames[frame].as_rewrites();
            let is_it = |(own, rewrites)| {
                own == query && shown.as_ref().is_some_and(|shown| self.same(shown, rewrites))
            };
            let Some(index) = copies.iter().position(|copy| owed(copy).is_some_and(is_it)) else {
                self.object(3, Some(rest), || {
                    format!("`{}` is shown a packet that it should not be", program[query].name)
                });
                return None;
            };
            copies.remove(index);
        }
        let Some((query, _)) = copies.iter().find_map(owed) else { return Some(copies) };
        self.object(3, Some(rest), || format!("`{}` is not shown the packet", program[query].name));
        None
    }

    /// Whether each `busy` step can have a copy of its own, and the other copies end by the `plain` ones.
    fn shares_out(
        &mut self,
        busy: &[(ArcId, JourneyId)],
        plain: &[(ArcId, Next)],
        copies: &[Member],
        at: (JourneyId, NodeId),
    ) -> bool {
        let Some((&(arc, next), busy)) = busy.split_first() else {
            return self.ends_rightly(&self.journeys.deliveries_by(plain), at.0, at.1, copies)
                || self.idles_rightly(plain, copies, at);
        };
        if copies.len() <= busy.len() {
            return self.object(2, Some(at.0), || {
                "it is copied before its state is tested or updated".to_owned()
            });
        }
        (0..copies.len()).unique_by(|&index| copies[index]).any(|index| {
            self.goes_on(copies[index], arc, next, at.1)
                && self.shares_out(busy, plain, &without(copies, index), at)
        })
    }

    /// Follows a copy whose operations ahead do nothing to these packets, and so left no stage.
    fn idles_rightly(
        &mut self,
        plain: &[(ArcId, Next)],
        copies: &[Member],
        at: (JourneyId, NodeId),
    ) -> bool {
        let must_act = |copy: &Member| matches!(copy, Member::In(state) if self.endings.must_act(*state, self.automaton));
        let Some(index) = copies.iter().position(must_act) else { return false };
        plain.iter().enumerate().any(|(step, &(arc, next))| {
            matches!(next, Next::Onward(next) if self.goes_on(copies[index], arc, next, at.1))
                && self.shares_out(
                    &[],
                    &[&plain[..step], &plain[step + 1..]].concat(),
                    &without(copies, index),
                    at,
                )
        })
    }

    fn goes_on(&mut self, copy: Member, arc: ArcId, next: JourneyId, switch: NodeId) -> bool {
        let (Member::In(state), to) = (copy, self.network[arc].to) else { return false };
        let mut states = visit(self.automaton, &[state], to);
        if !self.network.is_switch(to) {
            states.retain(|_| self.automaton.waypoints().contains(&to));
            states = visit(self.automaton, &states, switch);
        }
        self.progress.arcs.push(arc);
        let there = if self.network.is_switch(to) { to } else { switch };
        let allowed =
            states.into_iter().any(|state| self.allows(next, there, vec![Member::In(state)]));
        self.progress.arcs.pop();
        allowed
    }
}
