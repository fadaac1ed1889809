//! `coder topo convert`.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Args, ValueEnum};
use coder_frontends::{TopologyFormat, write_topology};
use coder_nta::Diagnostics;

use super::Input;
use crate::session::{Closing, Session};

#[derive(Args)]
pub(crate) struct Convert {
    #[command(flatten)]
    input: Input,

    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// The format to write [default: by the extension after -o, or dot]
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// Graphviz DOT
    #[value(alias = "gv")]
    Dot,
    /// GraphML
    Graphml,
    /// GML
    Gml,
    /// Node-link JSON
    Json,
}

impl Convert {
    fn format(&self) -> TopologyFormat {
        let by_extension = |path: &PathBuf| {
            let extension = path.extension().unwrap_or_default().to_string_lossy();
            Format::from_str(&extension, true).unwrap_or_else(|_| {
                let message = format!(
                    "the name `{}` tells no format; end it in .dot, .graphml, .gml or .json, or give --to\n",
                    path.display()
                );
                clap::Error::raw(ErrorKind::InvalidValue, message).exit()
            })
        };
        match self.to.or_else(|| self.output.as_ref().map(by_extension)).unwrap_or(Format::Dot) {
            Format::Dot => TopologyFormat::Dot,
            Format::Graphml => TopologyFormat::GraphMl,
            Format::Gml => TopologyFormat::Gml,
            Format::Json => TopologyFormat::NodeLink,
        }
    }
}

pub(super) fn run(arguments: &Convert, session: &mut Session) -> Result<Closing, Diagnostics> {
    let format = arguments.format();
    let (topology, _) = arguments.input.read(session)?;
    session.warnings.extend(topology.note());
    let text = write_topology(&topology.network, format)?;
    let Some(path) = &arguments.output else { return Ok(Closing::new(text)) };
    crate::disk::write(path, &text)?;
    Ok(Closing::report(format!("Wrote {} as {format}\n", path.display())))
}
