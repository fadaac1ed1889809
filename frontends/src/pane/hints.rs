//! Hints. One that says how much is to be sent by when becomes a reservation, out of whatever all the
//! requests leave, so it never stands in the way of one.

use std::borrow::Cow;

use coder_nta::Span;

use super::engine::{Engine, Hint};
use super::fault::Fault;
use super::lack::Lack;
use super::message::{Action, Forecast, Scope};
use super::policy::Kind;
use super::principal::Principal;
use super::time::FOREVER;

impl Engine<'_> {
    pub(super) fn hint(
        &mut self,
        sender: &Principal,
        forecast: Forecast,
        scope: &Scope,
        span: Span,
    ) -> Result<(), Fault> {
        let mut atom = self.draft(sender, &Action::Reserve(0), scope, span)?;
        self.policy.shares.require_inside(&atom.flows, atom.share)?;
        let may = &self.policy.shares.all[atom.share].privileges;
        if !may.hint {
            return Err(self.policy.shares.lacking(atom.share, Lack::Privilege("give hints")));
        }
        let window = &mut atom.window;
        window.end = window.end.min(forecast.seconds.map_or(FOREVER, |own| window.start + own));
        if let Some(megabytes) = forecast.megabytes.filter(|_| window.end != FOREVER) {
            let rate = (8 * megabytes).div_ceil(window.seconds());
            atom.action = Action::Reserve(rate.max(may.reserve.least));
        }
        self.hints.push(Hint { forecast, atom });
        Ok(())
    }

    /// This engine with a reservation for each hint that can have one, first come first served.
    pub(super) fn with_hints_realised(&self) -> Cow<'_, Self> {
        let mut engine = Cow::Borrowed(self);
        for Hint { atom, .. } in &self.hints {
            let meets = |kind| self.policy.meeting(atom, kind, |_| true).is_some();
            if self.authorise(atom).is_ok() && !meets(Kind::Deny) && !meets(Kind::Limit) {
                // A hint promises nothing, so one that does not fit is passed over.
                let _ = engine.to_mut().install(atom.clone());
            }
        }
        engine
    }
}
