//! What a reference interpreter answers.

use std::rc::Rc;

use coder_nta::interpret::Store;
use coder_nta::{NodeId, Packet};

/// What one program says about one packet.
#[derive(Clone)]
#[non_exhaustive]
pub struct Meaning {
    /// The packets produced, each with the host chosen for it, if any.
    pub copies: Vec<(Packet, Option<NodeId>)>,
    /// The state afterwards.
    pub store: Store,
    /// Whether two parallel parts used one variable, and one of them wrote it.
    pub has_race: bool,
    /// The name of each query that is shown the packet, with what it is shown.
    pub reports: Vec<(String, Packet)>,
    /// Whether the program lets the compiler drop the packet instead, as Merlin's `exists` does.
    pub may_be_dropped: bool,
    /// Whether the packet is forwarded for ever.
    pub loops: bool,
    pub(crate) routes: Option<Rc<RouteTest>>,
}

pub(crate) type RouteTest = dyn Fn(&[NodeId]) -> bool;

impl Meaning {
    pub(crate) fn pass(packet: &Packet) -> Self {
        Self {
            copies: vec![(packet.clone(), None)],
            store: Store::new(),
            has_race: false,
            reports: Vec::new(),
            may_be_dropped: false,
            loops: false,
            routes: None,
        }
    }

    /// Whether the program lets the packet take `route`, which runs from host to host.
    pub fn allows(&self, route: &[NodeId]) -> bool {
        self.routes.as_ref().is_none_or(|fits| fits(route))
    }
}
