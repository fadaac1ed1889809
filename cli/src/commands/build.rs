//! `coder build`, and `coder check`, which does the same and writes nothing.

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use clap::CommandFactory;
use clap::error::ErrorKind;
use coder_backends::check::Installed;
use coder_backends::{Build, Options};
use coder_nta::{Context, Demand, Diagnostics, Program};

use crate::arguments::{self, Arguments, DEFAULT_FOLDER, Emit};
use crate::folder::Folder;
use crate::inputs::Inputs;
use crate::pipeline::Pipeline;
use crate::settings::Settings;
use crate::{Closing, Session, manifest, summary};

pub(crate) fn run(
    arguments: arguments::Build,
    session: &mut Session,
) -> Result<Closing, Diagnostics> {
    let started = Instant::now();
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
    let settings = arguments.settings.or(Settings::load(&mut session.sources)?);
    let shown = arguments
        .output
        .as_ref()
        .or(settings.output.as_ref())
        .map_or(Path::new(DEFAULT_FOLDER), |path| path);
    let folder = builds.then(|| Folder::claim(shown)).transpose()?;
    let inputs = Inputs::read(&settings, session)?;

    Pipeline::searching(&settings).run(&inputs, session, |program, sources, cx| {
        let text = arguments.emit.map(|Emit::Nta| coder_nta::text::print(program, cx));
        let Some(folder) = &folder else { return Ok(Closing::new(text.unwrap_or_default())) };
        let demands = inputs.demands(sources, cx.network)?;
        let (mut build, checking) = compile(
            program,
            &demands,
            &settings,
            !(arguments.no_verify || settings.no_verify),
            cx,
        )?;
        manifest::add_to(&mut build, &inputs, &settings, cx.choices.decisions(), sources);
        folder.replace(&build.files)?;
        let summary = summary::write(
            &format!("Built {}", shown.display()),
            &build,
            checking,
            started.elapsed(),
        );
        Ok(match text {
            Some(text) => Closing { stderr: summary, ..Closing::new(text) },
            None => Closing::new(summary),
        })
    })
}

pub(crate) fn check(settings: Settings, session: &mut Session) -> Result<Closing, Diagnostics> {
    let started = Instant::now();
    let settings = settings.or(Settings::load(&mut session.sources)?);
    let inputs = Inputs::read(&settings, session)?;
    Pipeline::searching(&settings).run(&inputs, session, |program, sources, cx| {
        let (build, checking) =
            compile(program, &inputs.demands(sources, cx.network)?, &settings, true, cx)?;
        Ok(Closing::new(summary::write(
            "Checked, with nothing written,",
            &build,
            checking,
            started.elapsed(),
        )))
    })
}

/// The build, and how long it took to verify.
fn compile(
    program: &Program,
    demands: &[Demand],
    settings: &Settings,
    verifies: bool,
    cx: &mut Context<'_>,
) -> Result<(Build, Option<Duration>), Diagnostics> {
    let mut options = Options::default();
    options.target = settings.target.unwrap_or_default().into();
    options.unnamed = settings.default.unwrap_or_default().into();
    options.effort = settings.effort.map_or(options.effort, Into::into);
    options.state_size = settings.state_size.unwrap_or(options.state_size);
    let build = coder_backends::compile(program, demands, &options, cx)?;
    if !verifies {
        return Ok((build, None));
    }

    let started = Instant::now();
    let files: HashMap<&str, &str> =
        build.files.iter().map(|(path, text)| (path.as_str(), text.as_str())).collect();
    let files = |path: &str| files.get(path).copied();
    let verdict = Installed::read(&build.manifest, &files, program, options.unnamed, cx)
        .and_then(|mut installed| Ok(installed.verify(demands, cx)?));
    let blame =
        "the compiler's own output fails its check, which is a fault in coder; nothing was written";
    verdict.map_err(|errors| {
        errors.into_iter().map(|error| error.help(blame)).collect::<Diagnostics>()
    })?;
    Ok((build, Some(started.elapsed())))
}
