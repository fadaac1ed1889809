//! The languages that this command knows: its own, and any that a designer has added.

use std::ffi::OsStr;
use std::path::Path;

use coder_frontends::{Frontend, Language};
use coder_nta::Diagnostic;
use itertools::Itertools;

#[derive(Clone, Copy)]
pub(crate) enum Known {
    BuiltIn(Language),
    Added(&'static dyn Frontend),
}

impl Known {
    pub fn extension(self) -> &'static str {
        match self {
            Known::BuiltIn(language) => language.extension(),
            Known::Added(frontend) => frontend.extension(),
        }
    }

    pub fn is(self, language: Language) -> bool {
        matches!(self, Known::BuiltIn(own) if own == language)
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Languages {
    pub added: &'static [&'static dyn Frontend],
}

impl Languages {
    /// Added ones come first, so that a new built-in language takes no designer's extension away.
    pub fn of(self, path: &Path) -> Result<Known, Diagnostic> {
        let added = self.added.iter().copied().map(Known::Added);
        let mut all = added.chain(Language::ALL.iter().copied().map(Known::BuiltIn));
        let extension = path.extension().and_then(OsStr::to_str).unwrap_or_default();
        all.clone().find(|known| known.extension().eq_ignore_ascii_case(extension)).ok_or_else(|| {
            let known = all.by_ref().map(Known::extension).unique().join(", .");
            Diagnostic::error("io::language", format!("`{}` is in no known language", path.display()))
                .help(format!(
                    "the language follows the extension: .{known}; a network goes after `--topology`"
                ))
        })
    }
}
