//! The lines of the programs that packets are traced back to.

use std::collections::HashMap;

use coder_nta::{Interner, Origin, SourceId, Sources};
use itertools::Itertools;
use serde::Serialize;

use super::Subject;

const LONGEST_TEXT: usize = 300;

/// Statements that begin on one line count as one.
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Statement {
    file: String,
    /// 0 for a statement that stands in no file.
    line: usize,
    text: String,
}

pub(super) struct Statements<'a> {
    sources: &'a Sources,
    /// The name that each file had before it was copied into the folder, and its lines.
    files: HashMap<SourceId, (String, Vec<&'a str>)>,
    all: Interner<Statement>,
}

impl<'a> Statements<'a> {
    pub fn new(&Subject { built, sources, .. }: &Subject<'a, '_>) -> Self {
        let names = built.project().programs.iter().flat_map(|program| {
            let modules = program.modules.iter().map(|(path, &source)| (source, path.clone()));
            modules.chain([(program.source, file_name(program))])
        });
        let files =
            names.map(|(source, name)| (source, (name, sources.text(source).lines().collect())));
        Self { sources, files: files.collect(), all: Interner::default() }
    }

    /// The number of each statement among `origins`, once.
    pub fn numbers<'o>(&mut self, origins: impl IntoIterator<Item = &'o Origin>) -> Vec<u32> {
        let each = origins.into_iter().map(|origin| {
            let found = origin.span.and_then(|span| {
                let ((file, lines), line) =
                    (self.files.get(&span.source)?, self.sources.line(span));
                let text = format!("{:.LONGEST_TEXT$}", lines.get(line - 1)?.trim());
                Some(Statement { file: file.clone(), line, text })
            });
            let unplaced = || Statement { file: String::new(), line: 0, text: origin.name.clone() };
            self.all.intern(found.unwrap_or_else(unplaced))
        });
        each.unique().collect()
    }

    /// Where a statement stands, or else its name.
    pub fn place(&self, number: u32) -> String {
        match &self.all[number] {
            Statement { line: 0, text, .. } => text.clone(),
            Statement { file, line, .. } => format!("{file}:{line}"),
        }
    }

    pub fn listed(self) -> Vec<Statement> {
        self.all.into_vec()
    }
}

pub(super) fn file_name(program: &coder_driver::ProgramFile) -> String {
    format!("{}.{}", program.name, program.language.extension())
}
