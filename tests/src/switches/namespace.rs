//! Commands in a network namespace, in which the test is root.

use std::process::{Command, Stdio};

use coder::testbed::{self, Sandbox};

use super::Daemon;
use crate::Run;

/// A network stack of its own.
pub struct Namespace {
    pub(super) inner: testbed::Namespace,
    _sandbox: Option<Sandbox>,
}

impl Namespace {
    /// One with only a loopback interface, which ends with the test.
    pub fn fresh() -> Namespace {
        let sandbox = Sandbox::new().unwrap();
        Namespace { inner: sandbox.namespace().clone(), _sandbox: Some(sandbox) }
    }

    pub(super) fn of(inner: &testbed::Namespace) -> Namespace {
        Namespace { inner: inner.clone(), _sandbox: None }
    }

    /// A command that runs inside.
    pub fn command(&self, program: &str) -> Command {
        self.inner.command(program)
    }

    /// Runs a shell script inside, to its end or its first failure.
    pub fn run(&self, script: &str) -> Run {
        Run::of(self.command("sh").args(["-ec", script]))
    }

    /// Starts one shell command inside.
    pub fn spawn(&self, command: &str) -> Daemon {
        Daemon(
            self.command("sh")
                .args(["-c", &format!("exec {command}")])
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    /// Waits until something listens on a TCP port.
    pub fn await_listener(&self, port: u16) {
        super::wait_for("a server", || self.inner.has_listener(port).then_some(()));
    }
}
