//! The `.nta` text form. Printing a program and parsing the text gives the same program.

mod arrows;
mod print;
mod print_class;
mod reader;

lalrpop_util::lalrpop_mod!(grammar, "/text/grammar.rs");

// This serves `coder view`, and is no part of the stable interface.
#[doc(hidden)]
pub use arrows::arrows;
pub use print::{print, print_test};

use crate::{Context, Diagnostic, Diagnostics, Program, SourceId};

/// The version in the first line of the text.
const VERSION: i64 = 1;

/// Reads the text form. `text` is the content of `source`.
///
/// # Errors
/// The text has a syntax error or an unknown name, or the program is not well formed.
pub fn parse(source: SourceId, text: &str, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
    let mut reader = reader::Reader::new(source, cx);
    grammar::FileParser::new()
        .parse(&mut reader, text)
        .map_err(|error| Diagnostic::syntax("nta::syntax", source, text, error))?;
    reader.finish()
}
