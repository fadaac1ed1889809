//! What a program's own syntax tree says about packets. These interpreters share no logic with the
//! lowerings, and are slow and plain on purpose: they are the oracles that tests compare with.

use coder_nta::interpret::Store;
use coder_nta::{Context, Diagnostics, Packet, SourceId};

pub use crate::meaning::Meaning;
use crate::{Language, Options, fattire, flowlog, merlin, netkat, pga, python, snap};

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
            Some(snap::meaning(&snap::parse(source, text, cx.headroom)?, packet, store, cx))
        }
        Language::Python => {
            Some(python::meaning(source, text, &Options::default(), (packet, store), cx)?)
        }
        Language::NetKat => Some(netkat::meaning(source, text, (packet, store), cx)?),
        Language::FatTire => Some(fattire::meaning(source, text, packet, cx)?),
        Language::Flowlog => Some(flowlog::meaning(source, text, (packet, store), cx)?),
        Language::Pga => Some(pga::meaning(source, text, packet, cx)?),
        Language::Nta | Language::Pane => None,
    })
}
