//! Reads and writes single files.

use std::io::Read;
use std::path::Path;

use coder_nta::{Diagnostic, SourceId, Sources};

fn unreadable(path: &Path, why: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("io::read", format!("cannot read `{}`: {why}", path.display()))
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let (mut bytes, most) = (Vec::new(), crate::limits::largest_file());
    let read = std::fs::File::open(path).and_then(|file| match file.metadata()?.len() {
        length if length > most => Ok(length),
        _ => Ok(file.take(most + 1).read_to_end(&mut bytes)? as u64),
    });
    if read.map_err(|error| unreadable(path, error))? > most {
        let message = format!("`{}` is larger than {} GiB", path.display(), most.div_ceil(1 << 30));
        return Err(Diagnostic::error("limit::file", message));
    }
    Ok(bytes)
}

pub(crate) fn read(path: &Path, sources: &mut Sources) -> Result<SourceId, Diagnostic> {
    coder_frontends::read_text(&path.display().to_string(), read_bytes(path)?, sources)
}

/// The text of a file that no span will point into.
pub(crate) fn read_plain(path: &Path) -> Result<String, Diagnostic> {
    let mut sources = Sources::default();
    match read(path, &mut sources) {
        Ok(source) => Ok(sources.text(source).to_owned()),
        Err(mut error) => {
            error.labels.clear();
            Err(error)
        }
    }
}

pub(crate) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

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
