//! Compositions that are legal, but probably not what was meant.

use std::collections::BTreeSet;

use coder_nta::{
    Automaton, Composition, Context, Diagnostic, Field, PacketMap, Program, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::composer::Composer;

fn delivers(automaton: &Automaton) -> bool {
    automaton.all_transitions().any(|transition| matches!(transition, Transition::Exit(_)))
}

fn routes(automaton: &Automaton) -> bool {
    automaton.all_transitions().any(|transition| match transition {
        Transition::Hop { hop, .. } => !hop.is_any(),
        Transition::Exit(exit) => exit.host.is_some() || !exit.consume.is_empty(),
        _ => false,
    })
}

impl Composer {
    /// Warns of a statement of `own` that routes or guarantees packets, none of which `whole`
    /// delivers, because `other` drops them.
    pub fn warn_if_all_dropped(
        &self,
        [own, other]: [PacketMap; 2],
        whole: PacketMap,
        cx: &mut Context<'_>,
    ) {
        let is = |class: u32, test: fn(&Automaton) -> bool| {
            self.automaton_of(class).is_some_and(|id| test(&self.automata[id]))
        };
        if !cx.space.values(other).into_iter().any(|class| is(class, |own| !delivers(own))) {
            return;
        }
        let whole = cx.space.choose(cx.admitted(), whole, PacketMap::constant(Program::SILENT));
        let delivering = cx.space.values(whole).into_iter().filter(|&class| is(class, delivers));
        let mut accounted_for: FxHashSet<_> =
            delivering.flat_map(|class| self.origins(class)).collect();
        for class in cx
            .space
            .values(own)
            .into_iter()
            .filter(|&class| is(class, delivers) && is(class, routes))
        {
            let Some(origin) =
                self.origins(class).iter().find(|origin| !accounted_for.contains(origin))
            else {
                continue;
            };
            let mine = cx.space.filter(own, |value| value == class);
            let dropped = cx.space.filter(other, |value| is(value, |own| !delivers(own)));
            let lost = cx.space.intersection([mine, dropped, cx.admitted()]);
            let Some((packet, example)) = cx.space.witness(lost).zip(cx.example(lost)) else {
                continue;
            };
            let message = format!(
                "another program drops every packet that `{}` routes or guarantees, such as {example}",
                origin.name
            );
            let warning = Diagnostic::warning("compose::all_dropped", message)
                .label(origin.span, "none of its packets arrives");
            let droppers = self.origins(cx.space.lookup(other, &packet)).iter();
            let warning = droppers
                .fold(warning, |warning, origin| warning.label(origin.span, "this drops them"));
            cx.warnings.push(warning.help("a program with no output for a packet drops it; pass the rest on, or limit it with `name[predicate]`"));
            accounted_for.insert(origin);
        }
    }
}

/// Warns where a program tests metadata or an exit that nothing can have set. `given` holds what
/// earlier programs set, and gains what these do.
pub(crate) fn never_set(
    composition: &Composition,
    programs: &[(&str, &Program)],
    given: &mut BTreeSet<Field>,
    cx: &mut Context<'_>,
) {
    let Composition::Program(index) = composition else {
        let before = given.clone();
        for part in composition.parts() {
            let mut seen = if matches!(composition, Composition::Sequence(_)) {
                given.clone()
            } else {
                before.clone()
            };
            never_set(part, programs, &mut seen, cx);
            given.extend(seen);
        }
        return;
    };
    let (name, program) = programs[*index];
    let mut read = cx.space.fields(program.classes());
    for transition in program.automata().iter().flat_map(Automaton::all_transitions) {
        match transition {
            Transition::Exit(exit) => {
                given.extend(exit.rewrites.keys().copied().chain(exit.host.map(|_| Field::Egress)))
            }
            Transition::Apply(operation) => read.extend(operation.fields()),
            _ => {}
        }
    }
    for field in
        read.into_iter().filter(|field| field.is_internal() && !given.contains(field)).unique()
    {
        let what = if field == Field::Egress { "outport" } else { cx.network.field_name(field) };
        let set = cx.space.fix(program.classes(), field, 0);
        let differing =
            cx.space.zip(
                program.classes(),
                set,
                |class, unset| if class == unset { 0 } else { class.max(unset) },
            );
        let group = cx
            .space
            .values(differing)
            .last()
            .and_then(|&class| program.group(class))
            .or(program.groups().first());
        let warning = Diagnostic::warning(
            "compose::never_set",
            format!("`{name}` reads `{what}`, which no program before it sets"),
        );
        let span = group.and_then(|group| group.origins.first()?.span);
        cx.warnings.push(
            warning.label(span, "here").help(format!(
                "set it in a program that comes first: `--compose 'first >> {name}'`"
            )),
        );
    }
}
