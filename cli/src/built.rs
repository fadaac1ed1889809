//! An output folder, opened again.

use std::collections::HashMap;
use std::path::{Component, Path};

use coder_backends::Manifest;
use coder_backends::check::Installed;
use coder_nta::{Context, Diagnostic, Diagnostics, Plane, Program, Sources};

use crate::Session;
use crate::inputs::{self, Inputs, ProgramFile};
use crate::manifest::{self, Record};
use crate::pipeline::Pipeline;

/// What follows a switch's name in each of its files.
pub(crate) const SWITCH_FILES: [&str; 10] = [
    ".flows",
    ".groups",
    ".meters",
    ".p4",
    ".commands",
    "-runtime.json",
    ".xfsm",
    ".messages",
    ".py",
    ".queues.sh",
];

pub(crate) struct Built {
    pub record: Record,
    pub inputs: Inputs,
    /// `routes.json`, `tags.json` and everything under `switches/`.
    files: HashMap<String, String>,
}

fn text(path: &Path) -> Result<String, Diagnostic> {
    let text = String::from_utf8(inputs::read_bytes(path)?);
    Ok(text.unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()))
}

impl Built {
    pub fn open(folder: &Path, session: &mut Session) -> Result<Built, Diagnostic> {
        let invalid = |why: String| {
            Diagnostic::error("output::invalid", format!("`{}` {why}", folder.display()))
        };
        if manifest::files_written_in(folder).is_none() {
            return Err(invalid(format!("has no {} that coder wrote", manifest::FILE))
                .help("run `coder build` first, or name the folder that it wrote"));
        }
        let json: serde_json::Value =
            serde_json::from_str(&text(&folder.join(manifest::FILE))?).unwrap_or_default();
        if json["format"] != Manifest::FORMAT {
            return Err(invalid(format!(
                "has format {}, and this release reads format {}",
                json["format"],
                Manifest::FORMAT
            )));
        }
        let record: Record = serde_json::from_value(json)
            .map_err(|error| invalid(format!("has a damaged {}: {error}", manifest::FILE)))?;
        crate::limits::allow_files(record.built_from.headroom);
        let inside = |path: &str| match Path::new(path)
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
        {
            true => Ok(folder.join(path)),
            false => Err(invalid(format!("has a manifest that points outside it, to `{path}`"))),
        };

        let (from, sources) = (&record.built_from, &mut session.sources);
        let programs = from.programs.iter().map(|copy| {
            let modules = copy
                .modules
                .iter()
                .map(|(path, file)| Ok((path.clone(), inputs::read(&inside(file)?, sources)?)));
            Ok(ProgramFile {
                name: copy.name.clone(),
                call: copy.call.clone(),
                modules: modules.collect::<Result<_, Diagnostic>>()?,
                ..inputs::read_program(&inside(&copy.file)?, session.languages, sources)?
            })
        });
        let programs = programs.collect::<Result<_, Diagnostic>>()?;
        let topology = inputs::read(&inside(&from.topology)?, sources)?;
        let mut optional = |path: &Option<String>| {
            path.as_ref().map(|path| inputs::read(&inside(path)?, sources)).transpose()
        };
        let (demands, declarations) = (optional(&from.demands)?, optional(&from.declarations)?);
        let composition = from.compose.as_deref().map(|text| inputs::composition(text, sources));

        let paths = record.network.switches.iter().flat_map(|switch| {
            SWITCH_FILES.map(|ending| format!("switches/{}{ending}", switch.name))
        });
        let mut files = HashMap::new();
        for path in paths.chain(["routes.json", "tags.json"].map(str::to_owned)) {
            let file = inside(&path)?;
            files.extend(file.exists().then(|| text(&file)).transpose()?.map(|text| (path, text)));
        }
        Ok(Built {
            record,
            inputs: Inputs { programs, topology, demands, composition, declarations },
            files,
        })
    }

    /// Refuses a folder that has lost a file which says what the switches run.
    pub fn complete(self) -> Result<Built, Diagnostic> {
        let matters = |path: &&String| {
            path.starts_with("switches/") || ["routes.json", "tags.json"].contains(&path.as_str())
        };
        match self.record.files.iter().filter(matters).find(|path| !self.files.contains_key(*path))
        {
            Some(path) => Err(Diagnostic::error(
                "previous::invalid",
                format!("the previous build has lost {path}"),
            )
            .help("build without `--previous`")),
            None => Ok(self),
        }
    }

    pub fn file(&self, path: &str) -> Option<&str> {
        self.files.get(path).map(String::as_str)
    }

    /// Takes a switch's flows from `dump` instead of its own file.
    pub fn replace_flows(&mut self, switch: &str, dump: &Path) -> Result<(), Diagnostic> {
        if !self.record.network.switches.iter().any(|entry| {
            entry.name == switch
                && matches!(Plane::named(&entry.plane), Some(Plane::OpenFlow | Plane::OpenState))
        }) {
            return Err(Diagnostic::error(
                "name::unknown",
                format!("the build has no OpenFlow switch `{switch}`"),
            ));
        }
        self.files.insert(format!("switches/{switch}.flows"), inputs::read_plain(dump)?);
        Ok(())
    }

    /// Warns of each program in the working folder that is no longer what was built.
    pub fn warn_if_stale(&self, session: &mut Session) {
        for program in &self.inputs.programs {
            let name = format!("{}.{}", program.name, program.language.extension());
            let built = session.sources.text(program.source);
            if Path::new(&name).is_file()
                && inputs::read_plain(Path::new(&name)).is_ok_and(|now| now != built)
            {
                let warning = Diagnostic::warning(
                    "output::stale",
                    format!("`{name}` has changed since the build"),
                );
                session.warnings.push(
                    warning.help("the rules being run are the old ones; run `coder build` again"),
                );
            }
        }
    }

    /// Checks the folder's rules against the program that they were built from.
    pub fn verify(&self, session: &mut Session) -> Result<(), Diagnostics> {
        self.with_installed(session, |installed, _, sources, cx| {
            Ok(installed.verify(&self.inputs.demands(sources, cx)?, cx)?)
        })
    }

    /// Runs `work` on the folder's rules and the program that they were built from.
    pub fn with_installed<T: Send>(
        &self,
        session: &mut Session,
        mut work: impl FnMut(
            &mut Installed<'_>,
            &Program,
            &Sources,
            &mut Context<'_>,
        ) -> Result<T, Diagnostics>
        + Send,
    ) -> Result<T, Diagnostics> {
        let (from, earlier) = (&self.record.built_from, session.warnings.len());
        let result =
            Pipeline::repeating(from).run(&self.inputs, session, |program, sources, cx| {
                let files = |path: &str| self.file(path);
                let mut installed = Installed::read(
                    &self.record.network,
                    &files,
                    program,
                    from.default.into(),
                    cx,
                )?;
                work(&mut installed, program, sources, cx)
            });
        // The build has already given the programs' own warnings.
        session.warnings.truncate(earlier);
        result
    }
}
