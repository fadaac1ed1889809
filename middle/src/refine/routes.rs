//! Compares what two programs do with the packets that both name.

use coder_nta::{
    Automaton, Context, Destination, Diagnostic, Diagnostics, Field, Interner, NodeId, PacketMap,
    PacketSet, Program, ResourceKind, Transition,
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::inclusion::{Ending, Inclusion, Routes, exits};
use super::{MOST_FAULTS, Pair, example};
use crate::conflict::MAX_STATES;

/// An automaton without its bandwidth, and how many disjoint routes it asks for.
type Shape = (Automaton, u32);

enum Fault {
    Incomparable,
    Copies,
    FewerRoutes,
    TooLarge,
    Escape(PacketSet, Vec<NodeId>, Option<&'static str>),
}

pub(super) fn faults(pair: &Pair<'_>, cx: &mut Context<'_>) -> Diagnostics {
    let mut shapes: Interner<Shape> = Interner::default();
    let programs = [pair.parent, pair.child];
    let shape_of = programs.map(|program| {
        program.automata().iter().map(|own| shapes.intern(shape(own, program))).collect_vec()
    });
    let mut meetings = Interner::default();
    meetings.intern(None);
    let meeting_of = cx.space.map(pair.part_of, |part| {
        let side = |side: usize| {
            let group = programs[side].group(pair.parts[part as usize][side])?;
            Some(shape_of[side][group.automaton as usize])
        };
        meetings.intern(side(0).zip(side(1)))
    });
    let each = cx.space.partition(meeting_of).into_iter().filter_map(|(meeting, packets)| {
        let (ours, theirs) = meetings[meeting]?;
        let shapes = [&shapes[ours], &shapes[theirs]];
        Some(describe(fault(shapes, packets, cx).err()?, shapes, packets, pair, cx))
    });
    each.take(MOST_FAULTS).collect()
}

fn shape(automaton: &Automaton, program: &Program) -> Shape {
    let consumed =
        automaton.all_transitions().flat_map(Transition::consumes).map(|&id| &program[id]);
    let routes = consumed.filter(|own| own.kind == ResourceKind::Mutex).map(|own| own.routes).max();
    (automaton.consuming(&[]), routes.unwrap_or(1))
}

fn fault(
    [parent, child]: [&Shape; 2],
    packets: PacketSet,
    cx: &mut Context<'_>,
) -> Result<(), Fault> {
    let is_copy = |own: &Transition| matches!(own, Transition::Copy(_));
    if parent.0.all_transitions().any(|own| own.acts() || is_copy(own)) {
        Err(Fault::Incomparable)
    } else if child.0.all_transitions().any(is_copy) {
        Err(Fault::Copies)
    } else if child.1 < parent.1 {
        Err(Fault::FewerRoutes)
    } else if parent.0 == child.0 {
        Ok(())
    } else {
        let (network, most_states) = (cx.network, 10 * MAX_STATES * cx.headroom);
        included(
            Inclusion {
                parent: &parent.0,
                child: &child.0,
                network,
                routes: Routes::Any,
                most_states,
            },
            packets,
            cx,
        )
    }
}

fn included(
    inclusion: Inclusion<'_>,
    packets: PacketSet,
    cx: &mut Context<'_>,
) -> Result<(), Fault> {
    let (network, child) = (cx.network, inclusion.child);
    let (mut starts, mut reached) = (Interner::default(), FxHashMap::default());
    let parent_drops =
        inclusion.parent.states().all(|own| exits(inclusion.parent, own).next().is_none());
    let all_exits = child.states().flat_map(|state| exits(child, state));
    for rewrites in all_exits.map(|exit| &exit.rewrites).unique() {
        let mut endings = Interner::default();
        let none = PacketMap::constant(endings.intern(None));
        let rewritten = cx.space.before(cx.destinations(), rewrites);
        let ending_of = cx.space.zip(cx.destinations(), rewritten, |before, after| {
            let [addressee, rewritten] = [before, after].map(Destination::from_value);
            endings.intern(Some(Ending { rewrites, addressee, rewritten }))
        });
        let ending_of = cx.space.choose(packets, ending_of, none);

        // The most ordinary packets come first, to make the best example.
        let mut cases = Vec::new();
        for sender in network.hosts() {
            let own = cx.space.step(ending_of, Field::Ingress, network[sender].number);
            let start = starts.intern(inclusion.start(sender));
            let each = cx.space.values(own).into_iter();
            cases.extend(each.filter_map(|id| Some((sender, start, id, endings[id]?))));
        }
        cases.sort_by_key(
            |own| !matches!(own.3.addressee, Destination::Host(host) if host != own.0),
        );
        let mut seen = FxHashSet::default();
        for (sender, start, id, ending) in cases {
            if !seen.insert((start, id)) {
                continue;
            }
            let reached = reached.entry(start).or_insert_with(|| inclusion.explore(&starts[start]));
            let Some(route) = inclusion.escape(reached.as_ref().ok_or(Fault::TooLarge)?, ending)
            else {
                continue;
            };
            let among = |routes| {
                let narrower = Inclusion { routes, ..inclusion };
                Some(narrower.escape(&narrower.explore(&narrower.start(sender))?, ending))
            };
            let real = among(Routes::OnLinks).flatten();
            // A path drops the pairs whose own switches it rules out, unless that is all of them.
            if real.is_none() && parent_drops && among(Routes::BetweenOwnSwitches) == Some(None) {
                seen.remove(&(start, id));
                continue;
            }
            let remark = real
                .is_none()
                .then_some("routes are compared whether or not the network has their links today");
            let (sent, ended) = (cx.sent_by([sender]), cx.space.filter(ending_of, |own| own == id));
            let route = [vec![sender], real.unwrap_or(route)].concat();
            return Err(Fault::Escape(cx.space.and(sent, ended), route, remark));
        }
    }
    Ok(())
}

fn describe(
    fault: Fault,
    [parent, child]: [&Shape; 2],
    packets: PacketSet,
    pair: &Pair<'_>,
    cx: &mut Context<'_>,
) -> Diagnostic {
    let packets = if let Fault::Escape(own, ..) = fault { own } else { packets };
    let visible = cx.space.and(packets, cx.visible());
    let witness = cx.space.witness(visible).or(cx.space.witness(packets)).unwrap_or_default();
    let part = cx.space.lookup(pair.part_of, &witness);
    let in_part = cx.space.filter(pair.part_of, |own| own == part);
    let packets = cx.space.and(packets, in_part);
    let (packet, (ours, theirs)) = (example(packets, cx), pair.origins(pair.parts[part as usize]));
    let labelled = |code, message: String, [child, parent]: [&str; 2]| {
        Diagnostic::error(code, message)
            .label(theirs.span, format!("`{}` of the child {child}", theirs.name))
            .label(ours.span, format!("`{}` of the parent {parent}", ours.name))
    };
    match fault {
        Fault::Incomparable => labelled(
            "refine::incomparable",
            format!("the parent does more than route the packet {packet}"),
            ["matches it", "tests state, reports it or copies it"],
        )
        .help("delegate paths and rates only, and compose the rest with the child when you build"),
        Fault::Copies => labelled(
            "refine::copies",
            format!("the child copies the packet {packet}"),
            ["makes copies", "makes none"],
        ),
        Fault::FewerRoutes => labelled(
            "refine::spare_routes",
            format!("the packet {packet} would survive fewer failed links"),
            [&format!("survives {}", child.1 - 1), &format!("survives {}", parent.1 - 1)],
        ),
        Fault::TooLarge => labelled(
            "limit::automaton",
            "comparing these two paths needs too large an automaton".to_owned(),
            ["has one", "has the other"],
        ),
        Fault::Escape(_, route, remark) => {
            let route = route.iter().map(|&node| &cx.network[node].name).join(" ");
            let rewrites = |shape: &Shape| {
                let all = shape.0.states().flat_map(|state| exits(&shape.0, state));
                all.map(|exit| exit.rewrites.clone()).collect::<FxHashSet<_>>()
            };
            let refusal = match (rewrites(parent), rewrites(child)) {
                (ours, _) if ours.is_empty() => "drops the packet",
                (ours, theirs) if ours.is_disjoint(&theirs) => "delivers it with other headers",
                _ => "does not",
            };
            let message = format!("the child lets the packet {packet} take the route `{route}`");
            let error = labelled("refine::route", message, ["allows it", refusal]);
            if let Some(remark) = remark { error.help(remark) } else { error }
        }
    }
}
