//! A `simple_switch`, and the program that it runs.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::time::Duration;

use serde_json::Value;

use super::Console;
use crate::error::Error;
use crate::programs::{command, require, run, write};
use crate::update::p4::{Dump, Entries, Layout};

pub struct SimpleSwitch<'a> {
    pub console: Console,
    /// The build's.
    program: &'a str,
    pub runs_program: bool,
}

pub(super) fn built(program: &str, commands: &str) -> Result<Entries, Error> {
    let mut dump = Dump::new(Layout::of(program));
    dump.add_commands(commands)
        .map_err(|line| Error::unintelligible(format!("cannot understand `{line}`")))?;
    Ok(dump.entries())
}

fn scratch() -> Result<tempfile::TempDir, Error> {
    tempfile::tempdir()
        .map_err(|error| Error::system(format!("cannot make a scratch folder: {error}")))
}

fn read(path: &Path) -> Result<String, Error> {
    std::fs::read_to_string(path)
        .map_err(|error| Error::system(format!("cannot read `{}`: {error}", path.display())))
}

/// A switch keeps the name of its program's file, so this one is known again without compiling it.
fn file_name(program: &str) -> String {
    let mut hasher = DefaultHasher::new();
    program.hash(&mut hasher);
    format!("coder{:016x}.p4", hasher.finish())
}

/// The JSON for a P4 program and the compiler's warnings, given more of its options.
pub fn compile_p4(program: &str, options: &[&str]) -> Result<(String, String), Error> {
    compile_as(&file_name(program), program, options)
}

fn compile_as(name: &str, program: &str, options: &[&str]) -> Result<(String, String), Error> {
    require(&["p4c-bm2-ss"]).map_err(|error| Error::system(error.message))?;
    let folder = scratch()?;
    write(&folder.path().join(name), program)?;
    let mut p4c = command("p4c-bm2-ss");
    p4c.current_dir(&folder).args(["--p4v", "16", &format!("./{name}"), "-o", "switch.json"]);
    let (stdout, stderr) = run(p4c.args(options), "")?;
    Ok((read(&folder.path().join("switch.json"))?, stderr + &stdout))
}

/// Without what says where the program was compiled.
fn placeless(mut json: Value) -> Value {
    fn strip(json: &mut Value) {
        match json {
            Value::Object(members) => {
                members.retain(|name, _| {
                    !["source_info", "program", "__meta__"].contains(&name.as_str())
                });
                members.values_mut().for_each(strip);
            }
            Value::Array(items) => items.iter_mut().for_each(strip),
            _ => {}
        }
    }
    strip(&mut json);
    json
}

impl<'a> SimpleSwitch<'a> {
    pub fn new(mut console: Console, program: &'a str) -> Result<Self, Error> {
        let folder = scratch()?;
        let path = folder.path().join("running.json");
        console.ask(&format!("write_config_to_file {}", path.display()))?;
        let running: Value = serde_json::from_str(&read(&path)?).unwrap_or_default();
        let name =
            running["program"].as_str().and_then(|path| Path::new(path).file_name()?.to_str());
        let runs_program = match name.map(str::to_owned) {
            Some(name) if name == file_name(program) => true,
            // The compiler makes names from that of the file.
            Some(name) if name.ends_with(".p4") => {
                let built = serde_json::from_str(&compile_as(&name, program, &[])?.0);
                built.is_ok_and(|built| placeless(built) == placeless(running))
            }
            _ => false,
        };
        Ok(Self { console, program, runs_program })
    }

    fn dump(&mut self) -> Result<Dump, Error> {
        let layout = Layout::of(self.program);
        let mut dump = Dump::new(layout.clone());
        for table in layout.tables() {
            let answer = self.console.ask(&format!("table_dump {table}"))?;
            dump.add_table(table, &answer)
                .map_err(|entry| Error::unintelligible(format!("cannot understand `{entry}`")))?;
        }
        dump.add_groups(&self.console.ask("mc_dump")?);
        for index in dump.meters_in_use() {
            dump.add_meter(
                index,
                &self.console.ask(&format!("meter_get_rates Inbound.meters {index}"))?,
            );
        }
        Ok(dump)
    }

    pub fn read(&mut self) -> Result<Option<Entries>, Error> {
        self.runs_program.then(|| Ok(self.dump()?.entries())).transpose()
    }

    /// A switch reports a program as its own from when it is loaded, and runs it only after a swap. This completes
    /// one that a killed deploy left.
    pub fn finish_swap(&mut self) {
        let _ = self.console.ask("swap_configs");
    }

    fn reload(&mut self) -> Result<(), Error> {
        let folder = scratch()?;
        let path = folder.path().join("switch.json");
        write(&path, &compile_p4(self.program, &[])?.0)?;
        self.console.ask(&format!("load_new_config_file {}", path.display())).map_err(|why| {
            match why.to_string().contains("SWAP_DISABLED") {
                true => Error::refused(
                    "it takes a new program only if it was started with `-- --enable-swap`",
                ),
                false => why,
            }
        })?;
        self.console.ask("swap_configs")?;
        self.runs_program = true;
        Ok(())
    }

    pub fn install(&mut self, target: &Entries, drain: Duration) -> Result<(), Error> {
        if !self.runs_program {
            self.reload()?;
        }
        let commands = self.dump()?.commands(target);
        let mut answer = String::new();
        for mut line in commands.changes {
            if line.starts_with("mc_node_associate") {
                line = format!("{line} {}", answer.rsplit(' ').next().unwrap_or(""));
            }
            answer = self.console.ask(&line)?;
        }
        if !commands.sweep.is_empty() {
            std::thread::sleep(drain);
        }
        commands.sweep.iter().try_for_each(|line| self.console.ask(line).map(drop))
    }
}
