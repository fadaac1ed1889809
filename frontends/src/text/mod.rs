//! The one way in which the bytes of any input become text.

mod encoding;
mod typography;

use coder_nta::{Diagnostic, SourceId, Sources};

/// Adds the content of the file `name` to `sources`, as if it had been typed in plain UTF-8.
///
/// It may be UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends and with the typography that
/// [`add_text`] undoes. Reading the result again changes nothing.
///
/// # Errors
/// The bytes are not text, or their encoding cannot be told.
pub fn read_text(
    name: &str,
    bytes: Vec<u8>,
    sources: &mut Sources,
) -> Result<SourceId, Diagnostic> {
    match encoding::decode(bytes) {
        Ok(mut text) => {
            if !text.is_empty() && !text.ends_with(['\n', '\r']) {
                text.push('\n');
            }
            Ok(add_text(name, text, sources))
        }
        Err(fault) => {
            let error = Diagnostic::error("io::encoding", format!("`{name}` {}", fault.cause));
            let span = fault.readable.map(|readable| {
                let text = with_line_feeds(readable) + "\u{fffd}";
                let range = text.len() - '\u{fffd}'.len_utf8()..text.len();
                sources.add(name, text).span(range)
            });
            Err(error.label(span, "from here").help(fault.help))
        }
    }
}

/// Adds `text` to `sources`, with ASCII in place of the blanks, arrows, quotes, dashes and ligatures
/// of typeset text. The extension of `name` tells how the text writes strings and comments.
pub fn add_text(name: &str, text: String, sources: &mut Sources) -> SourceId {
    let text = with_line_feeds(text);
    if text.is_ascii() {
        return sources.add(name, text);
    }
    let (plain, shifts) = typography::undo(&text, typography::Syntax::of(name, &text));
    sources.add_respelt(name, plain, shifts)
}

fn with_line_feeds(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(name: &str, text: &str) -> String {
        let mut sources = Sources::default();
        let once = add_text(name, text.to_owned(), &mut sources);
        let twice = add_text(name, sources.text(once).to_owned(), &mut sources);
        assert_eq!(sources.text(once), sources.text(twice));
        sources.text(once).to_owned()
    }

    #[test]
    fn a_dash_is_read_by_its_place() {
        assert_eq!(
            plain("a.txt", "graph { a – b; c—d; e –> f; g –– h [x=–1] }"),
            "graph { a -- b; c--d; e -> f; g -- h [x=-1] }"
        );
        assert_eq!(plain("a.snap", "susp–client[x]–; y <– –1"), "susp-client[x]--; y <- -1");
        assert_eq!(plain("a.mln", "min(5 Mbps – 1 Mbps)"), "min(5 Mbps - 1 Mbps)");
    }

    #[test]
    fn what_is_inside_plain_quotes_is_kept() {
        for (name, text) in [
            ("a.dot", "graph { \"the “big” one –\n→ “x”\" }"),
            ("a.py", "x = 'John’s'\n\"\"\"He said \" and\n“hi”\"\"\""),
            ("a.toml", "topology = 'C:\\'\noutput = \"a–\u{a0}b\""),
            ("a.xml", "<a b='“'>John’s “x” – y</a>"),
        ] {
            assert_eq!(plain(name, text), text);
        }
    }

    #[test]
    fn a_quote_in_a_comment_opens_nothing() {
        assert_eq!(plain("a.py", "# don't\nx = ‘a’"), "# don't\nx = 'a'");
        assert_eq!(plain("a.dot", "/* 5\" */ graph { “a” }"), "/* 5\" */ graph { \"a\" }");
    }

    #[test]
    fn columns_are_those_of_the_file() {
        let mut sources = Sources::default();
        let source = add_text("a.snap", "ﬁ\r\né ← ﬂ\u{200b} x".to_owned(), &mut sources);
        let at = sources.text(source).find('x').unwrap();
        assert_eq!(sources.position(source, at), (2, 8));
    }
}
