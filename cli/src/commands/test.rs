//! `coder test`.

use std::path::PathBuf;

use clap::Args;
use coder_backends::check::{Installed, Scenario, Send, Step, why_refused};
use coder_driver::Composed;
use coder_nta::interpret::Store;
use coder_nta::{Context, Diagnostic, Diagnostics, Program, SourceId, Sources};
use itertools::Itertools;

use crate::built::BuildFolder;
use crate::disk;
use crate::session::{Closing, Session};

#[derive(Args)]
pub(crate) struct Test {
    /// Test files, each starting from empty state [default: every .test in the working folder]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,

    #[command(flatten)]
    pub build: BuildFolder,
}

pub(crate) fn run(arguments: &Test, session: &mut Session) -> Result<Closing, Diagnostics> {
    let paths = if arguments.files.is_empty() { tests_here()? } else { arguments.files.clone() };
    let tests: Vec<SourceId> =
        paths.iter().map(|path| disk::read(path, &mut session.sources)).try_collect()?;
    let (output, sources) = (arguments.build.open(session)?, &session.sources);
    output.inspect(sources, |installed, Composed { program, .. }, cx| {
        let (mut passed, mut failures) = (0, Vec::new());
        for &test in &tests {
            let mut store = Store::new();
            installed.set_down(&[]);
            let verdicts = parse(test, sources, program, cx)?.steps.into_iter().filter_map(
                |step| match step {
                    Step::Send(send) => Some(check(&send, installed, &mut store, cx))
                        .filter(|verdict| send.has_expectations() || verdict.is_err()),
                    Step::State(cell) => Some(installed.judge_state(&cell, &store)),
                    Step::Assert(assertion) => Some(installed.assert(&assertion, cx)),
                    Step::Down(links) => {
                        installed.set_down(&links);
                        None
                    }
                    _ => None,
                },
            );
            let verdicts = verdicts.collect_vec();
            if verdicts.is_empty() {
                let error = Diagnostic::error(
                    "test::empty",
                    format!("`{}` expects nothing", sources.name(test)),
                );
                failures.push(error.help("follow a `send` with `delivered to HOST` or `dropped`"));
            }
            passed += verdicts.iter().filter(|verdict| verdict.is_ok()).count();
            failures.extend(verdicts.into_iter().filter_map(Result::err));
        }
        let tally = format!("{passed} passed, {} failed\n", failures.len());
        Ok(Closing { errors: failures, ..Closing::report(tally) })
    })
}

pub(super) fn parse(
    source: SourceId,
    sources: &Sources,
    program: &Program,
    cx: &mut Context<'_>,
) -> Result<Scenario, Diagnostics> {
    Scenario::parse(source, sources.text(source), program.variables(), cx)
}

/// Sends the packet as often as the test says, even after a failure, so that later steps see the
/// state they expect.
fn check(
    send: &Send,
    installed: &mut Installed<'_>,
    store: &mut Store,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    let verdicts = (1..=send.times).map(|time| {
        let trace = installed.trace(&send.packet, store, cx);
        let verdict = match trace.fault() {
            Some(fault) => {
                Err(Diagnostic::error("test::failed", fault).label(send.span, "this packet"))
            }
            None => send
                .judge(&trace.arrivals, cx.network)
                .and(send.judge_reports(trace.reports.iter().map(|report| report.0.as_str()))),
        };
        verdict.map_err(|error| match why_refused(&send.packet, cx) {
            Some(why) if trace.arrivals.is_empty() => {
                error.help(format!("its edge port refuses it: {why}"))
            }
            _ if send.times > 1 => error.help(format!("this was packet {time} of {}", send.times)),
            _ => error,
        })
    });
    verdicts.reduce(Result::and).unwrap_or(Ok(()))
}

fn tests_here() -> Result<Vec<PathBuf>, Diagnostic> {
    let names = std::fs::read_dir(".")
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| PathBuf::from(entry.file_name()));
    let tests = names
        .filter(|path| path.extension().is_some_and(|extension| extension == "test"))
        .sorted()
        .collect_vec();
    if tests.is_empty() {
        Err(Diagnostic::error("test::empty", "there is no .test file in this folder")
            .help("name the files to run"))
    } else {
        Ok(tests)
    }
}
