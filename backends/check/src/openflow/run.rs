//! Runs the flow tables.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use coder_nta::{Edge, Field, Operand, PacketMap, PacketSet, Program, VariableId};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::actions::Action;
use super::cells::{Content, Slot, writes_metadata};
use super::edits::{apply, as_matched, bucket_copy, emission, inapplicable, needs};
use super::{COUNTER_GROUPS, Flow, Rules};
use crate::fault::Fault;
use crate::lookup::{self, Hit, Row};
use crate::model::{Care, DROP, Effect, EffectId, Emission, Frame, Run, Tag};

/// Open vSwitch gives up on a packet at this depth.
const DEEPEST: usize = 64;
const MOST_RESUBMITS: usize = 100_000;

/// What a clone or a bucket may change, and gets back afterwards.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Working {
    pub frame: Frame,
    pub metadata: u64,
    pub tunnel: u64,
    /// The low bits of each register, and how many those are.
    pub registers: BTreeMap<u8, (Operand, u32)>,
    /// The registers of which every bit is known.
    pub contents: BTreeMap<u8, Content>,
    pub slots: Vec<Slot>,
    /// The bits of the metadata that hold what is left of a cell, which no table may look at.
    pub stale: u64,
}

impl Working {
    pub fn write_metadata(&mut self, value: u64, mask: u64) {
        self.forget_cells(mask);
        self.metadata = self.metadata & !mask | value;
        self.stale &= !mask;
    }

    fn forget_cells(&mut self, mask: u64) {
        let forgotten = self.slots.extract_if(.., |slot| slot.mask & mask != 0);
        self.stale = forgotten.fold(self.stale, |stale, slot| stale | slot.mask);
        self.metadata &= !self.stale;
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub working: Working,
    pub emissions: Vec<Emission>,
    pub meters: Vec<u64>,
    /// Whether a cell has been tested or written since the last table that writes metadata.
    pub in_stage: bool,
    pub written: Vec<VariableId>,
    /// The sum that the next write stores.
    pub adding: Option<(coder_nta::Cell, i64)>,
}

/// What is left to do, last first.
#[derive(Clone)]
pub(super) enum Task<'a> {
    Do(&'a [Action]),
    Restore(Working),
}

#[derive(Clone)]
pub(crate) struct Pipeline<'a> {
    pub rules: Arc<Rules<'a>>,
    pub program: &'a Program,
    ports: Vec<u32>,
    /// The last table that may read each variable.
    last_reads: FxHashMap<VariableId, u8>,
    /// By table, and by the metadata if the table looks at it.
    diagrams: RefCell<FxHashMap<(u8, u64), PacketMap>>,
    results: RefCell<FxHashMap<(Option<u8>, State), PacketMap>>,
    resubmits: Cell<usize>,
}

impl<'a> Pipeline<'a> {
    pub fn new(rules: Arc<Rules<'a>>, ports: Vec<u32>, program: &'a Program) -> Self {
        Self {
            last_reads: rules.last_reads(),
            rules,
            program,
            ports,
            diagrams: RefCell::default(),
            results: RefCell::default(),
            resubmits: Cell::new(0),
        }
    }

    /// The same switch with other rules.
    pub fn with_rules(&self, rules: Arc<Rules<'a>>) -> Self {
        Self::new(rules, self.ports.clone(), self.program)
    }

    /// What the switch does with frames that arrive with these pushed tags.
    pub fn arrive(&self, tags: &[Tag], care: Care, run: &mut Run<'_, '_>) -> PacketMap {
        let mut state = State::default();
        state.working.frame.tags = tags.to_vec();
        self.resubmits.set(0);
        self.table(0, state, &[], care, run)
    }

    fn remembered(
        &self,
        key: (Option<u8>, State),
        run: &mut Run<'_, '_>,
        compute: impl FnOnce(&State, &mut Run<'_, '_>) -> PacketMap,
    ) -> PacketMap {
        if run.probe.is_some() {
            return compute(&key.1, run);
        }
        if let Some(&known) = self.results.borrow().get(&key) {
            return known;
        }
        let result = compute(&key.1, run);
        self.results.borrow_mut().insert(key, result);
        result
    }

