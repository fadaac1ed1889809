//! Plans a consistent update, and talks to running switches.
//!
//! It serves the command line, and is no part of the stable interface.
#![doc(hidden)]

mod built;
mod error;
pub mod needs;
pub mod programs;
mod rollout;
pub mod state;
pub mod switches;
pub mod update;

pub use built::{Built, is_p4};
pub use error::{Error, ErrorKind};
pub use rollout::Rollout;
