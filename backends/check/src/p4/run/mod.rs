//! Runs a P4 program on its entries.

mod frames;
mod state;
mod tables;

use std::cell::RefCell;
use std::sync::Arc;

use coder_nta::{Cell, Comparison, Interner, PacketMap, Program, VariableId};
use rustc_hash::FxHashMap;

use super::code::{Code, Expression, Instruction};
use super::entries::Entries;
use super::values::{Base, Value};
use crate::fault::Fault;
use crate::model::{Care, Effect, EffectId, Run};
use crate::refusal::Unmodelled;

/// A table, and those of its keys that are not the packet's fields.
type Lookup = (usize, Vec<Option<Value>>);

const RED: u64 = 2;

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    slots: Vec<Value>,
    is_egress: bool,
    at: usize,
    /// Whether the arriving packet has a tag of its own.
    own_tag: bool,
    care: Care,
    meters: Vec<u64>,
    counted: Vec<u64>,
    /// Whether state has been touched since the last table, and which variables written.
    in_stage: bool,
    written: Vec<VariableId>,
    /// The comparisons answered since the last table. Guards repeat them, and following both
    /// answers each time would take exponentially long.
    answers: Vec<((Value, Comparison, Value), bool)>,
}

#[derive(Clone)]
pub(crate) struct Pipeline<'a> {
    code: Arc<Code>,
    pub entries: Arc<Entries>,
    program: &'a Program,
    /// The variables that the manifest puts on this switch, by their names in its program.
    variables: FxHashMap<&'a str, VariableId>,
    cells: RefCell<Interner<Cell>>,
    diagrams: RefCell<FxHashMap<Lookup, Result<PacketMap, Unmodelled>>>,
    results: RefCell<FxHashMap<State, PacketMap>>,
}

impl State {
    fn evaluate(&self, expression: &Expression) -> Value {
        match expression {
            Expression::Literal(value) => *value,
            Expression::Slot(slot) => self.slots[slot.index()],
            Expression::Cast(inner, bits, signed) => {
                Value { signed: *signed, ..self.evaluate(inner).fitted(*bits) }
            }
            Expression::Plus(inner, more) => self.evaluate(inner).plus(*more),
        }
    }

    fn assuming(&self, question: (Value, Comparison, Value), holds: bool, at: usize) -> State {
        let mut state = State { at, ..self.clone() };
        state.answers.push((question, holds));
        state
    }
}

impl<'a> Pipeline<'a> {
    pub fn new(
        code: Arc<Code>,
        entries: Arc<Entries>,
        program: &'a Program,
        variables: FxHashMap<&'a str, VariableId>,
    ) -> Self {
        Self {
            code,
            entries,
            program,
            variables,
            cells: RefCell::default(),
            diagrams: RefCell::default(),
            results: RefCell::default(),
        }
    }

    /// The same switch with other entries.
    pub fn with_entries(&self, entries: Arc<Entries>) -> Self {
        Self::new(self.code.clone(), entries, self.program, self.variables.clone())
    }

    fn resume(&self, mut state: State, run: &mut Run<'_, '_>) -> PacketMap {
        let instructions = if state.is_egress { &self.code.egress } else { &self.code.ingress };
        while let Some(instruction) = instructions.get(state.at) {
            state.at += 1;
            match instruction {
                Instruction::Jump(to) => state.at = *to,
                Instruction::Exit => break,
                Instruction::Table(table) => return self.table(*table, state, run),
                Instruction::Access(access) => return self.access(access, state, run),
                Instruction::Count(index) => state.counted.extend(
                    state
                        .evaluate(index)
                        .constant()
                        .map_or(Some(0), |index| (index < self.code.counters).then_some(index)),
                ),
                Instruction::Branch(left, comparison, right, targets) => {
                    let [left, right] =
                        [left, right].map(|side| self.probed(state.evaluate(side), run));
                    let question = (left, *comparison, right);
                    let known =
                        state.answers.iter().find(|known| known.0 == question).map(|known| known.1);
                    match decided(left, *comparison, right).or(known) {
                        Some(holds) => state.at = targets[usize::from(!holds)],
                        None => {
                            let arms = [true, false].map(|holds| {
                                state.assuming(question, holds, targets[usize::from(!holds)])
                            });
                            return self.branch(left, *comparison, right, arms, run);
                        }
                    }
                }
                Instruction::Assign(slot, value) => {
                    state.slots[slot.index()] = state.evaluate(value)
                }
                simple => return self.simply(std::slice::from_ref(simple), state, run),
            }
        }
        if state.is_egress { self.deparse(&state, run) } else { self.replicate(&state, run) }
    }

