//! Splits each host's packets by the journey that they make.
//!
//! Packets that every switch treats alike in transit form an atom, and an atom's journey from a
//! port is found once, whoever sent it. That keeps the work near the size of the tables, not the
//! number of host pairs times the length of their routes.

mod atoms;
mod kinds;
mod outages;
mod walk;

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{
    ArcId, Context, Edge, Field, NodeId, Packet, PacketMap, PacketSet, Program, Space, View,
};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use kinds::{Kind, Kinds};

use super::fault::Fault;
use super::journey::{Journey, JourneyId, Journeys};
use super::model::EffectId;
use super::switches::{Side, Switches};
use coder_format::Unnamed;

/// A value for the packets that are not of interest.
const OUTSIDE: u32 = u32::MAX >> 1;

#[derive(Clone)]
pub(super) struct Survey {
    pub journeys: Journeys,
    pub kinds: Kinds,
    /// The packets of each atom, and one of them.
    atoms: Vec<(PacketSet, Packet)>,
    /// The journeys of some packets of one atom that nothing has rewritten, by their effect, its
    /// switch, and the port if that matters.
    onward: FxHashMap<(EffectId, NodeId, u32, PacketSet), PacketMap>,
    /// Those of the rewritten ones, by the arc and frame they are sent with.
    rewritten: FxHashMap<(ArcId, u32, PacketSet), PacketMap>,
    /// What the next switch does with each frame that is sent over an arc, if a host does not keep it.
    arrivals: FxHashMap<(ArcId, u32), Option<walk::Arrival>>,
    looping: PacketMap,
    outage: Option<outages::Outage>,
    /// The outer tag ids of the frames that each waypoint is sent.
    pub returned: BTreeMap<NodeId, BTreeSet<u64>>,
    /// What each waypoint has been trusted to send.
    pub trusted: BTreeMap<NodeId, PacketSet>,
}

/// Packets of one sender that are of one kind and make one journey.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub kind: u32,
    /// What [`Kinds::map`] gives for them.
    mapped: u32,
    pub journey: JourneyId,
    /// The effect that they have at their first switch, in `effects`.
    effect: EffectId,
    effects: PacketMap,
    /// Their journey, in this.
    journeys: PacketMap,
}

impl Survey {
    pub fn new(
        switches: &mut Switches<'_>,
        program: &Program,
        unnamed: Unnamed,
        cx: &mut Context<'_>,
    ) -> Self {
        let atom_of = atoms::atoms(switches, &mut cx.space);
        let atoms = cx
            .space
            .partition(atom_of)
            .into_iter()
            .map(|(_, set)| (set, cx.space.witness(set).unwrap_or_default()))
            .collect();
        let kinds = Kinds::new(atom_of, program, unnamed, cx);
        let mut journeys = Journeys::new(switches.network);
        let looping = PacketMap::constant(journeys.add(Journey::Fault(Fault::Loop)).0);
        let (onward, rewritten, arrivals, returned) = Default::default();
        Self {
            journeys,
            kinds,
            atoms,
            onward,
            rewritten,
            arrivals,
            looping,
            outage: None,
            returned,
            trusted: BTreeMap::new(),
        }
    }

    /// The effect at its switch of each frame that a host or middlebox sends, and the port.
    pub fn first_effects(
        sender: NodeId,
        switches: &mut Switches<'_>,
        space: &mut Space,
    ) -> Option<(PacketMap, u32)> {
        let uplink = switches.network.uplink(sender)?;
        let port = switches.wiring.port_of[uplink.reverse().index()];
        let behaviour = switches.behaviour(switches.network[uplink].to, &[], Side::Edge, space);
        Some((space.step(behaviour, Field::Ingress, port.into()), port))
    }

    /// Splits `packets`, which must not test their ingress, as sent by `sender`.
    pub fn shares(
        &mut self,
        sender: NodeId,
        packets: PacketSet,
        switches: &mut Switches<'_>,
        space: &mut Space,
    ) -> Vec<Share> {
        let network = switches.network;
        let Some(((effects, port), switch)) =
            Self::first_effects(sender, switches, space).zip(network.switch_of(sender))
        else {
            return Vec::new();
        };
        let effects = space.choose(packets, effects, PacketMap::constant(OUTSIDE));
        let mut pairs = Vec::new();
        meetings(
            [effects, space.step(self.kinds.map, Field::Ingress, network[sender].number)],
            space,
            &mut FxHashSet::default(),
            &mut pairs,
        );

        let mut shares = Vec::with_capacity(pairs.len());
        for [effect, mapped] in pairs {
            let (effect, kind) = (EffectId(effect), self.kinds.sent_by(mapped, sender));
            let atom = self.kinds.all[kind].atom as usize;
            let place = walk::Place { switch, port, atom, region: self.atoms[atom].0 };
            let journeys = walk::Walk { survey: self, switches, space }.follow(
                effect,
                &Default::default(),
                place,
            );
            let share = |journey| Share {
                kind,
                mapped,
                journey: JourneyId(journey),
                effect,
                effects,
                journeys,
            };
            match journeys.as_constant() {
                Some(only) => shares.push(share(only)),
                None => {
                    shares.extend(
                        space.values(journeys).into_iter().map(share).filter(|share| {
                            !self.packets(share, sender, network, space).is_empty()
                        }),
                    )
                }
            }
        }
        shares
    }

    /// Exactly the packets of a share. They do not test their ingress.
    pub fn packets(
        &self,
        share: &Share,
        sender: NodeId,
        network: &coder_nta::Network,
        space: &mut Space,
    ) -> PacketSet {
        let kinds = space.step(self.kinds.map, Field::Ingress, network[sender].number);
        let parts = [
            (share.effects, share.effect.0),
            (kinds, share.mapped),
            (share.journeys, share.journey.0),
        ];
        let parts = parts.map(|(map, wanted)| space.filter(map, |value| value == wanted));
        space.intersection(parts)
    }
}

/// Adds each pair of values that the two maps give for one packet, unless the first is `OUTSIDE`.
fn meetings(
    maps: [PacketMap; 2],
    space: &Space,
    seen: &mut FxHashSet<[PacketMap; 2]>,
    pairs: &mut Vec<[u32; 2]>,
) {
    if maps[0].as_constant() == Some(OUTSIDE) || !seen.insert(maps) {
        return;
    }
    let Some(field) = maps.iter().filter_map(|&map| space.top(map)).min() else {
        return pairs.push(maps.map(|map| map.as_constant().unwrap_or(OUTSIDE)));
    };
    let whole = maps.map(|child| [Edge { last: field.largest(), child }]);
    let mut runs = [0, 1].map(|side| match space.view(maps[side]) {
        View::Branch(own, runs) if own == field => runs,
        _ => &whole[side][..],
    });
    while let [[a, ..], [b, ..]] = runs {
        meetings([a.child, b.child], space, seen, pairs);
        runs = runs.map(|own| &own[usize::from(own[0].last == a.last.min(b.last))..]);
    }
}
