//! A P4 program, as instructions with jumps.

use std::collections::BTreeMap;

use coder_nta::{Comparison, Field, Interner};

use super::values::Value;

/// A variable, a metadata member or a header member, numbered by its dotted name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Slot(pub u32);

impl Slot {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Literal(Value),
    Slot(Slot),
    /// To this width, and whether to a signed type.
    Cast(Box<Expression>, u32, bool),
    Plus(Box<Expression>, i64),
}

#[derive(Clone, Debug)]
pub(super) enum Instruction {
    Assign(Slot, Expression),
    /// Locals whose block has ended.
    Forget(Vec<Slot>),
    /// Goes to the first place if the comparison holds, and else to the second.
    Branch(Expression, Comparison, Expression, [usize; 2]),
    Jump(usize),
    Table(usize),
    /// An index, and the slot for the colour.
    Meter(Expression, Slot),
    Access(Access),
    /// The index of a counter.
    Count(Expression),
    Exit,
}

/// A use of one variable's control.
#[derive(Clone, Debug)]
pub(super) struct Access {
    pub variable: String,
    pub key: Vec<Expression>,
    /// A DNS name in the key that is passed apart.
    pub name: Option<Expression>,
    pub mode: Expression,
    pub value: Slot,
    pub full: Option<Slot>,
}

pub(super) struct ActionCode {
    /// Each with its name and width.
    pub parameters: Vec<(Slot, String, u32)>,
    pub body: Vec<Instruction>,
}

pub(super) struct TableCode {
    /// With its control's, as in `Inbound.routes`.
    pub name: String,
    /// Each with whether it is ternary.
    pub keys: Vec<(Slot, bool)>,
    pub actions: Vec<String>,
    pub default: String,
    pub size: u64,
}

#[derive(Default)]
pub(crate) struct Code {
    pub(super) slots: Interner<String>,
    /// The members of the metadata, with their widths.
    pub(super) metadata: BTreeMap<String, u32>,
    pub(super) constants: BTreeMap<String, Value>,
    /// The widths of each variable's key and value.
    pub(super) variables: BTreeMap<String, (u32, u32)>,
    /// Those that take a DNS name apart from the rest of their key.
    pub(super) with_names: Vec<String>,
    pub(super) actions: BTreeMap<String, ActionCode>,
    pub(super) tables: Vec<TableCode>,
    pub(super) meters: u64,
    pub(super) counters: u64,
    /// The fields that the parser reads.
    pub(super) fields: Vec<Field>,
    /// For each slot, the field that it holds when the parser is done.
    pub(super) field_of: Vec<Option<Field>>,
    pub(super) ingress: Vec<Instruction>,
    pub(super) egress: Vec<Instruction>,
}

/// The members of a tag header, in order, after its validity.
pub(super) const TAG_MEMBERS: [&str; 5] = ["valid", "kind", "pcp", "dei", "id"];
pub(super) const TAGS: [&str; 2] = ["hdr.link_tag", "hdr.own_tag"];

/// The slots besides tags and metadata that a program may use, and whether it may write them. The
/// `packet` ones stand for what `Store` and `Store6` write.
pub(super) const FIXED_SLOTS: &[(&str, bool)] = &[
    ("hdr.ethernet.src", true),
    ("hdr.ethernet.dst", true),
    ("hdr.arp.sender", true),
    ("hdr.arp.target", true),
    ("hdr.eth_type.valid", false),
    ("packet.ip_src", false),
    ("packet.ip_dst", false),
    ("packet.addr_src_0", false),
    ("packet.addr_src_1", false),
    ("packet.addr_src_2", false),
    ("packet.addr_src_3", false),
    ("packet.addr_dst_0", false),
    ("packet.addr_dst_1", false),
    ("packet.addr_dst_2", false),
    ("packet.addr_dst_3", false),
    ("packet.ip_dscp", false),
    ("packet.l4_src", false),
    ("packet.l4_dst", false),
    ("standard.ingress_port", false),
    ("standard.egress_port", false),
    ("standard.egress_rid", false),
    ("standard.egress_spec", true),
    ("standard.mcast_grp", true),
];

pub(super) const CONTROLLER_PORT: u64 = 510;
pub(super) const DROP_PORT: u64 = 511;

impl Code {
    /// The slot of a name that every program has.
    pub(super) fn slot(&self, name: &str) -> Slot {
        Slot(self.slots.find(&name.to_owned()).expect("the fixed slots are declared first"))
    }
}
