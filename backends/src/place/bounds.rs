//! Lower bounds on the weight and the peak of the guaranteed routes.

use itertools::Itertools;

use super::survey::Survey;
use crate::reserve::{Gauge, Reserved};
use crate::route::Router;
use crate::traffic::{Commodity, Part, Traffic};

/// The part of a commodity with most to say about where the variables go.
pub(super) fn leading<'c>(commodity: &'c Commodity, router: &Router<'_>) -> &'c Part {
    let operations =
        |part: &&Part| router.catalogue.machines[part.request.machine].operations().count();
    if commodity.parts.len() == 1 {
        &commodity.parts[0]
    } else {
        commodity.parts.iter().max_by_key(operations).unwrap_or(&commodity.parts[0])
    }
}

/// With the links at `prices`: a bound on the guaranteed weight if every route could use every
/// site anywhere, the survey of what fixing a site adds to that, and the bound with those added.
pub(super) fn guaranteed_bounds(
    traffic: &Traffic<'_>,
    open: &Router<'_>,
    prices: &[u64],
) -> (f64, Survey, f64) {
    let network = open.graph.network;
    let weights =
        open.graph.weights.iter().zip(prices).map(|(weight, price)| weight + price).collect_vec();
    let leads = traffic
        .commodities
        .iter()
        .map(|c| (&leading(c, open).request, c.rate.0 as f64))
        .collect_vec();
    let survey = Survey::new(&leads, open, &weights);
    let batch = open
        .batch(traffic.commodities.iter().flat_map(|c| c.parts.iter().map(|part| &part.request)));
    let mut totals = open.totals(&batch, &weights).into_iter();
    let (mut of_leads, mut of_dearest) = (0.0, 0.0);
    for (commodity, (lead, rate)) in traffic.commodities.iter().zip(leads) {
        let own = commodity.parts.iter().zip(totals.by_ref()).collect_vec();
        of_leads += rate
            * own.iter().find(|(part, _)| part.request == *lead).map_or(0, |found| found.1) as f64;
        of_dearest += rate * own.iter().map(|found| found.1).max().unwrap_or(0) as f64;
    }
    let refund: f64 = network
        .arcs()
        .map(|arc| prices[arc.index()] as f64 * network[arc].capacity.map_or(0.0, |c| c.0 as f64))
        .sum();
    let sites = &survey.detours[..survey.detours.len() - 1];
    let detour = sites
        .iter()
        .map(|row| row.iter().copied().fold(f64::INFINITY, f64::min))
        .fold(0.0, f64::max);
    (of_leads - refund, survey, of_dearest.max(of_leads + detour) - refund)
}

/// A bound on the peak wherever the variables go, from the lengths that one cluster ended with.
pub(super) fn least_peak(
    traffic: &Traffic<'_>,
    open: &Router<'_>,
    gauge: Gauge<'_>,
    reserved: &Reserved,
) -> f64 {
    if reserved.lengths.is_empty() {
        return 0.0;
    }
    let parts = traffic.commodities.iter().flat_map(|own| &own.parts);
    let mut totals =
        open.totals(&open.batch(parts.map(|part| &part.request)), &reserved.lengths).into_iter();
    let each = traffic.commodities.iter().map(|own| {
        own.rate.0 as f64 * totals.by_ref().take(own.parts.len()).max().unwrap_or(0) as f64
    });
    gauge.bound(&reserved.lengths, each.sum(), reserved.peak).clamp(0.0, reserved.peak)
}
