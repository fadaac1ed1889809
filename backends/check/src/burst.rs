//! The bursts that a meter may allow, on any plane.

use super::refusal::Unmodelled;

/// Refuses a burst that stops a full frame, or that lifts the cap for more than a second and one
/// offloaded packet of 64 KB.
pub(super) fn check_burst(bits: f64, bps: f64) -> Result<(), Unmodelled> {
    match (12_000.0..=bps.max(525_000.0)).contains(&bits) {
        true => Ok(()),
        false => Err(Unmodelled::new(format!("a burst of {bits} bits on a meter of {bps} bit/s"))),
    }
}
