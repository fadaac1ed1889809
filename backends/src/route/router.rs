//! Answers many requests with few trees.

use std::sync::Arc;

use coder_nta::{Destination, Interner, NodeId};
use rayon::prelude::*;

use super::{Catalogue, Graph, MachineId, Move, Route, SiteId, Tree, Weights, broadcast};

/// Where one outlet leads for some packets, or `None` if they may not leave by it.
pub(crate) type Target = Option<Destination>;

/// Packets from one host that need the same route.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Request {
    pub machine: MachineId,
    pub sender: NodeId,
    /// One for each outlet of the machine.
    pub targets: Vec<Target>,
}

/// Where operations may run, by switch number.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Placement {
    /// `None` lets each route use the site on any capable switch, which gives a lower bound.
    pub sites: Vec<Option<usize>>,
    pub capable: Vec<bool>,
    /// The switches that lack something for each site, and last for operations with no site.
    pub unfit: Arc<[Vec<bool>]>,
}

impl Placement {
    pub fn allows(&self, site: Option<SiteId>, place: usize) -> bool {
        let is_open = || self.capable[place] && self.fits(site, place);
        site.and_then(|site| self.sites[site]).map_or_else(is_open, |chosen| chosen == place)
    }

    pub fn fits(&self, site: Option<SiteId>, place: usize) -> bool {
        self.unfit.get(site.map_or(self.sites.len(), SiteId::index)).is_none_or(|row| !row[place])
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Router<'a> {
    pub graph: &'a Graph<'a>,
    pub catalogue: &'a Catalogue,
    pub placement: &'a Placement,
}

/// Requests, grouped by the tree that answers them.
pub(crate) struct Batch<'r> {
    pub requests: Vec<&'r Request>,
    groups: Vec<Vec<u32>>,
}

impl<'a> Router<'a> {
    pub fn tree(&self, request: &Request, weights: &'a Weights) -> Tree<'a> {
        Tree::solve(
            &self.catalogue.machines[request.machine],
            &request.targets,
            self.placement,
            self.graph,
            weights,
        )
    }

    pub fn batch<'r>(&self, requests: impl IntoIterator<Item = &'r Request>) -> Batch<'r> {
        let requests: Vec<&Request> = requests.into_iter().collect();
        let named_exits = self.catalogue.machines.iter().map(|machine| {
            let exits = machine.all_moves().filter_map(|step| {
                if let Move::Exit(hop, _) = step { Some(hop.listed()) } else { None }
            });
            exits.flatten().copied().collect::<rustc_hash::FxHashSet<NodeId>>()
        });
        let named_exits: Vec<_> = named_exits.collect();
        let mut keys = Interner::default();
        let mut groups: Vec<Vec<u32>> = Vec::new();
        for (request, index) in requests.iter().zip(0..) {
            // Hosts of one switch share a tree, unless the machine tells them apart.
            let exits = request.targets.iter().map(|&target| match target {
                Some(Destination::Host(host)) if !named_exits[request.machine].contains(&host) => {
                    self.graph.network.switch_of(host).map(Destination::Host)
                }
                other => other,
            });
            let group = keys.intern((request.machine, exits.collect::<Vec<_>>())) as usize;
            groups.resize(keys.len(), Vec::new());
            groups[group].push(index);
        }
        Batch { requests, groups }
    }

    /// Calls `answer` with each request's index and tree, and gives the results in order.
    pub fn answer<T: Send>(
        &self,
        batch: &Batch<'_>,
        weights: &Weights,
        answer: impl Fn(usize, &Tree<'_>) -> T + Sync,
    ) -> Vec<T> {
        let by_group = batch.groups.par_iter().map(|members| {
            let tree = self.tree(batch.requests[members[0] as usize], weights);
            members.iter().map(|&index| answer(index as usize, &tree)).collect::<Vec<T>>()
        });
        let by_group: Vec<Vec<T>> = by_group.collect();
        let mut answers: Vec<Option<T>> = batch.requests.iter().map(|_| None).collect();
        for (&index, answer) in batch.groups.iter().flatten().zip(by_group.into_iter().flatten()) {
            answers[index as usize] = Some(answer);
        }
        answers.into_iter().flatten().collect()
    }

    /// The weight of each request's cheapest route.
    pub fn totals(&self, batch: &Batch<'_>, weights: &Weights) -> Vec<u64> {
        self.answer(batch, weights, |index, tree| {
            tree.total(batch.requests[index].sender, &batch.requests[index].targets)
        })
    }

    /// A shortest route for each request and its weight, or the index of a request that has none.
    pub fn shortest(&self, batch: &Batch<'_>) -> Result<Vec<(Route, u64)>, usize> {
        let found = self.answer(batch, &self.graph.weights, |index, tree| {
            let request = batch.requests[index];
            let entry = tree.entry(request.sender).ok_or(index)?;
            Ok((tree.route(entry, &request.targets, true), tree.weight(entry)))
        });
        let mut routes = found.into_iter().collect::<Result<Vec<_>, usize>>()?;
        broadcast::spread(self, &batch.requests, &mut routes)?;
        Ok(routes)
    }
}
