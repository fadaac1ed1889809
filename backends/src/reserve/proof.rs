//! Why guarantees do not fit.
//!
//! Give each link a length. If the rates times their shortest lengths come to more than the
//! capacities times the lengths, no routing fits. With lengths of 0 and 1 that is a cut.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use coder_nta::{ArcId, Diagnostic, Network, Rate};
use itertools::Itertools;

use super::Overload;
use crate::route::{Batch, Router, UNREACHABLE};
use crate::traffic::{Guarantee, Traffic};

/// How many single links and commodities are tried as the reason.
const TRIES: usize = 8;
const LINKS_SHOWN: usize = 8;
const GUARANTEES_SHOWN: usize = 4;

const HELP: &str = "lower these guarantees, or add capacity";

fn capacity(network: &Network, arc: ArcId) -> Rate {
    network[arc].capacity.unwrap_or(Rate::MAX)
}

fn rate(bps: f64) -> Rate {
    Rate(bps as u64)
}

fn links(network: &Network, arcs: &[ArcId]) -> String {
    let name = |&arc: &ArcId| {
        format!(
            "{} -> {} ({})",
            network[network[arc].from].name,
            network[network[arc].to].name,
            capacity(network, arc)
        )
    };
    let more = arcs
        .len()
        .checked_sub(LINKS_SHOWN)
        .filter(|&more| more > 0)
        .map(|more| format!("{more} more"));
    let plural = if arcs.len() == 1 { "link" } else { "links" };
    format!("the {plural} {}", arcs.iter().take(LINKS_SHOWN).map(name).chain(more).join(", "))
}

/// Points at the guarantees that ask most of the links.
fn blame(
    error: Diagnostic,
    commodities: impl Iterator<Item = usize>,
    traffic: &Traffic<'_>,
) -> Diagnostic {
    let mut asked: BTreeMap<Guarantee, u64> = BTreeMap::new();
    for commodity in commodities.map(|index| &traffic.commodities[index]) {
        for &guarantee in &commodity.guarantees {
            let own = if let Guarantee::Stated(id) = guarantee {
                traffic.program[id].rate
            } else {
                commodity.rate
            };
            let total = asked.entry(guarantee).or_default();
            *total = total.saturating_add(own.0);
        }
    }
    let largest = asked.into_iter().sorted_by_key(|&(_, bps)| Reverse(bps)).take(GUARANTEES_SHOWN);
    largest.fold(error, |error, (guarantee, bps)| {
        let who = match guarantee {
            Guarantee::Stated(id) => format!("`{}`", traffic.program[id].name),
            Guarantee::Demanded(_) => "this demand".to_owned(),
        };
        error.label(guarantee.span(traffic.program), format!("{who} needs {} there", Rate(bps)))
    })
}

/// The error for a search that failed with no proof that it had to.
pub(crate) fn gave_up(
    overload: &Overload,
    traffic: &Traffic<'_>,
    network: &Network,
    effort: usize,
) -> Diagnostic {
    let arcs = overload.arcs.iter().map(|over| over.0).collect_vec();
    let worst = overload.arcs.first().map_or(0.0, |over| over.1 as f64);
    let message = format!(
        "the search for routes that fit the guarantees gave up; its best plan overloads {}, with {} on the first",
        links(network, &arcs),
        rate(worst)
    );
    let users = overload.arcs.iter().flat_map(|over| over.2.iter().copied()).unique();
    blame(Diagnostic::unmet("capacity::gave_up", message), users, traffic)
        .help(format!("a plan may still exist: try `--effort {}`, or {HELP}", effort * 4))
}

/// A proof that no plan fits, wherever the variables go. `router` must leave every site open.
pub(crate) fn impossible(
    overload: &Overload,
    traffic: &Traffic<'_>,
    router: &Router<'_>,
) -> Option<Diagnostic> {
    let network = router.graph.network;
    let oversized = overload.arcs.iter().flat_map(|(arc, _, users)| {
        users.iter().filter(|&&c| traffic.commodities[c].rate > capacity(network, *arc))
    });
    if let Some(error) = oversized
        .unique()
        .take(TRIES)
        .find_map(|&commodity| too_large_for_any_route(commodity, traffic, router))
    {
        return Some(error);
    }
    let batch = router
        .batch(traffic.commodities.iter().flat_map(|c| c.parts.iter().map(|part| &part.request)));
    let prover = Prover { traffic, router, batch };

    overload.prices.iter().find_map(|prices| prover.by_prices(prices, overload))
}

struct Prover<'a> {
    traffic: &'a Traffic<'a>,
    router: &'a Router<'a>,
    batch: Batch<'a>,
}

