//! The algebra of policies that run at every switch on a packet's way.
//!
//! A packet is a stack of values for each field. Where it is and what its virtual fields hold are
//! always known, so only headers and state are symbolic. `compile` gives the decision diagram of one
//! hop, `follow` chains the hops along the cables into a plan for each class, and `plan` makes that
//! an automaton. Virtual fields so cost nothing on the wire.
//!
//! A policy that never chooses a port runs once, at the first switch, and the compiler routes what
//! it gives.

mod algebra;
mod compile;
mod filter;
mod follow;
mod icmp;
mod layout;
mod leave;
mod packet;
mod plan;
pub(crate) mod reference;
mod state;
pub(crate) mod travel;

use coder_nta::{Context, Diagnostics, Program};

pub(crate) use algebra::{Key, Pattern, Policies, Policy, Slot, Source, Value, ViewField};
pub(crate) use icmp::{OnlyIcmp, in_icmp};
pub(crate) use layout::{Graph, Place};

use crate::syntax::Id;

impl Policies {
    /// The program that runs `root`.
    pub fn lower(&self, root: Id, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
        follow::lower(self, root, cx)
    }
}
