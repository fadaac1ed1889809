//! Finding and running other programs.

use std::ffi::OsString;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use coder_nta::Diagnostic;
use itertools::Itertools;

use crate::error::Error;

const LONGEST_WAIT: Duration = Duration::from_secs(120);

/// Somewhere else to run a program, such as a network namespace.
pub trait Launcher: Send + Sync {
    fn launch(&self, program: &str) -> Command;
}

/// `PATH`, and after it the folders where daemons are kept from ordinary users' sight.
fn search_path() -> OsString {
    let own = std::env::var_os("PATH").unwrap_or_default();
    let all = std::env::split_paths(&own).chain(["/usr/sbin", "/sbin"].map(PathBuf::from));
    std::env::join_paths(all).unwrap_or(own)
}

/// Where a program is installed.
pub fn find(program: &str) -> Option<PathBuf> {
    let found = which::which_in(program, Some(search_path()), ".").ok()?;
    std::path::absolute(found).ok()
}

fn source(program: &str) -> &str {
    match program {
        "p4c-bm2-ss" => "p4c, from github.com/p4lang/p4c",
        "simple_switch" | "simple_switch_CLI" => "bmv2, from github.com/p4lang/behavioral-model",
        "ip" | "tc" | "ss" => "the package iproute2",
        "nft" => "the package nftables",
        "ethtool" => "the package ethtool",
        "unshare" | "nsenter" => "the package util-linux",
        _ if program.starts_with("ovs") => "Open vSwitch, which Debian calls openvswitch-switch",
        other => other,
    }
}

/// Names every one of `programs` that is missing, with where to get it.
pub fn require(programs: &[&str]) -> Result<(), Diagnostic> {
    let missing = programs.iter().unique().filter(|program| find(program).is_none()).collect_vec();
    if missing.is_empty() {
        return Ok(());
    }
    let message = format!("`{}` cannot be found on PATH", missing.iter().format("`, `"));
    let sources = missing.iter().map(|program| source(program)).unique().join("; and ");
    Err(Diagnostic::error("program::missing", message).help(format!("install {sources}")))
}

pub fn command(program: &str) -> Command {
    let mut command = Command::new(find(program).unwrap_or_else(|| program.into()));
    command.env("PATH", search_path());
    command
}

/// Runs a command that must succeed, and gives its standard output and error. The input is a whole file
/// before the command starts, so that the command never sees half of it.
pub fn run(command: &mut Command, input: &str) -> Result<(String, String), Error> {
    let name =
        Path::new(command.get_program()).file_name().unwrap_or_default().display().to_string();
    let mut start = || {
        if input.is_empty() {
            return command.stdin(Stdio::null()).output();
        }
        let mut file = tempfile::tempfile()?;
        file.write_all(input.as_bytes())?;
        file.rewind()?;
        command.stdin(file).output()
    };
    let output = start().map_err(|error| Error::system(format!("cannot run `{name}`: {error}")))?;
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|own| String::from_utf8_lossy(&own).into_owned());
    match stderr.trim() {
        _ if output.status.success() => Ok((stdout, stderr)),
        "" => Err(Error::refused(format!("`{name}` ended with {}", output.status))),
        said => Err(Error::refused(said.lines().take(6).join("\n"))),
    }
}

/// Calls `attempt` until it gives something or fails.
pub fn wait_for<T>(
    what: &str,
    mut attempt: impl FnMut() -> Result<Option<T>, Error>,
) -> Result<T, Error> {
    let started = Instant::now();
    loop {
        match attempt()? {
            Some(result) => return Ok(result),
            None if started.elapsed() > LONGEST_WAIT => {
                return Err(Error::unanswered(format!("gave up waiting for {what}")));
            }
            None => std::thread::sleep((started.elapsed() / 10).min(Duration::from_millis(50))),
        }
    }
}

pub fn write(path: &Path, text: &str) -> Result<(), Error> {
    std::fs::write(path, text)
        .map_err(|error| Error::system(format!("cannot write `{}`: {error}", path.display())))
}
