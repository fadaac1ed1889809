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

use coder_nta::{Context, Demand, Diagnostic, Diagnostics, Program, Transition};

pub use emit::manifest::{HostEntry, LinkEntry, Manifest, QueryEntry, SwitchEntry};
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
/// The program has not been through composition, a switch that it needs is missing,
/// some traffic has no route, the guarantees do not
/// fit, or a switch runs out of tags or priorities.
pub fn compile(
    program: &Program,
    demands: &[Demand],
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Build, Diagnostics> {
    require_composed(program, cx)?;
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

/// Composition resolves the fields that only programs see.
fn require_composed(program: &Program, cx: &Context<'_>) -> Result<(), Diagnostic> {
    let mut fields = cx.space.fields(program.classes());
    for transition in program.automata().iter().flat_map(|automaton| automaton.all_transitions()) {
        let rewrites = transition.rewrites().into_iter().flatten();
        fields.extend(rewrites.flat_map(|(&field, value)| [Some(field), value.field()]).flatten());
        if let Transition::Apply(operation) = transition {
            fields.extend(operation.fields());
        }
    }
    fields.into_iter().find(|field| field.is_internal()).map_or(Ok(()), |field| {
        let message = format!(
            "the program uses `{}`, so it must be composed first",
            cx.network.field_name(field)
        );
        Err(Diagnostic::error("nta::not_composed", message))
    })
}
