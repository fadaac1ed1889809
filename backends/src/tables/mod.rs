//! Match-action tables for every switch, in no target's syntax.
//!
//! A frame from a host is admitted, metered and classified once, at its first switch. On a link it
//! always carries one tag, which tells the next switch what to do with it and means nothing
//! anywhere else. [`PLAIN_TAG`] says "forward by destination", so a route needs tags of its own
//! only until it joins the default one.

mod actions;
mod edge;
mod limits;
mod ports;
mod prefixes;
mod rules;
mod stages;
mod tags;
mod uniform;

use std::collections::BTreeSet;

use coder_format::tags::{PLAIN_TAG, Tag};
use coder_nta::{
    ArcId, Context, Destination, Diagnostic, Field, NodeId, PacketMap, Pattern, Plane, QueryId,
    Rate,
};
use itertools::Itertools;
use rayon::prelude::*;

pub(crate) use ports::Ports;
pub(crate) use rules::Rule;
pub(crate) use stages::Stages;

use crate::Previous;
use crate::ids::id;
use crate::place::Plan;
use crate::planes::{Candidates, Capability, Fits, Memory};
use crate::route::{Defaults, Graph, OperationId, RewritesId};
use crate::traffic::Traffic;

/// How many [checks](SwitchTables::screens) a switch with hosts has.
pub(crate) const SCREENS: usize = 3;

id! {
    /// An index into [`SwitchTables::actions`]. Action 0 is to drop.
    ActionId of Action
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Output {
    /// To a switch, or to a waypoint that will return it.
    Tagged(ArcId, Tag),
    /// To its receiver.
    Untagged(ArcId, RewritesId),
}

/// One of the frames that a switch makes of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Replica {
    Output(Output),
    /// To a counter or the controller.
    Report(QueryId, RewritesId),
}

impl Output {
    pub fn arc(self) -> ArcId {
        let (Output::Tagged(arc, _) | Output::Untagged(arc, _)) = self;
        arc
    }
}

impl Replica {
    pub fn arc(self) -> Option<ArcId> {
        if let Replica::Output(output) = self { Some(output.arc()) } else { None }
    }

