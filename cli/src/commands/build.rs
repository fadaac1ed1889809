//! `coder build`, and `coder check`, which does the same and writes nothing.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use coder_nta::{Diagnostic, Diagnostics, Severity};

use crate::clock::Clock;
use crate::folder::Folder;
use crate::job::Job;
use crate::session::{Closing, Session};
use crate::settings::{DEFAULT_FOLDER, Settings};
use crate::summary::{Report, counted};

#[derive(Args)]
pub(crate) struct Build {
    #[command(flatten)]
    pub settings: Settings,

    /// The folder to write [default: out]
    #[arg(long, short, value_name = "DIR")]
    pub output: Option<PathBuf>,

    /// Write the output without checking it against the programs
    #[arg(long)]
    pub no_verify: bool,

    /// Print the composed programs in this form, and build only if -o is given
    #[arg(long, value_name = "FORM")]
    pub emit: Option<Emit>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Emit {
    /// The text form of the intermediate representation
    Nta,
}

impl Build {
    fn builds(&self) -> bool {
        self.emit.is_none() || self.output.is_some()
    }

    /// Why the options do not go together.
    pub fn conflict(&self) -> Option<String> {
        let option = self.settings.back_end_option().or(self.no_verify.then_some("--no-verify"))?;
        (!self.builds())
            .then(|| format!("{option} has no effect on --emit; add -o to build as well"))
    }
}

fn deny_warnings(settings: &Settings, session: &Session) -> Result<(), Diagnostic> {
    let count = session.warnings.iter().filter(|own| own.severity == Severity::Warning).count();
    if !settings.deny_warnings || count == 0 {
        return Ok(());
    }
    let warnings = counted(count, "warning", "warnings");
    Err(Diagnostic::error("build::warnings", format!("`deny-warnings` refuses {warnings}"))
        .help("nothing was written"))
}

pub(crate) fn run(arguments: Build, session: &mut Session) -> Result<Closing, Diagnostics> {
    let clock = Clock::start(session.is_quiet);
    let job = Job::open(&arguments.settings, session)?;
    let driver = job.driver(&session.sources).progress(clock.progress());
    if !arguments.builds() {
        let text = driver.compose(&mut session.warnings, |own, cx| {
            Ok(coder_nta::text::print(&own.stated, cx))
        })?;
        deny_warnings(&job.settings, session)?;
        return Ok(Closing::new(text));
    }
    let shown = arguments.output.or(job.settings.output.clone()).unwrap_or(DEFAULT_FOLDER.into());
    let (folder, verifies) =
        (Folder::claim(&shown)?, !(arguments.no_verify || job.settings.no_verify));
    let build = driver
        .checking(verifies)
        .printing_nta(arguments.emit.is_some())
        .build(&mut session.warnings)?;
    deny_warnings(&job.settings, session)?;
    folder.replace(&build.output, job.settings.jobs)?;
    let report =
        Report { build: &build, verifies, shows_timings: job.settings.timings, clock: &clock };
    let summary = report.write(&format!("Built {}", shown.display()));
    Ok(match build.nta {
        Some(text) => Closing { stderr: summary, ..Closing::new(text) },
        None => Closing::report(summary),
    })
}

pub(crate) fn check(settings: Settings, session: &mut Session) -> Result<Closing, Diagnostics> {
    let clock = Clock::start(session.is_quiet);
    let job = Job::open(&settings, session)?;
    let build =
        job.driver(&session.sources).progress(clock.progress()).build(&mut session.warnings)?;
    deny_warnings(&job.settings, session)?;
    let report = Report {
        build: &build,
        verifies: true,
        shows_timings: job.settings.timings,
        clock: &clock,
    };
    Ok(Closing::report(report.write("Checked, with nothing written,")))
}
