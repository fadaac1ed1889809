//! Merlin's meaning, read straight from the syntax tree.

use std::collections::BTreeSet;
use std::rc::Rc;

use coder_nta::{Context, Destination, Field, NodeId, Packet};
use itertools::Itertools;

use super::ast::{Item, Loop, Pairing, PathExpr, Predicate, Trees, Value};
use super::fields;
use crate::addresses::{self, IpPrefix, Values};
use crate::fields::protocol_numbers;
use crate::meaning::Meaning;
use crate::syntax::Id;

pub(super) struct Interpreter<'a, 't> {
    pub items: &'a [Item<'t>],
    pub trees: &'a Trees<'t>,
    pub cx: &'a Context<'a>,
    /// The variables of the loop being tried, each with its host and its members of the loop's set.
    pub variables: Vec<(&'t str, NodeId, Vec<Member>)>,
}

#[derive(Clone, Copy)]
pub(super) enum Member {
    Node(NodeId),
    Addresses(IpPrefix),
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

impl<'t> Interpreter<'_, 't> {
    pub fn meaning(&mut self, packet: &Packet) -> Meaning {
        let found = self.items.iter().find_map(|item| {
            self.variables.clear();
            match item {
                Item::Set { .. } => None,
                Item::Group { statements, .. } => statements
                    .iter()
                    .find(|statement| self.holds(statement.predicate, packet))
                    .map(|found| (self.pattern(found.path), found.serves_one_pair)),
                Item::Loop(each) => Some((self.in_loop(each, packet)?, false)),
            }
        });
        Meaning {
            may_be_dropped: found.as_ref().is_some_and(|found| found.1),
            routes: found
                .map(|(pattern, _)| Rc::new(move |route: &[NodeId]| pattern.fits(route)) as _),
            ..Meaning::pass(packet)
        }
    }

    fn in_loop(&mut self, each: &Loop<'t>, packet: &Packet) -> Option<Pattern> {
        let network = self.cx.network;
        let sides = each.sides.each_ref().map(|side| {
            side.iter().flat_map(|value| self.members(value.0, self.items)).collect_vec()
        });
        let hosts = sides.each_ref().map(|side| {
            let is_member = |&host: &NodeId| {
                side.iter().any(|member| match member {
                    Member::Node(node) => *node == host,
                    Member::Addresses(prefix) => addresses::owned(host, self.cx)
                        .any(|own| own.0 <= prefix.range().1 && prefix.range().0 <= own.1),
                })
            };
            network
                .hosts()
                .filter(is_member)
                .sorted_by_key(|&host| &network[host].name)
                .collect_vec()
        });
        let fields = [Field::IpSrc, Field::IpDst];
        let [from, to] = [0, 1].map(|side| {
            let is_meant =
                sides[side].iter().any(|&member| self.covers(member, fields[side], packet));
            hosts[side]
                .iter()
                .position(|&host| is_meant && self.covers(Member::Node(host), fields[side], packet))
        });
        let ends = [hosts[0][from?], hosts[1][to?]];
        let is_paired = match each.pairing {
            Pairing::Cross => true,
            Pairing::Zip => from == to,
            Pairing::Distinct => ends[0] != ends[1],
        };
        self.variables = itertools::izip!(each.variables, ends, sides).collect();
        let is_addressed = self.cx.space.lookup(self.cx.destinations(), packet)
            == Destination::Host(ends[1]).value();
        (is_paired && is_addressed && self.holds(each.predicate, packet)).then(|| {
            Pattern::Sequence(vec![
                Pattern::Among(vec![ends[0]]),
                self.pattern(each.path),
                Pattern::Among(vec![ends[1]]),
            ])
        })
    }

    /// What a value stands for, given the sets among `items`.
    fn members(&self, value: Value<'_>, items: &[Item<'_>]) -> Vec<Member> {
        let name = match value {
            Value::Name(name) => name,
            Value::Literal(literal) => {
                return Vec::from_iter(literal.as_prefix().map(Member::Addresses));
            }
        };
        let set = items.iter().enumerate().find_map(|(index, item)| match item {
            Item::Set { name: own, members } if own.0 == name => Some(
                members.iter().flat_map(|member| self.members(member.0, &items[..index])).collect(),
            ),
            _ => None,
        });
        let nodes = self
            .cx
            .network
            .functions()
            .get(name)
            .cloned()
            .unwrap_or(self.cx.network.named(name).into_iter().collect());
        set.unwrap_or(nodes.into_iter().map(Member::Node).collect())
    }

    fn covers(&self, member: Member, field: Field, packet: &Packet) -> bool {
        let has =
            |range| addresses::read(packet, field).is_some_and(|own| addresses::covers(range, own));
        match member {
            Member::Node(host) if field.is_mac() => {
                packet.get(field) == Some(self.cx.network[host].mac)
            }
            Member::Node(host) => addresses::owned(host, self.cx).any(has),
            Member::Addresses(prefix) => has(prefix.range()),
        }
    }

    fn nodes(&self, member: Member) -> Vec<NodeId> {
        let network = self.cx.network;
        let (first, last) = match member {
            Member::Node(node) => return vec![node],
            Member::Addresses(prefix) => prefix.range(),
        };
        let is_inside = |&node: &NodeId| {
            addresses::stated(&network[node]).any(|own| (first..=last).contains(&own))
        };
        let owner = network.hosts().filter(|&host| {
            addresses::owned(host, self.cx).any(|range| range.0 <= first && last <= range.1)
        });
        Some(network.nodes().filter(is_inside).collect_vec())
            .filter(|inside| !inside.is_empty())
            .unwrap_or(owner.collect())
    }

    fn pattern(&self, id: Id) -> Pattern {
        let each = |ids: &[Id]| ids.iter().map(|&id| self.pattern(id)).collect();
        match &self.trees.paths[id] {
            PathExpr::Any => Pattern::Any,
            PathExpr::Name(name) => {
                Pattern::Among(match self.variables.iter().find(|variable| variable.0 == *name) {
                    Some(variable) => vec![variable.1],
                    None => self
                        .members(Value::Name(name), self.items)
                        .into_iter()
                        .flat_map(|own| self.nodes(own))
                        .collect(),
                })
            }
            PathExpr::Address(prefix) => Pattern::Among(self.nodes(Member::Addresses(*prefix))),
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
                let Some((field, actual)) = fields::named(&field.0, self.cx.network)
                    .and_then(|named| Some((named.field, named.read(packet)? as u64)))
                else {
                    return false;
                };
                let is_among = values.iter().any(|(value, span)| match value {
                    Value::Literal(literal) => {
                        let mut own = Values::default();
                        own.add((*literal, *span), ("", field), self.cx.network).is_ok()
                            && own.include(field, packet)
                    }
                    Value::Name(name) if field.is_ipv4() || field.is_mac() => {
                        let covers = |&member: &Member| self.covers(member, field, packet);
                        match self.variables.iter().find(|variable| variable.0 == *name) {
                            Some((_, host, side)) => {
                                covers(&Member::Node(*host))
                                    && (field.is_mac() || side.iter().any(covers))
                            }
                            None => self.members(*value, self.items).iter().any(covers),
                        }
                    }
                    Value::Name(name) => protocol_numbers(field, name, self.cx.network)
                        .is_some_and(|all| all.contains(&(actual, actual))),
                });
                is_among == *inside
            }
        }
    }
}
