//! The entries of a switch that runs the compiler's P4 program.

pub mod parse;
mod print;

use std::collections::BTreeMap;
use std::fmt;

use coder_nta::{Field, Pattern};

use crate::tags::Tag;

pub use print::{commands, runtime_json};

/// All that is loaded into a switch.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Contents {
    pub entries: Vec<Entry>,
    pub groups: BTreeMap<GroupId, Vec<Replica>>,
    /// By their index.
    pub meters: BTreeMap<u32, MeterRate>,
}

/// In the order of their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Admission,
    /// By step and outcome: what follows the operations of this stage.
    AfterStage(u32),
    /// One layer of meters.
    Caps(u32),
    Classes,
    Routes,
    /// One check of a frame from a host.
    Screens(u32),
    Tags,
    /// By group and replica: what is done to each copy as it leaves.
    Copies,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub table: Table,
    pub key: Key,
    pub action: Action,
}

/// What makes an entry the same entry to its table.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    Exact(Vec<u64>),
    /// As `simple_switch` has it: the smallest priority wins.
    Ternary {
        priority: u32,
        patterns: Vec<Pattern>,
    },
}

/// What the printers must know of a ternary table.
pub struct Ternary {
    /// The field of each pattern.
    pub fields: Vec<Field>,
    /// P4Runtime's priority for an entry whose own is 1. There the largest wins.
    pub highest: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Action {
    Discard,
    FromHost,
    Tagged,
    Admit,
    Refuse,
    Unlimited,
    Limit {
        meter: u32,
    },
    Route {
        rewrite: u32,
    },
    Send {
        port: u32,
        tag: Tag,
    },
    Deliver {
        port: u32,
        rewrite: u32,
    },
    Copy {
        group: GroupId,
    },
    Flood {
        group: GroupId,
    },
    Operate {
        stage: u32,
        operation: u32,
        step: u32,
    },
    /// On a link `tag` is a [`Tag`], toward a host 0, and in a report the number of its query.
    FinishCopy {
        tag: u16,
        rewrite: u32,
    },
    /// Any other that a switch is found to have. It equals nothing in a build.
    Unknown,
}

/// A multicast group. The first is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

/// A member of a multicast group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Replica {
    /// What [`Table::Copies`] knows it by.
    pub id: u32,
    pub port: u32,
}

/// How many multicast nodes `simple_switch` has, unless it is started with more.
pub const MOST_NODES: usize = 4_096;

/// Gives each copy, which is a port and how it is finished, a replica id. Those that are finished alike
/// share one, and so one multicast node, unless they share a port too. The result is in order of id and port.
pub fn replicas<F: Copy + Ord>(copies: impl IntoIterator<Item = (u32, F)>) -> Vec<(Replica, F)> {
    let (mut repeats, mut ids) = (BTreeMap::new(), BTreeMap::new());
    let each = copies.into_iter().map(|(port, finish)| {
        let repeat = *repeats.entry((port, finish)).and_modify(|own| *own += 1).or_insert(0);
        let next = ids.len() as u32;
        (Replica { id: *ids.entry((finish, repeat)).or_insert(next), port }, finish)
    });
    let mut all = Vec::from_iter(each);
    all.sort_by_key(|(own, _)| (own.id, own.port));
    all
}

/// The multicast nodes of a group: each a replica id with its ports.
pub fn nodes(replicas: &[Replica]) -> impl Iterator<Item = (u32, Vec<u32>)> {
    let each = replicas.chunk_by(|a, b| a.id == b.id);
    each.map(|node| (node[0].id, node.iter().map(|own| own.port).collect()))
}

/// The port that leads to the counters. From here up, none leads to a link.
pub const COUNTER_PORT: u32 = 509;
pub const CONTROLLER_PORT: u32 = 510;

/// Both bands of a meter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeterRate {
    pub bytes_per_microsecond: f64,
    pub burst_bytes: u64,
}

/// The array of meters.
pub const METERS: &str = "Inbound.meters";

/// The member of the program's metadata that holds a field.
pub fn member(field: Field) -> String {
    format!("meta.{}", field.to_string().replace('.', "_"))
}

impl Action {
    /// Its name within its control, and its parameters with their values.
    pub fn parts(self) -> (&'static str, Vec<(&'static str, u32)>) {
        match self {
            Action::Unknown => ("unknown", vec![]),
            Action::Discard => ("discard", vec![]),
            Action::FromHost => ("from_host", vec![]),
            Action::Tagged => ("tagged", vec![]),
            Action::Admit => ("admit", vec![]),
            Action::Refuse => ("refuse", vec![]),
            Action::Unlimited => ("unlimited", vec![]),
            Action::Limit { meter } => ("limit", vec![("index", meter)]),
            Action::Route { rewrite } => ("route", vec![("rewrite", rewrite)]),
            Action::Send { port, tag } => ("send", vec![("port", port), ("tag", tag.0.into())]),
            Action::Deliver { port, rewrite } => {
                ("deliver", vec![("port", port), ("rewrite", rewrite)])
            }
            Action::Copy { group } => ("copy", vec![("group", group.0)]),
            Action::Flood { group } => ("flood", vec![("group", group.0)]),
            Action::Operate { stage, operation, step } => {
                ("operate", vec![("stage", stage), ("operation", operation), ("step", step)])
            }
            Action::FinishCopy { tag, rewrite } => {
                ("finish_copy", vec![("tag", tag.into()), ("rewrite", rewrite)])
            }
        }
    }
}

impl Table {
    /// The control that declares it and its actions.
    pub fn control(self) -> &'static str {
        if self == Table::Copies { "Outbound" } else { "Inbound" }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.", self.control())?;
        match self {
            Table::Admission => f.write_str("admission"),
            Table::AfterStage(stage) => write!(f, "after_stage_{stage}"),
            Table::Caps(layer) => write!(f, "caps_{layer}"),
            Table::Classes => f.write_str("classes"),
            Table::Routes => f.write_str("routes"),
            Table::Screens(layer) => write!(f, "screens_{layer}"),
            Table::Tags => f.write_str("tags"),
            Table::Copies => f.write_str("copies"),
        }
    }
}

impl fmt::Display for GroupId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
