//! Finds and reads the files of a build.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::Read;
use std::path::{Path, PathBuf};

use coder_frontends::{CAMPUS_DOT, Language, Topology};
use coder_nta::{Context, Demand, Diagnostic, Diagnostics, Network, Program, SourceId, Sources};
use itertools::Itertools;

use crate::Session;
use crate::languages::{Known, Languages};
use crate::python::{self, Call};
use crate::settings::Settings;

#[derive(Clone)]
pub(crate) struct ProgramFile {
    /// The file's stem, which names its variables.
    pub name: String,
    pub language: Known,
    pub source: SourceId,
    pub call: Call,
    /// By their paths from the program's folder.
    pub modules: BTreeMap<String, SourceId>,
}

impl ProgramFile {
    pub fn lower(&self, sources: &Sources, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
        let text = sources.text(self.source);
        match self.language {
            Known::BuiltIn(language) => {
                language.lower_with(self.source, text, &python::options(self, sources), cx)
            }
            Known::Added(frontend) => frontend.lower(self.source, text, cx),
        }
    }
}

pub(crate) struct Inputs {
    pub programs: Vec<ProgramFile>,
    pub topology: SourceId,
    pub demands: Option<SourceId>,
    pub composition: Option<SourceId>,
    pub declarations: Option<SourceId>,
}

fn unreadable(path: &Path, why: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("io::read", format!("cannot read `{}`: {why}", path.display()))
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let (mut bytes, most) = (Vec::new(), crate::limits::largest_file());
    let read = std::fs::File::open(path).and_then(|file| match file.metadata()?.len() {
        length if length > most => Ok(length),
        _ => Ok(file.take(most + 1).read_to_end(&mut bytes)? as u64),
    });
    if read.map_err(|error| unreadable(path, error))? > most {
        let message = format!("`{}` is larger than {} GiB", path.display(), most.div_ceil(1 << 30));
        return Err(Diagnostic::error("limit::file", message));
    }
    Ok(bytes)
}

pub(crate) fn read(path: &Path, sources: &mut Sources) -> Result<SourceId, Diagnostic> {
    coder_frontends::read_text(&path.display().to_string(), read_bytes(path)?, sources)
}

/// The text of a file that no span will point into.
pub(crate) fn read_plain(path: &Path) -> Result<String, Diagnostic> {
    let mut sources = Sources::default();
    match read(path, &mut sources) {
        Ok(source) => Ok(sources.text(source).to_owned()),
        Err(mut error) => {
            error.labels.clear();
            Err(error)
        }
    }
}

pub(crate) fn read_program(
    path: &Path,
    languages: Languages,
    sources: &mut Sources,
) -> Result<ProgramFile, Diagnostic> {
    let language = languages.of(path)?;
    let (call, modules) = Default::default();
    Ok(ProgramFile { name: stem(path), language, source: read(path, sources)?, call, modules })
}

fn read_with_modules(
    path: &Path,
    languages: Languages,
    sources: &mut Sources,
) -> Result<ProgramFile, Diagnostic> {
    let mut program = read_program(path, languages, sources)?;
    if program.language.is(Language::Python) {
        program.modules = python::read_modules(path, program.source, sources)?;
    }
    Ok(program)
}

pub(crate) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub(crate) fn composition(text: &str, sources: &mut Sources) -> SourceId {
    coder_frontends::add_text("compose", text.to_owned(), sources)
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

impl Inputs {
    /// An `earlier` build gives whichever inputs the settings leave out.
    pub fn read(
        settings: &Settings,
        earlier: Option<&Inputs>,
        session: &mut Session,
    ) -> Result<Inputs, Diagnostics> {
        let sources = &mut session.sources;
        let (mut programs, errors): (Vec<_>, Vec<_>) = settings
            .programs
            .iter()
            .map(|path| read_with_modules(path, session.languages, sources))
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
            before.into_iter().for_each(|before| program.call.clone_from(&before.call));
        }
        python::assign_calls(&mut programs, settings)?;
        let path = match (&settings.topology, settings.programs.first()) {
            (Some(path), _) => Some(path.clone()),
            (None, Some(program)) => topology_beside(program)?,
            (None, None) => None,
        };
        let topology = match (path, earlier) {
            (Some(path), _) => read(&path, sources)?,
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
        let demands = settings.demands.as_deref().map(|path| read(path, sources)).transpose()?;
        let composition = settings.compose.as_deref().map(|text| composition(text, sources));
        let demands = demands.or(earlier.and_then(|earlier| earlier.demands));
        let declarations =
            settings.declarations.or(earlier.and_then(|earlier| earlier.declarations));
        Ok(Inputs { programs, topology, demands, composition, declarations })
    }

    /// The topology, with what the project adds to it.
    pub fn network(
        &self,
        sources: &Sources,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Network, Diagnostics> {
        let project = self.declarations.map(|source| (source, sources.text(source)));
        let topology =
            Topology::read(self.topology, sources.text(self.topology), project, warnings)?;
        warnings.extend(topology.note());
        Ok(topology.network)
    }

    /// Those whose two hosts are plugged in.
    pub fn demands(
        &self,
        sources: &Sources,
        cx: &mut Context<'_>,
    ) -> Result<Vec<Demand>, Diagnostics> {
        let (network, Some(source)) = (cx.network, self.demands) else { return Ok(Vec::new()) };
        let mut demands = coder_frontends::read_demands(source, sources.text(source), network)?;
        cx.warnings.extend(demands.is_empty().then(|| {
            Diagnostic::warning(
                "demands::none",
                format!("`{}` asks for no bandwidth", sources.name(source)),
            )
        }));
        let is_cut_off = |demand: &mut Demand| {
            [demand.from, demand.to].iter().any(|&host| network.uplink(host).is_none())
        };
        let lost = demands.extract_if(.., is_cut_off).collect_vec();
        cx.warnings.extend(lost.first().map(|first| {
            let message = format!(
                "nothing is reserved for {} of the demands, whose hosts have no link",
                lost.len()
            );
            Diagnostic::warning("demands::unplugged", message)
                .label(first.span, "this is the first")
        }));
        Ok(demands)
    }
}
