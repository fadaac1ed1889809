//! How the page of `coder view` is known in an output folder.

use std::io::Read;
use std::path::Path;

/// The page's name in an output folder.
pub(crate) const FILE: &str = "view.html";
pub(crate) const BEGINNING: &str = "<!doctype html>\n<!-- Written by coder view. -->\n";

/// Whether `path` is a page that was written here.
pub(crate) fn is_page(path: &Path) -> bool {
    let mut start = [0; BEGINNING.len()];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == BEGINNING.as_bytes()
}
