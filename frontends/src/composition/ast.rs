//! The syntax tree of a composition.

use coder_nta::Diagnostic;

use crate::syntax::{Id, Located};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Parallel,
    Sequence,
    Choice,
}

pub(crate) enum Expr<'t> {
    Name(&'t str),
    Chain(Operator, Vec<Id>),
    /// The node's span is the predicate with its brackets.
    Limited(Id),
}

pub(crate) fn chain(
    first: Id,
    rest: Vec<(Located<Operator>, Id)>,
) -> Result<(Operator, Vec<Id>), Diagnostic> {
    let (operator, span) = rest[0].0;
    match rest.iter().find(|(other, _)| other.0 != operator) {
        Some(((_, other), _)) => {
            Err(Diagnostic::error("compose::syntax", "different operators need parentheses")
                .label(*other, "this operator")
                .label(span, "and this one")
                .help("say which comes first, as in `a >> (b + c)`"))
        }
        None => {
            Ok((operator, [first].into_iter().chain(rest.into_iter().map(|part| part.1)).collect()))
        }
    }
}
