//! Turns a [`Program`] into the files that switches load.
//!
//! The steps are: split the traffic by sender and destination (`traffic`), choose switches for
//! the variables (`place`) while finding routes (`route`) that fit the links (`reserve`), build
//! match-action tables that no target's syntax has touched (`tables`), and write them (`emit`).

pub mod check;
mod emit;
mod options;
mod place;
mod planes;
mod reserve;
mod route;
mod summary;
mod tables;
mod traffic;

use coder_nta::{Context, Demand, Diagnostics, Program};

pub use emit::manifest::{HostEntry, LinkEntry, Manifest, SwitchEntry};
pub use options::{Options, Target, Unnamed};
pub use summary::{Busiest, Reservations, Summary};

/// The result of [`compile`]. It is the same for any number of threads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Build {
    /// The network as the rules see it.
    pub manifest: Manifest,
    /// `routes.json` and the files under `switches/`, each as a relative path and its text.
    pub files: Vec<(String, String)>,
    /// Figures for the user.
    pub summary: Summary,
}

/// Places the variables of `program`, routes its traffic and `demands`, and emits every switch's
/// configuration. Warnings go to the context.
///
/// # Errors
/// A switch that the program needs is missing, some traffic has no route, the guarantees do not
/// fit, or a switch runs out of tags or priorities.
pub fn compile(
    program: &Program,
    demands: &[Demand],
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Build, Diagnostics> {
    let mut traffic = traffic::Traffic::split(program, demands, options, cx)?;
    let candidates = planes::Candidates::new(options.target, cx.network)?;
    let graph = route::Graph::new(cx.network);
    let plan = place::plan(&mut traffic, &graph, &candidates, options, cx)?;
    let tables = tables::build(&traffic, &plan, &graph, &candidates, cx)?;
    let emit::Emitted { manifest, files, rules } =
        emit::emit(&tables, &traffic, &plan, options, cx.network)?;
    let summary = Summary::new(&traffic, &plan, &tables, &candidates, &rules, cx);
    Ok(Build { manifest, files, summary })
}
