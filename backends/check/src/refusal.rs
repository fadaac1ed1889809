//! What the checker will not read in a switch's files.

use std::fmt::Display;

use coder_nta::Diagnostic;

/// A construct that is not modelled, or that a switch would not load, in words that can follow
/// "cannot check".
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Unmodelled(String);

impl Unmodelled {
    pub fn new(what: impl Into<String>) -> Self {
        Self(what.into())
    }

    pub fn at(self, line: usize) -> Refusal {
        Refusal { line, what: self }
    }
}

/// Something unmodelled, and its line.
#[derive(Clone, Debug)]
pub(super) struct Refusal {
    line: usize,
    what: Unmodelled,
}

impl Refusal {
    pub fn new(line: usize, what: impl Into<String>) -> Self {
        Unmodelled::new(what).at(line)
    }

    pub fn in_file(self, file: &str) -> Diagnostic {
        at_line("verify::unmodelled", file, self.line, format!("cannot check {}", self.what))
    }
}

/// An error at one line of a file of the output folder.
pub(super) fn at_line(
    code: &'static str,
    file: &str,
    line: usize,
    message: impl Display,
) -> Diagnostic {
    Diagnostic::error(code, format!("{file}:{line}: {message}"))
}
