//! The policy tree: the accepted requests, each in its share.

use coder_nta::Span;

use super::flows::Flows;
use super::message::Action;
use super::principal::Principal;
use super::shares::Shares;
use super::time::Window;

/// An accepted request.
#[derive(Clone, Debug)]
pub(super) struct Atom {
    pub window: Window,
    pub flows: Flows,
    pub action: Action,
    pub share: usize,
    pub by: Principal,
    pub span: Span,
    /// Whether it set a reservation against a limit, which denies the packets of both.
    pub clashes: bool,
}

impl Atom {
    pub fn meets(&self, other: &Atom) -> bool {
        self.window.meets(other.window) && self.flows.meets(&other.flows)
    }

    pub fn describe(&self, shares: &Shares) -> String {
        let (action, share) = (self.action.on(&self.flows), shares.name(self.share));
        format!("{} : {action} on {share} {}", self.by, self.window)
    }
}

/// The lists that requests are filed under, so that each is compared only with possible rivals.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Allow,
    Deny,
    Reserve,
    Limit,
    Steer,
    Clash,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Policy {
    pub shares: Shares,
    pub atoms: Vec<Atom>,
    by_kind: [Vec<usize>; 6],
}

impl Policy {
    pub fn push(&mut self, atom: Atom) {
        let kind = match atom.action {
            Action::Allow => Kind::Allow,
            Action::Deny => Kind::Deny,
            Action::Reserve(_) => Kind::Reserve,
            Action::Limit(_) => Kind::Limit,
            Action::Waypoint(_) | Action::Avoid(_) => Kind::Steer,
        };
        for kind in [kind].into_iter().chain(atom.clashes.then_some(Kind::Clash)) {
            self.by_kind[kind as usize].push(self.atoms.len());
        }
        self.atoms.push(atom);
    }

    /// Takes back the latest [`Policy::push`].
    pub fn pop(&mut self) -> Option<Atom> {
        for list in &mut self.by_kind {
            list.pop_if(|last| *last + 1 == self.atoms.len());
        }
        self.atoms.pop()
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (usize, &Atom)> {
        self.by_kind[kind as usize].iter().map(|&id| (id, &self.atoms[id]))
    }

    /// The first request of a kind that shares a packet and a second with `new`, and is `wanted`.
    pub fn meeting(&self, new: &Atom, kind: Kind, wanted: impl Fn(&Atom) -> bool) -> Option<&Atom> {
        self.of_kind(kind).map(|own| own.1).find(|old| old.meets(new) && wanted(old))
    }

    /// An earlier request that could override `new`, or that `new` would override from another
    /// branch of the tree with its opposite.
    pub fn rival(&self, new: &Atom) -> Option<&Atom> {
        self.opponent(new).or_else(|| self.overrider(new))
    }

    /// The opposite of an allow, deny, waypoint or avoid, in a share that does not contain its own.
    pub fn opponent(&self, new: &Atom) -> Option<&Atom> {
        let (kind, opposite) = match &new.action {
            Action::Allow => (Kind::Deny, Action::Deny),
            Action::Deny => (Kind::Allow, Action::Allow),
            Action::Waypoint(place) => (Kind::Steer, Action::Avoid(place.clone())),
            Action::Avoid(place) => (Kind::Steer, Action::Waypoint(place.clone())),
            Action::Reserve(_) | Action::Limit(_) => return None,
        };
        self.meeting(new, kind, |old| {
            old.action == opposite
                && old.share != new.share
                && !self.shares.is_above(old.share, new.share)
        })
    }

    fn overrider(&self, new: &Atom) -> Option<&Atom> {
        let not_above = |old: &Atom| !self.shares.is_above(old.share, new.share);
        let below = |old: &Atom| self.shares.is_above(new.share, old.share);
        match &new.action {
            Action::Allow => (self.meeting(new, Kind::Deny, not_above))
                .or_else(|| self.meeting(new, Kind::Clash, |_| true)),
            Action::Deny => (self.meeting(new, Kind::Reserve, below))
                .or_else(|| self.meeting(new, Kind::Limit, below)),
            Action::Reserve(_) => (self.meeting(new, Kind::Deny, not_above))
                .or_else(|| self.meeting(new, Kind::Limit, not_above)),
            Action::Limit(_) => self.meeting(new, Kind::Reserve, not_above),
            Action::Waypoint(_) => None,
            Action::Avoid(place) => self.meeting(new, Kind::Steer, |old| {
                matches!(&old.action, Action::Waypoint(other) if other == place) && not_above(old)
            }),
        }
    }

    /// An earlier limit against this reservation, or the reverse, with neither share above the other.
    pub fn clash(&self, new: &Atom) -> Option<&Atom> {
        let opposite = match new.action {
            Action::Reserve(_) => Kind::Limit,
            Action::Limit(_) => Kind::Reserve,
            _ => return None,
        };
        self.meeting(new, opposite, |old| {
            !self.shares.is_above(old.share.min(new.share), old.share.max(new.share))
        })
    }
}
