//! Rewrites Merlin policies for tenants: cuts out their part, puts it back, and divides rates anew.
//!
//! Every result is Merlin text. An `or` of limits is settled as a build would first try it.

mod class;
mod names;
mod negotiate;
mod policy;
mod read;
mod sharing;

use coder_nta::{Context, Diagnostic, Diagnostics, Field, PacketSet, Rate, ResourceKind, Span};
use itertools::Itertools;

pub use negotiate::{Method, Wishes, negotiate};
pub use read::File;

use self::names::Names;
use super::endpoints::count_pairs;
use crate::syntax::{names, unknown_node};
use policy::{Limit, Policy};

/// The packets of a Merlin predicate.
pub fn matching((source, text): File<'_>, cx: &mut Context<'_>) -> Result<PacketSet, Diagnostic> {
    crate::syntax::check_brackets(source, text, cx.headroom)?;
    super::predicate(source, text, 0..text.len(), cx)
}

/// The IP packets from the addresses of some hosts, whose names are parted by commas.
pub fn sent_from((source, text): File<'_>, cx: &mut Context<'_>) -> Result<PacketSet, Diagnostic> {
    let (network, mut start) = (cx.network, 0);
    let hosts = text.split(',').map(|name| {
        let span = source.span(start..start + name.len());
        start += name.len() + 1;
        let host = network.named(name.trim()).filter(|&own| network.hosts().contains(&own));
        let known = names(network, network.hosts());
        host.ok_or_else(|| {
            unknown_node("host", (name.trim(), span), network, known, "name hosts of the topology")
        })
    });
    Ok(cx.owned_by(Field::IpSrc, hosts.collect::<Result<Vec<_>, _>>()?))
}

/// What a policy says of the packets in `scope`.
///
/// Of a limit that is also on other packets, the tenant gets the fraction `share`, or else what its
/// pairs of hosts have now. A pair with packets on both sides counts on both.
pub fn delegate(
    file: File<'_>,
    scope: PacketSet,
    share: Option<f64>,
    cx: &mut Context<'_>,
) -> Result<String, Diagnostics> {
    let mut names = Names::default();
    let whole = read::policy(file, &mut names, cx)?;
    let (mut part, mut place, mut weights) = (Policy::default(), Vec::new(), Vec::new());
    for entry in &whole.entries {
        let sides = [cx.space.and(entry.class, scope), cx.space.minus(entry.class, scope)];
        weights.push(sides.map(|side| (!side.is_empty()).then(|| count_pairs(side, cx))));
        place.push(entry.within(scope, cx)?.map(|own| part.add(own)));
    }
    if part.entries.is_empty() {
        let error =
            Diagnostic::error("delegate::nothing", "the policy names none of the tenant's packets");
        return Err(error.into());
    }
    let mut is_shared = false;
    for limit in &whole.limits {
        let weigh = |member: usize| {
            let sides = weights[member];
            let has_pairs = sides.iter().flatten().any(|count| count.unicast > 0);
            sides.map(|side| match side {
                Some(count) if limit.kind == ResourceKind::Guarantee && has_pairs => {
                    count.unicast as f64
                }
                side => side.map_or(0.0, |count| count.sharers() as f64),
            })
        };
        let fractions =
            limit.members.iter().map(|&own| weigh(own)).map(|[ours, rest]| ours / (ours + rest));
        let fractions = fractions.collect_vec();
        let ours = limit.members.iter().zip(&fractions).filter(|own| *own.1 > 0.0);
        let members = ours.filter_map(|own| place[*own.0]).collect_vec();
        let fraction = fractions.iter().sum::<f64>() / fractions.len() as f64;
        is_shared |= fraction < 1.0 && !members.is_empty();
        let fraction = share.filter(|_| fraction < 1.0).unwrap_or(fraction);
        let rate = Rate((limit.rate.0 as f64 * fraction + 1e-3) as u64);
        part.limits.push(Limit { rate, members, ..*limit });
    }
    if share.is_some() && !is_shared {
        let message = "`--share` changes nothing, since the tenant shares no limit with others";
        cx.warnings.push(Diagnostic::warning("delegate::share", message));
    }
    Ok(part.write(&names, cx.network))
}

/// `parent` without the packets that are `granted` to tenants, followed by the tenants' policies.
/// `taken` says how much they have of the parent's limit at a span.
pub fn merge(
    parent: File<'_>,
    granted: PacketSet,
    taken: impl Fn(Span) -> Rate,
    children: &[File<'_>],
    cx: &mut Context<'_>,
) -> Result<String, Diagnostics> {
    let mut names = Names::default();
    let whole = read::policy(parent, &mut names, cx)?;
    let (mut merged, mut place) = (Policy::default(), Vec::new());
    for entry in &whole.entries {
        place.push(entry.without(granted, cx)?.map(|own| merged.add(own)));
    }
    for limit in &whole.limits {
        let rate = Rate(limit.rate.0.saturating_sub(taken(limit.span).0));
        let members = limit.members.iter().filter_map(|&own| place[own]).filter(|&own| {
            let count = count_pairs(merged.entries[own].class, cx);
            limit.kind == ResourceKind::Cap || count.unicast + count.unowned > 0
        });
        let members = members.collect_vec();
        if limit.kind == ResourceKind::Cap && rate.0 == 0 && limit.rate.0 > 0 && !members.is_empty()
        {
            let error = Diagnostic::error(
                "merge::nothing_left",
                "the tenants take all of a cap that other packets are under too",
            )
            .label(limit.span, "this cap")
            .help("delegate less of it, with `--share`");
            return Err(error.into());
        }
        merged.limits.push(Limit { rate, members, ..*limit });
    }
    for &child in children {
        merged.append(read::policy(child, &mut names, cx)?);
    }
    Ok(merged.write(&names, cx.network))
}
