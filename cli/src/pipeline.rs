//! From the files of a build to one program.

use std::collections::VecDeque;
use std::num::NonZeroU8;

use coder_nta::{
    Choices, Composition, Context, Diagnostic, Diagnostics, Network, Program, Progress,
    SourceCheck, Sources,
};
use itertools::Itertools;

use crate::Session;
use crate::failures::Failures;
use crate::inputs::Inputs;
use crate::limits::factor;
use crate::manifest::BuiltFrom;
use crate::settings::{Settings, Unnamed};

const ATTEMPTS_PER_EFFORT: usize = 32;
/// Errors that another side of an `or`, `exists` or `^` might not have.
const WORTH_RETRYING: &[&str] = &[
    "route::",
    "place::",
    "capacity::",
    "cap::",
    "demands::dropped",
    "merlin::cap_under",
    "compose::cap_under",
    "compose::copies",
    "compose::exits",
    "compose::no_route",
    "compose::rewrites",
];

/// How to get from files to a program.
pub(crate) struct Pipeline {
    any_source: bool,
    unnamed: Unnamed,
    time: Option<u64>,
    jobs: Option<NonZeroU8>,
    first: Choices,
    /// Where the search starts again if `first` fails.
    fallback: Option<Choices>,
    attempts: usize,
    headroom: usize,
    failures: Failures,
    progress: Progress,
}

impl Pipeline {
    pub fn searching(settings: &Settings, preferred: Option<Choices>, progress: Progress) -> Self {
        let attempts =
            ATTEMPTS_PER_EFFORT * settings.effort.map_or(1, |effort| effort.get().into());
        Self {
            any_source: settings.any_source,
            unnamed: settings.default.unwrap_or_default(),
            time: settings.at,
            jobs: settings.jobs,
            fallback: preferred.is_some().then(Choices::default),
            first: preferred.unwrap_or_default(),
            attempts,
            headroom: factor(settings.headroom),
            failures: settings.failures(),
            progress,
        }
    }

    /// Gives the program of an earlier build.
    pub fn repeating(from: &BuiltFrom) -> Self {
        Self {
            any_source: from.any_source,
            unnamed: from.default,
            time: from.at,
            jobs: None,
            first: Choices::repeating(from.choices.clone()),
            fallback: None,
            attempts: 1,
            headroom: factor(from.headroom),
            failures: from.failures.clone(),
            progress: Progress::default(),
        }
    }

    /// Reads the network, composes the programs, and runs `work` on the result. Where that fails and
    /// the programs leave choices, others are tried; if all fail, the errors are those of the first.
    pub fn run<T: Send>(
        self,
        inputs: &Inputs,
        Session { sources, warnings, .. }: &mut Session,
        mut work: impl FnMut(&Program, &Sources, &mut Context<'_>) -> Result<T, Diagnostics> + Send,
    ) -> Result<T, Diagnostics> {
        self.threads()?.install(|| {
            let network = self.network(inputs, sources, warnings)?;
            let mut attempt = |choices, pending: &mut VecDeque<Choices>| {
                let mut cx = self.context(&network);
                cx.choices = choices;
                let result = compose(inputs, sources, &mut cx)
                    .and_then(|program| {
                        coder_middle::defer(program, self.unnamed == Unnamed::Drop, &mut cx)
                    })
                    .and_then(|program| work(&program, sources, &mut cx));
                if result.as_ref().is_err_and(|errors| errors.iter().all(is_worth_retrying)) {
                    pending.extend(cx.choices.next());
                }
                (result, cx.warnings)
            };

            let (mut pending, mut tried) = (VecDeque::from_iter(self.fallback.clone()), 1);
            let (mut result, mut remarks) = attempt(self.first.clone(), &mut pending);
            while result.is_err()
                && tried < self.attempts
                && let Some(choices) = pending.pop_front()
            {
                tried += 1;
                if let (other @ Ok(_), its_remarks) = attempt(choices, &mut pending) {
                    (result, remarks) = (other, its_remarks);
                }
            }
            warnings.append(&mut remarks);
            result.map_err(|mut errors| {
                errors.extend((tried > 1).then(|| exhausted(tried, pending.is_empty())));
                errors
            })
        })
    }

    /// Reads the network, and runs `work` with no program lowered yet.
    pub fn on_network<T: Send>(
        self,
        inputs: &Inputs,
        Session { sources, warnings, .. }: &mut Session,
        work: impl FnOnce(&mut Sources, &mut Context<'_>) -> Result<T, Diagnostics> + Send,
    ) -> Result<T, Diagnostics> {
        self.threads()?.install(|| {
            let network = self.network(inputs, sources, warnings)?;
            let mut cx = self.context(&network);
            let result = work(sources, &mut cx);
            warnings.append(&mut cx.warnings);
            result
        })
    }

    fn network(
        &self,
        inputs: &Inputs,
        sources: &Sources,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Network, Diagnostics> {
        let mut network = inputs.network(sources, warnings)?;
        if let Some(source) = inputs.declarations {
            coder_frontends::read_declarations(source, sources.text(source), &mut network)?;
        }
        self.failures.apply(&mut network)?;
        Ok(network)
    }

    fn context<'n>(&self, network: &'n Network) -> Context<'n> {
        let check = if self.any_source { SourceCheck::Any } else { SourceCheck::Owned };
        let mut cx = Context::new(network, check);
        (cx.progress, cx.headroom, cx.time) = (self.progress.clone(), self.headroom, self.time);
        cx
    }

    /// Threads whose stacks are deep enough for the compiler.
    fn threads(&self) -> Result<rayon::ThreadPool, Diagnostic> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.jobs.map_or(0, |jobs| jobs.get().into()))
            .stack_size(coder_frontends::STACK_BYTES * self.headroom);
        pool.build().map_err(|error| {
            Diagnostic::error("io::threads", format!("cannot start threads: {error}"))
                .help("try a smaller `--jobs`")
        })
    }
}

fn is_worth_retrying(error: &Diagnostic) -> bool {
    WORTH_RETRYING.iter().any(|start| error.code.starts_with(start))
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

fn compose(
    inputs: &Inputs,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    cx.progress.begin("lower");
    let names = inputs.programs.iter().map(|file| file.name.as_str()).collect_vec();
    let composition = match inputs.composition {
        Some(source) => {
            coder_frontends::read_composition(source, sources.text(source), &names, cx)?
        }
        None => Composition::all(names.len()),
    };
    if composition.has_sequence() {
        cx.expect_rewritten_sources();
    }
    let lowered = inputs.programs.iter().map(|file| file.lower(sources, cx));
    let (programs, errors): (Vec<Program>, Vec<Diagnostics>) = lowered.partition_result();
    if !errors.is_empty() {
        return Err(errors.concat());
    }
    cx.progress.begin("compose");
    coder_middle::compose(&composition, &names.into_iter().zip(&programs).collect_vec(), cx)
}
