//! `coder refine`.

use std::collections::VecDeque;
use std::path::PathBuf;

use clap::Args;
use coder_nta::{Choices, Context, Diagnostic, Diagnostics, Program, Sources};

use super::Where;
use crate::inputs::ProgramFile;
use crate::{Closing, Session};

/// The most ways to settle the `or`s and `exists`s of one policy, and the most times that it may change.
const MOST_READINGS: usize = 256;

#[derive(Args)]
pub(crate) struct Refine {
    /// The policy that was handed out
    #[arg(value_name = "PARENT")]
    parent: PathBuf,

    /// The policy that came back, in any language
    #[arg(value_name = "CHILD")]
    child: PathBuf,

    #[command(flatten)]
    network: Where,
}

pub(super) fn run(
    Refine { parent, child, network }: &Refine,
    session: &mut Session,
) -> Result<Closing, Diagnostics> {
    let (inputs, pipeline) = network.open(vec![parent.clone(), child.clone()], session)?;
    pipeline.on_network(&inputs, session, |sources, cx| {
        check(&inputs.programs[0], &inputs.programs[1], sources, cx)
    })?;
    Ok(Closing::report(format!("{} refines {}\n", child.display(), parent.display())))
}

/// Programs that change with time are compared now and after each change.
pub(super) fn check(
    parent: &ProgramFile,
    child: &ProgramFile,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostics> {
    for _ in 0..MOST_READINGS * cx.headroom {
        cx.periods.clear();
        check_now(parent, child, sources, cx).map_err(|mut errors| {
            errors.extend(cx.time.map(|time| {
                Diagnostic::note("refine::time", format!("this is so from time {time}"))
            }));
            errors
        })?;
        let Some(next) = cx.periods.iter().filter_map(|period| period.1).min() else {
            return Ok(());
        };
        cx.time = Some(next);
    }
    let message = format!("these requests change over {} times", MOST_READINGS * cx.headroom);
    Err(Diagnostic::error("limit::choices", message).into())
}

/// A build may settle the child's choices in any way, so each must refine some reading of the parent.
fn check_now(
    parent: &ProgramFile,
    child: &ProgramFile,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostics> {
    let (parents, children) = match (readings(parent, sources, cx), readings(child, sources, cx)) {
        (Ok(parents), Ok(children)) => (parents, children),
        (parents, children) => {
            return Err([parents.err(), children.err()].into_iter().flatten().flatten().collect());
        }
    };
    children.iter().try_for_each(|child| {
        let first = coder_middle::refine(&parents[0], child, cx);
        first.or_else(|errors| {
            parents[1..]
                .iter()
                .any(|parent| coder_middle::refine(parent, child, cx).is_ok())
                .then_some(())
                .ok_or(errors)
        })
    })
}

/// Every program that a file can be lowered to. There is at least one.
fn readings(
    file: &ProgramFile,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<Vec<Program>, Diagnostics> {
    let (mut pending, mut results) = (VecDeque::from([Choices::default()]), Vec::new());
    while let Some(choices) = pending.pop_front() {
        if results.len() >= MOST_READINGS * cx.headroom {
            let message = format!(
                "`{}` can be settled in over {} ways",
                sources.name(file.source),
                results.len()
            );
            return Err(Diagnostic::error("limit::choices", message)
                .help("use fewer `or`s and `exists`s")
                .into());
        }
        let warnings = cx.warnings.len();
        cx.choices = choices;
        results.push(file.lower(sources, cx));
        pending.extend(cx.choices.next());
        if results.len() > 1 {
            cx.warnings.truncate(warnings);
        }
    }
    if results.iter().any(Result::is_ok) {
        results.retain(Result::is_ok);
    }
    results.into_iter().collect()
}
