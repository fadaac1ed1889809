//! The output folder, which is replaced whole or not at all.

use std::collections::HashSet;
use std::fs::{self, TryLockError};
use std::io::{self, ErrorKind};
use std::num::NonZeroU8;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use coder_backends::format::record;
use coder_driver::Output;
use coder_nta::Diagnostic;
use rayon::prelude::*;

use crate::page;

const SCRATCH: &str = ".coder-";
const LONGEST_WAIT: Duration = Duration::from_secs(20);

pub(crate) struct Folder {
    shown: PathBuf,
    /// Absolute, with links followed.
    path: PathBuf,
}

impl Folder {
    /// Checks that `path` is missing, empty, or an earlier output.
    pub fn claim(shown: &Path) -> Result<Folder, Diagnostic> {
        let path = fs::canonicalize(shown).or_else(|_| std::path::absolute(shown));
        let folder = Folder {
            path: path.map_err(|error| unwritable(shown, &error))?,
            shown: shown.to_owned(),
        };
        folder.earlier_files()?;
        Ok(folder)
    }

    /// The files of the earlier output, or `None` if nothing is there.
    fn earlier_files(&self) -> Result<Option<HashSet<PathBuf>>, Diagnostic> {
        let is_empty = match fs::read_dir(&self.path) {
            Ok(mut entries) => entries.next().is_none(),
            Err(error) if error.kind() == ErrorKind::NotFound && !self.path.is_symlink() => {
                return Ok(None);
            }
            Err(error) => return Err(unwritable(&self.shown, &error)),
        };
        let files = if is_empty {
            Some(Vec::new())
        } else {
            fs::read(self.path.join(record::FILE))
                .ok()
                .and_then(|manifest| record::files_listed_in(&manifest))
        };
        // A page about the earlier output would be wrong about the new one.
        let page = page::is_page(&self.path.join(page::FILE)).then(|| page::FILE.to_owned());
        files
            .map(|files| Some(files.into_iter().chain(page).map(PathBuf::from).collect()))
            .ok_or_else(|| {
                Diagnostic::error(
                    "output::foreign",
                    format!(
                        "`{}` was not written by coder, and is left as it is",
                        self.shown.display()
                    ),
                )
                .help("choose another folder with `-o`")
            })
    }

    /// Makes `output` the folder's content. Files that the user added to an earlier output stay.
    pub fn replace(&self, output: &Output, jobs: Option<NonZeroU8>) -> Result<(), Diagnostic> {
        let files: Vec<_> =
            output.paths().iter().filter_map(|path| Some((path, output.file(path)?))).collect();
        let parent = self
            .path
            .parent()
            .ok_or_else(|| unwritable(&self.shown, &ErrorKind::InvalidInput.into()))?;
        fs::create_dir_all(parent).map_err(|error| unwritable(&self.shown, &error))?;
        let turn = take_turn(parent);
        let earlier = self.earlier_files()?;
        let steps = || {
            if turn.is_some() {
                clear_leftovers(parent);
            }
            let scratch = tempfile::Builder::new().prefix(SCRATCH).tempdir_in(parent)?;
            let new = scratch.path().join("new");
            let folders: HashSet<_> =
                files.iter().filter_map(|(path, _)| Path::new(path).parent()).collect();
            folders.into_iter().try_for_each(|folder| fs::create_dir_all(new.join(folder)))?;
            let threads = rayon::ThreadPoolBuilder::new()
                .num_threads(jobs.map_or(0, |jobs| jobs.get().into()));
            let write =
                || files.par_iter().try_for_each(|(path, text)| fs::write(new.join(path), text));
            threads.build().map_err(io::Error::other)?.install(write)?;
            let Some(earlier) = &earlier else { return fs::rename(&new, &self.path) };
            carry_over(&self.path, &new, Path::new(""), earlier)?;
            fs::set_permissions(&new, fs::metadata(&self.path)?.permissions())?;
            exchange(&new, &self.path, scratch)
        };
        steps().map_err(|error| unwritable(&self.shown, &error))
    }
}

/// Waits until no other build is writing in `parent`, and holds it until dropped. It gives up where the system
/// cannot lock a folder, or some other program keeps the lock.
fn take_turn(parent: &Path) -> Option<fs::File> {
    let (folder, started) = (fs::File::open(parent).ok()?, Instant::now());
    loop {
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) if started.elapsed() < LONGEST_WAIT => {
                std::thread::sleep(Duration::from_millis(2))
            }
            taken => return taken.ok().map(|()| folder),
        }
    }
}

/// Removes the scratch folders of builds that were killed. One with an `old` in it may hold the only copy of something.
fn clear_leftovers(parent: &Path) {
    let entries = fs::read_dir(parent).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| {
        entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.starts_with(SCRATCH) && name.len() == SCRATCH.len() + 6)
    }) {
        let mut inside = fs::read_dir(entry.path()).into_iter().flatten().flatten();
        if inside.all(|own| own.file_name() == "new") {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error("io::write", format!("cannot write `{}`: {error}", path.display()))
}

/// Links into `new` everything under `inside` of `old` that is not one of `ours`.
fn carry_over(old: &Path, new: &Path, inside: &Path, ours: &HashSet<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(old.join(inside))? {
        let entry = entry?;
        let relative = inside.join(entry.file_name());
        let copy = new.join(&relative);
        if entry.file_type()?.is_dir() {
            fs::create_dir_all(&copy)?;
            carry_over(old, new, &relative, ours)?;
        } else if ours.contains(&relative) {
            continue;
        } else if copy.exists() {
            return Err(io::Error::other(format!(
                "your file `{}` is in the way",
                relative.display()
            )));
        } else {
            fs::hard_link(entry.path(), &copy)
                .or_else(|_| fs::copy(entry.path(), &copy).map(drop))?;
        }
    }
    Ok(())
}

/// Puts `new` in the place of `old`, which goes into `scratch` and is removed with it.
fn exchange(new: &Path, old: &Path, scratch: tempfile::TempDir) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, new, CWD, old, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
    }
    // Without an atomic exchange, there is a moment in which the folder is missing.
    let aside = scratch.path().join("old");
    fs::rename(old, &aside)?;
    fs::rename(new, old).inspect_err(|_| {
        if fs::rename(&aside, old).is_err() {
            let _ = scratch.keep();
        }
    })
}
