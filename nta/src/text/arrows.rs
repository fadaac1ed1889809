//! An automaton as labelled arrows, for drawing.

use itertools::Itertools;

use super::print::Printer;
use crate::{Automaton, Network, Program, ResourceKind, StateId, Transition};

/// The arrows of one automaton of `program`: each with its state, its label, and the state that it
/// leads to, or `None` if it ends the route. A label may have several lines.
pub fn arrows(
    automaton: &Automaton,
    program: &Program,
    network: &Network,
) -> Vec<(StateId, String, Option<StateId>)> {
    let printer = Printer { program, network };
    let labels = |transition: &Transition| match transition {
        Transition::Hop { hop, .. } => vec![printer.hop(hop, &[])],
        Transition::Apply(operation) => {
            let each = operation.cases.iter().zip(1..).map(|(case, rank)| {
                // The first guard that holds wins, and a picture has no order of its own.
                let guard = match operation.cases.len() {
                    1 => None,
                    2 => Some(printer.guard(case)),
                    _ => Some(format!("{rank}. {}", printer.guard(case))),
                };
                let updates = case.updates.iter().map(|update| printer.update(update));
                guard.into_iter().chain(updates).join("\n")
            });
            each.collect()
        }
        Transition::Report { query, rewrites, .. } => {
            vec![format!("report {}{}", program[*query].name, printer.rewrites(rewrites))]
        }
        Transition::Copy(copies) => vec!["copy".to_owned(); copies.len()],
        Transition::Drop => vec!["drop".to_owned()],
        Transition::Exit(exit) => vec![printer.exit(exit, &[])],
    };
    let mut arrows = Vec::new();
    for state in automaton.states() {
        for transition in automaton.transitions(state) {
            let rates = transition.consumes().iter().map(|&id| match program[id].kind {
                ResourceKind::Guarantee => format!("\nmin {}", program[id].rate),
                ResourceKind::Mutex => format!("\n{} disjoint routes", program[id].routes),
                ResourceKind::Cap => format!("\nmax {}", program[id].rate),
            });
            let (rates, mut targets) =
                (rates.collect::<String>(), transition.targets().into_iter());
            let own = labels(transition).into_iter();
            arrows.extend(own.map(|label| (state, label + &rates, targets.next())));
        }
    }
    arrows
}
