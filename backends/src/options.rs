use std::num::NonZeroU32;

use coder_format::{Objective, Target, Unnamed};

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
