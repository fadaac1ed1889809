use std::path::Path;

use coder_nta::{Diagnostic, Sources};

use crate::arguments::Settings;
use crate::inputs;

const FILE: &str = "coder.toml";

/// The settings in the working folder's `coder.toml`, or none if there is no such file.
pub(crate) fn load(sources: &mut Sources) -> Result<Settings, Diagnostic> {
    if !Path::new(FILE).exists() {
        return Ok(Settings::default());
    }
    let source = inputs::read(Path::new(FILE), sources)?;
    toml::from_str(sources.text(source)).map_err(|error| {
        Diagnostic::error("config::invalid", format!("{FILE}: {}", error.message()))
            .label(error.span().map(|range| source.span(range)), "here")
    })
}
