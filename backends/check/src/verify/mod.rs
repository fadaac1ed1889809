//! Judges every share of every host's traffic.

mod edge;
mod failover;
mod resources;

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{
    ArcId, Automaton, Context, Demand, Destination, Diagnostic, Field, NodeId, NodeKind, PacketSet,
    Program, Rate, ResourceId, ResourceKind, StateId, Transition,
};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Files;
use super::failure::failure;
use super::journey::{Delivery, JourneyId};
use super::judge::{Endings, Judge, Objection, Progress, is_plain, visit};
use super::meters::Meters;
use super::model::Frame;
use super::reservations::Reservations;
use super::survey::{Share, Survey};
use super::switches::Switches;

/// A thread gets at least this many senders, since it starts by copying all that is known.
const FEWEST_SENDERS: usize = 16;
/// More copies of one packet than this are not listed one by one.
const MOST_COPIES: u64 = 1 << 20;

/// What is known about one automaton.
#[derive(Default)]
struct Rulebook {
    endings: Endings,
    caps: Vec<ResourceId>,
    guarantees: Vec<ResourceId>,
    /// The one that asks for the most routes.
    mutex: Option<ResourceId>,
    /// The last sender judged, and the states at its switch.
    entry: Option<(NodeId, Vec<StateId>)>,
    /// Whether from those any route to the addressee will do, for the packet as it is.
    is_plain: bool,
}

/// The packets that the proof is about.
#[derive(Clone, Copy)]
struct Scope {
    /// Those that are judged, if they are admitted.
    judged: PacketSet,
    /// Those that may have any effect although they are not admitted.
    ignored: PacketSet,
}

impl Scope {
    fn of(program: &Program, switches: &Switches<'_>, cx: &mut Context<'_>) -> Scope {
        let mut real = cx.possible();
        let is_native =
            switches.network.switches().any(|switch| !switches.sees_second_tags(switch));
        if is_native {
            let beyond = [cx.space.within(Field::Fragment, [(1, u64::MAX)]), cx.space.ipv6()];
            real = beyond.into_iter().fold(real, |real, beyond| cx.space.minus(real, beyond));
        }
        // It is quicker to judge impossible packets too, and unless the program asks about fragments they fare like others.
        let is_told_apart =
            is_native || cx.space.fields(program.classes()).contains(&Field::Fragment);
        Scope {
            judged: if is_told_apart { real } else { PacketSet::ALL },
            ignored: cx.space.not(real),
        }
    }
}

struct Verifier<'v, 'a> {
    survey: &'v mut Survey,
    switches: &'v mut Switches<'a>,
    program: &'v Program,
    /// For each automaton of the program, and last for unnamed traffic.
    rulebooks: Vec<Rulebook>,
    demands: &'v FxHashMap<(NodeId, NodeId), Rate>,
    scope: Scope,
    meters: Meters,
    reservations: Reservations<'a>,
    /// Journeys found right, with the kind's number in `verdicts`, the first switch and the automaton's states there.
    accepted: FxHashSet<(JourneyId, u32, NodeId, Vec<StateId>)>,
    /// Those of the present sender's journeys.
    deliveries: FxHashMap<JourneyId, Vec<Delivery>>,
}

