//! What every command is given, and what it gives back.

use coder_driver::delegation::Delegation;
use coder_driver::{Languages, Project};
use coder_nta::{Diagnostic, Diagnostics, Sources};

/// What a command has read, and what it has to say about it.
#[derive(Default)]
pub(crate) struct Session {
    pub languages: Languages,
    pub sources: Sources,
    pub warnings: Vec<Diagnostic>,
    /// Whether to show no progress.
    pub is_quiet: bool,
}

impl Session {
    pub fn delegation<'a>(&'a mut self, project: &'a Project) -> Delegation<'a> {
        Delegation { project, sources: &mut self.sources, warnings: &mut self.warnings }
    }
}

/// How a command ends. The text comes after any warnings and errors.
pub(crate) struct Closing {
    pub errors: Diagnostics,
    pub stdout: String,
    /// A report, where standard output is taken.
    pub stderr: String,
    /// Whether `stdout` only says what was done, so that `--quiet` leaves it out.
    pub is_report: bool,
}

impl Closing {
    pub fn new(stdout: String) -> Self {
        Self { errors: Vec::new(), stdout, stderr: String::new(), is_report: false }
    }

    pub fn report(stdout: String) -> Self {
        Self { is_report: true, ..Self::new(stdout) }
    }
}
