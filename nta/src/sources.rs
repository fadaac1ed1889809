//! The text of the inputs, and places in it.

use std::ops::Range;
use std::sync::OnceLock;

/// A file in [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SourceId(u32);

impl SourceId {
    /// The bytes `range` of this file.
    pub fn span(self, range: Range<usize>) -> Span {
        Span { source: self, start: range.start as u32, end: range.end as u32 }
    }
}

/// A run of bytes in one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The file.
    pub source: SourceId,
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

/// A place where a text has more or fewer characters than the file that it was read from.
#[derive(Clone, Copy, Debug)]
pub struct Shift {
    /// The first byte of the text that has moved.
    pub from: usize,
    /// How much further right the rest of the line is in the file.
    pub columns: isize,
}

#[derive(Clone, Debug)]
struct File {
    name: String,
    text: String,
    shifts: Vec<Shift>,
    line_starts: OnceLock<Vec<usize>>,
}

/// The text of every input, for spans to point into.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<File>);

impl Sources {
    /// Adds a file under the name that messages will show.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> SourceId {
        self.add_respelt(name, text.into(), Vec::new())
    }

    /// Like [`Sources::add`], for a text in which characters were replaced. `shifts` are in order.
    pub fn add_respelt(
        &mut self,
        name: impl Into<String>,
        text: String,
        shifts: Vec<Shift>,
    ) -> SourceId {
        self.0.push(File { name: name.into(), text, shifts, line_starts: OnceLock::new() });
        SourceId(self.0.len() as u32 - 1)
    }

    /// The name a file was added under.
    pub fn name(&self, source: SourceId) -> &str {
        &self.0[source.0 as usize].name
    }

    /// A file's text.
    pub fn text(&self, source: SourceId) -> &str {
        &self.0[source.0 as usize].text
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        self.position(span.source, span.start as usize).0
    }

    /// The line and column, counted from 1 and in characters, at which the user's file has the byte
    /// `at` of the text.
    pub fn position(&self, source: SourceId, at: usize) -> (usize, usize) {
        let File { text, shifts, line_starts, .. } = &self.0[source.0 as usize];
        let starts = line_starts.get_or_init(|| {
            [0].into_iter().chain(text.match_indices('\n').map(|found| found.0 + 1)).collect()
        });
        let at = (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let line = starts.partition_point(|&start| start <= at);
        let start = starts[line - 1];
        let on_line = shifts[shifts.partition_point(|shift| shift.from < start)..].iter();
        let moved = on_line.take_while(|shift| shift.from <= at).map(|shift| shift.columns).sum();
        (line, text[start..at].chars().count().saturating_add_signed(moved) + 1)
    }
}
