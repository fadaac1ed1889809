//! What a program's own syntax tree says about packets. These interpreters share no logic with the
//! lowerings, and are slow and plain on purpose: they are the oracles that tests compare with.

use std::rc::Rc;

use coder_nta::interpret::Store;
use coder_nta::{Context, Diagnostics, NodeId, Packet, SourceId};

use crate::{Language, Options, fattire, flowlog, merlin, netkat, pga, pyretic, snap};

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

/// The meaning of a program that [lowers](Language::lower) without error, for one packet and
/// state. `None` for `.nta` text, whose interpreter is [`coder_nta::interpret`].
///
/// # Errors
/// The text does not parse.
pub fn interpret(
    language: Language,
    source: SourceId,
    text: &str,
    (packet, store): (&Packet, &Store),
    cx: &Context<'_>,
) -> Result<Option<Meaning>, Diagnostics> {
    Ok(match language {
        Language::Merlin => Some(merlin::meaning(source, text, packet, cx)?),
        Language::Snap => {
            Some(snap::meaning(&snap::parse(source, text, cx.headroom)?, packet, store, cx.network))
        }
        Language::Python => {
            Some(pyretic::meaning(source, text, &Options::default(), (packet, store), cx.network)?)
        }
        Language::NetKat => Some(netkat::meaning(source, text, (packet, store), cx)?),
        Language::FatTire => Some(fattire::meaning(source, text, packet, cx)?),
        Language::Flowlog => Some(flowlog::meaning(source, text, (packet, store), cx)?),
        Language::Pga => Some(pga::meaning(source, text, packet, cx)?),
        Language::Nta | Language::Pane => None,
    })
}
