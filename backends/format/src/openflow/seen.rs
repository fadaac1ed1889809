//! Entries as they are found on a switch, where anyone may have put anything.

use std::fmt::{self, Display, Formatter};

use super::{Flow, Instructions, Match, Reference, Spelling, Spelt, TableId};

/// A part of an entry.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Seen<T> {
    Known(T),
    Unknown(Unknown),
}

/// Text that the types here cannot hold. It equals nothing that a build has, and can be sent back to
/// the switch that printed it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Unknown {
    /// Each number of a table, group or meter, with the text before it.
    pub(super) pieces: Vec<(String, Reference)>,
    pub(super) rest: String,
}

/// A flow in one form, however it was spelt.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SeenFlow {
    pub key: FlowKey,
    pub cookie: u64,
    pub timeouts: Timeouts,
    pub instructions: Seen<Instructions>,
}

/// The seconds after which a flow goes, or 0 for never.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timeouts {
    pub idle: u16,
    pub hard: u16,
}

/// What makes a flow the same flow to a switch.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FlowKey {
    pub table: TableId,
    pub priority: u16,
    /// Sorted, and with no mask that covers all of its field or none.
    matches: Vec<Seen<Match>>,
}

impl<T> Seen<T> {
    pub fn known(&self) -> Option<&T> {
        if let Seen::Known(known) = self { Some(known) } else { None }
    }

    pub fn known_mut(&mut self) -> Option<&mut T> {
        if let Seen::Known(known) = self { Some(known) } else { None }
    }
}

impl FlowKey {
    pub fn new(
        table: TableId,
        priority: u16,
        matches: impl IntoIterator<Item = Seen<Match>>,
    ) -> FlowKey {
        let mut matches = Vec::from_iter(matches);
        matches.retain(|own| own.known().is_none_or(|own| own.mask != Some(0)));
        for own in matches.iter_mut().filter_map(Seen::known_mut) {
            own.mask = own.mask.filter(|&mask| mask != own.field.largest());
        }
        matches.sort();
        FlowKey { table, priority, matches }
    }

    pub fn matches(&self) -> &[Seen<Match>] {
        &self.matches
    }

    pub fn in_table(&self, table: TableId) -> FlowKey {
        FlowKey { table, priority: self.priority, matches: self.matches.clone() }
    }
}

impl From<Flow> for SeenFlow {
    fn from(Flow { table, priority, cookie, matches, instructions }: Flow) -> SeenFlow {
        let key = FlowKey::new(table, priority, matches.into_iter().map(Seen::Known));
        let (timeouts, instructions) = (Timeouts::default(), Seen::Known(instructions));
        SeenFlow { key, cookie, timeouts, instructions }
    }
}

/// Each with a comma before it.
impl Display for Timeouts {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut set =
            [("idle", self.idle), ("hard", self.hard)].into_iter().filter(|own| own.1 > 0);
        set.try_for_each(|(kind, seconds)| write!(f, ",{kind}_timeout={seconds}"))
    }
}

impl Display for Unknown {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.pieces.iter().try_for_each(|(text, reference)| match reference {
            Reference::Table(id) | Reference::Learned(id) => write!(f, "{text}{id}"),
            Reference::Group(id) => write!(f, "{text}{id}"),
            Reference::Meter(id) => write!(f, "{text}{id}"),
        })?;
        f.write_str(&self.rest)
    }
}

impl<T> Display for Seen<T>
where
    for<'a> Spelt<'a, T>: Display,
{
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Seen::Known(known) => Spelt(known, Spelling::Dumped).fmt(f),
            Seen::Unknown(unknown) => unknown.fmt(f),
        }
    }
}
