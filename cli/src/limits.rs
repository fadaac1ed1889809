//! `--headroom`, which multiplies the limits on input.

use std::num::NonZeroU8;
use std::sync::atomic::{AtomicU64, Ordering};

use coder_nta::Diagnostic;

const GIB: u64 = 1 << 30;
/// A place in a file is a 32-bit number.
const LARGEST_EVER: u64 = 4 * GIB - 1;
/// The other limits are those of the switches.
const RAISABLE: [&str; 7] =
    ["automaton", "choices", "diagram", "file", "nesting", "pairs", "steps"];

static LARGEST_FILE: AtomicU64 = AtomicU64::new(GIB);

fn factor(headroom: Option<NonZeroU8>) -> usize {
    headroom.map_or(1, |factor| factor.get().into())
}

pub(crate) fn largest_file() -> u64 {
    LARGEST_FILE.load(Ordering::Relaxed)
}

/// Applies to every file that is read from now on.
pub(crate) fn allow_files(headroom: Option<NonZeroU8>) {
    LARGEST_FILE.fetch_max((GIB * factor(headroom) as u64).min(LARGEST_EVER), Ordering::Relaxed);
}

pub(crate) fn name_the_flag(error: &mut Diagnostic) {
    if error.code.strip_prefix("limit::").is_some_and(|limit| RAISABLE.contains(&limit)) {
        let advice = error.help.take().map(|help| help + "; or ").unwrap_or_default();
        error.help = Some(advice + "raise this limit with `--headroom N`, which multiplies it");
    }
}
