//! Finds the states and payloads in which a packet goes different ways.
//!
//! Each cell or deep field that the packet's automaton tests is tried on both sides of its tests,
//! fewest changes first. What proves to matter for one packet is then used for others like it.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::interpret::Store;
use coder_nta::{Comparison, Context, Field, Operand, Program, Term, Test, Transition};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::examples::{STRANGER, Sample};
use crate::scenario::packets::{EXAMPLE_NAME, completed, dns_name};
use crate::shown::{Addresses, key_part};
use crate::switches::Switches;
use crate::trace::trace;
use coder_format::Manifest;

const MOST_TRIED: usize = 128;
const MOST_KEPT: usize = 8;

/// Gives a field or a cell the value of an operand plus a number.
type Setting = (Term, (Operand, i64));
/// A packet, the cells that it meets, and those in words.
type Situation = (Sample, Store, Vec<String>);

/// An automaton, and what decides the fields that a packet has.
type Likeness = (u32, [Option<u64>; 3], [bool; 2]);

/// The settings that matter.
#[derive(Default)]
pub(super) struct States(FxHashMap<Likeness, Vec<Vec<Setting>>>);

impl States {
    /// `sample` as it is in the empty state, and then in others.
    pub fn around(
        &mut self,
        sample: &Sample,
        switches: &mut Switches<'_>,
        program: &Program,
        cx: &mut Context<'_>,
    ) -> Vec<Situation> {
        let Some(group) = program.group(sample.class) else {
            return vec![(sample.clone(), Store::new(), Vec::new())];
        };
        let manifest = switches.manifest;
        let key = (
            group.automaton,
            [Field::EthType, Field::Fragment, Field::IpProto].map(|field| sample.packet.get(field)),
            [Field::SrcPort, Field::DstPort].map(|field| sample.packet.get(field) == Some(53)),
        );
        let kept = self.0.entry(key).or_insert_with(|| {
            let all = program.automata()[group.automaton as usize].all_transitions();
            let candidates = candidates(all);
            if candidates.is_empty() {
                return vec![Vec::new()];
            }
            let chosen = (0..=candidates.len()).flat_map(|n| candidates.iter().combinations(n));
            let mixes = chosen.flat_map(|chosen| {
                let each = chosen
                    .into_iter()
                    .map(|(term, values)| values.iter().map(move |&value| (term.clone(), value)));
                each.multi_cartesian_product()
            });
            let way = |settings: &Vec<Setting>| {
                let (sample, mut store, _) = situation(sample, settings, manifest, program, cx);
                let visits = trace(&sample.packet, (&mut store, &[]), switches, program, cx).visits;
                let each = visits.iter().map(|visit| {
                    let written = visit.changes.iter().map(|change| change.variable).collect_vec();
                    (visit.switch, visit.rules.iter().map(|rule| rule.line).collect_vec(), written)
                });
                each.collect_vec()
            };
            mixes.take(MOST_TRIED).unique_by(way).take(MOST_KEPT).collect()
        });
        kept.iter().map(|settings| situation(sample, settings, manifest, program, cx)).collect()
    }
}

/// The values worth trying. Fields sort before the cells whose keys they may be.
fn candidates<'a>(
    transitions: impl Iterator<Item = &'a Transition>,
) -> BTreeMap<Term, BTreeSet<(Operand, i64)>> {
    let mut all: BTreeMap<Term, BTreeSet<_>> = BTreeMap::new();
    for transition in transitions {
        let Transition::Apply(operation) = transition else { continue };
        for field in operation.fields().into_iter().filter(|field| field.is_dns()) {
            let value = match field {
                Field::DnsQname => dns_name(EXAMPLE_NAME),
                Field::DnsRdata => STRANGER,
                _ => 60,
            };
            all.entry(Term::Field(field)).or_default().insert((Operand::Constant(value as i64), 0));
        }
        for test in operation.tests() {
            let Test::Compare { left, offset, comparison, right } = test else { continue };
            // A header belongs to the packet's class, and a name cannot be made from its number.
            if matches!(left, Term::Field(field) if !field.is_deep() || *field == Field::DnsQname) {
                continue;
            }
            let beyond = if *comparison == Comparison::Less { -1 } else { 1 };
            let values = [0, beyond].map(|step| (*right, step - offset));
            all.entry(left.clone()).or_default().extend(values);
        }
    }
    all
}

fn situation(
    sample: &Sample,
    settings: &[Setting],
    manifest: &Manifest,
    program: &Program,
    cx: &Context<'_>,
) -> Situation {
    let (mut sample, mut store, mut words) = (sample.clone(), Store::new(), Vec::new());
    for (term, (operand, more)) in settings {
        let number = |operand: &Operand| operand.value(&sample.packet);
        let Some(value) = number(operand).map(|value| value.wrapping_add(*more)) else { continue };
        match term {
            Term::Field(field) if value as u64 <= field.largest() => {
                let packet =
                    completed(sample.packet.clone().with(*field, value as u64), cx.network);
                if packet.get(*field).is_some() {
                    (sample.packet, sample.is_plain) = (packet, false);
                }
            }
            Term::Cell(cell) if value != 0 => {
                let Some(key) = cell.key.iter().map(number).collect::<Option<Vec<_>>>() else {
                    continue;
                };
                let name = &program[cell.variable].name;
                // A finite machine has no rule for a value that it never holds.
                let range = manifest.state_ranges.get(name);
                if range.is_some_and(|range| !(range.least..=range.most).contains(&value)) {
                    continue;
                }
                let parts =
                    cell.key.iter().map(|&part| format!("[{}]", key_part(part, &sample.packet)));
                let mut addresses = Addresses::default();
                addresses.note_operand(*operand, &sample.packet);
                let text = format!("{name}{} = {}", parts.format(""), addresses.show(value));
                // Two cells may turn out to be one.
                if *store.entry((name.clone(), key)).or_insert(value) == value {
                    words.push(text);
                }
            }
            _ => {}
        }
    }
    (sample, store, words)
}
