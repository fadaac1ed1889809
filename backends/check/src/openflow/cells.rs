//! Cells, as the flows of an OpenState switch read, test and write them.
//!
//! A cell that has been read stays a name in the metadata until a table looks at those bits. A table
//! that picks among ranges of it makes tests, and one that writes the next value for each is a sum.

use coder_nta::{
    Cell, Change, Comparison, Field, Interner, Operand, PacketMap, PacketSet, Term, Test, Update,
    VariableId,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::actions::Action;
use super::edits::having;
use super::held::Held;
use super::keys::{self, Bits};
use super::matches::Named;
use super::run::{Pipeline, State, Task};
use super::{Flow, Rules};
use crate::fault::Fault;
use crate::model::{Effect, EffectId, Run};

/// What a register holds, all 64 bits of it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Content {
    Bits(Bits),
    Cell(usize, Cell),
}

/// A cell in the metadata.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Slot {
    /// An index into the held variables.
    held: usize,
    cell: Cell,
    pub mask: u64,
    /// The values that it may have, after the tests so far.
    values: (i64, i64),
    /// Whether the metadata holds one of those, which the present table treats as it does them all.
    pub is_pinned: bool,
}

/// The code that a flow stores, and its actions without that.
fn stored(flow: &Flow<'_>) -> Option<(u64, Vec<Action>)> {
    let mut actions = flow.actions.to_vec();
    let mut codes = actions.iter_mut().filter_map(|action| match action {
        Action::SetRegister(0, code) | Action::Write(code, _) => Some(std::mem::take(code)),
        _ => None,
    });
    let code = codes.by_ref().exactly_one().ok()?;
    Some((code, actions))
}

pub(super) fn writes_metadata(flows: &[Flow<'_>]) -> bool {
    flows.iter().flat_map(|flow| flow.actions.iter()).any(|action| {
        matches!(action, Action::WriteMetadata(_) | Action::Fetch { .. } | Action::Read(..))
    })
}

impl Rules<'_> {
    /// The last table from which a packet may go on to read each variable.
    pub(super) fn last_reads(&self) -> FxHashMap<VariableId, u8> {
        let actions = || {
            self.tables.iter().flat_map(|(&table, flows)| {
                flows.iter().flat_map(|flow| flow.actions.iter()).map(move |action| (table, action))
            })
        };
        let each = self.held.iter().filter_map(|held| {
            let may_read = |&(table, action): &(u8, &Action)| match *action {
                Action::Read(own, _) => held.range.tables.contains(&own),
                Action::Resubmit(to) => {
                    to == held.range.learned_in || to <= table && self.tables.contains_key(&to)
                }
                Action::Clone(_) => true,
                _ => false,
            };
            Some((held.id, actions().rfind(may_read)?.0))
        });
        each.collect()
    }
}

