//! Which meters each kind of packet passes at its first switch.

use std::collections::BTreeMap;

use coder_nta::{Destination, Diagnostic, Program, Rate, ResourceId, ResourceKind, Transition};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Meter;
use super::kinds::Kinds;
use super::split::Flow;

/// OpenFlow meters count whole kilobits, in 32 bits.
const METERABLE: std::ops::RangeInclusive<Rate> = Rate(1_000)..=Rate(1_000 * u32::MAX as u64);

/// The caps that need no meter, because a smaller cap covers all their packets.
///
/// # Errors
/// A cap cannot be a meter at the first switch.
pub(super) fn redundant(program: &Program) -> Result<FxHashSet<ResourceId>, Diagnostic> {
    let mut companions: BTreeMap<ResourceId, Vec<ResourceId>> = BTreeMap::new();
    for automaton in program.automata() {
        let consumed = automaton.all_transitions().flat_map(Transition::consumes).copied().unique();
        let caps = consumed.filter(|&id| program[id].kind == ResourceKind::Cap).collect_vec();
        for &cap in &caps {
            let error = |message| {
                Diagnostic::unmet("cap::unmeterable", message).label(program[cap].span, "this cap")
            };
            if automaton
                .all_transitions()
                .any(|t| matches!(t, Transition::Exit(exit) if !exit.consume.contains(&cap)))
            {
                let error = error(format!(
                    "`{}` caps only some of the ways its packets can end",
                    program[cap].name
                ));
                return Err(error.help("a cap is a meter at the first switch, so it cannot depend on state, or on a field that the switch is `without`"));
            }
            if !METERABLE.contains(&program[cap].rate) {
                let error = error(format!(
                    "`{}` comes to {} for each pair of hosts",
                    program[cap].name, program[cap].rate
                ));
                return Err(error.help(format!(
                    "a meter is from {} to {}, and a cap is divided equally among its pairs",
                    METERABLE.start(),
                    METERABLE.end()
                )));
            }
            companions
                .entry(cap)
                .or_insert_with(|| caps.clone())
                .retain(|other| caps.contains(other));
        }
    }
    let is_tighter = |a: ResourceId, b: ResourceId| (program[a].rate, a) < (program[b].rate, b);
    let covered = companions
        .into_iter()
        .filter(|(cap, always)| always.iter().any(|&other| is_tighter(other, *cap)));
    Ok(covered.map(|(cap, _)| cap).collect())
}

/// One meter for each cap and receiver. Packets for no single other host count against one of
/// those, so that the sender's total stays within its share.
pub(super) fn meters(
    flows: &[Flow<'_>],
    kinds: &Kinds<'_>,
    redundant: &FxHashSet<ResourceId>,
) -> Vec<(u32, Vec<Meter>)> {
    let caps = |flow: &Flow<'_>| {
        kinds.needs(flow.kind.class).caps.iter().copied().filter(|cap| !redundant.contains(cap))
    };
    let is_pair = |flow: &Flow<'_>| matches!(flow.kind.addressee, Destination::Host(to) if to != flow.request.sender);
    let mut first_pair = FxHashMap::default();
    for flow in flows.iter().filter(|flow| is_pair(flow)) {
        caps(flow).for_each(|cap| _ = first_pair.entry(cap).or_insert(flow.kind.addressee));
    }
    let delivered = flows.iter().filter(|flow| {
        flow.request.targets.iter().any(|&target| target != Some(Destination::Nobody))
    });
    let metered = delivered.map(|flow| {
        let to = |cap| {
            if is_pair(flow) {
                flow.kind.addressee
            } else {
                first_pair.get(&cap).copied().unwrap_or(Destination::Everyone)
            }
        };
        (flow.id, caps(flow).map(|cap| Meter { cap, to: to(cap) }).collect_vec())
    });
    metered.filter(|(_, meters)| !meters.is_empty()).collect()
}
