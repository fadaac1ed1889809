//! `manifest.json`: the back end's description of the network, and a record of the build.

use std::collections::BTreeMap;
use std::num::{NonZeroU8, NonZeroU16, NonZeroU32};
use std::path::Path;

use coder_backends::{Build, Manifest};
use coder_nta::{Context, SourceId, Sources};
use serde::{Deserialize, Serialize};

use crate::failures::Failures;
use crate::inputs::Inputs;
use crate::python::Call;
use crate::settings::{Objective, Settings, Target, Unnamed};

pub(crate) const FILE: &str = "manifest.json";
const GENERATOR: &str = "coder";

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(flatten)]
    pub network: Manifest,
    /// The program and version that wrote the folder.
    generator: String,
    pub built_from: BuiltFrom,
    /// The time at which a PANE request next begins or ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    next_change: Option<u64>,
    /// Every file that the build wrote. Any other in the folder is the user's.
    pub files: Vec<String>,
}

/// The inputs, as copies in the folder, and the options that shaped the output.
#[derive(Serialize, Deserialize)]
pub(crate) struct BuiltFrom {
    pub programs: Vec<ProgramCopy>,
    pub compose: Option<String>,
    /// How `or`, `exists` and `^` were settled, where not in the first way.
    #[serde(default)]
    pub choices: Vec<usize>,
    pub topology: String,
    /// The TOML file that declares fields and functions.
    pub declarations: Option<String>,
    pub demands: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<u64>,
    pub target: Target,
    pub default: Unnamed,
    pub any_source: bool,
    pub state_size: Option<NonZeroU32>,
    pub effort: Option<NonZeroU16>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub headroom: Option<NonZeroU8>,
    #[serde(default)]
    pub objective: Objective,
    #[serde(flatten)]
    pub failures: Failures,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ProgramCopy {
    /// The stem of the original file.
    pub name: String,
    pub file: String,
    #[serde(flatten)]
    pub call: Call,
    /// The copy of each module that it imports, by the module's path.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub modules: BTreeMap<String, String>,
}

fn safe(name: &str) -> String {
    name.chars()
        .take(48)
        .map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' })
        .collect()
}

/// Adds the copies of the inputs, and the manifest, to the files of `build`.
pub(crate) fn add_to(
    build: &mut Build,
    inputs: &Inputs,
    settings: &Settings,
    cx: &Context<'_>,
    sources: &Sources,
) {
    let mut copy = |name: String, source: SourceId| {
        let path = format!("sources/{name}");
        build.files.push((path.clone(), sources.text(source).to_owned()));
        path
    };
    let programs = inputs.programs.iter().zip(1..).map(|(program, number)| {
        let file = copy(
            format!("{number}-{}.{}", safe(&program.name), program.language.extension()),
            program.source,
        );
        let modules = program.modules.iter().zip(1..).map(|((path, &source), index)| {
            (
                path.clone(),
                copy(format!("{number}-{index}-{}.py", safe(path.trim_end_matches(".py"))), source),
            )
        });
        ProgramCopy {
            name: program.name.clone(),
            file,
            call: program.call.clone(),
            modules: modules.collect(),
        }
    });
    let programs = programs.collect();
    let extension = Path::new(sources.name(inputs.topology))
        .extension()
        .and_then(|extension| extension.to_str());
    let extension = extension
        .filter(|extension| extension.chars().all(|c| c.is_ascii_alphanumeric()))
        .unwrap_or("dot");
    let built_from = BuiltFrom {
        programs,
        compose: settings.compose.clone(),
        choices: cx.choices.decisions(),
        declarations: inputs
            .declarations
            .map(|source| copy("declarations.toml".to_owned(), source)),
        topology: copy(format!("topology.{extension}"), inputs.topology),
        demands: inputs.demands.map(|source| copy("demands.txt".to_owned(), source)),
        at: settings.at,
        target: settings.target.unwrap_or_default(),
        default: settings.default.unwrap_or_default(),
        any_source: settings.any_source,
        state_size: settings.state_size,
        effort: settings.effort,
        headroom: settings.headroom,
        objective: settings.objective.unwrap_or_default(),
        failures: settings.failures(),
    };
    let files = build.files.iter().map(|(path, _)| path.clone()).chain([FILE.to_owned()]).collect();
    let generator = format!("{GENERATOR} {}", env!("CARGO_PKG_VERSION"));
    let next_change = cx.periods.iter().filter_map(|period| period.1).min();
    let record =
        Record { network: build.manifest.clone(), generator, built_from, next_change, files };
    let text = serde_json::to_string_pretty(&record)
        .expect("a record holds only strings, numbers and lists");
    build.files.push((FILE.to_owned(), text + "\n"));
}

/// The files that a build wrote in `folder`, or `None` if its manifest is not one of ours.
pub(crate) fn files_written_in(folder: &Path) -> Option<Vec<String>> {
    #[derive(Deserialize)]
    struct Stamp {
        generator: String,
        files: Vec<String>,
    }
    let stamp: Stamp = serde_json::from_slice(&std::fs::read(folder.join(FILE)).ok()?).ok()?;
    (stamp.generator.split(' ').next() == Some(GENERATOR)).then_some(stamp.files)
}
