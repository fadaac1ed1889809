//! Network namespaces that have no name, and end with the test.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use super::{Daemon, find};
use crate::Run;

pub(super) const PROGRAMS: &[&str] = &["unshare", "nsenter", "ip"];
/// Without IPv6 an interface sends nothing unasked. The shell ends when its input does.
const HOLD: &str =
    "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6; ip link set lo up && echo && read -r _";

/// A network stack of its own, in which the test is root.
pub struct Namespace(Daemon);

impl Namespace {
    /// One with only a loopback interface.
    pub fn fresh() -> Namespace {
        Self::held_by(Command::new("unshare").args(["--map-root-user", "--net"]))
    }

    /// Another, to which this one can pass interfaces.
    pub fn sibling(&self) -> Namespace {
        Self::held_by(self.command("unshare").arg("--net"))
    }

    fn held_by(command: &mut Command) -> Namespace {
        command.args(["sh", "-c", HOLD]).env("PATH", super::search_path());
        let mut holder = Daemon(
            command
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        let ready = BufReader::new(holder.0.stdout.take().unwrap()).lines().next();
        assert!(ready.is_some(), "cannot make a network namespace: {command:?}");
        Namespace(holder)
    }

    /// The process that holds it, which `ip link` takes as its name.
    pub fn id(&self) -> u32 {
        self.0.0.id()
    }

    /// A command that runs inside.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.args([
            "--target",
            &self.id().to_string(),
            "--user",
            "--net",
            "--preserve-credentials",
        ]);
        command
            .arg(find(program).unwrap_or_else(|| panic!("{program} is not installed")))
            .env("PATH", super::search_path());
        command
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
        let listening = format!("ss -Hltn sport = {port}");
        super::wait_for("a server", || {
            (!self.run(&listening).succeeded().stdout.is_empty()).then_some(())
        });
    }
}
