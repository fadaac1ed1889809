//! What a switch can do with a frame, whatever its plane.

use std::cell::Cell;

use coder_nta::interpret::Store;
use coder_nta::{
    Field, Interner, Operand, Packet, PacketMap, PacketSet, Rewrites, Space, Test, Update,
};

use super::fault::Fault;
use super::visit::{RuleHit, StateChange};

/// A VLAN tag that a switch pushed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Tag {
    pub id: u64,
    pub pcp: u64,
}

/// A frame, as changes to some earlier packet.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Frame {
    /// The tags outside the packet's own, innermost first.
    pub tags: Vec<Tag>,
    pub rewrites: Rewrites,
}

impl Frame {
    /// The present value of a field.
    pub fn get(&self, field: Field) -> Operand {
        self.rewrites.get(&field).copied().unwrap_or(Operand::Field(field))
    }

    pub fn set(&mut self, field: Field, value: Operand) {
        if value == Operand::Field(field) {
            self.rewrites.remove(&field);
        } else {
            self.rewrites.insert(field, value);
        }
    }

    pub fn remove_own_tag(&mut self) {
        self.rewrites.retain(|&field, _| field < Field::VlanTagged);
        self.rewrites.insert(Field::VlanTagged, Operand::Constant(0));
    }

    /// This frame, which is relative to the packet after `earlier`, relative to the one before.
    pub fn after(&self, earlier: &Rewrites) -> Frame {
        let start = Frame { tags: self.tags.clone(), rewrites: earlier.clone() };
        let mut whole = start.clone();
        if self.rewrites.contains_key(&Field::VlanTagged) {
            whole.remove_own_tag();
        }
        self.rewrites.iter().for_each(|(&field, &value)| {
            whole.set(field, value.field().map_or(value, |source| start.get(source)))
        });
        whole
    }

    /// The changes that a host sees, if the pushed tags can be taken for the packet's own.
    pub fn as_rewrites(&self) -> Option<Rewrites> {
        let mut rewrites = self.rewrites.clone();
        if let [Tag { id, pcp }] = self.tags[..] {
            if rewrites.remove(&Field::VlanTagged).is_none() {
                rewrites.insert(Field::VlanTagged, Operand::Constant(1));
            }
            rewrites.extend(
                [(Field::VlanId, id), (Field::VlanPcp, pcp)]
                    .map(|(field, value)| (field, Operand::Constant(value as i64))),
            );
        }
        (self.tags.len() <= 1).then_some(rewrites)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Emission {
    /// `None` is the port that the frame came in by.
    pub port: Option<u32>,
    /// Whether nothing is sent if `port` is the one that the frame came in by.
    pub unless_back: bool,
    pub frame: Frame,
}

/// Ports that stand for queries. The frame's outermost tag is then the query's number.
pub(super) const CONTROLLER: u32 = u32::MAX;
pub(super) const COUNTER: u32 = u32::MAX - 1;

impl Emission {
    /// `frame`, shown to the query with this number by [`CONTROLLER`] or [`COUNTER`].
    pub fn report(port: u32, number: u64, mut frame: Frame) -> Self {
        frame.tags.push(Tag { id: number, pcp: 0 });
        Self { port: Some(port), unless_back: false, frame }
    }

    pub fn is_report(&self) -> bool {
        self.port >= Some(COUNTER)
    }

    pub fn port_for(&self, ingress: u32) -> Option<u32> {
        self.port
            .map_or(Some(ingress), |port| (!self.unless_back || port != ingress).then_some(port))
    }
}

/// An effect of [`Effects`]. Its number is what a diagram of effects has at a leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct EffectId(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Effect {
    /// The frames sent, and the meters passed first.
    Emit(Vec<Emission>, Vec<u64>),
    /// A test of the state as it was when this stage began.
    Branch(Test, [EffectId; 2]),
    /// A test that has this answer in every state that the rules can reach.
    Known(Test, bool, EffectId),
    Update(Update, EffectId),
    /// The first effect if the link of this port is up, and else the second.
    Watch(u32, [EffectId; 2]),
    /// The end of a stage of tests and updates.
    Then(EffectId),
    Fault(Fault),
}

/// Every packet is dropped.
pub(super) const DROP: PacketMap = PacketMap::constant(0);

#[derive(Clone)]
pub(super) struct Effects(pub Interner<Effect>);

impl Default for Effects {
    fn default() -> Self {
        let mut effects = Interner::default();
        effects.intern(Effect::Emit(Vec::new(), Vec::new()));
        Self(effects)
    }
}

impl std::ops::Index<EffectId> for Effects {
    type Output = Effect;

