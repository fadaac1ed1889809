//! What the names in sets, pairings and paths stand for.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{Context, Diagnostic, Hop, Network, NodeId, NodeKind, Prefix, Span};

use super::ast::{Name, PathExpr};
use crate::path::Path;
use crate::syntax::{Id, Tree, names, unknown_name};

pub(super) struct Scope<'t, 'n> {
    network: &'n Network,
    sets: BTreeMap<&'t str, (BTreeSet<NodeId>, Span)>,
}

impl<'t, 'n> Scope<'t, 'n> {
    pub fn new(network: &'n Network) -> Self {
        Self { network, sets: BTreeMap::new() }
    }

    pub fn define(
        &mut self,
        (name, span): Name<'t>,
        members: &[Name<'t>],
    ) -> Result<(), Diagnostic> {
        let nodes = self.all_nodes(members);
        // A faulty set is still defined, so that its uses do not repeat the error.
        let earlier = self.sets.insert(name, (nodes.clone().unwrap_or_default(), span));
        match earlier {
            Some((_, first)) => Err(defined_twice(name, span, first)),
            None => nodes.map(drop),
        }
    }

    fn nodes(&self, (name, span): Name<'_>) -> Result<BTreeSet<NodeId>, Diagnostic> {
        let set = self.sets.get(name).map(|(nodes, _)| nodes.clone());
        set.or_else(|| self.network.named(name).map(|node| BTreeSet::from([node]))).ok_or_else(
            || {
                let known =
                    self.sets.keys().copied().chain(names(self.network, self.network.nodes()));
                let help = format!(
                    "name a node of the topology, or say where it runs: `{name} := {{m1; m2}};`"
                );
                unknown_name("node or set", (name, span), known, &help)
            },
        )
    }

    fn all_nodes(&self, members: &[Name<'_>]) -> Result<BTreeSet<NodeId>, Diagnostic> {
        members.iter().try_fold(BTreeSet::new(), |mut all, &member| {
            all.extend(self.nodes(member)?);
            Ok(all)
        })
    }

    /// The hosts on one side of a pairing, sorted by name.
    pub fn hosts(&self, members: &[Name<'_>]) -> Result<Vec<NodeId>, Diagnostic> {
        let network = self.network;
        for &member in members {
            let sends = |&node: &NodeId| {
                network[node].kind == NodeKind::Host && network.uplink(node).is_some()
            };
            if let Some(other) = self.nodes(member)?.into_iter().find(|node| !sends(node)) {
                let message = format!("`{}` is not a host that is plugged in", network[other].name);
                let error = Diagnostic::error("merlin::not_a_host", message);
                return Err(error.label(member.1, "a loop pairs hosts"));
            }
        }
        let mut hosts = Vec::from_iter(self.all_nodes(members)?);
        hosts.sort_by_key(|&host| &network[host].name);
        Ok(hosts)
    }

    pub fn path(
        &self,
        tree: &Tree<PathExpr<'_>>,
        id: Id,
        cx: &mut Context<'_>,
    ) -> Result<Path, Diagnostic> {
        let mut each =
            |ids: &[Id]| ids.iter().map(|&id| self.path(tree, id, cx)).collect::<Result<_, _>>();
        Ok(match &tree[id] {
            PathExpr::Any => Path::Node(Hop::any()),
            PathExpr::Name(name) => Path::Node(Hop::Among(self.nodes((name, tree.span(id)))?)),
            PathExpr::Address(prefix) => {
                Path::Node(Hop::Among(self.addressed(*prefix, tree.span(id), cx)?))
            }
            PathExpr::Sequence(parts) => Path::Sequence(each(parts)?),
            PathExpr::Either(choices) => Path::Either(each(choices)?),
            PathExpr::Star(inner) => Path::Star(Box::new(self.path(tree, *inner, cx)?)),
            PathExpr::Not(inner) => {
                if let PathExpr::Name(name) = tree[*inner] {
                    let message = format!("`!{name}` does not keep traffic away from `{name}`");
                    let warning = Diagnostic::warning("merlin::negated_symbol", message)
                        .label(tree.span(id), "this fits every stretch of route but that one visit")
                        .help(format!("to avoid it, write `!(.* {name} .*)`"));
                    cx.warnings.push(warning);
                }
                Path::Not(Box::new(self.path(tree, *inner, cx)?))
            }
        })
    }

    /// The nodes whose own address is in `prefix`, or else the host that owns it.
    fn addressed(
        &self,
        prefix: Prefix,
        span: Span,
        cx: &Context<'_>,
    ) -> Result<BTreeSet<NodeId>, Diagnostic> {
        let (network, (first, last)) = (self.network, prefix.range());
        let inside = |own: &Prefix| (first..=last).contains(&own.address.into());
        let mut nodes: BTreeSet<_> =
            network.nodes().filter(|&n| network[n].addresses.iter().any(inside)).collect();
        if nodes.is_empty() {
            nodes.extend(
                network
                    .hosts()
                    .filter(|&h| cx.owned(h).iter().any(|r| r.0 <= first && last <= r.1)),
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

pub(super) fn defined_twice(name: &str, again: Span, first: Span) -> Diagnostic {
    Diagnostic::error("name::duplicate", format!("`{name}` is defined twice"))
        .label(again, "defined again here")
        .label(first, "first defined here")
        .help("rename one of them")
}
