//! Says why some packets cannot have their spare routes.

use coder_nta::{Context, Diagnostic, NodeId, Resource};
use itertools::Itertools;

use super::Refusal;
use super::disjoint::Lack;
use crate::traffic::{Part, Traffic};

pub(super) fn explain(
    refusal: Refusal,
    part: &Part,
    mutex: &Resource,
    traffic: &Traffic<'_>,
    cx: &mut Context<'_>,
) -> Diagnostic {
    let (network, packet, count) = (cx.network, traffic.example(part, cx), mutex.routes);
    let error = |code, what: String, help: &str| {
        Diagnostic::error(code, format!("{what}, for the packet {packet}"))
            .label(mutex.span, format!("this needs {count} routes that share no link"))
            .help(help)
    };
    let Refusal::Lacks(need, lack) = refusal else {
        let what = "a copy has no spare routes of its own".to_owned();
        let error = error("failover::copies", what, "keep copies and queries to other packets");
        return traffic.blame(error, part.class, "this applies to it");
    };
    let name = |node: NodeId| format!("`{}`", network[node].name);
    let between = format!("from {} to {}", name(need.from.0), name(need.to.0));
    match lack {
        Lack::Cut(links) => {
            let each = links.iter().map(|&link| [network[link].from, network[link].to]);
            let cut =
                each.map(|ends| ends.map(|end| &network[end].name).iter().join(":")).join(" or ");
            let what = format!("every allowed route {between} crosses {cut}");
            let error = error(
                "failover::cut",
                what,
                "add a link, loosen the path, or ask for fewer routes",
            );
            links.iter().fold(error, |error, &link| {
                error.label(network[link].span, "this link is in the cut")
            })
        }
        Lack::Blind(switches) => error(
            "failover::blind",
            format!(
                "the routes {between} cross {}, which cannot see a link fail",
                switches.into_iter().map(name).join(" and ")
            ),
            "only OpenFlow and OpenState switches fail over; one of the routes may cross others, and a route may end at one",
        ),
        Lack::Reserved => error(
            "failover::reserved",
            format!("the route that is reserved {between} leaves too few others"),
            "give the guarantee a path that does, or ask for fewer routes",
        ),
        Lack::Entangled => error(
            "failover::entangled",
            format!("among any {count} allowed routes {between}, two share a link"),
            "add a link, loosen the path, or ask for fewer routes",
        ),
        Lack::GaveUp => error(
            "failover::gave_up",
            format!("the search for {count} routes {between} gave up"),
            "they may still exist: try a larger `--effort`",
        ),
    }
}

pub(super) fn unreserved(part: &Part, mutex: &Resource, traffic: &Traffic<'_>) -> Diagnostic {
    let message = format!("the spare routes of `{}` reserve no bandwidth", mutex.name);
    let warning = Diagnostic::warning("failover::unreserved", message);
    traffic
        .blame(warning, part.class, "this applies to guaranteed packets")
        .help("while a link of the first route is down, they are best effort")
}
