//! From a path expression to the automaton of its routes.

use std::collections::BTreeSet;

use coder_nta::{Hop, NodeId, RouteDfa};
use itertools::Itertools;

use super::expression::Path;
use super::subsets::{self, Position};

/// The most states that the automaton of one expression may have.
pub(crate) const MAX_STATES: usize = 20_000;

/// A compiled [`Path`].
pub(crate) struct Routes {
    pub dfa: RouteDfa,
    /// The nodes that the expression asks for somewhere between the two ends.
    pub named_inside: BTreeSet<NodeId>,
}

/// The positions with which a sub-expression can begin and end.
#[derive(Default)]
struct Ends {
    first: Vec<usize>,
    last: Vec<usize>,
    may_be_empty: bool,
}

impl Path {
    fn as_set(&self) -> Option<&BTreeSet<NodeId>> {
        if let Path::Node(Hop::Among(nodes)) = self { Some(nodes) } else { None }
    }

    /// The routes that fit, or `None` if that takes more than `most_states`.
    pub(crate) fn compile(&self, most_states: usize) -> Option<Routes> {
        // Position 0 stands before the first node.
        let mut positions = Positions(Vec::new(), most_states, BTreeSet::new());
        positions.push(Hop::any(), false);
        let ends = positions.add(self)?;
        positions.link(&[0], &ends.first);
        let mut accepting = BTreeSet::from_iter(ends.last);
        accepting.extend(ends.may_be_empty.then_some(0));

        let dfa = subsets::determinise(&positions.0, &accepting, most_states)?;
        let followers: BTreeSet<usize> =
            positions.0[1..].iter().flat_map(|p| &p.follow).copied().collect();
        let inside = followers.into_iter().map(|index| &positions.0[index]);
        let inside = inside.filter(|p| p.shares_node && !p.follow.is_empty());
        Some(Routes {
            dfa,
            named_inside: inside
                .flat_map(|p| p.hop.listed())
                .chain(&positions.2)
                .copied()
                .collect(),
        })
    }
}

/// With the most states that a part may have, and the nodes that intersected parts ask for.
struct Positions(Vec<Position>, usize, BTreeSet<NodeId>);

impl Positions {
    fn push(&mut self, hop: Hop, shares_node: bool) -> usize {
        self.0.push(Position { hop, shares_node, follow: BTreeSet::new() });
        self.0.len() - 1
    }

    fn link(&mut self, from: &[usize], to: &[usize]) {
        from.iter().for_each(|&position| self.0[position].follow.extend(to));
    }

    fn add(&mut self, path: &Path) -> Option<Ends> {
        match path {
            Path::Node(hop) => {
                let position = self.push(hop.clone(), true);
                Some(Ends { first: vec![position], last: vec![position], may_be_empty: false })
            }
            Path::Sequence(parts) => {
                let mut whole = Ends { may_be_empty: true, ..Ends::default() };
                for part in parts {
                    let next = self.add(part)?;
                    self.link(&whole.last, &next.first);
                    if whole.may_be_empty {
                        whole.first.extend(next.first);
                    }
                    if !next.may_be_empty {
                        whole.last.clear();
                    }
                    whole.last.extend(next.last);
                    whole.may_be_empty &= next.may_be_empty;
                }
                Some(whole)
            }
            Path::Either(choices) if choices.iter().all(|own| own.as_set().is_some()) => {
                let nodes = choices.iter().filter_map(Path::as_set).flatten().copied();
                self.add(&Path::Node(Hop::Among(nodes.collect())))
            }
            Path::Either(choices) => choices.iter().try_fold(Ends::default(), |mut all, choice| {
                let one = self.add(choice)?;
                all.first.extend(one.first);
                all.last.extend(one.last);
                all.may_be_empty |= one.may_be_empty;
                Some(all)
            }),
            Path::Star(repeated) => {
                let ends = self.add(repeated)?;
                self.link(&ends.last, &ends.first);
                Some(Ends { may_be_empty: true, ..ends })
            }
            Path::Not(inner) => match &**inner {
                Path::Not(twice) => self.add(twice),
                _ => Some(self.add_automaton(&inner.compile(self.1)?.dfa, false)),
            },
            Path::Both(parts) => {
                let each: Vec<Routes> =
                    parts.iter().map(|part| part.compile(self.1)).collect::<Option<_>>()?;
                let states = |dfa: &RouteDfa| {
                    (0..dfa.state_count()).flat_map(|state| dfa.successors(state)).collect_vec()
                };
                let hops =
                    each.iter().flat_map(|own| states(&own.dfa)).map(|edge| edge.0).collect_vec();
                let all = RouteDfa::explore(
                    &hops,
                    vec![0; each.len()],
                    |states, node| {
                        each.iter()
                            .zip(states)
                            .map(|(own, &state)| own.dfa.step(state, node))
                            .collect()
                    },
                    |states| each.iter().zip(states).all(|(own, &state)| own.dfa.accepts(state)),
                    self.1,
                )?;
                self.2.extend(each.iter().flat_map(|own| &own.named_inside));
                Some(self.add_automaton(&all, true))
            }
        }
    }

    /// The routes to which `dfa` gives this answer.
    fn add_automaton(&mut self, dfa: &RouteDfa, answer: bool) -> Ends {
        let edges_from = |state| {
            let edges = dfa.successors(state).into_iter();
            edges.map(|(hop, to)| (self.push(hop, false), to)).collect()
        };
        let edges: Vec<Vec<(usize, u32)>> = (0..dfa.state_count()).map(edges_from).collect();
        let leaving =
            |state: u32| edges[state as usize].iter().map(|edge| edge.0).collect::<Vec<_>>();
        let mut last = Vec::new();
        for &(position, to) in edges.iter().flatten() {
            self.link(&[position], &leaving(to));
            last.extend((dfa.accepts(to) == answer).then_some(position));
        }
        Ends { first: leaving(0), last, may_be_empty: dfa.accepts(0) == answer }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(id: u32) -> Path {
        Path::Node(Hop::only(NodeId(id)))
    }

    fn accepts(path: &Path, route: &[u32]) -> bool {
        let dfa = path.compile(MAX_STATES).unwrap().dfa;
        dfa.accepts(route.iter().fold(0, |state, &id| dfa.step(state, NodeId(id))))
    }

    #[test]
    fn consecutive_symbols_may_fall_on_one_node() {
        let path = Path::Sequence(vec![node(1), node(2), node(2), node(3)]);
        assert!(accepts(&path, &[1, 2, 3]));
        assert!(!accepts(&path, &[1, 3]));
    }

    #[test]
    fn a_negated_part_covers_exactly_the_nodes_between_its_neighbours() {
        let any = || Path::Node(Hop::any());
        let path = Path::Sequence(vec![any(), Path::Not(Box::new(node(2))), any()]);
        assert!(!accepts(&path, &[1, 2, 3]));
        assert!(accepts(&path, &[1, 2, 4, 3]));
    }

    #[test]
    fn only_nodes_asked_for_between_the_ends_are_waypoints() {
        let avoid =
            Path::Not(Box::new(Path::Sequence(vec![Path::anything(), node(7), Path::anything()])));
        let path = Path::Sequence(vec![node(1), Path::anything(), node(5), avoid, node(2)]);
        assert_eq!(path.compile(MAX_STATES).unwrap().named_inside, BTreeSet::from([NodeId(5)]));
    }
}
