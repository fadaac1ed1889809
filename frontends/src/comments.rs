use coder_nta::{Diagnostic, SourceId};

/// Replaces nesting `(* ... *)` comments by blanks, so that spans stay right.
///
/// Outside a comment, `(*)` is the predicate for all packets and `*)` ends a starred path.
pub(crate) fn blank_out(
    code: &'static str,
    source: SourceId,
    text: &str,
) -> Result<String, Diagnostic> {
    if !text.contains("(*") {
        return Ok(text.to_owned());
    }
    let mut kept = String::with_capacity(text.len());
    let mut open = Vec::new();
    while let Some(next) = text[kept.len()..].chars().next() {
        let rest = &text[kept.len()..];
        if let Some(quoted) = rest.strip_prefix('"').filter(|_| open.is_empty()) {
            kept.push_str(&rest[..1 + quoted.find(['"', '\n']).map_or(0, |end| end + 1)]);
        } else if rest.starts_with("(*)") {
            kept.push_str(if open.is_empty() { "(*)" } else { "   " });
        } else if rest.starts_with("(*") {
            open.push(kept.len());
            kept.push_str("  ");
        } else if rest.starts_with("*)") && open.pop().is_some() {
            kept.push_str("  ");
        } else if open.is_empty() {
            kept.push(next);
        } else {
            kept.extend(std::iter::repeat_n(' ', next.len_utf8()));
        }
    }
    match open.first() {
        None => Ok(kept),
        Some(&start) => Err(Diagnostic::error(code, "this comment never ends")
            .label(source.span(start..start + 2), "it opens here")
            .help("close it with `*)`; for a predicate that begins with a star, write `( *`")),
    }
}
