//! The flows that test and update variables.
//!
//! In Open vSwitch a key is loaded into `xreg1` and up, a value travels in `xreg0`, and a learned flow
//! maps the one to the other.

use std::fmt::Write;

use coder_nta::{Case, Cell, Change, Field, Operand, Pattern};
use itertools::Itertools;

use super::flows::Emitter;
use super::machines::{ACTION_BITS, Read, Stage};
use super::{Dialect, syntax};
use crate::tables::{Action, ActionId};
use crate::xfsm::Range;

const ACTION_MASK: u64 = (1 << ACTION_BITS) - 1;

fn metadata(Pattern { value, mask }: Pattern) -> String {
    format!("metadata={value:#x}/{mask:#x},")
}

/// For each kind of packet that has the key of `cell`: its match, and the actions that load the key.
fn keys(cell: &Cell) -> Vec<(&'static str, String)> {
    let needs = |carrier: Field, value: u64| {
        cell.key
            .iter()
            .filter_map(|part| part.field()?.carrier())
            .any(|own| own.0 == carrier && own.1.contains(&value))
    };
    let kinds = match (
        needs(Field::EthType, Field::ARP),
        needs(Field::EthType, Field::IPV4),
        needs(Field::IpProto, Field::TCP),
    ) {
        (false, _, true) => vec![("tcp,", Some(Field::TCP)), ("udp,", Some(Field::UDP))],
        (false, is_ip, false) => vec![(if is_ip { "ip," } else { "" }, None)],
        (true, false, false) => vec![("arp,", None)],
        (true, ..) => Vec::new(),
    };
    let loads = |protocol| {
        let each = cell.key.iter().zip(1..).map(|(part, register)| match *part {
            Operand::Field(field) => format!(
                "set_field:0->xreg{register},move:{}[]->xreg{register}[0..{}],",
                syntax::name(field, protocol),
                field.bits() - 1
            ),
            Operand::Constant(number) => format!("set_field:{number:#x}->xreg{register},"),
            _ => unreachable!("the back end is released with the IR, and knows all its operands"),
        });
        each.collect()
    };
    kinds.into_iter().map(|(matches, protocol)| (matches, loads(protocol))).collect()
}

