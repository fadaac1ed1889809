//! Whether a share that consumes a mutex survives every set of failures that it must.

use coder_nta::{ArcId, Context, Destination, Diagnostic, NodeId};
use itertools::Itertools;

use super::Verifier;
use crate::survey::Share;

const MOST_OUTAGES: usize = 100_000;

impl Verifier<'_, '_> {
    /// Each set of links that the share must do without, and what it becomes then.
    pub(super) fn outages(
        &mut self,
        share: &Share,
        sender: NodeId,
        cx: &mut Context<'_>,
    ) -> Result<Vec<(Vec<ArcId>, Share)>, Diagnostic> {
        let kind = &self.survey.kinds.all[share.kind];
        let is_unicast = !kind.is_broadcast() && kind.addressee != Destination::Host(sender);
        let Some(mutex) = self.rulebooks[self.rulebook(share)].mutex.filter(|_| is_unicast) else {
            return Ok(Vec::new());
        };
        let (mutex, most) = (&self.program[mutex], MOST_OUTAGES * cx.headroom);
        let failures = mutex.routes.saturating_sub(1) as usize;
        let found = self.survey.under_outages(
            (share, sender),
            (failures, most),
            self.switches,
            &mut cx.space,
        );
        found.ok_or_else(|| {
            let message = format!("one packet has more than {most} sets of failures to check");
            Diagnostic::error("limit::failures", message).label(mutex.span, "this asks for them")
        })
    }

    pub(super) fn survives(
        &mut self,
        share: &Share,
        sender: NodeId,
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostic> {
        let network = cx.network;
        for (down, share) in self.outages(share, sender, cx)? {
            self.judge(&share, sender, cx).map_err(|mut objection| {
                let ends = |&link: &ArcId| {
                    [network[link].from, network[link].to].map(|end| &network[end].name)
                };
                let links = down.iter().map(|link| ends(link).iter().join(":")).join(" and ");
                objection.what = format!("with {links} down, {}", objection.what);
                self.fail(objection, &share, sender, cx)
            })?;
        }
        Ok(())
    }
}
