//! What is booked on each link at each time.

use std::cell::Cell;

use coder_nta::{ArcId, Network, Rate};
use rustc_hash::FxHashMap;

use super::detour::Detour;
use super::hosts::Pair;
use super::routes::route;
use crate::pane::fault::{Fault, FullLink};
use crate::pane::time::{Timeline, Window};

/// How many earlier bookings may be given other routes to make room for one.
const MOST_MOVED: usize = 16;

/// Bandwidth for a pair of hosts, on a route for each of its detours.
#[derive(Clone, Debug)]
pub(super) struct Need {
    pub pair: Pair,
    pub window: Window,
    pub rate: Rate,
    pub detours: Vec<Detour>,
}

#[derive(Clone, Debug)]
struct Booking {
    need: Need,
    arcs: Vec<ArcId>,
}

#[derive(Clone, Debug)]
pub(super) struct Ledger<'n> {
    network: &'n Network,
    loads: Vec<Timeline>,
    bookings: FxHashMap<Pair, Vec<Booking>>,
    /// The shortest route of each pair that has been asked for.
    direct: FxHashMap<Pair, Option<Vec<ArcId>>>,
    /// Since the last [`Ledger::close`]: each booking made, or removed from a place in its list.
    changes: Vec<(Pair, Option<(usize, Booking)>)>,
}

impl<'n> Ledger<'n> {
    pub fn new(network: &'n Network) -> Self {
        let (bookings, direct, changes) = Default::default();
        let loads = vec![Timeline::default(); network.arcs().len()];
        Self { network, loads, bookings, direct, changes }
    }

    fn charge(&mut self, booking: &Booking, change: fn(&mut Timeline, Window, u64)) {
        for arc in booking.arcs.iter().filter(|&&arc| self.network[arc].capacity.is_some()) {
            change(&mut self.loads[arc.index()], booking.need.window, booking.need.rate.0);
        }
    }

    fn enter(&mut self, booking: Booking) {
        self.charge(&booking, Timeline::add);
        self.changes.push((booking.need.pair, None));
        self.bookings.entry(booking.need.pair).or_default().push(booking);
    }

    fn remove(&mut self, pair: Pair, wanted: impl Fn(&Booking) -> bool) -> Option<Booking> {
        let list = self.bookings.get_mut(&pair)?;
        let index = list.iter().rposition(wanted)?;
        let booking = list.remove(index);
        self.charge(&booking, Timeline::subtract);
        self.changes.push((pair, Some((index, booking.clone()))));
        Some(booking)
    }

    /// Keeps the changes since the last call, or takes them back.
    pub fn close(&mut self, keeps: bool) {
        for (pair, removed) in
            std::mem::take(&mut self.changes).into_iter().rev().filter(|_| !keeps)
        {
            if let Some((index, booking)) = removed {
                self.charge(&booking, Timeline::add);
                self.bookings.entry(pair).or_default().insert(index, booking);
            } else if let Some(booking) = self.bookings.get_mut(&pair).and_then(Vec::pop) {
                self.charge(&booking, Timeline::subtract);
            }
        }
    }

    /// Frees what `pair` has booked within `window`.
    pub fn release(&mut self, pair: Pair, window: Window) {
        while let Some(old) = self.remove(pair, |own| own.need.window.meets(window)) {
            let pieces = old.need.window.cut_by([window].into_iter());
            for piece in pieces.into_iter().filter(|piece| !piece.meets(window)) {
                self.enter(Booking {
                    need: Need { window: piece, ..old.need.clone() },
                    arcs: old.arcs.clone(),
                });
            }
        }
    }

    /// When `arc` first lacks room for `need` to cross it so many times, and how much it then has.
    fn lack(&self, arc: ArcId, need: &Need, times: usize) -> Option<(u64, u64)> {
        let capacity = self.network[arc].capacity?.0;
        let Some(room) = capacity.checked_sub(need.rate.0.saturating_mul(times as u64)) else {
            return Some((need.window.start, capacity));
        };
        let (time, load) = self.loads[arc.index()].first_over(need.window, room)?;
        Some((time, capacity - load))
    }

    /// Books `need` on its shortest route, if that has room and the pair has no other at the time.
    pub fn book_directly(&mut self, need: Need) -> bool {
        let (network, plain) = (self.network, Detour::default());
        let shortest = || route(network, need.pair, &plain, &|_, _| true);
        let Some(arcs) = self.direct.entry(need.pair).or_insert_with(shortest).clone() else {
            return false;
        };
        let mut earlier = self.bookings.get(&need.pair).into_iter().flatten();
        let fits = earlier.all(|own| !own.need.window.meets(need.window) || own.arcs == arcs)
            && arcs.iter().all(|&arc| self.lack(arc, &need, 1).is_none());
        if fits {
            self.enter(Booking { need, arcs });
        }
        fits
    }

