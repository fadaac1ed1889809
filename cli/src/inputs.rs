//! Finds and reads the files of a build.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use coder_driver::{Languages, ProgramFile, Project};
use coder_frontends::CAMPUS_DOT;
use coder_nta::{Diagnostic, Diagnostics, Sources};
use itertools::Itertools;

use crate::session::Session;
use crate::settings::Settings;
use crate::{calls, disk};

/// A program with the modules that it imports from its own folder, and those that they do.
fn read_program(
    path: &Path,
    languages: Languages,
    sources: &mut Sources,
) -> Result<ProgramFile, Diagnostic> {
    let mut program =
        ProgramFile::new(disk::stem(path), languages.of(path)?, disk::read(path, sources)?);
    let mut pending = vec![program.source];
    while let Some(importer) = pending.pop() {
        for candidates in program.language.imports(sources.text(importer)) {
            let found = candidates.into_iter().find(|module| path.with_file_name(module).is_file());
            if let Some(module) = found.filter(|module| !program.modules.contains_key(module)) {
                let source = disk::read(&path.with_file_name(&module), sources)?;
                program.modules.insert(module, source);
                pending.push(source);
            }
        }
    }
    Ok(program)
}

/// The `.dot` with the program's stem, or else the only one beside it.
fn topology_beside(program: &Path) -> Result<Option<PathBuf>, Diagnostic> {
    let namesake = program.with_extension("dot");
    if namesake.is_file() {
        return Ok(Some(namesake));
    }
    let folder = program.parent().filter(|parent| !parent.as_os_str().is_empty());
    let entries =
        std::fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
    let paths = entries.map(|entry| program.with_file_name(entry.file_name()));
    let candidates =
        paths.filter(|path| path.extension() == Some(OsStr::new("dot")) && path.is_file()).sorted();
    candidates.at_most_one().map_err(|several| {
        let names = several.map(|path| format!("`{}`", path.display())).take(4).join(", ");
        Diagnostic::error(
            "topology::ambiguous",
            format!("several topologies lie beside `{}`: {names}", program.display()),
        )
        .help("choose one with `--topology`")
    })
}

/// An `earlier` build gives whichever inputs the settings leave out.
pub(crate) fn read_project(
    settings: &Settings,
    earlier: Option<&Project>,
    session: &mut Session,
) -> Result<Project, Diagnostics> {
    let sources = &mut session.sources;
    let (mut programs, errors): (Vec<_>, Vec<_>) = settings
        .programs
        .iter()
        .map(|path| read_program(path, session.languages, sources))
        .partition_result();
    if !errors.is_empty() {
        return Err(errors);
    }
    if let Some(earlier) = earlier.filter(|_| programs.is_empty()) {
        programs.clone_from(&earlier.programs);
    }
    for program in &mut programs {
        let before = earlier.into_iter().flat_map(|own| &own.programs).find(|own| {
            own.name == program.name && own.language.extension() == program.language.extension()
        });
        if let Some(before) = before {
            (program.entry, program.arguments) = (before.entry.clone(), before.arguments.clone());
        }
    }
    calls::assign(&mut programs, settings)?;
    let path = match (&settings.topology, settings.programs.first()) {
        (Some(path), _) => Some(path.clone()),
        (None, Some(program)) => topology_beside(program)?,
        (None, None) => None,
    };
    let topology = match (path, earlier) {
        (Some(path), _) => disk::read(&path, sources)?,
        (None, Some(earlier)) => earlier.topology,
        (None, None) => {
            let notice = Diagnostic::warning(
                "topology::built_in",
                "no topology was given, so this is for the built-in campus network",
            );
            session.warnings.push(notice.help("it has switches s1-s7, hosts h1-h8 and internet, and middleboxes m1 and m2; give your own with `--topology`"));
            sources.add("campus.dot (built in)", CAMPUS_DOT)
        }
    };
    let mut project = Project::new(topology);
    let demands = settings.demands.as_deref().map(|path| disk::read(path, sources)).transpose()?;
    project.demands = demands.or(earlier.and_then(|earlier| earlier.demands));
    project.declarations =
        settings.declarations.or(earlier.and_then(|earlier| earlier.declarations));
    // An earlier composition is about the earlier programs.
    let names = |programs: &[ProgramFile]| {
        programs.iter().map(|own| own.name.clone()).sorted().dedup().collect_vec()
    };
    let same = earlier.filter(|earlier| names(&earlier.programs) == names(&programs));
    let composition =
        settings.compose.clone().map(|text| coder_frontends::add_text("compose", text, sources));
    project.composition = composition.or(same.and_then(|earlier| earlier.composition));
    project.programs = programs;
    project.options = settings.options(earlier.map(|earlier| &earlier.options));
    Ok(project)
}
