//! Policies, the fields that they use, and their constructors.

use std::net::Ipv6Addr;
use std::rc::Rc;

use coder_nta::{
    Change, Comparison, Diagnostic, Field, Ipv6Prefix, Network, NodeId, Operand, Query, QueryId,
    QueryKind, Span, Variable,
};

use super::layout::{Graph, Layout};
use crate::addresses::IpPrefix;
use crate::syntax::{Id, Literal, Tree};

/// The fields by which a network view is carried over the network beneath it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum ViewField {
    Switch,
    InPort,
    OutPort,
    /// The virtual link that is being crossed.
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Key {
    /// The IPv4 addresses stand for those of ARP and of IPv6 too.
    Header(Field),
    Switch,
    InPort,
    OutPort,
    /// Set if the packet is to leave by `OutPort` of `Switch`, wherever that is, by any route.
    Roaming,
    Virtual(u32),
    /// Each scope has its own. In a policy, the number is that of the scope that it runs in.
    View(ViewField, u32),
    /// Set on a frame that stands for several packets, to the number of their list.
    Bundle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Value {
    None,
    Number(i64),
    /// A string or a tuple, which is only ever equal to itself.
    Symbol(u32),
    Ipv6(Ipv6Addr),
    /// A header of the packet as it entered the network.
    Entered(Field),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pattern {
    None,
    Between(i64, i64),
    Symbol(u32),
    Ipv6(IpPrefix),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Number(i64),
    Ipv6(Ipv6Addr),
    Top(Key),
}

/// A cell, named by the packet as it is at this hop.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub variable: Variable,
    pub key: Vec<Source>,
}

/// A function from a packet to a set of packets.
#[derive(Clone, Debug)]
pub(crate) enum Policy {
    Pass,
    Drop,
    /// Tests the top of a stack.
    Match(Key, Pattern),
    /// Passes a packet whose `InPort` or `OutPort` leads out of the network.
    AtEdge(Key),
    /// An address is given only to packets of its own IP version, here and in `Push` and `Copy`.
    Set(Key, Value),
    Push(Key, Value),
    Pop(Key),
    /// Pushes the top of one stack onto another.
    Copy {
        to: Key,
        from: Key,
    },
    Sequence(Vec<Id>),
    Union(Vec<Id>),
    /// Runs the arm of the first filter that passes, or else the last policy.
    Branch(Vec<(Id, Id)>, Id),
    /// Runs a policy any number of times.
    Star(Id),
    /// Passes a packet if the tops of two stacks compare in this way.
    Relates(Key, Comparison, Key),
    /// Passes a packet if a cell plus a number compares in this way, as the hop found the cell.
    Holds(Slot, i64, Comparison, Source),
    /// Gives no packet. A hop stores its negative numbers first, and then its zeros.
    Write(Slot, Change),
    /// Out of every port of the spanning tree but the one that the packet came in by.
    Flood,
    /// The learning switch with this number. It keeps the first port at which it sees each source.
    Learn(u32),
    /// Hands the packet to a query. Nothing after it runs.
    Query(QueryId),
    /// Runs in the scope with this number.
    Scoped(u32, Id),
    /// Runs the entry of [`Policies::reentries`] with this number, which this may be inside of.
    Reenter(u32),
}

/// What is true of a policy or of anything inside it.
#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    /// It does more than filter on what a packet class can test.
    pub(super) acts: bool,
    pub(super) is_located: bool,
    pub(super) forwards: bool,
    pub(super) reenters: bool,
}

pub(crate) struct Policies {
    pub(super) tree: Tree<Policy>,
    traits: Vec<Traits>,
    /// The topology that each scope sees. Scope 0 is the real network.
    pub scopes: Vec<Rc<Layout>>,
    pub reentries: Vec<Option<Id>>,
    /// Each with the fields that it is grouped by.
    pub queries: Vec<(Query, Vec<Key>)>,
    /// Whether packets that differ only in virtual fields cross a link as one frame.
    pub bundles: bool,
}

impl Value {
    pub fn of_ipv6(prefix: IpPrefix, network: &Network, span: Span) -> Result<Value, Diagnostic> {
        let address = Literal::from(prefix).operand(network, span)?.as_ipv6();
        Ok(address.map_or(Value::None, |own| Value::Ipv6(own.into())))
    }

    /// The value as an operation reads it.
    pub(super) fn operand(self, network: &Network) -> Option<Operand> {
        match self {
            Value::Number(number) => Some(Operand::Constant(number)),
            Value::Ipv6(address) => Some(Operand::ipv6(address.into())),
            Value::Entered(field) => Some(Operand::Field(network.in_any_version(field))),
            Value::None | Value::Symbol(_) => None,
        }
    }
}

impl Pattern {
    pub fn of_ipv6(prefix: Ipv6Prefix, network: &Network, span: Span) -> Result<Self, Diagnostic> {
        IpPrefix::from(prefix).in_network(network, span).map(Pattern::Ipv6)
    }

    pub fn exactly(address: Ipv6Addr) -> Self {
        Pattern::Ipv6(Ipv6Prefix::single(address.into()).into())
    }
}

impl Key {
    pub(super) fn is_address(self) -> bool {
        matches!(self, Key::Header(field) if field.address().is_some())
    }

