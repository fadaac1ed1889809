//! Combines programs, whatever languages they were written in.

mod conflict;
mod parallel;
mod product;
mod reduce;

pub use parallel::parallel;
