//! Runs the passes, and again with other choices where they fail.

use std::collections::{HashMap, VecDeque};
use std::num::NonZeroU8;

use coder_backends::check::Installed;
use coder_backends::{Previous, Summary};
use coder_format::record::EDITION;
use coder_format::routes;
use coder_nta::{
    Cancellation, Choices, Context, Demand, Diagnostic, Diagnostics, EdgeRules, Period, Program,
    Progress, Sources,
};
use itertools::Itertools;

use crate::changes::{self, Changes};
use crate::output::Output;
use crate::passes::{self, Composed};
use crate::project::Project;
use crate::record;

const ATTEMPTS_PER_EFFORT: usize = 32;

/// What [`Driver::build`] gives. It is the same for any number of threads.
#[non_exhaustive]
pub struct Build {
    /// The folder to write, which a later build can start from.
    pub output: Output,
    /// Figures for the user.
    pub summary: Summary,
    /// How the switches differ from those of the [previous](Driver::previous) build.
    pub changes: Option<Changes>,
    /// How long it stands for the programs that change with time.
    pub periods: Vec<Period>,
    /// The composed program in its text form, if that was [asked for](Driver::printing_nta).
    pub nta: Option<String>,
    /// What the edge ports drop.
    pub edge: EdgeRules,
}

/// One run of the compiler on a project.
#[derive(Clone)]
#[must_use]
pub struct Driver<'a> {
    project: &'a Project,
    sources: &'a Sources,
    previous: Option<&'a Output>,
    first_choices: Vec<usize>,
    jobs: Option<NonZeroU8>,
    progress: Progress,
    cancellation: Cancellation,
    checks: bool,
    prints_nta: bool,
}

impl<'a> Driver<'a> {
    /// `sources` has the texts of `project`, and those of any previous build.
    pub fn new(project: &'a Project, sources: &'a Sources) -> Self {
        let (previous, jobs, progress, cancellation) = Default::default();
        Self {
            project,
            sources,
            previous,
            first_choices: Vec::new(),
            jobs,
            progress,
            cancellation,
            checks: true,
            prints_nta: false,
        }
    }

    /// Keeps the choices, state, routes and tags of an earlier build wherever it can.
    pub fn previous(self, previous: impl Into<Option<&'a Output>>) -> Self {
        Self { previous: previous.into(), ..self }
    }

    /// Tries these [decisions](Choices::decisions) before any others, so that a test can reach the
    /// alternatives that are seldom needed.
    #[doc(hidden)]
    pub fn trying_first(self, first_choices: Vec<usize>) -> Self {
        Self { first_choices, ..self }
    }

    /// Uses so many threads, and not one for each core.
    pub fn jobs(self, jobs: impl Into<Option<NonZeroU8>>) -> Self {
        Self { jobs: jobs.into(), ..self }
    }

    /// Tells `progress` of each phase.
    pub fn progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// Stops with the error `build::cancelled` once `cancellation` asks for it.
    pub fn cancelled_by(self, cancellation: Cancellation) -> Self {
        Self { cancellation, ..self }
    }

    /// Whether the checker must prove the output, as it does by default.
    pub fn checking(self, checks: bool) -> Self {
        Self { checks, ..self }
    }

    /// Whether to fill in [`Build::nta`].
    pub fn printing_nta(self, prints_nta: bool) -> Self {
        Self { prints_nta, ..self }
    }

    /// Compiles the project and checks the result.
    ///
    /// # Errors
    /// An input is wrong or cannot be met. If the programs leave choices and all fail, the errors are
    /// those of the first.
    pub fn build(&self, warnings: &mut Vec<Diagnostic>) -> Result<Build, Diagnostics> {
        self.compose(warnings, |composed, cx| self.finish(composed, cx))
    }

