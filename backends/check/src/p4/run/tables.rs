//! Applies a table.

use coder_nta::{Field, Operand, PacketMap, Pattern, Rewrites, Space};
use itertools::Itertools;

use super::{Pipeline, State};
use crate::fault::Fault;
use crate::lookup::{self, Conditions, Hit, Row};
use crate::model::{Effect, EffectId, Run};
use crate::p4::code::{Expression, Instruction};
use crate::p4::values::{Base, Value};
use crate::refusal::Unmodelled;

impl Pipeline<'_> {
    pub(super) fn table(&self, table: usize, mut state: State, run: &mut Run<'_, '_>) -> PacketMap {
        state.answers.clear();
        if std::mem::take(&mut state.in_stage) {
            if state.slots.iter().any(|value| matches!(value.base, Base::Cell(_))) {
                return run.fault(Fault::misconfigured(
                    "a cell's value is kept past the end of its stage",
                ));
            }
            state.written.clear();
            let (rest, effects) = (self.table(table, state, run), &mut run.effects.0);
            return run.space.map(rest, |effect| effects.intern(Effect::Then(EffectId(effect))));
        }
        if let Some(&known) = self.results.borrow().get(&state).filter(|_| run.probe.is_none()) {
            return known;
        }
        let result = match self.diagram(table, &state, run.space) {
            Ok(diagram) => run.split(diagram, state.care, |run, value| {
                self.act(table, Hit::from_value(value), State { care: None, ..state.clone() }, run)
            }),
            Err(what) => run.fault(Fault::unmodelled(format!(
                "{}: cannot check {what} in `{}`",
                self.entries.file, self.code.tables[table].name
            ))),
        };
        if run.probe.is_none() {
            self.results.borrow_mut().insert(state, result);
        }
        result
    }

    /// Which entry each packet hits. A key named after a field is first taken to be that field, so
    /// that one diagram serves whatever has been written to it.
    fn diagram(
        &self,
        table: usize,
        state: &State,
        space: &mut Space,
    ) -> Result<PacketMap, Unmodelled> {
        let (mut substitutes, mut others) = (Rewrites::new(), Vec::new());
        let keys = self.code.tables[table]
            .keys
            .iter()
            .map(|&(slot, _)| (self.code.field_of[slot.index()], state.slots[slot.index()]))
            .collect_vec();
        for &(named, value) in &keys {
            let operand = value
                .operand()
                .filter(|operand| operand.field().is_none_or(|field| !field.is_deep()))
                .ok_or_else(|| Unmodelled::new("a key with this value"))?;
            // Left out, the parts of a tag would be taken for those of a new one.
            let is_in_tag = |field| matches!(field, Field::VlanId | Field::VlanPcp);
            substitutes.extend(
                named
                    .filter(|&field| operand != Operand::Field(field) || is_in_tag(field))
                    .map(|field| (field, operand)),
            );
            others.push(named.is_none().then_some(value));
        }
        let mut diagrams = self.diagrams.borrow_mut();
        let diagram = diagrams.entry((table, others)).or_insert_with(|| {
            let entries = &self.entries.tables[table];
            let live = entries
                .iter()
                .enumerate()
                .filter_map(|(index, entry)| Some((index, conditions(&keys, &entry.keys)?)));
            let live = live
                .map(|(index, conditions)| Ok((index, conditions?)))
                .collect::<Result<Vec<_>, Unmodelled>>()?;
            let rows = live.iter().map(|(index, conditions)| {
                (*index, Row { priority: entries[*index].priority, conditions })
            });
            Ok(lookup::diagram(space, rows.collect(), &|a, b| entries[a].call == entries[b].call))
        });
        Ok(space.before(diagram.clone()?, &substitutes))
    }

    fn act(&self, table: usize, hit: Hit, mut state: State, run: &mut Run<'_, '_>) -> PacketMap {
        let (code, entries, file) =
            (&self.code.tables[table], &self.entries.tables[table], &self.entries.file);
        let (action, arguments) = match hit {
            Hit::Miss => (&code.default, &[][..]),
            Hit::Rule(index) => {
                let (entry, (action, arguments)) = (&entries[index], &entries[index].call);
                run.hit(file, entry.line, || {
                    format!("{}: {action}({})", code.name, arguments.iter().join(", "))
                });
                (action, &arguments[..])
            }
            Hit::Ambiguous(index) => {
                return run.fault(Fault::misconfigured(format!(
                    "{file}:{} and another entry of its priority both match",
                    entries[index].line
                )));
            }
        };
        let Some(action) = self.code.actions.get(action) else { return self.resume(state, run) };
        let saved = action.parameters.iter().zip(arguments).map(|(&(slot, _, bits), &value)| {
            let outer =
                std::mem::replace(&mut state.slots[slot.index()], Value::number(value, bits));
            Instruction::Assign(slot, Expression::Literal(outer))
        });
        let body = action.body.iter().cloned().chain(saved).collect_vec();
        self.simply(&body, state, run)
    }
}

/// What an entry asks of the packet, or `None` if a key that is a number rules it out.
fn conditions(
    keys: &[(Option<Field>, Value)],
    patterns: &[Pattern],
) -> Option<Result<Conditions, Unmodelled>> {
    let mut asked = Vec::new();
    for (&(named, value), &pattern) in keys.iter().zip(patterns) {
        let field = match (named, value.base) {
            (Some(field), _) => field,
            (_, Base::Field(field)) => {
                // A tag's member is only ever read from a tag that is there.
                asked.extend(
                    (field > Field::VlanTagged)
                        .then_some((Field::VlanTagged, Pattern { value: 1, mask: 1 })),
                );
                field
            }
            _ if value.offset as u64 & pattern.mask == pattern.value => continue,
            _ => return None,
        };
        asked.push((field, Pattern { mask: pattern.mask & field.largest(), ..pattern }));
    }
    Some(Conditions::new(asked))
}
