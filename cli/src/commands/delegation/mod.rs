//! The commands that hand part of a network to tenants.

mod pane;

use std::num::NonZeroU8;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use coder_nta::{Diagnostics, Progress};

use crate::inputs::Inputs;
use crate::pipeline::Pipeline;
use crate::settings::Settings;
use crate::{Closing, Session, limits};

#[derive(Subcommand)]
pub(crate) enum Delegation {
    /// Run a PANE script, and print each reply
    #[command(after_help = "Example:\n  coder pane requests.pane --topology campus.dot")]
    Pane(pane::Pane),
}

pub(crate) fn run(command: Delegation, session: &mut Session) -> Result<Closing, Diagnostics> {
    match command {
        Delegation::Pane(arguments) => pane::run(&arguments, session),
    }
}

#[derive(Args)]
struct Where {
    /// The network [default: the one in coder.toml, or a .dot beside the first file]
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,

    /// Multiply the limits on the size, nesting and growth of the inputs by N [default: 1]
    #[arg(long, value_name = "N")]
    headroom: Option<NonZeroU8>,
}

impl Where {
    /// Reads `programs`, and finds their network as a build would.
    fn open(
        &self,
        programs: Vec<PathBuf>,
        session: &mut Session,
    ) -> Result<(Inputs, Pipeline), Diagnostics> {
        let (topology, headroom) = (self.topology.clone(), self.headroom);
        let given = Settings { programs, topology, headroom, ..Settings::default() };
        let mut settings = given.or(Settings::load(&mut session.sources)?);
        (settings.demands, settings.compose, settings.jobs) = (None, None, Some(NonZeroU8::MIN));
        limits::allow_files(settings.headroom);
        let inputs = Inputs::read(&settings, None, session)?;
        Ok((inputs, Pipeline::searching(&settings, None, Progress::default())))
    }
}