    /// Stops after composing, and runs `work` there. If that fails in an
    /// [avoidable](Diagnostic::is_avoidable) way, it is run again with other choices.
    ///
    /// # Errors
    /// As for [`Self::build`], or those of `work`.
    pub fn compose<T: Send>(
        &self,
        warnings: &mut Vec<Diagnostic>,
        mut work: impl FnMut(&Composed, &mut Context<'_>) -> Result<T, Diagnostics> + Send,
    ) -> Result<T, Diagnostics> {
        let Self { project, sources, .. } = *self;
        let most =
            ATTEMPTS_PER_EFFORT * project.options.effort.map_or(1, |effort| effort.get().into());
        passes::on_threads(project, self.jobs, || {
            let network = project.network(sources, warnings)?;
            let mut attempt = |choices, pending: &mut VecDeque<Choices>| {
                let mut cx = passes::context(project, &network, EDITION);
                (cx.progress, cx.cancellation) = (self.progress.clone(), self.cancellation.clone());
                cx.choices = choices;
                let result =
                    passes::compose(project, sources, &mut cx).and_then(|own| work(&own, &mut cx));
                if result
                    .as_ref()
                    .is_err_and(|errors| errors.iter().all(|error| error.is_avoidable))
                {
                    pending.extend(cx.choices.next());
                }
                (result, cx.warnings)
            };
            // If the earlier choices fail, the search starts again from the beginning.
            let earlier = self.earlier_choices();
            let (mut pending, mut tried) =
                (earlier.iter().map(|_| Choices::default()).collect(), 1);
            let (mut result, mut remarks) = attempt(earlier.unwrap_or_default(), &mut pending);
            while result.is_err()
                && tried < most
                && let Some(choices) = pending.pop_front()
            {
                tried += 1;
                if let (other @ Ok(_), its_remarks) = attempt(choices, &mut pending) {
                    (result, remarks) = (other, its_remarks);
                }
            }
            self.cancellation.check()?;
            warnings.append(&mut remarks);
            result.map_err(|mut errors| {
                errors.extend((tried > 1).then(|| exhausted(tried, pending.is_empty())));
                errors
            })
        })
    }

    /// How the previous build settled `or`, `exists` and `^`, if they are the same ones.
    fn earlier_choices(&self) -> Option<Choices> {
        if !self.first_choices.is_empty() {
            return Some(Choices::repeating(self.first_choices.clone()));
        }
        let previous = self.previous?;
        let texts = |project: &Project| {
            let all =
                project.programs.iter().map(|program| program.source).chain(project.composition);
            all.map(|source| self.sources.text(source)).collect_vec()
        };
        let choices = &previous.record.built_from.choices;
        (!choices.is_empty() && texts(previous.project()) == texts(self.project))
            .then(|| Choices::repeating(choices.clone()))
    }

    fn finish(
        &self,
        Composed { program, stated, .. }: &Composed,
        cx: &mut Context<'_>,
    ) -> Result<Build, Diagnostics> {
        let Self { project, sources, .. } = *self;
        let nta = self.prints_nta.then(|| coder_nta::text::print(stated, cx));
        cx.begin("read")?;
        let demands = project.demands(sources, cx)?;
        let previous = self.previous.map(|previous| {
            // Routes that were chosen for another objective are not worth keeping.
            let keeps_routes = project.options.objective == previous.project().options.objective;
            let files =
                |path: &str| previous.file(path).filter(|_| keeps_routes || path != routes::FILE);
            Previous::read(previous.manifest(), &files, cx.network)
        });
        let mut build =
            passes::compile(project, (program, &demands), previous.transpose()?.as_ref(), cx)?;
        if let Some(previous) = self.previous {
            cx.warnings.extend(changes::inherited_counts(previous.manifest(), &build.manifest));
        }
        if self.checks {
            cx.begin("check")?;
            self.check(&build, program, &demands, cx)?;
        }
        cx.begin("write")?;
        let changes = self.previous.map(|previous| changes::add_to(&mut build, previous));
        let (summary, periods) = (build.summary.clone(), program.periods().to_vec());
        let output = record::complete(build, project, &periods, cx.choices.decisions(), sources);
        Ok(Build { output, summary, changes, periods, nta, edge: cx.edge_rules() })
    }

    fn check(
        &self,
        build: &coder_backends::Build,
        program: &Program,
        demands: &[Demand],
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostics> {
        let files: HashMap<&str, &str> =
            build.files.iter().map(|(path, text)| (path.as_str(), text.as_str())).collect();
        let files = |path: &str| files.get(path).copied();
        let verdict =
            Installed::read(&build.manifest, &files, program, self.project.options.unnamed, cx)
                .and_then(|mut installed| Ok(installed.verify(demands, cx)?));
        let blame = "the compiler's own output fails its check, which is a fault in coder; nothing was written";
        verdict.map_err(|errors| errors.into_iter().map(|error| error.help(blame)).collect())
    }
}

fn exhausted(tried: usize, is_complete: bool) -> Diagnostic {
    let error = Diagnostic::error(
        "choice::failed",
        format!("{tried} ways to settle `or`, `exists` and `^` were tried, and each failed"),
    );
    error.help(if is_complete {
        "the error above is that of the first"
    } else {
        "the error above is that of the first; a larger `--effort` tries more"
    })
}
