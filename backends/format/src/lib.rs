//! The output folder: what a build writes, and what the checker and an update read.

mod manifest;
mod needs;
mod options;
mod text;
// These serve the other crates of the compiler, and are no part of the stable interface.
#[doc(hidden)]
pub mod openflow;
#[doc(hidden)]
pub mod p4;
#[doc(hidden)]
pub mod record;
#[doc(hidden)]
pub mod routes;
#[doc(hidden)]
pub mod tags;

pub use manifest::{HostEntry, LinkEntry, Manifest, QueryEntry, StateRange, SwitchEntry};
pub use needs::Needs;
pub use options::{Ipv6, Objective, Options, Target, Unnamed};
#[doc(hidden)]
pub use text::BadLine;

/// Gives the text of a file of an output folder by its path there, such as `switches/s1.flows`.
pub type Files<'a> = &'a (dyn Fn(&str) -> Option<&'a str> + Sync);
