//! What can go wrong with a packet, whatever its automaton says.

#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub(super) enum Fault {
    #[error("it goes round a loop")]
    Loop,
    #[error("it is sent out of port {0}, which has no cable")]
    NoCable(u32),
    /// A switch does something that no correct configuration does.
    #[error("{0}")]
    Misconfigured(String),
    /// The checker cannot follow the packet any further.
    #[error("{0}")]
    Unmodelled(String),
    /// The meters that it passes are not those of its caps.
    #[error("{0}")]
    Mismetered(String),
    /// Less is reserved for it than is guaranteed.
    #[error("{0}")]
    Unreserved(String),
}

impl Fault {
    pub fn misconfigured(what: impl Into<String>) -> Self {
        Self::Misconfigured(what.into())
    }

    pub fn unmodelled(what: impl Into<String>) -> Self {
        Self::Unmodelled(what.into())
    }

    pub fn mismetered(what: impl Into<String>) -> Self {
        Self::Mismetered(what.into())
    }
}
