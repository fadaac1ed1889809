//! Regular expressions over the nodes of a route.
//!
//! Consecutive symbols may fall on one node, so `fire1 fire2` fits a single visit to a box that
//! is both. A negated part is the exception: it covers exactly the nodes between its neighbours.
//! If it could share one, `h1 !(s1) h2` would accept `h1 s1 h2` by reading the middle as `h1 s1`.

mod compile;
mod ends;
mod expression;
mod reference;
mod required;
mod subsets;

use coder_nta::{Context, Diagnostic, Hop, Network, NodeKind};
use itertools::Itertools;

pub(crate) use compile::MAX_STATES;
pub(crate) use ends::{RuledOut, ruled_out};
pub use expression::Path;
pub use required::{Requirement, program};

use crate::syntax::{Located, names, unknown_node};

/// The nodes at which a function of `coder.toml` runs, or else the node of this name.
///
/// # Errors
/// There is neither.
pub fn named(name: Located<&str>, network: &Network) -> Result<Hop, Diagnostic> {
    let functions = network.functions();
    let function = functions.get(name.0).map(|nodes| Hop::Among(nodes.iter().copied().collect()));
    function.or(network.named(name.0).map(Hop::only)).ok_or_else(|| {
        let known = functions.keys().map(String::as_str).chain(names(network, network.nodes()));
        let help = format!("name a node of the topology, or say where it runs: `{} = [\"m1\"]` under [functions] in coder.toml", name.0);
        unknown_node("node or function", name, network, known, &help)
    })
}

/// The warning for `!NAME`, which seldom means what it seems to. `any` is how the language writes
/// any stretch of route.
pub fn negated_symbol(code: &'static str, (name, span): Located<&str>, any: &str) -> Diagnostic {
    Diagnostic::warning(code, format!("`!{name}` does not keep traffic away from `{name}`"))
        .label(span, "this fits every stretch of route but that one visit")
        .help(format!("to avoid it, write `!({any} {name} {any})`"))
}

/// Tells each middlebox which of these functions one path asks of it, in their order.
pub fn ask_for<'a>(chain: impl IntoIterator<Item = &'a str>, cx: &mut Context<'_>) {
    let network = cx.network;
    let asked = chain.into_iter().unique().flat_map(|name| {
        let nodes = network.functions().get(name).into_iter().flatten();
        nodes
            .filter(|&&node| network[node].kind == NodeKind::Middlebox)
            .map(|&node| (node, name.to_owned()))
    });
    for (node, names) in asked.into_group_map() {
        cx.ask_of(node, names);
    }
}
