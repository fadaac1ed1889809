//! The cheapest way to finish from every switch and state.
//!
//! This is Dijkstra's search run backwards from the exits, in Knuth's form for moves with several
//! successors: an operation costs as much as its dearest case, and a copy the sum of its copies.

use coder_nta::{ArcId, Destination, Hop, NodeId};
use rustc_hash::FxHashMap;

use super::{End, Graph, Machine, Move, Placement, Queue, Route, Target, UNREACHABLE, Weights};

/// The weight of giving up, or of spreading a broadcast in a state that lets it reach only some hosts.
const LAST_RESORT: u64 = 1 << 40;

/// A switch's number and a state.
pub(crate) type Point = (usize, u32);

/// What to do at a point. Among equally cheap choices the smallest wins, which does an operation
/// as early as it can and makes all trees agree on shortest paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Choice {
    /// The index of a move that stays at this switch or ends the route.
    Here(u32),
    /// The packet is bound for nobody, or for everyone, by this outlet.
    Unaddressed(u32),
    Hop(ArcId, u32),
    Bounce(NodeId, u32),
    Nothing,
}

pub(crate) struct Tree<'a> {
    pub machine: &'a Machine,
    graph: &'a Graph<'a>,
    weights: &'a Weights,
    best: Vec<(u64, Choice)>,
}

struct Search<'a> {
    tree: Tree<'a>,
    done: Vec<bool>,
    queue: Queue,
}