pub(super) fn verify<'a>(
    survey: &mut Survey,
    switches: &mut Switches<'a>,
    program: &Program,
    (demands, mut reservations): (&[Demand], Reservations<'a>),
    files: Files<'_>,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    let network = switches.network;
    tied_variables_share_a_switch(program, switches)?;
    let scope = Scope::of(program, switches, cx);
    let demands = demands.iter().map(|demand| ((demand.from, demand.to), demand.rate)).collect();
    // Waypoints go last: what they may send depends on what all traffic has them return. The hosts
    // of one switch stay together, since they could share its meters.
    let switch_of = |&host: &NodeId| network.switch_of(host);
    let late = switches.waypoints.iter().filter_map(switch_of).collect_vec();
    let hosts = network.hosts().filter(|host| !switches.waypoints.contains(host));
    let (hosts, apart): (Vec<NodeId>, Vec<NodeId>) = hosts
        .sorted_by_key(switch_of)
        .partition(|host| switch_of(host).is_some_and(|switch| late.contains(&switch)));
    let size = apart.len().div_ceil(rayon::current_num_threads()).max(FEWEST_SENDERS);
    let mut shards: Vec<Vec<NodeId>> = Vec::new();
    for local in apart.chunk_by(|a, b| switch_of(a) == switch_of(b)) {
        match shards.last_mut().filter(|shard| shard.len() < size) {
            Some(shard) => shard.extend(local),
            None => shards.push(local.to_vec()),
        }
    }
    let shards = shards.into_iter().map(|senders| {
        (survey.clone(), switches.clone(), reservations.split_off(&senders), cx.clone(), senders)
    });
    let verdicts = shards.collect_vec().into_par_iter().map(|shard| {
        let (mut survey, mut switches, own, mut cx, senders) = shard;
        let mut verifier =
            Verifier::new(&mut survey, &mut switches, program, (&demands, scope), own);
        senders.iter().try_for_each(|&host| verifier.sender(host, PacketSet::EMPTY, &mut cx))?;
        Ok((verifier.reservations, survey.returned))
    });
    for verdict in verdicts.collect::<Vec<Result<_, Diagnostic>>>() {
        let (own, returned) = verdict?;
        reservations.absorb(own);
        returned
            .into_iter()
            .for_each(|(node, ids)| survey.returned.entry(node).or_default().extend(ids));
    }

    let waypoints = network.hosts().filter(|host| switches.waypoints.contains(host)).collect_vec();
    let mut verifier = Verifier::new(survey, switches, program, (&demands, scope), reservations);
    hosts.iter().try_for_each(|&host| verifier.sender(host, PacketSet::EMPTY, cx))?;
    for &host in &waypoints {
        let admitted = admitted_from(host, cx);
        let admitted = cx.space.and(admitted, scope.judged);
        for share in verifier.survey.shares(host, admitted, verifier.switches, &mut cx.space) {
            verifier.outages(&share, host, cx)?;
        }
    }
    for node in waypoints
        .into_iter()
        .chain(network.nodes().filter(|&node| network[node].kind == NodeKind::Middlebox))
    {
        let own = verifier.returns(node, cx);
        let trusted = verifier.survey.trusted.entry(node).or_insert(own);
        let returns = cx.space.or(*trusted, own);
        verifier.sender(node, returns, cx)?;
    }
    verifier.drops_double_tags()?;
    let loads = verifier.reservations.fit_the_links()?;
    super::queues::check(&loads, verifier.switches, files)
}

fn tied_variables_share_a_switch(
    program: &Program,
    switches: &Switches<'_>,
) -> Result<(), Diagnostic> {
    for tie in program.ties() {
        let placed = tie.iter().filter_map(|&id| {
            Some((&program[id], switches.manifest.state.get(&program[id].name)?))
        });
        if let Some(((a, here), (b, there))) = placed.tuple_windows().find(|(a, b)| a.1 != b.1) {
            let message = format!(
                "`{}` is on {here} and `{}` on {there}, and they must share a switch",
                a.name, b.name
            );
            return Err(Diagnostic::error("verify::state", message)
                .label(a.span, "this variable")
                .label(b.span, "and this one"));
        }
    }
    Ok(())
}

/// The packets that a node may send, with no test of their ingress.
pub(super) fn admitted_from(node: NodeId, cx: &mut Context<'_>) -> PacketSet {
    let admitted =
        cx.space.step(cx.admitted().indicator(), Field::Ingress, cx.network[node].number);
    cx.space.filter(admitted, |admitted| admitted == 1)
}

