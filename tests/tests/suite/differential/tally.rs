//! What became of the seeds, and how many of them may be refused.

use std::collections::BTreeMap;
use std::fmt;

use coder_tests::oracle::refusals::Verdict;

/// Why a random case may be refused, and for how many seeds in a thousand it is. Any other error is a fault.
const PINNED: &[(&str, u64)] = &[
    ("cap::under_guarantee", 1000),
    ("cap::unmeterable", 1000),
    ("capacity::exceeded", 1000),
    ("capacity::gave_up", 1000),
    ("compose::cap_under_guarantee", 1000),
    ("compose::copies", 1000),
    ("compose::exits", 1000),
    ("compose::no_route", 1000),
    ("compose::rewrites", 1000),
    ("compose::unused", 1000),
    ("failover::blind", 1000),
    ("failover::copies", 1000),
    ("failover::cut", 1000),
    ("failover::entangled", 1000),
    ("failover::gave_up", 1000),
    ("failover::reserved", 1000),
    ("limit::diagram", 1000),
    ("merlin::formula", 1000),
    ("merlin::no_pairs", 1000),
    ("merlin::zip", 1000),
    ("pga::order", 1000),
    ("place::gave_up", 1000),
    ("place::no_capable_switch", 1000),
    ("place::no_common_switch", 1000),
    ("policy::loop", 1000),
    ("policy::race", 1000),
    ("route::disconnected", 1000),
    ("route::no_route", 1000),
    ("route::unreachable", 1000),
    ("target::incapable", 1000),
];

pub fn is_expected(code: &str) -> bool {
    PINNED.iter().any(|pinned| pinned.0 == code)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Agreed,
    ForOtherSwitches,
    Refused(&'static str, Verdict),
}

#[derive(Default)]
pub struct Tally(BTreeMap<Outcome, u64>);

impl Tally {
    pub fn add(&mut self, outcome: Outcome) {
        *self.0.entry(outcome).or_default() += 1;
    }

    fn count(&self, wanted: impl Fn(Outcome) -> bool) -> u64 {
        self.0.iter().filter(|own| wanted(*own.0)).map(|own| own.1).sum()
    }

    pub fn seeds(&self) -> u64 {
        self.count(|_| true)
    }

    pub fn agreed(&self) -> u64 {
        self.count(|outcome| outcome == Outcome::Agreed)
    }

    /// Any run of seeds must pass, so chance is allowed for: a tenth, and three standard deviations.
    fn assert_at_most(&self, what: &str, found: u64, per_thousand: u64) {
        let expected = (per_thousand * self.seeds()) as f64 / 1000.0;
        let most = 1.1 * expected + 3.0 * expected.sqrt() + 2.0;
        assert!(found as f64 <= most, "{found} {what} where {expected:.0} are expected:\n{self}");
    }

    pub fn assert_refusals_are_as_rare_as_pinned(&self) {
        for &(code, per_thousand) in PINNED {
            let found = self.count(|own| matches!(own, Outcome::Refused(own, _) if own == code));
            self.assert_at_most(code, found, per_thousand);
        }
        let refused = self.count(|own| matches!(own, Outcome::Refused(..)));
        self.assert_at_most("refusals", refused, PINNED.iter().map(|pinned| pinned.1).sum());
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:6} seeds", self.seeds())?;
        self.0.iter().try_for_each(|(outcome, count)| writeln!(f, "{count:6} {outcome:?}"))
    }
}

#[test]
#[should_panic(expected = "60 capacity::exceeded where")]
fn many_more_refusals_of_one_kind_are_a_fault() {
    let refused = Outcome::Refused("capacity::exceeded", Verdict::Undecided);
    Tally([(Outcome::Agreed, 340), (refused, 60)].into()).assert_refusals_are_as_rare_as_pinned();
}