impl Search<'_> {
    fn offer(&mut self, point: Point, weight: u64, choice: Choice) {
        let index = self.tree.index(point);
        let best = &mut self.tree.best[index];
        // A move that stays at a switch is on no cycle, so it may win a tie however late it comes.
        let is_open = !self.done[index] || matches!(choice, Choice::Here(_));
        if weight != UNREACHABLE && (weight, choice) < *best && is_open {
            if weight < best.0 {
                self.queue.push((weight, index as u32));
            }
            *best = (weight, choice);
        }
    }

    fn offer_endings(&mut self, state: u32, targets: &[Target]) {
        let Tree { machine, graph, .. } = self.tree;
        let mut everywhere = None;
        for (step, index) in machine.moves[state as usize].iter().zip(0..) {
            match step {
                Move::Drop | Move::Report(..) => everywhere = Some(Choice::Here(index)),
                Move::GiveUp => (0..graph.switches.len())
                    .for_each(|place| self.offer((place, state), LAST_RESORT, Choice::Here(index))),
                Move::Exit(hop, outlet) => match targets[*outlet] {
                    Some(Destination::Host(host)) if hop.contains(host) => {
                        self.offer((graph.place(host), state), 0, Choice::Here(index))
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        let mut weight = 0;
        if let Some(outlet) = machine.free[state as usize].or(machine.settled[state as usize]) {
            // A broadcast stays one packet for as long as that can free it of its constraints.
            let spreads =
                machine.free[state as usize].is_some() || !machine.may_become_free[state as usize];
            if targets[outlet] == Some(Destination::Nobody)
                || targets[outlet] == Some(Destination::Everyone) && spreads
            {
                let is_for_few = |step: &Move| matches!(step, Move::Exit(Hop::Among(_), _));
                if everywhere.is_none()
                    && targets[outlet] == Some(Destination::Everyone)
                    && machine.free[state as usize].is_none()
                    && machine.moves[state as usize].iter().any(is_for_few)
                {
                    weight = LAST_RESORT;
                }
                everywhere = everywhere.or(Some(Choice::Unaddressed(outlet as u32)));
            }
        }
        if let Some(choice) = everywhere {
            (0..graph.switches.len()).for_each(|place| self.offer((place, state), weight, choice));
        }
    }

    /// Offers every move that leads to `point`, whose weight is now final.
    fn expand(&mut self, (place, state): Point, weight: u64, placement: &Placement) {
        let Tree { machine, graph, weights, .. } = self.tree;
        let switch = graph.switches[place];
        for &(earlier, index) in &machine.arrivals[state as usize] {
            match &machine.moves[earlier as usize][index] {
                Move::Hop(hop, _) if hop.contains(switch) => {
                    for &(arc, from) in &graph.incoming[place] {
                        self.offer(
                            (from as usize, earlier),
                            weight.saturating_add(weights[arc.index()]),
                            Choice::Hop(arc, state),
                        );
                    }
                    for &host in
                        machine.waypoints.iter().filter(|&&host| graph.place(host) == place)
                    {
                        let detour = graph
                            .access(host)
                            .iter()
                            .fold(weight, |sum, arc| sum.saturating_add(weights[arc.index()]));
                        for &(before, index) in &machine.arrivals[earlier as usize] {
                            if matches!(&machine.moves[before as usize][index], Move::Hop(hop, _) if hop.contains(host))
                            {
                                self.offer((place, before), detour, Choice::Bounce(host, state));
                            }
                        }
                    }
                }
                Move::Apply { site, .. } if !placement.allows(*site, place) => {}
                step @ (Move::Apply { next, .. } | Move::Copy(next))
                    if next.iter().all(|&to| self.done[self.tree.index((place, to))]) =>
                {
                    let each = next.iter().map(|&to| self.tree.weight((place, to)));
                    let total = if let Move::Copy(_) = step {
                        each.fold(0, u64::saturating_add)
                    } else {
                        weight
                    };
                    self.offer((place, earlier), total, Choice::Here(index as u32));
                }
                _ => {}
            }
        }
    }
}

impl<'a> Tree<'a> {
    pub fn solve(
        machine: &'a Machine,
        targets: &[Target],
        placement: &Placement,
        graph: &'a Graph<'a>,
        weights: &'a Weights,
    ) -> Self {
        let states = machine.moves.len();
        let size = graph.switches.len() * states;
        let tree =
            Tree { machine, graph, weights, best: vec![(UNREACHABLE, Choice::Nothing); size] };
        let mut search = Search { tree, done: vec![false; size], queue: Queue::default() };
        (0..states as u32).for_each(|state| search.offer_endings(state, targets));
        while let Some((weight, index)) = search.queue.pop() {
            if !std::mem::replace(&mut search.done[index as usize], true) {
                search.expand((index as usize / states, index % states as u32), weight, placement);
            }
        }
        search.tree
    }

    fn index(&self, (place, state): Point) -> usize {
        place * self.machine.moves.len() + state as usize
    }

    pub fn weight(&self, point: Point) -> u64 {
        self.best[self.index(point)].0
    }

    /// The arc that the route from `point` begins with, if it begins with a hop to a switch.
    pub fn first_arc(&self, point: Point) -> Option<ArcId> {
        match self.best[self.index(point)].1 {
            Choice::Hop(arc, _) => Some(arc),
            _ => None,
        }
    }

    /// The best point for a packet from `sender` to be in at its first switch, if it can finish.
    pub fn entry(&self, sender: NodeId) -> Option<Point> {
        let place = self.graph.place(sender);
        let states = self.machine.after_both(0, [sender, self.graph.switches[place]]);
        states
            .map(|state| (place, state))
            .min_by_key(|&point| self.weight(point))
            .filter(|&p| self.weight(p) != UNREACHABLE)
    }

    /// The weight of the whole route from `sender`, with the host links that it is sure to cross.
    pub fn total(&self, sender: NodeId, targets: &[Target]) -> u64 {
        let link =
            |host, direction: usize| self.weights[self.graph.access(host)[direction].index()];
        let last = match targets {
            [Some(Destination::Host(host))] => link(*host, 1),
            _ => 0,
        };
        self.entry(sender).map_or(UNREACHABLE, |entry| {
            self.weight(entry).saturating_add(link(sender, 0)).saturating_add(last)
        })
    }

    /// The route from a point that can finish. With `until_free`, it stops where default
    /// forwarding can take over. `targets` may name other hosts on the tree's own exit switches.
    pub fn route(&self, from: Point, targets: &[Target], until_free: bool) -> Route {
        let mut route = Route::default();
        self.add_leg(from, targets, until_free, &mut route, &mut FxHashMap::default());
        route
    }

    fn add_leg(
        &self,
        from: Point,
        targets: &[Target],
        until_free: bool,
        route: &mut Route,
        legs: &mut FxHashMap<Point, usize>,
    ) -> usize {
        let (machine, (mut place, mut state)) = (self.machine, from);
        let mut arcs = Vec::new();
        let end = loop {
            let free =
                machine.free[state as usize].and_then(|outlet| Some((outlet, targets[outlet]?)));
            match free {
                Some((outlet, to @ Destination::Host(_))) if until_free => {
                    break End::Free { to, rewrites: machine.outlets[outlet].rewrites };
                }
                _ => {}
            }
            match self.best[self.index((place, state))].1 {
                Choice::Hop(arc, to) => {
                    arcs.push(arc);
                    (place, state) = (self.graph.place(self.graph.network[arc].to), to);
                }
                Choice::Bounce(host, to) => {
                    arcs.extend(self.graph.access(host).into_iter().rev());
                    state = to;
                }
                Choice::Unaddressed(outlet) => match (targets[outlet as usize], free) {
                    (Some(Destination::Nobody), _) => break End::Drop,
                    (_, Some((_, to))) => {
                        break End::Free {
                            to,
                            rewrites: machine.outlets[outlet as usize].rewrites,
                        };
                    }
                    _ => break End::Spread(state),
                },
                Choice::Here(index) => {
                    let step = &machine.moves[state as usize][index as usize];
                    let next = step.targets().iter().map(|&to| match legs.get(&(place, to)) {
                        Some(&leg) => leg,
                        None => {
                            let leg = self.add_leg((place, to), targets, until_free, route, legs);
                            legs.insert((place, to), leg);
                            leg
                        }
                    });
                    break machine.end(step, next.collect(), targets);
                }
                Choice::Nothing => unreachable!("every choice leads to points that can finish"),
            }
        };
        route.push(arcs, end)
    }
}

impl Machine {
    /// How a leg ends that takes `step`, which is not a hop. `next` are the legs of its targets.
    pub(super) fn end(&self, step: &Move, next: Vec<usize>, targets: &[Target]) -> End {
        match *step {
            Move::Apply { operation, .. } => End::Apply(operation, next),
            Move::Copy(_) => End::Copy(next),
            Move::Report(query, rewrites) => End::Report(query, rewrites),
            Move::Exit(_, outlet) => match (targets[outlet], &self.outlets[outlet]) {
                (Some(Destination::Host(host)), outlet) => End::Deliver {
                    host,
                    rewrites: outlet.rewrites,
                    by_address: outlet.host.is_none(),
                },
                _ => End::Drop,
            },
            Move::Drop | Move::GiveUp | Move::Hop(..) => End::Drop,
        }
    }
}
