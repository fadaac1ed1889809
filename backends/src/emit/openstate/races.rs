//! The updates that two forwarding threads of Open vSwitch can lose.
//!
//! A read and a later `learn` are not one step, so two packets may both act on the old value. Some order
//! of the two explains the result, unless what is written to a variable depends on what was read from it,
//! directly or by way of others.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{Change, Diagnostic, Operation, VariableId};
use itertools::Itertools;

use crate::emit::Shared;
use crate::tables::{Action, SwitchTables};

type Variables = BTreeSet<VariableId>;

/// The variables that some cases of an operation write and others do not, or not alike.
fn guarded_writes(operation: &Operation) -> impl Iterator<Item = VariableId> {
    operation.variables().into_iter().filter(|&id| {
        let each = operation.cases.iter().map(|case| {
            case.updates.iter().filter(|update| update.cell.variable == id).collect_vec()
        });
        !each.into_iter().all_equal()
    })
}

/// For each variable, those whose writes depend on it.
fn influences(tables: &SwitchTables, shared: &Shared<'_>) -> BTreeMap<VariableId, Variables> {
    let mut influences = BTreeMap::<_, Variables>::new();
    // For each action, what it and those after it write. Those come earlier in the list.
    let mut written: Vec<Variables> = Vec::new();
    for action in &tables.actions {
        let Action::Apply(operation, next) = action else {
            written.push(Variables::new());
            continue;
        };
        let operation = &shared.traffic.catalogue.operations[*operation];
        let later: Variables = next.iter().flat_map(|&id| &written[id]).copied().collect();
        let branches = !next.iter().all_equal();
        let guarded = guarded_writes(operation).chain(later.iter().copied().filter(|_| branches));
        let guarded = guarded.collect_vec();
        for cell in operation.cells_read() {
            influences.entry(cell.variable).or_default().extend(&guarded);
        }
        for sum in operation.updates().filter(|own| !matches!(own.change, Change::Set(..))) {
            influences.entry(sum.cell.variable).or_default().insert(sum.cell.variable);
        }
        written.push(operation.updates().map(|own| own.cell.variable).chain(later).collect());
    }
    influences
}

fn influences_itself(start: VariableId, influences: &BTreeMap<VariableId, Variables>) -> bool {
    let (mut seen, mut pending) = (Variables::new(), vec![start]);
    while let Some(id) = pending.pop() {
        pending.extend(influences.get(&id).into_iter().flatten().filter(|&&own| seen.insert(own)));
    }
    seen.contains(&start)
}

/// Names the variables of a switch whose updates can race, if there are any.
pub(super) fn warning(tables: &SwitchTables, shared: &Shared<'_>) -> Option<Diagnostic> {
    let influences = influences(tables, shared);
    let racing = influences.keys().filter(|&&id| influences_itself(id, &influences));
    let racing = racing.map(|&id| &shared.traffic.program[id]).collect_vec();
    let first = racing.first()?;
    let message = format!(
        "as an Open vSwitch, `{}` loses updates of `{}` if more than one thread forwards",
        shared.network[tables.switch].name,
        racing.iter().map(|own| &own.name).format("`, `"),
    );
    let help = "give it one forwarding thread, as the lab does and `coder deploy` checks; or make it a P4 switch";
    let warning = Diagnostic::warning("openstate::threads", message);
    Some(warning.label(first.span, "what is written to this depends on what was read").help(help))
}
