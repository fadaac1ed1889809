//! Reads, writes and tests of variables.

use coder_nta::{Cell, Change, Comparison, Field, Operand, PacketMap, Term, Test, Update};

use super::{Pipeline, State, must_drop};
use crate::fault::Fault;
use crate::model::{Effect, EffectId, Run};
use crate::p4::code::Access;
use crate::p4::values::{Base, Value};

const READ: u64 = 0;
const ADD: u64 = 2;

impl Pipeline<'_> {
    /// Branches on a test that is not about the packet's headers.
    pub(super) fn guard(
        &self,
        left: Value,
        comparison: Comparison,
        right: Value,
        mut arms: [State; 2],
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let compare = |left_term| {
            let is_ordered_as_a_cell =
                comparison == Comparison::Equal || left.signed && left.bits == 64;
            Some(Test::Compare {
                left: left_term,
                offset: left.offset,
                comparison,
                right: right.operand().filter(|_| is_ordered_as_a_cell)?,
            })
        };
        let test = match (left.base, right.constant()) {
            (Base::Has(field), Some(wanted @ (0 | 1))) if comparison == Comparison::Equal => {
                arms.rotate_left(1 - wanted as usize);
                Some(Test::Has(field))
            }
            (Base::Field(field), _) => compare(Term::Field(field)),
            (Base::Cell(cell), _) => compare(Term::Cell(self.cells.borrow()[cell].clone())),
            // A cell whose key is absent reads 0, and may then be compared with a field.
            (Base::Zero, None) => {
                return self.guard(right, comparison.mirrored(), left, arms, run);
            }
            _ => None,
        };
        let Some(test) = test.filter(|_| !arms[0].is_egress) else {
            return run.fault(Fault::unmodelled("a comparison is made that is not modelled"));
        };
        let [yes, no] = arms.map(|arm| self.resume(State { in_stage: true, ..arm }, run));
        let effects = &mut run.effects.0;
        run.space.zip(yes, no, |yes, no| {
            if yes == no {
                yes
            } else {
                effects.intern(Effect::Branch(test.clone(), [yes, no].map(EffectId)))
            }
        })
    }

    /// The cell that an access names, if its key is laid out as the variable's.
    fn cell(&self, access: &Access, state: &State) -> Result<Cell, Fault> {
        let name = &access.variable;
        let id = *self.variables.get(name.as_str()).ok_or_else(|| {
            Fault::misconfigured(format!(
                "`{name}` is used on a switch that the manifest does not put it on"
            ))
        })?;
        let (variable, (key_bits, value_bits)) = (&self.program[id], self.code.variables[name]);
        let mut parts: Vec<Value> = access.key.iter().map(|part| state.evaluate(part)).collect();
        let width: u64 = parts.iter().map(|part| u64::from(part.bits)).sum();
        if let Some(name) = &access.name {
            let later = variable
                .key_bits
                .iter()
                .skip_while(|&&bits| bits != Field::DnsQname.bits())
                .skip(1);
            parts.insert(parts.len().saturating_sub(later.count()), state.evaluate(name));
        }
        let (padding, key) = parts.split_at(parts.len().saturating_sub(variable.key_bits.len()));
        let fits = padding.iter().all(|part| part.constant() == Some(0))
            && key.iter().map(|part| part.bits).eq(variable.key_bits.iter().copied())
            && width == u64::from(key_bits)
            && value_bits == variable.value_bits;
        let key = key.iter().map(|part| part.operand()).collect::<Option<_>>().filter(|_| fits);
        Ok(Cell {
            variable: id,
            key: key.ok_or_else(|| {
                Fault::misconfigured(format!(
                    "`{}` is used with a key or value of the wrong shape",
                    variable.name
                ))
            })?,
        })
    }

    pub(super) fn access(
        &self,
        access: &Access,
        mut state: State,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let (cell, mode) =
            match (self.cell(access, &state), state.evaluate(&access.mode).constant()) {
                (Ok(cell), Some(mode))
                    if mode != READ || !state.written.contains(&cell.variable) =>
                {
                    (cell, mode)
                }
                (Ok(_), _) => {
                    return run.fault(Fault::misconfigured(
                        "a variable is read after it is written, in one stage",
                    ));
                }
                (Err(what), _) => return run.fault(what),
            };
        let (slot, bits) = (access.value.index(), self.program[cell.variable].value_bits);
        if run.probe.is_some() {
            state.slots[slot] = Value::number(
                self.access_for_probe(&cell, mode, state.slots[slot], run) as u64,
                bits,
            );
            return self.resume(state, run);
        }
        state.in_stage = true;
        if mode == READ {
            state.slots[slot] = Value::of(Base::Cell(self.cells.borrow_mut().intern(cell)), bits);
            return self.resume(state, run);
        }
        let change = match (
            std::mem::replace(&mut state.slots[slot], Value::UNKNOWN).operand_and_offset(),
            mode,
        ) {
            (Some((Operand::Constant(amount), _)), ADD) => Change::Add(amount),
            (Some((Operand::Field(field), 0)), ADD) => Change::AddField(field),
            (Some((operand, offset)), mode) if mode != ADD => Change::Set(operand, offset),
            _ => return run.fault(Fault::unmodelled("a value is stored that is not modelled")),
        };
        state.written.push(cell.variable);
        let (update, stored, effects) =
            (Update { cell, change }, self.resume(state.clone(), run), &mut run.effects.0);
        let stored = run
            .space
            .map(stored, |rest| effects.intern(Effect::Update(update.clone(), EffectId(rest))));
        let Some(full) = access.full else { return stored };
        state.slots[full.index()] = Value::number(1, 1);
        must_drop(
            stored,
            "a packet is not dropped when its variable has no room for its key",
            run,
            |run| self.resume(state, run),
        )
    }

    /// Reads or writes the probe's store, and gives the cell's value afterwards.
    fn access_for_probe(&self, cell: &Cell, mode: u64, value: Value, run: &mut Run<'_, '_>) -> i64 {
        let value = self.probed(value, run).offset;
        let Some(probe) = &mut run.probe else { return 0 };
        let after = match mode {
            READ => return probe.read(cell, self.program),
            ADD => probe.read(cell, self.program).wrapping_add(value),
            _ => value,
        };
        probe.write(cell, after, self.program);
        after
    }
}
