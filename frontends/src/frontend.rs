use coder_nta::{Context, Diagnostics, Program, SourceId};

use crate::Language;

/// A policy language. Give one to `coder::main_with`, and every command takes its files.
pub trait Frontend: Sync {
    /// The extension of the language's files, without the dot.
    fn extension(&self) -> &str;

    /// Parses `text`, the content of `source`, and lowers it for the network of `cx`.
    ///
    /// The same text and context must give the same program, since `coder verify` lowers it again.
    ///
    /// # Errors
    /// The program is not valid in this language, or names something that the network lacks.
    fn lower(
        &self,
        source: SourceId,
        text: &str,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics>;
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
}
