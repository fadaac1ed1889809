//! `coder topo`.

mod convert;
mod generate;
mod show;

use std::path::PathBuf;

use clap::{Args, Subcommand};
use coder_frontends::{CAMPUS_DOT, Topology};
use coder_nta::Diagnostics;

use crate::disk;
use crate::session::{Closing, Session};
use crate::settings::Settings;

#[derive(Subcommand)]
pub(crate) enum Topo {
    /// List a network's nodes and links, and what was assumed in reading it
    #[command(after_help = "Example:\n  coder topo show Abilene.graphml")]
    Show(Input),

    /// Write a network in another format
    #[command(after_help = "Example:\n  coder topo convert Abilene.graphml -o abilene.dot")]
    Convert(convert::Convert),

    /// Generate a network, and demands for it
    Gen(generate::Arguments),
}

#[derive(Args)]
pub(crate) struct Input {
    /// The network, in any format [default: the one in coder.toml, or the built-in campus]
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,
}

pub(crate) fn run(command: Topo, session: &mut Session) -> Result<Closing, Diagnostics> {
    match command {
        Topo::Gen(arguments) => generate::run(&arguments),
        Topo::Show(input) => show::run(&input, session),
        Topo::Convert(arguments) => convert::run(&arguments, session),
    }
}

impl Input {
    /// The network as a build in the working folder would see it, and the name of its file.
    fn read(&self, session: &mut Session) -> Result<(Topology, String), Diagnostics> {
        let Session { sources, warnings, .. } = session;
        let settings = Settings::load(sources)?;
        let source = match self.file.as_deref().or(settings.topology.as_deref()) {
            Some(path) => disk::read(path, sources)?,
            None => sources.add("campus.dot (built in)", CAMPUS_DOT),
        };
        let project = settings.declarations.map(|own| (own, sources.text(own)));
        let topology = Topology::read(source, sources.text(source), project, warnings)?;
        Ok((topology, sources.name(source).to_owned()))
    }
}
