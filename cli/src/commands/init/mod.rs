//! `coder init`.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use coder_nta::{Diagnostic, Diagnostics};
use itertools::Itertools;

use crate::render::printable;
use crate::session::Closing;

/// Each with its name, what it is for, and its text.
const FILES: [(&str, &str, &str); 5] = [
    ("coder.toml", "the options of the build", include_str!("project/coder.toml")),
    ("network.dot", "switches, hosts and links", include_str!("project/network.dot")),
    ("paths.mln", "routes and bandwidth, in Merlin", include_str!("project/paths.mln")),
    ("firewall.snap", "a stateful firewall, in SNAP", include_str!("project/firewall.snap")),
    ("packets.test", "what packets must do", include_str!("project/packets.test")),
];

#[derive(Args)]
#[command(after_help = "Example:\n  coder init office && cd office && coder build && coder test")]
pub(crate) struct Init {
    /// The folder for the project, which is made if it is missing
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

pub(crate) fn run(Init { folder }: &Init) -> Result<Closing, Diagnostics> {
    let names = FILES.map(|file| file.0);
    let taken = names.iter().filter(|name| folder.join(name).symlink_metadata().is_ok()).join(", ");
    if !taken.is_empty() {
        let message = format!("`{}` already has {taken}; nothing was written", folder.display());
        return Err(Diagnostic::error("init::exists", message).help("name a new folder").into());
    }
    write_all(folder).map_err(|error| {
        Diagnostic::error("io::write", format!("cannot write `{}`: {error}", folder.display()))
    })?;

    let shown = folder.to_string_lossy();
    let rows = FILES.map(|(name, purpose, _)| format!("  {name:<15}{purpose}\n")).concat();
    let enter = shlex::try_quote(&shown).ok().filter(|_| folder != Path::new("."));
    let enter = enter.map_or(String::new(), |quoted| format!("cd {quoted} && "));
    let text = format!("Made a project in {shown}\n{rows}Next: {enter}coder build && coder test\n");
    Ok(Closing::report(printable(&text)))
}

/// Writes every file or none, and replaces nothing.
fn write_all(folder: &Path) -> std::io::Result<()> {
    fs::create_dir_all(folder)?;
    let mut made = Vec::new();
    let written = FILES.iter().try_for_each(|(name, _, text)| {
        let mut file = File::create_new(folder.join(name))?;
        made.push(folder.join(name));
        file.write_all(text.as_bytes())
    });
    written.inspect_err(|_| made.iter().for_each(|path| _ = fs::remove_file(path)))
}
