//! Tells a file's encoding from its bytes.

use encoding_rs::WINDOWS_1252;

const SAVE_AS_UTF8: &str = "save the file as UTF-8";

/// How some files that are not text begin, what they are, and what to do.
const SIGNATURES: &[(&[u8], &str, &str)] = &[
    (
        b"PK\x03\x04",
        "is a workbook or a zip archive, not text",
        "export the sheet as CSV, or unpack it",
    ),
    (b"\xd0\xcf\x11\xe0", "is an Office document, not text", "export it as CSV or plain text"),
    (b"\x1f\x8b", "is compressed with gzip", "unpack it first"),
    (b"%PDF-", "is a PDF, not text", "paste its text into a plain file"),
    (b"{\\rtf", "is rich text", "save it as plain text"),
];

/// Why some bytes are not text.
pub(super) struct Fault {
    /// Follows the file's name.
    pub cause: &'static str,
    pub help: &'static str,
    /// The text before the fault.
    pub readable: Option<String>,
}

fn fault(cause: &'static str, readable: String) -> Fault {
    Fault { cause, help: SAVE_AS_UTF8, readable: Some(readable) }
}

pub(super) fn decode(bytes: Vec<u8>) -> Result<String, Fault> {
    if let Some(&(_, cause, help)) = SIGNATURES.iter().find(|known| bytes.starts_with(known.0)) {
        return Err(Fault { cause, help, readable: None });
    }
    let mut text = match &bytes[..] {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => str::from_utf8(rest).map(str::to_owned).map_err(|_| {
            fault("begins as UTF-8 and goes on in another encoding", valid_start(rest))
        }),
        all if is_mostly_zero(all, 1) => utf16(all, u16::from_le_bytes),
        all if is_mostly_zero(all, 0) => utf16(all, u16::from_be_bytes),
        _ => String::from_utf8(bytes).or_else(|error| windows_1252(error.as_bytes())),
    }?;
    if let Some(at) = text.find('\0') {
        text.truncate(at);
        return Err(fault("has a zero byte, so it is not text, or only partly UTF-16", text));
    }
    Ok(text)
}

/// Whether most pairs of bytes have 0 at this place, as ASCII does in UTF-16.
fn is_mostly_zero(bytes: &[u8], place: usize) -> bool {
    let pairs = bytes.chunks_exact(2).take(1_000);
    2 * pairs.clone().filter(|pair| pair[place] == 0).count() > pairs.len()
}

fn valid_start(bytes: &[u8]) -> String {
    bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()).to_owned()
}

/// The characters, unless one is `None`.
fn gather(
    characters: impl Iterator<Item = Option<char>>,
    cause: &'static str,
) -> Result<String, Fault> {
    let mut text = String::new();
    for character in characters {
        match character {
            Some(character) => text.push(character),
            None => return Err(fault(cause, text)),
        }
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Fault> {
    let (units, rest) = bytes.as_chunks();
    let characters = char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok);
    gather(characters.chain(rest.iter().map(|_| None)), "is UTF-16 that is damaged or cut short")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, Fault> {
    let (units, rest) = bytes.as_chunks();
    let characters = units.iter().copied().map(unit).map(char::from_u32);
    gather(characters.chain(rest.iter().map(|_| None)), "is UTF-32 that is damaged or cut short")
}

fn windows_1252(bytes: &[u8]) -> Result<String, Fault> {
    // Other valid sequences arise by chance, as from `É”`.
    let is_telling = |c: char| matches!(c, '\u{a0}'..='\u{17f}' | '\u{2000}'..='\u{22ff}');
    if bytes.utf8_chunks().any(|chunk| chunk.valid().contains(is_telling)) {
        return Err(fault("mixes UTF-8 with another encoding", valid_start(bytes)));
    }
    // The five bytes that the code page leaves out are decoded as control characters.
    let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
    let characters = text.chars().map(|c| Some(c).filter(|c| !('\u{80}'..='\u{9f}').contains(c)));
    gather(characters, "is not UTF-8, UTF-16 or Windows-1252")
}
