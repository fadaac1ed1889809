//! Formats made of lines of blank-separated words.

use coder_nta::{Diagnostic, Rate, SourceId, Span};

use crate::syntax::Located;

/// The words of each line that has any, with the line's span. `#` starts a comment.
pub(super) fn lines(
    source: SourceId,
    text: &str,
) -> impl Iterator<Item = Located<Vec<Located<&str>>>> {
    let span_of = move |word: &str| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        source.span(start..start + word.len())
    };
    text.lines().filter_map(move |line| {
        let content = line.split('#').next().unwrap_or(line);
        let words: Vec<_> = content.split_whitespace().map(|word| (word, span_of(word))).collect();
        let span = Span { end: words.last()?.1.end, ..words.first()?.1 };
        Some((words, span))
    })
}

pub(super) fn megabits((word, span): Located<&str>) -> Result<Rate, Diagnostic> {
    word.parse().ok().and_then(|mbps: f64| Rate::from_bps(mbps * 1e6)).ok_or_else(|| {
        Diagnostic::error("value::invalid", format!("`{word:.40}` is not a number of Mbit/s"))
            .label(span, "here")
            .help("write a number from 0 to 1e12, with no unit")
    })
}
