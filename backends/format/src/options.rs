//! The options of a build that its folder records.

use std::num::{NonZeroU8, NonZeroU16, NonZeroU32};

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

/// What happens to IPv6 where no host owns an IPv6 address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Ipv6 {
    /// It is dropped where it enters.
    Drop,
    /// It goes by its Ethernet destination, and programs see nothing above Ethernet.
    Bridge,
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
            Target::All(_) => {
                unreachable!("the format is released with the IR, and knows its planes")
            }
            Target::Hybrid => Self::Hybrid,
        }
    }
}

/// All that shapes a build, besides its files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Options {
    /// The second for which programs that change with time are compiled. With `None`, each has its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<u64>,
    /// Which plane each switch has.
    pub target: Target,
    /// What happens to traffic that no program names.
    #[serde(rename = "default")]
    pub unnamed: Unnamed,
    /// Whether hosts may send from addresses that they do not own.
    pub any_source: bool,
    /// With `None`, IPv6 is dropped if it could otherwise get round a program.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ipv6: Option<Ipv6>,
    /// Whether every fragment is dropped where it enters.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub drops_fragments: bool,
    /// Whether frames that are neither IP nor ARP are.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub drops_other_frames: bool,
    /// How many keys each variable has room for.
    pub state_size: Option<NonZeroU32>,
    /// Multiplies every limit on the search for choices, placements and routes.
    pub effort: Option<NonZeroU16>,
    /// Multiplies every limit on the size, nesting and growth of the inputs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub headroom: Option<NonZeroU8>,
    /// What the routes of the guarantees keep small.
    #[serde(default)]
    pub objective: Objective,
    /// The links to leave out, each as `A:B`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failed_links: Vec<String>,
    /// The switches whose links are left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failed_switches: Vec<String>,
}

impl Options {
    /// The failed links, and then the failed switches.
    pub fn failures(&self) -> impl Iterator<Item = &String> {
        self.failed_links.iter().chain(&self.failed_switches)
    }
}
