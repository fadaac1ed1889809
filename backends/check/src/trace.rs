//! Follows one packet through the tables.

use coder_nta::interpret::Store;
use coder_nta::{ArcId, Context, Field, Origin, Packet, Program};

use super::crossing::{MOST_VISITS, Onward};
use super::model::Frame;
use super::scenario::Arrival;
use super::switches::Switches;
use super::visit::{Fate, Visit};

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

pub(super) fn trace(
    packet: &Packet,
    (store, down): (&mut Store, &[ArcId]),
    switches: &mut Switches<'_>,
    program: &Program,
    cx: &mut Context<'_>,
) -> Trace {
    let network = cx.network;
    // The first edition's rules were for a mode in which no fragment shows its ports.
    let is_blind =
        cx.is_first_edition() && packet.get(Field::Fragment).is_some_and(|own| own != Field::WHOLE);
    let hidden = [Field::SrcPort, Field::DstPort, Field::TcpFlags].into_iter().filter(|_| is_blind);
    let (sent, packet) =
        (packet, &hidden.fold(packet.clone(), |packet, field| packet.with(field, 0)));
    let group = program
        .group(cx.space.lookup(program.classes(), packet))
        .filter(|_| cx.space.contains(cx.admitted(), packet));
    let mut trace = Trace {
        origins: group.map(|group| group.origins.clone()).unwrap_or_default(),
        ..Trace::default()
    };
    let sender = packet.get(Field::Ingress).and_then(|number| network.host_numbered(number));
    let first = sender.and_then(|sender| {
        Some((vec![sender], Vec::new(), (network.uplink(sender)?, Frame::default())))
    });
    let mut pending = Vec::from_iter(first);
    while let Some((mut route, mut passed, here)) = pending.pop() {
        route.push(network[here.0].to);
        if passed.contains(&here) || trace.visits.len() > MOST_VISITS {
            trace.visits.push(switches.looping(here.0));
            break;
        }
        let crossing =
            switches.cross((here.0, &here.1), packet, (store, down), program, &mut cx.space);
        passed.push(here);
        let siblings = pending.len();
        for (arc, onward) in crossing.copies {
            let to = network[arc].to;
            let route =
                route.iter().copied().chain((!network.is_switch(to)).then_some(to)).collect();
            match onward {
                Onward::Arrives(arc, frame) => pending.push((route, passed.clone(), (arc, frame))),
                Onward::Kept(rewrites) => {
                    trace.arrivals.push(Arrival { route, packet: sent.rewritten(&rewrites) })
                }
            }
        }
        pending[siblings..].reverse();
        trace.reports.extend(crossing.reports);
        trace.visits.push(crossing.visit);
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
