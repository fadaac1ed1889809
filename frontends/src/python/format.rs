//! Values as text: `str`, `repr`, `print`, `%` and `format`.

use coder_nta::Field;
use itertools::Itertools;

use super::interpreter::BYTES_PER_STEP;
use super::{Arguments, Eval, Interpreter, Value};

/// How much of what a program prints is kept.
const MOST_PRINTED: usize = 10_000;
const WIDEST: usize = 1_000;

/// How one value is laid out.
struct Layout {
    fill: char,
    /// `<`, `>` or `^`. Otherwise numbers go right and text left.
    align: Option<char>,
    width: usize,
    precision: Option<usize>,
    kind: Option<char>,
}

impl Layout {
    /// Reads `[[fill]align][0][width][.precision][kind]`.
    fn parse(specifier: &str) -> Option<Layout> {
        let letters = specifier.chars().take(2).collect_vec();
        let aligned = letters.iter().rposition(|letter| "<>^".contains(*letter));
        let rest: String = specifier.chars().skip(aligned.map_or(0, |at| at + 1)).collect();
        let kind = rest.chars().last().filter(char::is_ascii_alphabetic);
        let sizes = &rest[..rest.len() - usize::from(kind.is_some())];
        let (width, precision) = sizes
            .split_once('.')
            .map_or((sizes, None), |(width, precision)| (width, Some(precision)));
        let size = |digits: &str| {
            digits.parse().ok().filter(|&size| size <= WIDEST && !digits.starts_with('+'))
        };
        Some(Layout {
            fill: if aligned == Some(1) {
                letters[0]
            } else if width.starts_with('0') {
                '0'
            } else {
                ' '
            },
            align: aligned.map(|at| letters[at]),
            width: if width.is_empty() { 0 } else { size(width)? },
            precision: precision.map_or(Some(None), |digits| size(digits).map(Some))?,
            kind,
        })
    }
}

