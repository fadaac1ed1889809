//! Numbers and strings as they are spelt.

use super::{Eval, Interpreter, Node, Value};

impl<'t> Interpreter<'t> {
    pub(super) fn number(&self, node: Node<'t>) -> Eval {
        let text = node.text().to_ascii_lowercase().replace('_', "");
        let digits = text.trim_end_matches('l');
        let (digits, radix) = match digits.split_at_checked(2) {
            Some(("0x", rest)) => (rest, 16),
            Some(("0o", rest)) => (rest, 8),
            Some(("0b", rest)) => (rest, 2),
            // Python 2 reads a leading zero as octal.
            _ => (digits, if digits.starts_with('0') { 8 } else { 10 }),
        };
        let value = match node.kind() {
            "float" => text.parse::<f64>().ok().map(|number| Value::Float(number.to_bits())),
            _ => i64::from_str_radix(digits, radix).ok().map(Value::Int),
        };
        value.map_or_else(|| self.unsupported("a number that is complex or has over 63 bits"), Ok)
    }

    pub(super) fn string_literal(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let mut text = String::new();
        for piece in node
            .children()
            .filter(|_| node.kind() != "string")
            .chain((node.kind() == "string").then_some(node))
        {
            let prefix = piece.inner().text().to_ascii_lowercase();
            if prefix.ends_with('`') {
                return self.unsupported("a backquote");
            }
            for part in piece.children() {
                match part.kind() {
                    "string_content" => {
                        let plain = if prefix.contains('f') {
                            part.text().replace("{{", "{").replace("}}", "}")
                        } else {
                            part.text().to_owned()
                        };
                        text += &if prefix.contains('r') { plain } else { unescaped(&plain) };
                    }
                    "interpolation" => {
                        let value = self.value(part.part("expression"), scope)?;
                        let [conversion, specifier] = ["type_conversion", "format_specifier"]
                            .map(|name| part.field(name).map_or("", |own| &own.text()[1..]));
                        text += &self.formatted(value, conversion, specifier)?;
                    }
                    _ => {}
                }
            }
        }
        self.string(&text)
    }
}

/// An escape that means nothing stays as it is.
fn unescaped(mut rest: &str) -> String {
    let mut text = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        let coded =
            |digits: Option<&str>, radix| char::from_u32(u32::from_str_radix(digits?, radix).ok()?);
        let octal = escape.bytes().take(3).take_while(|byte| (b'0'..=b'7').contains(byte)).count();
        let (meant, length) = match escape.chars().next() {
            Some('x') => (coded(escape.get(1..3), 16), 3),
            Some('u') => (coded(escape.get(1..5), 16), 5),
            Some('0'..='7') => (coded(escape.get(..octal), 8), octal),
            Some('n') => (Some('\n'), 1),
            Some('r') => (Some('\r'), 1),
            Some('t') => (Some('\t'), 1),
            quote => (quote.filter(|quote| "\\'\"\n".contains(*quote)), 1),
        };
        text += before;
        text.extend((!escape.starts_with('\n')).then_some(meant.unwrap_or('\\')));
        rest = &escape[meant.map_or(0, |_| length)..];
    }
    text + rest
}
