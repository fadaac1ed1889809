//! Recognises the fixed text that the checker trusts without modelling it.

use std::hash::Hasher;

use fnv::FnvHasher;

/// The digest of `pieces` in a row, as the `library.txt` files list it.
pub(super) fn fingerprint<'a>(pieces: impl IntoIterator<Item = &'a str>) -> String {
    let mut hasher = FnvHasher::default();
    pieces.into_iter().for_each(|piece| hasher.write(piece.as_bytes()));
    format!("{:016x}", hasher.finish())
}
