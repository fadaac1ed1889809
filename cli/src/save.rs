//! Writes single files.

use std::path::Path;

use coder_nta::Diagnostic;

/// Replaces a file whole or not at all.
pub(crate) fn write(path: &Path, text: &str) -> Result<(), Diagnostic> {
    let attempt = || {
        // A device or a pipe cannot be replaced.
        if path.exists() && !path.is_file() {
            return std::fs::write(path, text);
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let scratch = tempfile::tempdir_in(folder.unwrap_or(Path::new(".")))?;
        let whole = scratch.path().join("whole");
        std::fs::write(&whole, text)?;
        std::fs::rename(whole, path)
    };
    attempt().map_err(|error| {
        // The error's own text would name the scratch folder.
        let why = match error.kind() {
            std::io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
            kind => kind.to_string(),
        };
        Diagnostic::error("io::write", format!("cannot write `{}`: {why}", path.display()))
    })
}
