//! Turns a [`Program`](coder_nta::Program) into the files that switches load.
//!
//! The steps are: split the traffic by sender and destination (`traffic`), choose switches for
//! the variables (`place`) while finding routes (`route`) that fit the links (`reserve`), build
//! match-action tables that no target's syntax has touched (`tables`), and write them (`emit`).

mod compile;
mod emit;
mod failover;
mod ids;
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
mod xfsm;

pub use coder_check as check;
pub use coder_format as format;
pub use coder_format::{
    HostEntry, LinkEntry, Manifest, Objective, QueryEntry, StateRange, SwitchEntry, Target, Unnamed,
};
pub use compile::{compile, recompile};
pub use options::Options;
pub use previous::Previous;
pub use summary::{Busiest, Reservations, Summary};
#[doc(hidden)]
pub use {coder_live as live, coder_live::update};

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
