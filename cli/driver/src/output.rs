//! An output folder in memory.

use std::collections::HashMap;
use std::path::{Component, Path};

use coder_backends::check::Installed;
use coder_format::record::{self, Record, SWITCH_FILES};
use coder_format::{Manifest, Options, routes, tags};
use coder_nta::{Choices, Context, Diagnostic, Diagnostics, SourceId, Sources};

use crate::languages::Languages;
use crate::passes::{self, Composed};
use crate::project::{ProgramFile, Project};

/// Where the files of an output folder are kept.
pub trait Shelf {
    /// What messages call the folder.
    fn name(&self) -> &Path;

    /// Whether there is a file at this path in the folder.
    fn has(&self, path: &str) -> bool;

    /// The content of a file, which may be as large as the options that it was built with allow.
    ///
    /// # Errors
    /// It cannot be read.
    fn read(&self, path: &str, options: &Options) -> Result<Vec<u8>, Diagnostic>;
}

/// The files of a build, and the project that they were built from.
#[derive(Clone)]
pub struct Output {
    pub(crate) record: Record,
    pub(crate) project: Project,
    pub(crate) files: HashMap<String, String>,
}

fn text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

fn invalid(shelf: &dyn Shelf, why: String) -> Diagnostic {
    Diagnostic::error("output::invalid", format!("`{}` {why}", shelf.name().display()))
}

fn inside<'p>(path: &'p str, shelf: &dyn Shelf) -> Result<&'p str, Diagnostic> {
    match Path::new(path).components().all(|part| matches!(part, Component::Normal(_))) {
        true => Ok(path),
        false => Err(invalid(shelf, format!("has a manifest that points outside it, to `{path}`"))),
    }
}

fn read_record(shelf: &dyn Shelf) -> Result<Record, Diagnostic> {
    let bytes = shelf.read(record::FILE, &Options::default()).ok();
    let Some(bytes) = bytes.filter(|bytes| record::files_listed_in(bytes).is_some()) else {
        return Err(invalid(shelf, format!("has no {} that coder wrote", record::FILE))
            .help("run `coder build` first, or name the folder that it wrote"));
    };
    let json: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
    if json["format"] != Manifest::FORMAT {
        let (found, known) = (&json["format"], Manifest::FORMAT);
        return Err(invalid(
            shelf,
            format!("has format {found}, and this release reads format {known}"),
        ));
    }
    if let Some(edition) = json["edition"].as_u64().filter(|&own| own > record::EDITION.into()) {
        return Err(invalid(
            shelf,
            format!("has rules of edition {edition}, which a later release wrote"),
        ));
    }
    serde_json::from_value(json)
        .map_err(|error| invalid(shelf, format!("has a damaged {}: {error}", record::FILE)))
}

fn read_project(
    record: &Record,
    shelf: &dyn Shelf,
    languages: Languages,
    sources: &mut Sources,
) -> Result<Project, Diagnostic> {
    let from = &record.built_from;
    let mut read = |path: &String| -> Result<SourceId, Diagnostic> {
        let bytes = shelf.read(inside(path, shelf)?, &from.options)?;
        coder_frontends::read_text(&shelf.name().join(path).display().to_string(), bytes, sources)
    };
    let mut programs = Vec::new();
    for copy in &from.programs {
        let language = languages.of(&shelf.name().join(inside(&copy.file, shelf)?))?;
        let modules = copy.modules.iter().map(|(path, file)| Ok((path.clone(), read(file)?)));
        let modules = modules.collect::<Result<_, Diagnostic>>()?;
        let mut program = ProgramFile::new(&copy.name, language, read(&copy.file)?);
        (program.entry, program.modules) = (copy.entry.clone(), modules);
        copy.arguments.iter().for_each(|(name, value)| program.pass(name, value));
        programs.push(program);
    }
    Ok(Project {
        programs,
        topology: read(&from.topology)?,
        demands: from.demands.as_ref().map(&mut read).transpose()?,
        declarations: from.declarations.as_ref().map(&mut read).transpose()?,
        composition: from
            .compose
            .clone()
            .map(|text| coder_frontends::add_text("compose", text, sources)),
        options: from.options.clone(),
    })
}

