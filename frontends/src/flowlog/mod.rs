//! Flowlog: tables, and rules that change them and forward packets at every switch.

pub(crate) mod ast;
mod lower;
mod reference;
mod schema;
mod solve;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    grammar,
    "/flowlog/grammar.rs"
);

use std::sync::LazyLock;

use coder_nta::{Diagnostic, Diagnostics, Network, SourceId};

pub(crate) use lower::lower;
pub(crate) use reference::meaning;

use crate::syntax::Tree;
use schema::Schema;

/// Gives `work` the checked program, with its names in lower case.
fn parsed<T>(
    source: SourceId,
    text: &str,
    (network, headroom): (&Network, usize),
    work: impl FnOnce(&Schema<'_, '_>) -> T,
) -> Result<T, Diagnostics> {
    static PARSER: LazyLock<grammar::FileParser> = LazyLock::new(grammar::FileParser::new);
    let (text, mut tree) = (text.to_ascii_lowercase(), Tree::new(headroom));
    let items = PARSER
        .parse(source, &mut tree, &text)
        .map_err(|error| Diagnostic::syntax("flowlog::syntax", source, &text, error))?;
    Ok(work(&Schema::new(&tree, &items, network)?))
}
