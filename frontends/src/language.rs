//! The built-in languages.

use coder_nta::{Context, Diagnostics, Program, SourceId};

use crate::frontend::{Frontend, Options};
use crate::{fattire, flowlog, merlin, netkat, pane, pga, python, snap, syntax};

/// A language that programs can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Merlin: paths and bandwidth.
    Merlin,
    /// SNAP: stateful packet processing on one big switch.
    Snap,
    /// A Python module: Pyretic, or the released form of SNAP.
    Python,
    /// The text form of the IR itself.
    Nta,
    /// PANE: a script of shares and requests.
    Pane,
    /// NetKAT, in Frenetic's syntax.
    NetKat,
    /// FatTire: paths that survive failed links.
    FatTire,
    /// Flowlog: tables, and rules over packets.
    Flowlog,
    /// PGA: graphs of end-point groups.
    Pga,
}

impl Language {
    /// Every language.
    pub const ALL: &[Language] = &[
        Language::Merlin,
        Language::Snap,
        Language::Python,
        Language::Nta,
        Language::Pane,
        Language::NetKat,
        Language::FatTire,
        Language::Flowlog,
        Language::Pga,
    ];

    /// The extension of the language's files, without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Language::Merlin => "mln",
            Language::Snap => "snap",
            Language::Python => "py",
            Language::Nta => "nta",
            Language::Pane => "pane",
            Language::NetKat => "kat",
            Language::FatTire => "fat",
            Language::Flowlog => "flg",
            Language::Pga => "pga",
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
    /// Deeply nested programs need a stack of up to [`STACK_BYTES`](crate::STACK_BYTES).
    ///
    /// # Errors
    /// The program is not valid in this language, or names something that the network lacks.
    pub fn lower(
        self,
        source: SourceId,
        text: &str,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        self.lower_with(source, text, &Options::default(), cx)
    }

    /// Like [`Language::lower`], with the modules and arguments of a Python program.
    ///
    /// # Errors
    /// As for [`Language::lower`].
    pub fn lower_with(
        self,
        source: SourceId,
        text: &str,
        options: &Options,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        syntax::check_brackets(source, text, cx.headroom)?;
        match self {
            Language::Python => python::lower(source, text, options, cx),
            Language::Merlin => merlin::lower(source, text, cx),
            Language::Snap => snap::lower(source, text, cx),
            Language::Nta => coder_nta::text::parse(source, text, cx),
            Language::Pane => pane::lower(source, text, cx),
            Language::NetKat => netkat::lower(source, text, cx),
            Language::FatTire => fattire::lower(source, text, cx),
            Language::Flowlog => flowlog::lower(source, text, cx),
            Language::Pga => pga::lower(source, text, cx),
        }
    }
}

impl Frontend for Language {
    fn extension(&self) -> &str {
        Language::extension(*self)
    }

    fn lower(
        &self,
        source: SourceId,
        text: &str,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        Language::lower(*self, source, text, cx)
    }

    fn lower_with(
        &self,
        source: SourceId,
        text: &str,
        options: &Options,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        Language::lower_with(*self, source, text, options, cx)
    }

    fn takes_arguments(&self) -> bool {
        *self == Language::Python
    }

    fn imports(&self, text: &str) -> Vec<Vec<String>> {
        if *self == Language::Python { python::python_imports(text) } else { Vec::new() }
    }

    fn changes_with_time(&self) -> bool {
        *self == Language::Pane
    }
}
