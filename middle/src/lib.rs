//! Combines and compares programs, whatever languages they were written in.

mod choice;
mod composer;
mod conflict;
mod cost;
mod defer;
mod failed;
mod handover;
mod parallel;
mod product;
mod reduce;
mod refine;
mod seal;
mod sequence;
mod warnings;

use coder_nta::{Composition, Context, Diagnostics, Program};

pub use defer::defer;
pub use refine::refine;
pub use seal::{SealOptions, seal};
// This serves `coder merge`, and is no part of the stable interface.
#[doc(hidden)]
pub use refine::taken;

/// The one program that `composition` makes of `programs`, ready for a back end: its metadata is
/// resolved.
///
/// Each program comes with a name. Its variables and queries stay its own, as `name.variable`.
/// If the composition has a sequence, lower the programs after
/// [`Context::expect_rewritten_sources`].
///
/// # Errors
/// Two programs contradict each other for some packet, or have a variable of the same full name.
///
/// # Panics
/// The composition has an index that `programs` does not.
pub fn compose(
    composition: &Composition,
    programs: &[(&str, &Program)],
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let mut composer = composer::Composer::default();
    composer.most_states = conflict::MAX_STATES * cx.headroom;
    warnings::never_set(composition, programs, &mut Default::default(), cx);
    let classes = composer.classes(composition, programs, cx)?;
    failed::silence(composer.finish(classes, cx)?, cx)
}

/// [`compose`], where all of `programs` hold.
///
/// # Errors
/// As for [`compose`].
pub fn parallel(
    programs: &[(&str, &Program)],
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    compose(&Composition::all(programs.len()), programs, cx)
}
