//! What the parsers of both planes share.

/// A line, or an entry of a dump, that is not even the outline of an entry.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadLine(pub String);

impl BadLine {
    pub(crate) fn of(text: &str) -> BadLine {
        BadLine(text.to_owned())
    }
}

/// A number in decimal, or in hexadecimal after `0x`.
pub(crate) fn number<T: TryFrom<u128>>(text: &str) -> Option<T> {
    let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |digits| (digits, 16));
    u128::from_str_radix(digits, radix).ok()?.try_into().ok()
}
