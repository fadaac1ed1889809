//! The passes, in their order.

use std::num::NonZeroU8;

use coder_backends::{Build, Previous};
use coder_format::Unnamed;
use coder_nta::{
    Composition, Context, Demand, Diagnostic, Diagnostics, Network, Program, SourceCheck, Sources,
};
use itertools::Itertools;

use crate::project::Project;

/// The programs of a project, lowered and made one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Composed {
    /// What the back end is given.
    pub program: Program,
    /// Each of [`Project::programs`] on its own.
    pub parts: Vec<Program>,
    /// How those combine.
    pub composition: Composition,
}

/// Runs `work` on threads whose stacks are deep enough for the compiler.
pub(crate) fn on_threads<T: Send>(
    project: &Project,
    jobs: Option<NonZeroU8>,
    work: impl FnOnce() -> Result<T, Diagnostics> + Send,
) -> Result<T, Diagnostics> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(jobs.map_or(0, |jobs| jobs.get().into()))
        .stack_size(coder_frontends::STACK_BYTES * project.headroom());
    let pool = pool.build().map_err(|error| {
        Diagnostic::error("io::threads", format!("cannot start threads: {error}"))
            .help("try a smaller `--jobs`")
    })?;
    pool.install(work)
}

pub(crate) fn context<'n>(project: &Project, network: &'n Network) -> Context<'n> {
    let check = if project.options.any_source { SourceCheck::Any } else { SourceCheck::Owned };
    let mut cx = Context::new(network, check);
    (cx.headroom, cx.time) = (project.headroom(), project.options.at);
    cx
}

pub(crate) fn compose(
    project: &Project,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<Composed, Diagnostics> {
    cx.begin("lower")?;
    let names = project.programs.iter().map(|file| file.name.as_str()).collect_vec();
    let composition = match project.composition {
        Some(source) => {
            coder_frontends::read_composition(source, sources.text(source), &names, cx)?
        }
        None => Composition::all(names.len()),
    };
    if composition.has_sequence() {
        cx.expect_rewritten_sources();
    }
    let lowered = project.programs.iter().map(|file| file.lower(sources, cx));
    let (parts, errors): (Vec<Program>, Vec<Diagnostics>) = lowered.partition_result();
    cx.cancellation.check()?;
    if !errors.is_empty() {
        return Err(errors.concat());
    }
    cx.begin("compose")?;
    let program =
        coder_middle::compose(&composition, &names.into_iter().zip(&parts).collect_vec(), cx)?;
    let program = coder_middle::defer(program, project.options.unnamed == Unnamed::Drop, cx)?;
    Ok(Composed { program, parts, composition })
}

pub(crate) fn compile(
    project: &Project,
    (program, demands): (&Program, &[Demand]),
    previous: Option<&Previous>,
    cx: &mut Context<'_>,
) -> Result<Build, Diagnostics> {
    let (given, mut options) = (&project.options, coder_backends::Options::default());
    (options.target, options.unnamed, options.objective) =
        (given.target, given.unnamed, given.objective);
    options.effort = given.effort.map_or(options.effort, Into::into);
    options.state_size = given.state_size.unwrap_or(options.state_size);
    match previous {
        None => coder_backends::compile(program, demands, &options, cx),
        Some(previous) => coder_backends::recompile(program, demands, &options, previous, cx),
    }
}
