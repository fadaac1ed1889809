//! Flowlog's syntax tree.

use std::collections::BTreeSet;
use std::net::Ipv6Addr;

use coder_nta::{Diagnostic, Span};

use crate::syntax::{Id, Literal, Located, Tree};

pub(crate) type Name<'t> = Located<&'t str>;
pub(crate) type Row<'t> = Vec<Located<Term<'t>>>;

pub(crate) enum Item<'t> {
    /// With the type of each column.
    Table(Name<'t>, Vec<Name<'t>>),
    /// With its first value.
    Counter(Name<'t>, i64),
    Event(Name<'t>),
    /// What it is, and its name.
    Outside(&'static str, &'t str, Span),
    Rule(Rule<'t>),
}

pub(crate) struct Rule<'t> {
    pub event: Name<'t>,
    pub subject: Name<'t>,
    pub condition: Id,
    pub actions: Vec<Located<Action<'t>>>,
}

pub(crate) enum Action<'t> {
    Change { table: Name<'t>, row: Row<'t>, inserts: bool, condition: Id },
    Increment(Name<'t>),
    Forward { new: &'t str, condition: Id, timeout: Option<Span> },
    Output(Name<'t>),
}

pub(crate) enum Formula<'t> {
    All(Vec<Id>),
    Any(Vec<Id>),
    Not(Id),
    Equal([Located<Term<'t>>; 2]),
    /// A value, an address and the length of its prefix.
    Within([Located<Term<'t>>; 3]),
    Lookup(Name<'t>, Row<'t>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Term<'t> {
    Number(i64),
    Ipv6(Ipv6Addr),
    Name(&'t str),
    Field(&'t str, &'t str),
    Any,
    Text,
}

impl Term<'_> {
    pub fn address(literal: Literal) -> Self {
        match literal {
            Literal::Ipv6(prefix) => Term::Ipv6(prefix.address.into()),
            other => Term::Number(other.range().0),
        }
    }
}

pub(crate) fn needs_controller(what: &str, span: Span) -> Diagnostic {
    Diagnostic::error("flowlog::controller", format!("{what} needs a controller"))
        .label(span, "no switch can do this")
}

impl<'t> Rule<'t> {
    /// The formulas that an action depends on.
    pub fn conditions(&self, action: &Action<'t>) -> Vec<Id> {
        match action {
            Action::Change { condition, .. } | Action::Forward { condition, .. } => {
                vec![self.condition, *condition]
            }
            Action::Increment(_) | Action::Output(_) => vec![self.condition],
        }
    }
}

impl<'t> Formula<'t> {
    /// The formula that `a` and `b` have the same answer, or else that they differ.
    pub fn alike(
        a: Id,
        b: Id,
        same: bool,
        span: Span,
        tree: &mut Tree<Self>,
    ) -> Result<Id, Diagnostic> {
        let (not_a, not_b) =
            (tree.add(Formula::Not(a), span, &[a])?, tree.add(Formula::Not(b), span, &[b])?);
        let [first, second] = if same { [b, not_b] } else { [not_b, b] };
        let cases = vec![
            tree.list(Formula::All, (vec![a, first], span))?,
            tree.list(Formula::All, (vec![not_a, second], span))?,
        ];
        tree.list(Formula::Any, (cases, span))
    }

    pub fn terms(&self) -> &[Located<Term<'t>>] {
        match self {
            Formula::Equal(terms) => terms,
            Formula::Within(terms) => terms,
            Formula::Lookup(_, terms) => terms,
            _ => &[],
        }
    }

    /// The formulas inside `roots`, each with whether it stands under an even number of negations.
    pub fn parts<'f>(
        tree: &'f Tree<Self>,
        roots: &[Id],
    ) -> impl Iterator<Item = (&'f Self, bool)> + use<'f, 't> {
        let (mut seen, mut pending) =
            (BTreeSet::new(), Vec::from_iter(roots.iter().map(|&id| (id, true))));
        while let Some((id, wanted)) = pending.pop() {
            match &tree[id] {
                _ if !seen.insert((id, wanted)) => {}
                Formula::All(parts) | Formula::Any(parts) => {
                    pending.extend(parts.iter().map(|&part| (part, wanted)))
                }
                Formula::Not(inner) => pending.push((*inner, !wanted)),
                _ => {}
            }
        }
        seen.into_iter().map(|(id, wanted)| (&tree[id], wanted))
    }
}
