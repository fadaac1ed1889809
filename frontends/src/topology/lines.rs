//! Formats made of lines of blank-separated words.

use coder_nta::{Diagnostic, Rate, SourceId, Span};

use crate::syntax::Located;

/// The words of each line that has any, with the line's span. `#` starts a comment.
pub(super) fn lines(
    source: SourceId,
    text: &str,
) -> impl Iterator<Item = Located<Vec<Located<&str>>>> {
    let span_of = move |word| span_in(source, text, word);
    text.lines().filter_map(move |line| {
        let content = line.split('#').next().unwrap_or(line);
        let words: Vec<_> = content.split_whitespace().map(|word| (word, span_of(word))).collect();
        let span = Span { end: words.last()?.1.end, ..words.first()?.1 };
        Some((words, span))
    })
}

pub(super) fn malformed(span: Span, expected: &str) -> Diagnostic {
    Diagnostic::error("topology::syntax", format!("expected {expected}")).label(span, "here")
}

pub(super) fn number((word, span): Located<&str>) -> Result<f64, Diagnostic> {
    word.parse().map_err(|_| malformed(span, "a number"))
}

pub(super) fn megabits(word: Located<&str>) -> Result<Rate, Diagnostic> {
    rate(word, 1e6, "Mbit/s")
}

pub(super) fn kilobits(word: Located<&str>) -> Result<Rate, Diagnostic> {
    rate(word, 1e3, "kbit/s")
}

fn rate((word, span): Located<&str>, scale: f64, unit: &str) -> Result<Rate, Diagnostic> {
    word.parse().ok().and_then(|count: f64| Rate::from_bps(count * scale)).ok_or_else(|| {
        let help = if word.contains(',') {
            "write a decimal point, and nothing between thousands".to_owned()
        } else {
            format!("write a number from 0 to {:e}, with no unit", Rate::MAX.0 as f64 / scale)
        };
        Diagnostic::error("value::invalid", format!("`{word:.40}` is not a number of {unit}"))
            .label(span, "here")
            .help(help)
    })
}

/// The character on a line, counted from 1, at the byte that `offset` picks in it. Past the last
/// line, it is the last character.
pub(super) fn place(
    source: SourceId,
    text: &str,
    line: usize,
    offset: impl Fn(&str) -> usize,
) -> Span {
    let line = text.split('\n').nth(line.saturating_sub(1));
    let at =
        line.map_or(text.len(), |line| span_in(source, text, line).start as usize + offset(line));
    let before = text.trim_end().char_indices().take_while(|own| own.0 <= at);
    source.span(before.last().map_or(0..0, |(at, found)| at..at + found.len_utf8()))
}

/// Where `part`, a slice of `text`, lies in it.
pub(super) fn span_in(source: SourceId, text: &str, part: &str) -> Span {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    source.span(start..start + part.len())
}
