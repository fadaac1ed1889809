//! Checks `routes.json`: guaranteed packets take routes that it reserves, and it fits the links.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{ArcId, Destination, Diagnostic, Network, NodeId, Rate};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;

use super::Files;
use super::fault::Fault;
use super::journey::{Delivery, nodes};
use super::refusal::at_line;
use super::wiring::Wiring;

const FILE: &str = "routes.json";

#[derive(Deserialize)]
struct Entry<'a> {
    from: &'a str,
    to: &'a str,
    min_bps: u64,
    path: Vec<&'a str>,
    ports: Option<Vec<u32>>,
    shared: Option<u64>,
    addressed_to: Option<&'a str>,
}

struct Reservation {
    rate: u64,
    path: Vec<NodeId>,
    shared: Option<u64>,
    /// Its cables, once its entry or its traffic has shown which of several parallel ones they are.
    arcs: Option<Vec<ArcId>>,
}

pub(super) struct Reservations<'n> {
    network: &'n Network,
    by_pair: FxHashMap<(NodeId, NodeId), Vec<Reservation>>,
    /// The host, if any, to which the packets of each of a sender's shared reservations are addressed.
    sharers: FxHashMap<(NodeId, u64), Option<NodeId>>,
}

impl<'n> Reservations<'n> {
    pub fn read(
        files: Files<'_>,
        wiring: &Wiring<'_>,
        network: &'n Network,
    ) -> Result<Self, Diagnostic> {
        let text = files(FILE)
            .ok_or_else(|| Diagnostic::error("verify::missing", format!("{FILE} is missing")))?;
        let entries: Vec<Entry<'_>> = serde_json::from_str(text)
            .map_err(|error| at_line("verify::routes", FILE, error.line(), error))?;
        let mut by_pair: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let mut sharers = FxHashMap::default();
        for Entry { from, to, min_bps, path, ports, shared, addressed_to } in entries {
            let is_whole =
                path.len() > 2 && path.first() == Some(&from) && path.last() == Some(&to);
            let path = path
                .iter()
                .map(|name| wiring.nodes.get(name).copied())
                .collect::<Option<Vec<_>>>()
                .filter(|_| is_whole);
            let path = path.ok_or_else(|| {
                Diagnostic::error(
                    "verify::routes",
                    format!("{FILE}: the path from `{from}` to `{to}` does not join them"),
                )
            })?;
            let arcs = ports.map(|ports| {
                let trunks = path
                    .iter()
                    .tuple_windows()
                    .filter(|(a, b)| network.is_switch(**a) && network.is_switch(**b));
                let each = trunks.zip_longest(ports).map(|pair| {
                    let ((switch, _), port) = pair.both()?;
                    wiring.ports[switch.index()].get(&port).copied()
                });
                each.collect::<Option<Vec<_>>>().ok_or_else(|| {
                    let message = format!(
                        "{FILE}: the ports from `{from}` to `{to}` are not those of its path"
                    );
                    Diagnostic::error("verify::routes", message)
                })
            });
            let pair = (path[0], path[path.len() - 1]);
            let addressee = wiring.nodes.get(addressed_to.unwrap_or(to)).copied();
            if shared
                .is_some_and(|id| *sharers.entry((pair.0, id)).or_insert(addressee) != addressee)
            {
                let message = format!(
                    "{FILE}: packets from `{from}` for different hosts share a reservation"
                );
                return Err(Diagnostic::error("verify::routes", message));
            }
            by_pair.entry(pair).or_insert_with(|| Vec::with_capacity(1)).push(Reservation {
                rate: min_bps,
                path,
                shared,
                arcs: arcs.transpose()?,
            });
        }
        Ok(Self { network, by_pair, sharers })
    }

    /// Takes out the reservations of these senders.
    pub fn split_off(&mut self, senders: &[NodeId]) -> Self {
        let senders: FxHashSet<&NodeId> = senders.iter().collect();
        let by_pair = self.by_pair.extract_if(|(from, _), _| senders.contains(from)).collect();
        let sharers = self.sharers.extract_if(|(from, _), _| senders.contains(from)).collect();
        Self { network: self.network, by_pair, sharers }
    }

    pub fn absorb(&mut self, other: Self) {
        self.by_pair.extend(other.by_pair);
    }

