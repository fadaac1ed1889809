//! What a Python program needs besides its text: its entry function, arguments and sibling modules.

use std::collections::BTreeMap;
use std::path::Path;

use coder_frontends::{Argument, Language, PythonOptions, python_imports};
use coder_nta::{Diagnostic, SourceId, Sources};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::inputs::{self, ProgramFile};
use crate::settings::Settings;

/// An argument, as `coder.toml` and the manifest write it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged, expecting = "a boolean, an integer, a string, or a list of these")]
pub(crate) enum Value {
    Bool(bool),
    Int(i64),
    Text(String),
    List(Vec<Value>),
}

impl Value {
    fn argument(&self) -> Argument {
        match self {
            Value::Bool(value) => Argument::Bool(*value),
            Value::Int(value) => Argument::Int(*value),
            Value::Text(value) => Argument::Text(value.clone()),
            Value::List(values) => Argument::List(values.iter().map(Value::argument).collect()),
        }
    }
}

/// How a program's policy is asked for.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Call {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    entry: Option<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    arguments: BTreeMap<String, Value>,
}

pub(crate) fn options(program: &ProgramFile, sources: &Sources) -> PythonOptions {
    let mut options = PythonOptions::default();
    options.entry.clone_from(&program.call.entry);
    options.arguments = program
        .call
        .arguments
        .iter()
        .map(|(name, value)| (name.clone(), value.argument()))
        .collect();
    options.modules = program
        .modules
        .iter()
        .map(|(path, &source)| (path.clone(), (source, sources.text(source).to_owned())))
        .collect();
    options
}

/// The modules that the program at `path` imports from its own folder, and those that they do.
pub(crate) fn read_modules(
    path: &Path,
    source: SourceId,
    sources: &mut Sources,
) -> Result<BTreeMap<String, SourceId>, Diagnostic> {
    let (mut modules, mut pending) = (BTreeMap::new(), vec![source]);
    while let Some(importer) = pending.pop() {
        for candidates in python_imports(sources.text(importer)) {
            let found = candidates.into_iter().find(|module| path.with_file_name(module).is_file());
            if let Some(module) = found.filter(|module| !modules.contains_key(module)) {
                let source = inputs::read(&path.with_file_name(&module), sources)?;
                modules.insert(module, source);
                pending.push(source);
            }
        }
    }
    Ok(modules)
}

/// Gives each entry function and argument of `settings` to its program.
pub(crate) fn assign_calls(
    programs: &mut [ProgramFile],
    settings: &Settings,
) -> Result<(), Diagnostic> {
    fn split(name: &str) -> (Option<&str>, &str) {
        name.rsplit_once('.').map_or((None, name), |(program, own)| (Some(program), own))
    }
    let stored =
        settings.entry.iter().map(|(program, entry)| (Some(program.as_str()), entry.as_str()));
    for (program, entry) in stored.chain(settings.given_entries.iter().map(|entry| split(entry))) {
        call_of(programs, program, entry)?.entry = Some(entry.to_owned());
    }
    let stored = settings.args.iter().flat_map(|(program, table)| {
        table.iter().map(|(key, value)| ((Some(program.as_str()), key.as_str()), value.clone()))
    });
    let given = settings
        .given_arguments
        .iter()
        .map(|(key, value)| (split(key), Value::Text(value.clone())));
    for ((program, key), value) in stored.chain(given) {
        call_of(programs, program, key)?.arguments.insert(key.to_owned(), value);
    }
    Ok(())
}

/// The call of the Python program with this name, or of the only one. `what` is meant for it.
fn call_of<'p>(
    programs: &'p mut [ProgramFile],
    name: Option<&str>,
    what: &str,
) -> Result<&'p mut Call, Diagnostic> {
    let fits = |program: &&mut ProgramFile| {
        program.language.is(Language::Python) && name.is_none_or(|name| name == program.name)
    };
    let invalid = |why: String| Diagnostic::error("config::invalid", why);
    match (programs.iter_mut().filter(fits).at_most_one(), name) {
        (Ok(Some(program)), _) => Ok(&mut program.call),
        (Ok(None), Some(name)) => {
            Err(invalid(format!("`{what}` is for `{name}.py`, which is not among the programs")))
        }
        (Ok(None), None) => {
            Err(invalid(format!("`{what}` is for a Python program, and there is none")))
        }
        (Err(_), _) => Err(invalid(format!("`{what}` could be for several Python programs"))
            .help(format!("put the file's stem first, as in `PROGRAM.{what}`"))),
    }
}
