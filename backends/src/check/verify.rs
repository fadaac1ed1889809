//! Judges every share of every host's traffic, and everything that an edge port must not admit.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{
    Automaton, Context, Demand, Destination, Diagnostic, Field, NodeId, NodeKind, PacketSet,
    Program, Rate, ResourceId, ResourceKind, SourceCheck, StateId, Transition,
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Files;
use super::journey::{Delivery, Journey, JourneyId, Next, hops};
use super::judge::{Endings, Judge, Objection, Progress, visit};
use super::meters::Meters;
use super::model::{DROP, Effect, Tag};
use super::reservations::Reservations;
use super::survey::{Share, Survey};
use super::switches::{Side, Switches};

/// More copies of one packet than this are not listed one by one.
const MOST_COPIES: u64 = 1 << 20;

/// What is known about one automaton.
#[derive(Default)]
struct Rulebook {
    endings: Endings,
    caps: Vec<ResourceId>,
    guarantees: Vec<ResourceId>,
}

struct Verifier<'v, 'a> {
    survey: &'v mut Survey,
    switches: &'v mut Switches<'a>,
    program: &'v Program,
    /// For each automaton of the program, and last for unnamed traffic.
    rulebooks: Vec<Rulebook>,
    demands: FxHashMap<(NodeId, NodeId), Rate>,
    meters: Meters,
    reservations: Reservations<'a>,
    /// Journeys found right, with the kind, the first switch and the automaton's states there.
    accepted: FxHashSet<(JourneyId, u32, NodeId, Vec<StateId>)>,
    deliveries: FxHashMap<JourneyId, Vec<Delivery>>,
}

pub(super) fn verify<'a>(
    survey: &mut Survey,
    switches: &mut Switches<'a>,
    program: &Program,
    demands: &[Demand],
    files: Files<'_>,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    let network = switches.network;
    tied_variables_share_a_switch(program, switches)?;
    let rulebook = |automaton: &Automaton| {
        let consumed = automaton.all_transitions().flat_map(Transition::consumes).copied().unique();
        let (caps, guarantees) = consumed.partition(|&id| program[id].kind == ResourceKind::Cap);
        Rulebook { endings: Endings::default(), caps, guarantees }
    };
    let mut verifier = Verifier {
        rulebooks: program.automata().iter().map(rulebook).chain([Rulebook::default()]).collect(),
        demands: demands.iter().map(|demand| ((demand.from, demand.to), demand.rate)).collect(),
        reservations: Reservations::read(files, &switches.wiring, network)?,
        meters: Meters::default(),
        accepted: FxHashSet::default(),
        deliveries: FxHashMap::default(),
        survey,
        switches,
        program,
    };
    // Waypoints go last: what they may send depends on what all traffic has them return.
    let (waypoints, hosts): (Vec<NodeId>, Vec<NodeId>) =
        network.hosts().partition(|host| verifier.switches.waypoints.contains(host));
    hosts.iter().try_for_each(|&host| verifier.sender(host, PacketSet::EMPTY, cx))?;
    for &host in &waypoints {
        let admitted = admitted_from(host, cx);
        verifier.survey.shares(host, admitted, verifier.switches, &mut cx.space);
    }
    for node in waypoints
        .into_iter()
        .chain(network.nodes().filter(|&node| network[node].kind == NodeKind::Middlebox))
    {
        let returns = verifier.returns(node, cx);
        verifier.sender(node, returns, cx)?;
    }
    network.switches().try_for_each(|switch| verifier.drops_double_tags(switch, cx))?;
    verifier.reservations.fit_the_links()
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

