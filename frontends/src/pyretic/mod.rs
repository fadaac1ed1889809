//! Pyretic, and the released form of SNAP: the policies that a Python module builds.
//!
//! Evaluating the module leaves terms. Those of Pyretic become a hop-by-hop policy (`lower`), and
//! those of SNAP become SNAP's own syntax tree (`snap_form`).

mod fields;
mod library;
mod lower;
mod snap_form;
pub(crate) mod terms;
mod views;

pub(crate) use library::{Library, Net};
pub(crate) use lower::lower;
pub(crate) use snap_form::convert as to_snap;
