//! From routes to actions and tags. Routes that end alike share their actions, and so their tags.

use std::collections::BTreeSet;

use coder_nta::{ArcId, Destination, Diagnostic, Interner, NodeId};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::tags::{Digests, Tags};
use super::{Action, ActionId, Output, PLAIN_TAG, Replica, Tag};
use crate::Previous;
use crate::place::Plan;
use crate::route::{Defaults, End, Graph, NO_REWRITES, OperationId, RewritesId, Route};
use crate::traffic::{Handling, Sender};

const PLAIN_ACTION: ActionId = ActionId(1);

/// What one switch can be told to do.
pub(super) struct Repertoire {
    pub actions: Interner<Action>,
    pub facing: Vec<BTreeSet<ArcId>>,
    pub tags: Tags,
    /// Each arc to a waypoint with a tag that frames come back with.
    pub returns: BTreeSet<(ArcId, Tag)>,
    /// The hosts whose own frames are sent back to them as a waypoint.
    pub own_waypoints: BTreeSet<NodeId>,
    /// Tags from 1 up, which mean something on several switches at once.
    pub shared_tags: Vec<(Tag, ActionId)>,
    /// The actions that send those, each in place of another.
    pub replaced: FxHashMap<ActionId, Action>,
    /// The copies that [`Action::Flood`] makes.
    pub flood: Vec<Replica>,
}

impl Repertoire {
    fn new(earlier: FxHashMap<u64, Tag>) -> Self {
        let (actions, facing, returns, own_waypoints, shared_tags, replaced, flood) =
            Default::default();
        let tags = Tags::new(PLAIN_ACTION, earlier);
        let mut this =
            Self { actions, facing, tags, returns, own_waypoints, shared_tags, replaced, flood };
        this.add(Action::Drop);
        this.add(Action::Route(NO_REWRITES));
        this
    }

    fn add(&mut self, action: Action) -> ActionId {
        let id = ActionId(self.actions.intern(action));
        self.facing.resize(self.actions.len(), BTreeSet::new());
        id
    }

    /// One action for several copies. A switch makes copies last, so their operations come first.
    fn all_of(&mut self, mut actions: Vec<Action>) -> Action {
        let Some(index) = actions.iter().position(|action| matches!(action, Action::Apply(..)))
        else {
            return copies(actions);
        };
        let mut first = actions.remove(index);
        if let Action::Apply(_, cases) = &mut first {
            for case in cases {
                let whole = self.all_of([&actions[..], &[self.actions[*case].clone()]].concat());
                *case = self.add(whole);
            }
        }
        first
    }

    pub fn operates(&self) -> bool {
        self.actions.iter().any(|action| matches!(action, Action::Apply(..)))
    }
}

pub(super) struct Actions<'a> {
    graph: &'a Graph<'a>,
    defaults: &'a Defaults<'a>,
    digests: Digests<'a>,
    /// Whether a switch leaves out a case of an operation, so that nothing should wait for its frames.
    leaves_out: &'a dyn Fn(NodeId, OperationId, usize) -> bool,
    switches: Vec<Repertoire>,
}

/// The route being turned into actions.
struct Walk<'r> {
    route: &'r Route,
    sender: NodeId,
    /// Whether a switch must be told to flood it, since its addresses say otherwise.
    announces: bool,
    known: FxHashMap<(usize, Stage), Action>,
}

/// What is known of a packet at the start of a leg.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Stage {
    /// It has not left its first switch, so a flood will not return it to its sender.
    Entering,
    Travelling,
    /// It is one of several copies, each of which must go straight to a port.
    Copied,
}

impl<'a> Actions<'a> {
    pub fn new(
        graph: &'a Graph<'a>,
        defaults: &'a Defaults<'a>,
        digests: Digests<'a>,
        leaves_out: &'a dyn Fn(NodeId, OperationId, usize) -> bool,
        previous: Option<&Previous>,
    ) -> Self {
        let earlier = |switch| previous.and_then(|previous| previous.tags.get(switch)).cloned();
        let switches = graph
            .switches
            .iter()
            .map(|switch| Repertoire::new(earlier(switch).unwrap_or_default()));
        let mut this = Self { graph, defaults, digests, leaves_out, switches: switches.collect() };
        for (place, &switch) in graph.switches.iter().enumerate() {
            let copies = defaults.flood(switch).map(|arc| {
                match graph.network.is_switch(graph.network[arc].to) {
                    true => this.send(arc, Action::Flood),
                    false => Output::Untagged(arc, NO_REWRITES),
                }
            });
            this.switches[place].flood = copies.map(Replica::Output).collect();
        }
        this
    }

