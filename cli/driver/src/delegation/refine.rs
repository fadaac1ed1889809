//! Whether one file only restricts another, however their choices are settled and at any time.

use std::collections::VecDeque;

use coder_nta::{Choices, Context, Diagnostic, Diagnostics, Program, Sources};

use crate::project::ProgramFile;

/// The most ways to settle the `or`s and `exists`s of one policy, and the most times that it may change.
const MOST_READINGS: usize = 256;

/// Programs that change with time are compared now and after each change.
pub(super) fn check(
    parent: &ProgramFile,
    child: &ProgramFile,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostics> {
    for _ in 0..MOST_READINGS * cx.headroom {
        let next = check_now(parent, child, sources, cx).map_err(|mut errors| {
            errors.extend(cx.time.map(|time| {
                Diagnostic::note("refine::time", format!("this is so from time {time}"))
            }));
            errors
        })?;
        let Some(next) = next else {
            return Ok(());
        };
        cx.time = Some(next);
    }
    let message = format!("these requests change over {} times", MOST_READINGS * cx.headroom);
    Err(Diagnostic::error("limit::choices", message).into())
}

/// A build may settle the child's choices in any way, so each must refine some reading of the parent.
/// Gives the time at which either next changes.
fn check_now(
    parent: &ProgramFile,
    child: &ProgramFile,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<Option<u64>, Diagnostics> {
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
    })?;
    let periods = parents.iter().chain(&children).flat_map(Program::periods);
    Ok(periods.filter_map(|period| period.until).min())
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