impl Emitter<'_> {
    pub(super) fn operations(&mut self) {
        let machines = self.machines;
        for (&number, stage) in machines.stages.iter().rev() {
            stage.reads.iter().for_each(|read| self.read(read));
            self.cases(number, stage);
            self.sums(stage);
        }
        for id in self
            .after_operations
            .clone()
            .into_iter()
            .filter(|&id| machines.stage_of[id as usize] == 0)
        {
            let actions = self.action(id, false);
            self.flow(
                machines.dispatch(),
                1,
                &metadata(Pattern { value: id.into(), mask: ACTION_MASK }),
                &actions,
            );
        }
        if self.dialect == Dialect::Learning && !machines.written.is_empty() {
            self.writers();
        }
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
        let parts = cell.key.iter().map(|part| {
            part.field()
                .map_or_else(|| format!("[{}]", constant(*part)), |field| format!("[{field}]"))
        });
        if self.dialect == Dialect::Native {
            let name = self.shared.traffic.program[cell.variable].name.escape_default();
            let _ = writeln!(self.flows, "# {text} {name}{}", parts.format(""));
        }
    }

    fn read(&mut self, read: &Read<'_>) {
        let (range, clear) = (
            self.range(read.cell),
            format!("write_metadata:0x0/{:#x},", self.holding(read, 0).mask),
        );
        let native = self.machines.variables[&read.cell.variable].native.as_ref().ok();
        let Some(native) = native.filter(|_| self.dialect == Dialect::Native) else {
            let (learned, last, next) =
                (self.machines.learned(read.cell.variable), range.bits() - 1, read.tables.end);
            let fetch = format!(
                "set_field:0->xreg0,resubmit(,{learned}),move:xreg0[0..{last}]->metadata[{}..{}]",
                read.offset,
                read.offset + last
            );
            for (matches, key) in keys(read.cell) {
                self.flow(
                    read.tables.start,
                    1,
                    matches,
                    &format!("{key}{fetch},goto_table:{next}"),
                );
            }
            return self.flow(read.tables.start, 0, "", &format!("{clear}goto_table:{next}"));
        };
        self.comment("Read", read.cell);
        let lookup = read.cell.key.iter().filter_map(|part| part.field()).collect_vec();
        for (table, &protocol) in read.tables.clone().zip(&native.protocols) {
            // A key needs a field, and no frame from a port has a tunnel id.
            let [lookup, update] =
                [&lookup, &native.update].map(|fields| match fields.is_empty() {
                    true => "tun_id".to_owned(),
                    false => fields.iter().map(|&field| syntax::name(field, protocol)).join("+"),
                });
            let _ = writeln!(self.flows, "stateful={table},lookup={lookup},update={update}");
            for value in range.values().filter(|&value| value != 0) {
                let Pattern { value: bits, mask } = self.holding(read, value);
                self.flow(
                    table,
                    1,
                    &format!("state={},", range.code(value)),
                    &format!("write_metadata:{bits:#x}/{mask:#x},goto_table:{}", table + 1),
                );
            }
            self.flow(
                table,
                0,
                "",
                &format!(
                    "{}goto_table:{}",
                    if table == read.tables.start { &clear } else { "" },
                    table + 1
                ),
            );
        }
    }

    /// The actions that store `value`, with a comma after each.
    fn store(&self, cell: &Cell, value: i64) -> String {
        let code = self.range(cell).code(value);
        match self.dialect {
            Dialect::Learning => format!(
                "set_field:{code}->xreg0,resubmit(,{}),",
                self.machines.writer(self.machines.written.find(&cell).unwrap_or(0))
            ),
            Dialect::Native => self
                .machines
                .reads(cell.variable)
                .flat_map(|read| read.tables.clone())
                .map(|table| format!("set_state:{code}->{table},"))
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
            .zip(0 as ActionId..)
            .filter(|(_, id)| self.machines.stage_of[*id as usize] == number)
        {
            let Action::Apply(operation, next) = action else { continue };
            let cases = &self.shared.traffic.catalogue.operations[*operation].cases;
            for ((case, &next), priority) in
                cases.iter().zip(next).zip((1..=cases.len() as u32).rev())
            {
                let (mut stores, mut outcome) = (String::new(), u64::from(next));
                for update in &case.updates {
                    match update.change {
                        Change::Set(value, offset) => {
                            stores += &self.store(&update.cell, constant(value) + offset)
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
                let actions = format!(
                    "{stores}write_metadata:{outcome:#x}/{:#x},goto_table:{}",
                    flags | ACTION_MASK,
                    stage.cases + 1
                );
                for Pattern { value, mask } in self.guard(case, stage) {
                    self.flow(
                        stage.cases,
                        priority,
                        &metadata(Pattern {
                            value: value | u64::from(id),
                            mask: mask | ACTION_MASK,
                        }),
                        &actions,
                    );
                }
            }
        }
        self.flow(stage.cases, 0, "", &format!("goto_table:{}", stage.end));
    }

    fn sums(&mut self, stage: &Stage<'_>) {
        for sum in &stage.sums {
            let Some(read) = stage.reads.iter().find(|read| read.cell == sum.cell) else {
                continue;
            };
            let (range, next) = (self.range(sum.cell), format!("goto_table:{}", sum.table + 1));
            self.comment(&format!("Add {} to", sum.amount), sum.cell);
            for (old, new) in
                range.values().filter_map(|old| Some((old, range.after(old, sum.amount)?)))
            {
                let Pattern { value, mask } = self.holding(read, old);
                self.flow(
                    sum.table,
                    1,
                    &metadata(Pattern { value: value | sum.flag, mask: mask | sum.flag }),
                    &(self.store(sum.cell, new) + &next),
                );
            }
            self.flow(sum.table, 0, "", &next);
        }
    }

    fn writers(&mut self) {
        let (machines, limit) =
            (self.machines, self.shared.options.state_size.get().next_multiple_of(8));
        self.flow(machines.overflows(), 1, "reg15=0/0x1,", "exit");
        for (cell, number) in machines.written.iter().zip(0..) {
            let key: String =
                (1..=cell.key.len()).map(|register| format!("xreg{register}[],")).collect();
            // The limit also refuses a change to a flow, so it counts a second one that never changes.
            let (table, overflows) = (machines.learned(cell.variable), machines.overflows());
            let learn = format!(
                "learn(table={table},priority=0,cookie=0x1,limit={limit},{key}result_dst=reg15[0]),\
                 resubmit(,{overflows}),learn(table={table},{key}load:xreg0[]->xreg0[])"
            );
            for (matches, key) in keys(cell) {
                self.flow(machines.writer(number), 1, matches, &format!("{key}{learn}"));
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
