//! Greedy moves that never overload a link.

use itertools::Itertools;

use super::ledger::Ledger;

/// How many commodities one repair may search a fresh route for.
const FRESH_ROUTES: usize = 64;

/// Moves commodities off overloaded arcs, those with the shortest detour first.
pub(super) fn relieve(ledger: &mut Ledger<'_>, effort: usize) {
    let mut searches = FRESH_ROUTES * effort;
    for (arc, _, users) in ledger.overloads() {
        let mut moves = Vec::new();
        for &commodity in &users {
            let current = ledger.current(commodity);
            let lighter = ledger.candidates[commodity]
                .iter()
                .enumerate()
                .filter(|(_, other)| other.crossings(arc) < current.crossings(arc));
            let moved = ledger.rate(commodity) as f64;
            let relief = moved.min(ledger.excess(arc.index()).max(1) as f64);
            moves.extend(lighter.map(|(to, other)| {
                ((other.weight as f64 - current.weight as f64) * moved / relief, commodity, to)
            }));
        }
        moves.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, commodity, to) in moves {
            if ledger.excess(arc.index()) == 0 {
                break;
            }
            if ledger.current(commodity).crossings(arc) > 0 && ledger.has_room(commodity, to) {
                ledger.choose(commodity, to);
            }
        }

        let excess = ledger.excess(arc.index());
        for commodity in
            users.into_iter().sorted_by_key(|&c| ledger.rate(c).abs_diff(excess)).collect_vec()
        {
            if ledger.excess(arc.index()) == 0 || searches == 0 {
                break;
            }
            if ledger.current(commodity).crossings(arc) > 0 {
                searches -= 1;
                reroute(ledger, commodity);
            }
        }
    }
}

/// Moves a commodity to the shortest route that has room for it, if there is one.
pub(super) fn reroute(ledger: &mut Ledger<'_>, commodity: usize) {
    let (rate, current) = (ledger.rate(commodity), ledger.chosen[commodity]);
    ledger.lift(commodity);
    let found = ledger
        .offer_avoiding(commodity, |ledger, arc| ledger.loads[arc] + rate > ledger.capacities[arc]);
    ledger.put_down(commodity, current);
    if let Some(to) = found.filter(|&to| ledger.has_room(commodity, to)) {
        ledger.choose(commodity, to);
    }
}

/// Moves commodities to lighter candidates that have room. Among equals the earliest wins, which
/// is most often the default route and then needs no rule.
pub(super) fn shorten(ledger: &mut Ledger<'_>) {
    let saving = |c: usize| ledger.current(c).weight.saturating_sub(ledger.candidates[c][0].weight);
    let moved = ledger.commodities().filter(|&c| ledger.candidates[c].len() > 1);
    for commodity in
        moved.sorted_by_key(|&c| std::cmp::Reverse((saving(c), ledger.rate(c)))).collect_vec()
    {
        let rank = |candidate: usize| (ledger.candidates[commodity][candidate].weight, candidate);
        let better = (0..ledger.candidates[commodity].len())
            .filter(|&other| rank(other) < rank(ledger.chosen[commodity]));
        if let Some(to) = better
            .filter(|&other| ledger.has_room(commodity, other))
            .min_by_key(|&other| rank(other))
        {
            ledger.choose(commodity, to);
        }
    }
}