    pub fn finish(self) -> Result<Vec<Repertoire>, Diagnostic> {
        let Some(place) = self.switches.iter().position(|own| own.tags.have_run_out()) else {
            return Ok(self.switches);
        };
        let switch = &self.graph.network[self.graph.switches[place]];
        let message = format!(
            "`{}` needs {} tags, and a VLAN header has room for {PLAIN_TAG}",
            switch.name,
            self.switches[place].tags.given.len()
        );
        let error = Diagnostic::error("limit::tags", message).label(switch.span, "this switch");
        Err(error.help(
            "each distinct way on from a switch takes a tag; use fewer distinct paths and rewrites",
        ))
    }

    /// The action at the first switch for each of a sender's kinds, in order of kind.
    pub fn of_sender(&mut self, sender: &Sender, plan: &Plan) -> Vec<(u32, ActionId)> {
        let [up, down] = self.graph.access(sender.host);
        let switch = self.graph.network[up].to;
        let each = sender.handling.iter().map(|&(kind, handling)| {
            let announces = sender.announcing.contains(&kind);
            let mut start = |route: &Route| {
                let mut walk =
                    Walk { route, sender: sender.host, announces, known: FxHashMap::default() };
                self.leg(&mut walk, route.legs.len() - 1, switch, Stage::Entering)
            };
            let action = match handling {
                Handling::Drop => Action::Drop,
                Handling::Plain(rewrites) if announces => {
                    self.announce(switch, sender.host, rewrites)
                }
                Handling::Plain(rewrites) => Action::Route(rewrites),
                Handling::BestEffort(part) => start(&plan.best_effort[part]),
                Handling::Guaranteed(commodity, part) => {
                    start(&plan.reserved.routes[commodity][part])
                }
            };
            let own = &mut self.switches[self.graph.place(switch)];
            let id = own.add(action);
            if matches!(own.actions[id], Action::Output(_) | Action::Copy(_) | Action::Failover(_))
            {
                own.facing[id].insert(down);
            }
            (kind, id)
        });
        each.collect()
    }

    /// Sends a frame over `arc` with a tag that asks for `next`, at the switch that it then reaches.
    fn send(&mut self, arc: ArcId, next: Action) -> Output {
        let to = self.graph.network[arc].to;
        let there = &mut self.switches[self.graph.place(to)];
        let next = there.add(next);
        let tag = there.tags.of(next, || self.digests.of(next, &there.actions));
        let is_waypoint = !self.graph.network.is_switch(to);
        there.facing[next].insert(if is_waypoint { arc } else { arc.reverse() });
        there.returns.extend(is_waypoint.then_some((arc, tag)));
        Output::Tagged(arc, tag)
    }

    fn leg(&mut self, walk: &mut Walk<'_>, index: usize, from: NodeId, stage: Stage) -> Action {
        if let Some(known) = walk.known.get(&(index, stage)) {
            return known.clone();
        }
        let (network, leg) = (self.graph.network, &walk.route.legs[index]);
        let mut arcs = &leg.arcs[..];
        let mut end = &leg.end;
        let rejoined;
        if let End::Deliver { host, rewrites, by_address: true } = *end {
            while let Some((&last, rest)) = arcs.split_last()
                && leg.spares.is_empty()
                && network.is_switch(network[last].from)
                && self.defaults.toward(network[last].from, host) == Some(last)
            {
                arcs = rest;
            }
            rejoined = End::Free { to: Destination::Host(host), rewrites };
            end = &rejoined;
        }
        let at = arcs.last().map_or(from, |&arc| network[arc].to);
        let last = self.end(walk, end, at, if arcs.is_empty() { stage } else { Stage::Travelling });
        let spare =
            leg.spares.iter().rev().fold(None, |later, spare| {
                Some(self.along(spare, last.clone(), later, walk.sender))
            });
        let action = self.along(arcs, last, spare, walk.sender);
        if walk.route.legs.len() > 1 {
            walk.known.insert((index, stage), action.clone());
        }
        action
    }

    /// Crosses `arcs` and then does `last`. With a `spare`, a frame that meets a dead link goes back the
    /// way it came, and takes that action where it began.
    fn along(
        &mut self,
        arcs: &[ArcId],
        last: Action,
        spare: Option<Action>,
        sender: NodeId,
    ) -> Action {
        let network = self.graph.network;
        let is_link =
            |arc: ArcId| network.is_switch(network[arc].from) && network.is_switch(network[arc].to);
        let mut retreats = Vec::from_iter(spare);
        for &arc in arcs.iter().filter(|&&arc| is_link(arc)).dropping_back(1) {
            let Some(earlier) = retreats.last().cloned() else { break };
            retreats.push(Action::Output(self.send(arc.reverse(), earlier)));
        }
        arcs.iter().rev().filter(|&&arc| network.is_switch(network[arc].from)).fold(
            last,
            |next, &arc| {
                if network[arc].to == sender {
                    self.switches[self.graph.place(sender)].own_waypoints.insert(sender);
                }
                let onward = self.send(arc, next);
                match retreats.pop_if(|_| is_link(arc)) {
                    Some(Action::Output(back)) => Action::Failover(vec![onward, back]),
                    Some(Action::Failover(others)) => {
                        Action::Failover([vec![onward], others].concat())
                    }
                    _ => Action::Output(onward),
                }
            },
        )
    }

