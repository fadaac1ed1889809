//! What Linux should queue and filter: for each port, the packets of each reservation that crosses it,
//! and for each host, those that are capped or dropped.
//!
//! A reservation has a queue of its own on every limited link, so its excess competes only for what
//! the others leave unused.

use std::collections::BTreeMap;

use coder_nta::{
    ArcId, Context, Diagnostic, Field, Interner, Network, NodeId, Operand, PacketMap, Pattern,
    Program, Rate, Rewrites, Space, Transition, View,
};
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::place::Plan;
use crate::traffic::{Handling, Sender, Traffic};

/// Whether filters can find a field, whatever tags are before it.
fn is_filtered(field: Field) -> bool {
    (Field::EthType..=Field::TcpFlags).contains(&field)
}

fn is_address(field: Field) -> bool {
    field == Field::EthType || matches!(field.address(), Some(Field::Source | Field::Destination))
}

/// How many steps the filters of one sender may take to list, for each thing that they tell apart.
const STEPS_PER_VALUE: usize = 2_048;

/// The number of an HTB class has 16 bits, and must stay below the handle `c0de` of its root.
pub(crate) const MOST_QUEUES: usize = 49_000;

/// Some IP packets of one version. It begins with their EtherType.
pub(crate) type Filter = Vec<(Field, Pattern)>;

pub(crate) struct Queue {
    pub rate: Option<Rate>,
    pub cap: Option<Rate>,
    pub filters: Vec<Filter>,
}

#[derive(Default)]
pub(crate) struct Host {
    pub queues: Vec<Queue>,
    /// Packets that its switch would drop at once.
    pub dropped: Vec<Filter>,
}

pub(crate) struct Shaping {
    /// For each commodity.
    pub filters: Vec<Vec<Filter>>,
    /// For each limited arc out of a switch, its commodities with the rate that each has there.
    pub ports: BTreeMap<ArcId, Vec<(usize, u64)>>,
    pub hosts: BTreeMap<NodeId, Host>,
}

impl Shaping {
    pub fn new(traffic: &Traffic<'_>, plan: &Plan, cx: &mut Context<'_>) -> Self {
        let network = cx.network;
        let mut this = Self {
            filters: vec![Vec::new(); traffic.commodities.len()],
            ports: crossings(traffic, plan, network),
            hosts: BTreeMap::new(),
        };
        let mut is_coarse = false;
        for sender in &traffic.senders {
            let commodity = |kind| {
                if let Handling::Guaranteed(index, _) = sender.handling_of(kind) {
                    Some(index as u32)
                } else {
                    None
                }
            };
            if sender.handling.iter().any(|own| matches!(own.1, Handling::Guaranteed(..)))
                && !this.ports.is_empty()
            {
                let map = own_packets(sender.kinds, sender.host, commodity, cx);
                let exact = list(map, is_filtered, true, &cx.space);
                is_coarse |= exact.is_none();
                for (index, filter) in
                    exact.or_else(|| list(map, is_address, true, &cx.space)).into_iter().flatten()
                {
                    this.filters[index as usize].push(filter);
                }
            }
            let host = Host {
                queues: host_queues(sender, traffic, cx),
                dropped: dropped(sender, traffic, cx),
            };
            this.hosts.extend(
                (!host.queues.is_empty() || !host.dropped.is_empty())
                    .then_some((sender.host, host)),
            );
        }
        if traffic.catalogue.rewrites.len() > 1 {
            this.add_rewritten(traffic);
        }
        cx.warnings.extend(this.merge_lookalikes(traffic).map(|pair| {
            let message = "two guarantees look alike to the filters of a port, so they share one queue of both rates";
            let spans = pair.map(|index| traffic.commodities[index].guarantees[0].span(traffic.program));
            Diagnostic::warning("queues::shared", message).label(spans[0], "this one").label(spans[1], "and this one")
                .help("the excess of one can crowd out the other; filters see only the IP header and ports, after any rewrite")
        }));
        cx.warnings.extend(this.ports.iter().find(|port| port.1.len() > MOST_QUEUES).map(|(&arc, queues)| {
            let message = format!("{} guarantees cross one link, and `tc` has room for {MOST_QUEUES} queues, so some share one", queues.len());
            Diagnostic::warning("queues::shared", message).label(network[arc].span, "this link")
        }));
        let message = "a guaranteed class has too many ports to list, so its queue is chosen by the two addresses alone";
        cx.warnings.extend(is_coarse.then(|| {
            Diagnostic::warning("queues::coarse", message)
                .help("other traffic between those hosts shares the queue")
        }));
        this
    }

