//! Rates as spreadsheets write them: with either decimal mark, and with units in any case.

use coder_nta::{Diagnostic, Rate, Span};
use itertools::Itertools;

use crate::syntax::Located;

/// The bits per second in a unit. Where case tells nothing, `ps` is bits, as in `MBPS`.
pub(super) fn unit((word, span): Located<&str>) -> Result<Option<f64>, Diagnostic> {
    if let Some(scale) = Rate::unit(word) {
        return Ok(Some(scale));
    }
    let lower = word.to_ascii_lowercase().replace("bits", "bit").replace("/sec", "/s");
    let (prefix, rest) = lower.split_at(usize::from(lower.starts_with(['k', 'm', 'g', 't'])));
    let scale = Rate::unit(&format!("{}{rest}", prefix.to_uppercase()));
    if scale.is_some() && word.contains('B') && !rest.starts_with("bit") && !word.ends_with("BPS") {
        let error =
            Diagnostic::error("demands::ambiguous", format!("`{word}` may be bits or bytes"));
        return Err(error.label(span, "here").help("write it as in `Mbit/s`, or `MB/s` for bytes"));
    }
    Ok(scale)
}

/// The unit that a title such as `Rate (Gbps)` names.
pub(super) fn unit_in((title, span): Located<&str>) -> Result<Option<f64>, Diagnostic> {
    let words = title.split(|c: char| !c.is_alphabetic() && c != '/');
    words.filter_map(|word| unit((word, span)).transpose()).next().transpose()
}

pub(super) fn unknown_unit((word, span): Located<&str>) -> Diagnostic {
    Diagnostic::error("value::invalid", format!("`{word:.40}` is not a unit of bandwidth"))
        .label(span, "here")
        .help("the units are `bps`, `kbps`, `Mbps`, `Gbps` and `Tbps`")
}

/// A cell's number and its unit.
fn split(cell: &str) -> (&str, &str) {
    let end = cell.rfind(|c: char| c.is_ascii_digit() || c == '.').map_or(0, |at| at + 1);
    (&cell[..end], cell[end..].trim())
}

pub(super) fn is_amount(cell: &str) -> bool {
    let number = split(cell).0;
    number.contains(|c: char| c.is_ascii_digit())
        && !number.starts_with(['e', 'E'])
        && number.chars().all(|c| c.is_ascii_digit() || ".,' eE+-".contains(c))
}

/// The decimal mark of a number: its last mark, unless that one repeats.
fn last_mark(number: &str) -> Option<char> {
    let mark = number.chars().rfind(|c| matches!(c, '.' | ','))?;
    (number.matches(mark).count() == 1).then_some(mark)
}

/// Whether a number such as `1,234` could have its one mark between thousands.
fn is_doubtful(number: &str) -> bool {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    number.split_once(['.', ',']).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && is_digits(whole)
            && is_digits(rest)
    })
}

/// What the numbers of one file show about its decimal mark.
pub(super) struct Notation {
    has_points: bool,
    has_commas: bool,
    /// Whether anything but doubtful numbers says that the mark is a comma.
    is_comma_likely: bool,
}

impl Notation {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, separator: u8) -> Notation {
        let mut notation =
            Notation { has_points: false, has_commas: false, is_comma_likely: separator == b';' };
        for number in cells.map(|cell| split(cell).0) {
            let mark = last_mark(number);
            notation.has_points |= mark == Some('.');
            notation.has_commas |= mark == Some(',');
            notation.is_comma_likely |= mark == Some(',') && !is_doubtful(number);
        }
        notation
    }

    /// `scale` is the bits per second of a number with no unit.
    pub fn rate(&self, (cell, span): Located<&str>, scale: f64) -> Result<Rate, Diagnostic> {
        let invalid = || {
            Diagnostic::error("value::invalid", format!("`{cell:.40}` is not a rate"))
                .label(span, "here")
                .help("write a number that is not negative, perhaps with a unit such as `Mbps`")
        };
        if !is_amount(cell) {
            return Err(invalid());
        }
        let (number, own) = split(cell);
        let scale = match own {
            "" => scale,
            _ => unit((own, span))?.ok_or_else(|| unknown_unit((own, span)))?,
        };
        let count = self.number(number, span)?.ok_or_else(invalid)?;
        Rate::from_bps(count * scale).ok_or_else(invalid)
    }

    fn number(&self, number: &str, span: Span) -> Result<Option<f64>, Diagnostic> {
        let mark = last_mark(number);
        let is_settled = match mark {
            Some(',') => self.is_comma_likely && !self.has_points,
            _ => !self.has_commas,
        };
        if !is_settled && is_doubtful(number) {
            let name = if mark == Some(',') { "comma" } else { "point" };
            let message = format!("`{number}` may have a decimal {name}, or one between thousands");
            let error = Diagnostic::error("demands::ambiguous", message).label(span, "here");
            return Err(
                error.help("use one decimal mark in the file, and nothing between thousands")
            );
        }
        let (whole, fraction) =
            mark.and_then(|mark| number.rsplit_once(mark)).unwrap_or((number, ""));
        let groups = whole.split(['.', ',', '\'', ' ']).collect_vec();
        let point = if mark.is_some() { "." } else { "" };
        let is_grouped_well = groups[1..].iter().all(|group| group.len() == 3);
        Ok(format!("{}{point}{fraction}", groups.concat()).parse().ok().filter(|_| is_grouped_well))
    }
}
