//! One switch with an arena of its own, so that many can be run at once and only their results are kept.

use coder_nta::{Edge, Field, NodeId, PacketMap, Space, View};
use rustc_hash::FxHashMap;

use super::model::{Effect, EffectId, Effects, Run, Tag};
use super::switches::{Switch, Switches};

pub(super) struct Bench<'a> {
    switch: Switch<'a>,
    space: Space,
    effects: Effects,
    /// What each diagram has become in the common arena.
    exported: FxHashMap<PacketMap, PacketMap>,
}

impl<'a> Bench<'a> {
    pub fn new(switches: &Switches<'a>, switch: NodeId) -> Self {
        let (effects, exported) = Default::default();
        Self {
            switch: switches.afresh(switch),
            space: Space::of(switches.network),
            effects,
            exported,
        }
    }

    /// The effects of the frames that arrive at `ports` with `tags`, in this arena.
    pub fn run(&mut self, tags: &[Tag], ports: &[(u64, u64)]) -> PacketMap {
        let care = self.space.within(Field::Ingress, ports.iter().copied());
        self.switch.arrive(
            tags,
            care,
            &mut Run { space: &mut self.space, effects: &mut self.effects, probe: None },
        )
    }

    /// Whether anything comes of a frame with two tags at `ports`.
    pub fn passes_double_tags(mut self, ports: &[(u64, u64)]) -> bool {
        let (arriving, tagged) = (
            self.space.within(Field::Ingress, ports.iter().copied()),
            self.space.equals(Field::VlanTagged, 1),
        );
        let care = self.space.and(arriving, tagged);
        let run = &mut Run { space: &mut self.space, effects: &mut self.effects, probe: None };
        let effects = self.switch.arrive(&[Tag { id: 1, pcp: 0 }], care, run);
        self.space.values(effects).into_iter().any(|effect| self.effects.may_emit(EffectId(effect)))
    }

    /// A result of [`Self::run`], in the common arena.
    pub fn export(
        &mut self,
        map: PacketMap,
        space: &mut Space,
        effects: &mut Effects,
    ) -> PacketMap {
        if let Some(&known) = self.exported.get(&map) {
            return known;
        }
        let common = match self.space.view(map) {
            View::Leaf(effect) => {
                let mut own = self.effects.0[effect].clone();
                let later: &mut [EffectId] = match &mut own {
                    Effect::Branch(_, arms) | Effect::Watch(_, arms) => arms,
                    Effect::Known(.., next) | Effect::Update(_, next) | Effect::Then(next) => {
                        std::slice::from_mut(next)
                    }
                    Effect::Emit(..) | Effect::Fault(_) => &mut [],
                };
                for next in later {
                    let exported = self.export(PacketMap::constant(next.0), space, effects);
                    next.0 = exported.as_constant().expect("a constant stays one");
                }
                PacketMap::constant(effects.0.intern(own))
            }
            View::Branch(field, _) => {
                let edges = self.space.runs(map, field).into_iter();
                let edges = edges
                    .map(|edge| Edge { child: self.export(edge.child, space, effects), ..edge })
                    .collect();
                space.select(field, edges)
            }
        };
        self.exported.insert(map, common);
        common
    }
}
