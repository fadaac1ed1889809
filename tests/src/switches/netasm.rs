//! NetASM's interpreter, behind a script that passes it frames.

use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStdout, Command, Stdio};

use itertools::Itertools;
use tempfile::TempDir;

use super::{Daemon, Device};

/// A Python 2.7 that can import `netasm` and `bitstring`.
const PYTHON: &str = "netasm-python";

pub(super) struct NetAsm {
    answers: BufReader<ChildStdout>,
    daemon: Daemon,
    _folder: TempDir,
}

impl NetAsm {
    pub fn start(program: &str) -> NetAsm {
        let folder = crate::project(&[
            ("policy.py", program),
            ("driver.py", include_str!("netasm_driver.py")),
        ]);
        let mut command = Command::new(PYTHON);
        command.arg("driver.py").current_dir(&folder).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut daemon = Daemon(command.spawn().unwrap());
        NetAsm { answers: BufReader::new(daemon.0.stdout.take().unwrap()), daemon, _folder: folder }
    }
}

impl Device for NetAsm {
    fn process(&mut self, port: u32, frame: &[u8]) -> Vec<(u32, Vec<u8>)> {
        writeln!(self.daemon.0.stdin.as_ref().unwrap(), "{port} {:02x}", frame.iter().format(""))
            .unwrap();
        let mut answer = String::new();
        self.answers.read_line(&mut answer).unwrap();
        let (ports, frame): (Vec<u32>, Vec<u8>) =
            serde_json::from_str(&answer).expect("the interpreter is running");
        ports.into_iter().map(|port| (port, frame.clone())).collect()
    }
}
