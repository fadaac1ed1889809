//! What the names in sets, pairings and paths stand for.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{Ipv4Addr, Ipv6Addr};

use coder_nta::{Context, Diagnostic, Field, Hop, Network, NodeId, NodeKind, Span};
use itertools::Itertools;

use super::ast::{Name, PathExpr, Value};
use crate::addresses::{self, IpPrefix, Range, Values};
use crate::path::{Path, negated_symbol};
use crate::syntax::{Id, Located, Tree, defined_twice, names, unknown_node};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Member {
    Node(NodeId),
    Addresses(IpPrefix),
}

/// A host on one side of a pairing, and those of its addresses that are meant.
#[derive(Clone)]
pub(super) struct End {
    pub host: NodeId,
    pub addresses: Vec<Range>,
}

pub(super) struct Scope<'t, 'n> {
    network: &'n Network,
    sets: BTreeMap<&'t str, (BTreeSet<Member>, Span)>,
    /// What each variable of the current loop may stand for.
    pub variables: Vec<(&'t str, Vec<End>)>,
}

impl<'t, 'n> Scope<'t, 'n> {
    pub fn new(network: &'n Network) -> Self {
        Self { network, sets: BTreeMap::new(), variables: Vec::new() }
    }

    pub fn define(
        &mut self,
        (name, span): Name<'t>,
        members: &[Located<Value<'t>>],
    ) -> Result<(), Diagnostic> {
        let members: Result<BTreeSet<_>, _> =
            members.iter().map(|&member| self.members(member)).flatten_ok().collect();
        // A faulty set is still defined, so that its uses do not repeat the error.
        let earlier = self.sets.insert(name, (members.clone().unwrap_or_default(), span));
        match earlier {
            Some((_, first)) => Err(defined_twice(name, span, first)),
            None => members.map(drop),
        }
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.sets.contains_key(name)
    }

    fn variable(&self, name: &str) -> Option<&[End]> {
        self.variables.iter().find(|variable| variable.0 == name).map(|variable| &variable.1[..])
    }

    pub fn members(&self, (value, span): Located<Value<'_>>) -> Result<Vec<Member>, Diagnostic> {
        let name = match value {
            Value::Name(name) => name,
            Value::Literal(literal) => {
                let prefix = literal.as_prefix().ok_or_else(|| {
                    Diagnostic::error("value::invalid", "a set holds nodes and IP addresses")
                        .label(span, "here")
                })?;
                return Ok(vec![Member::Addresses(prefix.in_network(self.network, span)?)]);
            }
        };
        let functions = self.network.functions();
        let bound =
            self.variable(name).map(|ends| ends.iter().map(|end| Member::Node(end.host)).collect());
        let set = || self.sets.get(name).map(|(members, _)| Vec::from_iter(members.clone()));
        let function =
            || functions.get(name).map(|nodes| nodes.iter().copied().map(Member::Node).collect());
        let node = || self.network.named(name).map(|node| vec![Member::Node(node)]);
        bound.or_else(set).or_else(function).or_else(node).ok_or_else(|| {
            let known = self.sets.keys().copied().chain(functions.keys().map(String::as_str));
            let help = format!(
                "name a node of the topology, or say where it runs: `{name} := {{m1; m2}};` here, or `{name} = [\"m1\"]` under [functions] in coder.toml"
            );
            unknown_node("node or set", (name, span), self.network, known.chain(names(self.network, self.network.nodes())), &help)
        })
    }

    fn nodes(
        &self,
        (name, span): Name<'_>,
        cx: &Context<'_>,
    ) -> Result<BTreeSet<NodeId>, Diagnostic> {
        let each =
            self.members((Value::Name(name), span))?.into_iter().map(|member| match member {
                Member::Node(node) => Ok(BTreeSet::from([node])),
                Member::Addresses(prefix) => self.addressed(prefix, span, cx),
            });
        each.flatten_ok().collect()
    }

    /// Adds the values of an address field that a name stands for.
    pub fn add_addresses(
        &self,
        (name, span): Name<'_>,
        field: Field,
        values: &mut Values,
        cx: &Context<'_>,
    ) -> Result<(), Diagnostic> {
        let network = self.network;
        if let Some(ends) = self.variable(name).filter(|_| field.is_ipv4()) {
            values.extend(ends.iter().flat_map(|end| &end.addresses).copied());
            return Ok(());
        }
        for member in self.members((Value::Name(name), span))? {
            match member {
                Member::Node(node) if network[node].kind == NodeKind::Host && field.is_mac() => {
                    values.numbers.push((network[node].mac, network[node].mac))
                }
                Member::Node(node) if network[node].kind == NodeKind::Host => {
                    values.extend(addresses::owned(node, cx))
                }
                Member::Addresses(prefix) if field.is_ipv4() => values.extend([prefix.range()]),
                _ => {
                    let message = format!("`{name}` does not stand for addresses of this kind");
                    return Err(Diagnostic::error("value::invalid", message).label(span, "here"));
                }
            }
        }
        Ok(())
    }

    /// The hosts on one side of a pairing, sorted by name.
    pub fn ends(
        &self,
        side: &[Located<Value<'_>>],
        cx: &Context<'_>,
    ) -> Result<Vec<End>, Diagnostic> {
        let network = self.network;
        let mut ends: BTreeMap<&str, End> = BTreeMap::new();
        for &value in side {
            for member in self.members(value)? {
                let (hosts, (first, last), what) = match member {
                    Member::Node(node) => (
                        vec![node],
                        (Ipv4Addr::UNSPECIFIED.into(), Ipv6Addr::from(u128::MAX).into()),
                        format!("`{}` is not a host", network[node].name),
                    ),
                    Member::Addresses(prefix) => (
                        network.hosts().collect(),
                        prefix.range(),
                        format!("{prefix} belongs to no host"),
                    ),
                };
                let own = |host: NodeId| {
                    let parts = addresses::owned(host, cx)
                        .map(|range| (range.0.max(first), range.1.min(last)));
                    Some(End { host, addresses: parts.filter(|part| part.0 <= part.1).collect() })
                        .filter(|end| !end.addresses.is_empty())
                };
                let found = hosts.into_iter().filter_map(own).collect_vec();
                if found.is_empty() {
                    let error = Diagnostic::error(
                        "merlin::not_a_host",
                        format!("{what} that is plugged in"),
                    );
                    return Err(error.label(value.1, "a loop pairs hosts"));
                }
                for End { host, addresses } in found {
                    ends.entry(&network[host].name)
                        .or_insert(End { host, addresses: Vec::new() })
                        .addresses
                        .extend(addresses);
                }
            }
        }
        Ok(ends.into_values().collect())
    }

    pub fn path(
        &self,
        tree: &Tree<PathExpr<'_>>,
        id: Id,
        cx: &mut Context<'_>,
    ) -> Result<Path, Diagnostic> {
        let mut functions = Vec::new();
        let path = self.stretch(tree, id, &mut functions, cx)?;
        for (node, names) in functions.into_iter().unique().into_group_map() {
            cx.ask_of(node, names);
        }
        Ok(path)
    }

    /// Adds to `functions` each that it asks of a middlebox.
    fn stretch(
        &self,
        tree: &Tree<PathExpr<'_>>,
        id: Id,
        functions: &mut Vec<(NodeId, String)>,
        cx: &mut Context<'_>,
    ) -> Result<Path, Diagnostic> {
        let mut each = |ids: &[Id]| {
            ids.iter().map(|&id| self.stretch(tree, id, functions, cx)).collect::<Result<_, _>>()
        };
        Ok(match &tree[id] {
            PathExpr::Any => Path::Node(Hop::any()),
            PathExpr::Name(name) => {
                let nodes = self.nodes((name, tree.span(id)), cx)?;
                let runs_it = |node: &&NodeId| {
                    self.network[**node].kind == NodeKind::Middlebox
                        && self.network[**node].name != *name
                };
                functions
                    .extend(nodes.iter().filter(runs_it).map(|&node| (node, (*name).to_owned())));
                Path::Node(Hop::Among(nodes))
            }
            PathExpr::Address(prefix) => {
                Path::Node(Hop::Among(self.addressed(*prefix, tree.span(id), cx)?))
            }
            PathExpr::Sequence(parts) => Path::Sequence(each(parts)?),
            PathExpr::Either(choices) => Path::Either(each(choices)?),
            PathExpr::Star(inner) => {
                Path::Star(Box::new(self.stretch(tree, *inner, functions, cx)?))
            }
            PathExpr::Not(inner) => {
                if let PathExpr::Name(name) = tree[*inner] {
                    let warning =
                        negated_symbol("merlin::negated_symbol", (name, tree.span(id)), ".*");
                    cx.warnings.extend((!cx.warnings.contains(&warning)).then_some(warning));
                }
                Path::Not(Box::new(self.stretch(tree, *inner, &mut Vec::new(), cx)?))
            }
        })
    }

    /// The nodes whose own address is in `prefix`, or else the host that owns it.
    fn addressed(
        &self,
        prefix: IpPrefix,
        span: Span,
        cx: &Context<'_>,
    ) -> Result<BTreeSet<NodeId>, Diagnostic> {
        let (network, (first, last)) =
            (self.network, prefix.in_network(self.network, span)?.range());
        let inside = |own| addresses::covers((first, last), own);
        let mut nodes: BTreeSet<_> =
            network.nodes().filter(|&n| addresses::stated(&network[n]).any(inside)).collect();
        if nodes.is_empty() {
            nodes.extend(
                network
                    .hosts()
                    .filter(|&h| addresses::owned(h, cx).any(|r| r.0 <= first && last <= r.1)),
            );
        }
        if nodes.is_empty() {
            let message = format!("no host or middlebox has the address {prefix}");
            return Err(
                Diagnostic::error("name::unknown", message).label(span, "not in the topology")
            );
        }
        Ok(nodes)
    }
}
