//! Splits P4 text into tokens, and reads through them.

use crate::refusal::Refusal;

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub text: &'a str,
    pub line: usize,
}

const LONG_SYMBOLS: [&str; 10] = ["&&&", "&&", "||", "==", "!=", "<=", ">=", "++", "<<", ".."];

pub(super) fn tokens(text: &str) -> Vec<Token<'_>> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let (mut tokens, mut rest, mut line) = (Vec::new(), text, 1);
    while let Some(first) = rest.chars().next() {
        let until = |end: &str| rest.find(end).unwrap_or(rest.len());
        let (length, counts) = match first {
            _ if first.is_whitespace() => (first.len_utf8(), false),
            '/' if rest.starts_with("//") => (until("\n"), false),
            '/' if rest.starts_with("/*") => {
                (rest[2..].find("*/").map_or(rest.len(), |end| end + 4), false)
            }
            '#' => (until("\n"), true),
            _ if is_word(first) => (rest.find(|c| !is_word(c)).unwrap_or(rest.len()), true),
            _ => (
                LONG_SYMBOLS
                    .iter()
                    .find(|&&symbol| rest.starts_with(symbol))
                    .map_or(first.len_utf8(), |symbol| symbol.len()),
                true,
            ),
        };
        let (text, later) = rest.split_at(length);
        tokens.extend(counts.then(|| Token { text: text.trim_end(), line }));
        (rest, line) = (later, line + text.matches('\n').count());
    }
    tokens
}

#[derive(Clone, Copy)]
pub(super) struct Cursor<'t, 'a> {
    pub rest: &'t [Token<'a>],
    line: usize,
}

impl<'t, 'a> Cursor<'t, 'a> {
    pub fn new(tokens: &'t [Token<'a>]) -> Self {
        Self { rest: tokens, line: tokens.first().map_or(0, |token| token.line) }
    }

    /// The text of the token `ahead` places on, or nothing past the end.
    pub fn peek(&self, ahead: usize) -> &'a str {
        self.rest.get(ahead).map_or("", |token| token.text)
    }

    pub fn next(&mut self) -> &'a str {
        let Some(token) = self.rest.split_off_first() else { return "" };
        self.line = token.line;
        token.text
    }

    pub fn refuse<T>(&self, what: impl Into<String>) -> Result<T, Refusal> {
        Err(Refusal::new(self.line, what))
    }

    /// Takes these blank-separated tokens, if they are next.
    pub fn eat(&mut self, texts: &str) -> bool {
        let are_next = texts.split(' ').enumerate().all(|(ahead, text)| self.peek(ahead) == text);
        texts.split(' ').filter(|_| are_next).for_each(|_| _ = self.next());
        are_next
    }

    pub fn expect(&mut self, texts: &str) -> Result<(), Refusal> {
        for text in texts.split(' ') {
            match self.next() {
                found if found == text => {}
                found => return self.refuse(format!("`{found:.40}` where `{text}` is expected")),
            }
        }
        Ok(())
    }

    pub fn name(&mut self) -> Result<&'a str, Refusal> {
        match self.next() {
            name if name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') => Ok(name),
            other => self.refuse(format!("`{other:.40}` where a name is expected")),
        }
    }

    /// Names joined by dots.
    pub fn path(&mut self) -> Result<String, Refusal> {
        let mut path = self.name()?.to_owned();
        while self.eat(".") {
            path = format!("{path}.{}", self.name()?);
        }
        Ok(path)
    }

    /// A literal such as `7`, `0xff` or `16w7`, with its width if it has one.
    pub fn number(&mut self) -> Result<(u64, Option<u32>), Refusal> {
        let text = self.next();
        let (width, digits) = text
            .split_once('w')
            .map_or((Some(None), text), |(width, digits)| (width.parse().ok().map(Some), digits));
        let value = digits
            .strip_prefix("0x")
            .map_or_else(|| digits.parse().ok(), |hex| u64::from_str_radix(hex, 16).ok());
        value
            .zip(width)
            .map_or_else(|| self.refuse(format!("`{text:.40}` where a number is expected")), Ok)
    }

    /// The width in `bit<N>`.
    pub fn bits(&mut self) -> Result<u32, Refusal> {
        self.expect("bit <")?;
        let (bits, _) = self.number()?;
        self.expect(">")?;
        u32::try_from(bits)
            .ok()
            .filter(|&bits| bits > 0)
            .map_or_else(|| self.refuse("this width"), Ok)
    }
}
