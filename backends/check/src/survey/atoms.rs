use std::collections::BTreeSet;

use coder_nta::{Field, Interner, NodeId, PacketMap, Space};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::bench::Bench;
use crate::model::{Effect, EffectId, Tag};
use crate::switches::{Side, Switches};

type Arrival = (NodeId, Vec<Tag>, Side);

/// A function with the values 0, 1, ... that two packets share only if every switch does the same
/// with both, on any link and under any tags that some switch may send there.
pub(super) fn atoms(switches: &mut Switches<'_>, space: &mut Space) -> PacketMap {
    let mut arrivals: Interner<Arrival> = Interner::default();
    switches
        .network
        .switches()
        .for_each(|switch| _ = arrivals.intern((switch, Vec::new(), Side::Edge)));
    let (mut in_transit, mut seen) = (BTreeSet::new(), FxHashSet::default());
    let mut benches = switches.network.nodes().map(|_| None).collect_vec();
    let (mut next, mut prepared) = (0, 0);
    while let Some((switch, tags, side)) = arrivals.get(next).cloned() {
        if next == prepared {
            prepare(arrivals.iter().skip(next as usize), &mut benches, switches, space);
            prepared = arrivals.len() as u32;
        }
        let behaviour = switches.behaviour(switch, &tags, side, space);
        if side != Side::Edge {
            in_transit.extend(space.runs(behaviour, Field::Ingress).iter().map(|edge| edge.child));
        }
        let mut pending = space.values(behaviour).into_iter().map(EffectId).collect_vec();
        while let Some(effect) = pending.pop() {
            match &switches.effects[effect] {
                _ if !seen.insert((switch, effect)) => {}
                Effect::Emit(emissions, _) => {
                    let ports = &switches.wiring.ports[switch.index()];
                    for emission in emissions {
                        let arcs = ports
                            .range(emission.port.unwrap_or(0)..=emission.port.unwrap_or(u32::MAX));
                        let reached = arcs
                            .filter_map(|(_, &arc)| switches.next_arrival(arc, &emission.frame));
                        reached.for_each(|(there, _, side)| {
                            _ = arrivals.intern((there, emission.frame.tags.clone(), side))
                        });
                    }
                }
                Effect::Branch(_, arms) | Effect::Watch(_, arms) => pending.extend(arms),
                Effect::Known(.., rest) | Effect::Update(_, rest) | Effect::Then(rest) => {
                    pending.push(*rest)
                }
                Effect::Fault(_) => {}
            }
        }
        next += 1;
    }
    benches.into_par_iter().for_each(drop);
    let maps = in_transit.into_iter().filter(|map| map.as_constant().is_none()).collect_vec();
    let refine = |space: &mut Space, a, b| {
        let mut count = 0..;
        space.zip(a, b, |_, _| count.next().unwrap_or(0))
    };
    let all = space.fold(maps, refine).unwrap_or(PacketMap::constant(0));
    refine(space, all, all)
}

/// Finds the behaviours for `arrivals`, with each switch on its own bench.
fn prepare<'w, 'a>(
    arrivals: impl Iterator<Item = &'w Arrival>,
    benches: &mut [Option<Bench<'a>>],
    switches: &mut Switches<'a>,
    space: &mut Space,
) {
    let mut wanted = vec![Vec::new(); benches.len()];
    for arrival in arrivals {
        benches[arrival.0.index()].get_or_insert_with(|| Bench::new(switches, arrival.0));
        wanted[arrival.0.index()].push((arrival, switches.ports(arrival.0, arrival.2)));
    }
    let found = benches.par_iter_mut().zip(wanted).filter_map(|(bench, wanted)| {
        let bench = bench.as_mut()?;
        let each = wanted
            .into_iter()
            .map(|(arrival, ports)| (arrival, bench.run(&arrival.1, &ports)))
            .collect_vec();
        Some((bench, each))
    });
    for (bench, each) in found.collect::<Vec<_>>() {
        for (arrival, behaviour) in each {
            let behaviour = bench.export(behaviour, space, &mut switches.effects);
            switches.behaviours.insert(arrival.clone(), behaviour);
        }
    }
}
