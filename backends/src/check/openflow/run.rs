//! Runs the flow tables.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use coder_nta::{Edge, Field, Operand, PacketMap, PacketSet, Rewrites};
use rustc_hash::FxHashMap;

use super::actions::{Action, Place};
use super::matches::Named;
use super::{COUNTER_GROUPS, Rules};
use crate::check::lookup::{self, Hit, Row};
use crate::check::model::{CONTROLLER, COUNTER, Care, DROP, Effect, Emission, Frame, Run, Tag};

/// Open vSwitch gives up on a packet at this depth.
const DEEPEST: usize = 64;
const MOST_RESUBMITS: usize = 100_000;

/// What a clone or a bucket may change, and gets back afterwards.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Working {
    frame: Frame,
    metadata: u64,
    tunnel: u64,
    registers: BTreeMap<u8, (Operand, u32)>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    working: Working,
    emissions: Vec<Emission>,
    meters: Vec<u64>,
}

/// What is left to do, last first.
#[derive(Clone)]
enum Task<'a> {
    Do(&'a [Action]),
    Restore(Working),
}

#[derive(Clone)]
pub(in crate::check) struct Pipeline<'a> {
    pub rules: Arc<Rules<'a>>,
    ports: Vec<u32>,
    /// By table, and by the metadata if the table looks at it.
    diagrams: RefCell<FxHashMap<(u8, u64), PacketMap>>,
    results: RefCell<FxHashMap<(Option<u8>, State), PacketMap>>,
    resubmits: Cell<usize>,
}