    /// Gives commodities that some packet could be taken for one queue, and names two that meet on a port.
    fn merge_lookalikes(&mut self, traffic: &Traffic<'_>) -> Option<[usize; 2]> {
        let (all, rewrites) = (&traffic.commodities, traffic.catalogue.rewrites.len() > 1);
        let same_pair =
            (0..all.len()).chunk_by(|&index| (all[index].sender(), all[index].addressee));
        let same_receiver =
            (0..all.len()).filter(|_| rewrites).into_group_map_by(|&index| all[index].receiver);
        let suspects =
            same_pair.into_iter().map(|own| own.1.collect_vec()).chain(same_receiver.into_values());
        let (mut alike, mut is_any) = (UnionFind::new(all.len()), false);
        for [a, b] in suspects.flat_map(|group| group.into_iter().array_combinations()) {
            if self.filters[a]
                .iter()
                .cartesian_product(&self.filters[b])
                .any(|(a, b)| overlap(a, b))
            {
                is_any |= alike.union(a, b);
            }
        }
        is_any.then_some(())?;
        let mut leaders = FxHashMap::default();
        let leader = (0..all.len())
            .map(|index| *leaders.entry(alike.find(index)).or_insert(index))
            .collect_vec();
        for index in (0..all.len()).filter(|&index| leader[index] != index) {
            let own = std::mem::take(&mut self.filters[index]);
            self.filters[leader[index]] =
                self.filters[leader[index]].drain(..).chain(own).unique().collect();
        }
        let mut example = None;
        for queues in self.ports.values_mut() {
            queues.sort_by_key(|queue| leader[queue.0]);
            let merged = queues.chunk_by(|a, b| leader[a.0] == leader[b.0]).map(|group| {
                example = example.or(group.get(1).map(|second| [group[0].0, second.0]));
                (leader[group[0].0], group.iter().map(|queue| queue.1).sum())
            });
            *queues = merged.collect();
        }
        example
    }

    /// A packet may be rewritten before the end of its route.
    fn add_rewritten(&mut self, traffic: &Traffic<'_>) {
        for (commodity, filters) in traffic.commodities.iter().zip(&mut self.filters) {
            let outlets = commodity
                .parts
                .iter()
                .flat_map(|part| &traffic.catalogue.machines[part.request.machine].outlets);
            let all = outlets.map(|outlet| &traffic.catalogue.rewrites[outlet.rewrites]).unique();
            let later = all
                .flat_map(|rewrites| filters.iter().map(|filter| rewritten(filter, rewrites)))
                .collect_vec();
            *filters = std::mem::take(filters).into_iter().chain(later).unique().collect();
        }
    }
}

/// The commodities of each limited arc out of a switch, with the rate that each has there.
fn crossings(
    traffic: &Traffic<'_>,
    plan: &Plan,
    network: &Network,
) -> BTreeMap<ArcId, Vec<(usize, u64)>> {
    let mut queues = vec![Vec::new(); network.arcs().len()];
    let is_shaped = network
        .arcs()
        .map(|arc| network[arc].capacity.is_some() && network.is_switch(network[arc].from))
        .collect_vec();
    for (index, (commodity, paths)) in
        traffic.commodities.iter().zip(&plan.reserved.paths).enumerate()
    {
        for (arcs, receiver) in paths {
            let all = arcs.iter().copied().chain(network.uplink(*receiver).map(ArcId::reverse));
            for arc in all.clone().filter(|arc| is_shaped[arc.index()]) {
                let rate =
                    commodity.rate.0 * all.clone().filter(|&other| other == arc).count() as u64;
                match queues[arc.index()].last_mut() {
                    Some((known, most)) if *known == index => *most = rate.max(*most),
                    _ => queues[arc.index()].push((index, rate)),
                }
            }
        }
    }
    network.arcs().zip(queues).filter(|port| !port.1.is_empty()).collect()
}

fn overlap(a: &Filter, b: &Filter) -> bool {
    let differ = |(a, b): (&(Field, Pattern), &(Field, Pattern))| {
        a.0 == b.0 && (a.1.value ^ b.1.value) & a.1.mask & b.1.mask != 0
    };
    !a.iter().cartesian_product(b).any(differ)
}

fn rewritten(filter: &Filter, rewrites: &Rewrites) -> Filter {
    let each = filter.iter().filter_map(|&(field, pattern)| match rewrites.get(&field) {
        None => Some((field, pattern)),
        Some(&Operand::Constant(value)) => {
            Some((field, Pattern { value: value as u64, mask: field.largest() }))
        }
        Some(value) => {
            filter.iter().find(|own| Some(own.0) == value.field()).map(|own| (field, own.1))
        }
    });
    each.collect()
}

