//! Which variables are finite machines, as OpenState needs them to be.

mod errors;
mod native;
mod range;

use std::collections::BTreeSet;

use coder_format::openflow::key_layout;
use coder_nta::{
    Automaton, Change, Context, Field, Operand, Operation, Program, Term, Test, Transition,
    Variable, VariableId,
};
use itertools::Itertools;

pub(crate) use errors::{NotFinite, NotNative};
pub(crate) use native::Native;
pub(crate) use range::Range;

const MOST_KEY_PARTS: usize = 6;
const KEY_FIELDS: [Field; 13] = [
    Field::Source,
    Field::Destination,
    Field::IcmpType,
    Field::IcmpCode,
    Field::EthSrc,
    Field::EthDst,
    Field::ArpSender,
    Field::ArpTarget,
    Field::IpSrc,
    Field::IpDst,
    Field::IpProto,
    Field::SrcPort,
    Field::DstPort,
];

pub(crate) struct Finite {
    pub range: Range,
    /// How the OpenState switch itself holds it, or why only Open vSwitch can.
    pub native: Result<Native, NotNative>,
}

fn operations(automaton: &Automaton) -> impl Iterator<Item = &Operation> {
    automaton.all_transitions().filter_map(|transition| {
        if let Transition::Apply(operation) = transition { Some(operation) } else { None }
    })
}

/// For each variable, its finite form, or why it has none.
pub(crate) fn analyse(program: &Program, cx: &mut Context<'_>) -> Vec<Result<Finite, NotFinite>> {
    let each = (0..program.variables().len() as u32).map(VariableId).map(|id| {
        let all = program.automata().iter().flat_map(operations);
        let own = all.filter(|operation| operation.variables().contains(&id)).collect_vec();
        own.iter().try_for_each(|operation| check_operation(id, &program[id], operation, cx))?;
        if program.automata().iter().any(|automaton| is_used_after_a_write(id, automaton)) {
            return Err(NotFinite::UsedAfterWrite);
        }
        Ok(Finite { range: range::of(id, &own)?, native: native::of(id, &own, program, cx) })
    });
    each.collect()
}

/// For each case, whether the ranges of the variables rule it out.
pub(crate) fn dead_cases(operation: &Operation, finite: &[Result<Finite, NotFinite>]) -> Vec<bool> {
    let ranges = operation.cells_read().unique().filter_map(|cell| {
        Some((finite.get(cell.variable.0 as usize)?.as_ref().ok()?.range, cell))
    });
    let ranges = ranges.collect_vec();
    let each = (1..=operation.cases.len()).map(|count| &operation.cases[..count]);
    each.map(|cases| ranges.iter().any(|&(range, cell)| range::rules_out(range, cases, cell)))
        .collect()
}

fn check_operation(
    id: VariableId,
    variable: &Variable,
    operation: &Operation,
    cx: &Context<'_>,
) -> Result<(), NotFinite> {
    let name = |field| cx.network.field_name(field).to_owned();
    let keys =
        operation.cells().filter(|cell| cell.variable == id).map(|cell| &cell.key).collect_vec();
    let fields: BTreeSet<Field> =
        keys.iter().copied().flatten().filter_map(|part| part.field()).collect();
    let stored =
        operation.updates().filter(|update| update.cell.variable == id).find_map(|update| {
            match update.change {
                Change::Set(Operand::Field(field), _) | Change::AddField(field) => Some(field),
                _ => None,
            }
        });
    let compared = operation.tests().find_map(|test| match test {
        Test::Compare { left: Term::Cell(cell), right, .. } if cell.variable == id => right.field(),
        _ => None,
    });
    let widths = &variable.key_bits;
    let registers = key_layout(widths)
        .into_iter()
        .zip(widths)
        .map(|(start, bits)| (start + bits).div_ceil(64))
        .max();
    // Registers could not tell the IPv4 form of an address from the address in either version.
    let parts = keys.iter().flat_map(|key| key.iter().zip(widths));
    let mut wide = parts.filter(|part| *part.1 > 64).filter_map(|part| part.0.field());
    let narrowed = wide.find(|field| field.address().is_some() && !field.is_address());
    if let Some(field) =
        fields.iter().copied().find(|field| !KEY_FIELDS.contains(field)).or(narrowed)
    {
        Err(NotFinite::KeyField(name(field)))
    } else if let Some(field) = stored {
        Err(NotFinite::StoresField(name(field)))
    } else if let Some(field) = compared {
        Err(NotFinite::ComparedWithField(name(field)))
    } else if variable.value_bits > 64 {
        Err(NotFinite::StoresField(name(Field::Source)))
    } else if registers.is_some_and(|count| count as usize > MOST_KEY_PARTS) {
        Err(NotFinite::LongKey(MOST_KEY_PARTS))
    } else if operation
        .cases
        .iter()
        .any(|case| case.updates.iter().filter(|update| update.cell.variable == id).count() > 1)
    {
        Err(NotFinite::WrittenTwice)
    } else {
        Ok(())
    }
}

fn is_used_after_a_write(id: VariableId, automaton: &Automaton) -> bool {
    let uses = automaton.can_reach(|transition| matches!(transition, Transition::Apply(operation) if operation.variables().contains(&id)));
    let mut cases = operations(automaton).flat_map(|operation| &operation.cases);
    cases.any(|case| {
        uses[case.to.index()] && case.updates.iter().any(|update| update.cell.variable == id)
    })
}
