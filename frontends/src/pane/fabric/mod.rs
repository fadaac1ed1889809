//! Whether the network can carry a request throughout its window, besides all earlier ones.
//!
//! The routes booked here only show that there is room. A build chooses its own.

mod detour;
mod hosts;
mod ledger;
mod routes;

use std::collections::BTreeMap;

use coder_nta::{Context, Field, PacketMap, PacketSet, Rate, Space};
use itertools::Itertools;

pub(super) use detour::Detour;
pub(super) use hosts::Hosts;

use super::fault::Fault;
use super::flows::Flows;
use super::message::Action;
use super::policy::{Kind, Policy};
use super::table::Table;
use super::time::Window;
use hosts::Pair;
use ledger::{Ledger, Need};

#[derive(Clone, Debug)]
pub(super) struct Fabric<'n> {
    pub hosts: Hosts<'n>,
    ledger: Ledger<'n>,
    /// The reservations of each pair, with its part of their rates.
    reserved: BTreeMap<Pair, Vec<(usize, Rate)>>,
    /// Where a reservation was simply added to another that may already provide for it.
    overbooked: BTreeMap<Pair, Window>,
}

impl<'n> Fabric<'n> {
    pub fn new(cx: &Context<'n>) -> Self {
        let (reserved, overbooked) = Default::default();
        Self { hosts: Hosts::new(cx), ledger: Ledger::new(cx.network), reserved, overbooked }
    }

    /// Frees what is booked needlessly at some time in `window`, and says whether there was any.
    pub fn tighten(&mut self, window: Window, policy: &Policy) -> bool {
        let loose = self.overbooked.iter().filter(|own| own.1.meets(window));
        let loose = loose.map(|(&pair, &window)| (pair, window)).collect_vec();
        for &(pair, window) in &loose {
            self.overbooked.remove(&pair);
            let is_replanned = self.replan(pair, window, policy).is_ok();
            self.ledger.close(is_replanned);
        }
        !loose.is_empty()
    }

    fn note_if_overlapping(&mut self, pair: Pair, policy: &Policy) {
        let mut atoms = self.reserved[&pair].iter().rev().map(|own| &policy.atoms[own.0]);
        let Some(new) = atoms.next() else { return };
        if atoms.any(|old| old.meets(new)) {
            let all = self.overbooked.entry(pair).or_insert(new.window);
            *all =
                Window { start: all.start.min(new.window.start), end: all.end.max(new.window.end) };
        }
    }

    /// Makes room for the last request of `policy`, and leaves it made if the request is `kept`.
    pub fn admit(&mut self, policy: &Policy, kept: bool) -> Result<(), Fault> {
        let (id, network) = (policy.atoms.len() - 1, self.hosts.network);
        let atom = &policy.atoms[id];
        let ends = self.hosts.ends(&atom.flows, &policy.shares)?;
        let (mut pairs, mut plain) = (Vec::new(), Vec::new());
        let carried = match (&atom.action, ends.rate(atom)?) {
            (Action::Reserve(_), Some(rate)) => {
                let is_plain = policy.meeting(atom, Kind::Steer, |_| true).is_none();
                let is_live =
                    |pair: &Pair| !network.has_failed(pair.0) && !network.has_failed(pair.1);
                ends.pairs().filter(is_live).try_for_each(|pair| {
                    pairs.push(pair);
                    self.reserved.entry(pair).or_default().push((id, rate));
                    let need =
                        Need { pair, window: atom.window, rate, detours: vec![Detour::default()] };
                    if is_plain && self.ledger.book_directly(need) {
                        plain.push(pair);
                        return Ok(());
                    }
                    self.replan(pair, atom.window, policy)
                })
            }
            (Action::Waypoint(_) | Action::Avoid(_), _) => {
                self.require_routes(policy).and_then(|()| {
                    let is_touched = |pair: &Pair| {
                        self.reserved
                            .get(pair)
                            .into_iter()
                            .flatten()
                            .any(|own| policy.atoms[own.0].meets(atom))
                    };
                    let touched = ends.pairs().filter(is_touched).collect_vec();
                    touched.into_iter().try_for_each(|pair| self.replan(pair, atom.window, policy))
                })
            }
            _ => Ok(()),
        };
        let keeps = kept && carried.is_ok();
        self.ledger.close(keeps);
        for pair in pairs.iter().filter(|_| !keeps) {
            self.reserved.get_mut(pair).and_then(Vec::pop);
        }
        plain.into_iter().filter(|_| keeps).for_each(|pair| self.note_if_overlapping(pair, policy));
        carried
    }

    fn require_routes(&self, policy: &Policy) -> Result<(), Fault> {
        let atom = &policy.atoms[policy.atoms.len() - 1];
        let steering = policy.of_kind(Kind::Steer).filter(|own| own.1.meets(atom));
        let steering = steering.map(|own| own.0).collect_vec();
        for piece in atom.window.cut_by(steering.iter().map(|&id| policy.atoms[id].window)) {
            let mut space = Space::of(self.hosts.network);
            let packets = atom.flows.packets(policy.shares.addresses(&atom.flows), &mut space);
            for (detour, packets) in
                self.detours(packets, &steering, piece.start, policy, &mut space)?
            {
                detour.require_routes(packets, &self.hosts, &mut space)?;
            }
        }
        Ok(())
    }

