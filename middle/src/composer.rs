//! The parts of all the programs, and of what is made from them, under one numbering.
//!
//! A composition in progress is a function from packets to the classes here.

use coder_nta::{
    Automaton, Composition, Context, Diagnostic, Diagnostics, Exit, Field, Interner, Operand,
    Origin, PacketMap, Program, ProgramBuilder, QueryKind, Resource, ResourceId, Rewrites, Span,
    Transition, Variable, VariableId,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::conflict::Conflict;
use crate::reduce::simplest;

#[derive(Default)]
pub(crate) struct Composer {
    /// The most states of one class.
    pub most_states: usize,
    builder: ProgramBuilder,
    names: FxHashMap<(&'static str, String), Option<Span>>,
    pub variables: Vec<Variable>,
    pub resources: Vec<Resource>,
    pub query_kinds: Vec<QueryKind>,
    pub automata: Interner<Automaton>,
    /// The automaton and origins of class `i + 1`.
    groups: Vec<(u32, Vec<Origin>)>,
    pub products: FxHashMap<[u32; 2], Result<u32, Conflict>>,
}

impl Composer {
    pub fn classes(
        &mut self,
        composition: &Composition,
        programs: &[(&str, &Program)],
        cx: &mut Context<'_>,
    ) -> Result<PacketMap, Diagnostic> {
        let silent = PacketMap::constant(Program::SILENT);
        let parts = composition.parts().iter().map(|part| self.classes(part, programs, cx));
        let parts = parts.collect_vec().into_iter();
        let whole = match composition {
            Composition::Program(index) => Some(self.import(programs[*index], cx)),
            Composition::Parallel(_) => parts.tree_reduce(|a, b| self.both(a?, b?, cx)),
            Composition::Sequence(_) => parts.reduce(|a, b| self.one_then_other(a?, b?, cx)),
            Composition::Choice(_) => parts.reduce(|a, b| Ok(self.either(a?, b?, cx))),
            Composition::Limited(_, packets) => {
                parts.map(|inner| Ok(cx.space.choose(*packets, inner?, silent))).next()
            }
            _ => unreachable!(
                "the middle end is released with the IR, and knows all its compositions"
            ),
        };
        whole.unwrap_or(Ok(silent))
    }

    /// The index of a class's automaton, unless the class is silent.
    pub fn automaton_of(&self, class: u32) -> Option<u32> {
        class.checked_sub(1).map(|index| self.groups[index as usize].0)
    }

    pub fn origins(&self, class: u32) -> &[Origin] {
        class.checked_sub(1).map_or(&[], |index| &self.groups[index as usize].1)
    }

    /// A new class that comes from the statements of `sources`.
    pub fn class(&mut self, automaton: u32, sources: &[u32]) -> u32 {
        let origins =
            sources.iter().flat_map(|&class| self.origins(class)).unique().cloned().collect();
        self.groups.push((automaton, origins));
        self.groups.len() as u32
    }

    /// The full name of a program's variable or query, which must be new.
    fn claim(
        &mut self,
        kind: &'static str,
        name: String,
        span: Option<Span>,
    ) -> Result<String, Diagnostic> {
        let Some(first) = self.names.insert((kind, name.clone()), span) else { return Ok(name) };
        let error = Diagnostic::error(
            "compose::same_name",
            format!("two programs both have a {kind} called `{name}`"),
        );
        let help = "these are named after their file, so use the file once, or make a copy with another name";
        Err(error.label(span, "here").label(first, "and here").help(help))
    }

    fn import(
        &mut self,
        (name, program): (&str, &Program),
        cx: &mut Context<'_>,
    ) -> Result<PacketMap, Diagnostic> {
        let (mut variables, mut queries) = (Vec::new(), Vec::new());
        for mut variable in program.variables().iter().cloned() {
            variable.name =
                self.claim("variable", format!("{name}.{}", variable.name), variable.span)?;
            self.variables.push(variable.clone());
            variables.push(self.builder.variable(variable));
        }
        let variable = |id: VariableId| variables[id.0 as usize];
        for mut query in program.queries().iter().cloned() {
            query.name = self.claim("query", format!("{name}.{}", query.name), query.span)?;
            query.variables.iter_mut().for_each(|id| *id = variable(*id));
            self.query_kinds.push(query.kind);
            queries.push(self.builder.query(query));
        }
        program
            .ties()
            .iter()
            .for_each(|tie| self.builder.tie(tie.iter().copied().map(variable).collect()));
        let resources =
            program.resources().iter().map(|r| self.builder.resource(r.clone())).collect_vec();
        self.resources.extend_from_slice(program.resources());

        for mut total in program.totals().iter().cloned() {
            total.resources.iter_mut().for_each(|id| *id = resources[id.0 as usize]);
            self.builder.total(total);
        }
        for (&middlebox, chains) in program.chains() {
            chains.iter().for_each(|chain| self.builder.chain(middlebox, chain.clone()));
        }
        program.periods().iter().for_each(|&period| self.builder.period(period));
        let renumber = |mut transition: Transition| {
            match &mut transition {
                Transition::Hop { consume, .. } | Transition::Exit(Exit { consume, .. }) => {
                    consume
                        .iter_mut()
                        .for_each(|id: &mut ResourceId| *id = resources[id.0 as usize]);
                }
                Transition::Apply(operation) => operation.rename(variable),
                Transition::Report { query, .. } => *query = queries[query.0 as usize],
                _ => {}
            }
            transition
        };
        let automata = program
            .automata()
            .iter()
            .map(|own| self.automata.intern(own.map(renumber)))
            .collect_vec();
        let earlier = self.groups.len() as u32;
        self.groups.extend(
            program.groups().iter().map(|g| (automata[g.automaton as usize], g.origins.clone())),
        );
        Ok(cx.space.map(program.classes(), |class| {
            if class == Program::SILENT { class } else { earlier + class }
        }))
    }

    /// The program of `classes`, for packets that no program has yet seen.
    pub fn finish(
        mut self,
        classes: PacketMap,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        let internal = cx.network.fields().filter(|field| field.is_internal());
        let mut zeros: Rewrites = internal.map(|field| (field, Operand::Constant(0))).collect();
        let classes = cx.space.before(classes, &zeros);
        zeros.remove(&Field::Egress);

        let mut closed: FxHashMap<u32, Automaton> = FxHashMap::default();
        let mut renumbered = FxHashMap::from_iter([(Program::SILENT, Program::SILENT)]);
        for class in cx.space.values(classes) {
            let Some(id) = self.automaton_of(class) else { continue };
            let automaton =
                closed.entry(id).or_insert_with(|| without_metadata(&self.automata[id], &zeros));
            let origins = self.origins(class).to_vec();
            renumbered.insert(class, self.builder.group(automaton.clone(), origins));
        }
        let classes = cx.space.map(classes, |class| renumbered[&class]);
        self.builder.finish_with(classes, cx)
    }
}

/// `automaton` with the metadata that it reads taken from `zeros`, and none written.
fn without_metadata(automaton: &Automaton, zeros: &Rewrites) -> Automaton {
    if zeros.is_empty() {
        return automaton.clone();
    }
    let resolved = automaton.map(|mut transition| {
        match &mut transition {
            Transition::Apply(operation) => *operation = operation.after(zeros),
            Transition::Exit(Exit { rewrites, .. }) | Transition::Report { rewrites, .. } => {
                rewrites.retain(|field, _| !field.is_internal());
                rewrites.values_mut().for_each(|value| *value = value.after(zeros));
            }
            _ => {}
        }
        transition
    });
    // Cases that differed only in metadata are now alike, and then their test is idle.
    simplest(&resolved)
}
