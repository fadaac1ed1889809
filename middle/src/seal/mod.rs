//! Closes the ways round a composed program. It says what becomes of the packets that a program cannot
//! judge as they are, settles what the edge ports drop, and names what still gets through.

mod control;
mod fragments;
mod guards;
mod leaks;
mod outcomes;
mod pings;

use coder_nta::{
    Automaton, Context, Diagnostic, Diagnostics, EdgeRules, Exit, Field, Interner, Operation,
    Origin, PacketMap, Program, ResourceKind, Rewrites, Transition,
};

use crate::reduce::simplest;

/// The user's say in [`seal`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SealOptions {
    /// Whether packets that the program does not name are dropped.
    pub drops_unnamed: bool,
    /// Whether IPv6 is. With `None` it is dropped where switches do not read it, no program names it, and it
    /// could get round what a program does with IPv4.
    pub drops_ipv6: Option<bool>,
    /// Whether every fragment is.
    pub drops_fragments: bool,
    /// Whether frames that are neither IP nor ARP are.
    pub drops_other_frames: bool,
}

/// `program`, with the fate of later fragments, neighbour discovery, DHCP requests and frames for bridges
/// spelt out. It also [sets](Context::set_edge_rules) what the edge ports drop, and warns of traffic that gets
/// past a program's drops.
///
/// # Errors
/// An automaton has too many outcomes to judge its fragments by.
pub fn seal(
    program: &Program,
    options: SealOptions,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let mut classes = Classes::of(program, options.drops_unnamed);
    let rules = edge_rules(&classes, options, cx);
    cx.set_edge_rules(rules);
    pings::warn(&classes, cx);
    if !options.drops_fragments {
        fragments::judge_later_ones(&mut classes, cx)?;
    }
    control::neighbour_discovery(&mut classes, cx);
    if !rules.drops_bridge_frames {
        control::bridge_frames(&mut classes, cx);
    }
    // This comes last, since the exits that it chooses are not the program's.
    control::dhcp_requests(&mut classes, cx);
    leaks::warn(&classes, cx);
    classes.finish(cx)
}

fn edge_rules(classes: &Classes<'_>, options: SealOptions, cx: &mut Context<'_>) -> EdgeRules {
    let (program, network) = (classes.program, cx.network);
    let live = cx.sent_by(network.hosts().filter(|&host| !network.has_failed(host)));
    let ip = cx.space.having(Field::Destination);
    let sent = cx.space.and(live, ip);
    let of_ip = cx.space.choose(sent, classes.map, PacketMap::constant(Program::SILENT));
    let is_cap = |id: &coder_nta::ResourceId| program[*id].kind == ResourceKind::Cap;
    let restricts = |transition: &Transition| match transition {
        Transition::Drop => true,
        Transition::Hop { hop, .. } => !hop.is_any(),
        Transition::Exit(exit) => {
            !exit.hop.is_any() || is_redirected(exit) || exit.consume.iter().any(is_cap)
        }
        _ => false,
    };
    let automata = cx.space.values(of_ip).into_iter().filter_map(|class| program.automaton(class));
    let is_policed = automata.flat_map(Automaton::all_transitions).any(restricts);

    let all = || program.automata().iter().flat_map(Automaton::all_transitions);
    let mut fields = cx.space.fields(classes.map);
    fields.extend(program.automata().iter().flat_map(operations).flat_map(Operation::fields));
    fields.extend(all().filter_map(Transition::rewrites).flat_map(Rewrites::keys));

    let mut rules = EdgeRules::default();
    rules.drops_ipv6 = options
        .drops_ipv6
        .unwrap_or(is_policed && !network.has_ipv6() && !cx.space.ipv6_is_named());
    (rules.drops_fragments, rules.drops_other_frames) =
        (options.drops_fragments, options.drops_other_frames);
    rules.drops_short_fragments = !options.drops_fragments
        && (fields.into_iter().any(is_hidden_in_fragments)
            || network.has_ipv6()
            || network.hosts().any(|host| network[host].serves_dhcp));
    rules.drops_llc = is_policed;
    rules.drops_bridge_frames =
        !program.automata().iter().flat_map(exits).any(|exit| exit.host.is_some());
    rules
}

