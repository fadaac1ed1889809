//! Where a running lab keeps its files, and the record by which later commands find it.

use std::fs::{self, File, TryLockError};
use std::hash::Hasher;
use std::path::{Path, PathBuf};

use coder_nta::Diagnostic;
use fnv::FnvHasher;
use serde::{Deserialize, Serialize};

use crate::network::{Network, failed};
use crate::output::Output;
use crate::system::{self, Process};

const RECORD: &str = "lab.json";
const PROCESSES: &str = "processes.json";

/// The private folder of the lab for one output folder. It is not inside that, which each build replaces.
pub struct Home {
    path: PathBuf,
    /// The output folder, as the user named it.
    shown: String,
}

/// With links followed, as far as the path still exists.
fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    fs::canonicalize(&path).unwrap_or_else(|_| match path.parent().zip(path.file_name()) {
        Some((parent, name)) => resolved(parent).join(name),
        None => path,
    })
}

impl Home {
    pub fn of(output: &Path) -> Home {
        // FNV-1a, so that any release finds the lab.
        let mut hasher = FnvHasher::default();
        hasher.write(resolved(output).as_os_str().as_encoded_bytes());
        let digest = hasher.finish();
        let path = resolved(&std::env::temp_dir())
            .join(format!("coder-lab-{}-{digest:016x}", system::user()));
        Home { path, shown: output.display().to_string() }
    }

    fn fault(&self, why: impl std::fmt::Display) -> Diagnostic {
        Diagnostic::error("lab::folder", format!("cannot use `{}`: {why}", self.path.display()))
    }

    pub fn exists(&self) -> Result<bool, Diagnostic> {
        match fs::symlink_metadata(&self.path) {
            Ok(found) if system::is_private(&found) => Ok(true),
            Ok(_) => Err(self
                .fault("it is not this user's own")
                .help("remove it, or set TMPDIR to another folder")),
            Err(_) => Ok(false),
        }
    }

    /// Makes the folder if need be, and keeps other commands from changing the lab while the result is held.
    pub fn lock(&self) -> Result<File, Diagnostic> {
        system::make_private(&self.path).map_err(|error| self.fault(error))?;
        self.exists()?;
        let folder = File::open(&self.path).map_err(|error| self.fault(error))?;
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) => {
                let message = format!("another command is changing the lab of `{}`", self.shown);
                Err(Diagnostic::error("lab::busy", message).help("wait for it to end"))
            }
            _ => Ok(folder),
        }
    }

    fn read<T: for<'de> Deserialize<'de>>(&self, file: &str) -> Option<T> {
        serde_json::from_slice(&fs::read(self.path.join(file)).ok()?).ok()
    }

    fn write(&self, file: &str, content: &impl Serialize) -> Result<(), Diagnostic> {
        let text = serde_json::to_vec(content).map_err(|error| self.fault(error))?;
        fs::write(self.path.join(file), text).map_err(|error| self.fault(error))
    }

    /// Starts the lab afresh, and leaves it running. Gives how many scripts it ran.
    pub fn start(
        &self,
        output: &Output,
        runs_host_scripts: bool,
    ) -> Result<(Network, usize), Diagnostic> {
        self.clear()?;
        let attempt = || {
            let (mut network, sandbox) = Network::of(output, &self.path)?;
            network.runs_host_scripts = runs_host_scripts;
            let scripts = network.run_scripts(output).map_err(failed)?;
            self.record(&network, &sandbox.processes())?;
            sandbox.keep().map_err(failed)?;
            Ok((network, scripts))
        };
        attempt().inspect_err(|_| _ = self.remove())
    }

    fn record(&self, network: &Network, processes: &[Process]) -> Result<(), Diagnostic> {
        self.write(PROCESSES, &processes)?;
        self.write(RECORD, network)
    }

    /// The lab, if it is up.
    pub fn network(&self) -> Result<Option<Network>, Diagnostic> {
        Ok(self.exists()?.then(|| self.read::<Network>(RECORD)).flatten().filter(Network::is_whole))
    }

    pub fn running(&self) -> Result<Network, Diagnostic> {
        self.network()?.ok_or_else(|| {
            Diagnostic::error("lab::down", format!("no lab of `{}` is up", self.shown))
                .help(format!("start one with `coder lab up {}`", self.shown))
        })
    }

    /// Ends whatever the lab still runs, and empties the folder.
    fn clear(&self) -> Result<(), Diagnostic> {
        let processes: Vec<Process> = self.read(PROCESSES).unwrap_or_default();
        Process::end_with_neighbours(&processes)
            .map_err(|why| Diagnostic::error("lab::stop", why.to_string()))?;
        let mut entries = fs::read_dir(&self.path).map_err(|error| self.fault(error))?;
        entries
            .try_for_each(|entry| fs::remove_file(entry?.path()))
            .map_err(|error| self.fault(error))
    }

    pub fn remove(&self) -> Result<(), Diagnostic> {
        self.clear()?;
        fs::remove_dir(&self.path).map_err(|error| self.fault(error))
    }
}