/// The error for some packets from `sender`, which do not test their ingress.
pub(super) fn failure(
    code: &'static str,
    objection: &Objection,
    sender: NodeId,
    packets: PacketSet,
    program: &Program,
    cx: &mut Context<'_>,
) -> Diagnostic {
    let network = cx.network;
    let sent = cx.sent_by([sender]);
    let sent = cx.space.and(sent, packets);
    let packet = cx.example(sent).unwrap_or_else(|| {
        format!(
            "from {} {}",
            network[sender].name,
            cx.space.witness(packets).unwrap_or_default().describe(network)
        )
    });
    let literal = |(test, answer): &(_, bool)| {
        format!(
            "{}{}",
            if *answer { "" } else { "not " },
            coder_nta::text::print_test(test, program, network)
        )
    };
    let state = if objection.answers.is_empty() {
        String::new()
    } else {
        format!("\n  when: {}", objection.answers.iter().map(literal).join(", "))
    };
    Diagnostic::error(
        code,
        format!(
            "{}\npacket: {packet}{state}\n  hops: {}",
            objection.what,
            hops(sender, &objection.arcs, network)
        ),
    )
}

impl Verifier<'_, '_> {
    /// The frames from a waypoint that cannot be told from those it returns, and so are trusted.
    fn returns(&mut self, node: NodeId, cx: &mut Context<'_>) -> PacketSet {
        let ids = self.survey.returned.get(&node).into_iter().flatten();
        let tagged = cx.space.within(Field::VlanId, ids.map(|&id| (id, id)));
        if cx.source_check() == SourceCheck::Any || cx.network[node].kind == NodeKind::Middlebox {
            return tagged;
        }
        let (network, owned, admitted) =
            (cx.network, cx.owned(node).to_vec(), admitted_from(node, cx));
        let others = cx.space.minus(admitted, tagged);
        let shares = self.survey.shares(node, others, self.switches, &mut cx.space);
        let (mut seen, mut pending) =
            (FxHashSet::default(), shares.iter().map(|share| share.journey).collect_vec());
        while let Some(id) = pending.pop() {
            let journey = &self.survey.journeys[id];
            let visits = |step: &(coder_nta::ArcId, _)| {
                network[step.0].to == node && matches!(step.1, Next::Onward(_))
            };
            if matches!(journey, Journey::Leave(_, steps) if steps.iter().any(visits)) {
                return tagged;
            }
            pending.extend(journey.later().filter(|&next| seen.insert(next)));
        }
        let own = cx.space.within(Field::IpSrc, owned);
        cx.space.minus(tagged, own)
    }

