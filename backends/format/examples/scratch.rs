#![allow(missing_docs)]
use coder_format::openflow::*;
fn main() {
    let a: Vec<String> = std::env::args().skip(2).map(|p| std::fs::read_to_string(p).unwrap()).collect();
    for t in a { 
      if std::env::args().nth(1).unwrap() == "g" { for g in parse::groups(&t) { let (i, g) = g.unwrap(); assert!(g.known().is_some()); println!("{}", i.line(g)); } continue; }
      for f in parse::flows(&t) { let f = f.unwrap();
        assert!(f.instructions.known().is_some() && f.key.matches().iter().all(|m| m.known().is_some()), "{f:?}");
        println!("{},actions={}\t{:?}", f.key, f.instructions, f); } }
}
