//! Lists the cases of the corpus. Each is a folder with a `coder.toml`; see the README beside them.

use std::path::{Path, PathBuf};

/// One folder of the corpus.
#[derive(Clone, Debug)]
pub struct Case {
    /// The folder's own name.
    pub name: String,
    /// The folder.
    pub folder: PathBuf,
}

/// The cases that must build, and do what their `packets.test` says.
pub fn accepted() -> Vec<Case> {
    cases("accepted")
}

/// The cases that must be refused, with the code that their `error.txt` gives.
pub fn rejected() -> Vec<Case> {
    cases("rejected")
}

fn cases(group: &str) -> Vec<Case> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(group);
    let entries = root.read_dir().expect("the corpus is beside its crate").map(|entry| {
        let entry = entry.expect("the corpus is readable");
        Case { name: entry.file_name().to_string_lossy().into_owned(), folder: entry.path() }
    });
    let mut cases: Vec<Case> = entries.collect();
    cases.sort_by(|a, b| a.name.cmp(&b.name));
    cases
}
