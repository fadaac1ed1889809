//! What became of the seeds, and how many of them may be refused.

use std::collections::BTreeMap;
use std::fmt;

use coder_tests::oracle::refusals::Verdict;

/// Why a random case may be refused, and for how many seeds in a thousand it is. Any other error is a fault.
const PINNED: &[(&str, u64)] = &[
    ("cap::under_guarantee", 1),
    ("cap::unmeterable", 1),
    ("capacity::exceeded", 4),
    ("capacity::gave_up", 1),
    ("compose::cap_under_guarantee", 1),
    ("compose::copies", 8),
    ("compose::exits", 28),
    ("compose::no_route", 31),
    ("compose::rewrites", 16),
    ("compose::unused", 3),
    ("failover::blind", 7),
    ("failover::copies", 4),
    ("failover::cut", 37),
    ("failover::entangled", 1),
    ("failover::gave_up", 1),
    ("failover::reserved", 1),
    ("limit::diagram", 1),
    ("merlin::formula", 1),
    ("merlin::no_pairs", 4),
    ("merlin::zip", 10),
    ("pga::order", 40),
    ("place::gave_up", 2),
    ("place::no_capable_switch", 45),
    ("place::no_common_switch", 2),
    ("policy::loop", 42),
    ("policy::race", 27),
    ("route::disconnected", 7),
    ("route::no_route", 33),
    ("route::unreachable", 3),
    ("target::incapable", 22),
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
