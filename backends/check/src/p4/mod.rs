//! A P4 switch, as `simple_switch` runs it.
//!
//! The `Inbound`, `Outbound` and `Rewrite` controls are interpreted, with their tables and entries.
//! The parser, the deparser, the checksum arithmetic and the hash table of a variable are modelled
//! by what they do, and accepted only in the forms that `library.txt` lists.

mod code;
mod controls;
mod declared;
mod entries;
mod expressions;
mod library;
mod run;
mod tokens;
mod values;

pub(super) use entries::Entries;
pub(super) use library::read;
pub(super) use run::Pipeline;
