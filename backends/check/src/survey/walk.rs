//! Follows effects along the cables.

use std::collections::hash_map::Entry;

use coder_nta::{
    ArcId, Case, Field, Interner, NodeId, Operation, PacketMap, PacketSet, Provenance, Rewrites,
    Space, StateId,
};

use super::{OUTSIDE, Survey};
use crate::fault::Fault;
use crate::journey::{Journey, JourneyId, Next, Outcome};
use crate::model::{Effect, EffectId};
use crate::switches::Switches;

/// The most ways through one stage. The compiler's own limit on cases is well below it.
const MOST_OUTCOMES: usize = 100_000;

/// Some packets of one atom, as they entered the network, and where they have got to.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub switch: NodeId,
    pub port: u32,
    pub atom: usize,
    pub region: PacketSet,
}

/// A switch and port, and the effect there of each packet.
pub(super) type Arrival = (NodeId, u32, PacketMap);

/// Each result is a function from the packets of the region to their journeys.
pub(super) struct Walk<'w, 'a> {
    pub survey: &'w mut Survey,
    pub switches: &'w mut Switches<'a>,
    pub space: &'w mut Space,
}

impl Walk<'_, '_> {
    fn fault(&mut self, what: Fault) -> PacketMap {
        PacketMap::constant(self.survey.journeys.add(Journey::Fault(what)).0)
    }

