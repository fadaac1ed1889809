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
mod shaping;
mod summary;
mod tables;
mod traffic;
mod xfsm;

use coder_nta::{Context, Demand, Diagnostic, Diagnostics, Node, Program, Transition};

pub use emit::manifest::{HostEntry, LinkEntry, Manifest, QueryEntry, StateRange, SwitchEntry};
pub use options::{Options, Target, Unnamed};
pub use summary::{Busiest, Reservations, Summary};

/// The result of [`compile`]. It is the same for any number of threads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Build {
    /// The network as the rules see it.
    pub manifest: Manifest,
    /// Every file but the manifest, each as a relative path and its text.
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
/// fit, or a switch runs out of tags, priorities or rules.
pub fn compile(
    program: &Program,
    demands: &[Demand],
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Build, Diagnostics> {
    require_composed(program, cx)?;
    let mut traffic = traffic::Traffic::split(program, demands, options, cx)?;
    let candidates = planes::Candidates::new(options.target, cx.network)?;
    let mut graph = route::Graph::new(cx.network);
    let fits = planes::Fits::new(&traffic, &graph, &candidates, cx);

    // A switch with too many rules is first spared operations, and then the routes that can avoid it.
    let (mut spared, mut avoided, mut full, warned) =
        (Vec::new(), Vec::new(), None, cx.warnings.len());
    loop {
        cx.warnings.truncate(warned);
        let plan = place::plan(&mut traffic, &graph, &candidates, &fits, &spared, options, cx);
        let mut plan = plan.map_err(|error| full.clone().unwrap_or(error))?;
        let tables = tables::build(&traffic, &plan, &graph, &candidates, cx)?;
        let emit::Emitted { manifest, files, rules } =
            emit::emit(&tables, &traffic, &plan, &fits, options, cx)?;
        let limit = |place: usize| cx.network[graph.switches[place]].limits.rules;
        let Some(place) =
            (0..rules.len()).find(|&place| limit(place).is_some_and(|most| rules[place] > most))
        else {
            plan.bound = if spared.is_empty() && avoided.is_empty() { plan.bound } else { 0.0 };
            let summary = Summary::new(&traffic, &plan, &tables, &candidates, &rules, &graph, cx);
            return Ok(Build { manifest, files, summary });
        };
        let error = too_many_rules(&cx.network[graph.switches[place]], rules[place]);
        if tables.switches[place].operates() && !spared.contains(&place) {
            spared.push(place);
        } else if !avoided.contains(&place) {
            avoided.push(place);
            graph.avoid(place);
        } else {
            return Err(error.into());
        }
        full = Some(error);
    }
}

fn too_many_rules(switch: &Node, rules: usize) -> Diagnostic {
    let message = format!(
        "`{}` needs {rules} rules, and has room for {}",
        switch.name,
        switch.limits.rules.unwrap_or(0)
    );
    let help = "moving its state and routing around it did not help; raise `rules`, or give it fewer hosts or classes";
    Diagnostic::error("limit::rules", message).label(switch.span, "this switch").help(help)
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
