//! Reads an automaton off the decision diagram for each packet class.
//!
//! The packet meets each group of tied variables in turn, anywhere on its route. One operation
//! there makes that group's tests and writes, and the rest of the diagram is the next state.

use coder_nta::{
    AutomatonBuilder, Case, Context, Diagnostic, Diagnostics, Exit, Field, Hop, Interner, Network,
    Operand, Operation, Origin, PacketMap, Program, ProgramBuilder, Provenance, Rewrites, Span,
    StateId, Test, Transition, Update, Variable,
};
use rustc_hash::FxHashMap;

use super::diagram::{DiagramId, Diagrams, MAX_STEPS, Node};
use super::effect::{Effect, Race, Trail};
use super::order::Order;

/// The most cases in one operation.
pub(crate) const MAX_CASES: usize = 4_096;

pub(super) fn to_program(
    whole: PacketMap,
    span: Span,
    variables: &[Variable],
    order: &Order,
    diagrams: &mut Diagrams,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let mut program = ProgramBuilder::default();
    variables.iter().for_each(|variable| _ = program.variable(variable.clone()));
    order.ties.iter().for_each(|tie| program.tie(tie.clone()));

    let mut groups = FxHashMap::default();
    let mut class_of = FxHashMap::default();
    let mut reader = Reader {
        diagrams,
        order,
        variables,
        network: cx.network,
        most_cases: MAX_CASES * cx.headroom,
        summaries: FxHashMap::default(),
    };
    for node in cx.space.values(whole) {
        let Summary { plain, cause, race, .. } = reader.summary(DiagramId(node));
        if let Some(race) = race.filter(|_| !reader.diagrams.exhausted()) {
            let racing = cx.space.filter(whole, |other| other == node);
            if let Some(packet) = cx.example(racing) {
                return Err(race_error(race, variables, &packet).into());
            }
        }
        let origin = Origin::new("policy", cause.or(Some(span)));
        let class = match groups.get(&(plain, origin.span)) {
            Some(&class) => class,
            None => program.group(
                reader.automaton(plain, cause).ok_or_else(|| too_large(span, cx.headroom))?,
                vec![origin.clone()],
            ),
        };
        groups.insert((plain, origin.span), class);
        class_of.insert(node, class);
    }
    let classes = cx.space.map(whole, |node| class_of[&node]);
    program.finish_with(classes, cx)
}

fn too_large(span: Span, headroom: usize) -> Diagnostic {
    Diagnostic::error("limit::diagram", "the decision diagram of this policy grows too large")
        .label(span, format!("over {} steps, or {} cases at one switch", MAX_STEPS * headroom, MAX_CASES * headroom))
        .help("every mix of answers from independent variables is a case of its own; move independent parts to separate files")
}

fn race_error(race: Race, variables: &[Variable], packet: &str) -> Diagnostic {
    let name = &variables[race.variable.0 as usize].name;
    let (what, other) = match race.other_writes {
        true => ("written twice", "and here, at the same time"),
        false => ("read and written", "and read here, at the same time"),
    };
    let first = if race.write == race.other {
        "each copy of the packet writes it here"
    } else {
        "it is written here"
    };
    Diagnostic::error(
        "policy::race",
        format!("`{name}` is {what} in parallel, for the packet {packet}"),
    )
    .label(race.write, first)
    .label(race.other, other)
    .help("order the two with `;`, or use the variable before the packet is copied")
}

/// What is under a node.
#[derive(Clone, Copy)]
struct Summary {
    /// The node without any trail.
    plain: DiagramId,
    /// The rank of the first variable that it uses.
    first_rank: Option<u32>,
    cause: Option<Span>,
    race: Option<Race>,
}

struct Reader<'a> {
    most_cases: usize,
    diagrams: &'a mut Diagrams,
    order: &'a Order,
    variables: &'a [Variable],
    network: &'a Network,
    summaries: FxHashMap<DiagramId, Summary>,
}

/// A guard, the writes under it, and what remains to be done.
type Outcome = (Vec<(Test, bool)>, Vec<Update>, DiagramId);

