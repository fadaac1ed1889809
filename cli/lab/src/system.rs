//! Processes, as Linux shows them. On other systems there is no lab, and these do nothing.

use std::fs;
use std::path::{Path, PathBuf};

use coder_live::Error;
use coder_live::programs::wait_for;
use serde::{Deserialize, Serialize};

/// A process, told apart from any that gets its number later.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Process {
    pub id: u32,
    /// The boot, and the clock tick within it.
    started: String,
}

fn network_link(process: impl std::fmt::Display) -> PathBuf {
    format!("/proc/{process}/ns/net").into()
}

impl Process {
    /// `None` once it has ended, even if nobody has waited for it.
    pub fn with_id(id: u32) -> Option<Process> {
        let status = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        let mut fields = status.rsplit_once(") ")?.1.split(' ');
        let (state, ticks) = (fields.next()?, fields.nth(18)?);
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        (state != "Z").then(|| Process { id, started: format!("{} {ticks}", boot.trim()) })
    }

    pub fn is_alive(&self) -> bool {
        Process::with_id(self.id).as_ref() == Some(self)
    }

    /// Ends these, and whatever else runs in their network namespaces. The caller's own namespace is left alone.
    pub fn end_with_neighbours(known: &[Process]) -> Result<(), Error> {
        let own = fs::read_link(network_link("self")).ok();
        // While a namespace is held open, no other can get its number.
        let held = known.iter().filter_map(|process| {
            let link = network_link(process.id);
            let (file, name) = (fs::File::open(&link).ok()?, fs::read_link(&link).ok()?);
            (process.is_alive() && own.as_ref() != Some(&name)).then_some((name, file))
        });
        let held: std::collections::BTreeMap<PathBuf, fs::File> = held.collect();
        let mut living = known.to_vec();
        wait_for("the lab's processes to end", || {
            let all = fs::read_dir("/proc").into_iter().flatten().flatten();
            let ids = all.filter_map(|entry| entry.file_name().to_str()?.parse::<u32>().ok());
            let inside = ids.filter(|id| {
                fs::read_link(network_link(id)).is_ok_and(|own| held.contains_key(&own))
            });
            living.extend(
                inside
                    .filter_map(Process::with_id)
                    .filter(|own| !living.contains(own))
                    .collect::<Vec<_>>(),
            );
            living.retain(Process::is_alive);
            living.iter().for_each(|process| kill(process.id));
            Ok(living.is_empty().then_some(()))
        })
    }
}

#[cfg(target_os = "linux")]
mod own {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};
    use std::os::unix::process::CommandExt;
    use std::process::Command;
    use std::{fs, io};

    use rustix::process::{Pid, Signal};

    pub fn user() -> u32 {
        rustix::process::geteuid().as_raw()
    }

    pub fn kill(id: u32) {
        let _ = Pid::from_raw(id as i32).map(|id| rustix::process::kill_process(id, Signal::KILL));
    }

    pub fn kill_group(id: u32) {
        let _ = Pid::from_raw(id as i32)
            .map(|id| rustix::process::kill_process_group(id, Signal::KILL));
    }

    /// Group 0 is a new one.
    pub fn join_group(command: &mut Command, id: u32) {
        command.process_group(id as i32);
    }

    /// Returns only if it fails.
    pub fn replace_with(command: &mut Command) -> io::Error {
        command.exec()
    }

    pub fn make_private(folder: &super::Path) -> io::Result<()> {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)
    }

    pub fn is_private(folder: &fs::Metadata) -> bool {
        folder.is_dir() && folder.uid() == user() && folder.mode() & 0o077 == 0
    }
}

#[cfg(not(target_os = "linux"))]
mod own {
    use std::process::Command;
    use std::{fs, io};

    pub fn user() -> u32 {
        0
    }

    pub fn kill(_: u32) {}

    pub fn kill_group(_: u32) {}

    pub fn join_group(_: &mut Command, _: u32) {}

    pub fn replace_with(_: &mut Command) -> io::Error {
        io::ErrorKind::Unsupported.into()
    }

    pub fn make_private(_: &super::Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn is_private(_: &fs::Metadata) -> bool {
        false
    }
}

pub use own::*;
