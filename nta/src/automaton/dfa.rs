use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;

use itertools::Itertools;

use super::{Automaton, AutomatonBuilder, Exit, Hop, StateId, Transition};
use crate::{Interner, NodeId};

/// A node that no network has, standing for all those that a [`RouteDfa`] does not list.
const UNLISTED: NodeId = NodeId(u32::MAX);

/// A set of routes, as a minimal and complete deterministic automaton over nodes. State 0 is the
/// start, and equal sets of routes are equal values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RouteDfa {
    /// The letter of each node that differs from the unlisted ones, which are letter 0.
    letters: BTreeMap<NodeId, usize>,
    next: Vec<Vec<u32>>,
    accepting: Vec<bool>,
}

impl RouteDfa {
    /// Explores the states reachable from `start`, or gives `None` past `limit` of them.
    ///
    /// `step` must treat two nodes alike if every one of `hops` does.
    pub fn explore<'a, S: Hash + Eq + Clone>(
        hops: impl IntoIterator<Item = &'a Hop>,
        start: S,
        mut step: impl FnMut(&S, NodeId) -> S,
        accepts: impl Fn(&S) -> bool,
        limit: usize,
    ) -> Option<RouteDfa> {
        let mut memberships: BTreeMap<NodeId, Vec<usize>> = BTreeMap::new();
        for (index, listed) in hops.into_iter().map(Hop::listed).unique().enumerate() {
            listed.iter().for_each(|&node| memberships.entry(node).or_default().push(index));
        }
        let mut kinds = Interner::default();
        let mut samples = vec![UNLISTED];
        let mut letters = BTreeMap::new();
        for (node, membership) in memberships {
            let letter = kinds.intern(membership) as usize + 1;
            samples.extend((letter == samples.len()).then_some(node));
            letters.insert(node, letter);
        }

        let mut states = Interner::default();
        states.intern(start);
        let mut next = Vec::new();
        while let Some(state) = states.get(next.len() as u32).cloned() {
            next.push(samples.iter().map(|&node| states.intern(step(&state, node))).collect());
            if states.len() > limit {
                return None;
            }
        }
        let accepting = states.iter().map(accepts).collect();
        Some(RouteDfa { letters, next, accepting }.merge_states().merge_letters())
    }

    /// A number for each state, the same for two if they accept the same routes. Each round looks only
    /// at the states before those that the last one moved, so a long chain is not quadratic.
    fn blocks(&self) -> Vec<u32> {
        let mut earlier = vec![Vec::new(); self.next.len()];
        for (state, row) in self.next.iter().enumerate() {
            for &to in row.iter().dedup() {
                let before: &mut Vec<usize> = &mut earlier[to as usize];
                before.extend((before.last() != Some(&state)).then_some(state));
            }
        }
        let (mut blocks, mut sizes) = (vec![0; self.next.len()], vec![self.next.len()]);
        let mut doubtful = Vec::from_iter(0..self.next.len());
        while !doubtful.is_empty() {
            let mut signatures = Interner::default();
            let mut parts: BTreeMap<u32, BTreeMap<u32, Vec<usize>>> = BTreeMap::new();
            for &state in &doubtful {
                let row = self.next[state].iter().map(|&to| blocks[to as usize]).collect_vec();
                let signature = signatures.intern((self.accepting[state], row));
                parts.entry(blocks[state]).or_default().entry(signature).or_default().push(state);
            }
            doubtful.clear();
            for (block, parts) in parts {
                let mut parts = parts.into_values().sorted_by_key(Vec::len).collect_vec();
                // The states that were not in doubt keep the number, or else the largest part does.
                if parts.iter().map(Vec::len).sum::<usize>() == sizes[block as usize] {
                    parts.pop();
                }
                for part in parts {
                    sizes[block as usize] -= part.len();
                    part.iter().for_each(|&state| blocks[state] = sizes.len() as u32);
                    doubtful.extend(part.iter().flat_map(|&state| &earlier[state]));
                    sizes.push(part.len());
                }
            }
            doubtful.sort_unstable();
            doubtful.dedup();
        }
        let mut in_order = Interner::default();
        blocks.into_iter().map(|block| in_order.intern(block)).collect()
    }

    fn merge_states(self) -> RouteDfa {
        let blocks = self.blocks();
        let firsts = (0..blocks.len()).unique_by(|&state| blocks[state]).collect_vec();
        let row = |state: usize| self.next[state].iter().map(|&to| blocks[to as usize]).collect();
        RouteDfa {
            next: firsts.iter().map(|&state| row(state)).collect(),
            accepting: firsts.iter().map(|&state| self.accepting[state]).collect(),
            letters: self.letters,
        }
    }

    fn merge_letters(self) -> RouteDfa {
        let mut columns = Interner::default();
        let column = |letter: usize| self.next.iter().map(|row| row[letter]).collect_vec();
        let merged =
            (0..self.next[0].len()).map(|l| columns.intern(column(l)) as usize).collect_vec();
        let letters = self.letters.iter().map(|(&node, &letter)| (node, merged[letter]));
        RouteDfa {
            letters: letters.filter(|&(_, letter)| letter != 0).collect(),
            next: (0..self.next.len()).map(|s| columns.iter().map(|c| c[s]).collect()).collect(),
            accepting: self.accepting,
        }
    }

    /// How many states there are.
    pub fn state_count(&self) -> u32 {
        self.next.len() as u32
    }

    /// The state after visiting `node`.
    pub fn step(&self, state: u32, node: NodeId) -> u32 {
        self.next[state as usize][self.letters.get(&node).copied().unwrap_or(0)]
    }

    /// Whether a route that ends in `state` is in the set.
    pub fn accepts(&self, state: u32) -> bool {
        self.accepting[state as usize]
    }

    /// The states after `state`, each with the nodes that lead there.
    pub fn successors(&self, state: u32) -> Vec<(Hop, u32)> {
        let row = &self.next[state as usize];
        let mut listed: BTreeMap<u32, BTreeSet<NodeId>> = BTreeMap::new();
        for (&node, &letter) in self.letters.iter().filter(|&(_, &l)| row[l] != row[0]) {
            listed.entry(row[letter]).or_default().insert(node);
        }
        let rest = (Hop::Except(listed.values().flatten().copied().collect()), row[0]);
        let listed = listed.into_iter().map(|(to, nodes)| (Hop::Among(nodes), to));
        std::iter::once(rest).chain(listed).collect()
    }

    /// The automaton that takes one of these routes and ends like `exit`. Every hop consumes what
    /// `exit` does.
    pub fn to_automaton(&self, exit: &Exit, waypoints: &BTreeSet<NodeId>) -> Automaton {
        let mut builder = AutomatonBuilder::default();
        builder.waypoints(waypoints.iter().copied());
        for state in 0..self.state_count() {
            for (hop, to) in self.successors(state) {
                if self.accepts(to) {
                    let exit = Exit { hop: hop.and(&exit.hop), ..exit.clone() };
                    builder.add(StateId(state), Transition::Exit(exit));
                }
                builder.hop(StateId(state), hop, &exit.consume, StateId(to));
            }
        }
        builder.finish()
    }
}
