//! Undoes what typesetting does to code.
//!
//! What stands between plain quotes was typed on purpose, so there only the characters that cannot
//! be told from ASCII by eye are replaced.

use coder_nta::Shift;

use crate::topology::TopologyFormat;

/// As much of a syntax as tells code from strings and comments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    Dot,
    Xml,
    Merlin,
    Flowlog,
    Snap,
    Python,
    Toml,
    PacketTest,
    Other,
}

impl Syntax {
    pub fn of(name: &str, text: &str) -> Syntax {
        match name.rsplit_once('.').map_or("", |parts| parts.1).to_ascii_lowercase().as_str() {
            "mln" | "kat" => Syntax::Merlin,
            "flg" => Syntax::Flowlog,
            "snap" => Syntax::Snap,
            "py" => Syntax::Python,
            "toml" => Syntax::Toml,
            "test" => Syntax::PacketTest,
            _ => match TopologyFormat::of(text) {
                Some(TopologyFormat::Dot) => Syntax::Dot,
                Some(TopologyFormat::GraphMl) => Syntax::Xml,
                _ => Syntax::Other,
            },
        }
    }

    /// How each kind of comment begins and ends.
    fn comments(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Syntax::Dot => &[("#", "\n"), ("//", "\n"), ("/*", "*/")],
            Syntax::Flowlog => &[("//", "\n"), ("/*", "*/")],
            Syntax::Xml => &[("<!--", "-->"), ("<![CDATA[", "]]>")],
            // Its strings end with their line, so a quote in a comment does no harm.
            Syntax::Merlin => &[],
            _ => &[("#", "\n")],
        }
    }

    /// The quotes, each before any that it begins with.
    fn quotes(self) -> &'static [&'static str] {
        match self {
            Syntax::Python | Syntax::Toml => &["\"\"\"", "'''", "\"", "'"],
            Syntax::Xml | Syntax::PacketTest => &["\"", "'"],
            _ => &["\""],
        }
    }
}

/// The ASCII for a character that looks the same, or that cannot be seen.
fn twin(c: char) -> Option<&'static str> {
    Some(match c {
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{205f}' | '\u{3000}' => " ",
        '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}' => "",
        '\u{2010}' | '\u{2011}' | '\u{2212}' => "-",
        'ﬀ' => "ff",
        'ﬁ' => "fi",
        'ﬂ' => "fl",
        'ﬃ' => "ffi",
        'ﬄ' => "ffl",
        _ => return None,
    })
}

fn plain_quote(c: char) -> Option<char> {
    match c {
        '"' | '“' | '”' | '„' | '‟' | '″' => Some('"'),
        '\'' | '‘' | '’' | '‚' | '‛' | '′' => Some('\''),
        _ => None,
    }
}

fn is_long_dash(c: char) -> bool {
    matches!(c, '\u{2012}'..='\u{2015}')
}

/// The ASCII that a symbol is typeset from.
fn symbol(c: char) -> Option<&'static str> {
    twin(c).or(match c {
        '→' | '⟶' | '➔' | '➝' | '➞' => Some("->"),
        '←' | '⟵' => Some("<-"),
        '≫' => Some(">>"),
        '≠' => Some("!="),
        '≤' => Some("<="),
        '≥' => Some(">="),
        '∗' => Some("*"),
        '∼' | '˜' => Some("~"),
        'ˆ' => Some("^"),
        '∣' => Some("|"),
        _ if is_long_dash(c) => Some("-"),
        _ => plain_quote(c).map(|quote| if quote == '"' { "\"" } else { "'" }),
    })
}

struct Scanner<'t> {
    syntax: Syntax,
    rest: &'t str,
    plain: String,
    shifts: Vec<Shift>,
}

/// The plain text, and the places where its columns part from those of `text`.
pub(super) fn undo(text: &str, syntax: Syntax) -> (String, Vec<Shift>) {
    let plain = String::with_capacity(text.len());
    let mut scanner = Scanner { syntax, rest: text, plain, shifts: Vec::new() };
    while let Some(next) = scanner.rest.chars().next() {
        scanner.code(next);
    }
    (scanner.plain, scanner.shifts)
}

impl Scanner<'_> {
    /// Takes one character, and writes what `respell` gives for it, or else itself.
    fn take(&mut self, respell: impl Fn(char) -> Option<&'static str>) {
        let Some(next) = self.rest.chars().next() else { return };
        self.rest = &self.rest[next.len_utf8()..];
        let Some(ascii) = respell(next) else { return self.plain.push(next) };
        self.plain += ascii;
        if ascii.len() != 1 {
            self.shifts.push(Shift { from: self.plain.len(), columns: 1 - ascii.len() as isize });
        }
    }

    fn take_until(&mut self, end: &str, respell: fn(char) -> Option<&'static str>) {
        while !self.rest.is_empty() && !self.rest.starts_with(end) {
            self.take(respell);
        }
    }

    fn sees_quote(&self, quote: &str) -> bool {
        self.rest.chars().take(quote.len()).map(plain_quote).eq(quote.chars().map(Some))
    }

    fn code(&mut self, next: char) {
        let syntax = self.syntax;
        if let Some((_, end)) = syntax.comments().iter().find(|own| self.rest.starts_with(own.0)) {
            self.take_until(end, if syntax == Syntax::Xml { twin } else { symbol });
        } else if let Some(quote) = syntax.quotes().iter().find(|quote| self.sees_quote(quote)) {
            self.string(quote, !next.is_ascii());
        } else if syntax == Syntax::Xml && next == '>' {
            self.take_until("<", twin);
        } else if is_long_dash(next) && self.is_two_hyphens(&self.rest[next.len_utf8()..]) {
            self.take(|_| Some("--"));
        } else {
            self.take(symbol);
        }
    }

    /// Whether a long dash before `after` was typeset from `--`.
    fn is_two_hyphens(&self, after: &str) -> bool {
        let goes_on = |c: char| c == '>' || symbol(c).map_or(c == '-', |ascii| ascii == "-");
        let is_alone = !self.plain.ends_with(['-', '<']) && !after.starts_with(goes_on);
        is_alone
            && match self.syntax {
                Syntax::Dot => !self.plain.trim_end().ends_with('='),
                Syntax::Snap => !after.starts_with(char::is_alphanumeric),
                _ => false,
            }
    }

    fn string(&mut self, quote: &str, is_typeset: bool) {
        let syntax = self.syntax;
        let spans_lines = quote.len() > 1 || matches!(syntax, Syntax::Dot | Syntax::Xml);
        let has_escapes = !matches!(syntax, Syntax::Xml | Syntax::Merlin)
            && (syntax == Syntax::Python || quote.starts_with('"'));
        let respell = match syntax {
            _ if is_typeset => symbol,
            // These may be the names of files.
            Syntax::Toml => |_| None,
            _ => twin,
        };
        quote.chars().for_each(|_| self.take(symbol));
        while !self.rest.is_empty() && (spans_lines || !self.rest.starts_with('\n')) {
            if self.rest.starts_with(quote) || is_typeset && self.sees_quote(quote) {
                return quote.chars().for_each(|_| self.take(symbol));
            }
            if has_escapes && self.rest.starts_with('\\') {
                self.take(respell);
            }
            self.take(respell);
        }
    }
}
