//! Everything that can happen to a packet from one switch on. Equal journeys are stored once.

use std::collections::BTreeSet;

use coder_nta::{ArcId, Interner, Network, NodeId, QueryId, Test, Update};
use itertools::Itertools;

use super::fault::Fault;
use super::model::Frame;

/// A journey of [`Journeys`]. Its number is what a diagram of journeys has at a leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct JourneyId(pub u32);

/// One way through a stage of tests and updates.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Outcome {
    pub answers: Vec<(Test, bool)>,
    pub updates: Vec<Update>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Next {
    /// At the next switch, or back at this one after a waypoint.
    Onward(JourneyId),
    /// A host keeps this frame.
    Kept(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Journey {
    /// The packet passes meters, and leaves as one copy for each arc. With none it is dropped.
    Leave(Vec<u64>, Vec<(ArcId, Next)>),
    /// A stage at this switch, with the journey after each outcome.
    Operate(Vec<(u32, JourneyId)>),
    /// Queries are shown these frames, and then the packet leaves.
    Report(Vec<(QueryId, u32)>, JourneyId),
    /// A link was down, so the packet makes this journey instead. None is left in one that is judged.
    Turn(JourneyId),
    Fault(Fault),
}

/// What is true of a journey or of anything after it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Traits {
    /// Whether it touches state or makes a report.
    pub operates: bool,
    pub is_faulty: bool,
    pub is_metered: bool,
    /// The most copies that can be delivered.
    pub copies: u64,
    /// The last arc and the frame, if it is one copy that only crosses switches to a host.
    pub straight: Option<(ArcId, u32)>,
}

/// A copy that a host keeps.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Delivery {
    /// The arcs out of switches. The last leads to the host, and others to a host are visits.
    pub arcs: Vec<ArcId>,
    pub frame: u32,
}

#[derive(Clone)]
pub(super) struct Journeys {
    /// Whether each arc leads to a switch.
    to_switch: Vec<bool>,
    all: Interner<Journey>,
    traits: Vec<Traits>,
    pub outcomes: Interner<Outcome>,
    pub frames: Interner<Frame>,
}

impl Journey {
    pub fn later(&self) -> impl Iterator<Item = JourneyId> {
        let (steps, outcomes) = match self {
            Journey::Leave(_, steps) => (&steps[..], &[][..]),
            Journey::Operate(outcomes) => (&[][..], &outcomes[..]),
            Journey::Report(..) | Journey::Turn(_) | Journey::Fault(_) => (&[][..], &[][..]),
        };
        let onward = steps
            .iter()
            .filter_map(|step| if let Next::Onward(next) = step.1 { Some(next) } else { None });
        let rest = if let Journey::Report(_, rest) | Journey::Turn(rest) = self {
            Some(*rest)
        } else {
            None
        };
        onward.chain(outcomes.iter().map(|outcome| outcome.1)).chain(rest)
    }
}

impl std::ops::Index<JourneyId> for Journeys {
    type Output = Journey;

    fn index(&self, id: JourneyId) -> &Journey {
        &self.all[id.0]
    }
}

impl Journeys {
    pub fn new(network: &Network) -> Self {
        let (all, traits, outcomes, frames) = Default::default();
        let to_switch = network.arcs().map(|arc| network.is_switch(network[arc].to)).collect();
        Self { to_switch, all, traits, outcomes, frames }
    }

    pub fn add(&mut self, journey: Journey) -> JourneyId {
        let id = JourneyId(self.all.intern(journey));
        if id.0 as usize == self.traits.len() {
            let journey = &self[id];
            let later = || journey.later().map(|next| self.traits(next));
            let copies = match journey {
                Journey::Leave(_, steps) => later()
                    .fold((steps.len() - later().count()) as u64, |sum, next| {
                        sum.saturating_add(next.copies)
                    }),
                _ => later().map(|next| next.copies).max().unwrap_or(0),
            };
            let straight = match journey {
                Journey::Leave(_, steps) => match steps[..] {
                    [(arc, Next::Kept(frame))] => Some((arc, frame)),
                    [(arc, Next::Onward(next))] if self.to_switch[arc.index()] => {
                        self.traits(next).straight
                    }
                    _ => None,
                },
                _ => None,
            };
            let traits = Traits {
                straight,
                operates: matches!(journey, Journey::Operate(_) | Journey::Report(..))
                    || later().any(|next| next.operates),
                is_faulty: matches!(journey, Journey::Fault(_))
                    || later().any(|next| next.is_faulty),
                is_metered: matches!(journey, Journey::Leave(meters, _) if !meters.is_empty())
                    || later().any(|next| next.is_metered),
                copies,
            };
            self.traits.push(traits);
        }
        id
    }

