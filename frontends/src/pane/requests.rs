//! Admits a request, if its share allows it, no earlier one overrides it, and the network can carry it.

use coder_nta::Span;

use super::engine::{Engine, possible};
use super::fault::Fault;
use super::lack::Lack;
use super::message::{Action, Mode, Refusal, Reply, Scope, Time};
use super::policy::Atom;
use super::principal::Principal;
use super::time::{FOREVER, Window};

impl Engine<'_> {
    /// The request as it is asked for, on a share that its sender holds.
    pub(super) fn draft(
        &self,
        sender: &Principal,
        action: &Action,
        scope: &Scope,
        span: Span,
    ) -> Result<Atom, Fault> {
        let share = self.policy.shares.held(&scope.share, sender)?;
        let absolute = |time| match time {
            Time::At(time) => Some(time),
            Time::FromNow(seconds) => self.now.checked_add_signed(seconds),
        };
        let start = absolute(scope.from).filter(|&start| start >= self.now);
        let start = start.ok_or(Fault::BeginsInPast { now: self.now })?;
        let end = scope.to.map_or(Some(FOREVER), absolute).filter(|&end| end > start);
        let end = end.ok_or(Fault::EndsTooSoon { start })?;
        let action = match action {
            Action::Waypoint(place) => Action::Waypoint(self.place(place)?),
            Action::Avoid(place) => Action::Avoid(self.place(place)?),
            other => other.clone(),
        };
        let (flows, by) = (possible(&scope.flows)?.clone(), sender.clone());
        Ok(Atom { window: Window { start, end }, flows, action, share, by, span, clashes: false })
    }

    pub(super) fn request(&mut self, mut atom: Atom, mode: Mode) -> Result<Reply, Refusal> {
        let (asked, mut shortfalls) = (atom.clone(), Vec::new());
        if mode == Mode::Partial {
            self.relax(&mut atom);
        }
        self.authorise(&atom)?;
        if let Some(rival) = self.policy.rival(&atom) {
            let conflict = format!("conflicts with `{}`", rival.describe(&self.policy.shares));
            let is_refused = match (mode, &atom.action) {
                (Mode::Partial, _) => false,
                (Mode::Strict, _) | (_, Action::Avoid(_)) => true,
                (Mode::Unmarked, _) => self.policy.opponent(&atom).is_some(),
            };
            if is_refused {
                return Err(Refusal { reason: format!("it {conflict}"), rival: Some(rival.span) });
            }
            shortfalls.push(conflict);
            if let Some(other) = self.policy.clash(&atom) {
                if self.policy.shares.all[atom.share].privileges.deny < atom.window.seconds() {
                    let reason = format!(
                        "together with `{}` it would deny traffic, which `{}` may not do for so long",
                        other.describe(&self.policy.shares),
                        self.policy.shares.name(atom.share)
                    );
                    return Err(Refusal { reason, rival: Some(other.span) });
                }
                atom.clashes = true;
                shortfalls.push("packets with both a reservation and a limit are denied".into());
            }
        }
        if let (Mode::Partial, Action::Reserve(rate)) = (mode, &atom.action) {
            atom.action = Action::Reserve(self.most_that_fits(&atom, *rate));
        }
        if (&atom.action, &atom.flows, atom.window) != (&asked.action, &asked.flows, asked.window) {
            shortfalls
                .insert(0, format!("granted as {} {}", atom.action.on(&atom.flows), atom.window));
        }
        self.install(atom)?;
        Ok(if shortfalls.is_empty() { Reply::Done } else { Reply::Partly(shortfalls) })
    }

    /// Cuts a request down to what its share may ask for, if any of it is left.
    fn relax(&self, atom: &mut Atom) {
        let share = &self.policy.shares.all[atom.share];
        if share.flows.meets(&atom.flows) {
            atom.flows = atom.flows.and(&share.flows);
        }
        let longest = match (&mut atom.action, share.privileges.limit_floor) {
            (Action::Allow, _) => share.privileges.allow,
            (Action::Deny, _) => share.privileges.deny,
            (Action::Limit(rate), Some(floor)) => return *rate = (floor + 1).max(*rate),
            _ => return,
        };
        if longest > 0 {
            atom.window.end = atom.window.end.min(atom.window.start.saturating_add(longest));
        }
    }

    pub(super) fn authorise(&self, atom: &Atom) -> Result<(), Fault> {
        let shares = &self.policy.shares;
        shares.require_inside(&atom.flows, atom.share)?;
        let may = &shares.all[atom.share].privileges;
        let lasting = |verb: &'static str, longest: u64| match longest {
            _ if atom.window.seconds() <= longest => None,
            0 => Some(Lack::Privilege(verb)),
            _ => Some(Lack::Duration { verb, longest }),
        };
        let lack = match &atom.action {
            Action::Allow => lasting("allow", may.allow),
            Action::Deny => lasting("deny", may.deny),
            Action::Reserve(_) if may.reserve.most == 0 => Some(Lack::Privilege("reserve")),
            Action::Reserve(rate) => {
                let least = may.reserve.least.max(1);
                (*rate < least).then_some(Lack::ReservationUnder(least))
            }
            Action::Limit(rate) => match may.limit_floor {
                None => Some(Lack::Privilege("limit rates")),
                Some(floor) => (*rate <= floor).then_some(Lack::LimitUnder(floor)),
            },
            Action::Waypoint(place) => {
                (!may.waypoint.contains(place)).then(|| Lack::Waypoint(place.clone()))
            }
            Action::Avoid(place) => {
                (!may.avoid.contains(place)).then(|| Lack::Avoidance(place.clone()))
            }
        };
        lack.map_or(Ok(()), |lack| Err(shares.lacking(atom.share, lack)))
    }

    fn afford(&self, atom: &Atom) -> Result<(), Fault> {
        let (Action::Reserve(rate), shares) = (&atom.action, &self.policy.shares) else {
            return Ok(());
        };
        let lack = shares.lineage(atom.share).find_map(|share| {
            let lack = shares.all[share].bucket.lack(atom.window, *rate)?;
            Some(shares.lacking(share, lack))
        });
        lack.map_or(Ok(()), Err)
    }

    /// Adds `atom` to the policy and books its routes, which stay only if it is `kept`.
    fn attempt(&mut self, atom: Atom, kept: bool) -> Result<(), Fault> {
        self.afford(&atom)?;
        let window = atom.window;
        self.policy.push(atom);
        let carried =
            self.fabric.as_mut().map_or(Ok(()), |fabric| fabric.admit(&self.policy, kept));
        let withdrawn = (carried.is_err() || !kept).then(|| self.policy.pop()).flatten();
        match (withdrawn, &mut self.fabric) {
            (Some(atom), Some(fabric)) if carried.is_err() => {
                match fabric.tighten(window, &self.policy) {
                    true => self.attempt(atom, kept),
                    false => carried,
                }
            }
            _ => carried,
        }
    }

    pub(super) fn install(&mut self, atom: Atom) -> Result<(), Fault> {
        let (share, window, action) = (atom.share, atom.window, atom.action.clone());
        self.attempt(atom, true)?;
        if let Action::Reserve(rate) = action {
            for share in Vec::from_iter(self.policy.shares.lineage(share)) {
                self.policy.shares.all[share].bucket.draw(window, rate);
            }
        }
        Ok(())
    }

    /// The largest rate up to `asked` that can be reserved, or else the smallest that may be asked.
    fn most_that_fits(&mut self, atom: &Atom, asked: u64) -> u64 {
        let least = self.policy.shares.all[atom.share].privileges.reserve.least.max(1);
        let (mut fits, mut fails, mut rate) = (least, asked + 1, asked);
        while fits + 1 < fails {
            match self.attempt(Atom { action: Action::Reserve(rate), ..atom.clone() }, false) {
                Ok(()) => fits = rate,
                Err(_) => fails = rate,
            }
            rate = fits.midpoint(fails);
        }
        fits
    }
}
