//! What the OpenState switch asks of a key. A table has one list of whole fields to read by and one to
//! write by, so a variable is a table for each way that it is read, and all are written together.

use coder_nta::{Context, Field, Operand, Operation, Program, VariableId};
use itertools::Itertools;

use super::NotNative;

pub(crate) struct Native {
    /// The fields of the one key that it is written by.
    pub update: Vec<Field>,
    /// TCP and UDP ports are different fields, so a key with one needs a table for each protocol.
    pub protocols: Vec<Option<u64>>,
}

pub(super) fn of(
    id: VariableId,
    operations: &[&Operation],
    program: &Program,
    cx: &mut Context<'_>,
) -> Result<Native, NotNative> {
    let cells = operations.iter().flat_map(|operation| operation.cells());
    let keys =
        cells.filter(|cell| cell.variable == id).map(|cell| &cell.key).unique().collect_vec();
    let updates = operations.iter().flat_map(|operation| operation.updates());
    let written =
        updates.filter(|update| update.cell.variable == id).map(|update| &update.cell.key).unique();
    let written = written.at_most_one().map_err(|_| NotNative::TwoUpdateKeys)?;

    let is_icmp = |part: &Operand| matches!(part.field(), Some(Field::IcmpType | Field::IcmpCode));
    if keys.iter().copied().flatten().any(is_icmp)
        || keys.iter().any(|key| key.len() > super::MOST_KEY_PARTS)
    {
        return Err(NotNative::Key);
    }
    let shape = |part: &Operand| part.field().map(Field::bits).ok_or(*part);
    if !keys.iter().map(|key| key.iter().map(shape).collect_vec()).all_equal() {
        return Err(NotNative::UnlikeKeys);
    }
    let update = written
        .or(keys.first().copied())
        .into_iter()
        .flatten()
        .filter_map(|part| part.field())
        .collect_vec();
    if !update.iter().any(|field| matches!(field, Field::SrcPort | Field::DstPort)) {
        return Ok(Native { update, protocols: vec![None] });
    }
    let users = program
        .automata()
        .iter()
        .map(|automaton| {
            super::operations(automaton).any(|operation| operation.variables().contains(&id))
        })
        .collect_vec();
    let packets = cx.space.filter(program.classes(), |class| {
        program.group(class).is_some_and(|group| users[group.automaton as usize])
    });
    let protocols = [Field::TCP, Field::UDP].into_iter().filter(|&protocol| {
        let carried = cx.space.equals(Field::IpProto, protocol);
        !cx.space.and(packets, carried).is_empty()
    });
    match protocols.map(Some).collect_vec() {
        both if both.len() == 2 && !update.contains(&Field::IpProto) => {
            Err(NotNative::SharedByProtocols)
        }
        none if none.is_empty() => Ok(Native { update, protocols: vec![Some(Field::TCP)] }),
        protocols => Ok(Native { update, protocols }),
    }
}
