//! What the end-to-end tests share: running `coder`, and running its output on real switches.

pub mod frames;
pub mod fuzz;
mod inputs;
pub mod oracle;
mod output;
pub mod random;
pub mod switches;

use std::path::{Path, PathBuf};
use std::process::Command;

pub use inputs::{Inputs, checked, nameless};
pub use output::Output;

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

/// The folder of outside data beside the checkout.
pub fn shared_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared")
}

/// A scratch folder with these files in it.
pub fn project(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}
