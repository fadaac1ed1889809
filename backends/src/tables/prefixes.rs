//! The fewest nested prefixes that give each value of a field its child, where the longest prefix
//! wins. This is the ORTC algorithm of Draves, King, Venkatachary and Zill.

use coder_nta::{Edge, PacketMap, Pattern};
use itertools::Itertools;

pub(super) struct Prefix {
    pub pattern: Pattern,
    pub child: PacketMap,
    /// The index of the prefix that this is an exception to, which comes earlier.
    pub inside: Option<usize>,
}

/// A block of values, with the children that it could be given at least cost.
struct Block {
    cheapest: Vec<PacketMap>,
    halves: Option<Box<[Block; 2]>>,
    /// Whether some value in it must stay uncovered.
    is_spared: bool,
}

/// Covers `edges`, the runs of a field whose largest value is `largest`. Values that no prefix
/// covers get `beneath`. If `spares`, no prefix covers a value whose child that is.
pub(super) fn cover(
    edges: &[Edge],
    largest: u64,
    beneath: Option<PacketMap>,
    spares: bool,
) -> Vec<Prefix> {
    let mut prefixes = Vec::new();
    Block::new(edges, 0, largest, beneath.filter(|_| spares)).assign(
        (0, largest),
        largest,
        (beneath, None),
        &mut prefixes,
    );
    prefixes
}

impl Block {
    /// `edges` are the runs that meet `first..=last`.
    fn new(edges: &[Edge], first: u64, last: u64, spared: Option<PacketMap>) -> Block {
        if let [only] = edges {
            return Block {
                cheapest: vec![only.child],
                halves: None,
                is_spared: Some(only.child) == spared,
            };
        }
        let middle = first + (last - first) / 2;
        let at = edges.partition_point(|edge| edge.last < middle);
        let upper = if edges[at].last == middle { at + 1 } else { at };
        let halves = [
            Block::new(&edges[..=at], first, middle, spared),
            Block::new(&edges[upper..], middle + 1, last, spared),
        ];
        let either = || halves[0].cheapest.iter().merge(&halves[1].cheapest).copied();
        let both = either().tuple_windows().filter(|(a, b)| a == b).map(|(a, _)| a).collect_vec();
        Block {
            cheapest: if both.is_empty() { either().collect() } else { both },
            is_spared: halves.iter().any(|half| half.is_spared),
            halves: Some(Box::new(halves)),
        }
    }

    fn assign(
        &self,
        (first, last): (u64, u64),
        largest: u64,
        mut around: (Option<PacketMap>, Option<usize>),
        prefixes: &mut Vec<Prefix>,
    ) {
        if !self.is_spared
            && around.0.is_none_or(|child| self.cheapest.binary_search(&child).is_err())
        {
            // Constants sort last, and take one rule where another child may take many.
            let child = self.cheapest[self.cheapest.len() - 1];
            prefixes.push(Prefix {
                pattern: Pattern { value: first, mask: largest & !(last - first) },
                child,
                inside: around.1,
            });
            around = (Some(child), Some(prefixes.len() - 1));
        }
        if let Some([lower, upper]) = self.halves.as_deref() {
            let middle = first + (last - first) / 2;
            lower.assign((first, middle), largest, around, prefixes);
            upper.assign((middle + 1, last), largest, around, prefixes);
        }
    }
}
