//! A compiler for software-defined networks: its command line, and its parts as a library.
//!
//! [`main_with`] runs the command line with more languages, and [`driver`] is the whole compiler as one
//! call. A program can also build automata itself, and run the passes one by one:
//!
//! ```
//! use coder::frontends::{Language, read_topology};
//! use coder::nta::*;
//! use coder::{backends, middle};
//!
//! let mut sources = Sources::default();
//! let dot = sources.add("ring.dot", "graph { s1 -- s2 -- s3 -- s1 }");
//! let network = read_topology(dot, sources.text(dot), &mut Vec::new())?;
//! let mut cx = Context::new(&network, SourceCheck::Owned);
//!
//! let mut no_telnet = ProgramBuilder::default();
//! let class = cx.space.equals(Field::DstPort, 23);
//! no_telnet.bind(class, Automaton::anywhere(Transition::Drop), Origin::new("telnet", None));
//! let no_telnet = no_telnet.finish(&mut cx)?;
//! let fat = sources.add("ssh.fat", "tpDst = 22 => [*] with 1");
//! let ssh = Language::FatTire.lower(fat, sources.text(fat), &mut cx)?;
//!
//! let program = middle::parallel(&[("no_telnet", &no_telnet), ("ssh", &ssh)], &mut cx)?;
//! let options = backends::Options::default();
//! let build = backends::compile(&program, &[], &options, &mut cx)?;
//! let file = |path: &str| build.files.iter().find(|file| file.0 == path).map(|file| &*file.1);
//! assert!(file("switches/s1.groups").is_some_and(|groups| groups.contains("type=ff")));
//!
//! backends::check::Installed::read(&build.manifest, &file, &program, options.unnamed, &cx)?
//!     .verify(&[], &mut cx)?;
//! # Ok::<(), Diagnostics>(())
//! ```

mod arguments;
mod built;
mod calls;
mod clock;
mod commands;
mod disk;
mod folder;
mod inputs;
mod job;
mod limits;
mod messages;
mod page;
mod render;
mod session;
mod settings;
mod summary;

use std::io::Write;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use coder_driver::Languages;
use coder_frontends::Frontend;
use coder_nta::{Severity, Sources};
pub use {
    coder_backends as backends, coder_driver as driver, coder_frontends as frontends,
    coder_middle as middle, coder_nta as nta,
};

// The end-to-end tests start their switches with this. It is no part of the stable interface.
#[doc(hidden)]
pub use coder_lab as testbed;

use arguments::{Arguments, Command};
use session::{Closing, Session};
use settings::Settings;

/// Runs the command given in the process's arguments.
///
/// The status is 0 when it is done, 1 when the input is wrong or cannot be met, and 2 for wrong
/// usage.
pub fn main() -> ExitCode {
    main_with(&[])
}

/// Like [`main`], with more languages. One whose extension is built in takes its place.
pub fn main_with(frontends: &'static [&'static dyn Frontend]) -> ExitCode {
    let Arguments { command, message_format, quiet: is_quiet } = Arguments::parse();
    let languages = Languages::with(frontends);
    let mut session = Session { languages, is_quiet, ..Session::default() };
    // A fault in `coder.toml` is the command's to report.
    let of_project = || Settings::load(&mut Sources::default()).ok()?.message_format;
    let messages = message_format.or_else(of_project).unwrap_or_default();
    let result = match command {
        Command::Init(arguments) => commands::init::run(&arguments),
        Command::Build(arguments) => {
            if let Some(conflict) = arguments.conflict() {
                Arguments::command().error(ErrorKind::ArgumentConflict, conflict).exit();
            }
            commands::build::run(arguments, &mut session)
        }
        Command::Check(settings) => commands::build::check(settings, &mut session),
        Command::Verify(arguments) => commands::verify::run(&arguments, &mut session),
        Command::Trace(arguments) => commands::trace::run(&arguments, &mut session),
        Command::Test(arguments) => commands::test::run(&arguments, &mut session),
        Command::View(arguments) => commands::view::run(&arguments, &mut session),
        Command::Topo(command) => commands::topo::run(command, &mut session),
        Command::Delegation(command) => commands::delegation::run(command, &mut session),
        Command::Live(command) => commands::live::run(command, &mut session),
        Command::Completions(arguments) => {
            Ok(commands::completions::run(&arguments, Arguments::command()))
        }
    };
    let mut closing =
        result.unwrap_or_else(|errors| Closing { errors, ..Closing::new(String::new()) });
    closing.errors.iter_mut().for_each(limits::name_the_flag);
    if is_quiet {
        session.warnings.retain(|own| matches!(own.severity, Severity::Error | Severity::Warning));
        closing.stderr.clear();
        if closing.is_report {
            closing.stdout.clear();
        }
    }
    messages.report(session.warnings.iter().chain(&closing.errors), &session.sources);
    // A reader that has gone away, as `head` does, is no failure of the command.
    let _ = std::io::stdout().write_all(closing.stdout.as_bytes());
    let _ = std::io::stderr().write_all(messages.summary(closing.stderr).as_bytes());
    if closing.errors.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
