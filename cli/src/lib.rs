//! The command line of `coder`: arguments, files, and the rendering of diagnostics.

mod arguments;
mod build;
mod config;
mod folder;
mod inputs;
mod manifest;
mod render;
mod summary;

use std::process::ExitCode;

use clap::Parser;
use coder_nta::{Diagnostic, Diagnostics, Sources};

use arguments::{Arguments, Command};

/// What a command has read, and what it has to say about it.
#[derive(Default)]
struct Session {
    sources: Sources,
    warnings: Vec<Diagnostic>,
}

/// Runs the command given in the process's arguments.
///
/// The status is 0 when it is done, 1 when the input is wrong or cannot be met, and 2 for wrong
/// usage.
pub fn main() -> ExitCode {
    let mut session = Session::default();
    let result = match Arguments::parse().command {
        Command::Build(arguments) => build::run(arguments, &mut session),
    };
    let errors = result.as_ref().err().into_iter().flatten();
    render::report(session.warnings.iter().chain(errors), &session.sources);
    match result {
        Ok(closing) => {
            closing.print();
            ExitCode::SUCCESS
        }
        Err(_) => ExitCode::FAILURE,
    }
}

/// What a command prints last, after any warnings.
#[derive(Default)]
struct Closing {
    stdout: String,
    stderr: String,
}

impl Closing {
    fn print(&self) {
        use std::io::Write;
        // A reader that has gone away, as `head` does, is no failure of the command.
        let _ = std::io::stdout().write_all(self.stdout.as_bytes());
        let _ = std::io::stderr().write_all(self.stderr.as_bytes());
    }
}

/// Runs `work` on `jobs` threads whose stacks are deep enough for the compiler.
fn on_threads<T: Send>(
    jobs: Option<usize>,
    work: impl FnOnce() -> Result<T, Diagnostics> + Send,
) -> Result<T, Diagnostics> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(jobs.unwrap_or(0))
        .stack_size(coder_frontends::STACK_BYTES)
        .build();
    let pool = pool.map_err(|error| {
        Diagnostic::error("io::threads", format!("cannot start threads: {error}"))
            .help("try a smaller `--jobs`")
    })?;
    pool.install(work)
}
