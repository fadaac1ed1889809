//! Splits each host's packets into the kinds that need one route each.

mod arp;
mod caps;
mod guarantees;
mod kinds;
mod split;

use coder_nta::{
    Context, Demand, Destination, Diagnostic, Diagnostics, NodeId, PacketMap, Program, Rate,
    ResourceId, Span,
};

use crate::Options;
use crate::route::{Catalogue, Request, RewritesId};

/// All the traffic of a network, and what it asks for.
pub(crate) struct Traffic<'p> {
    pub program: &'p Program,
    pub catalogue: Catalogue,
    pub senders: Vec<Sender>,
    /// The packets with no guarantee whose automaton has a say in their route.
    pub best_effort: Vec<Part>,
    pub commodities: Vec<Commodity>,
}

/// A request, with what is needed to explain it.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub request: Request,
    /// A kind of packet that makes it: a value of its sender's [`Sender::kinds`].
    pub kind: u32,
    pub class: u32,
    /// What asks for its spare routes.
    pub mutex: Option<ResourceId>,
}

/// The packets between two hosts that share one reservation.
#[derive(Clone, Debug)]
pub(crate) struct Commodity {
    pub rate: Rate,
    pub parts: Vec<Part>,
    /// Where the packets are addressed, before any rewrite.
    pub addressee: Destination,
    /// A host that the first part can reach, and usually the only one that any can.
    pub receiver: NodeId,
    /// The guarantees that make up the rate.
    pub guarantees: Vec<Guarantee>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Guarantee {
    Stated(ResourceId),
    Demanded(Option<Span>),
}

pub(crate) struct Sender {
    pub host: NodeId,
    /// The kind of each packet that the host's port admits.
    pub kinds: PacketMap,
    /// That without its announcements, which is the same for many hosts.
    pub ordinary: PacketMap,
    /// The kinds that go to everyone although their addresses do not say so.
    pub announcing: Vec<u32>,
    /// What happens to each kind, in order of kind.
    pub handling: Vec<(u32, Handling)>,
    /// The meters of the kinds that have any.
    pub meters: Vec<(u32, Vec<Meter>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Handling {
    Drop,
    /// Rewrite it and forward it by its destination.
    Plain(RewritesId),
    /// An index into [`Traffic::best_effort`].
    BestEffort(usize),
    /// Indices into [`Traffic::commodities`] and its parts.
    Guaranteed(usize, usize),
}

/// One sender's share of a cap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Meter {
    pub cap: ResourceId,
    pub to: Destination,
}

impl Commodity {
    pub fn sender(&self) -> NodeId {
        self.parts[0].request.sender
    }
}

impl<'p> Traffic<'p> {
    pub fn split(
        program: &'p Program,
        demands: &[Demand],
        options: &Options,
        cx: &mut Context<'_>,
    ) -> Result<Self, Diagnostics> {
        split::split(program, demands, options, cx)
    }

    /// Every part, guaranteed or not.
    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.best_effort
            .iter()
            .chain(self.commodities.iter().flat_map(|commodity| &commodity.parts))
    }

    /// A packet of `part`, in words.
    pub fn example(&self, part: &Part, cx: &mut Context<'_>) -> String {
        let sender = self.senders.iter().find(|sender| sender.host == part.request.sender);
        let example = sender.and_then(|sender| sender.example(part.kind, cx));
        example.unwrap_or_else(|| format!("from {}", cx.network[part.request.sender].name))
    }

    /// `diagnostic`, pointing at the statements that make up `class`.
    pub fn blame(&self, diagnostic: Diagnostic, class: u32, text: &str) -> Diagnostic {
        let origins = self.program.group(class).into_iter().flat_map(|group| &group.origins);
        origins.fold(diagnostic, |diagnostic, origin| diagnostic.label(origin.span, text))
    }
}

impl Sender {
    pub fn handling_of(&self, kind: u32) -> Handling {
        self.handling
            .binary_search_by_key(&kind, |own| own.0)
            .map_or(Handling::Drop, |index| self.handling[index].1)
    }

    fn example(&self, kind: u32, cx: &mut Context<'_>) -> Option<String> {
        let (of_kind, sent) =
            (cx.space.filter(self.kinds, |other| other == kind), cx.sent_by([self.host]));
        let packets = cx.space.and(of_kind, sent);
        cx.example(packets)
    }
}
