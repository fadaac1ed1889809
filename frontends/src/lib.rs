//! Reads policies, topologies and demands.
//!
//! Each language is a grammar, a syntax tree, and a lowering to a [`Program`].

mod merlin;
mod path;
mod policy;
pub mod reference;
mod snap;
mod syntax;
mod topology;

use coder_nta::{Context, Diagnostics, Program, SourceId};

pub use topology::{CAMPUS_DOT, read_demands, read_topology};

/// A language that programs can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Merlin: paths and bandwidth.
    Merlin,
    /// SNAP: stateful packet processing on one big switch.
    Snap,
    /// The text form of the IR itself.
    Nta,
}

impl Language {
    /// Every language.
    pub const ALL: &[Language] = &[Language::Merlin, Language::Snap, Language::Nta];

    /// The extension of the language's files, without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Language::Merlin => "mln",
            Language::Snap => "snap",
            Language::Nta => "nta",
        }
    }

    /// The language whose files have this [extension](Self::extension).
    pub fn with_extension(extension: &str) -> Option<Language> {
        Self::ALL
            .iter()
            .copied()
            .find(|language| extension.eq_ignore_ascii_case(language.extension()))
    }

    /// Parses `text`, the content of `source`, and lowers it. Warnings go to the context.
    ///
    /// Deeply nested programs need a stack of up to [`STACK_BYTES`].
    ///
    /// # Errors
    /// The program is not valid in this language, or names something that the network lacks.
    pub fn lower(
        self,
        source: SourceId,
        text: &str,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        match self {
            Language::Merlin => merlin::lower(source, text, cx),
            Language::Snap => snap::lower(source, text, cx),
            Language::Nta => coder_nta::text::parse(source, text, cx),
        }
    }
}

/// A stack that is enough for the deepest nesting that the front ends accept.
pub const STACK_BYTES: usize = 256 << 20;