impl Pipeline<'_> {
    /// Runs a table once for each range of a cell that it looks at, if there is such a cell.
    pub(super) fn on_cell<'s>(
        &'s self,
        table: u8,
        flows: &[Flow<'_>],
        state: &State,
        tasks: &[Task<'s>],
        run: &mut Run<'_, '_>,
    ) -> Option<PacketMap> {
        let working = &state.working;
        let open = working
            .slots
            .iter()
            .filter(|slot| !slot.is_pinned)
            .fold(0, |all, slot| all | slot.mask);
        let live = flows.iter().filter(|flow| {
            flow.metadata.mask & open != 0
                && (working.metadata ^ flow.metadata.value) & flow.metadata.mask & !open == 0
        });
        let index = working.slots.iter().position(|slot| {
            !slot.is_pinned && live.clone().any(|flow| flow.metadata.mask & slot.mask != 0)
        })?;
        let slot = &working.slots[index];
        let (held, live) = (
            &self.rules.held[slot.held],
            live.filter(|flow| flow.metadata.mask & slot.mask != 0).collect_vec(),
        );
        if state.written.contains(&slot.cell.variable) {
            return Some(run.fault(Fault::misconfigured(
                "a variable is read after the same packet has written it",
            )));
        }
        let bits = |value: i64| held.code(value) << slot.mask.trailing_zeros();
        let within = |values: (i64, i64), mut state: State, run: &mut Run<'_, '_>| {
            state.working.metadata = state.working.metadata & !slot.mask | bits(values.0);
            (state.working.slots[index].values, state.working.slots[index].is_pinned) =
                (values, true);
            self.table(table, State { in_stage: true, ..state }, tasks, None, run)
        };
        if !writes_metadata(flows) {
            let Some(amount) = amount_added(&live, slot, held) else {
                return Some(run.fault(Fault::misconfigured(format!(
                    "table {table} of {} does not add one number to a cell",
                    self.rules.file
                ))));
            };
            return Some(within(
                slot.values,
                State { adding: Some((slot.cell.clone(), amount)), ..state.clone() },
                run,
            ));
        }

        // Flows that differ only in the values of this cell are one rule.
        let mut rules = Interner::default();
        let rule_of = live.iter().map(|flow| {
            let others = (flow.metadata.value & !slot.mask, flow.metadata.mask & !slot.mask);
            rules.intern((flow.priority, others, &flow.conditions, &flow.actions))
        });
        let flows_and_rules = live.iter().zip(rule_of).collect_vec();
        let hits = |value: i64| {
            let hit = flows_and_rules.iter().filter(|(flow, _)| {
                (bits(value) ^ flow.metadata.value) & flow.metadata.mask & slot.mask == 0
            });
            hit.map(|own| own.1).sorted_unstable().dedup().collect_vec()
        };
        let runs = (slot.values.0..=slot.values.1).chunk_by(|&value| hits(value));
        let runs =
            runs.into_iter().filter_map(|(_, values)| values.minmax().into_option()).collect_vec();
        let test = |comparison, number| Test::Compare {
            left: Term::Cell(slot.cell.clone()),
            offset: 0,
            comparison,
            right: Operand::Constant(number),
        };
        let mut whole: Option<PacketMap> = None;
        for &values in runs.iter().rev() {
            let (own, effects) = (within(values, state.clone(), run), &mut run.effects.0);
            let branch = |yes, no| {
                effects.intern(Effect::Branch(
                    test(Comparison::Less, values.1 + 1),
                    [yes, no].map(EffectId),
                ))
            };
            whole = Some(whole.map_or(own, |higher| run.space.zip(own, higher, branch)));
        }
        let range = &held.range;
        let ends = [
            (range.open_below, test(Comparison::Less, range.least)),
            (range.open_above, test(Comparison::Greater, range.most)),
        ];
        let known = |whole, (_, past): (bool, Test)| {
            run.space.map(whole, |rest| {
                run.effects.0.intern(Effect::Known(past.clone(), false, EffectId(rest)))
            })
        };
        Some(ends.into_iter().filter(|end| !end.0).fold(whole?, known))
    }

    /// Runs an action that reads or writes a cell, and then the `tasks`.
    pub(super) fn access<'s>(
        &'s self,
        action: &Action,
        mut state: State,
        tasks: Vec<Task<'s>>,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let unmodelled = |run: &mut Run<'_, '_>| {
            run.fault(Fault::misconfigured(format!(
                "{} uses a variable with a key or value of the wrong shape",
                self.rules.file
            )))
        };
        let zero = Content::Bits(Bits::number(0));
        match (action, state.working.contents.get(&0)) {
            (&Action::Resubmit(table), value) => {
                match self.learned_cell(table, None, &state).filter(|_| value == Some(&zero)) {
                    Some((held, cell)) => {
                        _ = state.working.contents.insert(0, Content::Cell(held, cell))
                    }
                    None => return unmodelled(run),
                }
            }
            (&Action::Fetch { bits, offset }, Some(Content::Cell(held, cell)))
                if bits == self.rules.held[*held].bits() =>
            {
                self.fetch((*held, cell.clone()), offset, &mut state, run)
            }
            (&Action::Learn { table, parts }, Some(Content::Bits(code))) => {
                return match self.learned_cell(table, Some(parts), &state).zip(code.as_number()) {
                    Some((cell, code)) => self.write(cell, code, state, tasks, run),
                    None => unmodelled(run),
                };
            }
            (Action::Read(..) | Action::Write(..), _)
                if state.working.frame.rewrites.is_empty() =>
            {
                return self.natively(action, state, tasks, run);
            }
            _ => return unmodelled(run),
        }
        self.go_on(state, tasks, run)
    }

    /// The cell of a table of learned flows that the registers name.
    fn learned_cell(&self, table: u8, parts: Option<u8>, state: &State) -> Option<(usize, Cell)> {
        let (index, held) =
            self.rules.held.iter().find_position(|held| held.range.learned_in == table)?;
        let widths = &self.program[held.id].key_bits;
        let count = keys::registers(widths);
        parts.is_none_or(|parts| usize::from(parts) == count).then_some(())?;
        let registers =
            (1..=count as u8).map(|register| match state.working.contents.get(&register) {
                Some(Content::Bits(bits)) => Some(bits),
                _ => None,
            });
        let key = keys::read(widths, &registers.collect::<Option<Vec<_>>>()?)?;
        Some((index, Cell { variable: held.id, key }))
    }

    /// A stateful table does nothing with a packet that lacks a field of the key.
    fn natively<'s>(
        &'s self,
        action: &Action,
        state: State,
        tasks: Vec<Task<'s>>,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let (index, keys): (usize, Vec<&[Named]>) = match *action {
            Action::Write(_, index) => (
                index,
                self.rules.held[index]
                    .range
                    .tables
                    .iter()
                    .map(|table| &self.rules.stateful[table].update[..])
                    .collect(),
            ),
            Action::Read(table, _) => (
                self.rules
                    .held
                    .iter()
                    .position(|held| held.range.tables.contains(&table))
                    .unwrap_or(0),
                vec![&self.rules.stateful[&table].lookup],
            ),
            _ => unreachable!("only reads and writes come here"),
        };
        let (held, mut fields) =
            (&self.rules.held[index], keys[0].iter().map(|named| Operand::Field(named.field)));
        let key = held.constants.iter().filter_map(|part| part.or_else(|| fields.next()));
        // This switch is judged on IPv4 alone, where an address in either version is that one.
        let key = key.zip(&self.program[held.id].key_bits).map(|(part, &bits)| {
            part.field().and_then(Field::address).filter(|_| bits > 64).map_or(part, Operand::Field)
        });
        let cell = Cell { variable: held.id, key: key.collect() };
        if !self.keeps_protocols_apart(held, &cell) {
            return run.fault(Fault::misconfigured(format!(
                "{} has a cell for TCP and another for UDP, where the program has one",
                self.rules.file
            )));
        }
        let each = keys.iter().map(|key| {
            let fields = key.iter().map(|&named| having(named, run)).collect_vec();
            run.space.intersection(fields)
        });
        let each = each.collect_vec();
        let has_key: PacketSet = run.space.union(each);
        run.either(has_key, |run, has_key| {
            let mut state = state.clone();
            match *action {
                Action::Write(code, _) if has_key => {
                    return self.write((index, cell.clone()), code, state, tasks.clone(), run);
                }
                Action::Read(_, offset) if has_key => {
                    let mask = held.code(-1) << offset;
                    if state.working.metadata & mask != 0
                        || state.working.stale & mask != 0
                        || state.working.slots.iter().any(|slot| slot.mask & mask != 0)
                    {
                        return run.fault(Fault::misconfigured(format!(
                            "{} reads a state into metadata that is not clear",
                            self.rules.file
                        )));
                    }
                    self.fetch((index, cell.clone()), offset, &mut state, run);
                }
                _ => {}
            }
            self.go_on(state, tasks.clone(), run)
        })
    }

    fn keeps_protocols_apart(&self, held: &Held, cell: &Cell) -> bool {
        let keys = || held.range.tables.iter().map(|table| &self.rules.stateful[table]);
        let place = |key: &[Named]| key.iter().position(|named| named.field == Field::IpProto);
        keys().flat_map(|own| &own.update).filter_map(|named| named.protocol).all_equal()
            || cell.key.contains(&Operand::Field(Field::IpProto))
                && keys().all(|own| place(&own.lookup) == place(&own.update))
    }

    fn fetch(
        &self,
        (index, cell): (usize, Cell),
        offset: u32,
        state: &mut State,
        run: &Run<'_, '_>,
    ) {
        let held = &self.rules.held[index];
        let mask = held.code(-1) << offset;
        let value = run.probe.as_ref().map_or(0, |probe| probe.read(&cell, self.program));
        state.working.write_metadata(held.code(value) << offset, mask);
        let slot = Slot {
            held: index,
            cell,
            mask,
            values: (held.range.least, held.range.most),
            is_pinned: false,
        };
        state.working.slots.extend(run.probe.is_none().then_some(slot));
    }

    fn write<'s>(
        &'s self,
        (held, cell): (usize, Cell),
        code: u64,
        mut state: State,
        tasks: Vec<Task<'s>>,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let (value, change) = match (self.rules.held[held].value(code), state.adding.take()) {
            (Some(value), None) => (value, Change::Set(Operand::Constant(value), 0)),
            (Some(value), Some((read, amount))) if read == cell => (value, Change::Add(amount)),
            _ => {
                return run.fault(Fault::misconfigured(format!(
                    "`{}` is given a value outside its range, or another cell's",
                    self.program[cell.variable].name
                )));
            }
        };
        if let Some(probe) = &mut run.probe {
            probe.write(&cell, value, self.program);
            return self.go_on(state, tasks, run);
        }
        state.written.push(cell.variable);
        let (update, rest, effects) = (
            Update { cell, change },
            self.go_on(State { in_stage: true, ..state }, tasks, run),
            &mut run.effects.0,
        );
        run.space.map(rest, |rest| effects.intern(Effect::Update(update.clone(), EffectId(rest))))
    }
}

/// The number that `flows` add to the cell of `slot`, if they differ in nothing but its old and new values.
fn amount_added(flows: &[&Flow<'_>], slot: &Slot, held: &Held) -> Option<i64> {
    let each = flows.iter().map(|flow| {
        let (code, actions) =
            stored(flow).filter(|_| flow.metadata.mask & slot.mask == slot.mask)?;
        let old = held.value((flow.metadata.value & slot.mask) >> slot.mask.trailing_zeros())?;
        Some((
            (old, held.value(code)?),
            (
                flow.priority,
                flow.metadata.mask,
                flow.metadata.value & !slot.mask,
                &flow.conditions,
                actions,
            ),
        ))
    });
    let (steps, rest): (FxHashMap<i64, i64>, Vec<_>) =
        each.collect::<Option<Vec<_>>>()?.into_iter().unzip();
    (rest.iter().all_equal() && steps.len() == flows.len()).then_some(())?;
    let amount =
        steps.iter().map(|(old, new)| new - old).max_by_key(|amount| (amount.abs(), *amount))?;
    (slot.values.0..=slot.values.1)
        .all(|old| steps.get(&old).is_some_and(|&new| held.after(old, amount) == Some(new)))
        .then_some(amount)
}