    pub fn rewrites(self) -> RewritesId {
        match self {
            Replica::Output(Output::Tagged(..)) => crate::route::NO_REWRITES,
            Replica::Output(Output::Untagged(_, rewrites)) | Replica::Report(_, rewrites) => {
                rewrites
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Action {
    Drop,
    /// Rewrite, then look in [`SwitchTables::routes`].
    Route(RewritesId),
    /// To [`SwitchTables::flood`], less the port it came in by.
    Flood,
    Output(Output),
    Copy(Vec<Replica>),
    /// The first of these whose link is up.
    Failover(Vec<Output>),
    /// The next action for each case. Those come earlier in the list of actions.
    Apply(OperationId, Vec<ActionId>),
}

/// What a frame is taken for, by its port and tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Admission {
    Drop,
    FromHost,
    Tagged,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Forward {
    Drop,
    Flood,
    Output(Output),
}

/// In the rules here, [`coder_nta::Field::Ingress`] is the switch's own port number. A frame that
/// matches no rule is dropped, except in `screens` and `caps`.
pub(crate) struct SwitchTables {
    pub switch: NodeId,
    pub plane: Plane,
    pub admission: Vec<Rule<Admission>>,
    /// Tables that a frame from a host passes in turn, each saying whether it is refused.
    pub screens: Vec<Vec<Rule<bool>>>,
    /// Those that it passes next, each giving at most one of `meters`.
    pub caps: Vec<Vec<Rule<Option<usize>>>>,
    pub meters: Vec<Rate>,
    pub classes: Vec<Rule<ActionId>>,
    pub tags: Vec<(Tag, ActionId)>,
    /// What each tag of its own asks for, so that a later build can keep it.
    pub digests: Vec<(Tag, u64)>,
    pub actions: Vec<Action>,
    /// For each action, the arcs on which this switch faces the senders of the frames that get it.
    pub facing: Vec<BTreeSet<ArcId>>,
    pub routes: Vec<Rule<Forward>>,
    pub flood: Vec<Replica>,
}

impl SwitchTables {
    pub fn operates(&self) -> bool {
        self.actions.iter().any(|action| matches!(action, Action::Apply(..)))
    }

    /// What the rules for the frames of hosts match.
    pub fn edge_matches(&self) -> impl Iterator<Item = &[(Field, Pattern)]> {
        let screens = self.screens.iter().flatten().map(|rule| &rule.matches[..]);
        let caps = self.caps.iter().flatten().map(|rule| &rule.matches[..]);
        screens.chain(caps).chain(self.classes.iter().map(|rule| &rule.matches[..]))
    }

    /// The queries that this switch reports to, in order.
    pub fn queries(&self) -> impl Iterator<Item = QueryId> {
        let replicas = self
            .actions
            .iter()
            .flat_map(|action| if let Action::Copy(all) = action { &all[..] } else { &[] });
        replicas
            .filter_map(|&own| if let Replica::Report(query, _) = own { Some(query) } else { None })
            .sorted()
            .dedup()
    }
}

pub(crate) struct Tables {
    pub switches: Vec<SwitchTables>,
    pub ports: Ports,
}

/// One switch's tables while they are still diagrams.
struct Diagrams {
    admission: PacketMap,
    screens: Vec<PacketMap>,
    caps: Vec<PacketMap>,
    meters: Vec<Rate>,
    classes: PacketMap,
    routes: PacketMap,
}

pub(crate) fn build(
    traffic: &Traffic<'_>,
    plan: &Plan,
    graph: &Graph<'_>,
    (planes, fits): (&Candidates, &Fits),
    previous: Option<&Previous>,
    cx: &mut Context<'_>,
) -> Result<Tables, Diagnostic> {
    let network = cx.network;
    if let Some(query) = traffic.program.queries().get(usize::from(PLAIN_TAG.0)) {
        let message = format!("there are more than {PLAIN_TAG} queries, and each takes a tag");
        return Err(
            Diagnostic::error("limit::tags", message).label(query.span, "this is one too many")
        );
    }
    let defaults = Defaults::new(graph);
    let dead = traffic
        .catalogue
        .operations
        .iter()
        .map(|own| crate::xfsm::dead_cases(own, &fits.finite))
        .collect_vec();
    let leaves_out = |switch, operation: OperationId, case: usize| {
        dead[operation][case] && planes.best(switch).memory == Memory::Finite
    };
    let mut actions = actions::Actions::new(
        graph,
        &defaults,
        tags::Digests::new(traffic, network),
        &leaves_out,
        previous,
    );
    let first_actions =
        traffic.senders.iter().map(|sender| actions.of_sender(sender, plan)).collect_vec();
    let mut programs = actions.finish()?;
    let is_rigid = |&place: &usize| !planes.best(graph.switches[place]).reshapes_frames;
    uniform::share_tags((0..programs.len()).filter(is_rigid), &mut programs, graph);

    let planes = graph
        .switches
        .iter()
        .zip(&programs)
        .map(|(&switch, own)| planes.plane(switch, own.operates()))
        .collect_vec();
    let ports = Ports::new(graph, &planes, &mut cx.warnings)?;
    let senders = traffic
        .senders
        .iter()
        .zip(&first_actions)
        .into_group_map_by(|(sender, _)| graph.place(sender.host));
    let diagrams =
        graph.switches.iter().zip(&programs).enumerate().map(|(place, (&switch, program))| {
            let edge = edge::Edge {
                switch,
                senders: senders.get(&place).map_or(&[], Vec::as_slice),
                graph,
                ports: &ports,
            };
            let (caps, meters) = edge.caps(traffic.program, cx);
            let routes = cx.space.map(cx.destinations(), |to| match Destination::from_value(to) {
                Destination::Nobody => 0,
                Destination::Everyone => 1,
                Destination::Host(host) => defaults.toward(switch, host).map_or(0, |arc| arc.0 + 2),
            });
            let (admission, screens) =
                edge.checks(program, Capability::of(planes[place]).screens, cx);
            Diagrams { admission, screens, caps, meters, classes: edge.classes(cx), routes }
        });
    let diagrams = diagrams.collect_vec();

    let plainly = |arc: ArcId| match network.is_switch(network[arc].to) {
        true => Output::Tagged(arc, PLAIN_TAG),
        false => Output::Untagged(arc, crate::route::NO_REWRITES),
    };
    let space = &cx.space;
    let switches =
        diagrams.into_par_iter().zip(programs).enumerate().map(|(place, (diagrams, program))| {
            SwitchTables {
                switch: graph.switches[place],
                plane: planes[place],
                admission: rules::from_diagram(space, diagrams.admission, |value| {
                    edge::ADMISSIONS[value as usize]
                }),
                screens: diagrams
                    .screens
                    .iter()
                    .map(|&map| rules::from_diagram(space, map, |value| value == 1))
                    .collect(),
                caps: diagrams
                    .caps
                    .iter()
                    .map(|&map| {
                        rules::from_diagram(space, map, |value| (value as usize).checked_sub(1))
                    })
                    .collect(),
                meters: diagrams.meters,
                classes: rules::from_diagram(space, diagrams.classes, ActionId),
                tags: [program.tags.given, program.shared_tags].concat(),
                digests: program.tags.digests,
                actions: program
                    .actions
                    .into_vec()
                    .into_iter()
                    .zip((0..).map(ActionId))
                    .map(|(action, id)| program.replaced.get(&id).cloned().unwrap_or(action))
                    .collect(),
                facing: program.facing,
                routes: rules::from_diagram(space, diagrams.routes, |value| match value {
                    0 => Forward::Drop,
                    1 => Forward::Flood,
                    arc => Forward::Output(plainly(ArcId(arc - 2))),
                }),
                flood: program.flood,
            }
        });
    let switches: Vec<SwitchTables> = switches.collect();
    switches.iter().try_for_each(|own| limits::check(own, traffic, network))?;
    Ok(Tables { switches, ports })
}
