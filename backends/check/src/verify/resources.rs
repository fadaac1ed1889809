//! The caps and guarantees of one share.

use coder_nta::{Destination, NodeId, ResourceId};

use super::Verifier;
use crate::judge::Objection;
use crate::survey::Share;

impl Verifier<'_, '_> {
    /// Checks caps and guarantees, and tells `guaranteed` of each receiver and stated guarantee.
    pub(super) fn resources(
        &mut self,
        share: &Share,
        sender: NodeId,
        mut guaranteed: impl FnMut(NodeId, ResourceId),
    ) -> Result<(), Objection> {
        let (rulebook, kind, journeys) = (
            &self.rulebooks[self.rulebook(share)],
            &self.survey.kinds.all[share.kind],
            &self.survey.journeys,
        );
        let metered = self.meters.check(
            share.journey,
            (sender, kind.addressee),
            &rulebook.caps,
            self.program,
            journeys,
            self.switches,
        );
        metered.map_err(|what| self.objection(what.to_string(), share))?;

        let demanded = match kind.addressee {
            Destination::Host(to) if kind.is_ip => self.demands.get(&(sender, to)).copied(),
            _ => None,
        };
        let rate = rulebook
            .guarantees
            .iter()
            .map(|&id| self.program[id].rate)
            .chain(demanded)
            .max()
            .filter(|rate| rate.0 > 0);
        let Some(rate) =
            rate.filter(|_| !kind.is_broadcast() && kind.addressee != Destination::Host(sender))
        else {
            return Ok(());
        };
        for delivery in self
            .deliveries
            .entry(share.journey)
            .or_insert_with(|| journeys.deliveries(share.journey))
        {
            let covered = self.reservations.cover((sender, kind.addressee), delivery, rate);
            covered.map_err(|what| Objection {
                what: what.to_string(),
                arcs: delivery.arcs.clone(),
                answers: Vec::new(),
            })?;
            let receiver = self.switches.network[delivery.arcs[delivery.arcs.len() - 1]].to;
            rulebook
                .guarantees
                .iter()
                .filter(|_| kind.addressee == Destination::Host(receiver))
                .for_each(|&id| guaranteed(receiver, id));
        }
        Ok(())
    }
}
