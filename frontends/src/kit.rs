//! The parts that front ends are made of. `docs/front-ends.md` builds a language from them.
//!
//! | To | Use |
//! |---|---|
//! | Parse, and report faults | [`syntax`] |
//! | Turn tests and addresses into sets of packets | [`fields`] |
//! | Give packets a route | [`path`] |
//! | Filter, rewrite and keep state | [`policy`] |

/// Syntax trees, literals, and the errors for names.
///
/// A lalrpop grammar sets `type Error = Diagnostic`, and calls [`Tree`](syntax::Tree) and
/// [`Literal`](syntax::Literal) from its `=>?` actions.
/// [`Diagnostic::syntax`](coder_nta::Diagnostic::syntax) words whatever error the parser gives.
pub mod syntax {
    pub use crate::syntax::{
        Id, Literal, Located, Tree, defined_twice, gather, unknown_name, unknown_node,
    };
}

/// From the names of fields, and from addresses, to sets of packets.
///
/// A language that makes its sets here never handles an address as a number.
pub mod fields {
    pub use crate::fields::{FieldName, Value, header, packets_from, packets_to};
}

/// Path expressions, and the lowering of a language that gives classes of packets their routes.
pub mod path {
    pub use crate::path::{Path, Requirement, ask_for, named, negated_symbol, program};
}

/// Policies that run once for each packet, with the network as one big switch.
///
/// This one counts each source's packets to port 53, and passes every packet:
///
/// ```
/// use coder_frontends::kit::policy::{Policies, Policy};
/// use coder_nta::*;
///
/// # let mut sources = Sources::default();
/// # let dot = sources.add("pair.dot", "graph { s1 -- s2 }");
/// # let network = coder_frontends::read_topology(dot, sources.text(dot), &mut Vec::new())?;
/// # let mut cx = Context::new(&network, SourceCheck::Owned);
/// # let span = sources.add("a.count", "count 53").span(0..8);
/// let mut policies = Policies::new(cx.headroom);
/// let variable = policies.variable(Variable::new("asked", vec![Field::EthSrc.bits()], Some(span)));
/// let cell = Cell { variable, key: vec![Operand::Field(Field::EthSrc)] };
///
/// let is_dns = policies.add(Policy::Filter(cx.space.equals(Field::DstPort, 53)), span)?;
/// let count = policies.add(Policy::Update(Update { cell, change: Change::Add(1) }), span)?;
/// let pass = policies.constant(true, span)?;
/// let root = policies.add(Policy::Branch(vec![(is_dns, count)], pass), span)?;
///
/// let program = policies.lower(root, &mut cx)?;
/// assert!(text::print(&program, &mut cx).contains("asked"));
/// # Ok::<(), Diagnostics>(())
/// ```
pub mod policy {
    pub use crate::policy::{Policies, Policy, Value};
}
