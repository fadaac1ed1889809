//! The `main.rs` of FatTire as an outsider would build it. Here `crate::kit` is the public module.

mod fattire {
    mod ast;
    pub mod lower;
    mod parse;

    lalrpop_util::lalrpop_mod!(grammar, "/fattire/grammar.rs");
}

use coder_frontends::{Language, kit, read_topology};
use coder_nta::{Context, Diagnostics, SourceCheck, Sources, text};

fn main() -> Result<(), Diagnostics> {
    let mut sources = Sources::default();
    let dot = sources.add("campus.dot", coder_frontends::CAMPUS_DOT);
    let network = read_topology(dot, sources.text(dot), &mut Vec::new())?;
    let policy = "nwSrc = h1; tpDst = 22 => [* m1 *] + nwDst != 10.0.0.0/8 => [*]";
    let source = sources.add("a.fat", policy);

    let mut cx = Context::new(&network, SourceCheck::Owned);
    let outside = fattire::lower::lower(source, policy, &mut cx)?;
    let built_in = Language::FatTire.lower(source, policy, &mut cx)?;
    assert_eq!(text::print(&outside, &mut cx), text::print(&built_in, &mut cx));
    print!("{}", text::print(&outside, &mut cx));
    Ok(())
}
