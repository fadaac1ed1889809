//! Which language a file is in.

use std::ffi::OsStr;
use std::path::Path;

use coder_frontends::{Frontend, Language};
use coder_nta::Diagnostic;
use itertools::Itertools;

/// The built-in languages, and any that a designer has added.
#[derive(Clone, Copy, Default)]
pub struct Languages {
    added: &'static [&'static dyn Frontend],
}

impl Languages {
    /// One of `added` whose extension is built in takes its place, so that a new built-in language takes
    /// no designer's extension away.
    pub fn with(added: &'static [&'static dyn Frontend]) -> Self {
        Self { added }
    }

    /// The language of a file, by its extension.
    ///
    /// # Errors
    /// No language has that extension.
    pub fn of(self, path: &Path) -> Result<&'static dyn Frontend, Diagnostic> {
        let built_in = Language::ALL.iter().map(|language| language as &dyn Frontend);
        let all = self.added.iter().copied().chain(built_in);
        let extension = path.extension().and_then(OsStr::to_str).unwrap_or_default();
        all.clone().find(|known| known.extension().eq_ignore_ascii_case(extension)).ok_or_else(|| {
            let known = all.map(Frontend::extension).unique().join(", .");
            Diagnostic::error("io::language", format!("`{}` is in no known language", path.display()))
                .help(format!("the language follows the extension: .{known}; a network goes after `--topology`"))
        })
    }

    /// Whether files with the extension of `frontend` are in the built-in `language`.
    pub fn is(self, frontend: &dyn Frontend, language: Language) -> bool {
        let is_it = |own: &dyn Frontend| own.extension().eq_ignore_ascii_case(language.extension());
        is_it(frontend) && !self.added.iter().any(|&added| is_it(added))
    }
}
