//! Reads policies, topologies and demands.
//!
//! Each language is a grammar, a syntax tree, and a lowering to a [`Program`](coder_nta::Program).
//! A new one implements [`Frontend`], with the parts in [`kit`].

mod addresses;
mod comments;
mod composition;
mod declarations;
mod fattire;
mod fields;
mod flowlog;
mod frontend;
mod hops;
pub mod kit;
mod language;
mod meaning;
mod merlin;
mod netkat;
pub mod pane;
mod path;
mod pga;
mod policy;
mod prefix;
mod pyretic;
mod python;
pub mod reference;
mod snap;
mod syntax;
mod text;
mod topology;

pub use composition::read_composition;
pub use declarations::read_declarations;
pub use frontend::{Argument, Frontend, Options, Options as PythonOptions};
pub use language::Language;
// The command line is built on these. They are no part of the stable interface.
#[doc(hidden)]
pub use merlin::delegation;
pub use python::python_imports;
pub use text::{add_text, read_text};
pub use topology::{
    CAMPUS_DOT, Topology, TopologyFormat, read_demands, read_topology, write_topology,
};

/// A stack that is enough for the deepest nesting that the front ends accept.
pub const STACK_BYTES: usize = 256 << 20;
