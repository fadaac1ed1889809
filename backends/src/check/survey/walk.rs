//! Follows effects along the cables.

use coder_nta::{
    ArcId, Case, Field, Interner, NodeId, Operation, PacketMap, PacketSet, Provenance, Rewrites,
    Space, StateId,
};

use super::{OUTSIDE, Survey};
use crate::check::journey::{Journey, JourneyId, Next, Outcome};
use crate::check::model::{Effect, EffectId, Frame};
use crate::check::switches::Switches;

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

/// Each result is a function from the packets of the region to their journeys.
pub(super) struct Walk<'w, 'a> {
    pub survey: &'w mut Survey,
    pub switches: &'w mut Switches<'a>,
    pub space: &'w mut Space,
}

impl Walk<'_, '_> {
    fn fault(&mut self, what: String) -> PacketMap {
        PacketMap::constant(self.survey.journeys.add(Journey::Fault(what)))
    }

    /// The journeys of packets that have `effect` here, after `rewrites` at earlier switches.
    pub fn follow(&mut self, effect: EffectId, rewrites: &Rewrites, place: Place) -> PacketMap {
        let (emissions, meters) = match &self.switches.effects.0[effect] {
            Effect::Emit(emissions, meters) => (emissions, meters.clone()),
            Effect::Then(rest) => return self.follow(*rest, rewrites, place),
            Effect::Fault(what) => return self.fault(what.clone()),
            Effect::Branch(..) | Effect::Known(..) | Effect::Update(..) => {
                return self.stage(effect, rewrites, place);
            }
        };
        let reports = emissions.iter().filter(|emission| emission.is_report()).map(|emission| {
            let (query, frame) = self.switches.reported(place.switch, emission, rewrites)?;
            Ok((query, self.survey.journeys.frames.intern(frame)))
        });
        let reports = match reports.collect::<Result<Vec<_>, String>>() {
            Ok(reports) => reports,
            Err(what) => return self.fault(what),
        };
        let ports = &self.switches.wiring.ports[place.switch.index()];
        let sent = emissions
            .iter()
            .filter(|emission| !emission.is_report())
            .filter_map(|emission| Some((emission.port_for(place.port)?, emission)));
        let sent = sent.map(|(port, emission)| {
            ports.get(&port).map(|&arc| (arc, emission.frame.after(rewrites))).ok_or(port)
        });
        let sent = match sent.collect::<Result<Vec<(ArcId, Frame)>, u32>>() {
            Ok(sent) => sent,
            Err(port) => {
                return self.fault(format!("it is sent out of port {port}, which has no cable"));
            }
        };
        let (mut steps, mut onward) = (Vec::with_capacity(sent.len()), Vec::new());
        for (arc, frame) in sent {
            if self.switches.next_arrival(arc, &frame).is_some() {
                onward.push(self.send(arc, frame, place));
                steps.push((arc, Next::Onward(0)));
            } else {
                steps.push((arc, Next::Kept(self.survey.journeys.frames.intern(frame))));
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

    fn send(&mut self, arc: ArcId, frame: Frame, from: Place) -> PacketMap {
        let key = (arc, frame, from.region);
        if let Some(&known) = self.survey.onward.get(&key) {
            return known;
        }
        // Whatever comes back to this arc unchanged will do so for ever.
        let looping = self.fault("it goes round a loop".to_owned());
        self.survey.onward.insert(key.clone(), looping);
        let Some((switch, port, side)) = self.switches.next_arrival(arc, &key.1) else {
            return looping;
        };
        let (place, Frame { tags, rewrites }) = (Place { switch, port, ..from }, &key.1);
        let peer = self.switches.network[arc].to;
        if peer != switch {
            self.survey.returned.entry(peer).or_default().extend(tags.last().map(|tag| tag.id));
        }

        let behaviour = self.switches.behaviour(switch, tags, side, self.space);
        let behaviour = self.space.step(behaviour, Field::Ingress, port.into());
        let journeys = if rewrites.is_empty() {
            let effect = self.space.lookup(behaviour, &self.survey.atoms[place.atom].1);
            self.follow(effect, rewrites, place)
        } else {
            let behaviour = self.space.before(behaviour, rewrites);
            let effects = self.space.choose(place.region, behaviour, PacketMap::constant(OUTSIDE));
            let parts = self.space.partition(effects).into_iter().filter(|part| part.0 != OUTSIDE);
            let each: Vec<_> = parts
                .map(|(effect, region)| {
                    (region, self.follow(effect, rewrites, Place { region, ..place }))
                })
                .collect();
            each.into_iter()
                .reduce(|all, (region, own)| (region, self.space.choose(region, own, all.1)))
                .map_or(looping, |all| all.1)
        };
        self.survey.onward.insert(key, journeys);
        journeys
    }

    fn stage(&mut self, effect: EffectId, rewrites: &Rewrites, place: Place) -> PacketMap {
        if let Some(&known) = self
            .survey
            .stages
            .get(&(effect, place.switch, place.port, place.region))
            .filter(|_| rewrites.is_empty())
        {
            return known;
        }
        let mut ways = Vec::new();
        let mut pending = vec![(effect, Outcome::default())];
        while let Some((effect, mut outcome)) = pending.pop() {
            match &self.switches.effects.0[effect] {
                _ if ways.len() > MOST_OUTCOMES => {
                    return self.fault("a stage has too many outcomes to check".to_owned());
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
            return self
                .fault(format!("state is tested or updated after `{field}` has been rewritten"));
        }
        let (outcomes, onward): (Vec<u32>, Vec<PacketMap>) = ways
            .into_iter()
            .map(|(way, rest)| {
                (self.survey.journeys.outcomes.intern(way), self.follow(rest, rewrites, place))
            })
            .unzip();
        let journeys = self.combine(&onward, |journeys| {
            Journey::Operate(outcomes.iter().copied().zip(journeys.iter().copied()).collect())
        });
        if rewrites.is_empty() {
            self.survey.stages.insert((effect, place.switch, place.port, place.region), journeys);
        }
        journeys
    }

    /// The journey that `make` builds from the journeys that `parts` give each packet.
    fn combine(
        &mut self,
        parts: &[PacketMap],
        make: impl Fn(&[JourneyId]) -> Journey,
    ) -> PacketMap {
        if let Some(constants) =
            parts.iter().map(|part| part.as_constant()).collect::<Option<Vec<_>>>()
        {
            return PacketMap::constant(self.survey.journeys.add(make(&constants)));
        }
        let mut lists = Interner::default();
        let empty = PacketMap::constant(lists.intern(Vec::new()));
        let all = parts.iter().fold(empty, |all, &part| {
            self.space
                .zip(all, part, |list, next| lists.intern([&lists[list][..], &[next]].concat()))
        });
        self.space.map(all, |list| self.survey.journeys.add(make(&lists[list])))
    }
}
