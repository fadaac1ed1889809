//! The first table of a switch, which says on which ports each tag is trusted.

use std::cmp::Reverse;

use coder_format::openflow::VLAN_PRESENT;
use coder_format::tags::Tag;
use coder_nta::Pattern;
use itertools::Itertools;

use super::matches;

/// The bit of [`Gate::vlan`] that says a tag is there.
pub(super) const PRESENT: u64 = VLAN_PRESENT as u64;
const ONE_TAG: u64 = 0x1fff;
const ONE_PORT: u64 = 0xffff_ffff;
/// Only P4 matches several ports at once, and it has no more than these.
const MASKED_PORTS: u32 = 512;

/// One rule of that table, in a plane whose matches are `M` and whose actions are `A`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Gate<M, A> {
    /// The highest wins.
    pub priority: i64,
    pub port: Pattern,
    pub vlan: Pattern,
    /// The other things that it matches.
    pub rest: Vec<M>,
    pub verdict: Verdict<A>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Verdict<A> {
    Tagged,
    FromHost,
    /// Some other action, which in the compiler's rules is to drop.
    Other(A),
}

/// A rule without what only its plane understands.
pub(super) type Outline = Gate<(), ()>;

impl<M, A> Gate<M, A> {
    pub fn outline(self) -> Outline {
        let verdict = match self.verdict {
            Verdict::Tagged => Verdict::Tagged,
            Verdict::FromHost => Verdict::FromHost,
            Verdict::Other(_) => Verdict::Other(()),
        };
        let rest = vec![(); self.rest.len()];
        Gate { priority: self.priority, port: self.port, vlan: self.vlan, rest, verdict }
    }
}

/// The rules that a frame with `tag` may meet on `port`, in order.
fn met<M: Ord, A>(gates: &[Gate<M, A>], port: u32, tag: Tag) -> Vec<(&Vec<M>, &Verdict<A>)> {
    let fitting = gates.iter().filter(|gate| {
        matches(gate.port, port.into()) && matches(gate.vlan, PRESENT | u64::from(tag.0))
    });
    let ordered = fitting.sorted_by_key(|gate| (Reverse(gate.priority), &gate.rest));
    let reached = ordered.take_while_inclusive(|gate| !gate.rest.is_empty());
    reached.map(|gate| (&gate.rest, &gate.verdict)).collect()
}

pub(super) fn admits<M: Ord, A: PartialEq>(gates: &[Gate<M, A>], port: u32, tag: Tag) -> bool {
    met(gates, port, tag).iter().any(|rule| *rule.1 == Verdict::Tagged)
}

pub(super) fn may_arrive<M, A: PartialEq>(gates: &[Gate<M, A>], tag: Tag) -> bool {
    let mut trusting = gates.iter().filter(|gate| gate.verdict == Verdict::Tagged);
    trusting.any(|gate| matches(gate.vlan, PRESENT | u64::from(tag.0)))
}

/// The ports on which some frame gets `verdict`, and perhaps others.
pub(super) fn ports<M, A: PartialEq>(gates: &[Gate<M, A>], verdict: &Verdict<A>) -> Vec<u32> {
    let each = gates.iter().filter(|gate| gate.verdict == *verdict).flat_map(|gate| {
        let first = gate.port.value as u32;
        let candidates = if gate.port.mask == ONE_PORT { first..=first } else { 0..=MASKED_PORTS };
        candidates.filter(|&port| matches(gate.port, port.into()))
    });
    each.sorted().dedup().collect()
}

/// The rules to put above `own`, so that the second tag of each pair is admitted wherever `guest` admits the first.
pub(super) fn overlay<M: Clone + Ord, A: Clone + PartialEq>(
    own: &[Gate<M, A>],
    guest: &[Gate<M, A>],
    pairs: &[(Tag, Tag)],
) -> Vec<Gate<M, A>> {
    let top = own.iter().map(|gate| gate.priority).max().unwrap_or(0);
    let mut added = Vec::new();
    for port in ports(guest, &Verdict::Tagged) {
        let [own, guest] = [own, guest].map(|gates| {
            gates.iter().filter(|gate| matches(gate.port, port.into())).cloned().collect_vec()
        });
        for &(known_as, tag) in pairs {
            let wanted = met(&guest, port, known_as);
            if !admits(&guest, port, known_as) || wanted == met(&own, port, tag) {
                continue;
            }
            added.extend(wanted.into_iter().rev().zip(top + 1..).map(
                |((rest, verdict), priority)| Gate {
                    priority,
                    port: Pattern { value: port.into(), mask: ONE_PORT },
                    vlan: Pattern { value: PRESENT | u64::from(tag.0), mask: ONE_TAG },
                    rest: rest.clone(),
                    verdict: verdict.clone(),
                },
            ));
        }
    }
    added
}