    /// The ways in which the requests `steering` send `packets` at `time`.
    fn detours(
        &self,
        packets: PacketSet,
        steering: &[usize],
        time: u64,
        policy: &Policy,
        space: &mut Space,
    ) -> Result<Vec<(Detour, PacketSet)>, Fault> {
        let in_force = steering.iter().filter(|&&id| policy.atoms[id].window.contains(time));
        let atoms = in_force.map(|&id| {
            let flows = &policy.atoms[id].flows;
            let own = flows.packets(policy.shares.addresses(flows), space);
            (id, space.and(own, packets))
        });
        let table = Table::new(policy, &atoms.collect_vec(), space);
        let outside = table.verdicts.len() as u32;
        let classes = space.choose(packets, table.classes, PacketMap::constant(outside));
        let inside = space.partition(classes).into_iter().filter(|part| part.0 != outside);
        inside.map(|(id, set)| Ok((Detour::of(&table.verdicts[id], &self.hosts)?, set))).collect()
    }

    /// Books afresh all that `pair` needs during `window`.
    fn replan(&mut self, pair: Pair, window: Window, policy: &Policy) -> Result<(), Fault> {
        self.ledger.release(pair, window);
        let reserved = self.reserved[&pair].iter().map(|&(id, rate)| (&policy.atoms[id], rate));
        let reserved = reserved.filter(|own| own.0.window.meets(window));
        let reserved = reserved
            .map(|(atom, rate)| (atom, rate, self.hosts.between(pair, &atom.flows, &policy.shares)))
            .collect_vec();
        let steering = policy.of_kind(Kind::Steer).filter(|(_, atom)| {
            atom.window.meets(window) && reserved.iter().any(|own| own.0.meets(atom))
        });
        let steering = steering.map(|own| own.0).collect_vec();
        let windows = steering.iter().map(|&id| policy.atoms[id].window);
        let mut needs: Vec<Need> = Vec::new();
        for piece in window.cut_by(windows.chain(reserved.iter().map(|own| own.0.window))) {
            let in_force = reserved.iter().filter(|own| own.0.window.contains(piece.start));
            for (flows, rate) in outermost(in_force.map(|own| (&own.2, own.1))) {
                let detours = self.routes_for(pair, flows, &steering, piece.start, policy)?;
                let is_continued = |own: &&mut Need| {
                    own.window.end == piece.start && own.rate == rate && own.detours == detours
                };
                match needs.iter_mut().find(is_continued) {
                    Some(earlier) => earlier.window.end = piece.end,
                    None => needs.push(Need { pair, window: piece, rate, detours }),
                }
            }
        }
        needs.sort_by_key(|need| std::cmp::Reverse(need.rate));
        needs.into_iter().try_for_each(|need| self.ledger.book(need))
    }

    /// As in a build, the parts of a reservation share one route wherever they can.
    fn routes_for(
        &self,
        pair: Pair,
        flows: &Flows,
        steering: &[usize],
        time: u64,
        policy: &Policy,
    ) -> Result<Vec<Detour>, Fault> {
        let is_on_it = |&id: &usize| {
            policy.atoms[id].window.contains(time) && policy.atoms[id].flows.meets(flows)
        };
        let steering = steering.iter().copied().filter(is_on_it).collect_vec();
        if steering.is_empty() {
            return Ok(vec![Detour::default()]);
        }
        let mut space = Space::of(self.hosts.network);
        let [from, to] = [(Field::IpSrc, pair.0), (Field::IpDst, pair.1)].map(|(field, host)| {
            let owned = self.hosts.owned.iter().filter(|own| own.1 == host);
            super::flows::within(field, owned.map(|own| own.0), &mut space)
        });
        let own = flows.packets(policy.shares.addresses(flows), &mut space);
        let packets = space.intersection([own, from, to]);
        let detours = self.detours(packets, &steering, time, policy, &mut space)?;
        let detours = detours.into_iter().map(|own| own.0).unique().collect_vec();
        let joint = Detour::joint(&detours);
        let is_shared =
            joint.through.is_disjoint(&joint.around) && joint.joins(pair, self.hosts.network);
        Ok(if is_shared { vec![joint] } else { detours })
    }
}

/// What some reservations of one pair need of a link. One provides for those inside it, so there the
/// larger rate counts.
fn outermost<'f>(reserved: impl Iterator<Item = (&'f Flows, Rate)>) -> Vec<(&'f Flows, Rate)> {
    let mut claims: Vec<(&Flows, Rate)> = Vec::new();
    // Larger groups come last, so each finds all that it contains.
    for (flows, rate) in reserved.sorted_by_cached_key(|own| own.0.breadth()) {
        let inner = claims.extract_if(.., |own| flows.contains(own.0));
        let together = inner.fold(0, |sum, own| own.1.0.saturating_add(sum));
        claims.push((flows, rate.max(Rate(together))));
    }
    claims
}
