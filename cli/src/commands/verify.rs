//! `coder verify`.

use std::path::PathBuf;

use clap::Args;
use coder_nta::{Diagnostic, Diagnostics, Plane};

use crate::session::{Closing, Session};
use crate::{built, disk};

#[derive(Args)]
pub(crate) struct Verify {
    /// A folder that `coder build` wrote
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,

    /// Take a switch's flows from the output of `ovs-ofctl dump-flows`
    #[arg(long, value_name = "SWITCH=FILE", value_parser = switch_and_file)]
    pub flows: Vec<(String, PathBuf)>,
}

fn switch_and_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.split_once('=')
        .map(|(switch, file)| (switch.to_owned(), file.into()))
        .ok_or("expected SWITCH=FILE")
}

pub(crate) fn run(arguments: &Verify, session: &mut Session) -> Result<Closing, Diagnostics> {
    let mut output = built::open(&arguments.folder, session)?;
    for (switch, dump) in &arguments.flows {
        let entry = output.manifest().switches.iter().find(|entry| entry.name == *switch);
        if !matches!(
            entry.and_then(|entry| Plane::named(&entry.plane)),
            Some(Plane::OpenFlow | Plane::OpenState)
        ) {
            let message = format!("the build has no OpenFlow switch `{switch}`");
            return Err(Diagnostic::error("name::unknown", message).into());
        }
        output.replace(format!("switches/{switch}.flows"), disk::read_plain(dump)?);
    }
    session.warnings.extend(output.outdated());
    output.verify(&session.sources)?;
    let folder = arguments.folder.display();
    let packets = if output.outdated().is_some() { "whole IPv4 packet" } else { "packet" };
    Ok(Closing::report(format!(
        "{folder} does what its programs say, for every {packets} and state\n"
    )))
}
