use std::num::NonZeroU32;

use coder_nta::Plane;

/// Which plane each switch has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// As the topology marks them, and OpenFlow where it does not. If no switch is marked, as few
    /// as possible become P4.
    #[default]
    Hybrid,
    /// One plane everywhere, whatever the marks.
    All(Plane),
}

/// What happens to traffic that no program names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unnamed {
    /// It takes a shortest path.
    #[default]
    Forward,
    /// It is dropped where it enters.
    Drop,
}

/// What the routes of the guarantees keep small. Links to hosts do not count, since no route avoids them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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

/// Settings for [`compile`](crate::compile).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Which plane each switch has.
    pub target: Target,
    /// What happens to traffic that no program names.
    pub unnamed: Unnamed,
    /// What the routes of the guarantees keep small.
    pub objective: Objective,
    /// Multiplies every limit on the search for placements and routes.
    pub effort: NonZeroU32,
    /// How many keys each variable has room for. It is rounded up to a multiple of 8.
    pub state_size: NonZeroU32,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            target: Target::default(),
            unnamed: Unnamed::default(),
            objective: Objective::default(),
            effort: NonZeroU32::MIN,
            state_size: const { NonZeroU32::new(16_384).unwrap() },
        }
    }
}
