//! The flows that test and update variables.
//!
//! In Open vSwitch a key is loaded into `xreg1` and up, a value travels in `xreg0`, and a learned flow
//! maps the one to the other.

use coder_format::openflow::{
    self as of, Instructions, Learn, Match, Slice, StatefulTable, key_layout,
};
use coder_nta::{Case, Cell, Change, Operand, Pattern};
use itertools::Itertools;

use super::Dialect;
use super::flows::{Emitter, Line, goto, metadata, table_id};
use super::headers::{self, Variant, register};
use super::machines::{ACTION_BITS, Read, Stage};
use crate::tables::{Action, ActionId};
use crate::xfsm::Range;

const ACTION_MASK: u64 = (1 << ACTION_BITS) - 1;
const VALUE: of::Field = of::Field::Xreg0;
/// Its lowest bit says whether a write found room.
const ROOM: of::Field = of::Field::Reg15;

/// How many registers a key takes.
fn registers(widths: &[u32]) -> usize {
    let ends = key_layout(widths).into_iter().zip(widths).map(|(start, bits)| start + bits);
    ends.max().unwrap_or(0).div_ceil(64) as usize
}

/// The actions that load `key`, for one kind of packet.
fn loads(key: &[Operand], widths: &[u32], kind: &Variant) -> Vec<of::Action> {
    let (mut numbers, mut moves) =
        (vec![0; registers(widths)], vec![Vec::new(); registers(widths)]);
    for (&part, start) in key.iter().zip(key_layout(widths)) {
        let (index, number) = (start as usize / 64, headers::number(part).unwrap_or(0));
        numbers[index] |= (number as u64) << (start % 64);
        numbers.get_mut(index + 1).into_iter().for_each(|high| *high |= (number >> 64) as u64);
        for (from, place) in part.field().into_iter().flat_map(|field| kind.pieces(field)) {
            let (index, offset) = ((start + place) as usize / 64, (start + place) % 64);
            moves[index].push(of::Action::Move {
                from,
                to: Slice { field: register(index + 1), offset, bits: from.bits },
            });
        }
    }
    let each = numbers.into_iter().zip(moves).zip(1..).flat_map(|((number, moves), index)| {
        [of::Action::SetField(register(index), number.into())].into_iter().chain(moves)
    });
    each.collect()
}

