//! Gathers one host's guarantees and demands into commodities.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{Demand, Destination, Diagnostic, Network, Rate};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::kinds::Kinds;
use super::split::Flow;
use super::{Commodity, Guarantee, Handling, Part, Traffic};

/// A guarantee on some of the flows to one addressee, which are given by index.
struct Claim {
    guarantees: Vec<Guarantee>,
    flows: BTreeSet<usize>,
    rate: Rate,
}

/// Adds the commodities of one sender to `traffic`, and gives the handling of each flow that is in
/// one. Demands that no packet can use go to `unserved`.
pub(super) fn reserve(
    flows: &[Flow<'_>],
    demands: &[&Demand],
    kinds: &Kinds<'_>,
    traffic: &mut Traffic<'_>,
    unserved: &mut Vec<Demand>,
    network: &Network,
) -> Result<Vec<Option<Handling>>, Diagnostic> {
    let program = traffic.program;
    let mut demanded: FxHashMap<Destination, (&Demand, bool)> =
        demands.iter().map(|&d| (Destination::Host(d.to), (d, false))).collect();
    let mut claims: BTreeMap<(Destination, Guarantee), Claim> = BTreeMap::new();
    for (index, flow) in flows.iter().enumerate() {
        let (sender, to) = (flow.request.sender, flow.kind.addressee);
        let stated = kinds
            .needs(flow.kind.class)
            .guarantees
            .iter()
            .map(|&id| (Guarantee::Stated(id), program[id].rate, program[id].span));
        let demand = demanded.get_mut(&to).filter(|_| flow.kind.is_ip);
        let wanted = demand
            .as_ref()
            .map(|(demand, _)| (Guarantee::Demanded(demand.span), demand.rate, demand.span));
        let is_broadcast = flow.request.targets.contains(&Some(Destination::Everyone));
        for (guarantee, rate, span) in
            stated.chain(wanted).filter(|_| to != Destination::Host(sender) && !is_broadcast)
        {
            if let Destination::Host(host) = to
                && flow.request.targets.contains(&Some(Destination::Nobody))
                && network.part(host) != network.part(sender)
                && !network.has_failed(host)
            {
                let message = format!(
                    "no route joins `{}` to `{}`",
                    network[sender].name, network[host].name
                );
                let error = Diagnostic::unmet("route::disconnected", message)
                    .label(span, "this guarantee needs one");
                return Err(error.help("they are in different parts of the topology"));
            }
            if let Some(receiver) = flow.receiver().filter(|_| rate.0 > 0) {
                // Packets for an address that is no host's share the reservation of the host they reach.
                let to =
                    if let Destination::Host(_) = to { to } else { Destination::Host(receiver) };
                let new = || Claim { guarantees: vec![guarantee], flows: BTreeSet::new(), rate };
                claims.entry((to, guarantee)).or_insert_with(new).flows.insert(index);
            }
        }
        if let Some((_, served)) = demand {
            *served |= flow.receiver().is_some();
        }
    }
    unserved.extend(
        demands.iter().copied().filter(|demand| !demanded[&Destination::Host(demand.to)].1),
    );

    let mut handling = vec![None; flows.len()];
    for (to, claims) in &claims.into_iter().chunk_by(|((to, _), _)| *to) {
        let claims = claims.map(|(_, claim)| claim).collect_vec();
        claims.chunks(1).try_for_each(|alone| check_caps(alone, flows, kinds, traffic))?;
        let claims = combine(claims);
        check_caps(&claims, flows, kinds, traffic)?;
        for claim in claims {
            let mut parts: Vec<Part> = Vec::new();
            for &index in &claim.flows {
                let part = parts
                    .iter()
                    .position(|part| {
                        (&part.request, part.mutex) == (&flows[index].request, flows[index].mutex)
                    })
                    .unwrap_or_else(|| {
                        parts.push(flows[index].part());
                        parts.len() - 1
                    });
                handling[index] = Some(Handling::Guaranteed(traffic.commodities.len(), part));
            }
            let receiver = claim.flows.first().and_then(|&first| flows[first].receiver());
            traffic.commodities.extend(receiver.map(|receiver| Commodity {
                rate: claim.rate,
                parts,
                addressee: to,
                receiver,
                guarantees: claim.guarantees,
            }));
        }
    }
    Ok(handling)
}

/// Makes the claims disjoint. A claim already provides for those inside it, so there the larger
/// rate wins. Where two merely overlap, the packets that they share go with the larger.
fn combine(mut claims: Vec<Claim>) -> Vec<Claim> {
    claims.sort_by_key(|claim| claim.flows.len());
    let mut outermost: Vec<Claim> = Vec::new();
    for mut claim in claims {
        let inner = outermost.extract_if(.., |other| other.flows.is_subset(&claim.flows));
        let inner = without_overlaps(inner.collect());
        let together = inner.iter().fold(0, |sum, other| other.rate.0.saturating_add(sum));
        claim.rate.0 = claim.rate.0.max(together);
        claim.guarantees.extend(inner.into_iter().flat_map(|other| other.guarantees));
        outermost.push(claim);
    }
    without_overlaps(outermost)
}

fn without_overlaps(mut claims: Vec<Claim>) -> Vec<Claim> {
    claims.sort_by_key(|claim| std::cmp::Reverse(claim.rate));
    let mut taken = BTreeSet::new();
    claims.iter_mut().for_each(|claim| claim.flows.retain(|&flow| taken.insert(flow)));
    claims.retain(|claim| !claim.flows.is_empty());
    claims
}

/// Refuses disjoint guarantees that come to more than a cap which all their packets pass.
fn check_caps(
    claims: &[Claim],
    flows: &[Flow<'_>],
    kinds: &Kinds<'_>,
    traffic: &Traffic<'_>,
) -> Result<(), Diagnostic> {
    let program = traffic.program;
    let caps = |&index: &usize| &kinds.needs(flows[index].kind.class).caps;
    for &cap in claims.iter().filter_map(|claim| claim.flows.first()).flat_map(caps) {
        let under =
            claims.iter().filter(|claim| claim.flows.iter().all(|flow| caps(flow).contains(&cap)));
        if under.clone().map(|claim| u128::from(claim.rate.0)).sum::<u128>()
            > program[cap].rate.0.into()
        {
            let error = Diagnostic::unmet(
                "cap::under_guarantee",
                "a pair of hosts is capped below its guarantees",
            )
            .label(program[cap].span, format!("at most {} for each pair", program[cap].rate))
            .help("raise the cap or lower a guarantee");
            return Err(under.fold(error, |error, claim| {
                error.label(claim.guarantees[0].span(program), format!("at least {}", claim.rate))
            }));
        }
    }
    Ok(())
}

impl Guarantee {
    pub fn span(self, program: &coder_nta::Program) -> Option<coder_nta::Span> {
        match self {
            Guarantee::Stated(id) => program[id].span,
            Guarantee::Demanded(span) => span,
        }
    }
}

pub(super) fn unserved_warning(unserved: &[Demand], network: &Network) -> Option<Diagnostic> {
    let first = unserved.first()?;
    let others = match unserved.len() - 1 {
        0 => String::new(),
        count => format!(", and {count} more like it"),
    };
    let message = format!(
        "nothing is reserved for the demand from `{}` to `{}`{others}",
        network[first.from].name, network[first.to].name
    );
    Some(
        Diagnostic::warning("demands::dropped", message)
            .label(first.span, "all of this traffic is dropped"),
    )
}
