//! The commands that work on running switches.

pub mod testbed;

use clap::Subcommand;
use coder_nta::Diagnostics;

use crate::{Closing, Session};

#[derive(Subcommand)]
pub(crate) enum Live {}

pub(crate) fn run(command: Live, _: &mut Session) -> Result<Closing, Diagnostics> {
    match command {}
}
