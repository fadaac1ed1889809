//! A set of inputs, compiled in this process.

use std::collections::BTreeMap;

use coder_backends::check::Installed;
use coder_backends::{Build, Manifest, Options};
use coder_frontends::{Argument, Language, PythonOptions, Topology};
use coder_nta::{
    Choices, Composition, Context, Demand, Diagnostics, Network, Program, SourceCheck, SourceId,
    Sources,
};
use serde_json::Value;

use crate::Output;

/// The texts and options of one build.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// In any format.
    pub topology: String,
    /// Each with its name.
    pub programs: Vec<(String, Language, String)>,
    /// The arguments and modules of Python programs, by name.
    pub python: BTreeMap<String, PythonOptions>,
    /// The expression that combines the programs.
    pub compose: Option<String>,
    /// How `or`, `exists` and `^` are settled.
    pub choices: Vec<usize>,
    /// TOML that declares fields and functions.
    pub declarations: String,
    /// Lines of `FROM TO MBPS`.
    pub demands: String,
    /// The time whose PANE requests are in force.
    pub at: Option<u64>,
    /// Which sources edge ports admit.
    pub source_check: SourceCheck,
    /// For the back end.
    pub options: Options,
}

/// A source for text whose spans nobody will look at.
pub fn nameless() -> SourceId {
    Sources::default().add("", "")
}

fn argument(value: &Value) -> Argument {
    match value {
        Value::Bool(value) => Argument::Bool(*value),
        Value::String(text) => Argument::Text(text.clone()),
        Value::Array(values) => Argument::List(values.iter().map(argument).collect()),
        number => Argument::Int(number.as_i64().unwrap()),
    }
}

impl Inputs {
    /// The inputs that `output` was built from.
    pub fn of(output: &Output) -> Inputs {
        let record: Value = serde_json::from_str(&output.files["manifest.json"]).unwrap();
        let from = &record["built_from"];
        let text =
            |path: &Value| path.as_str().map(|path| output.files[path].clone()).unwrap_or_default();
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
            declarations: text(&from["declarations"]),
            compose: from["compose"].as_str().map(str::to_owned),
            choices: serde_json::from_value(from["choices"].clone()).unwrap(),
            at: from["at"].as_u64(),
            ..Inputs::default()
        };
        for program in from["programs"].as_array().unwrap() {
            let options =
                inputs.python.entry(program["name"].as_str().unwrap().to_owned()).or_default();
            let entries = |key: &str| program[key].as_object().into_iter().flatten();
            options.entry = program["entry"].as_str().map(str::to_owned);
            options.arguments =
                entries("arguments").map(|(key, value)| (key.clone(), argument(value))).collect();
            options.modules = entries("modules")
                .map(|(path, copy)| (path.clone(), (nameless(), text(copy))))
                .collect();
        }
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
        let project = Some((nameless(), self.declarations.as_str()));
        let topology = Topology::read(nameless(), &self.topology, project, &mut Vec::new());
        let mut network = topology.unwrap().network;
        coder_frontends::read_declarations(nameless(), &self.declarations, &mut network).unwrap();
        network
    }

    /// The demands.
    pub fn demands(&self, network: &Network) -> Vec<Demand> {
        coder_frontends::read_demands(nameless(), &self.demands, network).unwrap()
    }

    /// How the programs are combined.
    pub fn composition(&self, cx: &mut Context<'_>) -> Result<Composition, Diagnostics> {
        let names: Vec<&str> = self.programs.iter().map(|program| program.0.as_str()).collect();
        let read =
            |text: &str| Ok(coder_frontends::read_composition(nameless(), text, &names, cx)?);
        self.compose.as_deref().map_or(Ok(Composition::all(names.len())), read)
    }

    /// Each program on its own.
    pub fn lower(&self, cx: &mut Context<'_>) -> Result<Vec<Program>, Diagnostics> {
        (cx.choices, cx.time) = (Choices::repeating(self.choices.clone()), self.at);
        if self.composition(cx)?.has_sequence() {
            cx.expect_rewritten_sources();
        }
        let each = self.programs.iter().map(|(name, language, text)| {
            language.lower_with(
                nameless(),
                text,
                &self.python.get(name).cloned().unwrap_or_default(),
                cx,
            )
        });
        each.collect()
    }

    /// The one program that `lowered` make.
    pub fn compose(
        &self,
        lowered: &[Program],
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        let named: Vec<_> =
            self.programs.iter().map(|program| program.0.as_str()).zip(lowered).collect();
        let program = coder_middle::compose(&self.composition(cx)?, &named, cx)?;
        coder_middle::defer(program, self.options.unnamed == coder_backends::Unnamed::Drop, cx)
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
