//! The hosts of a failed switch send nothing, so their packets need no route and no state.

use coder_nta::{
    Automaton, Context, Diagnostic, Diagnostics, Origin, PacketMap, Program, Transition,
};
use itertools::Itertools;

const NAMES_SHOWN: usize = 8;

pub(crate) fn silence(program: Program, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
    let network = cx.network;
    let lost = network.hosts().filter(|&host| network.has_failed(host)).collect_vec();
    if lost.is_empty() {
        return Ok(program);
    }
    let names =
        lost.iter().take(NAMES_SHOWN).map(|&host| format!("`{}`", network[host].name)).join(", ");
    let message = format!(
        "a failed switch cuts off {names}{}",
        if lost.len() > NAMES_SHOWN { " and more" } else { "" }
    );
    cx.warnings.push(
        Diagnostic::warning("failure::hosts", message)
            .help("their traffic is dropped, and nothing is reserved for it"),
    );

    let (mut builder, sent) = (program.to_builder(), cx.sent_by(lost));
    let dropped = builder
        .group(Automaton::anywhere(Transition::Drop), vec![Origin::new("failed switch", None)]);
    let classes = cx.space.choose(sent, PacketMap::constant(dropped), program.classes());
    builder.finish_with(classes, cx)
}