impl Prover<'_> {
    fn by_prices(&self, prices: &[u64], overload: &Overload) -> Option<Diagnostic> {
        let network = self.router.graph.network;
        let price = |arc: &ArcId| prices[arc.index()];
        let by_price = network
            .arcs()
            .filter(|arc| price(arc) > 0)
            .sorted_by_key(|arc| Reverse(price(arc)))
            .collect_vec();
        let highest = by_price.first().map_or(0, price);
        let dearest = [2, 4, 16, 256].map(|share| {
            by_price.iter().copied().filter(|arc| price(arc) >= highest / share).collect_vec()
        });
        let singles = overload.arcs.iter().take(TRIES).map(|over| vec![over.0]);
        let mut cuts = singles
            .chain(dearest)
            .chain([overload.arcs.iter().map(|over| over.0).collect()])
            .unique();
        cuts.find_map(|cut| self.by_cut(&cut)).or_else(|| {
            let (_, users) = self.overfills(prices)?;
            let message = format!(
                "the guarantees cannot all fit: however they are routed, they overload one of {}",
                links(network, &by_price)
            );
            Some(self.exceeded(message, users))
        })
    }

    /// If the commodities need more than there is under `lengths`: how much, and which they are.
    fn overfills(&self, lengths: &[u64]) -> Option<(f64, Vec<usize>)> {
        let network = self.router.graph.network;
        let mut totals = self.router.totals(&self.batch, lengths).into_iter();
        let each = self.traffic.commodities.iter().map(|c| {
            c.rate.0 as f64 * totals.by_ref().take(c.parts.len()).max().unwrap_or(0) as f64
        });
        let each = each.collect_vec();
        let needed: f64 = each.iter().sum();
        let available: f64 = network
            .arcs()
            .map(|arc| lengths[arc.index()] as f64 * capacity(network, arc).0 as f64)
            .sum();
        (needed > available * (1.0 + 1e-12))
            .then(|| (needed, each.iter().positions(|&need| need > 0.0).collect()))
    }

    fn overfills_cut(&self, cut: &[ArcId]) -> Option<(f64, Vec<usize>)> {
        let mut lengths = vec![0; self.router.graph.weights.len()];
        cut.iter().for_each(|arc| lengths[arc.index()] = 1);
        self.overfills(&lengths)
    }

    fn by_cut(&self, cut: &[ArcId]) -> Option<Diagnostic> {
        let network = self.router.graph.network;
        let (mut cut, (mut needed, mut users)) = (cut.to_vec(), self.overfills_cut(cut)?);
        // The links out of or into one switch are easier to picture, where they are reason enough.
        for end in [|arc: &coder_nta::Arc| arc.from, |arc: &coder_nta::Arc| arc.to] {
            let by_switch = cut.iter().copied().into_group_map_by(|&arc| end(&network[arc]));
            let mut smaller =
                by_switch.into_values().filter(|part| part.len() < cut.len()).sorted().take(TRIES);
            if let Some(found) = smaller.find_map(|part| Some((self.overfills_cut(&part)?, part))) {
                ((needed, users), cut) = found;
            }
        }
        let message = format!(
            "the guarantees cannot all fit: {} must cross {}",
            rate(needed),
            links(network, &cut)
        );
        Some(self.exceeded(message, users))
    }

    fn exceeded(&self, message: String, users: Vec<usize>) -> Diagnostic {
        let error = Diagnostic::unmet("capacity::exceeded", message);
        blame(error, users.into_iter(), self.traffic).help(HELP)
    }
}

/// A proof that every route of one commodity has a link smaller than its rate.
fn too_large_for_any_route(
    index: usize,
    traffic: &Traffic<'_>,
    router: &Router<'_>,
) -> Option<Diagnostic> {
    const MOST_LINKS_NAMED: usize = 64;
    let (network, commodity) = (router.graph.network, &traffic.commodities[index]);
    let is_small = |arc: ArcId| capacity(network, arc) < commodity.rate;
    // The small links of the shortest route are closed until no route is left, which names few.
    let mut weights = router.graph.weights.clone();
    let mut closed: Vec<ArcId> = Vec::new();
    loop {
        let routes = commodity.parts.iter().map(|part| {
            let tree = router.tree(&part.request, &weights);
            let entry = tree
                .entry(part.request.sender)
                .filter(|_| tree.total(part.request.sender, &part.request.targets) != UNREACHABLE);
            Some(tree.route(entry?, &part.request.targets, false))
        });
        let Some(routes) = routes.collect::<Option<Vec<_>>>() else { break };
        let usage = crate::route::Route::usage(&routes, commodity.sender(), router.graph);
        let mut small = usage
            .into_iter()
            .map(|used| used.0)
            .filter(|&arc| is_small(arc) && !closed.contains(&arc))
            .collect_vec();
        if small.is_empty() {
            return None;
        }
        if closed.len() > MOST_LINKS_NAMED {
            small = network.arcs().filter(|&arc| is_small(arc) && !closed.contains(&arc)).collect();
        }
        small.iter().for_each(|arc| weights[arc.index()] = UNREACHABLE);
        closed.extend(small);
    }
    let message = format!(
        "{} from `{}` to `{}` cannot fit: every route crosses {}{}",
        commodity.rate,
        network[commodity.sender()].name,
        network[commodity.receiver].name,
        if closed.len() > 1 { "one of " } else { "" },
        links(network, &closed)
    );
    let error =
        blame(Diagnostic::unmet("capacity::exceeded", message), [index].into_iter(), traffic);
    Some(error.help(format!("a pair's guarantee is never split over several routes; {HELP}")))
}
