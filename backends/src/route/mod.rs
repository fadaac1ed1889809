//! Cheapest routes through the product of an automaton and the network.
//!
//! One [`Tree`] answers every sender for one automaton and exit, so paths are never listed.

mod broadcast;
mod defaults;
mod follow;
mod graph;
mod joint;
mod machine;
mod plan;
mod queue;
mod router;
mod tree;

pub(crate) use defaults::Defaults;
pub(crate) use follow::follow;
pub(crate) use graph::{Graph, UNREACHABLE, Weights};
pub(crate) use joint::joint;
pub(crate) use machine::{
    Catalogue, Machine, MachineId, Move, NO_REWRITES, OperationId, RewritesId, SiteId,
};
pub(crate) use plan::{End, Leg, Route};
pub(crate) use queue::Queue;
pub(crate) use router::{Batch, Placement, Request, Router, Target};
pub(crate) use tree::Tree;
