//! The passes, in their order.

use std::num::NonZeroU8;

use coder_backends::{Build, Previous};
use coder_format::record::FIRST_EDITION;
use coder_format::{Ipv6, Unnamed};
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
    /// That before it is [sealed](coder_middle::seal): what the programs themselves say.
    pub stated: Program,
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

pub(crate) fn context<'n>(project: &Project, network: &'n Network, edition: u32) -> Context<'n> {
    let check = if project.options.any_source { SourceCheck::Any } else { SourceCheck::Owned };
    let mut cx = match edition {
        FIRST_EDITION => Context::of_first_edition(network, check),
        _ => Context::new(network, check),
    };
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
    let stated = coder_middle::defer(program, project.options.unnamed == Unnamed::Drop, cx)?;
    let program = if cx.is_first_edition() { stated.clone() } else { seal(&stated, project, cx)? };
    Ok(Composed { program, stated, parts, composition })
}

fn seal(
    program: &Program,
    project: &Project,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let (given, mut options) = (&project.options, coder_middle::SealOptions::default());
    let network = cx.network;
    if let Some(host) = network.hosts().find(|&host| !network[host].ipv6.is_empty())
        && given.ipv6 == Some(Ipv6::Bridge)
    {
        let error = Diagnostic::error(
            "config::invalid",
            "`--ipv6 bridge` is for a network in which no host has an IPv6 address",
        );
        return Err(error
            .label(network[host].span, "this host has one")
            .help("leave the option out, and IPv6 is treated like IPv4")
            .into());
    }
    options.drops_unnamed = given.unnamed == Unnamed::Drop;
    options.drops_ipv6 = given.ipv6.map(|own| own == Ipv6::Drop);
    (options.drops_fragments, options.drops_other_frames) =
        (given.drops_fragments, given.drops_other_frames);
    coder_middle::seal(program, options, cx)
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
