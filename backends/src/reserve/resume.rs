//! Keeps the routes of an earlier build, and moves as few as make the rest fit.

use itertools::Itertools;
use rayon::prelude::*;

use super::ledger::Ledger;
use super::repair;
use super::strands::Strands;
use crate::previous::EarlierPaths;
use crate::route::{Route, Router, follow};

/// How many fresh routes one pass may search for.
const SEARCHES: usize = 4_096;

/// For each commodity, its routes along its earlier paths, or none if its automata no longer allow them.
pub(super) fn kept_routes(
    strands: &Strands<'_>,
    router: &Router<'_>,
    earlier: &EarlierPaths,
) -> Vec<Vec<Route>> {
    let each = strands.commodities.par_iter().enumerate().map(|(index, commodity)| {
        let paths = earlier.get(&(commodity.sender(), commodity.receiver))?;
        // Of several reservations between two hosts, the one with this rate is likeliest its own.
        let likeliest = paths.iter().sorted_by_key(|path| path.0 != commodity.rate.0);
        let along = |request| {
            likeliest.clone().find_map(|path| follow(router, request, &path.1, commodity.receiver))
        };
        strands.of(index).map(along).collect()
    });
    each.map(Option::unwrap_or_default).collect()
}

/// Moves commodities off overloaded links: those that are `new`, and only then the others.
pub(super) fn make_room(ledger: &mut Ledger<'_>, is_new: &[bool], effort: usize) {
    for moves_all in [false, true, true] {
        let mut searches = 0..SEARCHES * effort;
        for (arc, _, users) in ledger.overloads() {
            let users = users.into_iter().filter(|&commodity| moves_all || is_new[commodity]);
            for commodity in
                users.sorted_by_key(|&own| std::cmp::Reverse(ledger.rate(own))).collect_vec()
            {
                if ledger.excess(arc.index()) > 0
                    && ledger.current(commodity).crossings(arc) > 0
                    && searches.next().is_some()
                {
                    repair::reroute(ledger, commodity);
                }
            }
        }
    }
}
