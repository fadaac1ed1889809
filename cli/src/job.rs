//! All that a build starts from: its settings, its inputs, and perhaps an earlier build.

use clap::error::ErrorKind;
use coder_frontends::Language;
use coder_nta::{Choices, Diagnostic, Diagnostics, SourceId, Sources};
use itertools::Itertools;

use crate::built::Built;
use crate::inputs::{Inputs, ProgramFile};
use crate::languages::Known;
use crate::settings::Settings;
use crate::{Session, limits};

pub(crate) struct Job {
    pub settings: Settings,
    pub inputs: Inputs,
    pub previous: Option<Built>,
}

impl Job {
    /// `given` are the settings of the command line.
    pub fn open(given: &Settings, session: &mut Session) -> Result<Job, Diagnostics> {
        let mut settings = given.clone().or(Settings::load(&mut session.sources)?);
        limits::allow_files(settings.headroom);
        let previous = settings
            .previous
            .as_ref()
            .map(|folder| Built::open(folder, session)?.complete())
            .transpose()?;
        if let Some(built) = &previous {
            settings = settings.or_as_before(&built.record.built_from);
        }
        let inputs =
            Inputs::read(&settings, previous.as_ref().map(|built| &built.inputs), session)?;
        let is_timed = |program: &ProgramFile| match program.language {
            Known::BuiltIn(language) => language == Language::Pane,
            Known::Added(_) => true,
        };
        if given.at.is_some() && !inputs.programs.iter().any(is_timed) {
            let message = "--at has no effect without a .pane program\n";
            clap::Error::raw(ErrorKind::ArgumentConflict, message).exit();
        }
        let job = Job { settings, inputs, previous };
        session
            .warnings
            .extend(job.mended().into_iter().chain(job.unasked_changes(given, &session.sources)));
        Ok(job)
    }

    /// How the previous build settled `or`, `exists` and `^`, if they are the same ones.
    pub fn earlier_choices(&self, sources: &Sources) -> Option<Choices> {
        let built = self.previous.as_ref()?;
        let texts = |inputs: &Inputs| {
            let all =
                inputs.programs.iter().map(|program| program.source).chain(inputs.composition);
            all.map(|source| sources.text(source)).collect_vec()
        };
        let choices = &built.record.built_from.choices;
        (!choices.is_empty() && texts(&built.inputs) == texts(&self.inputs))
            .then(|| Choices::repeating(choices.clone()))
    }

    fn mended(&self) -> Option<Diagnostic> {
        let (before, now) =
            (&self.previous.as_ref()?.record.built_from.failures, self.settings.failures());
        let names = before
            .names()
            .filter(|name| !now.include(name))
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
        let (built, now) = (self.previous.as_ref()?, &self.settings);
        let (from, old, new) = (&built.record.built_from, &built.inputs, &self.inputs);
        let differ = |a: Option<SourceId>, b: Option<SourceId>| {
            a.map(|own| sources.text(own)) != b.map(|own| sources.text(own))
        };
        let names = |inputs: &Inputs| {
            inputs.programs.iter().map(|program| program.name.clone()).collect_vec()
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
            ("`target`", given.target.is_none() && now.target != Some(from.target)),
            ("`default`", given.default.is_none() && now.default != Some(from.default)),
            ("`objective`", given.objective.is_none() && now.objective != Some(from.objective)),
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
