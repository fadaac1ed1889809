//! Finds and reads the files of a build, and lowers the programs among them.

use std::ffi::OsStr;
use std::io::Read;
use std::num::NonZeroU8;
use std::path::{Path, PathBuf};

use coder_frontends::{CAMPUS_DOT, Language};
use coder_nta::{
    Context, Demand, Diagnostic, Diagnostics, Network, Program, SourceCheck, SourceId, Sources,
};
use itertools::Itertools;

use crate::Session;
use crate::arguments::Settings;

const LARGEST_FILE: u64 = 1 << 30;

pub(crate) struct ProgramFile {
    /// The file's stem, which names its variables.
    pub name: String,
    pub language: Language,
    pub source: SourceId,
}

pub(crate) struct Inputs {
    pub programs: Vec<ProgramFile>,
    pub topology: SourceId,
    pub demands: Option<SourceId>,
}

fn unreadable(path: &Path, why: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("io::read", format!("cannot read `{}`: {why}", path.display()))
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    match std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
    {
        Ok(length) if length as u64 > LARGEST_FILE => {
            Err(unreadable(path, "it is larger than 1 GiB"))
        }
        Ok(_) => Ok(bytes),
        Err(error) => Err(unreadable(path, error)),
    }
}

pub(crate) fn read(path: &Path, sources: &mut Sources) -> Result<SourceId, Diagnostic> {
    let bytes = read_bytes(path)?;
    let name = path.display().to_string();
    match String::from_utf8(bytes) {
        Ok(text) if text.starts_with('\u{feff}') => {
            Ok(sources.add(name, &text['\u{feff}'.len_utf8()..]))
        }
        Ok(text) => Ok(sources.add(name, text)),
        Err(error) => {
            let at = error.utf8_error().valid_up_to();
            let source = sources.add(name, String::from_utf8_lossy(error.as_bytes()));
            let error = unreadable(path, "it is not UTF-8 text")
                .label(source.span(at..at + '\u{fffd}'.len_utf8()), "from here");
            Err(error.help("save the file as UTF-8"))
        }
    }
}

pub(crate) fn read_program(path: &Path, sources: &mut Sources) -> Result<ProgramFile, Diagnostic> {
    let language =
        path.extension().and_then(OsStr::to_str).and_then(Language::with_extension).ok_or_else(
            || {
                let known = Language::ALL
                    .iter()
                    .map(|language| format!(".{}", language.extension()))
                    .join(", ");
                Diagnostic::error(
                    "io::language",
                    format!("`{}` is in no known language", path.display()),
                )
                .help(format!(
                    "the language follows the extension: {known}; a network goes after `--topology`"
                ))
            },
        )?;
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    Ok(ProgramFile { name, language, source: read(path, sources)? })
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
    pub fn read(settings: &Settings, session: &mut Session) -> Result<Inputs, Diagnostics> {
        let sources = &mut session.sources;
        let (programs, errors): (Vec<_>, Vec<_>) =
            settings.programs.iter().map(|path| read_program(path, sources)).partition_result();
        if !errors.is_empty() {
            return Err(errors);
        }
        let path = match (&settings.topology, settings.programs.first()) {
            (Some(path), _) => Some(path.clone()),
            (None, Some(program)) => topology_beside(program)?,
            (None, None) => None,
        };
        let topology = match path {
            Some(path) => read(&path, sources)?,
            None => {
                let notice = Diagnostic::warning(
                    "topology::built_in",
                    "no topology was given, so this is for the built-in campus network",
                );
                session.warnings.push(notice.help("it has switches s1-s7, hosts h1-h8 and internet, and middleboxes m1 and m2; give your own with `--topology`"));
                sources.add("campus.dot (built in)", CAMPUS_DOT)
            }
        };
        let demands = settings.demands.as_deref().map(|path| read(path, sources)).transpose()?;
        Ok(Inputs { programs, topology, demands })
    }

    /// Reads the network, composes the programs, and runs `work` on the result. All of that happens
    /// on `jobs` threads, whose stacks are deep enough for the compiler.
    pub fn with_program<T: Send>(
        &self,
        Session { sources, warnings }: &mut Session,
        any_source: bool,
        jobs: Option<NonZeroU8>,
        work: impl FnOnce(&Program, &Sources, &mut Context<'_>) -> Result<T, Diagnostics> + Send,
    ) -> Result<T, Diagnostics> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(jobs.map_or(0, |jobs| jobs.get().into()))
            .stack_size(coder_frontends::STACK_BYTES)
            .build();
        let pool = pool.map_err(|error| {
            Diagnostic::error("io::threads", format!("cannot start threads: {error}"))
                .help("try a smaller `--jobs`")
        })?;
        pool.install(|| {
            let network = coder_frontends::read_topology(
                self.topology,
                sources.text(self.topology),
                warnings,
            )?;
            let mut cx = Context::new(
                &network,
                if any_source { SourceCheck::Any } else { SourceCheck::Owned },
            );
            let result =
                self.compose(sources, &mut cx).and_then(|program| work(&program, sources, &mut cx));
            warnings.append(&mut cx.warnings);
            result
        })
    }

    pub fn demands(
        &self,
        sources: &Sources,
        network: &Network,
    ) -> Result<Vec<Demand>, Diagnostics> {
        self.demands.map_or(Ok(Vec::new()), |source| {
            coder_frontends::read_demands(source, sources.text(source), network)
        })
    }

    /// The one program in which all of these hold.
    fn compose(&self, sources: &Sources, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
        let lowered = self
            .programs
            .iter()
            .map(|file| file.language.lower(file.source, sources.text(file.source), cx));
        let (programs, errors): (Vec<Program>, Vec<Diagnostics>) = lowered.partition_result();
        if !errors.is_empty() {
            return Err(errors.concat());
        }
        let named =
            self.programs.iter().map(|file| file.name.as_str()).zip(&programs).collect_vec();
        coder_middle::parallel(&named, cx)
    }
}
