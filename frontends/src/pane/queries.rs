//! What principals can ask about the engine's state.

use super::bucket::{Stretch, UNLIMITED};
use super::engine::{Engine, Hint};
use super::fault::Fault;
use super::flows::Flows;
use super::policy::Atom;
use super::principal::Principal;
use super::shares::Share;

impl Engine<'_> {
    pub(super) fn share_names(&self, wanted: impl Fn(&Share) -> bool) -> Vec<String> {
        let shares = self.policy.shares.all.iter();
        shares.filter(|entry| wanted(entry.1)).map(|entry| entry.0.clone()).collect()
    }

    pub(super) fn schedule(&self, sender: &Principal, name: &str) -> Result<Vec<String>, Fault> {
        let bucket = &self.policy.shares.all[self.policy.shares.held(name, sender)?].bucket;
        let most = bucket.allowance.most;
        let each = bucket.schedule(self.now).into_iter().map(|stretch| {
            let Stretch { window, reserved, tokens } = stretch;
            let left = match most {
                UNLIMITED => "no limit".to_owned(),
                _ => format!("{} free, {tokens} tokens at first", most - reserved),
            };
            format!("{window}: {reserved} Mbit/s reserved, {left}")
        });
        Ok(each.collect())
    }

    /// The requests and hints that touch `flows`, now or later.
    pub(super) fn requests_on(&self, flows: &Flows) -> Vec<String> {
        let shares = &self.policy.shares;
        let touches = |atom: &Atom| atom.window.end > self.now && atom.flows.meets(flows);
        let requests = self.policy.atoms.iter().filter(|atom| touches(atom));
        let hints = self.hints.iter().filter(|hint| touches(&hint.atom));
        let hints = hints.map(|Hint { forecast, atom }| {
            let stated = [("size", forecast.megabytes), ("duration", forecast.seconds)]
                .map(|(name, value)| value.map_or(String::new(), |it| format!(" {name} = {it}")));
            let Atom { by, flows, share, window, .. } = atom;
            format!("{by} : hint{flows}{} on {} {window}", stated.concat(), shares.name(*share))
        });
        requests.map(|atom| atom.describe(shares)).chain(hints).collect()
    }
}
