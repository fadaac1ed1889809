//! Turns a [`Program`](coder_nta::Program) into the files that switches load.
//!
//! The steps are: split the traffic by sender and destination (`traffic`), choose switches for
//! the variables (`place`) while finding routes (`route`) that fit the links (`reserve`), build
//! match-action tables that no target's syntax has touched (`tables`), and write them (`emit`).

pub mod check;
mod compile;
mod emit;
mod failover;
mod options;
mod place;
mod planes;
mod previous;
mod reserve;
mod route;
mod shaping;
mod summary;
mod tables;
mod traffic;
pub mod update;
mod xfsm;

pub use compile::{compile, recompile};
pub use emit::manifest::{HostEntry, LinkEntry, Manifest, QueryEntry, StateRange, SwitchEntry};
pub use options::{Objective, Options, Target, Unnamed};
pub use previous::Previous;
pub use summary::{Busiest, Reservations, Summary};

/// The result of [`compile`]. It is the same for any number of threads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Build {
    /// The network as the rules see it.
    pub manifest: Manifest,
    /// Every file but the manifest, each as a relative path and its text.
    pub files: Vec<(String, String)>,
    /// Figures for the user.
    pub summary: Summary,
}
