//! Divides the limits on sums anew, by what their statements or pairs of hosts ask for.

use std::collections::BTreeMap;

use coder_nta::{
    Context, Demand, Destination, Diagnostic, Diagnostics, Field, NodeId, Rate, ResourceKind, Span,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::names::Names;
use super::policy::{Head, Limit, Policy};
use super::read::{self, File};
use super::sharing::{self, Claim, Pool};
use crate::merlin::endpoints::{count_pairs, pairs};
use crate::syntax::unknown_name;

/// The least cap that a meter can enforce on one pair, in bit/s.
const LEAST_CAP: u64 = 1_000;
const MOST_PAIRS: usize = 20_000;

/// What is asked for.
pub enum Wishes<'a> {
    /// A rate for each named statement. The others of its sums ask for their equal share.
    Statements(&'a [(&'a str, Span, Rate)]),
    /// A rate for each pair of hosts. The other pairs ask for nothing.
    Pairs(&'a [Demand]),
}

/// How caps are divided. Guarantees always go by max-min fairness.
pub enum Method<'a> {
    /// Max-min fair sharing.
    MaxMin,
    /// Additive increase and multiplicative decrease.
    Aimd {
        /// The result of the last negotiation. Without it, all start from equal shares.
        current: Option<File<'a>>,
        /// The increase. Without it, a hundredth of the smallest sum.
        step: Option<Rate>,
        /// How many times each may ask.
        rounds: u32,
    },
}

/// The policy in which each sum that someone asks of is replaced by a limit on each of its terms.
pub fn negotiate(
    file: File<'_>,
    wishes: &Wishes<'_>,
    method: &Method<'_>,
    cx: &mut Context<'_>,
) -> Result<String, Diagnostics> {
    let mut names = Names::default();
    let policy = read::policy(file, &mut names, cx)?;
    let (mut policy, demands) = match wishes {
        Wishes::Statements(wishes) => by_statement(policy, wishes)?,
        Wishes::Pairs(demands) => by_pair(policy, demands, cx)?,
    };
    let is_asked_of = |limit: &mut Limit| {
        limit.members.len() > 1 && limit.members.iter().any(|&own| demands[own].is_some())
    };
    let sums = policy.limits.extract_if(.., is_asked_of).collect_vec();
    if sums.is_empty() {
        let error = Diagnostic::error(
            "negotiate::nothing",
            "no limit is shared by several of those who ask",
        );
        return Err(error.help("state one on a sum, as in `max(x + y, 100 Mbps)`; `--demands` also divides a statement's limit among its pairs of hosts").into());
    }
    let (caps, guarantees): (Vec<_>, Vec<_>) =
        sums.iter().partition(|sum| sum.kind == ResourceKind::Cap);
    let counts = policy.entries.iter().map(|entry| count_pairs(entry.class, cx)).collect_vec();
    let claim = |policy: &Policy, sums: &[&Limit]| {
        let [floors, ceilings] =
            [ResourceKind::Guarantee, ResourceKind::Cap].map(|kind| shares(&policy.limits, kind));
        let equal =
            sums.first().map(|first| shares(sums.iter().copied(), first.kind)).unwrap_or_default();
        let each = (0..demands.len()).map(|own| Claim {
            floor: floors.get(&own).copied().unwrap_or(0),
            demand: demands[own].or(equal.get(&own).copied()).unwrap_or(0),
            ceiling: ceilings.get(&own).copied().unwrap_or(Rate::MAX.0),
        });
        (each.collect_vec(), equal)
    };
    for sum in guarantees {
        let members = sum
            .members
            .iter()
            .copied()
            .filter(|&own| counts[own].unicast + counts[own].unowned > 0);
        let pool = [Pool { rate: sum.rate.0, members: members.collect() }];
        let mut rates = sharing::max_min(&claim(&policy, &[sum]).0, &pool);
        // What rounding leaves over is still owed.
        let given = pool[0].members.iter().fold(0u64, |all, &own| all.saturating_add(rates[own]));
        pool[0]
            .members
            .iter()
            .max_by_key(|&&own| rates[own])
            .into_iter()
            .for_each(|&own| rates[own] += sum.rate.0.saturating_sub(given));
        settle(&mut policy, sum, pool[0].members.iter().map(|&own| (own, rates[own])));
    }
    if let Some(first) = caps.first() {
        let (mut claims, equal) = claim(&policy, &caps);
        for (claim, count) in claims.iter_mut().zip(&counts) {
            claim.floor = claim.floor.max(LEAST_CAP * count.sharers() as u64);
        }
        let pools = caps
            .iter()
            .map(|sum| Pool { rate: sum.rate.0, members: sum.members.clone() })
            .collect_vec();
        let rates = match *method {
            Method::MaxMin => sharing::max_min(&claims, &pools),
            Method::Aimd { current, step, rounds } => {
                let start = current.map_or(Ok(equal), |file| in_force(file, &policy, &caps, cx))?;
                let mut rates = (0..claims.len())
                    .map(|own| start.get(&own).copied().unwrap_or(0))
                    .collect_vec();
                let smallest = pools.iter().map(|pool| pool.rate).min().unwrap_or(0);
                let step = step.map_or(smallest / 100, |step| step.0);
                (0..rounds).for_each(|_| sharing::aimd(&mut rates, &claims, &pools, step));
                rates
            }
        };
        let members = caps.iter().flat_map(|sum| &sum.members).unique();
        settle(&mut policy, first, members.map(|&own| (own, rates[own])));
    }
    Ok(policy.write(&names, cx.network))
}

