//! Whether a route fits a path expression, with no automaton.

use std::collections::BTreeSet;

use coder_nta::NodeId;

use super::expression::Path;

/// How many nodes lie behind, and whether the next symbol may fall on the last of them.
type Position = (usize, bool);

impl Path {
    pub(crate) fn fits(&self, route: &[NodeId]) -> bool {
        self.ends((0, false), route).iter().any(|end| end.0 == route.len())
    }

    fn ends(&self, from: Position, route: &[NodeId]) -> BTreeSet<Position> {
        let stretches = |fits: &dyn Fn(&[NodeId]) -> bool| {
            let ends = (from.0..=route.len()).filter(|&end| fits(&route[from.0..end]));
            ends.map(|end| (end, from.1 && end == from.0)).collect()
        };
        match self {
            Path::Node(hop) => {
                let indices =
                    (from.0 - usize::from(from.1)..=from.0).filter(|&at| at < route.len());
                indices.filter(|&at| hop.contains(route[at])).map(|at| (at + 1, true)).collect()
            }
            Path::Sequence(parts) => parts.iter().fold(BTreeSet::from([from]), |ends, part| {
                ends.into_iter().flat_map(|end| part.ends(end, route)).collect()
            }),
            Path::Either(choices) => choices.iter().flat_map(|own| own.ends(from, route)).collect(),
            Path::Both(parts) => stretches(&|stretch| parts.iter().all(|part| part.fits(stretch))),
            Path::Not(inner) => match &**inner {
                Path::Not(twice) => twice.ends(from, route),
                _ => stretches(&|stretch| !inner.fits(stretch)),
            },
            Path::Star(repeated) => {
                let (mut ends, mut pending) = (BTreeSet::from([from]), vec![from]);
                while let Some(end) = pending.pop() {
                    pending.extend(
                        repeated.ends(end, route).into_iter().filter(|&end| ends.insert(end)),
                    );
                }
                ends
            }
        }
    }
}
