//! Packet tests: packets with what must happen to them, and assertions about all packets.

mod mistake;
pub(super) mod packets;
mod parse;
pub(super) mod usual;

use coder_nta::interpret::Store;
use coder_nta::{
    ArcId, Context, Diagnostic, Diagnostics, Network, NodeId, Packet, PacketSet, SourceId, Span,
    Variable,
};
use itertools::Itertools;

use crate::shown::{Addresses, differences};

/// A parsed test file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scenario {
    /// In order. State carries over from one to the next.
    pub steps: Vec<Step>,
}

/// One statement of a [`Scenario`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Step {
    /// Send a packet.
    Send(Send),
    /// Look at one cell.
    State(StateCheck),
    /// Something that holds for all packets and all states.
    Assert(Assertion),
    /// From here on the links of these arcs are down, and all others up.
    Down(Vec<ArcId>),
}

/// A packet, and what must happen to it.
#[derive(Clone, Debug)]
pub struct Send {
    /// The packet, with its sender.
    pub packet: Packet,
    /// How often it is sent. The expectations hold each time.
    pub times: u32,
    /// The `send` line.
    pub span: Span,
    /// Every copy that must arrive, if the test says.
    deliveries: Option<(Vec<(NodeId, Packet)>, Span)>,
    routes: Vec<(RouteCheck, Span)>,
    /// The queries that must be shown it, each as often as it is listed, if the test says.
    reports: Option<(Vec<String>, Span)>,
}

#[derive(Clone, Debug)]
enum RouteCheck {
    /// These nodes, in this order, among others.
    Via(Vec<NodeId>),
    NotVia(Vec<NodeId>),
    Exactly(Vec<NodeId>),
}

/// A copy that reached a host.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arrival {
    /// Every node visited, from the sender to the receiver.
    pub route: Vec<NodeId>,
    /// The packet as it arrived, with its sender.
    pub packet: Packet,
}

/// The value that a cell must have.
#[derive(Clone, Debug)]
pub struct StateCheck {
    cell: (String, Vec<i64>),
    value: i64,
    span: Span,
}

/// A claim about all the packets of a set, between some hosts.
#[derive(Clone, Debug)]
pub struct Assertion {
    pub(super) claim: Claim,
    pub(super) from: Vec<NodeId>,
    pub(super) to: Vec<NodeId>,
    pub(super) packets: PacketSet,
    pub(super) span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum Claim {
    Reachable,
    Isolated,
    AlwaysVia(Vec<NodeId>),
}

impl Scenario {
    /// Reads a test file. `text` is the content of `source`, and `variables` are those that may be
    /// looked at.
    ///
    /// # Errors
    /// A line is malformed, or names something that does not exist.
    pub fn parse(
        source: SourceId,
        text: &str,
        variables: &[Variable],
        cx: &mut Context<'_>,
    ) -> Result<Scenario, Diagnostics> {
        parse::parse(source, text, variables, cx)
    }
}

pub(super) fn names(nodes: &[NodeId], network: &Network) -> String {
    nodes.iter().map(|&node| &network[node].name).join(" ")
}

/// Whether `route` visits `nodes` in this order.
pub(super) fn passes(route: &[NodeId], nodes: &[NodeId]) -> bool {
    let mut rest = route.iter();
    nodes.iter().all(|node| rest.any(|visited| visited == node))
}

impl Send {
    /// Whether the test says anything about what happens.
    pub fn has_expectations(&self) -> bool {
        self.deliveries.is_some() || !self.routes.is_empty() || self.reports.is_some()
    }

    /// Compares the names of the queries that were shown the packet with those that must be.
    ///
    /// # Errors
    /// They differ.
    pub fn judge_reports<'r>(
        &self,
        made: impl IntoIterator<Item = &'r str>,
    ) -> Result<(), Diagnostic> {
        let made = made.into_iter().sorted().collect_vec();
        match &self.reports {
            Some((expected, span)) if *expected != made => {
                let made = if made.is_empty() { "no query".to_owned() } else { made.join(", ") };
                let error =
                    Diagnostic::error("test::failed", format!("the packet was reported to {made}"));
                Err(error.label(*span, "expected this").label(self.span, "of this packet"))
            }
            _ => Ok(()),
        }
    }

    /// Compares what arrived with what must.
    ///
    /// # Errors
    /// The first expectation that is not met.
    pub fn judge(&self, arrivals: &[Arrival], network: &Network) -> Result<(), Diagnostic> {
        let fail = |span, what: String| {
            Err(Diagnostic::error("test::failed", what)
                .label(span, "expected this")
                .label(self.span, "of this packet"))
        };
        let receiver = |arrival: &Arrival| arrival.route[arrival.route.len() - 1];
        let went = || match arrivals.iter().map(|arrival| names(&arrival.route, network)).join("; ")
        {
            nowhere if nowhere.is_empty() => "the packet was dropped".to_owned(),
            routes => format!("the packet went {routes}"),
        };
        if let Some((expected, span)) = &self.deliveries {
            let expected = expected.iter().sorted().collect_vec();
            let actual = arrivals
                .iter()
                .map(|arrival| (receiver(arrival), &arrival.packet))
                .sorted()
                .collect_vec();
            if !expected.iter().map(|copy| copy.0).eq(actual.iter().map(|copy| copy.0)) {
                return fail(*span, went());
            }
            for ((host, wanted), (_, got)) in expected.into_iter().zip(actual) {
                if let Some((field, values)) = differences(wanted, got, network).next() {
                    let [wanted, got] = values.map(|own| own.unwrap_or("absent".to_owned()));
                    return fail(
                        *span,
                        format!(
                            "the packet reached `{}` with {field} {got}, not {wanted}",
                            network[*host].name
                        ),
                    );
                }
            }
        }
        let holds = |check: &RouteCheck, route: &[NodeId]| match check {
            RouteCheck::Via(nodes) => passes(route, nodes),
            RouteCheck::NotVia(nodes) => nodes.iter().all(|node| !route.contains(node)),
            RouteCheck::Exactly(nodes) => route == nodes,
        };
        match self.routes.iter().find(|(check, _)| {
            arrivals.is_empty() || !arrivals.iter().all(|arrival| holds(check, &arrival.route))
        }) {
            Some((_, span)) => fail(*span, went()),
            None => Ok(()),
        }
    }
}

impl StateCheck {
    pub(super) fn judge(
        &self,
        store: &Store,
        manifest: &coder_format::Manifest,
        addresses: &Addresses,
    ) -> Result<(), Diagnostic> {
        let expected = manifest
            .state_ranges
            .get(&self.cell.0)
            .map_or(self.value, |range| range.held(self.value));
        match store.get(&self.cell).copied().unwrap_or(0) {
            value if value == expected => Ok(()),
            value => Err(Diagnostic::error(
                "test::failed",
                format!("the cell is {}", addresses.show(value)),
            )
            .label(self.span, "expected this")),
        }
    }
}