    /// Runs assignments and meters, and then the rest of the control.
    fn simply(
        &self,
        instructions: &[Instruction],
        mut state: State,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        for (index, instruction) in instructions.iter().enumerate() {
            match instruction {
                Instruction::Assign(slot, value) => {
                    state.slots[slot.index()] = state.evaluate(value)
                }
                Instruction::Forget(slots) => {
                    slots.iter().for_each(|&slot| state.slots[slot.index()] = Value::UNKNOWN)
                }
                Instruction::Meter(meter, colour) => {
                    let meter = state
                        .evaluate(meter)
                        .constant()
                        .filter(|meter| self.entries.meters.contains_key(meter));
                    state.slots[colour.index()] = Value::number(0, 2);
                    let Some(meter) = meter else { continue };
                    let mut red = state.clone();
                    red.slots[colour.index()] = Value::number(RED, 2);
                    state.meters.push(meter);
                    let rest = &instructions[index + 1..];
                    let green = self.simply(rest, state, run);
                    return must_drop(
                        green,
                        "a packet over its meter's rate is not dropped",
                        run,
                        |run| self.simply(rest, red, run),
                    );
                }
                _ => {}
            }
        }
        self.resume(state, run)
    }

    /// When following one packet, a value that depends on it is simply a number.
    fn probed(&self, value: Value, run: &Run<'_, '_>) -> Value {
        let number = match (value.base, &run.probe) {
            (Base::Field(field), Some(probe)) => probe.field(field).unwrap_or(0),
            (Base::Address(address), Some(probe)) => probe.number(address) as u64,
            (Base::Has(field), Some(probe)) => probe.field(field).is_some().into(),
            _ => return value,
        };
        Value { base: Base::Zero, offset: value.offset.wrapping_add(number as i64), ..value }
    }

    fn branch(
        &self,
        left: Value,
        comparison: Comparison,
        right: Value,
        arms: [State; 2],
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        // At its own width, a header field against a number tells packets apart. Widened, it is a guard.
        let on_header = |(field, number): (Value, Value)| match (field.base, number.constant()) {
            (Base::Field(name), Some(number))
                if field.bits < 64 && !name.is_deep() && comparison == Comparison::Equal =>
            {
                Some((name, number))
            }
            _ => None,
        };
        let Some((field, number)) = [(left, right), (right, left)].into_iter().find_map(on_header)
        else {
            return self.guard(left, comparison, right, arms, run);
        };
        let (equal, present) = (run.space.equals(field, number), run.space.having(field));
        let absent = run.space.not(present);
        let holds = if number == 0 { run.space.or(equal, absent) } else { equal };
        run.either(holds, |run, holds| self.resume(arms[usize::from(!holds)].clone(), run))
    }
}

fn decided(left: Value, comparison: Comparison, right: Value) -> Option<bool> {
    if let [Base::Zero, Base::Address(_)] | [Base::Address(_), Base::Zero] = [left.base, right.base]
    {
        return (comparison == Comparison::Equal).then_some(false);
    }
    let (a, b) = (
        left.fitted(right.bits.max(left.bits)).constant()?,
        right.fitted(left.bits.max(right.bits)).constant()?,
    );
    let unsigned = if left.signed || right.signed { 0 } else { i64::MIN };
    Some(comparison.holds(a as i64 ^ unsigned, b as i64 ^ unsigned))
}

/// `normal`, provided that the `abnormal` case, which no program describes, sends nothing.
fn must_drop(
    normal: PacketMap,
    fault: &str,
    run: &mut Run<'_, '_>,
    abnormal: impl FnOnce(&mut Run<'_, '_>) -> PacketMap,
) -> PacketMap {
    if run.probe.is_some() {
        return normal;
    }
    let abnormal = abnormal(run);
    let effects = &mut *run.effects;
    run.space.zip(normal, abnormal, |normal, abnormal| {
        if effects.may_emit(EffectId(abnormal)) {
            effects.0.intern(Effect::Fault(Fault::misconfigured(fault)))
        } else {
            normal
        }
    })
}