    pub fn takes_ipv6(self) -> bool {
        self.is_address() || matches!(self, Key::Virtual(_))
    }

    pub(super) fn in_scope(self, scope: u32) -> Key {
        if let Key::View(field, _) = self { Key::View(field, scope) } else { self }
    }
}

/// The fields that a header stands for, but for IPv6: at most one of them is in any packet.
pub(super) fn variants(header: Field) -> impl Iterator<Item = Field> + Clone {
    let in_arp = match header {
        Field::IpSrc => Some(Field::ArpSender),
        Field::IpDst => Some(Field::ArpTarget),
        _ => None,
    };
    [header].into_iter().chain(in_arp)
}

impl Policies {
    pub fn admit(&self, depth: u32, span: Span) -> Result<(), Diagnostic> {
        self.tree.admit(depth, span)
    }

    pub fn new(network: &Network, headroom: usize) -> Self {
        let (traits, reentries, queries) = Default::default();
        Self {
            tree: Tree::new(headroom),
            traits,
            scopes: vec![Rc::new(Graph::of(network).layout())],
            reentries,
            queries,
            bundles: false,
        }
    }

    pub fn add(&mut self, policy: Policy, span: Span) -> Result<Id, Diagnostic> {
        let children = match &policy {
            Policy::Sequence(parts) | Policy::Union(parts) => parts.clone(),
            Policy::Branch(arms, last) => {
                arms.iter().flat_map(|arm| [arm.0, arm.1]).chain([*last]).collect()
            }
            Policy::Scoped(_, inner) | Policy::Star(inner) => vec![*inner],
            _ => Vec::new(),
        };
        let is_header = |key: &Key| matches!(key, Key::Header(_));
        let own = Traits {
            acts: match &policy {
                Policy::Match(Key::Header(field), _) => field.is_deep(),
                Policy::Pass | Policy::Drop | Policy::Match(..) | Policy::AtEdge(_) => false,
                Policy::Sequence(_) | Policy::Union(_) | Policy::Branch(..) => false,
                _ => true,
            },
            is_located: match &policy {
                Policy::Match(key, _) | Policy::Copy { from: key, .. } => !is_header(key),
                Policy::Query(query) => !self.queries[query.0 as usize].1.iter().all(is_header),
                other => matches!(
                    other,
                    Policy::AtEdge(_) | Policy::Flood | Policy::Learn(_) | Policy::Reenter(_)
                ),
            },
            forwards: match policy {
                Policy::Set(key, _) | Policy::Push(key, _) | Policy::Copy { to: key, .. } => {
                    key == Key::OutPort
                }
                _ => matches!(policy, Policy::Flood | Policy::Learn(_)),
            },
            reenters: matches!(policy, Policy::Reenter(_)),
        };
        let id = self.tree.add(policy, span, &children)?;
        let all = children.iter().map(|&child| self.traits(child)).fold(own, |a, b| Traits {
            acts: a.acts || b.acts,
            is_located: a.is_located || b.is_located,
            forwards: a.forwards || b.forwards,
            reenters: a.reenters || b.reenters,
        });
        self.traits.push(all);
        Ok(id)
    }

    /// `parts` in turn.
    pub fn sequence(
        &mut self,
        parts: impl IntoIterator<Item = Policy>,
        span: Span,
    ) -> Result<Id, Diagnostic> {
        let parts = parts.into_iter().map(|part| self.add(part, span)).collect::<Result<_, _>>()?;
        self.add(Policy::Sequence(parts), span)
    }

    /// Passes the packets that `test` does not.
    pub fn not(&mut self, test: Id, span: Span) -> Result<Id, Diagnostic> {
        let (drop, pass) = (self.add(Policy::Drop, span)?, self.add(Policy::Pass, span)?);
        self.add(Policy::Branch(vec![(test, drop)], pass), span)
    }

    /// Whether the policy may choose a port.
    pub fn forwards(&self, id: Id) -> bool {
        self.traits(id).forwards
    }

    pub(super) fn traits(&self, id: Id) -> Traits {
        self.traits[id.index()]
    }

    /// The variable and key fields of a grouped count at `switch`, which is `None` for a policy
    /// that runs once. Other queries, and counts kept apart only by switch, need no variable.
    pub(super) fn grouping(
        &self,
        query: QueryId,
        switch: Option<NodeId>,
        network: &Network,
    ) -> Option<(String, Vec<Key>)> {
        let (query, keys) = &self.queries[query.0 as usize];
        let keys: Vec<Key> =
            keys.iter().copied().filter(|&key| switch.is_none() || key != Key::Switch).collect();
        let name = switch.map_or(query.name.clone(), |switch| {
            format!("{}_{}", query.name, network[switch].name)
        });
        (query.kind != QueryKind::Copies && !keys.is_empty()).then_some((name, keys))
    }

    /// The variable of one learning switch. A cell is one more than the port of its address.
    pub(super) fn learned(&self, learner: u32, scope: u32, switch: i64) -> String {
        let number = if learner == 0 { String::new() } else { (learner + 1).to_string() };
        match self.scopes[scope as usize].names.get(&switch) {
            Some(name) => format!("learned{number}_{name}"),
            None => format!("learned{number}_view{}_{switch}", scope.div_ceil(2)),
        }
    }
}
