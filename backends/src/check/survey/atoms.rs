use std::collections::BTreeSet;

use coder_nta::{Field, Interner, NodeId, PacketMap, Space};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::check::model::{Effect, EffectId, Tag};
use crate::check::switches::{Side, Switches};

/// A function with the values 0, 1, ... that two packets share only if every switch does the same
/// with both, on any link and under any tags that some switch may send there.
pub(super) fn atoms(switches: &mut Switches<'_>, space: &mut Space) -> PacketMap {
    let mut arrivals: Interner<(NodeId, Vec<Tag>, Side)> = Interner::default();
    switches
        .network
        .switches()
        .for_each(|switch| _ = arrivals.intern((switch, Vec::new(), Side::Edge)));
    let (mut in_transit, mut seen) = (BTreeSet::new(), FxHashSet::default());
    let mut next = 0;
    while let Some((switch, tags, side)) = arrivals.get(next).cloned() {
        let behaviour = switches.behaviour(switch, &tags, side, space);
        if side != Side::Edge {
            in_transit.extend(space.runs(behaviour, Field::Ingress).iter().map(|edge| edge.child));
        }
        let mut pending: Vec<EffectId> = space.values(behaviour);
        while let Some(effect) = pending.pop() {
            match &switches.effects.0[effect] {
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
                Effect::Branch(_, arms) => pending.extend(arms),
                Effect::Known(.., rest) | Effect::Update(_, rest) | Effect::Then(rest) => {
                    pending.push(*rest)
                }
                Effect::Fault(_) => {}
            }
        }
        next += 1;
    }
    let maps = in_transit.into_iter().filter(|map| map.as_constant().is_none()).collect_vec();
    let refine = |space: &mut Space, a, b| {
        let mut count = 0..;
        space.zip(a, b, |_, _| count.next().unwrap_or(0))
    };
    let all = space.fold(maps, refine).unwrap_or(PacketMap::constant(0));
    refine(space, all, all)
}
