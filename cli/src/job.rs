//! All that a build starts from: its settings, its inputs, and perhaps an earlier build.

use clap::error::ErrorKind;
use coder_backends::format::{routes, tags};
use coder_driver::{Driver, Output, Project};
use coder_nta::{Diagnostic, Diagnostics, SourceId, Sources};
use itertools::Itertools;

use crate::session::Session;
use crate::settings::Settings;
use crate::{built, inputs, limits};

/// Refuses a folder that has lost a file which says what the switches run.
fn complete(output: Output) -> Result<Output, Diagnostic> {
    let matters = |path: &&String| {
        path.starts_with("switches/") || [routes::FILE, tags::FILE].contains(&path.as_str())
    };
    match output.paths().iter().filter(matters).find(|path| output.file(path).is_none()) {
        Some(path) => Err(Diagnostic::error(
            "previous::invalid",
            format!("the previous build has lost {path}"),
        )
        .help("build without `--previous`")),
        None => Ok(output),
    }
}

/// Whether a failure is among `all`. A link may be written from either end.
fn is_among(name: &str, all: &[&String]) -> bool {
    let turned =
        name.match_indices(':').map(|(at, _)| format!("{}:{}", &name[at + 1..], &name[..at]));
    turned.chain([name.to_owned()]).any(|spelling| all.contains(&&spelling))
}

pub(crate) struct Job {
    pub settings: Settings,
    project: Project,
    previous: Option<Output>,
}

impl Job {
    /// `given` are the settings of the command line.
    pub fn open(given: &Settings, session: &mut Session) -> Result<Job, Diagnostics> {
        let settings = given.clone().or(Settings::load(&mut session.sources)?);
        limits::allow_files(settings.headroom);
        let previous = settings
            .previous
            .as_ref()
            .map(|folder| complete(built::open(folder, session)?))
            .transpose()?;
        let project =
            inputs::read_project(&settings, previous.as_ref().map(Output::project), session)?;
        if given.at.is_some()
            && !project.programs.iter().any(|own| own.language.changes_with_time())
        {
            let message = "--at has no effect without a .pane program\n";
            clap::Error::raw(ErrorKind::ArgumentConflict, message).exit();
        }
        let job = Job { settings, project, previous };
        session
            .warnings
            .extend(job.mended().into_iter().chain(job.unasked_changes(given, &session.sources)));
        Ok(job)
    }

    pub fn driver<'a>(&'a self, sources: &'a Sources) -> Driver<'a> {
        Driver::new(&self.project, sources)
            .previous(self.previous.as_ref())
            .jobs(self.settings.jobs)
    }

    fn mended(&self) -> Option<Diagnostic> {
        let (before, now) = (
            &self.previous.as_ref()?.project().options,
            self.project.options.failures().collect_vec(),
        );
        let names = before
            .failures()
            .filter(|name| !is_among(name, &now))
            .map(|name| format!("`{name}`"))
            .join(", ");
        let message = format!("the previous build left out {names}, and this one does not");
        (!names.is_empty()).then(|| {
            Diagnostic::warning("previous::mended", message)
                .help("name every failure in every build")
        })
    }

    /// What differs from the previous build although the command line does not ask for that.
    fn unasked_changes(&self, given: &Settings, sources: &Sources) -> Option<Diagnostic> {
        let (old, new) = (self.previous.as_ref()?.project(), &self.project);
        let (from, now) = (&old.options, &new.options);
        let differ = |a: Option<SourceId>, b: Option<SourceId>| {
            a.map(|own| sources.text(own)) != b.map(|own| sources.text(own))
        };
        let names = |project: &Project| {
            project.programs.iter().map(|program| program.name.clone()).collect_vec()
        };
        let each = [
            ("the list of programs", given.programs.is_empty() && names(old) != names(new)),
            (
                "the composition",
                given.compose.is_none() && differ(old.composition, new.composition),
            ),
            (
                "the topology",
                given.topology.is_none() && differ(Some(old.topology), Some(new.topology)),
            ),
            ("the demands", given.demands.is_none() && differ(old.demands, new.demands)),
            ("the declarations", differ(old.declarations, new.declarations)),
            ("`at`", given.at.is_none() && now.at != from.at),
            ("`target`", given.target.is_none() && now.target != from.target),
            ("`default`", given.default.is_none() && now.unnamed != from.unnamed),
            ("`ipv6`", given.ipv6.is_none() && now.ipv6 != from.ipv6),
            (
                "`fragments`",
                given.fragments.is_none() && now.drops_fragments != from.drops_fragments,
            ),
            (
                "`other-frames`",
                given.other_frames.is_none() && now.drops_other_frames != from.drops_other_frames,
            ),
            ("`objective`", given.objective.is_none() && now.objective != from.objective),
            ("`any-source`", !given.any_source && now.any_source != from.any_source),
            ("`state-size`", given.state_size.is_none() && now.state_size != from.state_size),
        ];
        let changed = each.iter().filter(|own| own.1).map(|own| own.0).join(", ");
        let warning = Diagnostic::warning(
            "previous::differs",
            format!("this also differs from the previous build in {changed}"),
        );
        (!changed.is_empty()).then(|| warning.help("`coder.toml`, and a `.dot` beside the first program, come before the previous build"))
    }
}
