//! The lowering of any language that gives classes of packets their routes.

use std::collections::BTreeSet;

use coder_nta::{
    Automaton, Context, Destination, Diagnostic, Diagnostics, Exit, NodeId, NodeKind, Origin,
    PacketMap, PacketSet, Program, ProgramBuilder, Resource, Span, Transition,
};
use itertools::Itertools;

use super::compile::MAX_STATES;
use super::ends::ruled_out;
use super::expression::Path;
use crate::addresses;
use crate::syntax::gather;

/// What some statements together ask for one class.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Requirement {
    /// With none, the packets are dropped.
    pub path: Option<Path>,
    /// How many failed links they must survive, and where that is said.
    pub failures: Option<(u32, Span)>,
    /// The statements that ask for it.
    pub origins: Vec<Origin>,
}

/// The program in which `classes` gives each packet its requirement, or else leaves it alone.
///
/// `requirement` is asked once for each value that some packet has, and is given those packets. Any
/// of them between hosts that the path rules out are dropped, with a warning.
///
/// # Errors
/// `requirement` fails, or a path is too large or joins no two hosts.
pub fn program(
    classes: PacketMap,
    mut requirement: impl FnMut(
        u32,
        PacketSet,
        &mut Context<'_>,
    ) -> Result<Option<Requirement>, Diagnostic>,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let mut program = ProgramBuilder::default();
    let each = cx.space.partition(classes).into_iter().map(|(value, class)| {
        if cx.space.and(class, cx.visible()).is_empty() {
            return Ok(PacketMap::constant(Program::SILENT));
        }
        match requirement(value, class, cx)? {
            Some(required) => Ok(required.add(class, &mut program, cx)?),
            None => Ok(PacketMap::constant(Program::SILENT)),
        }
    });
    let groups = gather(each)?;
    let classes = cx.space.fold(groups, |space, a, b| space.zip(a, b, u32::max));
    program.finish_with(classes.unwrap_or(PacketMap::constant(Program::SILENT)), cx)
}

impl Path {
    /// The nodes that it names outside any negation.
    fn wanted(&self) -> Vec<NodeId> {
        match self {
            Path::Node(hop) => hop.listed().iter().copied().collect(),
            Path::Sequence(parts) | Path::Either(parts) | Path::Both(parts) => {
                parts.iter().flat_map(Path::wanted).collect()
            }
            Path::Star(inner) => inner.wanted(),
            Path::Not(_) => Vec::new(),
        }
    }
}

impl Requirement {
    /// Packets take `path`, or are dropped if there is none. They need survive no failure.
    pub fn new(path: Option<Path>, origins: Vec<Origin>) -> Self {
        Self { path, failures: None, origins }
    }

    fn blame(&self, diagnostic: Diagnostic) -> Diagnostic {
        self.origins.iter().fold(diagnostic, |all, origin| all.label(origin.span, "this applies"))
    }

    /// Adds its groups, and gives the group of each packet of `class`.
    fn add(
        &self,
        class: PacketSet,
        program: &mut ProgramBuilder,
        cx: &mut Context<'_>,
    ) -> Result<PacketMap, Diagnostic> {
        let (network, most) = (cx.network, MAX_STATES * cx.headroom);
        let (mut routed, mut automaton) = (PacketSet::EMPTY, Automaton::anywhere(Transition::Drop));
        if let Some(path) = &self.path {
            let too_large = format!("this path needs an automaton of more than {most} states");
            let routes = path
                .compile(most)
                .ok_or_else(|| self.blame(Diagnostic::error("limit::automaton", too_large)))?;
            let unjoined = ruled_out(&routes.dfa, cx).by_switches;
            self.judge_end_points(class, unjoined, cx)?;
            routed = cx.space.minus(class, unjoined);

            let boxes =
                path.wanted().into_iter().filter(|&node| network[node].kind == NodeKind::Middlebox);
            let waypoints: BTreeSet<NodeId> =
                boxes.chain(routes.named_inside).filter(|&node| !network.is_switch(node)).collect();
            let name = self.origins.iter().map(|origin| &origin.name).join(" + ");
            let mutex =
                self.failures.map(|(count, span)| Resource::mutex(name, count + 1, Some(span)));
            let mut exit = Exit::default();
            exit.consume.extend(mutex.map(|mutex| program.resource(mutex)));
            automaton = routes.dfa.to_automaton(&exit, &waypoints);
        }
        let parts = [
            (routed, automaton),
            (cx.space.minus(class, routed), Automaton::anywhere(Transition::Drop)),
        ];
        let parts = parts.into_iter().filter(|part| !part.0.is_empty());
        Ok(parts.fold(PacketMap::constant(Program::SILENT), |others, (packets, automaton)| {
            let group = program.group(automaton, self.origins.clone());
            cx.space.choose(packets, PacketMap::constant(group), others)
        }))
    }

    /// Packets between hosts that the path rules out are dropped, unless it rules out all hosts.
    fn judge_end_points(
        &self,
        class: PacketSet,
        unjoined: PacketSet,
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostic> {
        let unicast = cx.space.filter(cx.destinations(), |to| {
            matches!(Destination::from_value(to), Destination::Host(_))
        });
        let unicast = cx.space.and(unicast, cx.admitted());
        let unicast = addresses::ordinary(unicast, cx);
        let dropped = cx.space.intersection([class, unjoined, unicast]);
        let example = cx.example(dropped);
        if cx.space.minus(unicast, unjoined).is_empty() {
            let packet = example.or_else(|| cx.example(class)).unwrap_or_default();
            let message =
                format!("no route between two hosts fits the path, for the packet {packet}");
            let error = self.blame(Diagnostic::unmet("route::no_route", message));
            return Err(error.help("a path runs from the sending host to the receiving one"));
        }
        if let Some(packet) = example {
            let message = format!(
                "packets between end points that the path rules out are dropped, such as {packet}"
            );
            let warning = self.blame(Diagnostic::warning("path::ruled_out", message));
            cx.warnings.push(warning.help("narrow the predicate to leave those packets alone"));
        }
        Ok(())
    }
}
