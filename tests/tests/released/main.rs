//! What has been released keeps working: the library's interface, the command line, and users' files.

mod folders;

// `record.py` writes a folder for each release. A break of the interface is an error in one of these.
#[rustfmt::skip]
#[path = "b284727/api.rs"]
mod b284727;

use std::path::{Path, PathBuf};

use coder_tests::coder;

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut all: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    all.sort();
    all
}

fn folders_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    entries(folder).into_iter().filter(|path| path.is_dir())
}

/// Words are read from the left, so `--help` is reached only if all before it are understood.
#[test]
fn every_command_flag_and_value_is_still_understood() {
    let here = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    let scratch = tempfile::tempdir().unwrap();
    let is_understood = |words: &str| coder!(&scratch, words, "--help").status == Some(0);
    assert!(!["bulid", "build --taget p4", "build --target p5"].into_iter().any(is_understood));

    let lists = folders_in(&here).map(|release| release.join("commands.txt"));
    let lists: String = lists.map(|path| std::fs::read_to_string(path).unwrap()).collect();
    assert!(lists.contains("build --target p4\n"));
    let lost: Vec<&str> = lists.lines().filter(|words| !is_understood(words)).collect();
    assert!(lost.is_empty(), "no longer understood: {lost:#?}");
}
