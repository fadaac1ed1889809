//! Policies as a Python program builds them, with their fields still by name.

use coder_nta::{Diagnostic, QueryId, Span};
use rustc_hash::FxHashSet;

use crate::addresses::IpPrefix;
use crate::hops::OnlyIcmp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TermId(u32);

/// The most parts of one flattened union or sequence.
const MOST_PARTS: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Constant {
    None,
    Int(i64),
    Text(String),
    Ip(IpPrefix),
    Mac(u64),
    /// A tuple, as it is printed.
    Tuple(String),
}

pub(crate) type Settings = Vec<(String, Constant)>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StateAction {
    Test(Vec<Constant>),
    Set(Vec<Constant>),
    Add(i64),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Pass,
    Drop,
    Match(Settings),
    AtIngress,
    AtEgress,
    Not(TermId),
    Modify(Settings),
    Push(Settings),
    Pop(Vec<String>),
    /// Each to a field from a field.
    Move(Vec<(String, String)>),
    /// A move that leaves its source as it is.
    Copy(Vec<(String, String)>),
    Union(Vec<TermId>),
    Sequence(Vec<TermId>),
    If(TermId, TermId, TermId),
    Flood,
    Learn(u32),
    Query(QueryId),
    /// The whole policy of the view with this number, from inside that view.
    Reenter(u32),
    /// The last value of an object's `policy`.
    Held(TermId),
    /// SNAP's: each variable, and the key.
    State(Vec<String>, Vec<Constant>, StateAction),
}

#[derive(Default)]
pub(crate) struct Terms {
    /// Each with whether it is a filter.
    all: Vec<(Term, Span, bool, OnlyIcmp)>,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;
    fn index(&self, id: TermId) -> &Term {
        &self.all[id.0 as usize].0
    }
}

impl Terms {
    pub fn add(&mut self, term: Term, span: Span) -> TermId {
        self.all.push((Term::Drop, span, true, OnlyIcmp::default()));
        let id = TermId(self.all.len() as u32 - 1);
        self.replace(id, term);
        id
    }

    pub fn replace(&mut self, id: TermId, term: Term) {
        let is_filter = match &term {
            Term::Pass
            | Term::Drop
            | Term::Match(_)
            | Term::AtIngress
            | Term::AtEgress
            | Term::Not(_) => true,
            Term::Union(parts) | Term::Sequence(parts) => {
                parts.iter().all(|&part| self.is_filter(part))
            }
            Term::If(_, yes, no) => self.is_filter(*yes) && self.is_filter(*no),
            Term::Held(inner) => self.is_filter(*inner),
            other => matches!(other, Term::State(_, _, StateAction::Test(_))),
        };
        let each =
            |parts: &[TermId]| Vec::from_iter(parts.iter().map(|&part| self.only_icmp(part)));
        let only_icmp = match &term {
            Term::Match(tests) => OnlyIcmp::all(tests.iter().map(|test| match test {
                (name, Constant::Int(number))
                    if matches!(&**name, "protocol" | "proto" | "ip.proto") =>
                {
                    OnlyIcmp::of_protocol(*number)
                }
                _ => OnlyIcmp::default(),
            })),
            Term::Not(inner) => !self.only_icmp(*inner),
            Term::Held(inner) => self.only_icmp(*inner),
            Term::Sequence(parts) => OnlyIcmp::all(each(parts)),
            Term::Union(parts) => OnlyIcmp::any(each(parts)),
            _ => OnlyIcmp::default(),
        };
        self.all[id.0 as usize] = (term, self.span(id), is_filter, only_icmp);
    }

    pub fn only_icmp(&self, id: TermId) -> OnlyIcmp {
        self.all[id.0 as usize].3
    }

    /// The names of the fields that any term gives a value.
    pub fn written(&self) -> impl Iterator<Item = &str> {
        self.all.iter().flat_map(|own| match &own.0 {
            Term::Modify(all) | Term::Push(all) => all.iter().map(|own| &*own.0).collect(),
            Term::Move(all) | Term::Copy(all) => all.iter().map(|own| &*own.0).collect(),
            Term::Pop(names) => names.iter().map(String::as_str).collect(),
            _ => Vec::new(),
        })
    }

    pub fn span(&self, id: TermId) -> Span {
        self.all[id.0 as usize].1
    }

    pub fn is_filter(&self, id: TermId) -> bool {
        self.all[id.0 as usize].2
    }

    /// The parts of a union or a sequence, with those of its own kind opened up. A policy that a
    /// loop has added to is then long, and not deep.
    pub fn flattened(
        &self,
        id: TermId,
        drops_repeats: bool,
        headroom: usize,
    ) -> Result<Vec<TermId>, Diagnostic> {
        let (mut parts, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![id]);
        for _ in 0..MOST_PARTS * headroom {
            let Some(next) = pending.pop() else { return Ok(parts) };
            match (&self[id], &self[next]) {
                _ if drops_repeats && !seen.insert(next) => {}
                (Term::Union(_), Term::Union(inner))
                | (Term::Sequence(_), Term::Sequence(inner)) => pending.extend(inner.iter().rev()),
                _ => parts.push(next),
            }
        }
        Err(Diagnostic::error(
            "limit::diagram",
            format!("this policy has over {} parts", MOST_PARTS * headroom),
        )
        .label(self.span(id), "here"))
    }

    /// The tests and arms of a chain of `if_`, and its last `else`.
    pub fn arms(&self, mut id: TermId) -> (Vec<(TermId, TermId)>, TermId) {
        let mut arms = Vec::new();
        while let Term::If(test, yes, no) = self[id] {
            arms.push((test, yes));
            id = no;
        }
        (arms, id)
    }
}