impl<'v, 'a> Verifier<'v, 'a> {
    fn new(
        survey: &'v mut Survey,
        switches: &'v mut Switches<'a>,
        program: &'v Program,
        (demands, scope): (&'v FxHashMap<(NodeId, NodeId), Rate>, Scope),
        reservations: Reservations<'a>,
    ) -> Self {
        let rulebook = |automaton: &Automaton| {
            let consumed = automaton
                .all_transitions()
                .flat_map(Transition::consumes)
                .copied()
                .sorted()
                .dedup();
            let of_kind = |kind| consumed.clone().filter(move |&id| program[id].kind == kind);
            Rulebook {
                caps: of_kind(ResourceKind::Cap).collect(),
                guarantees: of_kind(ResourceKind::Guarantee).collect(),
                mutex: of_kind(ResourceKind::Mutex).max_by_key(|&id| program[id].routes),
                ..Rulebook::default()
            }
        };
        let rulebooks =
            program.automata().iter().map(rulebook).chain([Rulebook::default()]).collect();
        let (meters, accepted, deliveries) = Default::default();
        Self {
            survey,
            switches,
            program,
            rulebooks,
            demands,
            scope,
            meters,
            reservations,
            accepted,
            deliveries,
        }
    }

    fn sender(
        &mut self,
        sender: NodeId,
        trusted: PacketSet,
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostic> {
        let admitted = admitted_from(sender, cx);
        cx.cancellation.check()?;
        self.deliveries.clear();
        let expected = cx.space.union([admitted, trusted, self.scope.ignored]);
        self.admits_only(expected, sender, cx)?;
        let own = cx.space.minus(admitted, trusted);
        let own = cx.space.and(own, self.scope.judged);
        let shares = self.survey.shares(sender, own, self.switches, &mut cx.space);
        let mut guarantees: BTreeMap<(NodeId, ResourceId), BTreeSet<usize>> = BTreeMap::new();
        for (index, share) in shares.iter().enumerate() {
            let verdict = self.judge(share, sender, cx).and_then(|()| {
                self.resources(share, sender, |to, id| {
                    _ = guarantees.entry((to, id)).or_default().insert(index)
                })
            });
            verdict.map_err(|objection| self.fail(objection, share, sender, cx))?;
            self.survives(share, sender, cx)?;
        }
        for (to, alike) in &guarantees.into_iter().chunk_by(|((to, _), _)| *to) {
            let alike =
                alike.map(|((_, id), shares)| (self.program[id].rate.0, shares)).collect_vec();
            let share = &shares[alike[0].1.first().copied().unwrap_or(0)];
            self.reservations.add_up((sender, to), alike).map_err(|what| {
                self.fail(self.objection(what.to_string(), share), share, sender, cx)
            })?;
        }
        Ok(())
    }

    fn objection(&self, what: String, share: &Share) -> Objection {
        let mut arcs = Vec::new();
        self.survey.journeys.follow_first(share.journey, &mut arcs);
        Objection { what, arcs, answers: Vec::new() }
    }

    fn fail(
        &self,
        objection: Objection,
        share: &Share,
        sender: NodeId,
        cx: &mut Context<'_>,
    ) -> Diagnostic {
        let packets = self.survey.packets(share, sender, cx.network, &mut cx.space);
        let error = failure("verify::wrong", &objection, sender, packets, self.program, cx);
        match self.program.group(self.survey.kinds.all[share.kind].class) {
            Some(group) => group.origins.iter().fold(error, |error, origin| {
                error.label(origin.span, "this applies to the packet")
            }),
            None => error.help("no program names this packet, so the default applies"),
        }
    }

    fn rulebook(&self, share: &Share) -> usize {
        self.program
            .group(self.survey.kinds.all[share.kind].class)
            .map_or(self.rulebooks.len() - 1, |group| group.automaton as usize)
    }

    fn judge(
        &mut self,
        share: &Share,
        sender: NodeId,
        cx: &mut Context<'_>,
    ) -> Result<(), Objection> {
        let (network, rulebook, Survey { journeys, kinds, .. }) =
            (cx.network, self.rulebook(share), &*self.survey);
        let traits = journeys.traits(share.journey);
        if traits.is_faulty {
            let mut arcs = Vec::new();
            return Err(Objection {
                what: journeys.fault(share.journey, &mut arcs).to_string(),
                arcs,
                answers: Vec::new(),
            });
        }
        if traits.copies > MOST_COPIES {
            return Err(self.objection(format!("it is copied {} times", traits.copies), share));
        }
        let (automaton, switch) = (
            self.program.automata().get(rulebook).unwrap_or(&kinds.unnamed),
            network.switch_of(sender).unwrap_or(sender),
        );
        let (book, kind) = (&mut self.rulebooks[rulebook], &kinds.all[share.kind]);
        let states = match &mut book.entry {
            Some((known, states)) if *known == sender => states,
            entry => {
                let states = visit(automaton, &visit(automaton, &[StateId::START], sender), switch);
                book.is_plain = states.iter().any(|&state| is_plain(automaton, state));
                &mut entry.insert((sender, states)).1
            }
        };
        let arrives_intact = |(last, frame): (ArcId, u32)| {
            kind.addressee == Destination::Host(network[last].to)
                && journeys.frames[frame] == Frame::default()
        };
        if book.is_plain && traits.straight.is_some_and(arrives_intact) {
            return Ok(());
        }
        let key = (share.journey, kinds.verdicts[share.kind as usize], switch, states.clone());
        if self.accepted.contains(&key) {
            return Ok(());
        }
        let endings = &mut book.endings;
        let mut judge = Judge {
            network,
            program: self.program,
            manifest: self.switches.manifest,
            journeys,
            automaton,
            endings,
            kind,
            sender,
            constants: BTreeMap::new(),
            progress: Progress::default(),
        };
        if judge.judge(share.journey, switch, &key.3).is_ok() {
            self.accepted.extend((!judge.progress.depends_on_sender).then_some(key));
            return Ok(());
        }
        // A rewrite that differs on paper may be no change for these very packets.
        let packets = self.survey.packets(share, sender, network, &mut cx.space);
        let sample = cx.space.witness(packets).unwrap_or_default();
        let constants =
            Field::ALL.iter().filter(|field| field.is_writable()).filter_map(|&field| {
                let same = cx.space.equals(field, sample.get(field)?);
                cx.space.minus(packets, same).is_empty().then_some((field, sample.get(field)?))
            });
        (judge.constants, judge.progress) = (constants.collect(), Progress::default());
        judge.judge(share.journey, switch, &key.3)
    }
}
