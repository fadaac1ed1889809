//! The journeys of a share while some links are down.
//!
//! A link that a packet neither crosses nor has watched changes nothing for it. So the sets tried,
//! each grown by a link that mattered under the set before, stand for all sets of their size.

use std::collections::BTreeSet;

use coder_nta::{ArcId, Network, NodeId, Space};
use itertools::Itertools;

use super::{Share, Survey, walk};
use crate::fault::Fault;
use crate::journey::{Journey, JourneyId, Next};
use crate::switches::Switches;

/// Each link is the first of its arcs.
#[derive(Clone)]
pub(super) struct Outage {
    down: Vec<ArcId>,
    relied_on: BTreeSet<ArcId>,
}

impl Survey {
    pub(super) fn is_down(&mut self, arc: ArcId) -> bool {
        let link = arc.min(arc.reverse());
        self.outage.as_mut().is_some_and(|outage| {
            outage.relied_on.insert(link);
            outage.down.contains(&link)
        })
    }

    /// What becomes of `share` under each set of up to `failures` links between switches, with the
    /// attempts that it abandons left out. `None` if that is more than `most` sets.
    pub fn under_outages(
        &mut self,
        (share, sender): (&Share, NodeId),
        (failures, most): (usize, usize),
        switches: &mut Switches<'_>,
        space: &mut Space,
    ) -> Option<Vec<(Vec<ArcId>, Share)>> {
        let (network, atom) = (switches.network, self.kinds.all[share.kind].atom as usize);
        let back = network.uplink(sender)?.reverse();
        let place = walk::Place {
            switch: network[back].from,
            port: switches.wiring.port_of[back.index()],
            atom,
            region: self.atoms[atom].0,
        };
        let intact = (std::mem::take(&mut self.onward), std::mem::take(&mut self.rewritten));
        let (mut found, mut seen, mut pending) = (Vec::new(), BTreeSet::new(), vec![Vec::new()]);
        while let Some(down) = pending.pop().filter(|_| seen.len() <= most) {
            (self.onward, self.rewritten) = Default::default();
            self.outage = Some(Outage { down: down.clone(), relied_on: BTreeSet::new() });
            let journeys = walk::Walk { survey: self, switches, space }.follow(
                share.effect,
                &Default::default(),
                place,
            );
            let relied_on = self.outage.take().into_iter().flat_map(|outage| outage.relied_on);
            for link in relied_on.filter(|&link| is_link(link, network) && down.len() < failures) {
                let more = down.iter().copied().chain([link]).sorted().dedup().collect_vec();
                pending.extend(seen.insert(more.clone()).then_some(more));
            }
            let journeys = space
                .map(journeys, |journey| self.straightened(JourneyId(journey), true, network).0);
            for journey in space.values(journeys).into_iter().filter(|_| !down.is_empty()) {
                let share = Share { journey: JourneyId(journey), journeys, ..*share };
                if journeys.as_constant().is_some()
                    || !self.packets(&share, sender, network, space).is_empty()
                {
                    found.push((down.clone(), share));
                }
            }
        }
        (self.onward, self.rewritten) = intact;
        (seen.len() <= most).then_some(found)
    }

    /// A journey without the hops that a packet retraces after it turns. Those begin a route that it
    /// completes when that link is up, so they are judged there.
    fn straightened(
        &mut self,
        mut id: JourneyId,
        mut is_first: bool,
        network: &Network,
    ) -> JourneyId {
        let (mut behind, mut retreats) = (Vec::<ArcId>::new(), false);
        let last = loop {
            while retreats && behind.pop_if(|arc| !is_link(*arc, network)).is_some() {}
            let mut journey = self.journeys[id].clone();
            match &mut journey {
                Journey::Turn(rest) => {
                    (id, retreats) = (*rest, true);
                    continue;
                }
                Journey::Leave(meters, _) if !meters.is_empty() && !is_first => {
                    break Journey::Fault(Fault::mismetered(
                        "it passes a meter after its first switch",
                    ));
                }
                Journey::Leave(_, steps) => {
                    if let [(arc, Next::Onward(next))] = steps[..] {
                        retreats &=
                            behind.pop_if(|last| retreats && *last == arc.reverse()).is_some();
                        behind.extend((!retreats).then_some(arc));
                        (id, is_first) = (next, false);
                        continue;
                    }
                    for step in steps {
                        if let Next::Onward(next) = &mut step.1 {
                            *next = self.straightened(*next, false, network);
                        }
                    }
                }
                Journey::Operate(outcomes) => outcomes
                    .iter_mut()
                    .for_each(|own| own.1 = self.straightened(own.1, is_first, network)),
                Journey::Report(_, rest) => *rest = self.straightened(*rest, is_first, network),
                Journey::Fault(_) => {}
            }
            break journey;
        };
        behind.into_iter().rfold(self.journeys.add(last), |next, arc| {
            self.journeys.add(Journey::Leave(Vec::new(), vec![(arc, Next::Onward(next))]))
        })
    }
}

fn is_link(arc: ArcId, network: &Network) -> bool {
    network.is_switch(network[arc].from) && network.is_switch(network[arc].to)
}