    /// The arcs of a route for each detour. A packet takes only one, so they share what they can.
    fn routes(&self, need: &Need, fits: &dyn Fn(ArcId, usize) -> bool) -> Option<Vec<ArcId>> {
        let mut all: Vec<ArcId> = Vec::new();
        for detour in &need.detours {
            let mut shared = all.clone();
            for arc in route(self.network, need.pair, detour, fits)? {
                match shared.iter().position(|&own| own == arc) {
                    Some(index) => drop(shared.swap_remove(index)),
                    None => all.push(arc),
                }
            }
        }
        Some(all)
    }

    /// Books `need` from its start for as long as routes have room, and gives the first stretch for
    /// which none has. Each stretch may take another route.
    fn book_in_what_is_free(&mut self, need: &Need) -> Option<Window> {
        let mut piece = need.clone();
        while piece.window.start < need.window.end {
            let Window { start, end } = piece.window;
            // The first time at which a link that was too full fills up, or stops being full.
            let turn = Cell::new(end);
            let fits = |arc: ArcId, times: usize| {
                let lack = self.lack(arc, &piece, times);
                lack.inspect(|&(time, _)| {
                    let change =
                        if time > start { time } else { self.loads[arc.index()].next(start) };
                    turn.set(turn.get().min(change));
                })
                .is_none()
            };
            match self.routes(&piece, &fits) {
                Some(arcs) => {
                    self.enter(Booking { need: piece.clone(), arcs });
                    piece.window = Window { start: end, end: need.window.end };
                }
                None if turn.get() < end => piece.window.end = turn.get(),
                None => return Some(piece.window),
            }
        }
        None
    }

    /// Books `need`. After an error, the changes must be taken back.
    pub fn book(&mut self, mut need: Need) -> Result<(), Fault> {
        while let Some(window) = self.book_in_what_is_free(&need) {
            self.make_room(&Need { window, ..need.clone() })?;
            need.window.start = window.end;
        }
        Ok(())
    }

    /// Books `need` by giving other routes to the bookings in its way.
    fn make_room(&mut self, need: &Need) -> Result<(), Fault> {
        let network = self.network;
        let way = Detour::joint(&need.detours).describe(need.pair, network);
        let is_wide = |arc: ArcId, times: usize| {
            network[arc].capacity.is_none_or(|own| own.0 / times as u64 >= need.rate.0)
        };
        let arcs = self.routes(need, &is_wide).or_else(|| self.routes(need, &|_, _| true));
        let arcs = arcs.ok_or_else(|| Fault::NoRoute { way: way.clone() })?;
        let first_full = |ledger: &Self| {
            let times = |arc| arcs.iter().filter(|&&own| own == arc).count();
            arcs.iter().find_map(|&arc| Some((arc, ledger.lack(arc, need, times(arc))?)))
        };
        let full = first_full(self).map(|(arc, (time, left))| {
            let [from, to] =
                [network[arc].from, network[arc].to].map(|node| network[node].name.clone());
            Box::new(FullLink { from, to, time, left: Rate(left) })
        });
        let refusal = Fault::NoRoom { way, rate: need.rate, full };

        let mut moved = Vec::new();
        while let Some((arc, (time, _))) = first_full(self) {
            // Nothing that crosses a host's own link has another way.
            let is_trunk =
                network.is_switch(network[arc].from) && network.is_switch(network[arc].to);
            if !is_trunk || moved.len() == MOST_MOVED {
                return Err(refusal);
            }
            let is_in_the_way =
                |own: &Booking| own.need.window.contains(time) && own.arcs.contains(&arc);
            let largest = self.bookings.values().flatten().filter(|own| is_in_the_way(own));
            let largest = largest.map(|own| (own.need.rate, own.need.pair)).max();
            let removed = largest.and_then(|(rate, pair)| {
                self.remove(pair, |own| own.need.rate == rate && is_in_the_way(own))
            });
            moved.push(removed.ok_or_else(|| refusal.clone())?.need);
        }
        self.enter(Booking { need: need.clone(), arcs });
        if moved.iter().all(|own| self.book_in_what_is_free(own).is_none()) {
            Ok(())
        } else {
            Err(refusal)
        }
    }
}
