//! Checks that each cap is one meter at the first switch for each pair of hosts, and that nothing
//! else is metered.

use std::collections::BTreeSet;

use coder_nta::{Destination, NodeId, Program, ResourceId};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::fault::Fault;
use super::journey::{Journey, JourneyId, Journeys};
use super::switches::Switches;

#[derive(Default)]
pub(super) struct Meters {
    /// The meters that all packets so far of a cap and pair pass, and that are tight enough for it.
    common: FxHashMap<(ResourceId, NodeId, Destination), Vec<u64>>,
    /// The caps that each meter of each switch may stand for: all its packets so far have them.
    purposes: FxHashMap<(NodeId, u64), Vec<ResourceId>>,
    /// Who has used each meter of each switch: a sender, and a receiver if it was one other host.
    users: FxHashMap<(NodeId, u64), (NodeId, Option<NodeId>)>,
}

impl Meters {
    /// Checks the packets from `sender` to `to` that make `journey` and have these caps.
    pub fn check(
        &mut self,
        journey: JourneyId,
        (sender, to): (NodeId, Destination),
        caps: &[ResourceId],
        program: &Program,
        journeys: &Journeys,
        switches: &Switches<'_>,
    ) -> Result<(), Fault> {
        let Some(switch) = switches
            .network
            .switch_of(sender)
            .filter(|_| !caps.is_empty() || journeys.traits(journey).is_metered)
        else {
            return Ok(());
        };
        let receiver = match to {
            Destination::Host(host) if host != sender => Some(host),
            _ => None,
        };
        // A meter counts whole kilobits, so it may be up to one below its cap.
        let rate = |meter| switches.meter_rate(switch, meter);
        let within = |meter, cap: ResourceId| rate(meter) <= program[cap].rate.0 as f64 + 0.5;
        for passed in first_meters(journey, journeys)? {
            if !passed.iter().all_unique() {
                return Err(Fault::mismetered("it passes one meter twice"));
            }
            for &meter in passed {
                let purposes =
                    self.purposes.entry((switch, meter)).or_insert_with(|| caps.to_vec());
                purposes.retain(|&cap| {
                    caps.contains(&cap)
                        && within(meter, cap)
                        && rate(meter) + 1000.0 > program[cap].rate.0 as f64
                });
                if purposes.is_empty() {
                    return Err(Fault::mismetered(format!(
                        "it passes a meter of {} bit/s, which stands for none of its caps",
                        rate(meter)
                    )));
                }
                let user = self.users.entry((switch, meter)).or_insert((sender, receiver));
                user.1 = user.1.or(receiver);
                if user.0 != sender || receiver.is_some_and(|receiver| user.1 != Some(receiver)) {
                    return Err(Fault::mismetered("it shares a meter with another pair of hosts"));
                }
            }
            for &cap in caps {
                let common =
                    self.common.entry((cap, sender, to)).or_insert_with(|| passed.to_vec());
                common.retain(|meter| passed.contains(meter) && within(*meter, cap));
                if common.is_empty() {
                    return Err(Fault::mismetered(format!(
                        "no one meter holds its pair of hosts to the cap of `{}`, {}",
                        program[cap].name, program[cap].rate
                    )));
                }
            }
        }
        Ok(())
    }
}

/// The meters passed at the first switch, for each outcome there that can lead to a delivery.
fn first_meters(journey: JourneyId, journeys: &Journeys) -> Result<BTreeSet<&[u64]>, Fault> {
    let (mut found, mut seen, mut pending) = (BTreeSet::new(), BTreeSet::new(), vec![journey]);
    while let Some(id) = pending.pop() {
        match &journeys[id] {
            _ if journeys.traits(id).copies == 0 || !seen.insert(id) => {}
            leave @ Journey::Leave(..)
                if leave.later().any(|next| journeys.traits(next).is_metered) =>
            {
                return Err(Fault::mismetered("it is metered after its first switch"));
            }
            Journey::Leave(meters, _) => _ = found.insert(&meters[..]),
            other => pending.extend(other.later()),
        }
    }
    Ok(found)
}
