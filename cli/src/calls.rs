//! Gives programs their entry functions and arguments.

use coder_backends::format::record::Value;
use coder_driver::ProgramFile;
use coder_nta::Diagnostic;
use itertools::Itertools;

use crate::settings::Settings;

/// Gives each entry function and argument of `settings` to its program.
pub(crate) fn assign(programs: &mut [ProgramFile], settings: &Settings) -> Result<(), Diagnostic> {
    fn split(name: &str) -> (Option<&str>, &str) {
        name.rsplit_once('.').map_or((None, name), |(program, own)| (Some(program), own))
    }
    let stored =
        settings.entry.iter().map(|(program, entry)| (Some(program.as_str()), entry.as_str()));
    for (program, entry) in stored.chain(settings.given_entries.iter().map(|entry| split(entry))) {
        callee(programs, program, entry)?.entry = Some(entry.to_owned());
    }
    let stored = settings.args.iter().flat_map(|(program, table)| {
        table.iter().map(|(key, value)| ((Some(program.as_str()), key.as_str()), value.clone()))
    });
    let given = settings
        .given_arguments
        .iter()
        .map(|(key, value)| (split(key), Value::Text(value.clone())));
    for ((program, key), value) in stored.chain(given) {
        callee(programs, program, key)?.pass(key, &value);
    }
    Ok(())
}

/// The program with this name that takes arguments, or the only one that does. `what` is meant for it.
fn callee<'p>(
    programs: &'p mut [ProgramFile],
    name: Option<&str>,
    what: &str,
) -> Result<&'p mut ProgramFile, Diagnostic> {
    let fits = |program: &&mut ProgramFile| {
        program.language.takes_arguments() && name.is_none_or(|name| name == program.name)
    };
    let invalid = |why: String| Diagnostic::error("config::invalid", why);
    match (programs.iter_mut().filter(fits).at_most_one(), name) {
        (Ok(Some(program)), _) => Ok(program),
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
