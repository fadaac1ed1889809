//! Shows diagnostics with miette.

use std::fmt::{self, Display};
use std::io::{IsTerminal, Write};

use coder_nta::{Diagnostic, Severity, SourceId, Sources, Span};
use itertools::Itertools;
use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents,
    SourceCode, SourceSpan, SpanContents,
};

/// How many errors are shown, and how many warnings.
const MOST_SHOWN: usize = 20;
/// A label near a line longer than this is given by its position, without the text.
const LONGEST_QUOTED_LINE: usize = 400;
const MOST_LINES_UNDERLINED: usize = 3;

/// `text` without the characters that could drive a terminal. Every byte keeps its place.
pub(crate) fn printable(text: &str) -> String {
    let keeps = |c: char| !c.is_control() || matches!(c, '\n' | '\t');
    text.chars()
        .flat_map(|c| {
            std::iter::repeat_n(
                if keeps(c) { c } else { ' ' },
                if keeps(c) { 1 } else { c.len_utf8() },
            )
        })
        .collect()
}

/// Writes the diagnostics to standard error.
pub(crate) fn report<'a>(diagnostics: impl Iterator<Item = &'a Diagnostic>, sources: &Sources) {
    let coloured = std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let theme =
        if coloured { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let handler =
        GraphicalReportHandler::new_themed(theme).with_links(false).with_wrap_lines(false);
    let mut text = String::new();
    for (_, alike) in &diagnostics.chunk_by(|diagnostic| diagnostic.severity) {
        let alike = alike.collect_vec();
        for diagnostic in alike.iter().take(MOST_SHOWN) {
            if handler.render_report(&mut text, &Report::new(diagnostic, sources)).is_err() {
                text += &printable(&diagnostic.message);
            }
            text.push('\n');
        }
        if alike.len() > MOST_SHOWN {
            text += &format!("... and {} more\n\n", alike.len() - MOST_SHOWN);
        }
    }
    let _ = std::io::stderr().write_all(text.as_bytes());
}

/// A diagnostic with the files that it points into. miette knows one source for each report, so
/// the files are laid end to end.
#[derive(Debug)]
struct Report<'a> {
    diagnostic: &'a Diagnostic,
    message: String,
    labels: Vec<LabeledSpan>,
    sources: &'a Sources,
    /// Each with its text and the offset at which it begins.
    files: Vec<(SourceId, String, usize)>,
}

impl<'a> Report<'a> {
    fn new(diagnostic: &'a Diagnostic, sources: &'a Sources) -> Self {
        let mut report = Report {
            diagnostic,
            message: diagnostic.message.clone(),
            labels: Vec::new(),
            sources,
            files: Vec::new(),
        };
        let ids: Vec<SourceId> =
            diagnostic.labels.iter().map(|label| label.span.source).unique().collect();
        for id in ids {
            let base = report.files.last().map_or(0, |(_, text, base)| base + text.len() + 1);
            let text = sources.text(id);
            for label in diagnostic.labels.iter().filter(|label| label.span.source == id) {
                match quotable(label.span, text) {
                    Some(range) => report.labels.push(LabeledSpan::at(
                        base + range.start..base + range.end,
                        printable(&label.text),
                    )),
                    None => {
                        let (line, column) = sources.position(id, label.span.start as usize);
                        report.message +=
                            &format!("\n{}:{line}:{column}: {}", sources.name(id), label.text);
                    }
                }
            }
            report.files.push((id, printable(text), base));
        }
        report
    }
}

/// The first few lines of `span`, unless the lines to be shown are too long.
fn quotable(span: Span, text: &str) -> Option<std::ops::Range<usize>> {
    let (start, end) = (span.start as usize, span.end as usize);
    let length: usize =
        text.get(start..end)?.split_inclusive('\n').take(MOST_LINES_UNDERLINED).map(str::len).sum();
    let end = start + text[start..start + length].trim_end().len();
    let around = text[..start]
        .rsplit('\n')
        .take(2)
        .chain(text[start..end].lines())
        .chain(text[end..].lines().take(2));
    (around.map(str::len).max()? <= LONGEST_QUOTED_LINE && !text.is_empty()).then_some(start..end)
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.message))
    }
}

impl std::error::Error for Report<'_> {}

impl miette::Diagnostic for Report<'_> {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        let severity = match self.diagnostic.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            _ => "note",
        };
        Some(Box::new(format!("{severity}[{}]", self.diagnostic.code)))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.diagnostic.severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
            _ => miette::Severity::Advice,
        })
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.diagnostic.help.as_deref().map(|help| Box::new(printable(help)) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        (!self.labels.is_empty()).then(|| Box::new(self.labels.iter().cloned()) as _)
    }
}

impl SourceCode for Report<'_> {
    fn read_span<'s>(
        &'s self,
        span: &SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn SpanContents<'s> + 's>, MietteError> {
        let holds = |(_, text, base): &&(SourceId, String, usize)| {
            *base <= span.offset() && span.offset() + span.len() <= base + text.len()
        };
        let (id, text, base) = self.files.iter().find(holds).ok_or(MietteError::OutOfBounds)?;
        let own = text.read_span(&(span.offset() - base, span.len()).into(), before, after)?;
        // With no lines around it, this is the place that heads the report.
        let column = match (before, after) {
            (0, 0) => self.sources.position(*id, span.offset() - base).1 - 1,
            _ => own.column(),
        };
        let span = (own.span().offset() + base, own.span().len()).into();
        Ok(Box::new(MietteSpanContents::new_named(
            printable(self.sources.name(*id)),
            own.data(),
            span,
            own.line(),
            column,
            own.line_count(),
        )))
    }
}
