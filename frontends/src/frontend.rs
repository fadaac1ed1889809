//! What the compiler asks of a language.

use std::collections::BTreeMap;

use coder_nta::{Context, Diagnostics, Program, SourceId};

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

    /// Like [`lower`](Self::lower), with the program's modules and arguments. The compiler calls
    /// this one, so a language that has either overrides it.
    ///
    /// # Errors
    /// As for [`lower`](Self::lower).
    fn lower_with(
        &self,
        source: SourceId,
        text: &str,
        _options: &Options,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        self.lower(source, text, cx)
    }

    /// Whether a program may be given an entry function and arguments. By default, no.
    fn takes_arguments(&self) -> bool {
        false
    }

    /// For each module that `text` imports, the paths where it may be, from the program's folder.
    /// The first that exists goes into [`Options::modules`], and is asked for its imports in turn.
    /// No path may leave that folder. By default there are none.
    fn imports(&self, _text: &str) -> Vec<Vec<String>> {
        Vec::new()
    }

    /// The extension of imported files, without the dot. By default, that of programs.
    fn module_extension(&self) -> &str {
        self.extension()
    }

    /// Whether what a program means may depend on the time, so that `--at` applies. By default, yes.
    fn changes_with_time(&self) -> bool {
        true
    }
}

/// What a program needs besides its own text.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The files that it may import, by the paths that [`Frontend::imports`] gives.
    pub modules: BTreeMap<String, (SourceId, String)>,
    /// The function that gives the policy, if that is not the language's usual one.
    pub entry: Option<String>,
    /// Keyword arguments for that function.
    pub arguments: BTreeMap<String, Argument>,
}

/// A value for a parameter of a program's entry function.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Argument {
    /// True or false.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A string.
    Text(String),
    /// A list.
    List(Vec<Argument>),
}
