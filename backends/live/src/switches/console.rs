//! A session with `simple_switch_CLI`. Fed from a file it would go on after an error, so it is given one
//! command at a time.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use crate::error::Error;
use crate::programs::{Launcher, command};

const PROGRAM: &str = "simple_switch_CLI";
const PROMPT: &[u8] = b"RuntimeCmd:";
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// The tool ends well whatever happens, and only begins a line with one of these.
const COMPLAINTS: [&str; 4] = ["Error", "Invalid", "*** Unknown syntax", "Traceback"];

/// What the tool printed.
enum Said {
    /// The text before a prompt.
    Answer(String),
    /// What came after the last prompt.
    LastWords(String),
}

/// One session.
pub struct Console {
    child: Child,
    answers: Receiver<Said>,
}

impl Console {
    /// Connects to a switch's Thrift port, from inside a namespace if one is given.
    pub fn open(host: &str, port: u16, inside: Option<&dyn Launcher>) -> Result<Console, Error> {
        let mut command = inside.map_or_else(|| command(PROGRAM), |own| own.launch(PROGRAM));
        command
            .args(["--thrift-ip", host, "--thrift-port", &port.to_string()])
            .env("PYTHONUNBUFFERED", "1");
        let start = move || {
            let (reader, writer) = std::io::pipe()?;
            command.stdin(Stdio::piped()).stdout(writer.try_clone()?).stderr(writer);
            Ok((command.spawn()?, BufReader::new(reader)))
        };
        let started: std::io::Result<_> = { start }();
        let (child, mut reader) =
            started.map_err(|error| Error::system(format!("cannot run `{PROGRAM}`: {error}")))?;
        let (sender, answers) = channel();
        std::thread::spawn(move || {
            let mut text = Vec::new();
            while reader.read_until(b':', &mut text).is_ok_and(|count| count > 0) {
                if let Some(answer) = text.strip_suffix(PROMPT) {
                    let _ = sender
                        .send(Said::Answer(String::from_utf8_lossy(answer).trim().to_owned()));
                    text.clear();
                }
            }
            let _ = sender.send(Said::LastWords(String::from_utf8_lossy(&text).into_owned()));
        });
        let console = Console { child, answers };
        console.answer()?;
        Ok(console)
    }

    fn answer(&self) -> Result<String, Error> {
        match self.answers.recv_timeout(LONGEST_WAIT) {
            Ok(Said::Answer(answer)) => Ok(answer),
            Ok(Said::LastWords(last)) => {
                let line = last
                    .lines()
                    .find(|line| line.contains("Could not connect"))
                    .or(last.lines().last());
                Err(Error::unanswered(format!(
                    "`{PROGRAM}` has stopped: {}",
                    line.unwrap_or("").trim()
                )))
            }
            Err(RecvTimeoutError::Timeout) => Err(Error::unanswered("it does not answer")),
            Err(RecvTimeoutError::Disconnected) => {
                Err(Error::unanswered(format!("`{PROGRAM}` has stopped")))
            }
        }
    }

    /// Runs a command that must succeed, and gives its output.
    pub fn ask(&mut self, line: &str) -> Result<String, Error> {
        // If the tool has gone, its last words say more than the broken pipe does.
        let _ =
            self.child.stdin.as_mut().map(|input| input.write_all(format!("{line}\n").as_bytes()));
        let answer = self.answer()?;
        match answer.lines().find(|own| COMPLAINTS.iter().any(|word| own.starts_with(word))) {
            Some(complaint) => Err(Error::refused(format!("{complaint}, from `{line}`"))),
            None => Ok(answer),
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        let _ = (self.child.stdin.take(), self.child.kill(), self.child.wait());
    }
}
