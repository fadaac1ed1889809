//! Network namespaces that have no name. Each lasts as long as a process is in it, so none can be left behind
//! without one.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};

use coder_live::Error;
use coder_live::programs::{self, Launcher, command, wait_for};
use serde::{Deserialize, Serialize};

use crate::system::{self, Process};

/// Without IPv6 an interface sends nothing unasked. Only hosts turn it on again.
const PREPARE: &str = "{ echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6; } 2> /dev/null
    ip link set lo up || exit; echo";
const HOLD: &str = "exec sleep 2147483647";

/// A network stack of its own.
#[derive(Clone, Serialize, Deserialize)]
pub struct Namespace {
    holder: Process,
    /// Whether it is inside a user namespace, whose root is the user who made it.
    is_unprivileged: bool,
}

impl Namespace {
    /// The process that holds it, which `ip link` takes as its name.
    pub fn id(&self) -> u32 {
        self.holder.id
    }

    pub(crate) fn exists(&self) -> bool {
        self.holder.is_alive()
    }

    /// A command that runs inside, as root.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = command("nsenter");
        command.args(["--target", &self.id().to_string(), "--net"]);
        if self.is_unprivileged {
            command.args(["--user", "--preserve-credentials"]);
        }
        command.arg("--").arg(program);
        command
    }

    /// Runs a program inside, with its arguments and input, and gives its output.
    pub(crate) fn run(&self, words: &[&str], input: &str) -> Result<String, Error> {
        Ok(programs::run(self.command(words[0]).args(&words[1..]), input)?.0)
    }

    /// Whether something listens on a TCP port.
    pub fn has_listener(&self, port: u16) -> bool {
        const LISTENING: &str = "0A";
        let tables =
            ["tcp", "tcp6"].map(|own| fs::read_to_string(format!("/proc/{}/net/{own}", self.id())));
        tables.iter().flatten().flat_map(|table| table.lines()).any(|line| {
            let words: Vec<&str> = line.split_whitespace().collect();
            matches!(words[..], [_, local, _, LISTENING, ..] if local.ends_with(&format!(":{port:04X}")))
        })
    }
}

impl Launcher for Namespace {
    fn launch(&self, program: &str) -> Command {
        self.command(program)
    }
}

/// Namespaces and daemons in one process group, which end when this is dropped or its owner is killed.
pub struct Sandbox {
    first: Namespace,
    /// The holder of `first` ends the group if this closes before it has been told to stay.
    lifeline: Option<ChildStdin>,
    children: Vec<Child>,
}

/// Starts the holder of a new namespace, and waits until it is ready.
fn hold(command: &mut Command, script: &str, group: u32) -> Result<(Child, Process), Error> {
    system::join_group(command, group);
    command.args(["--net", "sh", "-c", &format!("{PREPARE}\n{script}")]).current_dir("/");
    let started = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child =
        started.map_err(|error| Error::system(format!("cannot run `unshare`: {error}")))?;
    let is_ready = child.stdout.take().and_then(|own| BufReader::new(own).lines().next()).is_some();
    let mut errors = child.stderr.take();
    if let Some(process) = Process::with_id(child.id()).filter(|_| is_ready) {
        return Ok((child, process));
    }
    let mut said = String::new();
    let _ = (child.kill(), child.wait(), errors.as_mut().map(|own| own.read_to_string(&mut said)));
    Err(Error::system(format!("cannot make a network namespace: {}", said.trim())))
}

impl Sandbox {
    /// With one namespace. Anyone but root gets a user namespace round it, as does a root who may not do without.
    pub fn new() -> Result<Sandbox, Error> {
        let attempt = |is_unprivileged: bool| {
            let mut unshare = command("unshare");
            unshare.args(is_unprivileged.then_some("--map-root-user")).stdin(Stdio::piped());
            let (mut child, holder) =
                hold(&mut unshare, &format!("read -r _ && {HOLD}; kill -KILL 0"), 0)?;
            let first = Namespace { holder, is_unprivileged };
            Ok(Sandbox { first, lifeline: child.stdin.take(), children: vec![child] })
        };
        let as_root = (system::user() == 0).then(|| attempt(false).ok()).flatten();
        as_root.map_or_else(|| attempt(true), Ok)
    }

    /// The first namespace, which can pass interfaces to all the others.
    pub fn namespace(&self) -> &Namespace {
        &self.first
    }

    pub(crate) fn add_namespace(&mut self) -> Result<Namespace, Error> {
        let mut unshare = self.first.command("unshare");
        let (child, holder) = hold(unshare.stdin(Stdio::null()), HOLD, self.first.id())?;
        self.children.push(child);
        Ok(Namespace { holder, ..self.first })
    }

    /// Starts a daemon that writes to `log`, and waits until it is ready.
    pub fn start(
        &mut self,
        name: &str,
        command: &mut Command,
        log: &Path,
        is_ready: impl FnMut() -> bool,
    ) -> Result<(), Error> {
        system::join_group(command, self.first.id());
        self.children.push(start_daemon(name, command, log, is_ready)?);
        Ok(())
    }

    pub(crate) fn processes(&self) -> Vec<Process> {
        self.children.iter().filter_map(|child| Process::with_id(child.id())).collect()
    }

    /// Lets everything outlive this process.
    pub(crate) fn keep(mut self) -> Result<(), Error> {
        let told = self.lifeline.as_mut().map_or(Ok(()), |lifeline| lifeline.write_all(b"\n"));
        told.map_err(|error| Error::unanswered(format!("the lab has ended: {error}")))?;
        self.children.clear();
        Ok(())
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        if !self.children.is_empty() {
            system::kill_group(self.first.id());
        }
        self.children.iter_mut().for_each(|child| _ = child.wait());
    }
}

pub(crate) fn start_daemon(
    name: &str,
    command: &mut Command,
    log: &Path,
    mut is_ready: impl FnMut() -> bool,
) -> Result<Child, Error> {
    let mut start = || {
        let file = File::create(log)?;
        command.stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file).spawn()
    };
    let mut child =
        start().map_err(|error| Error::system(format!("cannot run `{name}`: {error}")))?;
    let ready = wait_for(&format!("`{name}`"), || match child.try_wait() {
        Ok(None) => Ok(is_ready().then_some(())),
        _ => Err(Error::unanswered(format!("`{name}` has stopped. {}", last_lines(log)))),
    });
    match ready {
        Ok(()) => Ok(child),
        Err(why) => {
            let _ = (child.kill(), child.wait());
            Err(why)
        }
    }
}

pub(crate) fn last_lines(log: &Path) -> String {
    let text = fs::read_to_string(log).unwrap_or_default();
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(4)..].join("\n")
}
