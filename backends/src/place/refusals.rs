//! Says why some traffic cannot be routed.

use coder_nta::{Context, Destination, Diagnostic, Hop, NodeId};
use itertools::Itertools;

use crate::planes::{Fits, Unmet};
use crate::route::{Graph, Move, Placement, Router, SiteId};
use crate::traffic::{Part, Traffic};

/// The error for a part that has no route even with every site `open`.
pub(super) fn no_route(
    part: &Part,
    traffic: &Traffic<'_>,
    graph: &Graph<'_>,
    open: &Placement,
    fits: &Fits,
    cx: &mut Context<'_>,
) -> Diagnostic {
    let (network, request) = (graph.network, &part.request);
    let machine = &traffic.catalogue.machines[request.machine];
    let packet = traffic.example(part, cx);
    let all_capable =
        Placement { capable: vec![true; open.capable.len()], unfit: [].into(), ..open.clone() };
    let router = Router { graph, catalogue: &traffic.catalogue, placement: &all_capable };
    let unmet = machine
        .operations()
        .filter_map(|(_, site)| fits.unmet(site))
        .min_by_key(|(_, everywhere)| !everywhere);
    if let Some(unmet) = unmet
        && router.tree(request, &graph.weights).entry(request.sender).is_some()
    {
        return no_capable_switch(unmet, part, &packet, traffic);
    }

    let redirected = machine.outlets.iter().zip(&request.targets).find(|(outlet, target)| {
        let may_end_there = |host| {
            machine.all_moves().any(|step| matches!(step, Move::Exit(hop, _) if hop.contains(host)))
        };
        outlet.span.0.is_some()
            && target.is_none_or(|to| matches!(to, Destination::Host(host) if !may_end_there(host)))
    });
    if let Some((outlet, _)) = redirected {
        let message = format!(
            "one program sends a packet to a host at which another's path cannot end: {packet}"
        );
        let error = Diagnostic::unmet("compose::exits", message)
            .label(outlet.span.0, "this changes where it goes");
        return traffic
            .blame(error, part.class, "this applies to it")
            .help("limit one of them to other packets");
    }

    let named = machine.all_moves().filter_map(|step| match step {
        Move::Hop(Hop::Among(nodes), _) => Some(nodes),
        _ => None,
    });
    let is_cut_off = |node: &NodeId| network.part(*node) != network.part(request.sender);
    let cut_off = named.filter(|nodes| nodes.iter().all(is_cut_off)).flatten().unique();
    let cut_off = cut_off.map(|&node| format!("`{}`", network[node].name)).take(4).join(" or ");
    let error = match cut_off.as_str() {
        "" => Diagnostic::unmet("route::no_route", format!("no route through this network fits the path, for the packet {packet}"))
            .help("a path lists every node in turn, hosts included; narrow the predicate to leave out pairs that cannot take it"),
        _ => Diagnostic::unmet("route::unreachable", format!("the waypoint {cut_off} cannot be reached by the packet {packet}"))
            .help(format!("no link joins it to `{}`", network[request.sender].name)),
    };
    traffic.blame(error, part.class, "this applies to it")
}

fn no_capable_switch(
    (Unmet { what, span }, everywhere): (&Unmet, bool),
    part: &Part,
    packet: &str,
    traffic: &Traffic<'_>,
) -> Diagnostic {
    let error = |message| {
        Diagnostic::unmet("place::no_capable_switch", message).label(*span, "this needs it")
    };
    if everywhere {
        let help = "use `--target hybrid` and mark a switch `plane=p4` with no `without` or `states`, or mark none and let the compiler choose";
        return error(format!("no switch can {what}")).help(help);
    }
    let error = error(format!("no switch that can {what} lies on a route for the packet {packet}"));
    traffic
        .blame(error, part.class, "this applies to it")
        .help("mark a switch on its route `plane=p4`, or loosen the path")
}

/// The error for a site that no one switch can hold for all the packets that use it.
pub(super) fn no_common_switch(
    site: Option<SiteId>,
    part: &Part,
    proven: bool,
    traffic: &Traffic<'_>,
    cx: &mut Context<'_>,
) -> Diagnostic {
    let machine = &traffic.catalogue.machines[part.request.machine];
    let site = site.or_else(|| machine.operations().find_map(|(_, site)| site));
    let variable = site.map(|site| &traffic.program[traffic.catalogue.sites[site][0]]);
    let name = variable.map_or("its tests".to_owned(), |variable| format!("`{}`", variable.name));
    let error = match proven {
        true => Diagnostic::unmet(
            "place::no_common_switch",
            format!("no one switch can hold {name} for all the packets that use it"),
        )
        .help("a variable lives on one switch, which all of its packets must be able to cross"),
        false => {
            let message = format!(
                "the search for a place for {name} gave up: none that it tried has a route for the packet {}",
                traffic.example(part, cx)
            );
            Diagnostic::unmet("place::gave_up", message)
                .help("a placement may still exist: try a larger `--effort`, or loosen the paths")
        }
    };
    traffic.blame(
        error.label(variable.and_then(|variable| variable.span), "it is used here"),
        part.class,
        "this applies to some of them",
    )
}