/// Whether a later fragment does not show the field that its datagram has.
fn is_hidden_in_fragments(field: Field) -> bool {
    field.is_transport() || field.is_deep() && field != Field::Length
}

fn is_redirected(exit: &Exit) -> bool {
    exit.host.is_some() || exit.rewrites.keys().any(|field| field.is_destination())
}

fn exits(automaton: &Automaton) -> impl Iterator<Item = &Exit> {
    automaton
        .all_transitions()
        .filter_map(|own| if let Transition::Exit(exit) = own { Some(exit) } else { None })
}

fn operations(automaton: &Automaton) -> impl Iterator<Item = &Operation> {
    automaton
        .all_transitions()
        .filter_map(|own| if let Transition::Apply(it) = own { Some(it) } else { None })
}

fn delivers(automaton: &Automaton) -> bool {
    exits(automaton).next().is_some()
}

/// `automaton` with `change` made to each operation, and no rewrite of or from a field that `is_absent` accepts.
fn narrowed(
    automaton: &Automaton,
    change: impl Fn(&Operation) -> Operation,
    is_absent: impl Fn(Field) -> bool,
) -> Automaton {
    let changed = automaton.map(|mut transition| {
        match &mut transition {
            Transition::Apply(operation) => *operation = change(operation),
            Transition::Exit(Exit { rewrites, .. }) | Transition::Report { rewrites, .. } => {
                rewrites.retain(|&field, value| {
                    !is_absent(field) && !value.field().is_some_and(&is_absent)
                });
            }
            _ => {}
        }
        transition
    });
    if changed == *automaton { changed } else { simplest(&changed) }
}

/// `automaton` for packets that lack the fields that `is_absent` accepts.
fn lacking(automaton: &Automaton, is_absent: impl Fn(Field) -> bool) -> Automaton {
    narrowed(automaton, |operation| operation.without(&is_absent), &is_absent)
}

/// The classes of a program, and those made from them, which are numbered on from its own.
struct Classes<'p> {
    program: &'p Program,
    map: PacketMap,
    unnamed: Automaton,
    added: Interner<(Automaton, Vec<Origin>)>,
}

impl<'p> Classes<'p> {
    fn of(program: &'p Program, drops_unnamed: bool) -> Self {
        let unnamed =
            if drops_unnamed { Automaton::anywhere(Transition::Drop) } else { Automaton::pass() };
        Self { program, map: program.classes(), unnamed, added: Interner::default() }
    }

    fn get(&self, class: u32) -> (&Automaton, &[Origin]) {
        let program = self.program;
        match (program.group(class), class.checked_sub(program.groups().len() as u32 + 1)) {
            (Some(group), _) => (&program.automata()[group.automaton as usize], &group.origins),
            (_, Some(index)) => (&self.added[index].0, &self.added[index].1),
            _ => (&self.unnamed, &[]),
        }
    }

    fn automaton(&self, class: u32) -> &Automaton {
        self.get(class).0
    }

    /// The class with `automaton` and the statements of class `like`. If that has none, it is called `name`.
    fn variant(&mut self, like: u32, automaton: Automaton, name: &str) -> u32 {
        let origins = match self.get(like) {
            (own, _) if *own == automaton => return like,
            (_, []) => vec![Origin::new(name, None)],
            (_, origins) => origins.to_vec(),
        };
        self.program.groups().len() as u32 + 1 + self.added.intern((automaton, origins))
    }

    fn blame(&self, diagnostic: Diagnostic, class: u32, text: &str) -> Diagnostic {
        self.get(class)
            .1
            .iter()
            .fold(diagnostic, |diagnostic, origin| diagnostic.label(origin.span, text))
    }

    fn finish(self, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
        if self.map == self.program.classes() {
            return Ok(self.program.clone());
        }
        let mut builder = self.program.to_builder();
        self.added
            .into_vec()
            .into_iter()
            .for_each(|(automaton, origins)| _ = builder.group(automaton, origins));
        builder.finish_with(self.map, cx)
    }
}