impl Output {
    /// Opens a folder that this or an earlier release wrote. Its inputs go to `sources`, and of its
    /// other files it has those that say what the switches run.
    ///
    /// # Errors
    /// It is not such a folder, or is damaged.
    pub fn read(
        shelf: &dyn Shelf,
        languages: Languages,
        sources: &mut Sources,
    ) -> Result<Output, Diagnostic> {
        let record = read_record(shelf)?;
        let project = read_project(&record, shelf, languages, sources)?;
        let switches = record.network.switches.iter();
        let paths = switches
            .flat_map(|own| SWITCH_FILES.map(|ending| format!("switches/{}{ending}", own.name)));
        let mut files = HashMap::new();
        for path in paths.chain([routes::FILE, tags::FILE].map(str::to_owned)) {
            if shelf.has(inside(&path, shelf)?) {
                let text = text(shelf.read(&path, &project.options)?);
                files.insert(path, text);
            }
        }
        Ok(Output { record, project, files })
    }

    /// The network as the rules see it.
    pub fn manifest(&self) -> &Manifest {
        &self.record.network
    }

    /// For a folder of an earlier edition, the warning that says what its rules leave open.
    pub fn outdated(&self) -> Option<Diagnostic> {
        let message = "an earlier release built these rules, and they are judged as it judged them: for whole IPv4 packets";
        let help = "they let IPv6, fragments and IP in other wrappings round the programs, and admit false ARP claims; build again to close those";
        (self.record.edition == record::FIRST_EDITION)
            .then(|| Diagnostic::warning("output::outdated", message).help(help))
    }

    /// What it was built from.
    pub fn project(&self) -> &Project {
        &self.project
    }

    /// The path of every file that the build wrote, the manifest last.
    pub fn paths(&self) -> &[String] {
        &self.record.files
    }

    /// The text of a file, such as `switches/s1.flows`.
    pub fn file(&self, path: &str) -> Option<&str> {
        self.files.get(path).map(String::as_str)
    }

    /// Puts other text in the place of a file, such as what a running switch has.
    pub fn replace(&mut self, path: impl Into<String>, text: String) {
        self.files.insert(path.into(), text);
    }

    /// Proves that the rules do what the programs say. `sources` has the project's texts.
    ///
    /// # Errors
    /// A packet for which they do not, or those of [`Self::inspect`].
    pub fn verify(&self, sources: &Sources) -> Result<(), Diagnostics> {
        self.inspect(sources, |installed, _, cx| {
            Ok(installed.verify(&self.project.demands(sources, cx)?, cx)?)
        })
    }

    /// Runs `work` on the rules and the programs that they were built from. The programs' warnings,
    /// which the build has given, are left out.
    ///
    /// # Errors
    /// The programs or the rules cannot be read, or those of `work`.
    pub fn inspect<T: Send>(
        &self,
        sources: &Sources,
        work: impl FnOnce(&mut Installed<'_>, &Composed, &mut Context<'_>) -> Result<T, Diagnostics>
        + Send,
    ) -> Result<T, Diagnostics> {
        let project = &self.project;
        passes::on_threads(project, None, || {
            let network = project.network(sources, &mut Vec::new())?;
            let mut cx = passes::context(project, &network, self.record.edition);
            cx.choices = Choices::repeating(self.record.built_from.choices.clone());
            let (composed, files) =
                (passes::compose(project, sources, &mut cx)?, |path: &str| self.file(path));
            let mut installed = Installed::read(
                self.manifest(),
                &files,
                &composed.program,
                project.options.unnamed,
                &cx,
            )?;
            work(&mut installed, &composed, &mut cx)
        })
    }
}
