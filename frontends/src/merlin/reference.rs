//! Merlin's meaning, read straight from the syntax tree.

use std::collections::BTreeSet;
use std::rc::Rc;

use coder_nta::{Context, Destination, Field, NodeId, Packet};
use itertools::Itertools;

use super::ast::{Item, Loop, Name, Pairing, PathExpr, Predicate, Trees, Value};
use super::predicate::field_named;
use crate::reference::Meaning;
use crate::syntax::{Id, protocol_number};

pub(super) struct Interpreter<'a, 't> {
    pub items: &'a [Item<'t>],
    pub trees: &'a Trees<'t>,
    pub cx: &'a Context<'a>,
}

enum Pattern {
    Any,
    Among(Vec<NodeId>),
    Sequence(Vec<Pattern>),
    Either(Vec<Pattern>),
    Star(Box<Pattern>),
    Not(Box<Pattern>),
}

/// How many nodes have been read, and whether the next symbol may fall on the last of them.
type Cursor = (usize, bool);

impl Pattern {
    fn fits(&self, route: &[NodeId]) -> bool {
        self.ends((0, false), route).iter().any(|end| end.0 == route.len())
    }

    fn ends(&self, from: Cursor, route: &[NodeId]) -> BTreeSet<Cursor> {
        let (read, shares) = from;
        let after = |pattern: &Pattern, starts: &BTreeSet<Cursor>| {
            starts.iter().flat_map(|&start| pattern.ends(start, route)).collect()
        };
        match self {
            Pattern::Any | Pattern::Among(_) => {
                let places = (read - usize::from(shares)..=read).filter(|&at| at < route.len());
                places
                    .filter(
                        |&at| !matches!(self, Pattern::Among(nodes) if !nodes.contains(&route[at])),
                    )
                    .map(|at| (at + 1, true))
                    .collect()
            }
            Pattern::Sequence(parts) => {
                parts.iter().fold(BTreeSet::from([from]), |starts, part| after(part, &starts))
            }
            Pattern::Either(choices) => {
                choices.iter().flat_map(|choice| choice.ends(from, route)).collect()
            }
            Pattern::Star(repeated) => (0..2 * route.len())
                .fold(BTreeSet::from([from]), |all, _| &all | &after(repeated, &all)),
            Pattern::Not(inner) => match &**inner {
                Pattern::Not(twice) => twice.ends(from, route),
                _ => (read..=route.len())
                    .filter(|&to| !inner.fits(&route[read..to]))
                    .map(|to| (to, shares && to == read))
                    .collect(),
            },
        }
    }
}

impl Interpreter<'_, '_> {
    pub fn meaning(&self, packet: &Packet) -> Meaning {
        let pattern = self.items.iter().find_map(|item| match item {
            Item::Set { .. } => None,
            Item::Group { statements, .. } => statements
                .iter()
                .find(|statement| self.holds(statement.predicate, packet))
                .map(|found| self.pattern(found.path)),
            Item::Loop(each) => {
                let owns = |host, field| {
                    packet.get(field).is_some_and(|address| {
                        self.cx
                            .owned(host)
                            .iter()
                            .any(|range| (range.0..=range.1).contains(&address))
                    })
                };
                let (from, to) = self
                    .pairs(each)
                    .into_iter()
                    .find(|&(from, to)| owns(from, Field::IpSrc) && owns(to, Field::IpDst))?;
                let whole = Pattern::Sequence(vec![
                    Pattern::Among(vec![from]),
                    self.pattern(each.path),
                    Pattern::Among(vec![to]),
                ]);
                let addressee = self.cx.space.lookup(self.cx.destinations(), packet);
                (addressee == Destination::Host(to).value() && self.holds(each.predicate, packet))
                    .then_some(whole)
            }
        });
        Meaning {
            routes: pattern
                .map(|pattern| Rc::new(move |route: &[NodeId]| pattern.fits(route)) as _),
            ..Meaning::pass(packet)
        }
    }

    fn pairs(&self, each: &Loop<'_>) -> Vec<(NodeId, NodeId)> {
        let side = |names: &[Name<'_>]| {
            names
                .iter()
                .flat_map(|name| self.nodes(name.0, self.items))
                .unique()
                .sorted_by_key(|&node| &self.cx.network[node].name)
                .collect_vec()
        };
        let (sources, destinations) = (side(&each.sources), side(&each.destinations));
        match each.pairing {
            Pairing::Zip => sources.into_iter().zip(destinations).collect(),
            pairing => sources
                .into_iter()
                .cartesian_product(destinations)
                .filter(|(from, to)| pairing == Pairing::Cross || from != to)
                .collect(),
        }
    }

    /// The nodes that `name` stands for, given the sets among `items`.
    fn nodes(&self, name: &str, items: &[Item<'_>]) -> Vec<NodeId> {
        let set = items.iter().enumerate().find_map(|(index, item)| match item {
            Item::Set { name: own, members } if own.0 == name => Some(
                members.iter().flat_map(|member| self.nodes(member.0, &items[..index])).collect(),
            ),
            _ => None,
        });
        set.unwrap_or_else(|| Vec::from_iter(self.cx.network.named(name)))
    }

    fn pattern(&self, id: Id) -> Pattern {
        let (network, each) =
            (self.cx.network, |ids: &[Id]| ids.iter().map(|&id| self.pattern(id)).collect());
        match &self.trees.paths[id] {
            PathExpr::Any => Pattern::Any,
            PathExpr::Name(name) => Pattern::Among(self.nodes(name, self.items)),
            PathExpr::Address(prefix) => {
                let (first, last) = prefix.range();
                let inside = network
                    .nodes()
                    .filter(|&node| {
                        network[node]
                            .addresses
                            .iter()
                            .any(|own| (first..=last).contains(&own.address.into()))
                    })
                    .collect_vec();
                let owner = network.hosts().filter(|&host| {
                    self.cx.owned(host).iter().any(|range| range.0 <= first && last <= range.1)
                });
                Pattern::Among(if inside.is_empty() { owner.collect() } else { inside })
            }
            PathExpr::Sequence(parts) => Pattern::Sequence(each(parts)),
            PathExpr::Either(choices) => Pattern::Either(each(choices)),
            PathExpr::Star(inner) => Pattern::Star(Box::new(self.pattern(*inner))),
            PathExpr::Not(inner) => Pattern::Not(Box::new(self.pattern(*inner))),
        }
    }

    fn holds(&self, id: Id, packet: &Packet) -> bool {
        match &self.trees.predicates[id] {
            Predicate::Constant(holds) => *holds,
            Predicate::Not(inner) => !self.holds(*inner, packet),
            Predicate::And(parts) => parts.iter().all(|&part| self.holds(part, packet)),
            Predicate::Or(parts) => parts.iter().any(|&part| self.holds(part, packet)),
            Predicate::Test { field, inside, values } => {
                let Some((field, actual)) = field_named(&field.0)
                    .and_then(|named| Some((named.field, named.read(packet)?)))
                else {
                    return false;
                };
                let is_among = values.iter().any(|(value, _)| match value {
                    Value::Literal(literal) => {
                        (literal.range().0..=literal.range().1).contains(&actual)
                    }
                    Value::Name(name) => protocol_number(field, name) == Some(actual),
                });
                is_among == *inside
            }
        }
    }
}
