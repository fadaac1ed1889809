//! Routes, found by trying them all.

use coder_nta::{ArcId, Demand, Network, NodeId, NodeKind};
use itertools::Itertools;

/// The most nodes of a route that is tried, and how many more it may have if there are waypoints.
const LONGEST_ROUTE: usize = 7;
const DETOUR: usize = 2;

fn neighbours(node: NodeId, network: &Network) -> impl Iterator<Item = NodeId> {
    network.leaving(node).iter().map(|&arc| network[arc].to).unique()
}

/// Whether links lead from one node to the other.
pub fn is_joined(from: NodeId, to: NodeId, network: &Network) -> bool {
    let (mut reached, mut next) = (vec![from], 0);
    while let Some(&node) = reached.get(next) {
        let new = neighbours(node, network).filter(|own| !reached.contains(own)).collect_vec();
        reached.extend(new);
        next += 1;
    }
    reached.contains(&to)
}

/// Whether a short route that ends at `to`, or at any host, `fits`. Only switches and `waypoints` pass
/// a frame on.
pub fn has_route(
    from: NodeId,
    to: Option<NodeId>,
    waypoints: &[NodeId],
    fits: &dyn Fn(&[NodeId]) -> bool,
    network: &Network,
) -> bool {
    let longest = LONGEST_ROUTE + if waypoints.is_empty() { 0 } else { DETOUR };
    let mut pending = vec![vec![from]];
    while let Some(so_far) = pending.pop() {
        for next in neighbours(so_far[so_far.len() - 1], network) {
            let route = [&so_far[..], &[next]].concat();
            if network[next].kind == NodeKind::Host
                && to.is_none_or(|to| to == next)
                && fits(&route)
            {
                return true;
            }
            if route.len() < longest && (network.is_switch(next) || waypoints.contains(&next)) {
                pending.push(route);
            }
        }
    }
    false
}

fn simple_paths(
    from: NodeId,
    to: NodeId,
    visited: &[NodeId],
    network: &Network,
) -> Vec<Vec<ArcId>> {
    if from == to {
        return vec![Vec::new()];
    }
    let onward = network
        .leaving(from)
        .iter()
        .filter(|&&arc| network.is_switch(network[arc].to) && !visited.contains(&network[arc].to));
    let each = onward.flat_map(|&arc| {
        simple_paths(network[arc].to, to, &[visited, &[from]].concat(), network)
            .into_iter()
            .map(move |rest| [vec![arc], rest].concat())
    });
    each.collect()
}

/// The least cost of routing `demands` within the capacities, each through `via` if there is one.
pub fn cheapest(demands: &[Demand], via: Option<NodeId>, network: &Network) -> Option<u64> {
    cheapest_on(demands, via, &vec![0; network.arcs().len()], network)
}

fn cheapest_on(
    demands: &[Demand],
    via: Option<NodeId>,
    loads: &[u64],
    network: &Network,
) -> Option<u64> {
    let Some((demand, rest)) = demands.split_first() else {
        return Some(network.arcs().map(|arc| loads[arc.index()] * network[arc].cost as u64).sum());
    };
    let [from, to] = [demand.from, demand.to].map(|host| network.switch_of(host).unwrap());
    let halves = simple_paths(from, via.unwrap_or(to), &[], network)
        .into_iter()
        .cartesian_product(simple_paths(via.unwrap_or(to), to, &[], network));
    let each = halves.filter_map(|(first, second)| {
        let mut loads = loads.to_vec();
        first.iter().chain(&second).for_each(|arc| loads[arc.index()] += demand.rate.0);
        let fits = network.arcs().all(|arc| {
            network[arc].capacity.is_none_or(|capacity| loads[arc.index()] <= capacity.0)
        });
        fits.then(|| cheapest_on(rest, via, &loads, network))?
    });
    each.min()
}
