//! Plans a consistent update, and talks to running switches.
//!
//! It serves the command line, and is no part of the stable interface.
#![doc(hidden)]

pub mod update;