    /// The journeys of packets that have `effect` here, after `rewrites` at earlier switches.
    pub fn follow(&mut self, mut effect: EffectId, rewrites: &Rewrites, place: Place) -> PacketMap {
        if !rewrites.is_empty() {
            return self.follow_afresh(effect, rewrites, place);
        }
        while let Effect::Then(rest) = self.switches.effects[effect] {
            effect = rest;
        }
        let ignores_port = matches!(&self.switches.effects[effect], Effect::Emit(sent, _) if sent.iter().all(|own| own.port.is_some() && !own.unless_back));
        let key =
            (effect, place.switch, if ignores_port { u32::MAX } else { place.port }, place.region);
        // Whatever comes back to this point unchanged will do so for ever.
        match self.survey.onward.entry(key) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(new) => new.insert(self.survey.looping),
        };
        let journeys = self.follow_afresh(effect, rewrites, place);
        self.survey.onward.insert(key, journeys);
        journeys
    }

    fn follow_afresh(&mut self, effect: EffectId, rewrites: &Rewrites, place: Place) -> PacketMap {
        let (emissions, meters) = match &self.switches.effects[effect] {
            Effect::Emit(emissions, meters) => (emissions, meters.clone()),
            Effect::Then(rest) => return self.follow(*rest, rewrites, place),
            Effect::Fault(what) => return self.fault(what.clone()),
            &Effect::Watch(port, arms) => return self.watch(port, arms, rewrites, place),
            Effect::Branch(..) | Effect::Known(..) | Effect::Update(..) => {
                return self.stage(effect, rewrites, place);
            }
        };
        let reports = emissions.iter().filter(|emission| emission.is_report()).map(|emission| {
            let (query, frame) = self.switches.reported(place.switch, emission, rewrites)?;
            Ok((query, self.survey.journeys.frames.intern(frame)))
        });
        let reports = match reports.collect::<Result<Vec<_>, Fault>>() {
            Ok(reports) => reports,
            Err(what) => return self.fault(what),
        };
        let ports = &self.switches.wiring.ports[place.switch.index()];
        let sent = emissions
            .iter()
            .filter(|emission| !emission.is_report())
            .filter_map(|emission| Some((emission.port_for(place.port)?, emission)));
        let sent = sent.map(|(port, emission)| {
            let frames = &mut self.survey.journeys.frames;
            let known = frames.find(&emission.frame).filter(|_| rewrites.is_empty());
            let frame = known.unwrap_or_else(|| frames.intern(emission.frame.after(rewrites)));
            ports.get(&port).map(|&arc| (arc, frame)).ok_or(port)
        });
        let sent = match sent.collect::<Result<Vec<(ArcId, u32)>, u32>>() {
            Ok(sent) => sent,
            Err(port) => {
                return self.fault(Fault::NoCable(port));
            }
        };
        let (mut steps, mut onward) = (Vec::with_capacity(sent.len()), Vec::new());
        for (arc, frame) in sent {
            if self.survey.is_down(arc) {
                continue;
            }
            match self.arrival(arc, frame) {
                Some(arrival) => {
                    onward.push(self.send((arc, frame), arrival, place));
                    steps.push((arc, Next::Onward(JourneyId(0))));
                }
                None => steps.push((arc, Next::Kept(frame))),
            }
        }
        let leaving = self.combine(&onward, |journeys| {
            let mut journeys = journeys.iter();
            let filled = steps.iter().map(|&(arc, next)| match next {
                Next::Onward(_) => (arc, journeys.next().map_or(next, |&id| Next::Onward(id))),
                kept => (arc, kept),
            });
            Journey::Leave(meters.clone(), filled.collect())
        });
        if reports.is_empty() {
            leaving
        } else {
            self.combine(&[leaving], |rest| Journey::Report(reports.clone(), rest[0]))
        }
    }

    fn watch(
        &mut self,
        port: u32,
        [up, down]: [EffectId; 2],
        rewrites: &Rewrites,
        place: Place,
    ) -> PacketMap {
        match self.switches.wiring.ports[place.switch.index()].get(&port) {
            None => self.fault(Fault::misconfigured(format!(
                "a group watches port {port}, which has no cable"
            ))),
            Some(&arc) if self.survey.is_down(arc) => {
                let rest = self.follow(down, rewrites, place);
                self.combine(&[rest], |rest| Journey::Turn(rest[0]))
            }
            Some(_) => self.follow(up, rewrites, place),
        }
    }

    fn arrival(&mut self, arc: ArcId, frame: u32) -> Option<Arrival> {
        *self.survey.arrivals.entry((arc, frame)).or_insert_with(|| {
            let frame = &self.survey.journeys.frames[frame];
            let (switch, port, side) = self.switches.next_arrival(arc, frame)?;
            let peer = self.switches.network[arc].to;
            if peer != switch {
                self.survey
                    .returned
                    .entry(peer)
                    .or_default()
                    .extend(frame.tags.last().map(|tag| tag.id));
            }
            let behaviour = self.switches.behaviour(switch, &frame.tags, side, self.space);
            let behaviour = self.space.step(behaviour, Field::Ingress, port.into());
            Some((switch, port, self.space.before(behaviour, &frame.rewrites)))
        })
    }

    fn send(
        &mut self,
        (arc, frame): (ArcId, u32),
        (switch, port, behaviour): Arrival,
        from: Place,
    ) -> PacketMap {
        let (place, rewrites) =
            (Place { switch, port, ..from }, self.survey.journeys.frames[frame].rewrites.clone());
        if rewrites.is_empty() {
            let effect = EffectId(self.space.lookup(behaviour, &self.survey.atoms[place.atom].1));
            return self.follow(effect, &rewrites, place);
        }
        let (key, looping) = ((arc, frame, from.region), self.survey.looping);
        match self.survey.rewritten.entry(key) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(new) => new.insert(looping),
        };
        let effects = self.space.choose(place.region, behaviour, PacketMap::constant(OUTSIDE));
        let parts = self.space.partition(effects).into_iter().filter(|part| part.0 != OUTSIDE);
        let each: Vec<_> = parts
            .map(|(effect, region)| {
                (region, self.follow(EffectId(effect), &rewrites, Place { region, ..place }))
            })
            .collect();
        let whole = each
            .into_iter()
            .reduce(|all, (region, own)| (region, self.space.choose(region, own, all.1)));
        let journeys = whole.map_or(looping, |all| all.1);
        self.survey.rewritten.insert(key, journeys);
        journeys
    }

    fn stage(&mut self, effect: EffectId, rewrites: &Rewrites, place: Place) -> PacketMap {
        let mut ways = Vec::new();
        let mut pending = vec![(effect, Outcome::default())];
        while let Some((effect, mut outcome)) = pending.pop() {
            match &self.switches.effects[effect] {
                _ if ways.len() > MOST_OUTCOMES => {
                    return self.fault(Fault::unmodelled("a stage has too many outcomes to check"));
                }
                Effect::Branch(test, arms) => {
                    pending.extend([(arms[1], false), (arms[0], true)].map(|(arm, answer)| {
                        (
                            arm,
                            Outcome {
                                answers: [&outcome.answers[..], &[(test.clone(), answer)]].concat(),
                                updates: outcome.updates.clone(),
                            },
                        )
                    }))
                }
                Effect::Known(test, answer, rest) => {
                    outcome.answers.push((test.clone(), *answer));
                    pending.push((*rest, outcome));
                }
                Effect::Update(update, rest) => {
                    outcome.updates.push(update.clone());
                    pending.push((*rest, outcome));
                }
                _ => ways.push((outcome, effect)),
            }
        }
        let cases = ways.iter().filter(|_| !rewrites.is_empty()).map(|(way, _)| Case {
            guard: way.answers.clone(),
            updates: way.updates.clone(),
            to: StateId::START,
        });
        if let Some(field) = (Operation { cases: cases.collect(), span: Provenance(None) })
            .fields()
            .into_iter()
            .find(|field| rewrites.contains_key(field))
        {
            return self.fault(Fault::misconfigured(format!(
                "state is tested or updated after `{field}` has been rewritten"
            )));
        }
        let (outcomes, onward): (Vec<u32>, Vec<PacketMap>) = ways
            .into_iter()
            .map(|(way, rest)| {
                (self.survey.journeys.outcomes.intern(way), self.follow(rest, rewrites, place))
            })
            .unzip();
        self.combine(&onward, |journeys| {
            Journey::Operate(outcomes.iter().copied().zip(journeys.iter().copied()).collect())
        })
    }

    /// The journey that `make` builds from the journeys that `parts` give each packet.
    fn combine(
        &mut self,
        parts: &[PacketMap],
        make: impl Fn(&[JourneyId]) -> Journey,
    ) -> PacketMap {
        if let Some(constants) =
            parts.iter().map(|part| part.as_constant().map(JourneyId)).collect::<Option<Vec<_>>>()
        {
            return PacketMap::constant(self.survey.journeys.add(make(&constants)).0);
        }
        let mut lists = Interner::default();
        let empty = PacketMap::constant(lists.intern(Vec::new()));
        let all = parts.iter().fold(empty, |all, &part| {
            self.space.zip(all, part, |list, next| {
                lists.intern([&lists[list][..], &[JourneyId(next)]].concat())
            })
        });
        self.space.map(all, |list| self.survey.journeys.add(make(&lists[list])).0)
    }
}
