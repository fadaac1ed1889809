//! A project as plain texts, for the driver to compile in this process.

use std::fmt;
use std::num::NonZeroU8;

use coder::driver::{Build, Composed, Driver, Options, ProgramFile, Project};
use coder_frontends::Language;
use coder_nta::{Context, Demand, Diagnostics, Network, SourceId, Sources};

use crate::Output;

/// The texts and options of one build.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// In any format.
    pub topology: String,
    /// Each with its name.
    pub programs: Vec<(String, Language, String)>,
    /// The expression that combines the programs.
    pub compose: Option<String>,
    /// The way to settle `or`, `exists` and `^` that is tried first.
    pub choices: Vec<usize>,
    /// TOML that declares fields and functions.
    pub declarations: String,
    /// Lines of `FROM TO MBPS`.
    pub demands: String,
    /// All else.
    pub options: Options,
}

/// A source for text whose spans nobody will look at.
pub fn nameless() -> SourceId {
    Sources::default().add("", "")
}

/// Builds, and panics if the compiler's output fails the checker, since that is no refusal.
pub fn checked(driver: &Driver<'_>) -> Result<Build, Diagnostics> {
    driver.build(&mut Vec::new()).inspect_err(|errors| {
        let error = &errors[0];
        assert!(!error.code.starts_with("verify::"), "{}: {}", error.code, error.message);
    })
}

impl Inputs {
    /// As the driver takes them.
    pub fn project(&self) -> (Project, Sources) {
        let mut sources = Sources::default();
        let mut project = Project::new(sources.add("topology", &self.topology));
        for (name, language, text) in &self.programs {
            let language = Language::ALL.iter().find(|&own| own == language).unwrap();
            project.programs.push(ProgramFile::new(name, language, sources.add(name, text)));
        }
        let mut given = |name, text: &str| (!text.is_empty()).then(|| sources.add(name, text));
        project.composition = given("compose", self.compose.as_deref().unwrap_or_default());
        project.declarations = given("coder.toml", &self.declarations);
        project.demands = given("demands", &self.demands);
        project.options = self.options.clone();
        (project, sources)
    }

    /// The network.
    pub fn network(&self) -> Network {
        let (project, sources) = self.project();
        project.network(&sources, &mut Vec::new()).unwrap()
    }

    /// The demands.
    pub fn demands(&self, network: &Network) -> Vec<Demand> {
        coder_frontends::read_demands(nameless(), &self.demands, network).unwrap()
    }

    /// Tests run side by side, so each build has one thread.
    fn driver<'a>(&self, project: &'a Project, sources: &'a Sources) -> Driver<'a> {
        Driver::new(project, sources).jobs(NonZeroU8::MIN).trying_first(self.choices.clone())
    }

    /// Stops after composing, and runs `work` there.
    pub fn composed<T: Send>(
        &self,
        mut work: impl FnMut(&Composed, &mut Context<'_>) -> T + Send,
    ) -> Result<T, Diagnostics> {
        let (project, sources) = self.project();
        let driver = self.driver(&project, &sources);
        driver.compose(&mut Vec::new(), |composed, cx| Ok(work(composed, cx)))
    }

    /// The [`checked`] build.
    pub fn build(&self) -> Result<Build, Diagnostics> {
        let (project, sources) = self.project();
        checked(&self.driver(&project, &sources))
    }

    /// The files of that build.
    pub fn output(&self) -> Result<Output, Diagnostics> {
        let (project, sources) = self.project();
        let built = checked(&self.driver(&project, &sources))?.output;
        let files =
            built.paths().iter().map(|path| (path.clone(), built.file(path).unwrap().into()));
        Ok(Output::new(files.collect(), built, sources))
    }
}

impl fmt::Display for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Inputs { topology, programs, compose, choices, declarations, demands, options } = self;
        writeln!(f, "# topology\n{topology}\n# coder.toml\n{declarations}\n# demands\n{demands}")?;
        for (name, language, text) in programs {
            writeln!(f, "# {name}.{}\n{text}", language.extension())?;
        }
        writeln!(f, "# compose {compose:?}, choices {choices:?}, {options:?}")
    }
}
