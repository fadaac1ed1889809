//! Readers for networks and their demands.

mod demands;
mod dot;
mod dot_ast;
mod lines;
mod snap_text;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    dot_grammar,
    "/topology/dot_grammar.rs"
);

use coder_nta::{Diagnostic, Diagnostics, Network, SourceId};

pub use demands::read_demands;

/// The built-in campus network, in DOT.
pub const CAMPUS_DOT: &str = include_str!("campus.dot");

/// Reads a network from `text`, the content of `source`: SNAP's `topo.txt` if it begins with
/// `edge` or `edges`, and otherwise DOT.
///
/// # Errors
/// The text is not a valid topology.
pub fn read_topology(
    source: SourceId,
    text: &str,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Network, Diagnostics> {
    let builder = if snap_text::is_this_format(source, text) {
        snap_text::read(source, text)?
    } else {
        dot::read(source, text, warnings)?
    };
    builder.finish(warnings)
}
