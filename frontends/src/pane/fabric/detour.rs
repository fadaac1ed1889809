//! The nodes that a route must visit and avoid, and whether any route does.

use std::collections::BTreeSet;

use coder_nta::{Field, Network, NodeId, PacketSet, SourceCheck, Space};
use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::hosts::{EVERYONE, Hosts, Pair};
use crate::addresses;
use crate::pane::fault::Fault;
use crate::pane::flows::{number, within};
use crate::pane::table::{Steer, Verdict};

/// They may be visited in any order, so each doubles the automaton.
const MOST_WAYPOINTS: usize = 10;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Detour {
    pub through: BTreeSet<NodeId>,
    pub around: BTreeSet<NodeId>,
}

/// For each node, a name for the part of the network that a route can reach from it.
struct Parts(Vec<Option<usize>>);

impl Detour {
    pub fn of(verdict: &Verdict<'_>, hosts: &Hosts<'_>) -> Result<Detour, Fault> {
        let mut detour = Detour::default();
        for (place, (steer, _)) in &verdict.steering {
            let nodes =
                if *steer == Steer::Through { &mut detour.through } else { &mut detour.around };
            nodes.insert(hosts.locate(place)?);
        }
        if detour.through.len() > MOST_WAYPOINTS {
            return Err(Fault::TooManyWaypoints { most: MOST_WAYPOINTS });
        }
        Ok(detour)
    }

    /// The detour that suits all of `detours`.
    pub(super) fn joint(detours: &[Detour]) -> Detour {
        Detour {
            through: detours.iter().flat_map(|own| &own.through).copied().collect(),
            around: detours.iter().flat_map(|own| &own.around).copied().collect(),
        }
    }

    fn parts(&self, network: &Network) -> Parts {
        let mut parts = UnionFind::new(network.nodes().len());
        for arc in network.arcs().step_by(2).map(|arc| &network[arc]) {
            if !self.around.contains(&arc.from) && !self.around.contains(&arc.to) {
                parts.union(arc.from.index(), arc.to.index());
            }
        }
        let part = |node: NodeId| parts.find(node.index());
        let has_waypoints = |own: &usize| self.through.iter().all(|&node| part(node) == *own);
        let is_usable = |node: NodeId| {
            !self.around.contains(&node)
                && !self.around.contains(&network.switch_of(node).unwrap_or(node))
        };
        let each = network
            .nodes()
            .map(|node| Some(part(node)).filter(|own| is_usable(node) && has_waypoints(own)));
        Parts(each.collect())
    }

    pub(super) fn joins(&self, (from, to): Pair, network: &Network) -> bool {
        let Parts(parts) = self.parts(network);
        parts[from.index()].is_some() && parts[from.index()] == parts[to.index()]
    }

    /// Refuses a detour that leaves some of `packets` with no route.
    pub(super) fn require_routes(
        &self,
        packets: PacketSet,
        hosts: &Hosts<'_>,
        space: &mut Space,
    ) -> Result<(), Fault> {
        let (network, Parts(parts)) = (hosts.network, self.parts(hosts.network));
        let live = || hosts.owned.iter().filter(|own| !network.has_failed(own.1));
        let side = |host: NodeId| (network.part(host), parts[host.index()]);
        let owner = |address| live().find(|own| own.0.0 <= address && address <= own.0.1);
        for (whole, part) in live().map(|own| side(own.1)).sorted_unstable().dedup() {
            let senders = || live().filter(|own| side(own.1) == (whole, part));
            let is_cut_off =
                |host| side(host).0 == whole && (part.is_none() || side(host).1 != part);
            let cut_off = live().filter(|own| is_cut_off(own.1)).collect_vec();
            let (Some(sender), Some(&receiver)) = (senders().next(), cut_off.first()) else {
                continue;
            };
            let from = match hosts.source_check {
                SourceCheck::Owned => within(Field::IpSrc, senders().map(|own| own.0), space),
                SourceCheck::Any => PacketSet::ALL,
            };
            let to = within(Field::IpDst, cut_off.iter().map(|own| own.0).chain(EVERYONE), space);
            let stranded = space.intersection([packets, from, to]);
            if let Some(packet) = space.witness(stranded) {
                let [from, to] = [Field::IpSrc, Field::IpDst]
                    .map(|it| addresses::read(&packet, it).map(number).and_then(owner));
                let from = from.filter(|own| side(own.1) == (whole, part)).unwrap_or(sender);
                let mut receivers = to.into_iter().chain(cut_off.iter().copied());
                let to =
                    receivers.find(|own| is_cut_off(own.1) && own.1 != from.1).unwrap_or(receiver);
                return Err(Fault::NoRoute { way: self.describe((from.1, to.1), network) });
            }
        }
        Ok(())
    }

    pub(super) fn describe(&self, (from, to): Pair, network: &Network) -> String {
        let name = |node: &NodeId| format!("`{}`", network[*node].name);
        let clauses =
            [(" through ", &self.through), (" around ", &self.around)].map(|(word, nodes)| {
                if nodes.is_empty() {
                    String::new()
                } else {
                    word.to_owned() + &nodes.iter().map(name).join(" and ")
                }
            });
        format!("from {} to {}{}", name(&from), name(&to), clauses.concat())
    }
}
