//! The commands that hand part of a network to tenants.

use clap::Subcommand;
use coder_nta::Diagnostics;

use crate::{Closing, Session};

#[derive(Subcommand)]
pub(crate) enum Delegation {}

pub(crate) fn run(command: Delegation, _: &mut Session) -> Result<Closing, Diagnostics> {
    match command {}
}
