//! Errors and warnings as plain data. Libraries return them and the command line renders them.

use std::fmt::Display;
use std::hash::{Hash, Hasher};

use itertools::Itertools;
use lalrpop_util::ParseError;

use crate::{SourceId, Span};

/// A span that equality ignores, so that equal automata from different lines are still shared.
#[derive(Clone, Copy, Debug, Default)]
pub struct Provenance(pub Option<Span>);

impl PartialEq for Provenance {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Provenance {}

impl Hash for Provenance {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// Whether a diagnostic stops the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The input is wrong or cannot be met.
    Error,
    /// The input is legal, but probably not what was meant.
    Warning,
    /// Something that a program printed, or that a reader assumed.
    Note,
}

/// A remark on one span.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// Where it points.
    pub span: Span,
    /// What it says.
    pub text: String,
}

/// An error or a warning, which may point into several files.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Error or warning.
    pub severity: Severity,
    /// A stable name for this kind of fault, such as `merlin::overlap`.
    pub code: &'static str,
    /// What is wrong.
    pub message: String,
    /// The places involved, the main one first.
    pub labels: Vec<Label>,
    /// What to do about it.
    pub help: Option<String>,
    /// Whether another side of an `or`, `exists` or `^` might not have this fault.
    pub is_avoidable: bool,
}

/// The errors that stopped a step. Never empty.
pub type Diagnostics = Vec<Diagnostic>;

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}

impl Diagnostic {
    /// An error with no label yet.
    pub fn error(code: &'static str, message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            severity: Severity::Error,
            code,
            message,
            labels: Vec::new(),
            help: None,
            is_avoidable: false,
        }
    }

    /// An error that says that the programs, as their [choices](crate::Choices) were settled, cannot be met.
    pub fn unmet(code: &'static str, message: impl Into<String>) -> Self {
        Self { is_avoidable: true, ..Self::error(code, message) }
    }

    /// A warning with no label yet.
    pub fn warning(code: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, message) }
    }

    /// A note with no label yet.
    pub fn note(code: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Note, ..Self::error(code, message) }
    }

    /// Adds a label, if there is a span and it has none yet.
    #[must_use]
    pub fn label(mut self, span: impl Into<Option<Span>>, text: impl Into<String>) -> Self {
        if let Some(span) = span.into()
            && self.labels.iter().all(|label| label.span != span)
        {
            self.labels.push(Label { span, text: text.into() });
        }
        self
    }

    /// Sets the help text.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Words an error from a lalrpop parser that ran on `text`. Terminals that the grammar
    /// quotes are shown as they are, and named ones such as `NAME` in lower case.
    pub fn syntax<T: Display>(
        code: &'static str,
        source: SourceId,
        text: &str,
        error: ParseError<usize, T, Diagnostic>,
    ) -> Self {
        let (range, found, expected) = match error {
            ParseError::User { error } => return error,
            ParseError::InvalidToken { location } => {
                let found = text.get(location..).and_then(|rest| rest.chars().next());
                let found = found.unwrap_or(' ');
                (location..location + found.len_utf8(), format!("character {found:?}"), Vec::new())
            }
            ParseError::UnrecognizedEof { location, expected } => {
                let last = text.get(..location).and_then(|read| read.char_indices().next_back());
                (last.map_or(0, |(at, _)| at)..location, "end of file".to_owned(), expected)
            }
            ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
                (start..end, format!("`{:.40}`", token.to_string()), expected)
            }
            ParseError::ExtraToken { token: (start, token, end) } => {
                (start..end, format!("`{:.40}`", token.to_string()), Vec::new())
            }
        };
        let error =
            Self::error(code, format!("unexpected {found}")).label(source.span(range), "here");
        if expected.is_empty() {
            return error.help("remove it, or check the spelling of what it is part of");
        }
        let mut expected = expected.iter().map(|terminal| {
            match terminal.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
                Some(literal) => format!("`{literal}`"),
                None => terminal.to_lowercase().replace('_', " "),
            }
        });
        error.help(format!("expected one of: {}", expected.join(", ")))
    }
}

/// Help that offers the candidate nearest to a misspelt name, if one is near.
pub fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    const LONGEST_COMPARED: usize = 64;
    if name.len() > LONGEST_COMPARED {
        return None;
    }
    let candidates = candidates.into_iter().filter(|&candidate| candidate != name);
    let name = name.to_lowercase();
    let distance = |candidate: &str| strsim::osa_distance(&name, &candidate.to_lowercase());
    let nearest = candidates.min_by_key(|candidate| distance(candidate))?;
    (distance(nearest) <= (name.len() / 3).max(1)).then(|| format!("did you mean `{nearest}`?"))
}
