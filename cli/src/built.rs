//! An output folder on disk, opened again.

use std::path::{Path, PathBuf};

use clap::Args;
use coder_driver::{Options, Output, Shelf};
use coder_nta::Diagnostic;

use crate::session::Session;
use crate::settings::Settings;
use crate::{disk, limits};

struct OnDisk<'a>(&'a Path);

impl Shelf for OnDisk<'_> {
    fn name(&self) -> &Path {
        self.0
    }

    fn has(&self, path: &str) -> bool {
        self.0.join(path).exists()
    }

    fn read(&self, path: &str, options: &Options) -> Result<Vec<u8>, Diagnostic> {
        limits::allow_files(options.headroom);
        disk::read_bytes(&self.0.join(path))
    }
}

pub(crate) fn open(folder: &Path, session: &mut Session) -> Result<Output, Diagnostic> {
    Output::read(&OnDisk(folder), session.languages, &mut session.sources)
}

/// Warns of each program in the working folder that is no longer what was built, and of a folder of an earlier edition.
pub(crate) fn warn_if_stale(output: &Output, session: &mut Session) {
    session.warnings.extend(output.outdated());
    for program in &output.project().programs {
        let name = format!("{}.{}", program.name, program.language.extension());
        let (path, built) = (Path::new(&name), session.sources.text(program.source));
        if path.is_file() && disk::read_plain(path).is_ok_and(|now| now != built) {
            let warning = Diagnostic::warning(
                "output::stale",
                format!("`{name}` has changed since the build"),
            );
            session.warnings.push(
                warning.help("the rules being run are the old ones; run `coder build` again"),
            );
        }
    }
}

#[derive(Args)]
pub(crate) struct BuildFolder {
    /// The folder that `coder build` wrote [default: out]
    #[arg(long, short, value_name = "DIR")]
    build: Option<PathBuf>,
}

impl BuildFolder {
    pub fn open(&self, session: &mut Session) -> Result<Output, Diagnostic> {
        let output =
            open(&Settings::folder(self.build.as_deref(), &mut session.sources)?, session)?;
        warn_if_stale(&output, session);
        Ok(output)
    }
}
