//! The options of a build that its folder records.

use coder_nta::Plane;
use serde::{Deserialize, Serialize};

/// Which plane each switch has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Spelling", into = "Spelling")]
pub enum Target {
    /// As the topology marks them, and OpenFlow where it does not. If no switch is marked, as few
    /// as possible become P4.
    #[default]
    Hybrid,
    /// One plane everywhere, whatever the marks.
    All(Plane),
}

/// What happens to traffic that no program names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unnamed {
    /// It takes a shortest path.
    #[default]
    Forward,
    /// It is dropped where it enters.
    Drop,
}

/// What the routes of the guarantees keep small. Links to hosts do not count, since no route avoids them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Objective {
    /// The sum of each rate times the cost of its route.
    #[default]
    Shortest,
    /// The largest share of a link's capacity that is reserved.
    Ratio,
    /// The most that is reserved on one link.
    Reserved,
}

/// A [`Target`] as one word.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Spelling {
    Openflow,
    Openstate,
    P4,
    Netasm,
    Hybrid,
}

impl From<Spelling> for Target {
    fn from(spelling: Spelling) -> Self {
        match spelling {
            Spelling::Openflow => Self::All(Plane::OpenFlow),
            Spelling::Openstate => Self::All(Plane::OpenState),
            Spelling::P4 => Self::All(Plane::P4),
            Spelling::Netasm => Self::All(Plane::NetAsm),
            Spelling::Hybrid => Self::Hybrid,
        }
    }
}

impl From<Target> for Spelling {
    fn from(target: Target) -> Self {
        match target {
            Target::All(Plane::OpenFlow) => Self::Openflow,
            Target::All(Plane::OpenState) => Self::Openstate,
            Target::All(Plane::P4) => Self::P4,
            Target::All(Plane::NetAsm) => Self::Netasm,
            Target::All(_) => unreachable!("the format is released with the IR, and knows its planes"),
            Target::Hybrid => Self::Hybrid,
        }
    }
}
