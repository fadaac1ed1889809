//! What the end-to-end tests share: running `coder`, and running its output on real switches.

pub mod frames;
pub mod fuzz;
pub mod oracle;
mod output;
mod project;
pub mod random;
pub mod switches;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use output::Output;
pub use project::{Inputs, nameless};

/// How a command ended.
#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    /// Standard output.
    pub stdout: String,
    /// Standard error.
    pub stderr: String,
}

impl Run {
    /// Runs a command to its end.
    pub fn of(command: &mut Command) -> Run {
        let output =
            command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Run { status: output.status.code(), stdout, stderr }
    }

    /// Requires status 0.
    #[track_caller]
    pub fn succeeded(self) -> Run {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Requires status 1 and an error with this code.
    #[track_caller]
    pub fn refused(self, code: &str) -> Run {
        assert!(
            self.status == Some(1) && self.stderr.contains(&format!("error[{code}]")),
            "expected {code}: {:?}\n{}",
            self.status,
            self.stderr
        );
        self
    }
}

/// Runs `coder` in a folder, with the blank-separated words of one string and then any more arguments.
#[macro_export]
macro_rules! coder {
    ($folder:expr, $words:expr $(, $argument:expr)*) => {
        $crate::Run::of(
            std::process::Command::new(env!("CARGO_BIN_EXE_coder-under-test"))
                .current_dir(AsRef::<std::path::Path>::as_ref(&$folder))
                .args($words.split_whitespace())
                $(.arg($argument))*
        )
    };
}

/// Says that a test cannot run here, past the test runner's capture of output.
pub fn skip(reason: &str) {
    let _ = writeln!(
        std::io::stderr(),
        "SKIPPED {}: {reason}",
        std::thread::current().name().unwrap_or("test")
    );
}

/// The folder of outside data beside the checkout. Where it is missing the test is skipped, unless
/// `CODER_REQUIRE_DATA` is set.
pub fn shared_folder() -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared");
    if folder.join("data").is_dir() {
        return Some(folder);
    }
    assert!(std::env::var_os("CODER_REQUIRE_DATA").is_none(), "../shared/data is missing");
    skip("../shared/data is missing");
    None
}

/// A scratch folder with these files in it.
pub fn project(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}
