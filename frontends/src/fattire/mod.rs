//! FatTire: rules that give packets a path, and a number of failed links to survive.
//!
//! All but the reference interpreter uses only the public kit, and a test builds it outside the crate.

mod ast;
mod lower;
mod parse;
mod reference;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    grammar,
    "/fattire/grammar.rs"
);

pub(crate) use lower::lower;
pub(crate) use reference::meaning;