/// The tightest equal share of each entry under limits of one kind.
fn shares<'a>(
    limits: impl IntoIterator<Item = &'a Limit>,
    kind: ResourceKind,
) -> BTreeMap<usize, u64> {
    let (mut shares, tighter) =
        (BTreeMap::new(), if kind == ResourceKind::Cap { u64::min } else { u64::max });
    for limit in limits.into_iter().filter(|limit| limit.kind == kind) {
        for &member in &limit.members {
            let share = limit.rate.0 / limit.members.len() as u64;
            shares.entry(member).and_modify(|own| *own = tighter(*own, share)).or_insert(share);
        }
    }
    shares
}

/// Gives each entry a limit of its own, in place of any that it had.
fn settle(policy: &mut Policy, sum: &Limit, rates: impl Iterator<Item = (usize, u64)>) {
    let (rates, own) = (
        BTreeMap::from_iter(rates),
        shares(policy.limits.iter().filter(|own| own.members.len() == 1), sum.kind),
    );
    policy.limits.retain(|limit| {
        limit.kind != sum.kind || !matches!(limit.members[..], [only] if rates.contains_key(&only))
    });
    policy.limits.extend(rates.into_iter().map(|(member, rate)| {
        let before = own.get(&member).copied().unwrap_or(rate);
        let rate =
            Rate(if sum.kind == ResourceKind::Cap { rate.min(before) } else { rate.max(before) });
        Limit { rate, members: vec![member], ..*sum }
    }));
}

/// The cap that an earlier result gave each term of `sums`.
fn in_force(
    file: File<'_>,
    policy: &Policy,
    sums: &[&Limit],
    cx: &mut Context<'_>,
) -> Result<BTreeMap<usize, u64>, Diagnostics> {
    let current = read::policy(file, &mut Names::default(), cx)?;
    let caps = shares(&current.limits, ResourceKind::Cap).into_iter();
    let caps: FxHashMap<_, _> =
        caps.map(|(own, rate)| (current.entries[own].class, rate)).collect();
    let each = sums.iter().flat_map(|sum| &sum.members).map(|&own| {
        let entry = &policy.entries[own];
        caps.get(&entry.class).map(|&rate| (own, rate)).ok_or_else(|| {
            let error = Diagnostic::error(
                "negotiate::current",
                "the current policy has no cap for just these packets",
            );
            error
                .label(entry.span, "these")
                .help("give the last result for this policy, with demands of the same kind")
                .into()
        })
    });
    each.collect()
}

