//! The command line of `coder`: arguments, files, and the rendering of diagnostics.

mod arguments;
mod built;
mod changes;
mod clock;
mod commands;
mod failures;
mod folder;
mod inputs;
mod job;
mod languages;
mod limits;
mod manifest;
mod messages;
mod pipeline;
mod python;
mod render;
mod settings;
mod summary;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use coder_frontends::Frontend;
use coder_nta::{Diagnostic, Diagnostics, Sources};

// The end-to-end tests start their switches with this. It is no part of the stable interface.
#[doc(hidden)]
pub use commands::live::testbed;

use arguments::{Arguments, Command};
use languages::Languages;
use messages::MessageFormat;

/// What a command has read, and what it has to say about it.
#[derive(Default)]
struct Session {
    languages: Languages,
    sources: Sources,
    warnings: Vec<Diagnostic>,
}

/// Runs the command given in the process's arguments.
///
/// The status is 0 when it is done, 1 when the input is wrong or cannot be met, and 2 for wrong
/// usage.
pub fn main() -> ExitCode {
    main_with(&[])
}

/// Like [`main`], with more languages. One whose extension is built in takes its place.
pub fn main_with(frontends: &'static [&'static dyn Frontend]) -> ExitCode {
    let mut session = Session { languages: Languages { added: frontends }, ..Session::default() };
    let Arguments { command, message_format } = Arguments::parse();
    let messages = message_format.unwrap_or_else(MessageFormat::of_project);
    let result = match command {
        Command::Init(arguments) => commands::init::run(&arguments),
        Command::Build(arguments) => commands::build::run(arguments, &mut session),
        Command::Check(settings) => commands::build::check(settings, &mut session),
        Command::Verify(arguments) => commands::verify::run(&arguments, &mut session),
        Command::Trace(arguments) => commands::trace::run(&arguments, &mut session),
        Command::Test(arguments) => commands::test::run(&arguments, &mut session),
        Command::Topo(command) => commands::topo::run(command, &mut session),
        Command::Delegation(command) => commands::delegation::run(command, &mut session),
        Command::Live(command) => commands::live::run(command, &mut session),
        Command::Completions(arguments) => Ok(commands::completions::run(&arguments)),
    };
    let mut closing =
        result.unwrap_or_else(|errors| Closing { errors, ..Closing::new(String::new()) });
    closing.errors.iter_mut().for_each(limits::name_the_flag);
    messages.report(session.warnings.iter().chain(&closing.errors), &session.sources);
    // A reader that has gone away, as `head` does, is no failure of the command.
    let _ = std::io::stdout().write_all(closing.stdout.as_bytes());
    let _ = std::io::stderr().write_all(messages.summary(closing.stderr).as_bytes());
    if closing.errors.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// How a command ends. The text comes after any warnings and errors.
struct Closing {
    errors: Diagnostics,
    stdout: String,
    stderr: String,
}

impl Closing {
    fn new(stdout: String) -> Self {
        Self { errors: Vec::new(), stdout, stderr: String::new() }
    }
}
