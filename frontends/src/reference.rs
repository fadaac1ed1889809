//! What a program's own syntax tree says about packets. These interpreters share no logic with the
//! lowerings, and are slow and plain on purpose: they are the oracles that tests compare with.

use std::rc::Rc;

use coder_nta::interpret::Store;
use coder_nta::{Context, Diagnostics, NodeId, Packet, SourceId};

use crate::{Language, merlin, snap};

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
    pub(crate) routes: Option<Rc<RouteTest>>,
}

pub(crate) type RouteTest = dyn Fn(&[NodeId]) -> bool;

impl Meaning {
    pub(crate) fn pass(packet: &Packet) -> Self {
        Self {
            copies: vec![(packet.clone(), None)],
            store: Store::new(),
            has_race: false,
            routes: None,
        }
    }

    /// Whether the program lets the packet take `route`, which runs from host to host.
    pub fn allows(&self, route: &[NodeId]) -> bool {
        self.routes.as_ref().is_none_or(|fits| fits(route))
    }
}

/// The meaning of a program that [lowers](Language::lower) without error, for each of `packets`
/// in turn from empty state. `None` for `.nta` text, whose interpreter is [`coder_nta::interpret`].
///
/// # Errors
/// The text does not parse.
pub fn interpret(
    language: Language,
    source: SourceId,
    text: &str,
    packets: &[Packet],
    cx: &Context<'_>,
) -> Result<Option<Vec<Meaning>>, Diagnostics> {
    Ok(match language {
        Language::Merlin => Some(merlin::interpret(source, text, packets, cx)?),
        Language::Snap => Some(snap::interpret(source, text, packets, cx.network)?),
        Language::Nta => None,
    })
}