    fn sender(
        &mut self,
        sender: NodeId,
        trusted: PacketSet,
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostic> {
        let admitted = admitted_from(sender, cx);
        let expected = cx.space.or(admitted, trusted);
        let refused = cx.space.not(expected);
        if let Some((effects, _)) = Survey::first_effects(sender, self.switches, &mut cx.space) {
            let effects = cx.space.choose(refused, effects, coder_nta::PacketMap::constant(DROP));
            let is_nothing = |effect| matches!(&self.switches.effects.0[effect], Effect::Emit(sent, _) if sent.is_empty());
            let let_in = cx.space.filter(effects, |effect| !is_nothing(effect));
            for share in if let_in.is_empty() {
                Vec::new()
            } else {
                self.survey.shares(sender, let_in, self.switches, &mut cx.space)
            } {
                let traits = self.survey.journeys.traits(share.journey);
                if traits.copies > 0 || traits.operates || traits.is_faulty {
                    return Err(self.fail(
                        self.objection(
                            "the edge port lets in a packet that it must not".to_owned(),
                            &share,
                        ),
                        &share,
                        sender,
                        cx,
                    ));
                }
            }
        }

        let own = cx.space.minus(admitted, trusted);
        let shares = self.survey.shares(sender, own, self.switches, &mut cx.space);
        let mut guarantees: BTreeMap<(NodeId, ResourceId), BTreeSet<usize>> = BTreeMap::new();
        for (index, share) in shares.iter().enumerate() {
            let verdict = self.judge(share, sender, cx).and_then(|()| {
                self.resources(share, sender, |to, id| {
                    _ = guarantees.entry((to, id)).or_default().insert(index)
                })
            });
            verdict.map_err(|objection| self.fail(objection, share, sender, cx))?;
        }
        for (to, alike) in &guarantees.into_iter().chunk_by(|((to, _), _)| *to) {
            let alike =
                alike.map(|((_, id), shares)| (self.program[id].rate.0, shares)).collect_vec();
            let share = &shares[alike[0].1.first().copied().unwrap_or(0)];
            self.reservations
                .add_up((sender, to), alike)
                .map_err(|what| self.fail(self.objection(what, share), share, sender, cx))?;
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
                what: journeys.fault(share.journey, &mut arcs).to_owned(),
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
        let key = (
            share.journey,
            share.kind,
            switch,
            visit(automaton, &visit(automaton, &[StateId::START], sender), switch),
        );
        if self.accepted.contains(&key) {
            return Ok(());
        }
        let (endings, kind) = (&mut self.rulebooks[rulebook].endings, &kinds.all[share.kind]);
        let mut judge = Judge {
            network,
            program: self.program,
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

    /// Checks caps and guarantees, and tells `guaranteed` of each receiver and stated guarantee.
    fn resources(
        &mut self,
        share: &Share,
        sender: NodeId,
        mut guaranteed: impl FnMut(NodeId, ResourceId),
    ) -> Result<(), Objection> {
        let (rulebook, kind, journeys) = (
            &self.rulebooks[self.rulebook(share)],
            &self.survey.kinds.all[share.kind],
            &self.survey.journeys,
        );
        let metered = self.meters.check(
            share.journey,
            (sender, kind.addressee),
            &rulebook.caps,
            self.program,
            journeys,
            self.switches,
        );
        metered.map_err(|what| self.objection(what, share))?;

        let demanded = match kind.addressee {
            Destination::Host(to) if kind.is_ip => self.demands.get(&(sender, to)).copied(),
            _ => None,
        };
        let rate = rulebook
            .guarantees
            .iter()
            .map(|&id| self.program[id].rate)
            .chain(demanded)
            .max()
            .filter(|rate| rate.0 > 0);
        let is_broadcast = kind
            .readdressed
            .iter()
            .map(|found| found.1)
            .chain([kind.addressee])
            .any(|to| to == Destination::Everyone);
        let Some(rate) =
            rate.filter(|_| !is_broadcast && kind.addressee != Destination::Host(sender))
        else {
            return Ok(());
        };
        for delivery in self
            .deliveries
            .entry(share.journey)
            .or_insert_with(|| journeys.deliveries(share.journey))
        {
            let covered = self.reservations.cover(sender, delivery, rate);
            covered.map_err(|what| Objection {
                what,
                arcs: delivery.arcs.clone(),
                answers: Vec::new(),
            })?;
            let receiver = self.switches.network[delivery.arcs[delivery.arcs.len() - 1]].to;
            rulebook
                .guarantees
                .iter()
                .filter(|_| kind.addressee == Destination::Host(receiver))
                .for_each(|&id| guaranteed(receiver, id));
        }
        Ok(())
    }

    /// A packet has at most one tag of its own, so frames with two are tried apart.
    fn drops_double_tags(
        &mut self,
        switch: NodeId,
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostic> {
        let (edge, tagged) = (
            self.switches.arriving(switch, Side::Edge, &mut cx.space),
            cx.space.equals(Field::VlanTagged, 1),
        );
        let care = cx.space.and(edge, tagged);
        let effects =
            self.switches.run(switch, &[Tag { id: 1, pcp: 0 }], care, None, &mut cx.space);
        if cx
            .space
            .values(effects)
            .into_iter()
            .all(|effect| !self.switches.effects.may_emit(effect))
        {
            return Ok(());
        }
        let message = format!(
            "`{}` does not drop a frame from a host that has two VLAN tags of its own",
            cx.network[switch].name
        );
        Err(Diagnostic::error("verify::wrong", message)
            .help("there is no room for the compiler's tag on such a frame"))
    }
}
