//! `coder build`, and `coder check`, which does the same and writes nothing.

use std::collections::HashMap;

use clap::CommandFactory;
use clap::error::ErrorKind;
use coder_backends::check::Installed;
use coder_backends::{Build, Options, Previous};
use coder_nta::{Context, Demand, Diagnostics, Program, Sources};

use crate::arguments::{self, Arguments, DEFAULT_FOLDER, Emit};
use crate::changes::{self, Changes};
use crate::clock::Clock;
use crate::folder::Folder;
use crate::job::Job;
use crate::pipeline::Pipeline;
use crate::settings::Settings;
use crate::summary::Report;
use crate::{Closing, Session, manifest};

pub(crate) fn run(
    arguments: arguments::Build,
    session: &mut Session,
) -> Result<Closing, Diagnostics> {
    let clock = Clock::start(session.is_quiet);
    let builds = arguments.emit.is_none() || arguments.output.is_some();
    if let Some(option) = arguments
        .settings
        .back_end_option()
        .or(arguments.no_verify.then_some("--no-verify"))
        .filter(|_| !builds)
    {
        Arguments::command()
            .error(
                ErrorKind::ArgumentConflict,
                format!("{option} has no effect on --emit; add -o to build as well"),
            )
            .exit();
    }
    let job = Job::open(&arguments.settings, session)?;
    let shown = arguments.output.or(job.settings.output.clone()).unwrap_or(DEFAULT_FOLDER.into());
    let folder = builds.then(|| Folder::claim(&shown)).transpose()?;
    let verifies = !(arguments.no_verify || job.settings.no_verify);

    Pipeline::searching(&job.settings, job.earlier_choices(&session.sources), clock.progress()).run(
        &job.inputs,
        session,
        |program, sources, cx| {
            let text = arguments.emit.map(|Emit::Nta| coder_nta::text::print(program, cx));
            let Some(folder) = &folder else { return Ok(Closing::new(text.unwrap_or_default())) };
            let (mut build, changes) = job.compile(program, verifies, sources, cx)?;
            manifest::add_to(&mut build, &job.inputs, &job.settings, cx, sources);
            folder.replace(&build.files)?;
            let report = Report {
                build: &build,
                changes,
                verifies,
                settings: &job.settings,
                clock: &clock,
                periods: &cx.periods,
            };
            let summary = report.write(&format!("Built {}", shown.display()));
            Ok(match text {
                Some(text) => Closing { stderr: summary, ..Closing::new(text) },
                None => Closing::report(summary),
            })
        },
    )
}

pub(crate) fn check(settings: Settings, session: &mut Session) -> Result<Closing, Diagnostics> {
    let clock = Clock::start(session.is_quiet);
    let job = Job::open(&settings, session)?;
    Pipeline::searching(&job.settings, job.earlier_choices(&session.sources), clock.progress()).run(
        &job.inputs,
        session,
        |program, sources, cx| {
            let (build, changes) = job.compile(program, true, sources, cx)?;
            let report = Report {
                build: &build,
                changes,
                verifies: true,
                settings: &job.settings,
                clock: &clock,
                periods: &cx.periods,
            };
            Ok(Closing::report(report.write("Checked, with nothing written,")))
        },
    )
}

impl Job {
    fn options(&self) -> Options {
        let (settings, mut options) = (&self.settings, Options::default());
        options.target = settings.target.unwrap_or_default().into();
        options.unnamed = settings.default.unwrap_or_default().into();
        options.objective = settings.objective.unwrap_or_default().into();
        options.effort = settings.effort.map_or(options.effort, Into::into);
        options.state_size = settings.state_size.unwrap_or(options.state_size);
        options
    }

    fn compile(
        &self,
        program: &Program,
        verifies: bool,
        sources: &Sources,
        cx: &mut Context<'_>,
    ) -> Result<(Build, Option<Changes>), Diagnostics> {
        cx.progress.begin("read");
        let (demands, options) = (self.inputs.demands(sources, cx)?, self.options());
        let mut build = match &self.previous {
            None => coder_backends::compile(program, &demands, &options, cx)?,
            Some(built) => {
                // Routes that were chosen for another objective are not worth keeping.
                let keeps_routes =
                    self.settings.objective == Some(built.record.built_from.objective);
                let files =
                    |path: &str| built.file(path).filter(|_| keeps_routes || path != "routes.json");
                let previous = Previous::read(&built.record.network, &files, cx.network)?;
                let build = coder_backends::recompile(program, &demands, &options, &previous, cx)?;
                cx.warnings
                    .extend(changes::inherited_counts(&built.record.network, &build.manifest));
                build
            }
        };
        if verifies {
            cx.progress.begin("check");
            verify(&build, program, &demands, &options, cx)?;
        }
        cx.progress.begin("write");
        let changes = self.previous.as_ref().map(|built| changes::add_to(&mut build, built));
        Ok((build, changes))
    }
}

fn verify(
    build: &Build,
    program: &Program,
    demands: &[Demand],
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostics> {
    let files: HashMap<&str, &str> =
        build.files.iter().map(|(path, text)| (path.as_str(), text.as_str())).collect();
    let files = |path: &str| files.get(path).copied();
    let verdict = Installed::read(&build.manifest, &files, program, options.unnamed, cx)
        .and_then(|mut installed| Ok(installed.verify(demands, cx)?));
    let blame =
        "the compiler's own output fails its check, which is a fault in coder; nothing was written";
    verdict.map_err(|errors| errors.into_iter().map(|error| error.help(blame)).collect())
}
