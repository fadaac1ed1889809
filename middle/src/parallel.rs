use coder_nta::{
    Automaton, AutomatonBuilder, Context, Diagnostic, Diagnostics, Interner, Origin, PacketMap,
    Program, ProgramBuilder, Resource, ResourceId, Transition, VariableId,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::conflict::Conflict;
use crate::product::product;

/// The program in which all of `programs` hold, on the same packet and the same route.
///
/// Each program comes with a name. Its variables stay its own, as `name.variable`. If one program
/// drops a packet it is dropped, and the state updates of all still happen.
///
/// # Errors
/// Two programs contradict each other for some packet, or have a variable of the same full name.
pub fn parallel(
    programs: &[(&str, &Program)],
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let mut all = Composition::default();
    let classes =
        programs.iter().map(|(name, program)| all.import(name, program, cx)).collect_vec();
    let classes = classes.into_iter().tree_reduce(|a, b| all.both(a?, b?, cx));
    let classes = classes.unwrap_or(Ok(PacketMap::constant(Program::SILENT)))?;

    let Composition { mut builder, automata, groups, .. } = all;
    let used = cx.space.values(classes).into_iter().filter(|&class| class != Program::SILENT);
    let renumbered = used.map(|class| {
        let (automaton, origins) = &groups[class as usize - 1];
        (class, builder.group(automata[*automaton].clone(), origins.clone()))
    });
    let renumbered: FxHashMap<u32, u32> = renumbered.collect();
    let classes =
        cx.space.map(classes, |class| renumbered.get(&class).copied().unwrap_or(Program::SILENT));
    builder.finish_with(classes, cx)
}

/// The parts of all the programs, and of their products, under one numbering.
#[derive(Default)]
struct Composition {
    builder: ProgramBuilder,
    variable_names: FxHashMap<String, Option<coder_nta::Span>>,
    resources: Vec<Resource>,
    automata: Interner<Automaton>,
    /// The automaton and origins of class `i + 1`.
    groups: Vec<(u32, Vec<Origin>)>,
    products: FxHashMap<[u32; 2], Result<u32, Conflict>>,
}

impl Composition {
    fn import(
        &mut self,
        name: &str,
        program: &Program,
        cx: &mut Context<'_>,
    ) -> Result<PacketMap, Diagnostic> {
        let mut variables = Vec::new();
        for mut variable in program.variables().iter().cloned() {
            variable.name = format!("{name}.{}", variable.name);
            if let Some(first) = self.variable_names.insert(variable.name.clone(), variable.span) {
                let message =
                    format!("two programs both have a variable called `{}`", variable.name);
                let error = Diagnostic::error("compose::same_name", message)
                    .label(variable.span, "here")
                    .label(first, "and here");
                return Err(
                    error.help("variables are named after their file, so rename one of the files")
                );
            }
            variables.push(self.builder.variable(variable));
        }
        let variable = |id: VariableId| variables[id.0 as usize];
        program
            .ties()
            .iter()
            .for_each(|tie| self.builder.tie(tie.iter().copied().map(variable).collect()));
        let resources =
            program.resources().iter().map(|r| self.builder.resource(r.clone())).collect_vec();
        self.resources.extend_from_slice(program.resources());

        let automata = program
            .automata()
            .iter()
            .map(|automaton| renumbered(automaton, &variables, &resources));
        let automata = automata.map(|automaton| self.automata.intern(automaton)).collect_vec();
        let earlier = self.groups.len() as u32;
        self.groups.extend(
            program.groups().iter().map(|g| (automata[g.automaton as usize], g.origins.clone())),
        );
        Ok(cx.space.map(program.classes(), |class| {
            if class == Program::SILENT { class } else { earlier + class }
        }))
    }

    fn both(
        &mut self,
        a: PacketMap,
        b: PacketMap,
        cx: &mut Context<'_>,
    ) -> Result<PacketMap, Diagnostic> {
        let mut conflicts = Vec::new();
        let classes = cx.space.zip_with(a, b, |a, b| match (a.as_constant(), b.as_constant()) {
            (Some(Program::SILENT), _) => Some(b),
            (_, Some(Program::SILENT)) => Some(a),
            (Some(first), Some(second)) => Some(self.class_of_both([first, second]).map_or_else(
                |conflict| {
                    conflicts.push(([first, second], conflict));
                    a
                },
                PacketMap::constant,
            )),
            _ => None,
        });
        // A conflict over packets that no edge port admits is none.
        for (pair, conflict) in conflicts {
            let sets = [(a, pair[0]), (b, pair[1])]
                .map(|(map, class)| cx.space.filter(map, |other| other == class));
            let shared = cx.space.intersection(sets);
            if let Some(packet) = cx.example(shared) {
                let sides = pair.map(|class| &self.groups[class as usize - 1].1[..]);
                return Err(conflict.diagnostic(sides, &packet, &self.resources, cx.network));
            }
        }
        Ok(classes)
    }

    fn class_of_both(&mut self, classes: [u32; 2]) -> Result<u32, Conflict> {
        let [(a, a_origins), (b, b_origins)] =
            classes.map(|class| &self.groups[class as usize - 1]);
        let (automata, resources) = (&mut self.automata, &self.resources);
        let automaton = *self.products.entry([*a, *b]).or_insert_with(|| {
            product(&automata[*a], &automata[*b], resources)
                .map(|automaton| automata.intern(automaton))
        });
        self.groups.push((automaton?, [&a_origins[..], b_origins].concat()));
        Ok(self.groups.len() as u32)
    }
}

fn renumbered(
    automaton: &Automaton,
    variables: &[VariableId],
    resources: &[ResourceId],
) -> Automaton {
    let renumber = |consume: &mut Vec<ResourceId>| {
        consume.iter_mut().for_each(|id| *id = resources[id.0 as usize])
    };
    let mut builder = AutomatonBuilder::default();
    builder.waypoints(automaton.waypoints().iter().copied());
    for state in automaton.states() {
        for mut transition in automaton.transitions(state).iter().cloned() {
            match &mut transition {
                Transition::Hop { consume, .. } => renumber(consume),
                Transition::Exit(exit) => renumber(&mut exit.consume),
                Transition::Apply(operation) => operation.rename(|id| variables[id.0 as usize]),
                _ => {}
            }
            builder.add(state, transition);
        }
    }
    builder.finish()
}