impl Reader<'_> {
    fn summary(&mut self, node: DiagramId) -> Summary {
        if let Some(&known) = self.summaries.get(&node) {
            return known;
        }
        let summary = match self.diagrams[node] {
            Node::Leaf(effect) => {
                let effect = self.diagrams.effects[effect].clone();
                let first_rank = effect.writes.keys().map(|v| self.order.ranks[v.0 as usize]).min();
                let Trail { cause, race, .. } = effect.trail;
                Summary {
                    plain: self.diagrams.leaf(Effect { trail: Trail::default(), ..effect }),
                    first_rank,
                    cause,
                    race,
                }
            }
            Node::Test { test, yes, no } => {
                let (yes, no) = (self.summary(yes), self.summary(no));
                let own = Some(self.diagrams.rank(test)).filter(|&rank| rank > 0);
                Summary {
                    plain: self.diagrams.branch(test, yes.plain, no.plain),
                    first_rank: [own, yes.first_rank, no.first_rank].into_iter().flatten().min(),
                    cause: yes.cause.or(no.cause),
                    race: yes.race.or(no.race),
                }
            }
        };
        self.summaries.insert(node, summary);
        summary
    }

    fn automaton(&mut self, root: DiagramId, cause: Option<Span>) -> Option<coder_nta::Automaton> {
        let mut builder = AutomatonBuilder::default();
        let mut states = Interner::default();
        states.intern(root);
        let mut state = StateId::START;
        while let Some(&node) = states.get(state.0).filter(|_| !self.diagrams.exhausted()) {
            let rank = self.summary(node).first_rank;
            let transition = match self.diagrams[node] {
                Node::Leaf(effect) if rank.is_none() => {
                    let copies = Vec::from_iter(self.diagrams.effects[effect].copies.clone());
                    match &copies[..] {
                        [] => Transition::Drop,
                        [only] => Transition::Exit(self.exit(only.clone(), cause)),
                        _ => {
                            let alone =
                                |copy| Effect { copies: [copy].into(), ..Effect::default() };
                            let each = copies
                                .into_iter()
                                .map(|copy| states.intern(self.diagrams.leaf(alone(copy))));
                            Transition::Copy(each.map(StateId).collect())
                        }
                    }
                }
                _ => {
                    let mut outcomes = Vec::new();
                    self.outcomes(node, rank.unwrap_or(0), Vec::new(), &mut outcomes)?;
                    let cases = outcomes.into_iter().map(|(guard, updates, rest)| Case {
                        guard,
                        updates,
                        to: StateId(states.intern(rest)),
                    });
                    let mut operation =
                        Operation { cases: cases.collect(), span: Provenance(cause) };
                    if let Some(variable) = operation.variables().first() {
                        operation.span.0 = self.variables[variable.0 as usize].span;
                    }
                    Transition::Apply(operation)
                }
            };
            builder.hop(state, Hop::any(), &[], state);
            builder.add(state, transition);
            state.0 += 1;
        }
        (!self.diagrams.exhausted()).then(|| builder.finish())
    }

    fn exit(&self, mut rewrites: Rewrites, cause: Option<Span>) -> Exit {
        let mut exit = Exit::default();
        if let Some(Operand::Constant(port)) = rewrites.remove(&Field::Egress) {
            exit.host = self.network.host_numbered(port as u64);
        }
        // A new tag starts as zeros. Leaving those unsaid lets another program set them.
        if rewrites.contains_key(&Field::VlanTagged) {
            rewrites.retain(|&field, value| {
                field <= Field::VlanTagged || *value != Operand::Constant(0)
            });
        }
        (exit.rewrites, exit.span) = (rewrites, Provenance(cause));
        exit
    }

    /// Lists the ways through the tests up to `rank`. Cases are tried in order, so a guard needs
    /// only the tests that hold.
    fn outcomes(
        &mut self,
        node: DiagramId,
        rank: u32,
        guard: Vec<(Test, bool)>,
        found: &mut Vec<Outcome>,
    ) -> Option<()> {
        match self.diagrams[node] {
            Node::Test { test, yes, no } if self.diagrams.rank(test) <= rank => {
                let holds =
                    guard.iter().cloned().chain([(self.diagrams.tests[test].clone(), true)]);
                self.outcomes(yes, rank, holds.collect(), found)?;
                self.outcomes(no, rank, guard, found)
            }
            _ => {
                let (updates, rest) = self.take_writes(node, rank, &mut FxHashMap::default());
                found.push((guard, updates, rest));
                (found.len() <= self.most_cases).then_some(())
            }
        }
    }

    /// Splits off the writes of `rank`. The variable order makes them the same in every leaf.
    fn take_writes(
        &mut self,
        node: DiagramId,
        rank: u32,
        memo: &mut FxHashMap<DiagramId, (Vec<Update>, DiagramId)>,
    ) -> (Vec<Update>, DiagramId) {
        if let Some(known) = memo.get(&node) {
            return known.clone();
        }
        if !self.diagrams.spend() {
            return (Vec::new(), node);
        }
        let result = match self.diagrams[node] {
            Node::Leaf(effect) => {
                let mut effect = self.diagrams.effects[effect].clone();
                let (now, later): (Vec<_>, _) = effect
                    .writes
                    .into_iter()
                    .partition(|(v, _)| self.order.ranks[v.0 as usize] == rank);
                effect.writes = later.into_iter().collect();
                (
                    now.into_iter().flat_map(|(_, updates)| updates).collect(),
                    self.diagrams.leaf(effect),
                )
            }
            Node::Test { test, yes, no } => {
                let (yes, no) =
                    (self.take_writes(yes, rank, memo), self.take_writes(no, rank, memo));
                assert!(
                    yes.0 == no.0 || self.diagrams.exhausted(),
                    "a write depends on a later variable"
                );
                (yes.0, self.diagrams.branch(test, yes.1, no.1))
            }
        };
        memo.insert(node, result.clone());
        result
    }
}
