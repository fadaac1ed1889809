//! Follows one packet through the tables.

use coder_nta::interpret::Store;
use coder_nta::{
    ArcId, Context, Field, NodeId, Origin, Packet, PacketSet, Program, QueryId, VariableId,
};

use super::model::{Effect, Frame, Probe};
use super::scenario::Arrival;
use super::switches::Switches;

/// A trace is cut off after this many visits to switches.
const MOST_VISITS: usize = 100_000;

/// What happened to one packet.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// The statements that apply to it. There are none for traffic that no program names.
    pub origins: Vec<Origin>,
    /// Each visit of it or a copy to a switch, depth first.
    pub visits: Vec<Visit>,
    /// The copies that hosts kept.
    pub arrivals: Vec<Arrival>,
    /// The name of each query that is shown the packet, with what it is shown.
    pub reports: Vec<(String, Packet)>,
}

/// One visit to a switch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Visit {
    /// The switch.
    pub switch: NodeId,
    /// The node that the frame came from.
    pub from: NodeId,
    /// The port that it came in by.
    pub port: u32,
    /// The rules hit, in order.
    pub rules: Vec<RuleHit>,
    /// The cells written, in order.
    pub changes: Vec<StateChange>,
    /// What became of it. With none, it was dropped.
    pub fates: Vec<Fate>,
}

/// A flow, group or table entry that a packet hit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleHit {
    /// Its file in the output folder.
    pub file: String,
    /// Its line there.
    pub line: usize,
    /// What it says.
    pub text: String,
}

/// A write to a cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StateChange {
    /// The variable.
    pub variable: VariableId,
    /// Each part of the key, as people write it.
    pub key: Vec<String>,
    /// The old value.
    pub before: i64,
    /// The new value.
    pub after: i64,
}

/// What became of a packet at a switch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Fate {
    /// A copy left.
    Sent {
        /// By this port.
        port: u32,
        /// To this node.
        to: NodeId,
        /// With this outermost tag of the compiler's.
        tag: Option<u64>,
    },
    /// It was counted, or a copy went to the controller.
    Reported(QueryId),
    /// Something happened that no correct configuration does.
    Fault(String),
}

pub(super) fn trace(
    packet: &Packet,
    (store, down): (&mut Store, &[ArcId]),
    switches: &mut Switches<'_>,
    program: &Program,
    cx: &mut Context<'_>,
) -> Trace {
    let network = cx.network;
    let is_down = |arc: ArcId| down.contains(&arc) || down.contains(&arc.reverse());
    let group = program
        .group(cx.space.lookup(program.classes(), packet))
        .filter(|_| cx.space.contains(cx.admitted(), packet));
    let mut trace = Trace {
        origins: group.map(|group| group.origins.clone()).unwrap_or_default(),
        ..Trace::default()
    };
    let sender = packet.get(Field::Ingress).and_then(|number| network.host_numbered(number));
    let first = sender.and_then(|sender| {
        let uplink = network.uplink(sender)?;
        Some((
            vec![sender],
            Vec::new(),
            (
                network[uplink].to,
                switches.wiring.port_of[uplink.reverse().index()],
                Frame::default(),
            ),
        ))
    });
    let mut pending = Vec::from_iter(first);
    while let Some((mut route, mut passed, here)) = pending.pop() {
        let (switch, port, frame) = here.clone();
        let mut visit = Visit {
            switch,
            from: route[route.len() - 1],
            port,
            rules: Vec::new(),
            changes: Vec::new(),
            fates: Vec::new(),
        };
        route.push(switch);
        if passed.contains(&here) || trace.visits.len() > MOST_VISITS {
            visit.fates.push(Fate::Fault("it goes round a loop".to_owned()));
            trace.visits.push(visit);
            pending.clear();
            continue;
        }
        passed.push(here);

        let mut probe = Probe {
            packet: packet.rewritten(&frame.rewrites).with(Field::Ingress, port.into()),
            store,
            rules: Vec::new(),
            changes: Vec::new(),
        };
        let effects =
            switches.run(switch, &frame.tags, PacketSet::ALL, Some(&mut probe), &mut cx.space);
        let mut effect = cx.space.lookup(effects, &probe.packet);
        while let Effect::Watch(port, arms) = switches.effects.0[effect] {
            let arc = switches.wiring.ports[switch.index()].get(&port);
            effect = arms[usize::from(arc.is_none_or(|&arc| is_down(arc)))];
        }
        (visit.rules, visit.changes) = (probe.rules, probe.changes);
        let emissions = match &switches.effects.0[effect] {
            Effect::Emit(emissions, _) => &emissions[..],
            Effect::Fault(what) => {
                visit.fates.push(Fate::Fault(what.clone()));
                &[]
            }
            _ => unreachable!("a probe answers every test as it goes"),
        };
        for emission in emissions.iter().filter(|emission| emission.is_report()) {
            visit.fates.push(match switches.reported(switch, emission, &frame.rewrites) {
                Ok((query, shown)) => {
                    let shown = packet.rewritten(&shown.as_rewrites().unwrap_or_default());
                    trace.reports.push((program[query].name.clone(), shown));
                    Fate::Reported(query)
                }
                Err(what) => Fate::Fault(what),
            });
        }
        let siblings = pending.len();
        for (port, frame) in
            emissions.iter().filter(|emission| !emission.is_report()).filter_map(|emission| {
                Some((emission.port_for(port)?, emission.frame.after(&frame.rewrites)))
            })
        {
            let Some(&arc) = switches.wiring.ports[switch.index()].get(&port) else {
                visit.fates.push(Fate::Fault(format!(
                    "it is sent out of port {port}, which has no cable"
                )));
                continue;
            };
            if is_down(arc) {
                continue;
            }
            let to = network[arc].to;
            let route =
                route.iter().copied().chain((!network.is_switch(to)).then_some(to)).collect();
            let next = switches.next_arrival(arc, &frame);
            visit.fates.push(Fate::Sent {
                port,
                to,
                tag: frame.tags.last().filter(|_| next.is_some()).map(|tag| tag.id),
            });
            let is_whole = |rewrites: &coder_nta::Rewrites| {
                frame.tags.is_empty()
                    || !rewrites.contains_key(&Field::VlanTagged)
                    || packet.get(Field::VlanId).is_none()
            };
            match (next, frame.as_rewrites().filter(is_whole)) {
                (Some((switch, port, _)), _) => {
                    pending.push((route, passed.clone(), (switch, port, frame)))
                }
                (None, Some(rewrites)) => {
                    trace.arrivals.push(Arrival { route, packet: packet.rewritten(&rewrites) })
                }
                (None, None) => visit.fates.push(Fate::Fault(format!(
                    "it reaches `{}` with two VLAN tags",
                    network[to].name
                ))),
            }
        }
        pending[siblings..].reverse();
        trace.visits.push(visit);
    }
    trace.reports.sort();
    trace
}

impl Trace {
    /// The first thing that happened which no correct configuration does.
    pub fn fault(&self) -> Option<&str> {
        self.visits
            .iter()
            .flat_map(|visit| &visit.fates)
            .find_map(|fate| if let Fate::Fault(what) = fate { Some(what.as_str()) } else { None })
    }
}
