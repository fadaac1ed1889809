//! How a packet that goes wrong is shown.

use coder_nta::{Context, Diagnostic, NodeId, PacketSet, Program};
use itertools::Itertools;

use super::journey::hops;
use super::judge::Objection;

/// The error for some packets from `sender`, which do not test their ingress.
pub(super) fn failure(
    code: &'static str,
    objection: &Objection,
    sender: NodeId,
    packets: PacketSet,
    program: &Program,
    cx: &mut Context<'_>,
) -> Diagnostic {
    let network = cx.network;
    let sent = cx.sent_by([sender]);
    let sent = cx.space.and(sent, packets);
    let packet = cx.example(sent).unwrap_or_else(|| {
        format!(
            "from {} {}",
            network[sender].name,
            cx.space.witness(packets).unwrap_or_default().describe(network)
        )
    });
    let literal = |(test, answer): &(_, bool)| {
        format!(
            "{}{}",
            if *answer { "" } else { "not " },
            coder_nta::text::print_test(test, program, network)
        )
    };
    let state = if objection.answers.is_empty() {
        String::new()
    } else {
        format!("\n  when: {}", objection.answers.iter().map(literal).join(", "))
    };
    Diagnostic::error(
        code,
        format!(
            "{}\npacket: {packet}{state}\n  hops: {}",
            objection.what,
            hops(sender, &objection.arcs, network)
        ),
    )
}
