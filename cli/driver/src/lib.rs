//! The compiler as one call: a [`Project`] in memory in, and a checked [`Build`] out.
//!
//! ```
//! use coder_driver::{Driver, Language, ProgramFile, Project, Sources};
//!
//! let mut sources = Sources::default();
//! let mut project = Project::new(sources.add("ring.dot", "graph { s1 -- s2 -- s3 -- s1 }"));
//! let paths = sources.add("paths.mln", "[ web : tcpDstPort = 80 -> .* s2 .* ]");
//! let watch = sources.add("watch.snap", "seen[srcip] <- True");
//! project.programs.push(ProgramFile::new("paths", &Language::Merlin, paths));
//! project.programs.push(ProgramFile::new("watch", &Language::Snap, watch));
//!
//! let output = Driver::new(&project, &sources).build(&mut Vec::new())?.output;
//! let holder = &output.manifest().state["watch.seen"];
//! assert!(output.file(&format!("switches/{holder}.p4")).is_some_and(|p4| p4.contains("register")));
//! # Ok::<(), coder_driver::Diagnostics>(())
//! ```
//!
//! The driver owns the order of the passes, and starts threads with the stacks that they need. It never
//! touches the disk.

mod changes;
// This serves the command line, and is no part of the stable interface.
#[doc(hidden)]
pub mod delegation;
mod driver;
mod failures;
mod languages;
mod output;
mod passes;
mod project;
mod record;

pub use changes::Changes;
pub use coder_format::{Ipv6, Objective, Options, Target, Unnamed};
pub use coder_frontends::{Frontend, Language};
pub use coder_nta::{Cancellation, Diagnostic, Diagnostics, Progress, Sources};
pub use driver::{Build, Driver};
pub use languages::Languages;
pub use output::{Output, Shelf};
pub use passes::Composed;
pub use project::{ProgramFile, Project};
