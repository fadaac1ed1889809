//! The policy algebra: filters, rewrites and state, under sequence, union and branching.
//!
//! A language builds its program from [`Policies`]. [`Policies::lower`] then orders the variables,
//! compiles a forwarding decision diagram, and reads one automaton off it for each packet class.

mod algebra;
mod automata;
mod compile;
mod compose;
pub(crate) mod diagram;
pub(crate) mod effect;
mod order;
mod versions;

use coder_nta::{Context, Diagnostics, Program};

pub use algebra::{Policies, Policy, Value};
pub(crate) use automata::MAX_CASES;

use crate::syntax::Id;

impl Policies {
    /// The program that runs `root` once on each packet, with the network as one big switch.
    ///
    /// In a network that has IPv6, the source and destination are read in both versions, and the keys and cells
    /// that take them are widened.
    ///
    /// # Errors
    /// Parallel parts race for a variable, an IPv6 address is used as a number, or the decision diagram grows too large.
    pub fn lower(mut self, root: Id, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
        if cx.network.has_ipv6() {
            self.read_both_versions(cx)?;
        }
        let order = order::Order::of(&self, root);
        let mut diagrams =
            diagram::Diagrams::new(order.ranks.clone(), diagram::MAX_STEPS * cx.headroom);
        let whole = compile::compile(&self, root, &mut diagrams, cx);
        automata::to_program(
            whole,
            self.tree.span(root),
            &self.variables,
            &order,
            &mut diagrams,
            cx,
        )
    }
}
