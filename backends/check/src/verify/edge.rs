//! What an edge port must not admit.

use coder_nta::{ArcId, Context, Diagnostic, Field, NodeId, NodeKind, PacketSet, SourceCheck};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Verifier, admitted_from};
use crate::bench::Bench;
use crate::journey::{Journey, Next};
use crate::model::{DROP, Effect};
use crate::survey::Survey;
use crate::switches::Side;

impl Verifier<'_, '_> {
    /// The frames from a waypoint that cannot be told from those it returns, and so are trusted.
    pub(super) fn returns(&mut self, node: NodeId, cx: &mut Context<'_>) -> PacketSet {
        let ids = self.survey.returned.get(&node).into_iter().flatten();
        let tagged = cx.space.within(Field::VlanId, ids.map(|&id| (id, id)));
        if cx.source_check() == SourceCheck::Any || cx.network[node].kind == NodeKind::Middlebox {
            return tagged;
        }
        let (network, admitted) = (cx.network, admitted_from(node, cx));
        let admitted = cx.space.and(admitted, self.scope.judged);
        let others = cx.space.minus(admitted, tagged);
        let shares = self.survey.shares(node, others, self.switches, &mut cx.space);
        let (mut seen, mut pending) =
            (FxHashSet::default(), shares.iter().map(|share| share.journey).collect_vec());
        for share in &shares {
            pending.extend(
                self.outages(share, node, cx).into_iter().flatten().map(|own| own.1.journey),
            );
        }
        while let Some(id) = pending.pop() {
            let journey = &self.survey.journeys[id];
            let visits =
                |step: &(ArcId, _)| network[step.0].to == node && matches!(step.1, Next::Onward(_));
            if matches!(journey, Journey::Leave(_, steps) if steps.iter().any(visits)) {
                return tagged;
            }
            pending.extend(journey.later().filter(|&next| seen.insert(next)));
        }
        let own = cx.owned_by(Field::Source, [node]);
        cx.space.minus(tagged, own)
    }

    /// Checks that no packet from `sender` but the `expected` ones has any effect.
    pub(super) fn admits_only(
        &mut self,
        expected: PacketSet,
        sender: NodeId,
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostic> {
        let Some((effects, _)) = Survey::first_effects(sender, self.switches, &mut cx.space) else {
            return Ok(());
        };
        let effects = cx.space.choose(expected, DROP, effects);
        let is_nothing = |effect| matches!(&self.switches.effects.0[effect], Effect::Emit(sent, _) if sent.is_empty());
        let let_in = cx.space.filter(effects, |effect| !is_nothing(effect));
        if let_in.is_empty() {
            return Ok(());
        }
        for share in self.survey.shares(sender, let_in, self.switches, &mut cx.space) {
            let traits = self.survey.journeys.traits(share.journey);
            if traits.copies > 0 || traits.operates || traits.is_faulty {
                let what = "the edge port lets in a packet that it must not".to_owned();
                return Err(self.fail(self.objection(what, &share), &share, sender, cx));
            }
        }
        Ok(())
    }

    /// A packet has at most one tag of its own, so frames with two are tried apart.
    pub(super) fn drops_double_tags(&self) -> Result<(), Diagnostic> {
        let (switches, network) = (&*self.switches, self.switches.network);
        let edges = network.switches().map(|switch| (switch, switches.ports(switch, Side::Edge)));
        let benches = edges
            .filter(|own| !own.1.is_empty() && switches.sees_second_tags(own.0))
            .map(|(switch, ports)| (switch, ports, Bench::new(switches, switch)));
        let passing =
            benches.collect_vec().into_par_iter().find_map_first(|(switch, ports, bench)| {
                bench.passes_double_tags(&ports).then_some(switch)
            });
        let Some(switch) = passing else { return Ok(()) };
        let message = format!(
            "`{}` does not drop a frame from a host that has two VLAN tags of its own",
            network[switch].name
        );
        Err(Diagnostic::error("verify::wrong", message)
            .help("there is no room for the compiler's tag on such a frame"))
    }
}
