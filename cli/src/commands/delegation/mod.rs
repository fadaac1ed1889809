//! The commands that hand part of a network to tenants.

mod delegate;
mod merge;
mod negotiate;
mod pane;
mod refine;

use std::num::NonZeroU8;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use coder_frontends::Language;
use coder_nta::{Choices, Context, Diagnostic, Diagnostics, Program, Progress, Sources};

use crate::inputs::{Inputs, ProgramFile};
use crate::pipeline::Pipeline;
use crate::settings::Settings;
use crate::{Closing, Session, limits};

#[derive(Subcommand)]
pub(crate) enum Delegation {
    /// Write what a Merlin policy says of one tenant's packets
    #[command(
        after_help = "Examples:\n  coder delegate campus.mln --hosts h1,h2 -o lab.mln\n  coder delegate campus.mln --class 'tcpDstPort = 80' --share 25"
    )]
    Delegate(delegate::Delegate),
    /// Check that a policy only restricts another
    #[command(after_help = "Example:\n  coder refine lab.mln lab-edited.mln")]
    Refine(refine::Refine),
    /// Check tenants' policies, and put them into the one that they were cut from
    #[command(
        after_help = "Example:\n  coder merge campus.mln --tenant lab.mln lab-edited.mln -o merged.mln"
    )]
    Merge(merge::Merge),
    /// Divide the limits of a Merlin policy anew, by demand
    #[command(
        after_help = "Examples:\n  coder negotiate lab.mln --demand web=80Mbps --demand ssh=5Mbps\n  coder negotiate lab.mln --demands measured.csv --method aimd --current now.mln -o now.mln"
    )]
    Negotiate(negotiate::Negotiate),
    /// Run a PANE script, and print each reply
    #[command(after_help = "Example:\n  coder pane requests.pane --topology campus.dot")]
    Pane(pane::Pane),
}

pub(crate) fn run(command: Delegation, session: &mut Session) -> Result<Closing, Diagnostics> {
    match command {
        Delegation::Delegate(arguments) => delegate::run(&arguments, session),
        Delegation::Refine(arguments) => refine::run(&arguments, session),
        Delegation::Merge(arguments) => merge::run(&arguments, session),
        Delegation::Negotiate(arguments) => negotiate::run(&arguments, session),
        Delegation::Pane(arguments) => pane::run(&arguments, session),
    }
}

#[derive(Args)]
struct Where {
    /// The network [default: the one in coder.toml, or a .dot beside the first file]
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,

    /// Multiply the limits on the size, nesting and growth of the inputs by N [default: 1]
    #[arg(long, value_name = "N")]
    headroom: Option<NonZeroU8>,
}

impl Where {
    /// Reads `programs`, and finds their network as a build would.
    fn open(
        &self,
        programs: Vec<PathBuf>,
        session: &mut Session,
    ) -> Result<(Inputs, Pipeline), Diagnostics> {
        let (topology, headroom) = (self.topology.clone(), self.headroom);
        let given = Settings { programs, topology, headroom, ..Settings::default() };
        let mut settings = given.or(Settings::load(&mut session.sources)?);
        (settings.demands, settings.compose, settings.jobs) = (None, None, Some(NonZeroU8::MIN));
        settings.at = None;
        limits::allow_files(settings.headroom);
        let inputs = Inputs::read(&settings, None, session)?;
        Ok((inputs, Pipeline::searching(&settings, None, Progress::default())))
    }
}

fn require_merlin(inputs: &Inputs, sources: &Sources) -> Result<(), Diagnostic> {
    let other = inputs.programs.iter().find(|file| !file.language.is(Language::Merlin));
    other.map_or(Ok(()), |file| {
        let message = format!("`{}` is not a Merlin policy", sources.name(file.source));
        Err(Diagnostic::error("io::language", message)
            .help("only `coder refine` takes other languages"))
    })
}

/// Lowers a file as a build would first try to.
fn lower(
    file: &ProgramFile,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    cx.choices = Choices::default();
    file.lower(sources, cx)
}

/// A policy that a command has made, as a file that messages can point into.
fn made(like: &ProgramFile, name: &str, text: &str, sources: &mut Sources) -> ProgramFile {
    ProgramFile { source: sources.add(name, text), ..like.clone() }
}

/// Refuses a policy that cannot be built, though the one that it was made from can.
fn require_buildable(
    policy: &ProgramFile,
    from: &ProgramFile,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostics> {
    let mut build = |file: &ProgramFile| {
        let program = coder_middle::parallel(&[(&file.name, &lower(file, sources, cx)?)], cx)?;
        let program = coder_middle::defer(program, false, cx)?;
        coder_backends::compile(&program, &[], &Default::default(), cx).map(drop)
    };
    build(policy).or_else(|errors| if build(from).is_ok() { Err(errors) } else { Ok(()) })
}

#[derive(Args)]
struct Output {
    /// Where to write the policy [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Output {
    /// Writes the file whole or not at all, and never over one of `inputs`.
    fn write(&self, text: String, inputs: &[PathBuf]) -> Result<Closing, Diagnostics> {
        let Some(path) = &self.output else { return Ok(Closing::new(text)) };
        let real = path.canonicalize().ok();
        if inputs.iter().any(|input| real.is_some() && input.canonicalize().ok() == real) {
            let message =
                format!("cannot write `{}`: it is one of the policies given", path.display());
            return Err(Diagnostic::error("io::write", message).into());
        }
        crate::save::write(path, &text)?;
        Ok(Closing::report(format!("Wrote {}\n", path.display())))
    }
}
