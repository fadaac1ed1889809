//! One packet's way through one switch.

use coder_nta::interpret::Store;
use coder_nta::{ArcId, Field, Packet, PacketSet, Program, Rewrites, Space};

use super::fault::Fault;
use super::model::{Effect, EffectId, Frame, Probe};
use super::switches::Switches;
use super::visit::{Fate, Visit};

/// A packet is followed for at most this many visits to switches.
pub(super) const MOST_VISITS: usize = 100_000;

/// What becomes of a copy at the far end of a cable.
pub(super) enum Onward {
    /// It arrives over this arc: the same one, or the one back from a waypoint.
    Arrives(ArcId, Frame),
    /// A host keeps it, with these changes.
    Kept(Rewrites),
}

pub(super) struct Crossing {
    pub visit: Visit,
    /// The name of each query that is shown the packet, with what it is shown.
    pub reports: Vec<(String, Packet)>,
    pub copies: Vec<(ArcId, Onward)>,
    /// Whether another sender, or other state, might have fared differently.
    pub is_particular: bool,
}

impl Switches<'_> {
    /// A visit over `arc` in which nothing has happened yet.
    fn visit(&self, arc: ArcId) -> Visit {
        let (from, switch) = (self.network[arc].from, self.network[arc].to);
        let port = self.wiring.port_of[arc.reverse().index()];
        Visit { switch, from, port, rules: Vec::new(), changes: Vec::new(), fates: Vec::new() }
    }

    /// The visit of a packet that has been here before.
    pub fn looping(&self, arc: ArcId) -> Visit {
        Visit { fates: vec![Fate::Fault(Fault::Loop.to_string())], ..self.visit(arc) }
    }

    /// Runs the switch at the end of `arc` on `packet`, which has become `frame` on the way.
    pub fn cross(
        &mut self,
        (arc, frame): (ArcId, &Frame),
        packet: &Packet,
        (store, down): (&mut Store, &[ArcId]),
        program: &Program,
        space: &mut Space,
    ) -> Crossing {
        let mut visit = self.visit(arc);
        let Visit { switch, port, .. } = visit;
        let arriving = packet.rewritten(&frame.rewrites).with(Field::Ingress, port.into());
        let mut probe = Probe::new(arriving, store);
        let effects = self.run(switch, &frame.tags, PacketSet::ALL, Some(&mut probe), space);
        let mut effect = EffectId(probe.lookup(effects, space));
        let is_down = |arc: &ArcId| down.contains(arc) || down.contains(&arc.reverse());
        while let Effect::Watch(port, arms) = self.effects[effect] {
            let arc = self.wiring.ports[switch.index()].get(&port);
            effect = arms[usize::from(arc.is_none_or(is_down))];
        }
        let is_particular = probe.is_particular.get()
            || frame.rewrites.values().any(|value| value.field().is_some());
        (visit.rules, visit.changes) = (probe.rules, probe.changes);
        let emissions = match &self.effects[effect] {
            Effect::Emit(emissions, _) => &emissions[..],
            Effect::Fault(what) => {
                visit.fates.push(Fate::Fault(what.to_string()));
                &[]
            }
            _ => unreachable!("a probe answers every test as it goes"),
        };
        let mut crossing =
            Crossing { visit, reports: Vec::new(), copies: Vec::new(), is_particular };
        for emission in emissions.iter().filter(|emission| emission.is_report()) {
            crossing.visit.fates.push(match self.reported(switch, emission, &frame.rewrites) {
                Ok((query, shown)) => {
                    let shown = packet.rewritten(&shown.as_rewrites().unwrap_or_default());
                    crossing.reports.push((program[query].name.clone(), shown));
                    Fate::Reported(query)
                }
                Err(what) => Fate::Fault(what.to_string()),
            });
        }
        for emission in emissions.iter().filter(|emission| !emission.is_report()) {
            let is_up =
                |port: &u32| !self.wiring.ports[switch.index()].get(port).is_some_and(is_down);
            if let Some(port) = emission.port_for(port).filter(is_up) {
                self.send(port, emission.frame.after(&frame.rewrites), packet, &mut crossing);
            }
        }
        crossing
    }

    fn send(&self, port: u32, frame: Frame, packet: &Packet, crossing: &mut Crossing) {
        let Crossing { visit: Visit { switch, fates, .. }, copies, .. } = crossing;
        let Some(&arc) = self.wiring.ports[switch.index()].get(&port) else {
            fates.push(Fate::Fault(Fault::NoCable(port).to_string()));
            return;
        };
        let (to, goes_on) = (self.network[arc].to, self.next_arrival(arc, &frame).is_some());
        let tag = frame.tags.last().filter(|_| goes_on).map(|tag| tag.id);
        fates.push(Fate::Sent { port, to, tag });
        if goes_on {
            let next = if self.network.is_switch(to) { arc } else { arc.reverse() };
            return copies.push((arc, Onward::Arrives(next, frame)));
        }
        let is_whole = |rewrites: &Rewrites| {
            frame.tags.is_empty()
                || !rewrites.contains_key(&Field::VlanTagged)
                || packet.get(Field::VlanId).is_none()
        };
        match frame.as_rewrites().filter(is_whole) {
            Some(rewrites) => copies.push((arc, Onward::Kept(rewrites))),
            None => fates.push(Fate::Fault(format!(
                "it reaches `{}` with two VLAN tags",
                self.network[to].name
            ))),
        }
    }
}