    fn end(&mut self, walk: &mut Walk<'_>, end: &End, at: NodeId, stage: Stage) -> Action {
        match *end {
            End::Drop | End::Spread(_) | End::Free { to: Destination::Nobody, .. } => Action::Drop,
            End::Deliver { host, rewrites, .. } => {
                Action::Output(Output::Untagged(self.graph.access(host)[1], rewrites))
            }
            End::Free { to: Destination::Host(host), rewrites } if stage == Stage::Copied => self
                .defaults
                .toward(at, host)
                .map_or(Action::Drop, |arc| Action::Output(self.plainly(arc, rewrites))),
            End::Free { to: Destination::Everyone, rewrites } if stage != Stage::Entering => {
                self.flood(at, None, (walk.sender, walk.announces), rewrites)
            }
            End::Free { to: Destination::Everyone, rewrites } if walk.announces => {
                self.announce(at, walk.sender, rewrites)
            }
            End::Free { rewrites, .. } => Action::Route(rewrites),
            End::Apply(operation, ref next) => {
                let next = next.iter().enumerate().map(|(case, &leg)| {
                    let action = if (self.leaves_out)(at, operation, case) {
                        Action::Drop
                    } else {
                        self.leg(walk, leg, at, stage)
                    };
                    self.switches[self.graph.place(at)].add(action)
                });
                Action::Apply(operation, next.collect())
            }
            End::Copy(ref next) => {
                let each = next.iter().map(|&leg| self.leg(walk, leg, at, Stage::Copied)).collect();
                self.switches[self.graph.place(at)].all_of(each)
            }
            End::Report(query, rewrites) => Action::Copy(vec![Replica::Report(query, rewrites)]),
        }
    }

    /// Over `arc`, and from there by destination.
    fn plainly(&mut self, arc: ArcId, rewrites: RewritesId) -> Output {
        let network = self.graph.network;
        if network.is_switch(network[arc].to) {
            self.send(arc, Action::Route(rewrites))
        } else {
            Output::Untagged(arc, rewrites)
        }
    }

    /// The flood of an announcement from its first switch.
    fn announce(&mut self, at: NodeId, sender: NodeId, rewrites: RewritesId) -> Action {
        if rewrites == NO_REWRITES {
            Action::Flood
        } else {
            self.flood(at, None, (sender, true), rewrites)
        }
    }

    /// A flood from `at` that leaves out `sender`. Only the branch of the spanning tree that holds
    /// the sender needs tags of its own.
    fn flood(
        &mut self,
        at: NodeId,
        came_by: Option<ArcId>,
        (sender, announces): (NodeId, bool),
        rewrites: RewritesId,
    ) -> Action {
        let (network, defaults) = (self.graph.network, self.defaults);
        let toward_sender = defaults.flood_toward(at, sender);
        let onward =
            defaults.flood(at).filter(|&arc| Some(arc) != came_by && network[arc].to != sender);
        let each = onward.map(|arc| {
            let to = network[arc].to;
            if Some(arc) != toward_sender {
                if !announces || !network.is_switch(to) {
                    return Action::Output(self.plainly(arc, rewrites));
                } else if rewrites == NO_REWRITES {
                    return Action::Output(self.send(arc, Action::Flood));
                }
            }
            match self.flood(to, Some(arc.reverse()), (sender, announces), rewrites) {
                Action::Drop => Action::Drop,
                next => Action::Output(self.send(arc, next)),
            }
        });
        copies(each.collect())
    }
}

/// All of `actions`, which are drops, outputs or copies.
fn copies(actions: Vec<Action>) -> Action {
    let outputs = actions.into_iter().flat_map(|action| match action {
        Action::Output(output) => vec![Replica::Output(output)],
        Action::Copy(outputs) => outputs,
        Action::Drop => Vec::new(),
        Action::Route(_) | Action::Flood | Action::Apply(..) | Action::Failover(_) => {
            unreachable!("a copy goes straight to a port")
        }
    });
    match &outputs.sorted().collect_vec()[..] {
        [] => Action::Drop,
        [Replica::Output(only)] => Action::Output(*only),
        several => Action::Copy(several.to_vec()),
    }
}