/// A policy, and what each of its entries asks for.
type Asked = (Policy, Vec<Option<u64>>);

fn by_statement(policy: Policy, wishes: &[(&str, Span, Rate)]) -> Result<Asked, Diagnostic> {
    let summed = policy
        .limits
        .iter()
        .filter(|limit| limit.members.len() > 1)
        .flat_map(|limit| &limit.members);
    let named = summed.filter_map(|&own| match &policy.entries[own].head {
        Head::Statement { name, .. } => Some((name.as_str(), own)),
        Head::Loop(_) => None,
    });
    let (named, mut demands) = (BTreeMap::from_iter(named), vec![None; policy.entries.len()]);
    for &(name, span, rate) in wishes {
        let help = "a demand names a statement that shares a limit with others, as in `max(x + y, 100 Mbps)`";
        let own = named.get(name).ok_or_else(|| {
            unknown_name("term of a sum", (name, span), named.keys().copied(), help)
        })?;
        demands[*own] = Some(rate.0);
    }
    Ok((policy, demands))
}

/// Splits each limited entry into one for each pair of hosts, and one for its other packets. A pair's
/// demand is divided equally among its entries.
fn by_pair(whole: Policy, demands: &[Demand], cx: &mut Context<'_>) -> Result<Asked, Diagnostic> {
    let (mut split, mut parts, mut ends) = (Policy::default(), Vec::new(), Vec::new());
    let limited = whole.limits.iter().flat_map(|limit| &limit.members).counts();
    let ip = cx.space.having(Field::Source);
    for (index, entry) in whole.entries.iter().enumerate() {
        let (first, of_ip) = (split.entries.len(), cx.space.and(entry.class, ip));
        let own = pairs(of_ip, cx).into_iter().filter_map(|(from, to)| match to {
            Destination::Host(to) if to != from && limited.contains_key(&index) => Some((from, to)),
            _ => None,
        });
        let own: Vec<(NodeId, NodeId)> = own.collect();
        if first + own.len() > MOST_PAIRS * cx.headroom {
            let message =
                format!("this would make statements for over {} pairs", MOST_PAIRS * cx.headroom);
            return Err(Diagnostic::error("limit::pairs", message).label(entry.span, "here"));
        }
        if own.len() <= 1 {
            split.add(entry.clone());
            ends.push(own.first().copied());
        } else {
            let mut covered = Vec::new();
            for (from, to) in own {
                let sides = [cx.owned_by(Field::IpSrc, [from]), cx.owned_by(Field::IpDst, [to])];
                let scope = cx.space.intersection(sides);
                covered.push(scope);
                let Some(mut part) = entry.within(scope, cx)? else { continue };
                if let Head::Statement { name, .. } = &mut part.head {
                    let pair = format!("_{}_{}", cx.network[from].name, cx.network[to].name);
                    *name += &pair.replace(|own: char| !own.is_ascii_alphanumeric(), "_");
                }
                split.add(part);
                ends.push(Some((from, to)));
            }
            let covered = cx.space.union(covered);
            ends.extend(entry.without(covered, cx)?.map(|rest| split.add(rest)).map(|_| None));
        }
        parts.push(first..split.entries.len());
    }
    for limit in whole.limits {
        let members = limit.members.iter().flat_map(|&own| parts[own].clone()).collect();
        split.limits.push(Limit { members, ..limit });
    }
    let asked = demands
        .iter()
        .map(|own| ((own.from, own.to), own.rate.0))
        .into_grouping_map()
        .fold(0u64, |all, _, rate| all.saturating_add(rate));
    let sharers = ends.iter().flatten().counts();
    let demand = |own: &Option<(NodeId, NodeId)>| {
        Some(own.and_then(|pair| Some(asked.get(&pair)? / sharers[&pair] as u64)).unwrap_or(0))
    };
    Ok((split, ends.iter().map(demand).collect()))
}
