//! The arguments that the commands of delegation have in common.

use std::num::NonZeroU8;
use std::path::PathBuf;

use clap::Args;
use coder_driver::Project;
use coder_frontends::Language;
use coder_nta::{Diagnostic, Diagnostics};

use crate::session::{Closing, Session};
use crate::settings::Settings;
use crate::{disk, inputs, limits};

#[derive(Args)]
pub(super) struct Where {
    /// The network [default: the one in coder.toml, or a .dot beside the first file]
    #[arg(long, value_name = "FILE")]
    pub topology: Option<PathBuf>,

    /// Multiply the limits on the size, nesting and growth of the inputs by N [default: 1]
    #[arg(long, value_name = "N")]
    headroom: Option<NonZeroU8>,
}

impl Where {
    /// Reads `programs`, and finds their network as a build would.
    pub(super) fn open(
        &self,
        programs: Vec<PathBuf>,
        session: &mut Session,
    ) -> Result<Project, Diagnostics> {
        let (topology, headroom) = (self.topology.clone(), self.headroom);
        let given = Settings { programs, topology, headroom, ..Settings::default() };
        let mut settings = given.or(Settings::load(&mut session.sources)?);
        (settings.demands, settings.compose, settings.at) = (None, None, None);
        limits::allow_files(settings.headroom);
        inputs::read_project(&settings, None, session)
    }
}

pub(super) fn require_merlin(
    project: &Project,
    Session { languages, sources, .. }: &Session,
) -> Result<(), Diagnostic> {
    let other = project.programs.iter().find(|file| !languages.is(file.language, Language::Merlin));
    other.map_or(Ok(()), |file| {
        let message = format!("`{}` is not a Merlin policy", sources.name(file.source));
        Err(Diagnostic::error("io::language", message)
            .help("only `coder refine` takes other languages"))
    })
}

#[derive(Args)]
pub(super) struct Output {
    /// Where to write the policy [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Output {
    /// Writes the file whole or not at all, and never over one of `inputs`.
    pub(super) fn write(&self, text: String, inputs: &[PathBuf]) -> Result<Closing, Diagnostics> {
        let Some(path) = &self.output else { return Ok(Closing::new(text)) };
        let real = path.canonicalize().ok();
        if inputs.iter().any(|input| real.is_some() && input.canonicalize().ok() == real) {
            let message =
                format!("cannot write `{}`: it is one of the policies given", path.display());
            return Err(Diagnostic::error("io::write", message).into());
        }
        disk::write(path, &text)?;
        Ok(Closing::report(format!("Wrote {}\n", path.display())))
    }
}
