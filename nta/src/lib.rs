//! The network transaction automaton (NTA) and everything it is defined over.
//!
//! A [`Program`] splits the packets that enter a [`Network`] into classes and binds an
//! [`Automaton`] to each. The automaton reads a packet's route one node at a time, and says what
//! the route consumes, which state is tested and updated on the way, and how the packet ends.
//!
//! ```
//! use coder_nta::*;
//!
//! let mut network = NetworkBuilder::default();
//! let s1 = network.add(NodeSpec::new("s1", NodeKind::Switch));
//! let s2 = network.add(NodeSpec::new("s2", NodeKind::Switch));
//! network.connect(LinkSpec::new(s1, s2));
//! let network = network.finish(&mut Vec::new())?;
//! let mut cx = Context::new(&network, SourceCheck::Owned);
//!
//! // Web traffic crosses s2.
//! let mut automaton = AutomatonBuilder::default();
//! let (before, after) = (StateId::START, automaton.state());
//! automaton.hop(before, Hop::any(), &[], before);
//! automaton.hop(before, Hop::only(s2), &[], after);
//! automaton.hop(after, Hop::any(), &[], after);
//! automaton.add(after, Transition::Exit(Exit::default()));
//!
//! let mut program = ProgramBuilder::default();
//! let web = cx.space.equals(Field::DstPort, 80);
//! program.bind(web, automaton.finish(), Origin::new("web", None));
//! let program = program.finish(&mut cx)?;
//! assert!(text::print(&program, &mut cx).contains("hop {s2} -> 1"));
//! # Ok::<(), Diagnostics>(())
//! ```

mod address;
mod automaton;
mod check;
mod choices;
mod composition;
mod context;
mod destinations;
mod diagnostic;
mod edge;
mod field;
mod interner;
pub mod interpret;
mod network;
mod packet;
mod program;
mod progress;
mod query;
mod rate;
mod sources;
mod space;
pub mod text;

pub use address::{Ipv6Prefix, Prefix, parse_mac};
pub use automaton::{
    Automaton, AutomatonBuilder, Case, Cell, Change, Comparison, CopyFault, Exit, Hop, Operand,
    Operation, Rewrites, RouteDfa, StateId, Term, Test, Transition, Update, followed_by,
    ipv6_rewrite,
};
pub use choices::Choices;
pub use composition::Composition;
pub use context::Context;
pub use destinations::Destination;
pub use diagnostic::{Diagnostic, Diagnostics, Label, Provenance, Severity, did_you_mean};
pub use edge::{EdgeRules, SourceCheck};
pub use field::{Field, Payload};
pub use interner::Interner;
pub use network::{
    Arc, ArcId, Demand, Limits, LinkSpec, Network, NetworkBuilder, Node, NodeId, NodeKind,
    NodeSpec, Plane,
};
pub use packet::Packet;
pub use program::{
    Chains, Group, Origin, Period, Program, ProgramBuilder, Resource, ResourceId, ResourceKind,
    Total, Variable, VariableId,
};
pub use progress::{Cancellation, Progress};
pub use query::{Query, QueryId, QueryKind};
pub use rate::Rate;
pub use sources::{Shift, SourceId, Sources, Span};
pub use space::{Edge, PacketMap, PacketSet, Pattern, Space, View};
