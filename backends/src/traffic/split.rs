//! Decides, for each host and each kind of packet it sends, what has to be routed.

use std::collections::BTreeMap;

use coder_nta::{
    Context, Demand, Destination, Diagnostic, Diagnostics, Network, NodeId, PacketMap, Program,
    ResourceId,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::kinds::{Kind, Kinds};
use super::{Handling, Part, Sender, Traffic, arp, caps, guarantees};
use crate::Options;
use crate::route::{Catalogue, Machine, Request, Target};

/// One kind of packet from one host.
pub(super) struct Flow<'k> {
    pub id: u32,
    pub kind: &'k Kind,
    pub request: Request,
    pub mutex: Option<ResourceId>,
}

impl Flow<'_> {
    pub fn part(&self) -> Part {
        Part {
            request: self.request.clone(),
            kind: self.id,
            class: self.kind.class,
            mutex: self.mutex,
        }
    }

    pub fn receiver(&self) -> Option<NodeId> {
        self.request.targets.iter().find_map(|target| match target {
            Some(Destination::Host(host)) => Some(*host),
            _ => None,
        })
    }
}

pub(super) fn split<'p>(
    program: &'p Program,
    demands: &[Demand],
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Traffic<'p>, Diagnostics> {
    let network = cx.network;
    let mut catalogue = Catalogue::new(program);
    let kinds = Kinds::new(program, options.unnamed, !demands.is_empty(), &mut catalogue, cx);
    let redundant_caps = caps::redundant(program)?;
    let mut traffic = Traffic {
        program,
        catalogue,
        senders: Vec::new(),
        best_effort: Vec::new(),
        commodities: Vec::new(),
    };
    let demands = demands.iter().into_group_map_by(|demand| demand.from);
    let (mut unserved, announcements) = (Vec::new(), cx.announcements());

    for host in network.hosts() {
        cx.cancellation.check()?;
        let demands = demands.get(&host).map_or(&[][..], Vec::as_slice);
        let (ordinary, announced) =
            (kinds.of_host(host, demands, cx), kinds.announced_by(host, cx));
        let own = announcements.get(&host);
        let map = own.map_or(ordinary, |&own| cx.space.choose(own, announced, ordinary));
        let flows = live_kinds(map, host, &kinds, program, cx).into_iter().map(|id| {
            let kind = &kinds.kinds[id];
            let machine = kinds.needs(kind.class).machine;
            let targets = targets(&traffic.catalogue.machines[machine], kind, host, network);
            let is_unicast = kind.addressee != Destination::Host(host)
                && kind.addressee != Destination::Everyone
                && !targets.contains(&Some(Destination::Everyone));
            let mutex = kinds.needs(kind.class).mutex.filter(|_| is_unicast);
            Flow { id, kind, request: Request { machine, sender: host, targets }, mutex }
        });
        let flows = flows.collect_vec();
        let guaranteed =
            guarantees::reserve(&flows, demands, &kinds, &mut traffic, &mut unserved, network)?;

        let mut requested = FxHashMap::default();
        let handling = flows.iter().zip(guaranteed).map(|(flow, guaranteed)| {
            let machine = &traffic.catalogue.machines[flow.request.machine];
            let handling = guaranteed
                .or_else(|| {
                    without_routing(machine, &flow.request.targets).filter(|_| flow.mutex.is_none())
                })
                .unwrap_or_else(|| {
                    *requested.entry((&flow.request, flow.mutex)).or_insert_with(|| {
                        traffic.best_effort.push(flow.part());
                        Handling::BestEffort(traffic.best_effort.len() - 1)
                    })
                });
            (flow.id, handling)
        });
        let handling = handling.collect();
        let meters = caps::meters(&flows, &kinds, &redundant_caps);
        let floods = |flow: &&Flow<'_>| {
            flow.kind.announces && flow.request.targets.contains(&Some(Destination::Everyone))
        };
        let announcing = flows.iter().filter(floods).map(|flow| flow.id).collect();
        traffic.senders.push(Sender { host, kinds: map, ordinary, announcing, handling, meters });
    }
    cx.warnings.extend(disconnection_warning(network));
    cx.warnings.extend(guarantees::unserved_warning(&unserved, network));
    let lost_arp = arp::warning(&traffic, &kinds, cx);
    cx.warnings.extend(lost_arp);
    Ok(traffic)
}

/// The values of `map`. A waypoint is trusted with every tag that a route would send it, so where there is one,
/// this leaves out those that only impossible or refused packets have.
fn live_kinds(
    map: PacketMap,
    host: NodeId,
    kinds: &Kinds<'_>,
    program: &Program,
    cx: &mut Context<'_>,
) -> Vec<u32> {
    let mut all = cx.space.values(map);
    let visits = |id: u32| {
        program.automaton(kinds.kinds[id].class).is_some_and(|own| !own.waypoints().is_empty())
    };
    if all.iter().any(|&id| visits(id)) {
        let (visiting, possible) = (cx.space.filter(map, visits), cx.possible());
        let checks = cx.edge_checks(host);
        let sent = cx.space.intersection([visiting, possible].into_iter().chain(checks));
        let live = cx.space.choose(sent, map, PacketMap::constant(kinds.kinds.len() as u32));
        let live = cx.space.values(live);
        all.retain(|id| !visits(*id) || live.binary_search(id).is_ok());
    }
    all
}

fn targets(machine: &Machine, kind: &Kind, sender: NodeId, network: &Network) -> Vec<Target> {
    let each = machine.outlets.iter().map(|outlet| {
        let readdressed =
            kind.readdressed.iter().find(|(rewrites, _)| *rewrites == outlet.rewrites);
        let addressed = match readdressed.map_or(kind.addressee, |found| found.1) {
            back if kind.announces && back == Destination::Host(sender) => Destination::Everyone,
            other => other,
        };
        let to = outlet.host.map_or(addressed, Destination::Host);
        match to {
            _ if outlet.at_addressee && to != kind.addressee => None,
            Destination::Host(host) if network.part(host) != network.part(sender) => {
                Some(Destination::Nobody)
            }
            _ => Some(to),
        }
    });
    each.collect()
}

/// The handling of packets whose automaton has no say in the route.
fn without_routing(machine: &Machine, targets: &[Target]) -> Option<Handling> {
    match machine.free_at_once() {
        Some(outlet) if targets[outlet].is_some() => {
            Some(Handling::Plain(machine.outlets[outlet].rewrites))
        }
        _ => machine.only_drops().then_some(Handling::Drop),
    }
}

fn disconnection_warning(network: &Network) -> Option<Diagnostic> {
    const SHOWN: usize = 4;
    let mut parts: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
    network
        .hosts()
        .filter(|&host| !network.has_failed(host))
        .for_each(|host| parts.entry(network.part(host)).or_default().push(&network[host].name));
    let list = |names: &Vec<&str>| {
        format!(
            "{{{}{}}}",
            names.iter().take(SHOWN).join(", "),
            if names.len() > SHOWN { ", ..." } else { "" }
        )
    };
    (parts.len() > 1).then(|| {
        let message = format!(
            "the hosts are in {} parts with no route between them: {}",
            parts.len(),
            parts.values().take(2 * SHOWN).map(list).join(", ")
        );
        Diagnostic::warning("topology::disconnected", message)
            .help("traffic from one part to another is dropped")
    })
}