/// One more than the `value` of each IP packet from an address of `host`'s, and 0 for the rest.
fn own_packets(
    map: PacketMap,
    host: NodeId,
    mut value: impl FnMut(u32) -> Option<u32>,
    cx: &mut Context<'_>,
) -> PacketMap {
    let own = cx.owned_by(Field::Source, [host]);
    let map = cx.space.choose(own, map, PacketMap::constant(u32::MAX >> 1));
    let map = cx.space.map(map, |kind| {
        (kind < u32::MAX >> 1).then(|| value(kind)).flatten().map_or(0, |value| value + 1)
    });
    if !cx.network.has_ipv6() {
        return map;
    }
    // Neighbour discovery is too little to be worth the filters that would leave it out.
    let echo = cx.space.fix(map, Field::IcmpType, 128);
    cx.space.choose(cx.resolution(), echo, map)
}

/// Filters on the fields that `is_listed` accepts, for the values of such a map, unless they are too many. Packets that another
/// field tells apart are all taken if `widens`, and else none.
fn list(
    map: PacketMap,
    is_listed: fn(Field) -> bool,
    widens: bool,
    space: &Space,
) -> Option<Vec<(u32, Filter)>> {
    let (mut found, mut pending) = (Vec::new(), vec![(map, Filter::new())]);
    let mut steps = STEPS_PER_VALUE * space.values(map).len();
    while let Some((map, filter)) = pending.pop() {
        steps = steps.checked_sub(1)?;
        let View::Branch(field, edges) = space.view(map) else {
            found.extend(map.as_constant()?.checked_sub(1).map(|value| (value, filter)));
            continue;
        };
        let runs = [0]
            .into_iter()
            .chain(edges.iter().map(|edge| edge.last + 1))
            .zip(edges)
            .filter(|run| run.1.child.as_constant() != Some(0));
        if is_listed(field) {
            let each = runs.flat_map(|(first, edge)| {
                Pattern::cover(first, edge.last, field.largest())
                    .map(|pattern| (edge.child, pattern))
            });
            pending.extend(
                each.map(|(child, pattern)| (child, [&filter[..], &[(field, pattern)]].concat())),
            );
        } else if widens {
            pending
                .extend(runs.map(|run| run.1.child).unique().map(|child| (child, filter.clone())));
        }
    }
    found.sort();
    found.dedup();
    Some(found)
}

/// A queue for each cap, which spares the meter, and for each guarantee if the host's link is limited.
fn host_queues(sender: &Sender, traffic: &Traffic<'_>, cx: &mut Context<'_>) -> Vec<Queue> {
    let is_limited =
        cx.network.uplink(sender.host).is_some_and(|arc| cx.network[arc].capacity.is_some());
    if sender.meters.is_empty() && (!is_limited || traffic.commodities.is_empty()) {
        return Vec::new();
    }
    let mut queues = Interner::default();
    let queue_of = |kind| {
        let commodity = if let Handling::Guaranteed(index, _) = sender.handling_of(kind) {
            is_limited.then_some(index)
        } else {
            None
        };
        let meters = sender.meters.iter().filter(|own| own.0 == kind).flat_map(|own| &own.1);
        let meter = meters.min_by_key(|meter| traffic.program[meter.cap].rate).copied();
        (commodity.is_some() || meter.is_some()).then(|| queues.intern((commodity, meter)))
    };
    let map = own_packets(sender.kinds, sender.host, queue_of, cx);
    let filters = list(map, is_filtered, false, &cx.space)
        .unwrap_or_default()
        .into_iter()
        .chunk_by(|own| own.0);
    let each = filters.into_iter().map(|(queue, filters)| {
        let (commodity, meter) = queues[queue];
        let (rate, cap) = (
            commodity.map(|index| traffic.commodities[index].rate),
            meter.map(|meter| traffic.program[meter.cap].rate),
        );
        Queue { rate, cap, filters: filters.map(|own| own.1).collect() }
    });
    each.collect()
}

/// The packets that a program drops, whatever the state.
fn dropped(sender: &Sender, traffic: &Traffic<'_>, cx: &mut Context<'_>) -> Vec<Filter> {
    let program: &Program = traffic.program;
    let drops = program
        .automata()
        .iter()
        .map(|own| {
            own.all_transitions()
                .all(|step| matches!(step, Transition::Hop { .. } | Transition::Drop))
        })
        .collect_vec();
    if !drops.contains(&true) {
        return Vec::new();
    }
    let classes = cx.from_host(program.classes(), sender.host);
    let map = own_packets(
        classes,
        sender.host,
        |class| program.group(class).filter(|group| drops[group.automaton as usize]).map(|_| 0),
        cx,
    );
    // A host's own packets to the network have no tag.
    let map = cx.space.fix(map, Field::VlanTagged, 0);
    // The filter sees a datagram before it is cut into fragments, and is for IPv4.
    let (map, ipv4) =
        (cx.space.fix(map, Field::Fragment, Field::WHOLE), cx.space.having(Field::IpSrc));
    let map = cx.space.choose(ipv4, map, PacketMap::constant(0));
    list(map, is_filtered, false, &cx.space).into_iter().flatten().map(|own| own.1).collect()
}