impl Interpreter<'_> {
    pub(super) fn print(&mut self, values: &[Value], separator: &str, end: &str) -> Eval<()> {
        self.spend((values.len() * separator.len() + end.len()) / BYTES_PER_STEP)?;
        let line = values
            .iter()
            .map(|&value| self.shown(value))
            .collect::<Eval<Vec<_>>>()?
            .join(separator)
            + end;
        if self.printed.len() <= MOST_PRINTED {
            self.printed.extend(line.chars().take(MOST_PRINTED));
            self.printed += if self.printed.len() > MOST_PRINTED { "\n..." } else { "" };
        }
        Ok(())
    }

    /// `str(value)`.
    pub fn shown(&mut self, value: Value) -> Eval<String> {
        if let Value::Str(_) = value { self.text(value) } else { self.repr(value) }
    }

    pub fn repr(&mut self, value: Value) -> Eval<String> {
        let text = match value {
            Value::None => "None".to_owned(),
            Value::Bool(truth) => if truth { "True" } else { "False" }.to_owned(),
            Value::Int(number) => number.to_string(),
            Value::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            Value::Str(_) => format!(
                "'{}'",
                self.text(value)?.replace('\\', "\\\\").replace('\'', "\\'").replace('\n', "\\n")
            ),
            Value::Ip(prefix) => prefix.to_string(),
            Value::Mac(address) => Field::EthSrc.show(address),
            Value::List(_) => format!("[{}]", self.reprs(value)?.join(", ")),
            Value::Set(_) => format!("{{{}}}", self.reprs(value)?.join(", ")),
            Value::Tuple(_) => self.reprs(value).map(|items| {
                format!("({}{})", items.join(", "), if items.len() == 1 { "," } else { "" })
            })?,
            Value::Dict(_) => {
                let values = self.method(value, "values", Arguments::default())?;
                let entries = self.reprs(value)?.into_iter().zip(self.reprs(values)?);
                format!("{{{}}}", entries.map(|(key, value)| format!("{key}: {value}")).join(", "))
            }
            Value::Unavailable(_) => return self.mistyped(value, ""),
            other => format!("<{}>", other.type_name()),
        };
        self.spend(text.len() / BYTES_PER_STEP).map(|()| text)
    }

    fn reprs(&mut self, container: Value) -> Eval<Vec<String>> {
        self.items(container)?.into_iter().map(|item| self.nested(|this| this.repr(item))).collect()
    }

    /// One replacement field of `format` or of an f-string.
    pub(super) fn formatted(
        &mut self,
        value: Value,
        conversion: &str,
        specifier: &str,
    ) -> Eval<String> {
        let unsupported = |this: &Self| this.unsupported(format!("the format `{specifier:.20}`"));
        let Some(Layout { fill, align, width, precision, kind }) = Layout::parse(specifier) else {
            return unsupported(self);
        };
        let digits = match (kind, value.as_float()) {
            _ if conversion == "r" || kind == Some('r') => self.repr(value)?,
            (None | Some('s'), _) if precision.is_none() => self.shown(value)?,
            (Some('f'), Some(number)) => format!("{number:.*}", precision.unwrap_or(6)),
            (Some('d' | 'i'), Some(number)) => value.as_int().unwrap_or(number as i64).to_string(),
            (Some('x'), Some(0.0..)) => format!("{:x}", self.int(value)?),
            (Some('X'), Some(0.0..)) => format!("{:X}", self.int(value)?),
            (Some('b'), Some(0.0..)) => format!("{:b}", self.int(value)?),
            (Some('f' | 'd' | 'i' | 'x' | 'X' | 'b'), None) => {
                return self.mistyped(value, "a number");
            }
            _ => return unsupported(self),
        };
        self.spend(width / BYTES_PER_STEP)?;
        let spare = width.saturating_sub(digits.chars().count());
        let before = match align.unwrap_or(if value.as_float().is_some() { '>' } else { '<' }) {
            '>' => spare,
            '^' => spare / 2,
            _ => 0,
        };
        let (sign, digits) = digits.split_at(usize::from(fill == '0' && digits.starts_with('-')));
        Ok(format!(
            "{sign}{}{digits}{}",
            fill.to_string().repeat(before),
            fill.to_string().repeat(spare - before)
        ))
    }

    /// `template % values`.
    pub(super) fn percent(&mut self, template: Value, values: Value) -> Eval {
        let template = self.text(template)?;
        let mut each =
            if let Value::Tuple(_) = values { self.items(values)? } else { vec![values] }
                .into_iter();
        let (mut text, mut rest) = (String::new(), template.as_str());
        while let Some((before, directive)) = rest.split_once('%') {
            let (key, directive) = directive
                .strip_prefix('(')
                .and_then(|own| own.split_once(')'))
                .map_or((None, directive), |(key, own)| (Some(key), own));
            let Some(end) =
                directive.find(|letter: char| letter.is_ascii_alphabetic() || letter == '%')
            else {
                return self.fail("the format is incomplete");
            };
            let specifier;
            (specifier, rest) = directive.split_at(end + 1);
            text += before;
            let value = match key {
                _ if specifier == "%" => {
                    text.push('%');
                    continue;
                }
                Some(key) => self.string(key).and_then(|key| self.item(values, key))?,
                None => {
                    each.next().map_or_else(|| self.fail("the format needs more values"), Ok)?
                }
            };
            text += &self.formatted(
                value,
                "",
                &specifier
                    .strip_prefix('-')
                    .map_or(format!(">{specifier}"), |own| format!("<{own}")),
            )?;
        }
        if each.len() > 0 && !matches!(values, Value::Dict(_)) {
            return self.fail("the format has no place for all of the values");
        }
        self.string(&(text + rest))
    }

    /// `template.format(...)`.
    pub(super) fn braces(&mut self, template: Value, arguments: Arguments) -> Eval {
        let template = self.text(template)?;
        let (mut text, mut rest, mut automatic) = (String::new(), template.as_str(), 0..);
        while let Some(at) = rest.find(['{', '}']) {
            text += &rest[..at];
            if rest[at..].starts_with("{{") || rest[at..].starts_with("}}") {
                text += &rest[at..=at];
                rest = &rest[at + 2..];
                continue;
            }
            let Some((field, later)) =
                rest[at..].strip_prefix('{').and_then(|own| own.split_once('}'))
            else {
                return self.fail("a brace is not matched");
            };
            let (name, specifier) = field.split_once(':').unwrap_or((field, ""));
            let (name, conversion) = name.split_once('!').unwrap_or((name, ""));
            let value = match if name.is_empty() { automatic.next() } else { name.parse().ok() } {
                Some(index) => arguments.positional.get(index).copied(),
                None => arguments.named.iter().find(|own| own.0 == name).map(|own| own.1),
            };
            let value = value.map_or_else(
                || self.fail(format!("there is no argument for `{{{field:.40}}}`")),
                Ok,
            )?;
            text += &self.formatted(value, conversion, specifier)?;
            rest = later;
        }
        self.string(&(text + rest))
    }
}