impl<'a> Pipeline<'a> {
    pub fn new(rules: Arc<Rules<'a>>, ports: Vec<u32>) -> Self {
        Self {
            rules,
            ports,
            diagrams: RefCell::default(),
            results: RefCell::default(),
            resubmits: Cell::new(0),
        }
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

    fn table<'s>(
        &'s self,
        table: u8,
        state: State,
        tasks: &[Task<'s>],
        care: Care,
        run: &mut Run<'_, '_>,
    ) -> PacketMap {
        let flows = self.rules.tables.get(&table).map_or(&[][..], Vec::as_slice);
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
        run.split(diagram, care, |run, value| match Hit::from_value(value) {
            Hit::Miss => self.go_on(state.clone(), tasks.to_vec(), run),
            Hit::Rule(index) => {
                run.hit(&self.rules.file, flows[index].line, || flows[index].text.to_owned());
                self.go_on(state.clone(), [tasks, &[Task::Do(&flows[index].actions)]].concat(), run)
            }
            Hit::Ambiguous(index) => run.fault(format!(
                "{}:{} and another flow of its priority both match",
                self.rules.file, flows[index].line
            )),
        })
    }

    fn go_on<'s>(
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
                Action::WriteMetadata(bits) => {
                    state.working.metadata = state.working.metadata & !bits.mask | bits.value
                }
                Action::Exit => break,
                Action::Clone(actions) => {
                    tasks.extend([Task::Restore(state.working.clone()), Task::Do(actions)])
                }
                Action::Group(id) => return self.group(*id, state, tasks, run),
                Action::Goto(table) if tasks.is_empty() => {
                    return self.remembered((Some(*table), state), run, |state, run| {
                        self.table(*table, state.clone(), &[], None, run)
                    });
                }
                Action::Goto(table) | Action::Resubmit(table) => {
                    if tasks.len() > DEEPEST
                        || self.resubmits.replace(self.resubmits.get() + 1) > MOST_RESUBMITS
                    {
                        return run.fault(format!("{} resubmits without end", self.rules.file));
                    }
                    return self.table(
                        *table,
                        state,
                        &[&tasks[..], &[Task::Do(&[])]].concat(),
                        None,
                        run,
                    );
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
        self.finish(State { working: Working::default(), ..state }, run)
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
            let ([only], Some(_)) = (&state.emissions[..], self.ports.last()) else {
                return run.effect(Effect::Emit(state.emissions.clone(), state.meters.clone()));
            };
            let mut effects = FxHashMap::default();
            let edges = self.ports.iter().map(|&ingress| {
                let child =
                    *effects.entry(only.port_for(ingress)).or_insert_with_key(|port| match port {
                        Some(_) => run.effect(Effect::Emit(
                            vec![Emission { port: *port, unless_back: false, ..only.clone() }],
                            state.meters.clone(),
                        )),
                        None => PacketMap::constant(DROP),
                    });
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

/// The frame that an action sends, if it sends one.
fn emission(action: &Action, working: &Working) -> Option<Emission> {
    let frame = working.frame.clone();
    match *action {
        Action::Output(port) => Some(Emission { port, unless_back: true, frame }),
        Action::Controller => Some(Emission::report(CONTROLLER, working.tunnel, frame)),
        Action::Group(id) => Some(Emission::report(COUNTER, id - COUNTER_GROUPS, Frame::default())),
        _ => None,
    }
}

fn bucket_copy(
    edits: &[Action],
    last: &Action,
    working: Working,
    run: &mut Run<'_, '_>,
) -> PacketMap {
    let Some((edit, rest)) = edits.split_first() else {
        return run.effect(Effect::Emit(Vec::from_iter(emission(last, &working)), Vec::new()));
    };
    let applicable = needs(edit, &working.frame, run);
    run.either(applicable, |run, applies| {
        let mut working = working.clone();
        match if applies { apply(edit, &mut working) } else { inapplicable(edit) } {
            Ok(()) => bucket_copy(rest, last, working, run),
            Err(what) => run.fault(what),
        }
    })
}

/// The frame as a match sees it: the VLAN fields are those of the outermost tag.
fn as_matched(frame: &Frame) -> Rewrites {
    let outermost = frame.tags.last().into_iter().flat_map(|tag| {
        [(Field::VlanTagged, 1), (Field::VlanId, tag.id), (Field::VlanPcp, tag.pcp)]
    });
    frame
        .rewrites
        .clone()
        .into_iter()
        .chain(outermost.map(|(field, value)| (field, Operand::Constant(value as i64))))
        .collect()
}

/// The packets on which an edit has its effect.
fn needs(edit: &Action, frame: &Frame, run: &mut Run<'_, '_>) -> PacketSet {
    let has_own_tag = |run: &mut Run<'_, '_>| match frame.get(Field::VlanTagged) {
        Operand::Constant(_) => PacketSet::EMPTY,
        _ => run.space.equals(Field::VlanTagged, 1),
    };
    let having = |named: Named, run: &mut Run<'_, '_>| match named.protocol {
        Some(protocol) => run.space.equals(Field::IpProto, protocol),
        None => run.space.having(named.field),
    };
    match *edit {
        Action::PushTag => match frame.tags.len() {
            0 => PacketSet::ALL,
            1 => {
                let own = has_own_tag(run);
                run.space.not(own)
            }
            _ => PacketSet::EMPTY,
        },
        Action::Set(named, _) if named.field < Field::VlanTagged => having(named, run),
        Action::PopTag | Action::Set(..) if frame.tags.is_empty() => has_own_tag(run),
        Action::Move(from, to, _) => {
            let each = [from, to].map(|place| {
                if let Place::Header(named) = place { having(named, run) } else { PacketSet::ALL }
            });
            run.space.intersection(each)
        }
        _ => PacketSet::ALL,
    }
}

fn inapplicable(edit: &Action) -> Result<(), String> {
    if *edit == Action::PushTag {
        Err("a third VLAN tag is pushed, which loses the innermost".to_owned())
    } else {
        Ok(())
    }
}

fn apply(
    edit: &Action,
    Working { frame, registers, tunnel, .. }: &mut Working,
) -> Result<(), String> {
    match (edit, frame.tags.last_mut()) {
        (Action::SetTunnel(id), _) => *tunnel = *id,
        (Action::PushTag, _) => frame.tags.push(Tag { id: 0, pcp: 0 }),
        (Action::PopTag, Some(_)) => _ = frame.tags.pop(),
        (Action::PopTag, None) => frame.remove_own_tag(),
        (Action::Set(Named { field: Field::VlanId, .. }, id), Some(tag)) => tag.id = *id,
        (Action::Set(Named { field: Field::VlanPcp, .. }, pcp), Some(tag)) => tag.pcp = *pcp,
        (Action::Set(named, value), _) => frame.set(named.field, Operand::Constant(*value as i64)),
        (&Action::Move(from, to, bits), _) => {
            let value = match from {
                Place::Header(named) => frame.get(named.field),
                Place::Register(register) => {
                    registers
                        .get(&register)
                        .filter(|held| held.1 == bits)
                        .ok_or("a register is read that was not written at that width")?
                        .0
                }
            };
            match to {
                Place::Header(named) => frame.set(named.field, value),
                Place::Register(register) => _ = registers.insert(register, (value, bits)),
            }
        }
        _ => {}
    }
    Ok(())
}
