//! The entries of an OpenFlow 1.3 switch, with the extensions of Open vSwitch and OpenState that
//! the compiler uses. They hold what the protocol's messages hold, and nothing of how text spells it.

mod dumped;
mod fields;
mod keys;
pub mod parse;
mod print;
mod references;
mod seen;

use coder_nta::Pattern;

pub use fields::{FRAGMENTS, Field, Oxm};
pub use keys::key_layout;
pub use print::{Spelling, Spelt};
pub use references::{Reference, Refers, Renumbering};
pub use seen::{FlowKey, Seen, SeenFlow, Timeouts, Unknown};

/// The bit of [`Field::VlanVid`] that says a tag is there.
pub const VLAN_PRESENT: u16 = 0x1000;
/// The EtherType of the tags that are pushed.
pub const VLAN_TYPE: u16 = 0x8100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TableId(pub u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MeterId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Port(pub u32);

impl Port {
    /// The one that the frame came in by. A switch ignores an output that gives its number.
    pub const INGRESS: Port = Port(0xffff_fff8);
    pub const CONTROLLER: Port = Port(0xffff_fffd);
    pub const LOCAL: Port = Port(0xffff_fffe);
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flow {
    pub table: TableId,
    /// The highest wins.
    pub priority: u16,
    pub cookie: u64,
    /// A field comes after those that show it to be there.
    pub matches: Vec<Match>,
    pub instructions: Instructions,
}

/// A test of one field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Match {
    pub field: Field,
    pub value: u128,
    /// With none, every bit counts.
    pub mask: Option<u128>,
}

impl Match {
    /// Any frame with a VLAN tag.
    pub const TAGGED: Match = Match {
        field: Field::VlanVid,
        value: VLAN_PRESENT as u128,
        mask: Some(VLAN_PRESENT as u128),
    };

    pub fn exact(field: Field, value: impl Into<u128>) -> Match {
        Match { field, value: value.into(), mask: None }
    }

    pub fn masked(field: Field, Pattern { value, mask }: Pattern) -> Match {
        Match { field, value: value.into(), mask: Some(mask.into()) }
    }

    /// A frame whose outer tag has this id.
    pub fn vlan(id: u16) -> Match {
        Match::exact(Field::VlanVid, VLAN_PRESENT | id)
    }

    /// The id, if this is a [`Match::vlan`].
    pub fn vlan_id(self) -> Option<u16> {
        let id = (self.value as u16).checked_sub(VLAN_PRESENT)?;
        (self == Match::vlan(id)).then_some(id)
    }
}

/// What a flow does, in the order that it is done. With none of these, it drops.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Instructions {
    pub meter: Option<MeterId>,
    pub apply: Vec<Action>,
    pub write_metadata: Option<Pattern>,
    pub goto: Option<TableId>,
}

impl Instructions {
    pub const DROP: Instructions =
        Instructions { meter: None, apply: Vec::new(), write_metadata: None, goto: None };

    pub fn apply(actions: impl Into<Vec<Action>>) -> Instructions {
        Instructions { apply: actions.into(), ..Instructions::DROP }
    }

    pub fn goto(table: TableId) -> Instructions {
        Instructions { goto: Some(table), ..Instructions::DROP }
    }

    /// These, with `actions` applied before their own.
    pub fn after(mut self, actions: impl IntoIterator<Item = Action>) -> Instructions {
        self.apply.splice(..0, actions);
        self
    }

    pub fn writing(self, metadata: Pattern) -> Instructions {
        Instructions { write_metadata: Some(metadata), ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Output(Port),
    Group(GroupId),
    /// With the new tag's EtherType.
    PushVlan(u16),
    PopVlan,
    SetField(Field, u128),

    // Open vSwitch's own.
    Move {
        from: Slice,
        to: Slice,
    },
    /// Runs a table, and comes back.
    Resubmit(TableId),
    /// Runs actions on a copy of the frame.
    Clone(Vec<Action>),
    Learn(Box<Learn>),
    /// What a learned flow does in place of one of [`Learn::loads`].
    Load {
        value: u64,
        to: Slice,
    },
    Exit,

    /// OpenState's: stores a state in a [`StatefulTable`], under its key for updates.
    SetState {
        state: u32,
        table: TableId,
    },
}

impl Action {
    /// Gives the outer tag this id.
    pub fn set_vlan(id: u16) -> Action {
        Action::SetField(Field::VlanVid, (VLAN_PRESENT | id).into())
    }
}

/// Some adjacent bits of a field. Bit 0 is the lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slice {
    pub field: Field,
    pub offset: u32,
    pub bits: u32,
}

impl Slice {
    pub fn low(field: Field, bits: u32) -> Slice {
        Slice { field, offset: 0, bits }
    }

    /// [`VLAN_PRESENT`] is no part of a slice.
    pub fn whole(field: Field) -> Slice {
        Slice::low(field, field.bits() - u32::from(field == Field::VlanVid))
    }
}

/// Adds a flow that is made from the frame at hand.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Learn {
    pub table: TableId,
    pub priority: u16,
    pub cookie: u64,
    /// How many flows of the table may have this cookie.
    pub limit: Option<u64>,
    /// The bit that is set if the limit left room, and cleared if not.
    pub result: Option<Slice>,
    /// The new flow matches the values that these have now.
    pub matches: Vec<Slice>,
    /// The new flow loads the value that the first of each pair has now into the second.
    pub loads: Vec<(Slice, Slice)>,
}

impl Learn {
    /// That of a flow whose text gives none.
    pub const DEFAULT_PRIORITY: u16 = 0x8000;

    /// A flow with no match and no action.
    pub fn into_table(table: TableId) -> Learn {
        let (cookie, limit, result, matches, loads) = Default::default();
        Learn { table, priority: Learn::DEFAULT_PRIORITY, cookie, limit, result, matches, loads }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Group {
    pub kind: GroupKind,
    pub buckets: Vec<Bucket>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GroupKind {
    /// Each bucket gets a copy.
    All,
    /// The first bucket whose watched port is up gets the frame.
    FastFailover,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bucket {
    pub watch: Option<Port>,
    pub actions: Vec<Action>,
}

/// A meter with one band, which drops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Meter {
    pub kbps: u64,
    pub burst_kilobits: u64,
}

/// An OpenState table that gives each frame a [`Field::State`] before its flows see it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StatefulTable {
    pub table: TableId,
    /// The key that a state is read by.
    pub lookup: Vec<Field>,
    /// The key that [`Action::SetState`] writes by.
    pub update: Vec<Field>,
}