    pub fn traits(&self, id: JourneyId) -> Traits {
        self.traits[id.0 as usize]
    }

    /// The distinct deliveries of a journey, over all outcomes. Without operations, repeats stay.
    pub fn deliveries(&self, id: JourneyId) -> Vec<Delivery> {
        let mut found = Vec::new();
        self.collect(id, &mut Vec::new(), &mut BTreeSet::new(), &mut found);
        found
    }

    /// The deliveries of some of the steps by which a packet leaves a switch.
    pub fn deliveries_by(&self, steps: &[(ArcId, Next)]) -> Vec<Delivery> {
        let mut found = Vec::new();
        self.collect_steps(steps, &mut Vec::new(), &mut BTreeSet::new(), &mut found);
        found
    }

    fn collect_steps(
        &self,
        steps: &[(ArcId, Next)],
        arcs: &mut Vec<ArcId>,
        seen: &mut BTreeSet<(JourneyId, Vec<ArcId>)>,
        found: &mut Vec<Delivery>,
    ) {
        for &(arc, next) in steps {
            arcs.push(arc);
            match next {
                Next::Onward(next) => self.collect(next, arcs, seen, found),
                Next::Kept(frame) => found.push(Delivery { arcs: arcs.clone(), frame }),
            }
            arcs.pop();
        }
    }

    fn collect(
        &self,
        id: JourneyId,
        arcs: &mut Vec<ArcId>,
        seen: &mut BTreeSet<(JourneyId, Vec<ArcId>)>,
        found: &mut Vec<Delivery>,
    ) {
        match &self[id] {
            Journey::Leave(_, steps) => self.collect_steps(steps, arcs, seen, found),
            journey => journey.later().for_each(|next| {
                if seen.insert((next, arcs.clone())) {
                    self.collect(next, arcs, seen, found);
                }
            }),
        }
    }

    /// The way to a fault of a faulty journey, and what it is.
    pub fn fault(&self, mut id: JourneyId, arcs: &mut Vec<ArcId>) -> &Fault {
        loop {
            let Some(next) = self[id].later().find(|&next| self.traits(next).is_faulty) else {
                let Journey::Fault(fault) = &self[id] else {
                    unreachable!("the journey is faulty")
                };
                return fault;
            };
            if let Journey::Leave(_, steps) = &self[id] {
                arcs.extend(
                    steps.iter().find(|step| step.1 == Next::Onward(next)).map(|step| step.0),
                );
            }
            id = next;
        }
    }

    /// Extends `arcs` along the first copy and outcome of a journey, to its end.
    pub fn follow_first(&self, mut id: JourneyId, arcs: &mut Vec<ArcId>) {
        loop {
            id = match &self[id] {
                Journey::Leave(_, steps) if !steps.is_empty() => {
                    arcs.push(steps[0].0);
                    let Next::Onward(next) = steps[0].1 else { return };
                    next
                }
                Journey::Operate(outcomes) => outcomes[0].1,
                Journey::Report(_, rest) => *rest,
                _ => return,
            }
        }
    }
}

/// Every node that a packet from `sender` visits along `arcs`.
pub(super) fn nodes(sender: NodeId, arcs: &[ArcId], network: &Network) -> Vec<NodeId> {
    let mut nodes = Vec::with_capacity(arcs.len() + 2);
    nodes.extend([sender].into_iter().chain(network.switch_of(sender)));
    for (index, &arc) in arcs.iter().enumerate() {
        nodes.push(network[arc].to);
        nodes.extend(
            (!network.is_switch(network[arc].to) && index + 1 < arcs.len())
                .then_some(network[arc].from),
        );
    }
    nodes
}

pub(super) fn hops(sender: NodeId, arcs: &[ArcId], network: &Network) -> String {
    nodes(sender, arcs, network).iter().map(|&node| &network[node].name).join(" -> ")
}
