//! What can be wrong with a line of a test file.

use coder_nta::did_you_mean;

pub(super) type Read<T> = Result<T, Mistake>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Mistake {
    /// The line has none of the known forms.
    #[error("{0}")]
    Syntax(String),
    #[error("unknown {kind} `{name}`{}", hint.as_ref().map_or(String::new(), |hint| format!("; {hint}")))]
    Unknown { kind: &'static str, name: String, hint: Option<String> },
    /// A word names or gives something that will not do in its place.
    #[error("{0}")]
    BadWord(String),
    /// The line makes no sense after those before it.
    #[error("{0}")]
    Misplaced(String),
}

impl Mistake {
    pub(super) fn unknown<'a>(
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::Unknown { kind, name: name.to_owned(), hint: did_you_mean(name, known) }
    }
}
