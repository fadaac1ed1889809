//! `coder build`.

use std::path::Path;
use std::time::Instant;

use clap::CommandFactory;
use clap::error::ErrorKind;
use coder_backends::Options;
use coder_nta::{Context, Diagnostics, SourceCheck};

use crate::arguments::{self, Arguments, Emit, Settings};
use crate::folder::Folder;
use crate::inputs::Inputs;
use crate::{Closing, Session, config, manifest, on_threads, summary};

const DEFAULT_FOLDER: &str = "out";

pub(crate) fn run(
    arguments: arguments::Build,
    session: &mut Session,
) -> Result<Closing, Diagnostics> {
    let started = Instant::now();
    let builds = arguments.emit.is_none() || arguments.settings.output.is_some();
    if let Some(option) = arguments.settings.back_end_option().filter(|_| !builds) {
        Arguments::command()
            .error(
                ErrorKind::ArgumentConflict,
                format!("{option} has no effect on --emit; add -o to build as well"),
            )
            .exit();
    }
    let settings = arguments.settings.or(config::load(&mut session.sources)?);
    let folder = builds
        .then(|| Folder::claim(settings.output.as_deref().unwrap_or(Path::new(DEFAULT_FOLDER))))
        .transpose()?;
    let inputs = Inputs::read(&settings, session)?;

    on_threads(settings.jobs.map(|jobs| jobs.get().into()), || {
        let Session { sources, warnings } = session;
        let network = coder_frontends::read_topology(
            inputs.topology,
            sources.text(inputs.topology),
            warnings,
        )?;
        let mut cx = Context::new(
            &network,
            if settings.any_source { SourceCheck::Any } else { SourceCheck::Owned },
        );
        let mut steps = || {
            let program = inputs.compose(sources, &mut cx)?;
            let text = arguments.emit.map(|Emit::Nta| coder_nta::text::print(&program, &mut cx));
            let Some(folder) = folder.as_ref() else {
                return Ok(Closing { stdout: text.unwrap_or_default(), ..Closing::default() });
            };

            let demands = inputs.demands.map(|source| {
                coder_frontends::read_demands(source, sources.text(source), &network)
            });
            let mut build = coder_backends::compile(
                &program,
                &demands.transpose()?.unwrap_or_default(),
                &options(&settings),
                &mut cx,
            )?;
            manifest::add_to(&mut build, &inputs, &settings, sources);
            folder.replace(&build.files)?;
            let summary = summary::write(&build, folder.shown(), started.elapsed());
            Ok(match text {
                Some(text) => Closing { stdout: text, stderr: summary },
                None => Closing { stdout: summary, ..Closing::default() },
            })
        };
        let result = steps();
        warnings.append(&mut cx.warnings);
        result
    })
}

fn options(settings: &Settings) -> Options {
    let mut options = Options::default();
    options.target = settings.target.unwrap_or_default().into();
    options.unnamed = settings.default.unwrap_or_default().into();
    options.effort = settings.effort.map_or(options.effort, Into::into);
    options.state_size = settings.state_size.unwrap_or(options.state_size);
    options
}
