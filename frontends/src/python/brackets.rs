//! Python ignores layout inside brackets, and tree-sitter does not: it fails on a line there that
//! is indented less than its block.

/// `text` with blanks for the line breaks and comments inside brackets. Every byte keeps its place.
pub(super) fn on_one_line(text: &str) -> Vec<u8> {
    let (mut bytes, mut at, mut depth) = (text.as_bytes().to_vec(), 0, 0usize);
    while let Some(&byte) = bytes.get(at) {
        let rest = &bytes[at..];
        let length = match byte {
            b'#' => rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len()),
            b'"' | b'\'' => string_length(rest),
            _ => 1,
        };
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b'#' | b'\\' | b'\r' | b'\n' if depth > 0 => bytes[at..at + length].fill(b' '),
            _ => {}
        }
        at += length;
    }
    bytes
}

fn string_length(text: &[u8]) -> usize {
    let quote = &text[..if text.starts_with(&[text[0]; 3]) { 3 } else { 1 }];
    let mut at = quote.len();
    while at < text.len() && !text[at..].starts_with(quote) {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    text.len().min(at + quote.len())
}
