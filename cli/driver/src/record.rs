//! Adds the copies of the inputs, and the manifest, to what the back end wrote.

use std::path::Path;

use coder_backends::Build;
use coder_format::record::{BuiltFrom, EDITION, FILE, GENERATOR, ProgramCopy, Record, Value};
use coder_frontends::Argument;
use coder_nta::{Period, SourceId, Sources};

use crate::output::Output;
use crate::project::Project;

fn safe(name: &str) -> String {
    name.chars()
        .take(48)
        .map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' })
        .collect()
}

fn value(argument: &Argument) -> Value {
    match argument {
        Argument::Bool(value) => Value::Bool(*value),
        Argument::Int(value) => Value::Int(*value),
        Argument::Text(value) => Value::Text(value.clone()),
        Argument::List(values) => Value::List(values.iter().map(value).collect()),
        _ => unreachable!(
            "the driver is released with the front ends, and knows all their arguments"
        ),
    }
}

pub(crate) fn complete(
    Build { manifest, mut files, .. }: Build,
    project: &Project,
    periods: &[Period],
    choices: Vec<usize>,
    sources: &Sources,
) -> Output {
    let mut copy = |name: String, source: SourceId| {
        let path = format!("sources/{name}");
        files.push((path.clone(), sources.text(source).to_owned()));
        path
    };
    let programs = project.programs.iter().zip(1..).map(|(program, number)| {
        let (name, language) = (safe(&program.name), program.language);
        let file = copy(format!("{number}-{name}.{}", language.extension()), program.source);
        let ending = format!(".{}", language.module_extension());
        let modules = program.modules.iter().zip(1..).map(|((path, &source), index)| {
            let stem = safe(path.trim_end_matches(&ending));
            (path.clone(), copy(format!("{number}-{index}-{stem}{ending}"), source))
        });
        let arguments = program.arguments.iter().map(|(name, own)| (name.clone(), value(own)));
        ProgramCopy {
            name: program.name.clone(),
            file,
            entry: program.entry.clone(),
            arguments: arguments.collect(),
            modules: modules.collect(),
        }
    });
    let programs = programs.collect();
    let extension = Path::new(sources.name(project.topology))
        .extension()
        .and_then(|extension| extension.to_str())
        .filter(|extension| extension.chars().all(|c| c.is_ascii_alphanumeric()))
        .unwrap_or("dot");
    let built_from = BuiltFrom {
        programs,
        compose: project.composition.map(|source| sources.text(source).to_owned()),
        choices,
        declarations: project
            .declarations
            .map(|source| copy("declarations.toml".to_owned(), source)),
        topology: copy(format!("topology.{extension}"), project.topology),
        demands: project.demands.map(|source| copy("demands.txt".to_owned(), source)),
        options: project.options.clone(),
    };
    let record = Record {
        network: manifest,
        generator: format!("{GENERATOR} {}", env!("CARGO_PKG_VERSION")),
        edition: EDITION,
        built_from,
        next_change: periods.iter().filter_map(|period| period.until).min(),
        files: files.iter().map(|(path, _)| path.clone()).chain([FILE.to_owned()]).collect(),
    };
    let text = serde_json::to_string_pretty(&record)
        .expect("a record holds only strings, numbers and lists");
    files.push((FILE.to_owned(), text + "\n"));
    Output { record, project: project.clone(), files: files.into_iter().collect() }
}