    /// Finds a reservation of at least `rate` that a delivery keeps to.
    pub fn cover(
        &mut self,
        (sender, addressee): (NodeId, Destination),
        delivery: &Delivery,
        rate: Rate,
    ) -> Result<(), Fault> {
        let network = self.network;
        let route = nodes(sender, &delivery.arcs, network);
        let own = self.by_pair.get_mut(&(sender, route[route.len() - 1])).into_iter().flatten();
        let fitting = own.filter(|reserved| {
            reserved.rate >= rate.0 && keeps_to(&route, &reserved.path, network)
        });
        let trunks = |arcs: &[ArcId]| {
            arcs.iter().copied().filter(|&arc| network.is_switch(network[arc].to)).collect_vec()
        };
        let arcs = trunks(&delivery.arcs);
        let addressee = if let Destination::Host(host) = addressee { Some(host) } else { None };
        let is_open =
            |id| addressee.is_none() || self.sharers.get(&(sender, id)) == Some(&addressee);
        let found = fitting
            .filter(|reserved| reserved.arcs.as_ref().is_none_or(|known| *known == arcs))
            .filter(|reserved| reserved.shared.is_none_or(is_open))
            .min_by_key(|reserved| (reserved.arcs.is_none(), reserved.rate))
            .ok_or_else(|| {
                Fault::Unreserved(format!("{FILE} does not reserve its {rate} along this route"))
            })?;
        found.arcs = Some(arcs);
        Ok(())
    }

    /// Checks that guarantees with no packet in common are reserved for side by side. Each is its
    /// rate and the shares of one sender's traffic that it covers.
    pub fn add_up(
        &self,
        pair: (NodeId, NodeId),
        mut guarantees: Vec<(u64, BTreeSet<usize>)>,
    ) -> Result<(), Fault> {
        guarantees.sort_by_key(|guarantee| guarantee.1.len());
        let (mut needed, mut covered) = (0u128, BTreeSet::new());
        for (rate, shares) in guarantees {
            if shares.is_disjoint(&covered) {
                needed += u128::from(rate);
                covered.extend(shares);
            }
        }
        let own = self.by_pair.get(&pair).into_iter().flatten().enumerate();
        let own =
            own.map(|(index, reserved)| (reserved.shared.ok_or(index), u128::from(reserved.rate)));
        let reserved: u128 = own.into_grouping_map().max().into_values().sum();
        if reserved >= needed {
            Ok(())
        } else {
            Err(Fault::Unreserved(format!(
                "{FILE} reserves {reserved} bit/s for its pair of hosts, whose guarantees come to {needed}"
            )))
        }
    }

    /// Gives the load on each arc.
    pub fn fit_the_links(&self) -> Result<Vec<u128>, Diagnostic> {
        let network = self.network;
        let error = |message| Diagnostic::error("verify::capacity", message);
        let mut loads = vec![0u128; network.arcs().len()];
        let mut shared: BTreeMap<(NodeId, u64, ArcId), u128> = BTreeMap::new();
        let all = self.by_pair.values().flatten().collect_vec();
        let cables = all.par_iter().map(|reserved| {
            let mut trunks = reserved.arcs.iter().flatten().copied();
            let arcs = reserved.path.iter().tuple_windows().map(|(&from, &to)| {
                let known = if network.is_switch(from) && network.is_switch(to) {
                    trunks.next()
                } else {
                    network.uplink(from).or(network.uplink(to).map(ArcId::reverse))
                };
                let arc = known.or_else(|| {
                    network.leaving(from).iter().copied().find(|&arc| network[arc].to == to)
                });
                arc.filter(|&arc| network[arc].from == from && network[arc].to == to).ok_or_else(
                    || {
                        error(format!(
                            "{FILE} has a path from `{}` straight to `{}`, which no link joins",
                            network[from].name, network[to].name
                        ))
                    },
                )
            });
            arcs.collect::<Result<Vec<_>, _>>().map_err(Box::new)
        });
        for (reserved, arcs) in all.iter().zip(cables.collect::<Vec<_>>()) {
            let arcs = arcs.map_err(|error| *error)?;
            for &arc in &arcs {
                let rate = u128::from(reserved.rate);
                match reserved.shared {
                    None => loads[arc.index()] += rate,
                    Some(id) => {
                        let most = shared.entry((reserved.path[0], id, arc)).or_default();
                        *most = (rate * arcs.iter().filter(|&&other| other == arc).count() as u128)
                            .max(*most);
                    }
                }
            }
        }
        shared.into_iter().for_each(|((_, _, arc), load)| loads[arc.index()] += load);
        let over = network.arcs().find_map(|arc| {
            network[arc]
                .capacity
                .filter(|capacity| loads[arc.index()] > capacity.0.into())
                .map(|capacity| (arc, capacity))
        });
        let Some((arc, capacity)) = over else { return Ok(loads) };
        let [from, to] = [network[arc].from, network[arc].to].map(|node| &network[node].name);
        let load = Rate(loads[arc.index()].min(u64::MAX.into()) as u64);
        Err(error(format!("{FILE} reserves {load} on {from} -> {to}, which has {capacity}"))
            .label(network[arc].span, "this link"))
    }
}

/// Whether `route` is `path`, perhaps without some of its visits to middleboxes and hosts.
fn keeps_to(route: &[NodeId], path: &[NodeId], network: &Network) -> bool {
    match (route, path) {
        ([a, route @ ..], [b, path @ ..]) if a == b && keeps_to(route, path, network) => true,
        ([_, ..], [visited, _, path @ ..]) if !network.is_switch(*visited) => {
            keeps_to(route, path, network)
        }
        _ => route.is_empty() && path.is_empty(),
    }
}
