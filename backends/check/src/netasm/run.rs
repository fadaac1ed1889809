//! Runs the tables of a NetASM module.

use std::cell::RefCell;

use coder_nta::{Case, Change, Field, Operand, PacketMap, PacketSet, Rewrites, Term, Test};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Action, Admission, Pipeline};
use crate::fault::Fault;
use crate::lookup::{self, Conditions, Hit, Row};
use crate::model::{Care, DROP, Effect, EffectId, Emission, Frame, Run, Tag};

/// The effects of an operation from some test on, by the cases left, the tests passed and all the answers so far.
type Known<'c> = RefCell<FxHashMap<(usize, usize, Vec<(&'c Test, bool)>), PacketMap>>;

/// The packets that have all the fields among `operands`.
fn having(operands: impl IntoIterator<Item = Operand>, run: &mut Run<'_, '_>) -> PacketSet {
    let each = operands
        .into_iter()
        .filter_map(Operand::field)
        .map(|field| run.space.having(field))
        .collect_vec();
    run.space.intersection(each)
}

impl Pipeline<'_> {
    /// What the switch does with frames that arrive with these pushed tags.
    pub fn arrive(&self, tags: &[Tag], care: Care, run: &mut Run<'_, '_>) -> PacketMap {
        let outermost = tags.last().into_iter().flat_map(|tag| {
            [(Field::VlanTagged, 1), (Field::VlanId, tag.id), (Field::VlanPcp, tag.pcp)]
        });
        let seen =
            outermost.map(|(field, value)| (field, Operand::Constant(value as i64))).collect();
        self.lookup((0, &self.tables.admission), &seen, care, run, |admission, run| {
            match (admission, tags) {
                (Admission::Drop, _) => DROP,
                (Admission::Host, []) => self.lookup(
                    (1, &self.tables.classes),
                    &Rewrites::new(),
                    None,
                    run,
                    |&action, run| self.act(action, tags, run),
                ),
                (Admission::Tagged, [tag] | [_, tag]) => {
                    match self.tables.tags.iter().find_position(|own| own.0 == tag.id) {
                        Some((index, &(_, action))) => {
                            run.hit(&self.tables.file, self.tables.lines[2] + index, || {
                                format!("tag {}: action {action}", tag.id)
                            });
                            self.act(action, tags, run)
                        }
                        None => DROP,
                    }
                }
                _ => {
                    let tagged = run.space.equals(Field::VlanTagged, 1);
                    let is_dropped = |has_own| {
                        matches!(
                            (admission, tags.len(), has_own),
                            (Admission::Host, 1, true) | (Admission::Tagged, 0, false)
                        )
                    };
                    let fault =
                        "a tag is taken for the wrong kind, which this switch cannot add or remove";
                    run.either(tagged, |run, has_own| {
                        if is_dropped(has_own) {
                            DROP
                        } else {
                            run.fault(Fault::misconfigured(fault))
                        }
                    })
                }
            }
        })
    }

    /// Goes on with the outcome of the first rule of a section that matches, after `rewrites`.
    fn lookup<T>(
        &self,
        (section, rules): (usize, &[(Conditions, T)]),
        rewrites: &Rewrites,
        care: Care,
        run: &mut Run<'_, '_>,
        next: impl Fn(&T, &mut Run<'_, '_>) -> PacketMap,
    ) -> PacketMap {
        let rows = rules
            .iter()
            .enumerate()
            .map(|(index, rule)| (index, Row { priority: -(index as i64), conditions: &rule.0 }));
        let diagram = lookup::diagram(run.space, rows.collect(), &|_, _| false);
        let diagram = run.space.before(diagram, rewrites);
        run.split(diagram, care, |run, value| match Hit::from_value(value) {
            Hit::Rule(index) => {
                run.hit(&self.tables.file, self.tables.lines[section] + index, || {
                    ["admission", "classes", "", "", "routes"][section].to_owned()
                });
                next(&rules[index].1, run)
            }
            _ => DROP,
        })
    }

    fn act(&self, number: usize, tags: &[Tag], run: &mut Run<'_, '_>) -> PacketMap {
        run.hit(&self.tables.file, self.tables.lines[3] + number, || format!("action {number}"));
        let rewrites = match &self.tables.actions[number] {
            Action::Apply(cases) => {
                return self.cases(cases, 0, &[], (tags, &Known::default()), run);
            }
            Action::Send { rewrites, .. } | Action::Route(rewrites) => rewrites,
        };
        let carried = having(
            rewrites.iter().flat_map(|(&field, &value)| [Operand::Field(field), value]),
            run,
        );
        run.either(carried, |run, is_carried| match &self.tables.actions[number] {
            _ if !is_carried => {
                run.fault(Fault::misconfigured("a field is rewritten that the packet lacks"))
            }
            Action::Route(_) => {
                self.lookup((4, &self.tables.routes), rewrites, None, run, |way, run| {
                    send(way, rewrites, tags, run)
                })
            }
            sending => send(sending, rewrites, tags, run),
        })
    }

    /// Tries the first of `cases`, of whose guard the first `passed` tests hold.
    fn cases<'c>(
        &self,
        cases: &'c [Case],
        passed: usize,
        answered: &[(&'c Test, bool)],
        (tags, known): (&[Tag], &Known<'c>),
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let Some(case) = cases.first() else { return DROP };
        let Some((test, wanted)) = case.guard.get(passed) else {
            return self.updates(case, 0, tags, run);
        };
        let Test::Compare { left, offset, comparison, right } = test else {
            unreachable!("only comparisons are read")
        };
        let after = |answer: bool, run: &mut Run<'_, '_>| {
            let (cases, passed) =
                if answer == *wanted { (cases, passed + 1) } else { (&cases[1..], 0) };
            let key = (cases.len(), passed, [answered, &[(test, answer)]].concat());
            let found = known.borrow().get(&key).copied();
            let effects =
                found.unwrap_or_else(|| self.cases(cases, passed, &key.2, (tags, known), run));
            *known.borrow_mut().entry(key).or_insert(effects)
        };
        if let Some(&(_, answer)) = answered.iter().find(|known| known.0 == test) {
            let (cases, passed) =
                if answer == *wanted { (cases, passed + 1) } else { (&cases[1..], 0) };
            return self.cases(cases, passed, answered, (tags, known), run);
        }
        let (compared, key) = match left {
            Term::Field(field) => (Some(Operand::Field(*field)), Vec::new()),
            Term::Cell(cell) => (None, cell.key.clone()),
            _ => unreachable!("only fields and cells are read"),
        };
        let (has_sides, has_key) =
            (having(compared.into_iter().chain([*right]), run), having(key, run));
        let presence = run
            .space
            .zip(has_sides.indicator(), has_key.indicator(), |sides, key| sides + sides * key);
        run.split(presence, None, |run, presence| {
            let test = match (presence, *right, &run.probe) {
                (0, ..) => return after(false, run),
                (1, Operand::Constant(number), _) => {
                    return after(comparison.holds(*offset, number), run);
                }
                (_, _, Some(probe)) => {
                    let value = if let (2, Term::Cell(cell)) = (presence, left) {
                        probe.read(cell, self.program)
                    } else {
                        compared.map_or(0, |field| probe.number(field))
                    };
                    return after(
                        comparison.holds(value.wrapping_add(*offset), probe.number(*right)),
                        run,
                    );
                }
                (1, Operand::Field(field), _) => Test::Compare {
                    left: Term::Field(field),
                    offset: 0,
                    comparison: comparison.mirrored(),
                    right: Operand::Constant(*offset),
                },
                _ => test.clone(),
            };
            let ([yes, no], effects) =
                ([true, false].map(|answer| after(answer, run)), &mut run.effects.0);
            run.space.zip(yes, no, |yes, no| {
                if yes == no {
                    yes
                } else {
                    effects.intern(Effect::Branch(test.clone(), [yes, no].map(EffectId)))
                }
            })
        })
    }

    fn updates(&self, case: &Case, done: usize, tags: &[Tag], run: &mut Run<'_, '_>) -> PacketMap {
        let Some(update) = case.updates.get(done) else {
            let (rest, effects) = (self.act(case.to.index(), tags, run), &mut run.effects.0);
            return if run.probe.is_some() {
                rest
            } else {
                run.space.map(rest, |rest| effects.intern(Effect::Then(EffectId(rest))))
            };
        };
        let carried = having(update.cell.key.iter().copied().chain([update.change.operand()]), run);
        run.either(carried, |run, is_carried| {
            if let Some(probe) = run.probe.as_mut().filter(|_| is_carried) {
                let base = if let Change::Set(_, offset) = update.change {
                    offset
                } else {
                    probe.read(&update.cell, self.program)
                };
                probe.write(
                    &update.cell,
                    base.wrapping_add(probe.number(update.change.operand())),
                    self.program,
                );
            }
            let (rest, effects) = (self.updates(case, done + 1, tags, run), &mut run.effects.0);
            if run.probe.is_some() || !is_carried {
                rest
            } else {
                run.space.map(rest, |rest| {
                    effects.intern(Effect::Update(update.clone(), EffectId(rest)))
                })
            }
        })
    }
}

fn send(action: &Action, rewrites: &Rewrites, tags: &[Tag], run: &mut Run<'_, '_>) -> PacketMap {
    let Action::Send { ports, tag, floods, .. } = action else {
        unreachable!("a route ends by sending")
    };
    if !ports.is_empty() && tags.is_empty() == (*tag > 0) {
        return run.fault(Fault::misconfigured(
            "a tag would have to be added or removed, which this switch cannot do",
        ));
    }
    if tags.len() > 1 && rewrites.keys().any(|&field| field >= Field::VlanTagged) {
        return run.fault(Fault::misconfigured("a tag that an earlier switch added is rewritten"));
    }
    let frame = Frame {
        tags: tags
            .split_last()
            .map_or(Vec::new(), |(_, inner)| [inner, &[Tag { id: *tag, pcp: 0 }]].concat()),
        rewrites: rewrites.clone(),
    };
    run.effect(Effect::Emit(
        ports
            .iter()
            .map(|&port| Emission { port: Some(port), unless_back: *floods, frame: frame.clone() })
            .collect(),
        Vec::new(),
    ))
}
