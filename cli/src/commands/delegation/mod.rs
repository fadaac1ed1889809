//! The commands that hand part of a network to tenants.

mod delegate;
mod merge;
mod negotiate;
mod pane;
mod refine;
mod shared;

use clap::Subcommand;
use coder_nta::Diagnostics;

use crate::session::{Closing, Session};

#[derive(Subcommand)]
pub(crate) enum Delegation {
    /// Write what a Merlin policy says of one tenant's packets
    #[command(
        after_help = "Examples:\n  coder delegate campus.mln --hosts h1,h2 -o lab.mln\n  coder delegate campus.mln --class 'tcpDstPort = 80' --share 25"
    )]
    Delegate(delegate::Delegate),
    /// Check that a policy only restricts another
    #[command(after_help = "Example:\n  coder refine lab.mln lab-edited.mln")]
    Refine(refine::Refine),
    /// Check tenants' policies, and put them into the one that they were cut from
    #[command(
        after_help = "Example:\n  coder merge campus.mln --tenant lab.mln lab-edited.mln -o merged.mln"
    )]
    Merge(merge::Merge),
    /// Divide the limits of a Merlin policy anew, by demand
    #[command(
        after_help = "Examples:\n  coder negotiate lab.mln --demand web=80Mbps --demand ssh=5Mbps\n  coder negotiate lab.mln --demands measured.csv --method aimd --current now.mln -o now.mln"
    )]
    Negotiate(negotiate::Negotiate),
    /// Run a PANE script, and print each reply
    #[command(after_help = "Example:\n  coder pane requests.pane --topology campus.dot")]
    Pane(pane::Pane),
}

pub(crate) fn run(command: Delegation, session: &mut Session) -> Result<Closing, Diagnostics> {
    match command {
        Delegation::Delegate(arguments) => delegate::run(&arguments, session),
        Delegation::Refine(arguments) => refine::run(&arguments, session),
        Delegation::Merge(arguments) => merge::run(&arguments, session),
        Delegation::Negotiate(arguments) => negotiate::run(&arguments, session),
        Delegation::Pane(arguments) => pane::run(&arguments, session),
    }
}
