//! A set of inputs, compiled in this process.

use std::collections::BTreeMap;

use coder_backends::check::Installed;
use coder_backends::{Build, Manifest, Options};
use coder_frontends::Language;
use coder_nta::{Context, Demand, Diagnostics, Network, Program, SourceCheck, SourceId, Sources};

use crate::Output;

/// The texts and options of one build.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// DOT or `topo.txt`.
    pub topology: String,
    /// Each with its name.
    pub programs: Vec<(String, Language, String)>,
    /// Lines of `FROM TO MBPS`.
    pub demands: String,
    /// Which sources edge ports admit.
    pub source_check: SourceCheck,
    /// For the back end.
    pub options: Options,
}

/// A source for text whose spans nobody will look at.
pub fn nameless() -> SourceId {
    Sources::default().add("", "")
}

impl Inputs {
    /// The inputs that `output` was built from.
    pub fn of(output: &Output) -> Inputs {
        let record: serde_json::Value =
            serde_json::from_str(&output.files["manifest.json"]).unwrap();
        let from = &record["built_from"];
        let text = |path: &serde_json::Value| {
            path.as_str().map(|path| output.files[path].clone()).unwrap_or_default()
        };
        let programs = from["programs"].as_array().unwrap().iter().map(|program| {
            let language = Language::with_extension(
                program["file"].as_str().unwrap().rsplit('.').next().unwrap(),
            );
            (
                program["name"].as_str().unwrap().to_owned(),
                language.unwrap(),
                text(&program["file"]),
            )
        });
        let mut inputs = Inputs {
            topology: text(&from["topology"]),
            programs: programs.collect(),
            demands: text(&from["demands"]),
            ..Inputs::default()
        };
        if from["any_source"] == true {
            inputs.source_check = SourceCheck::Any;
        }
        if from["default"] == "drop" {
            inputs.options.unnamed = coder_backends::Unnamed::Drop;
        }
        inputs
    }

    /// The network.
    pub fn network(&self) -> Network {
        coder_frontends::read_topology(nameless(), &self.topology, &mut Vec::new()).unwrap()
    }

    /// The demands.
    pub fn demands(&self, network: &Network) -> Vec<Demand> {
        coder_frontends::read_demands(nameless(), &self.demands, network).unwrap()
    }

    /// Each program on its own.
    pub fn lower(&self, cx: &mut Context<'_>) -> Result<Vec<Program>, Diagnostics> {
        self.programs
            .iter()
            .map(|(_, language, text)| language.lower(nameless(), text, cx))
            .collect()
    }

    /// The program in which all of `lowered` hold.
    pub fn compose(
        &self,
        lowered: &[Program],
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        coder_middle::parallel(
            &self
                .programs
                .iter()
                .map(|program| program.0.as_str())
                .zip(lowered)
                .collect::<Vec<_>>(),
            cx,
        )
    }

    /// Compiles, and requires that the output passes the checker.
    pub fn build(&self) -> Result<Build, Diagnostics> {
        let network = self.network();
        let (mut cx, demands) = (Context::new(&network, self.source_check), self.demands(&network));
        let program = self.compose(&self.lower(&mut cx)?, &mut cx)?;
        let build = coder_backends::compile(&program, &demands, &self.options, &mut cx)?;
        let files = build.files.iter().cloned().collect();
        self.installed(&build.manifest, &files, &program, &mut cx, |installed, cx| {
            installed.verify(&demands, cx).unwrap()
        })
        .unwrap();
        Ok(build)
    }

    /// Runs `work` on some switch files, if they can be read.
    pub fn installed<T>(
        &self,
        manifest: &Manifest,
        files: &BTreeMap<String, String>,
        program: &Program,
        cx: &mut Context<'_>,
        work: impl FnOnce(&mut Installed<'_>, &mut Context<'_>) -> T,
    ) -> Result<T, Diagnostics> {
        let files = |path: &str| files.get(path).map(String::as_str);
        Ok(work(&mut Installed::read(manifest, &files, program, self.options.unnamed, cx)?, cx))
    }
}
