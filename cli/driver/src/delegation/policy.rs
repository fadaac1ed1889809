//! Single policies, as delegation reads and makes them.

use coder_nta::{Choices, Context, Diagnostics, Program, Sources};

use crate::passes;
use crate::project::{ProgramFile, Project};

/// Lowers a file as a build would first try to.
pub(super) fn lower(
    file: &ProgramFile,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    cx.choices = Choices::default();
    file.lower(sources, cx)
}

/// A policy that a command has made, as a file that messages can point into.
pub(super) fn made(
    like: &ProgramFile,
    name: &str,
    text: &str,
    sources: &mut Sources,
) -> ProgramFile {
    ProgramFile { source: sources.add(name, text), ..like.clone() }
}

/// Refuses a policy that cannot be built, though the project's first, which it was made from, can.
pub(super) fn require_buildable(
    policy: &ProgramFile,
    project: &Project,
    sources: &Sources,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostics> {
    let mut build = |file: &ProgramFile| {
        let alone = Project { programs: vec![file.clone()], ..Project::new(project.topology) };
        cx.choices = Choices::default();
        let composed = passes::compose(&alone, sources, cx)?;
        passes::compile(&alone, (&composed.program, &[]), None, cx).map(drop)
    };
    build(policy)
        .or_else(|errors| if build(&project.programs[0]).is_ok() { Err(errors) } else { Ok(()) })
}
