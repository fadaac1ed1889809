//! Decides `reachable`, `isolated` and `always`.

use coder_nta::{
    ArcId, Context, Destination, Diagnostic, Field, Network, NodeId, PacketSet, Program,
};
use rustc_hash::FxHashSet;

use super::failure::failure;
use super::journey::{Journey, JourneyId, Journeys, Next, nodes};
use super::judge::Objection;
use super::scenario::{Assertion, Claim, passes};
use super::survey::Survey;
use super::switches::Switches;
use super::verify::admitted_from;

pub(super) fn decide(
    assertion: &Assertion,
    survey: &mut Survey,
    switches: &mut Switches<'_>,
    program: &Program,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    let network = cx.network;
    let mut is_vacuous = true;
    let covered = covered(assertion, cx);
    for &sender in &assertion.from {
        // What a waypoint sends with one of the compiler's tags is not its own traffic.
        let untagged = cx.space.equals(Field::VlanTagged, 0);
        let mut parts = vec![admitted_from(sender, cx), covered];
        parts.extend(switches.waypoints.contains(&sender).then_some(untagged));
        let packets = cx.space.intersection(parts);
        // That the edge port refuses a kind of packet is worth asserting, but not that it refuses a false source.
        let [honest, ..] = cx.edge_checks(sender);
        is_vacuous &=
            !matches!(assertion.claim, Claim::Isolated) || cx.space.and(honest, covered).is_empty();
        let is_receiver = |host: &NodeId| *host != sender && assertion.to.contains(host);

        for share in survey.shares(sender, packets, switches, &mut cx.space) {
            let (journeys, mut arcs) = (&survey.journeys, Vec::new());
            let deliveries = || {
                journeys.deliveries(share.journey).into_iter().filter(|delivery| {
                    delivery.arcs.last().is_some_and(|&arc| is_receiver(&network[arc].to))
                })
            };
            let what = match (&assertion.claim, survey.kinds.all[share.kind].addressee) {
                _ if journeys.traits(share.journey).is_faulty => {
                    Some(journeys.fault(share.journey, &mut arcs).to_string())
                }
                (Claim::Reachable, Destination::Host(to)) if is_receiver(&to) => {
                    is_vacuous = false;
                    let arrives = always_reaches(
                        share.journey,
                        to,
                        journeys,
                        network,
                        &mut FxHashSet::default(),
                        &mut arcs,
                    );
                    (!arrives)
                        .then(|| format!("a packet for `{}` may not reach it", network[to].name))
                }
                (Claim::Reachable, _) => None,
                (Claim::Isolated, _) => deliveries().next().map(|delivery| {
                    arcs = delivery.arcs;
                    "a packet gets through".to_owned()
                }),
                (Claim::AlwaysVia(via), _) => deliveries()
                    .inspect(|_| is_vacuous = false)
                    .find(|delivery| !passes(&nodes(sender, &delivery.arcs, network), via))
                    .map(|delivery| {
                        arcs = delivery.arcs;
                        "a packet goes another way".to_owned()
                    }),
            };
            if let Some(what) = what {
                let packets = survey.packets(&share, sender, network, &mut cx.space);
                let error = failure(
                    "test::failed",
                    &Objection { what, arcs, answers: Vec::new() },
                    sender,
                    packets,
                    program,
                    cx,
                );
                return Err(error.label(assertion.span, "expected this"));
            }
        }
    }
    if is_vacuous {
        return Err(Diagnostic::error(
            "test::failed",
            "no packet like this goes between these hosts",
        )
        .label(assertion.span, "so this would say nothing"));
    }
    Ok(())
}

/// `reachable` is about the IP packets that are the programs' to deliver, unless it names only others.
fn covered(assertion: &Assertion, cx: &mut Context<'_>) -> PacketSet {
    let possible = cx.possible();
    let named = cx.space.and(assertion.packets, possible);
    if !matches!(assertion.claim, Claim::Reachable) {
        return named;
    }
    let mut special = vec![cx.bootstrap()];
    special.extend((!cx.is_first_edition()).then(|| cx.bridge_frames()));
    if cx.network.hosts().any(|host| cx.network[host].serves_dhcp) {
        special.push(cx.dhcp_requests());
    }
    let special = cx.space.union(special);
    [cx.ip_traffic(), cx.space.not(special)].into_iter().fold(named, |packets, kind| {
        Some(cx.space.and(packets, kind)).filter(|own| !own.is_empty()).unwrap_or(packets)
    })
}

/// Whether a copy reaches `host` whatever the state. If not, `arcs` gains a way that fails.
fn always_reaches(
    id: JourneyId,
    host: NodeId,
    journeys: &Journeys,
    network: &Network,
    known: &mut FxHashSet<JourneyId>,
    arcs: &mut Vec<ArcId>,
) -> bool {
    let behind = arcs.len();
    let reaches = known.contains(&id)
        || match &journeys[id] {
            Journey::Leave(_, steps) => steps.iter().any(|&(arc, next)| {
                arcs.truncate(behind);
                arcs.push(arc);
                match next {
                    Next::Kept(_) => network[arc].to == host,
                    Next::Onward(next) => {
                        always_reaches(next, host, journeys, network, known, arcs)
                    }
                }
            }),
            other => {
                other.later().all(|next| always_reaches(next, host, journeys, network, known, arcs))
            }
        };
    if reaches {
        known.insert(id);
        arcs.truncate(behind);
    }
    reaches
}
