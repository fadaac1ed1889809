//! Expressions such as `detect >> (steer + limit[ipDst = 10.0.0.2])`.

mod ast;

lalrpop_util::lalrpop_mod!(grammar, "/composition/grammar.rs");

use std::sync::LazyLock;

use coder_nta::{Composition, Context, Diagnostic, SourceId};
use itertools::Itertools;

use crate::merlin;
use crate::syntax::{Id, Tree, unknown_name};
use ast::{Expr, Operator};

static PARSER: LazyLock<grammar::ChainParser> = LazyLock::new(grammar::ChainParser::new);

/// Reads how the programs with these `names` are combined. `text` is the content of `source`.
///
/// # Errors
/// The expression is malformed, a name is unknown or fits two programs, or a program is left out.
pub fn read_composition(
    source: SourceId,
    text: &str,
    names: &[&str],
    cx: &mut Context<'_>,
) -> Result<Composition, Diagnostic> {
    let mut tree = Tree::new(cx.headroom);
    let root = PARSER.parse(source, &mut tree, text);
    let root = root.map_err(|error| Diagnostic::syntax("compose::syntax", source, text, error))?;
    let composition = resolve(&tree, root, text, names, cx)?;
    let is_used =
        |name: &&&str| tree.ids().any(|id| matches!(tree[id], Expr::Name(used) if used == **name));
    match names.iter().find(|name| !is_used(name)) {
        Some(name) => Err(Diagnostic::error(
            "compose::unused",
            format!("the composition leaves out `{name}`"),
        )
        .label(source.span(0..text.len()), "here")
        .help(format!(
            "add it, as in `({}) + {name}`, or take it off the list of programs",
            text.trim()
        ))),
        None => Ok(composition),
    }
}

fn resolve(
    tree: &Tree<Expr<'_>>,
    id: Id,
    text: &str,
    names: &[&str],
    cx: &mut Context<'_>,
) -> Result<Composition, Diagnostic> {
    let span = tree.span(id);
    match &tree[id] {
        Expr::Name(name) => match names.iter().positions(|own| own == name).at_most_one() {
            Ok(Some(index)) => Ok(Composition::Program(index)),
            Ok(None) => {
                let help =
                    "a program is named by its file's stem, and must also be given as a file";
                Err(unknown_name("program", (name, span), names.iter().copied(), help))
            }
            Err(_) => {
                let error = Diagnostic::error(
                    "compose::same_name",
                    format!("two programs are called `{name}`"),
                );
                Err(error.label(span, "this could be either").help("rename one of the files"))
            }
        },
        Expr::Limited(inner) => {
            let packets = merlin::predicate(
                span.source,
                text,
                span.start as usize + 1..span.end as usize - 1,
                cx,
            )?;
            if packets.is_empty() {
                return Err(Diagnostic::error("compose::unused", "no packet is in this class")
                    .label(span, "here"));
            }
            Ok(Composition::Limited(Box::new(resolve(tree, *inner, text, names, cx)?), packets))
        }
        Expr::Chain(operator, parts) => {
            let parts =
                parts.iter().map(|&part| resolve(tree, part, text, names, cx)).try_collect()?;
            Ok(match operator {
                Operator::Parallel => Composition::Parallel(parts),
                Operator::Sequence => Composition::Sequence(parts),
                Operator::Choice => Composition::Choice(parts),
            })
        }
    }
}
