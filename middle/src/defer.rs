//! Classes that an edge switch cannot tell apart, because it lacks a field, become one. Its automaton
//! follows all of theirs until an operation, which any capable switch can run, tests the field.

use std::collections::BTreeSet;

use coder_nta::{
    Automaton, AutomatonBuilder, Case, Comparison, Context, Diagnostic, Diagnostics, Field, Hop,
    Interner, Operand, Operation, PacketMap, Program, Provenance, Space, Span, StateId, Term, Test,
    Transition, View,
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::conflict::MAX_STATES;
use crate::reduce::reduce;

/// The header fields that plain forwarding does not need, those inside others first.
const OPTIONAL: [Field; 5] =
    [Field::VlanPcp, Field::TcpFlags, Field::DstPort, Field::SrcPort, Field::IpDscp];
const MOST_RANGES: usize = 1_024;

/// `program`, with no class that tests a field at an edge switch that lacks it. Where the program is
/// silent, packets are dropped if `drops_unnamed`.
///
/// # Errors
/// The tests of such a field are too many to run as an operation.
pub fn defer(
    mut program: Program,
    drops_unnamed: bool,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let network = cx.network;
    let unnamed =
        if drops_unnamed { Automaton::anywhere(Transition::Drop) } else { Automaton::pass() };
    for field in OPTIONAL {
        let is_blind = |&host: &_| {
            network.switch_of(host).is_some_and(|switch| network[switch].limits.lacks(field.name()))
        };
        let blind = cx.sent_by(network.hosts().filter(is_blind));
        let blind = cx.space.and(blind, cx.admitted());
        let classes =
            cx.space.choose(blind, program.classes(), PacketMap::constant(Program::SILENT));
        let starts = range_starts(classes, field, &cx.space);
        if starts.len() < 2 {
            continue;
        }
        let too_many = |span| {
            Diagnostic::error(
                "limit::automaton",
                format!("the tests of `{field}` are too many to leave to another switch"),
            )
            .label(span, "this is one of them")
        };
        if starts.len() > MOST_RANGES * cx.headroom {
            return Err(too_many(None).into());
        }

        let mut lists: Interner<Vec<u32>> = Interner::default();
        let empty = PacketMap::constant(lists.intern(Vec::new()));
        let list_of = starts.iter().fold(empty, |so_far, &start| {
            let fixed = cx.space.fix(classes, field, start);
            cx.space.zip(so_far, fixed, |list, class| {
                lists.intern([&lists[list][..], &[class]].concat())
            })
        });
        let mut builder = program.to_builder();
        let mut merged = FxHashMap::default();
        for id in cx.space.values(list_of) {
            let list = &lists[id];
            let origins = list
                .iter()
                .filter_map(|&class| program.group(class))
                .flat_map(|group| &group.origins)
                .unique()
                .cloned()
                .collect_vec();
            let span = origins.first().and_then(|origin| origin.span);
            let class = match list.iter().all_equal_value() {
                Ok(&class) => class,
                Err(_) => {
                    let ranges = starts.iter().zip(list).map(|(&start, &class)| {
                        (start, program.automaton(class).unwrap_or(&unnamed))
                    });
                    builder.group(
                        deciding(field, ranges.collect(), span, MAX_STATES * cx.headroom)
                            .ok_or_else(|| too_many(span))?,
                        origins,
                    )
                }
            };
            merged.insert(id, class);
        }
        let merged = cx.space.map(list_of, |id| merged[&id]);
        let classes = cx.space.choose(blind, merged, program.classes());
        program = builder.finish_with(classes, cx)?;
    }
    Ok(program)
}

/// The first value of each range of `field` that `map` treats alike.
fn range_starts(map: PacketMap, field: Field, space: &Space) -> BTreeSet<u64> {
    let (mut starts, mut seen, mut pending) =
        (BTreeSet::from([0]), FxHashSet::default(), vec![map]);
    while let Some(map) = pending.pop() {
        let View::Branch(tested, edges) = space.view(map) else { continue };
        starts.extend(
            edges
                .iter()
                .filter(|edge| tested == field && edge.last < field.largest())
                .map(|edge| edge.last + 1),
        );
        pending.extend(edges.iter().map(|edge| edge.child).filter(|&child| seen.insert(child)));
    }
    starts
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum State {
    /// A state of each automaton.
    Undecided(Vec<StateId>),
    Decided(usize, StateId),
}

/// The automaton that acts as that of the range in which `field` lies.
fn deciding(
    field: Field,
    ranges: Vec<(u64, &Automaton)>,
    span: Option<Span>,
    most_states: usize,
) -> Option<Automaton> {
    let mut automata: Interner<&Automaton> = Interner::default();
    let ranges =
        ranges.into_iter().map(|(start, automaton)| (start, automata.intern(automaton) as usize));
    let ranges = ranges.dedup_by(|a, b| a.1 == b.1).collect_vec();
    let (automata, mut builder, mut states) =
        (automata.into_vec(), AutomatonBuilder::default(), Interner::default());
    builder.waypoints(automata.iter().flat_map(|automaton| automaton.waypoints()).copied());

    let mut id = StateId(states.intern(State::Undecided(vec![StateId::START; automata.len()])));
    while let Some(state) = states.get(id.0).cloned() {
        let mut to = |state| StateId(states.intern(state));
        match state {
            State::Decided(index, own) => {
                automata[index].transitions(own).iter().for_each(|transition| {
                    builder.add(id, transition.retargeted(|next| to(State::Decided(index, next))))
                });
            }
            State::Undecided(each) => {
                let cases = ranges.iter().rev().map(|&(start, index)| {
                    let right = Operand::Constant(start as i64 - 1);
                    let test = Test::Compare {
                        left: Term::Field(field),
                        offset: 0,
                        comparison: Comparison::Greater,
                        right,
                    };
                    Case {
                        guard: Vec::from_iter((start > 0).then_some((test, true))),
                        updates: Vec::new(),
                        to: to(State::Decided(index, each[index])),
                    }
                });
                builder.add(
                    id,
                    Transition::Apply(Operation { cases: cases.collect(), span: Provenance(span) }),
                );
                for (hop, next) in common_hops(&automata, &each, most_states)? {
                    builder.hop(id, hop, &[], to(State::Undecided(next)));
                }
            }
        }
        id.0 += 1;
        (states.len() <= most_states).then_some(())?;
    }
    Some(reduce(&builder.finish()))
}

fn common_hops(
    automata: &[&Automaton],
    states: &[StateId],
    most: usize,
) -> Option<Vec<(Hop, Vec<StateId>)>> {
    automata.iter().zip(states).try_fold(
        vec![(Hop::any(), Vec::new())],
        |so_far, (automaton, &state)| {
            let longer = so_far.iter().cartesian_product(automaton.transitions(state)).filter_map(
                |((common, next), transition)| match transition {
                    Transition::Hop { hop, to, .. } => {
                        Some((common.and(hop), [&next[..], &[*to]].concat()))
                    }
                    _ => None,
                },
            );
            Some(longer.filter(|own| !own.0.is_none()).collect_vec())
                .filter(|hops| hops.len() <= most)
        },
    )
}