    fn index(&self, id: EffectId) -> &Effect {
        &self.0[id.0]
    }
}

impl Effects {
    /// Whether some outcome sends a frame or is a fault.
    pub fn may_emit(&self, effect: EffectId) -> bool {
        match &self[effect] {
            Effect::Emit(emissions, _) => !emissions.is_empty(),
            Effect::Branch(_, next) | Effect::Watch(_, next) => {
                next.iter().any(|&next| self.may_emit(next))
            }
            Effect::Known(.., next) | Effect::Update(_, next) | Effect::Then(next) => {
                self.may_emit(*next)
            }
            Effect::Fault(_) => true,
        }
    }
}

/// One packet to follow through a switch, and the record of what it met.
pub(super) struct Probe<'a> {
    /// As it arrives, with the switch's port as its [`Field::Ingress`].
    pub packet: Packet,
    pub store: &'a mut Store,
    pub rules: Vec<RuleHit>,
    pub changes: Vec<StateChange>,
    /// Whether anything that tells of the sender, or any cell, has been looked at.
    pub is_particular: Cell<bool>,
}

/// A run of one switch on all packets at once, or on one probe. Results are functions from packets
/// to effects, in which [`Field::Ingress`] is the switch's own port.
pub(super) struct Run<'r, 'p> {
    pub space: &'r mut Space,
    pub effects: &'r mut Effects,
    pub probe: Option<&'r mut Probe<'p>>,
}

/// The packets that a run is about. It applies at the first table, and is then used up.
pub(super) type Care = Option<PacketSet>;

impl<'p> Run<'_, 'p> {
    pub fn effect(&mut self, effect: Effect) -> PacketMap {
        PacketMap::constant(self.effects.0.intern(effect))
    }

    pub fn fault(&mut self, what: Fault) -> PacketMap {
        self.effect(Effect::Fault(what))
    }

    /// Goes on separately for each value of `map`.
    pub fn split(
        &mut self,
        map: PacketMap,
        care: Care,
        mut next: impl FnMut(&mut Run<'_, 'p>, u32) -> PacketMap,
    ) -> PacketMap {
        const IGNORED: u32 = u32::MAX >> 1;
        if let Some(probe) = &self.probe {
            let value = probe.lookup(map, self.space);
            return next(self, value);
        }
        let map =
            care.map_or(map, |care| self.space.choose(care, map, PacketMap::constant(IGNORED)));
        let effects = &mut *self.effects;
        self.space.flat_map(map, |space, value| match value {
            IGNORED => DROP,
            _ => next(&mut Run { space, effects, probe: None }, value),
        })
    }

    /// Goes on separately for the packets inside and outside `set`.
    pub fn either(
        &mut self,
        set: PacketSet,
        mut next: impl FnMut(&mut Run<'_, 'p>, bool) -> PacketMap,
    ) -> PacketMap {
        self.split(set.indicator(), None, |run, value| next(run, value == 1))
    }

    /// Both effects, each of which only sends frames or is a fault.
    pub fn both(&mut self, a: PacketMap, b: PacketMap) -> PacketMap {
        let effects = &mut self.effects.0;
        self.space.zip(a, b, |a, b| match (&effects[a], &effects[b]) {
            (Effect::Emit(first, meters), Effect::Emit(second, more)) => effects
                .intern(Effect::Emit([&first[..], second].concat(), [&meters[..], more].concat())),
            (Effect::Watch(..), _) | (_, Effect::Watch(..)) => effects.intern(Effect::Fault(
                Fault::misconfigured("it meets a failover group and another group at one switch"),
            )),
            (Effect::Emit(..), _) => b,
            _ => a,
        })
    }

    pub fn hit(&mut self, file: &str, line: usize, text: impl FnOnce() -> String) {
        if let Some(probe) = &mut self.probe {
            probe.rules.push(RuleHit { file: file.to_owned(), line, text: text() });
        }
    }
}
