//! `coder view`: a page about an output folder, or DOT.

mod automata;
mod dot;
mod layout;
mod network;
mod page;
mod routes;
mod statements;

use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::{Args, ValueEnum};
use coder_backends::check::Installed;
use coder_backends::format::record::SWITCH_FILES;
use coder_driver::{Composed, Output};
use coder_nta::{Context, Destination, Diagnostic, Diagnostics, NodeId, Program, Sources};
use indicatif::{ProgressBar, ProgressFinish};
use serde_json::json;

use super::trace::host;
use crate::built;
use crate::page::{FILE, is_page};
use crate::render::printable;
use crate::session::{Closing, Session};
use crate::settings::Settings;

use statements::Statements;

/// Unless hosts are named, routes are followed for at most this many pairs.
const MOST_PAIRS: usize = 1_000_000;

#[derive(Args)]
#[command(after_help = "Examples:
  coder view out
  coder view out --dot routes --from h1 --to h2 | dot -Tsvg > routes.svg")]
pub(crate) struct View {
    /// A folder that `coder build` wrote [default: out]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,

    /// The file to write [default: view.html in DIR, or standard output for --dot]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Write a Graphviz graph instead of the page
    #[arg(long, value_name = "WHAT")]
    dot: Option<Graph>,

    /// Show only the routes from this host. May be repeated
    #[arg(long, value_name = "HOST")]
    from: Vec<String>,

    /// Show only the routes to this host. May be repeated
    #[arg(long, value_name = "HOST")]
    to: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Graph {
    /// The automata of each program, and of their composition
    Automata,
    /// The links that routes between hosts cross
    Routes,
}

/// An output folder, and all that is known about it.
struct Subject<'a, 'b> {
    built: &'a Output,
    parts: &'a [Program],
    installed: &'a Installed<'b>,
    program: &'a Program,
    sources: &'a Sources,
    is_quiet: bool,
}

/// The hosts whose routes are shown.
struct Ends {
    senders: Vec<NodeId>,
    addressees: Vec<Destination>,
}

pub(crate) fn run(arguments: &View, session: &mut Session) -> Result<Closing, Diagnostics> {
    let View { folder, output, dot, from, to } = arguments;
    if *dot == Some(Graph::Automata) && !(from.is_empty() && to.is_empty()) {
        let message = "--from and --to choose routes, and have no effect on --dot automata\n";
        clap::Error::raw(ErrorKind::ArgumentConflict, message).exit()
    }
    let folder = Settings::folder(folder.as_deref(), &mut session.sources)?;
    let built = built::open(&folder, session)?;
    built::warn_if_stale(&built, session);
    let path = match (output, dot) {
        (None, None) => Some(default_page(&folder)?),
        _ => output.clone(),
    };
    let (mut warnings, is_quiet) = (Vec::new(), session.is_quiet);
    let sources = &session.sources;
    let text = built.inspect(sources, |installed, Composed { program, parts, .. }, cx| {
        let subject = Subject { built: &built, parts, installed, program, sources, is_quiet };
        match dot {
            Some(Graph::Automata) => dot::automata(&subject, cx),
            Some(Graph::Routes) => dot::routes(&subject, &arguments.ends(&mut warnings, cx)?, cx),
            None => subject.page(&folder, &arguments.ends(&mut warnings, cx)?, cx),
        }
    })?;
    session.warnings.append(&mut warnings);
    let Some(path) = path else { return Ok(Closing::new(text)) };
    crate::disk::write(&path, &text)?;
    let hint = if dot.is_none() { "; open it in a browser" } else { "" };
    Ok(Closing::report(printable(&format!("Wrote {}{hint}\n", path.display()))))
}

fn default_page(folder: &Path) -> Result<PathBuf, Diagnostic> {
    let path = folder.join(FILE);
    if path.symlink_metadata().is_ok() && !is_page(&path) {
        let message =
            format!("`{}` was not written by coder, and is left as it is", path.display());
        return Err(Diagnostic::error("output::foreign", message).help("choose a file with `-o`"));
    }
    Ok(path)
}

impl View {
    fn ends(&self, warnings: &mut Vec<Diagnostic>, cx: &Context<'_>) -> Result<Ends, Diagnostic> {
        let hosts = |names: &[String]| -> Result<Vec<NodeId>, Diagnostic> {
            let named: Vec<_> =
                names.iter().map(|name| host(name, cx)).collect::<Result<_, _>>()?;
            Ok(cx.network.hosts().filter(|own| named.is_empty() || named.contains(own)).collect())
        };
        let (senders, mut receivers) = (hosts(&self.from)?, hosts(&self.to)?);
        let room = (MOST_PAIRS / senders.len().max(1)).max(1);
        if self.to.is_empty() && receivers.len() > room {
            let message = format!(
                "only the routes to the first {room} of {} hosts are shown",
                receivers.len()
            );
            let help = "choose others with `--to`, or fewer senders with `--from`";
            warnings.push(Diagnostic::warning("view::partial", message).help(help));
            receivers.truncate(room);
        }
        let others = [Destination::Everyone, Destination::Nobody];
        let others = others.into_iter().filter(|_| self.to.is_empty() && self.dot.is_none());
        let addressees = receivers.into_iter().map(Destination::Host).chain(others).collect();
        Ok(Ends { senders, addressees })
    }
}

impl Subject<'_, '_> {
    /// A bar for the addressees, which is shown on a terminal until it is dropped.
    fn progress(&self, ends: &Ends) -> ProgressBar {
        if self.is_quiet {
            return ProgressBar::hidden();
        }
        ProgressBar::new(ends.addressees.len() as u64).with_finish(ProgressFinish::AndClear)
    }

    fn page(
        &self,
        folder: &Path,
        ends: &Ends,
        cx: &mut Context<'_>,
    ) -> Result<String, Diagnostics> {
        let mut statements = Statements::new(self);
        let network = cx.network;
        let places = layout::places(network);
        let routes = routes::parts(self, ends, &mut statements, cx);
        let programs = automata::all(self, &mut statements, cx);
        let overview = json!({
            "folder": folder.to_string_lossy(),
            "compose": self.built.project().composition.map(|source| self.sources.text(source)),
            "nodes": network::nodes(self, &places, cx),
            "arcs": network::arcs(self, network)?,
            "senders": ends.senders.iter().map(|host| host.0).collect::<Vec<_>>(),
            "addressees": routes.addressees,
            "causes": routes.causes,
            "endings": SWITCH_FILES,
            "programs": programs.iter().map(automata::Chapter::drawn).collect::<Vec<_>>(),
            "statements": statements.listed(),
        });
        Ok(page::assemble(&overview, &routes.parts))
    }
}
