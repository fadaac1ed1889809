//! Makes the positions of an expression deterministic.
//!
//! A state is the positions that may come next, and not those just passed. In `.* a .* b .*` every
//! earlier waypoint can be passed again, which would otherwise make a state for each pair of them.

use std::collections::BTreeSet;

use coder_nta::{Hop, Interner, NodeId, RouteDfa};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// One symbol of the expression, or one edge of a negated part's automaton.
pub(super) struct Position {
    pub hop: Hop,
    pub shares_node: bool,
    pub follow: BTreeSet<usize>,
}

/// The number of a set of next positions, and whether a route may end here.
type State = (u32, bool);

/// What one visit to a node does.
#[derive(Default)]
struct Visit {
    /// The positions that the node was tried for.
    tried: FxHashSet<usize>,
    reached: FxHashSet<usize>,
    next: FxHashSet<usize>,
    accepts: bool,
}

struct Subsets<'a> {
    positions: &'a [Position],
    accepting: &'a BTreeSet<usize>,
    sets: Interner<Vec<usize>>,
    /// The positions that ask for each node by name, unless some position excludes it.
    asking: FxHashMap<NodeId, Option<Vec<usize>>>,
    /// For the latest set: a visit to a node that nothing names, and its state. A node that is only
    /// asked for does all that and perhaps more.
    ordinary: Option<(u32, Visit, State)>,
}

pub(super) fn determinise(
    positions: &[Position],
    accepting: &BTreeSet<usize>,
    most_states: usize,
) -> Option<RouteDfa> {
    let (sets, asking, ordinary) = Default::default();
    let mut subsets = Subsets { positions, accepting, sets, asking, ordinary };
    for (index, position) in positions.iter().enumerate() {
        for &node in position.hop.listed() {
            match (subsets.asking.entry(node).or_insert(Some(Vec::new())), &position.hop) {
                (Some(asking), Hop::Among(_)) => asking.push(index),
                (asking, _) => *asking = None,
            }
        }
    }
    let first = subsets.sets.intern(positions[0].follow.iter().copied().collect());
    RouteDfa::explore(
        positions.iter().map(|position| &position.hop),
        (first, accepting.contains(&0)),
        |state, node| subsets.step(state.0, node),
        |state| state.1,
        most_states,
    )
}

impl Subsets<'_> {
    /// What is added to `known` by trying a node, which `fits` some hops, for the positions `first`.
    fn visit(&self, first: Vec<usize>, fits: impl Fn(&Hop) -> bool, known: &Visit) -> Visit {
        let (mut visit, mut pending) = (Visit::default(), first);
        while let Some(index) = pending.pop() {
            let position = &self.positions[index];
            if known.reached.contains(&index) || !visit.tried.insert(index) || !fits(&position.hop)
            {
                continue;
            }
            visit.reached.insert(index);
            visit.accepts |= self.accepting.contains(&index);
            visit.next.extend(position.follow.iter().filter(|next| !known.next.contains(next)));
            if position.shares_node {
                pending.extend(position.follow.iter().filter(|&&n| self.positions[n].shares_node));
            }
        }
        visit
    }

    fn state(&mut self, visits: &[&Visit]) -> State {
        let next = visits.iter().flat_map(|visit| &visit.next).copied().sorted_unstable();
        (self.sets.intern(next.collect()), visits.iter().any(|visit| visit.accepts))
    }

    fn step(&mut self, set: u32, node: NodeId) -> State {
        let nothing = Visit::default();
        let (_, ordinary, state) =
            self.ordinary.take().filter(|own| own.0 == set).unwrap_or_else(|| {
                let fits = |hop: &Hop| matches!(hop, Hop::Except(_));
                let visit = self.visit(self.sets[set].clone(), fits, &nothing);
                let state = self.state(&[&visit]);
                (set, visit, state)
            });
        let fits = |hop: &Hop| hop.contains(node);
        let after = match self.asking.get(&node) {
            None => state,
            Some(None) => self.state(&[&self.visit(self.sets[set].clone(), fits, &nothing)]),
            Some(Some(asking)) => {
                let first = asking.iter().copied().filter(|own| ordinary.tried.contains(own));
                let more = self.visit(first.collect(), fits, &ordinary);
                match more.next.is_empty() {
                    true => (state.0, state.1 || more.accepts),
                    false => self.state(&[&ordinary, &more]),
                }
            }
        };
        self.ordinary = Some((set, ordinary, state));
        after
    }
}
