//! The commands that work on running switches.

mod addresses;
mod deploy;
mod fleet;
mod lab;
mod needs;
mod status;

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use coder_lab::Output;
use coder_nta::{Diagnostic, Diagnostics};

use crate::session::{Closing, Session};
use crate::settings::Settings;
use crate::{built, disk};

#[derive(Subcommand)]
pub(crate) enum Live {
    /// Run a compiled network for real, in private network namespaces
    #[command(
        subcommand,
        after_help = "Example:\n  coder lab up out\n  coder lab exec out h1 ping -c 1 10.0.0.2\n  coder lab down out"
    )]
    Lab(lab::Lab),

    /// Install an output folder on running switches, so that each packet sees the old policy or the new
    #[command(
        after_help = "Example:\n  coder build --previous out\n  coder deploy out --dry-run\n  coder deploy out"
    )]
    Deploy(deploy::Deploy),

    /// Show the variables and counts of running switches, and how their rules differ from a build
    #[command(after_help = "Example:\n  coder status out")]
    Status(status::Status),
}

#[derive(Args)]
pub(crate) struct Folder {
    /// A folder that `coder build` wrote [default: out]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

impl Folder {
    fn path(&self, session: &mut Session) -> Result<PathBuf, Diagnostic> {
        Settings::folder(self.folder.as_deref(), &mut session.sources)
    }
}

fn open(folder: &Path, session: &mut Session) -> Result<Output, Diagnostic> {
    Output::new(built::open(folder, session)?, folder, disk::read_plain)
}

pub(crate) fn run(command: Live, session: &mut Session) -> Result<Closing, Diagnostics> {
    match command {
        Live::Lab(command) => Ok(lab::run(command, session)?),
        Live::Deploy(arguments) => deploy::run(&arguments, session),
        Live::Status(arguments) => status::run(&arguments, session),
    }
}
