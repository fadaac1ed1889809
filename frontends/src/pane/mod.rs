//! PANE: shares, and requests with time windows.

use coder_nta::{Context, Diagnostic, Diagnostics, Program, SourceId};

pub(crate) fn lower(_: SourceId, _: &str, _: &mut Context<'_>) -> Result<Program, Diagnostics> {
    Err(Diagnostic::error("pane::unsupported", "PANE scripts cannot be compiled").into())
}