impl Emitter<'_> {
    pub(super) fn operations(&mut self) {
        let machines = self.machines;
        for (&number, stage) in machines.stages.iter().rev() {
            stage.reads.iter().for_each(|read| self.read(read));
            self.cases(number, stage);
            self.sums(stage);
        }
        for id in self.after_operations.clone().into_iter().filter(|&id| machines.stage_of[id] == 0)
        {
            let actions = self.action(id, false);
            self.flow(machines.dispatch(), 1, [metadata(id.0.into(), ACTION_MASK)], actions);
        }
        if self.dialect == Dialect::Learning && !machines.written.is_empty() {
            self.writers();
        }
    }

    /// For each kind of packet that has the key of `cell`: its match, and the actions that load the key.
    fn keys(&self, cell: &Cell) -> Vec<(Vec<Match>, Vec<of::Action>)> {
        let fields = cell.key.iter().filter_map(|part| part.field()).collect_vec();
        let widths = &self.shared.traffic.program[cell.variable].key_bits;
        let kinds = Variant::having(&fields, self.reads_ipv6()).into_iter();
        kinds.map(|kind| (kind.matches.clone(), loads(&cell.key, widths, &kind))).collect()
    }

    fn range(&self, cell: &Cell) -> Range {
        self.machines.variables[&cell.variable].range
    }

    /// The bits of the metadata that say that the cell of `read` has `value`.
    fn holding(&self, read: &Read<'_>, value: i64) -> Pattern {
        let range = self.range(read.cell);
        Pattern { value: range.code(value) << read.offset, mask: range.code(-1) << read.offset }
    }

    fn comment(&mut self, text: &str, cell: &Cell) {
        let parts = cell.key.iter().map(|part| match (part.field(), part.as_ipv6()) {
            (Some(field), _) => format!("[{field}]"),
            (_, Some(address)) => format!("[{}]", std::net::Ipv6Addr::from(address)),
            _ => format!("[{}]", constant(*part)),
        });
        if self.dialect == Dialect::Native {
            let name = self.shared.traffic.program[cell.variable].name.escape_default();
            (self.take)(Line::Comment(format!("{text} {name}{}", parts.format(""))));
        }
    }

    fn read(&mut self, read: &Read<'_>) {
        let (range, clear) = (self.range(read.cell), self.holding(read, 0));
        let native = self.machines.variables[&read.cell.variable].native.as_ref().ok();
        let Some(native) = native.filter(|_| self.dialect == Dialect::Native) else {
            let (learned, bits) = (self.machines.learned(read.cell.variable), range.bits());
            let to = Slice { field: of::Field::Metadata, offset: read.offset, bits };
            let fetch = goto(read.tables.end).after([
                of::Action::SetField(VALUE, 0),
                of::Action::Resubmit(table_id(learned)),
                of::Action::Move { from: Slice::low(VALUE, bits), to },
            ]);
            for (matches, key) in self.keys(read.cell) {
                self.flow(read.tables.start, 1, matches, fetch.clone().after(key));
            }
            return self.flow(read.tables.start, 0, [], goto(read.tables.end).writing(clear));
        };
        self.comment("Read", read.cell);
        let lookup = read.cell.key.iter().filter_map(|part| part.field()).collect_vec();
        for (table, &protocol) in read.tables.clone().zip(&native.protocols) {
            // A key needs a field, and no frame from a port has a tunnel id.
            let [lookup, update] =
                [&lookup, &native.update].map(|fields| match fields.is_empty() {
                    true => vec![of::Field::TunnelId],
                    false => fields.iter().map(|&field| headers::field(field, protocol)).collect(),
                });
            (self.take)(Line::Stateful(StatefulTable { table: table_id(table), lookup, update }));
            for value in range.values().filter(|&value| value != 0) {
                let state = Match::exact(of::Field::State, range.code(value));
                self.flow(table, 1, [state], goto(table + 1).writing(self.holding(read, value)));
            }
            let write_metadata = (table == read.tables.start).then_some(clear);
            self.flow(table, 0, [], Instructions { write_metadata, ..goto(table + 1) });
        }
    }

    /// The actions that store `value`.
    fn store(&self, cell: &Cell, value: i64) -> Vec<of::Action> {
        let code = self.range(cell).code(value);
        match self.dialect {
            Dialect::Learning => {
                let writer = self.machines.writer(self.machines.written.find(&cell).unwrap_or(0));
                vec![
                    of::Action::SetField(VALUE, code.into()),
                    of::Action::Resubmit(table_id(writer)),
                ]
            }
            Dialect::Native => self
                .machines
                .reads(cell.variable)
                .flat_map(|read| read.tables.clone())
                .map(|table| of::Action::SetState { state: code as u32, table: table_id(table) })
                .collect(),
        }
    }

    /// The patterns of the metadata that together are the guard of `case`.
    fn guard(&self, case: &Case, stage: &Stage<'_>) -> Vec<Pattern> {
        let each = stage.reads.iter().map(|read| {
            let range = self.range(read.cell);
            let passes = |&value: &i64| {
                case.guard.iter().all(|(test, wanted)| {
                    Range::answer(test, read.cell, value).is_none_or(|answer| answer == *wanted)
                })
            };
            if range.values().all(|value| passes(&value)) {
                return vec![Pattern { value: 0, mask: 0 }];
            }
            let codes = range
                .values()
                .filter(passes)
                .map(|value| range.code(value))
                .sorted()
                .map(|code| (code, code));
            let runs =
                codes.coalesce(|a, b| if a.1 + 1 == b.0 { Ok((a.0, b.1)) } else { Err((a, b)) });
            let prefixes =
                runs.flat_map(|(first, last)| Pattern::cover(first, last, range.code(-1)));
            prefixes
                .map(|own| Pattern {
                    value: own.value << read.offset,
                    mask: own.mask << read.offset,
                })
                .collect()
        });
        let joined = |parts: Vec<Pattern>| Pattern {
            value: parts.iter().map(|own| own.value).sum(),
            mask: parts.iter().map(|own| own.mask).sum(),
        };
        each.multi_cartesian_product().map(joined).collect()
    }

    fn cases(&mut self, number: u32, stage: &Stage<'_>) {
        let flags: u64 = stage.sums.iter().map(|sum| sum.flag).sum();
        for (action, id) in self
            .tables
            .actions
            .iter()
            .zip((0..).map(ActionId))
            .filter(|(_, id)| self.machines.stage_of[*id] == number)
        {
            let Action::Apply(operation, next) = action else { continue };
            let cases = &self.shared.traffic.catalogue.operations[*operation].cases;
            for ((case, &next), priority) in
                cases.iter().zip(next).zip((1..=cases.len() as u32).rev())
            {
                let (mut stores, mut outcome) = (Vec::new(), u64::from(next.0));
                for update in &case.updates {
                    match update.change {
                        Change::Set(value, offset) => {
                            stores.extend(self.store(&update.cell, constant(value) + offset))
                        }
                        change => {
                            outcome |= stage
                                .sums
                                .iter()
                                .find(|sum| {
                                    *sum.cell == update.cell && Change::Add(sum.amount) == change
                                })
                                .map_or(0, |sum| sum.flag)
                        }
                    }
                }
                let outcome = Pattern { value: outcome, mask: flags | ACTION_MASK };
                let instructions = goto(stage.cases + 1).writing(outcome).after(stores);
                for Pattern { value, mask } in self.guard(case, stage) {
                    let guard = metadata(value | u64::from(id.0), mask | ACTION_MASK);
                    self.flow(stage.cases, priority, [guard], instructions.clone());
                }
            }
        }
        self.flow(stage.cases, 0, [], goto(stage.end));
    }

    fn sums(&mut self, stage: &Stage<'_>) {
        for sum in &stage.sums {
            let Some(read) = stage.reads.iter().find(|read| read.cell == sum.cell) else {
                continue;
            };
            let (range, next) = (self.range(sum.cell), goto(sum.table + 1));
            self.comment(&format!("Add {} to", sum.amount), sum.cell);
            for (old, new) in
                range.values().filter_map(|old| Some((old, range.after(old, sum.amount)?)))
            {
                let Pattern { value, mask } = self.holding(read, old);
                self.flow(
                    sum.table,
                    1,
                    [metadata(value | sum.flag, mask | sum.flag)],
                    next.clone().after(self.store(sum.cell, new)),
                );
            }
            self.flow(sum.table, 0, [], next);
        }
    }

    fn writers(&mut self) {
        let (machines, limit) =
            (self.machines, self.shared.options.state_size.get().next_multiple_of(8));
        let no_room = Match::masked(ROOM, Pattern { value: 0, mask: 1 });
        self.flow(machines.overflows(), 1, [no_room], Instructions::apply([of::Action::Exit]));
        for (cell, number) in machines.written.iter().zip(0..) {
            let keyed = Learn {
                matches: (1..=registers(&self.shared.traffic.program[cell.variable].key_bits))
                    .map(register)
                    .map(Slice::whole)
                    .collect(),
                ..Learn::into_table(table_id(machines.learned(cell.variable)))
            };
            // The limit also refuses a change to a flow, so it counts a second one that never changes.
            let counted = Learn {
                priority: 0,
                cookie: 1,
                limit: Some(limit.into()),
                result: Some(Slice::low(ROOM, 1)),
                ..keyed.clone()
            };
            let stored = Learn { loads: vec![(Slice::whole(VALUE), Slice::whole(VALUE))], ..keyed };
            let learn = Instructions::apply([
                of::Action::Learn(counted.into()),
                of::Action::Resubmit(table_id(machines.overflows())),
                of::Action::Learn(stored.into()),
            ]);
            for (matches, key) in self.keys(cell) {
                self.flow(machines.writer(number), 1, matches, learn.clone().after(key));
            }
        }
    }
}

fn constant(operand: Operand) -> i64 {
    if let Operand::Constant(number) = operand {
        number
    } else {
        unreachable!("a finite variable stores only constants")
    }
}