    pub(super) fn table<'s>(
        &'s self,
        table: u8,
        state: State,
        tasks: &[Task<'s>],
        care: Care,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let flows = self.rules.tables.get(&table).map_or(&[][..], Vec::as_slice);
        if let Some(effects) = (!state.working.slots.is_empty())
            .then(|| self.on_cell(table, flows, &state, tasks, run))
            .flatten()
        {
            return effects;
        }
        let Working { metadata, stale, .. } = state.working;
        let sees_stale = |flow: &Flow<'_>| {
            flow.metadata.mask & stale != 0
                && (metadata ^ flow.metadata.value) & flow.metadata.mask & !stale == 0
        };
        if stale != 0 && flows.iter().any(sees_stale) {
            return run.fault(Fault::misconfigured(format!(
                "table {table} of {} looks at a cell of an earlier stage",
                self.rules.file
            )));
        }
        let mut state = state;
        state.working.slots.iter_mut().for_each(|slot| slot.is_pinned = false);
        let metadata = state.working.metadata
            & flows.iter().fold(0, |looked_at, flow| looked_at | flow.metadata.mask);
        let diagram = *self.diagrams.borrow_mut().entry((table, metadata)).or_insert_with(|| {
            let rows = flows
                .iter()
                .enumerate()
                .filter(|(_, flow)| metadata & flow.metadata.mask == flow.metadata.value);
            let rows = rows.map(|(index, flow)| {
                (index, Row { priority: flow.priority.into(), conditions: &flow.conditions })
            });
            lookup::diagram(run.space, rows.collect(), &|a, b| flows[a].actions == flows[b].actions)
        });
        let diagram = run.space.before(diagram, &as_matched(&state.working.frame));
        let mut by_actions = FxHashMap::default();
        run.split(diagram, care, |run, value| match Hit::from_value(value) {
            Hit::Miss => self.go_on(state.clone(), tasks.to_vec(), run),
            Hit::Rule(index) => {
                run.hit(&self.rules.file, flows[index].line, || flows[index].text.to_owned());
                *by_actions.entry(&flows[index].actions).or_insert_with_key(|actions| {
                    self.go_on(state.clone(), [tasks, &[Task::Do(actions)]].concat(), run)
                })
            }
            Hit::Ambiguous(index) => run.fault(Fault::misconfigured(format!(
                "{}:{} and another flow of its priority both match",
                self.rules.file, flows[index].line
            ))),
        })
    }

    pub(super) fn go_on<'s>(
        &'s self,
        mut state: State,
        mut tasks: Vec<Task<'s>>,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        while let Some(task) = tasks.pop() {
            let (action, rest) = match task {
                Task::Do([action, rest @ ..]) => (action, rest),
                Task::Do([]) => continue,
                Task::Restore(working) => {
                    state.working = working;
                    continue;
                }
            };
            tasks.extend((!rest.is_empty()).then_some(Task::Do(rest)));
            match action {
                last @ (Action::Output(_) | Action::Controller) => {
                    state.emissions.extend(emission(last, &state.working))
                }
                last @ Action::Group(id) if *id > COUNTER_GROUPS => {
                    state.emissions.extend(emission(last, &state.working))
                }
                Action::Meter(meter) => state.meters.push(*meter),
                Action::WriteMetadata(bits) => state.working.write_metadata(bits.value, bits.mask),
                Action::Reserve(_) => {}
                Action::Resubmit(table) if self.rules.overflows.contains(table) => {}
                Action::Resubmit(table)
                    if self.rules.held.iter().any(|held| held.range.learned_in == *table) =>
                {
                    return self.access(action, state, tasks, run);
                }
                Action::Fetch { .. }
                | Action::Learn { .. }
                | Action::Read(..)
                | Action::Write(..) => return self.access(action, state, tasks, run),
                Action::Exit => break,
                Action::Clone(actions) => {
                    tasks.extend([Task::Restore(state.working.clone()), Task::Do(actions)])
                }
                Action::Group(id) => return self.group(*id, state, tasks, run),
                Action::Goto(table)
                    if tasks.is_empty()
                        && state.in_stage
                        && self
                            .rules
                            .tables
                            .get(table)
                            .is_some_and(|flows| writes_metadata(flows)) =>
                {
                    state.working.forget_cells(u64::MAX);
                    state
                        .written
                        .retain(|id| self.last_reads.get(id).is_some_and(|last| last >= table));
                    state.in_stage = false;
                    let (rest, effects) = (
                        self.go_on(state, vec![Task::Do(std::slice::from_ref(action))], run),
                        &mut run.effects.0,
                    );
                    return run
                        .space
                        .map(rest, |rest| effects.intern(Effect::Then(EffectId(rest))));
                }
                Action::Goto(table) if tasks.is_empty() => {
                    state.adding = None;
                    state.working.contents.clear();
                    state.working.registers.retain(|_, _| self.rules.held.is_empty());
                    return self.remembered((Some(*table), state), run, |state, run| {
                        self.table(*table, state.clone(), &[], None, run)
                    });
                }
                Action::Goto(table) | Action::Resubmit(table) => {
                    if tasks.len() > DEEPEST
                        || self.resubmits.replace(self.resubmits.get() + 1) > MOST_RESUBMITS
                    {
                        return run.fault(Fault::misconfigured(format!(
                            "{} resubmits without end",
                            self.rules.file
                        )));
                    }
                    return self.table(
                        *table,
                        state,
                        &[&tasks[..], &[Task::Do(&[])]].concat(),
                        None,
                        run,
                    );
                }
                // A flow is read only if it matches the protocols of the fields that it moves.
                edit @ Action::Move(..) => {
                    if let Err(what) = apply(edit, &mut state.working) {
                        return run.fault(what);
                    }
                }
                edit => match needs(edit, &state.working.frame, run) {
                    PacketSet::ALL => {
                        if let Err(what) = apply(edit, &mut state.working) {
                            return run.fault(what);
                        }
                    }
                    applicable => {
                        return run.either(applicable, |run, applies| {
                            let mut state = state.clone();
                            match if applies {
                                apply(edit, &mut state.working)
                            } else {
                                inapplicable(edit)
                            } {
                                Ok(()) => self.go_on(state, tasks.clone(), run),
                                Err(what) => run.fault(what),
                            }
                        });
                    }
                },
            }
        }
        self.finish(
            State { emissions: state.emissions, meters: state.meters, ..State::default() },
            run,
        )
    }

    /// Runs each bucket on its own, so that their tests do not multiply.
    fn group<'s>(
        &'s self,
        id: u64,
        state: State,
        tasks: Vec<Task<'s>>,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let group = &self.rules.groups[&id];
        run.hit(&self.rules.file.replace(".flows", ".groups"), group.line, || {
            group.text.to_owned()
        });
        let mut all = self.go_on(state.clone(), tasks, run);
        if !group.watched.is_empty() {
            return group.buckets.iter().zip(&group.watched).rfold(all, |down, (bucket, &port)| {
                let up = bucket.split_last().map_or(all, |(last, edits)| {
                    let copy = bucket_copy(edits, last, state.working.clone(), run);
                    run.both(all, copy)
                });
                run.space.zip(up, down, |up, down| {
                    run.effects.0.intern(Effect::Watch(port, [up, down].map(EffectId)))
                })
            });
        }
        for bucket in &group.buckets {
            let Some((last, edits)) = bucket.split_last() else { continue };
            let copy = bucket_copy(edits, last, state.working.clone(), run);
            all = run.both(all, copy);
        }
        all
    }

    /// Makes a lone output say which port it means, so that `in_port` and `output` rules that do the
    /// same thing give the same effect.
    fn finish(&self, state: State, run: &mut Run<'_, '_>) -> PacketMap {
        self.remembered((None, state), run, |state, run| {
            let whole = |run: &mut Run<'_, '_>| {
                run.effect(Effect::Emit(state.emissions.clone(), state.meters.clone()))
            };
            let sent = &state.emissions[..];
            if self.ports.is_empty() || !matches!(sent, [_] | [_, Emission { port: None, .. }]) {
                return whole(run);
            }
            let mut effects = FxHashMap::default();
            let edges = self.ports.iter().map(|&ingress| {
                let leaving = sent
                    .iter()
                    .enumerate()
                    .filter_map(|(index, own)| Some((index, own.port_for(ingress)?)));
                let child =
                    *effects.entry(leaving.at_most_one().ok()).or_insert_with_key(
                        |only| match *only {
                            Some(Some((index, port))) => run.effect(Effect::Emit(
                                vec![Emission {
                                    port: Some(port),
                                    unless_back: false,
                                    ..sent[index].clone()
                                }],
                                state.meters.clone(),
                            )),
                            Some(None) => DROP,
                            None => whole(run),
                        },
                    );
                Edge {
                    last: if Some(&ingress) == self.ports.last() {
                        Field::Ingress.largest()
                    } else {
                        ingress.into()
                    },
                    child,
                }
            });
            let edges = edges.collect();
            run.space.select(Field::Ingress, edges)
        })
    }
}
