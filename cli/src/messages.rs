//! Diagnostics for people, or for programs.

use std::io::Write;

use clap::ValueEnum;
use coder_nta::{Diagnostic, Label, Severity, Sources};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::render;

#[derive(Clone, Copy, Default, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum MessageFormat {
    /// With the lines that they point to
    #[default]
    Human,
    /// One JSON object on each line
    Json,
}

impl MessageFormat {
    /// Writes the diagnostics to standard error.
    pub fn report<'a>(self, diagnostics: impl Iterator<Item = &'a Diagnostic>, sources: &Sources) {
        match self {
            Self::Human => render::report(diagnostics, sources),
            Self::Json => {
                let lines: String = diagnostics.map(|own| line(own, sources)).collect();
                let _ = std::io::stderr().write_all(lines.as_bytes());
            }
        }
    }

    /// Other text for standard error, in this format.
    pub fn summary(self, text: String) -> String {
        match self {
            Self::Json if !text.is_empty() => {
                line(&Diagnostic::note("build::summary", text), &Sources::default())
            }
            _ => text,
        }
    }
}

fn line(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let severity = match diagnostic.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        _ => "note",
    };
    let labels: Vec<Value> = diagnostic.labels.iter().map(|own| label(own, sources)).collect();
    let Diagnostic { code, message, help, .. } = diagnostic;
    let whole = json!({"severity": severity, "code": code, "message": message, "labels": labels, "help": help});
    format!("{whole}\n")
}

fn label(Label { span, text }: &Label, sources: &Sources) -> Value {
    let [start, end] = [span.start, span.end].map(|at| sources.position(span.source, at as usize));
    json!({
        "file": sources.name(span.source),
        "line": start.0,
        "column": start.1,
        "end_line": end.0,
        "end_column": end.1,
        "text": text,
    })
}
