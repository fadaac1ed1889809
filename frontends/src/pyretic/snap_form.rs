//! From the terms of SNAP's Python form to SNAP's own syntax tree.

use coder_nta::{Comparison, Diagnostic, Network, Span};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::fields::address;
use super::terms::{Constant, StateAction, Term, TermId, Terms};
use crate::snap::ast::{Expr, File, Place, Value};
use crate::snap::fields;
use crate::syntax::{Id, Literal, Located, Tree, unknown_name};

type Join<'t> = fn(Vec<Id>) -> Expr<'t>;

const EQUALS: (Comparison, bool) = (Comparison::Equal, true);

type Built = Result<Id, Diagnostic>;

struct Converter<'t> {
    terms: &'t Terms,
    network: &'t Network,
    tree: Tree<Expr<'t>>,
    known: FxHashMap<(TermId, bool), Id>,
    headroom: usize,
    depth: u32,
}

pub(crate) fn convert<'t>(
    terms: &'t Terms,
    root: TermId,
    network: &'t Network,
    headroom: usize,
) -> Result<File<'t>, Diagnostic> {
    let mut converter = Converter {
        terms,
        network,
        headroom,
        tree: Tree::new(headroom),
        known: FxHashMap::default(),
        depth: 0,
    };
    let policy = converter.term(root, false)?;
    Ok(File { tree: converter.tree, definitions: Vec::new(), policy })
}

impl<'t> Converter<'t> {
    /// With `as_test`, the term is a filter and the result is made of tests alone.
    fn term(&mut self, id: TermId, as_test: bool) -> Built {
        if let Some(&known) = self.known.get(&(id, as_test)) {
            return Ok(known);
        }
        self.tree.admit(self.depth, self.terms.span(id))?;
        self.depth += 1;
        let expression = self.expression(id, as_test, self.terms.span(id))?;
        self.depth -= 1;
        self.known.insert((id, as_test), expression);
        Ok(expression)
    }

    fn expression(&mut self, id: TermId, as_test: bool, span: Span) -> Built {
        let terms = self.terms;
        let (leaves, join): (Vec<Expr<'t>>, Join<'t>) = match &terms[id] {
            Term::Pass => (vec![Expr::Id], Expr::And),
            Term::Drop => (vec![Expr::Drop], Expr::And),
            Term::Held(inner) => return self.term(*inner, as_test),
            Term::Not(inner) => {
                return self
                    .term(*inner, true)
                    .and_then(|test| self.tree.add(Expr::Not(test), span, &[test]));
            }
            Term::Union(_) | Term::Sequence(_) => {
                let parts = terms
                    .flattened(id, false, self.headroom)?
                    .into_iter()
                    .map(|part| self.term(part, as_test))
                    .try_collect()?;
                let join = match (matches!(terms[id], Term::Union(_)), as_test) {
                    (true, true) => Expr::Or,
                    (true, false) => Expr::Union,
                    (false, true) => Expr::And,
                    (false, false) => Expr::Sequence,
                };
                return self.tree.list(join, (parts, span));
            }
            Term::If(..) => return self.branches(id, as_test, span),
            Term::Match(tests) => (
                self.on_fields(tests, span, |field, value| Expr::Compare(field, EQUALS, value))?,
                Expr::And,
            ),
            Term::Modify(settings) => {
                (self.on_fields(settings, span, Expr::Assign)?, Expr::Sequence)
            }
            Term::State(variables, key, action) => return self.state(variables, key, action, span),
            _ => {
                let error = Diagnostic::error("snap::invalid", "SNAP has no such policy")
                    .label(span, "this is Pyretic's");
                return Err(error.help("a program with state runs once, on one big switch; keep this in a file of its own"));
            }
        };
        self.joined(leaves, join, span)
    }

    fn joined(
        &mut self,
        leaves: Vec<Expr<'t>>,
        join: fn(Vec<Id>) -> Expr<'t>,
        span: Span,
    ) -> Built {
        let parts = leaves.into_iter().map(|leaf| self.tree.add(leaf, span, &[])).try_collect()?;
        self.tree.list(join, (parts, span))
    }

    fn branches(&mut self, id: TermId, as_test: bool, span: Span) -> Built {
        let (arms, last) = self.terms.arms(id);
        arms.into_iter().rev().try_fold(self.term(last, as_test)?, |otherwise, (test, then)| {
            let (test, then) = (self.term(test, true)?, self.term(then, as_test)?);
            if !as_test {
                let node = Expr::If { test, then, else_word: span, otherwise };
                return match self.tree[otherwise] {
                    Expr::If { .. } => self.tree.add_before(node, span, &[test, then], otherwise),
                    _ => self.tree.add(node, span, &[test, then, otherwise]),
                };
            }
            let fails = self.tree.add(Expr::Not(test), span, &[test])?;
            let arms = [[test, then], [fails, otherwise]]
                .into_iter()
                .map(|arm| self.tree.list(Expr::And, (arm.into(), span)))
                .try_collect()?;
            self.tree.list(Expr::Or, (arms, span))
        })
    }

    fn field(&self, name: &'t str, span: Span) -> Result<&'t str, Diagnostic> {
        let help = format!("declare it in coder.toml, under [fields.\"{name}\"]");
        let known = fields::all(self.network).map(|field| field.name);
        fields::named(name, self.network).map(|_| name).ok_or_else(|| {
            match unknown_name("field", (name, span), known, &help) {
                error if error.help.as_ref() == Some(&help) => error,
                error => error
                    .clone()
                    .help(format!("{} Otherwise {help}", error.help.unwrap_or_default())),
            }
        })
    }

    /// A string is an address, or names a field.
    fn value(&self, constant: &'t Constant, span: Span) -> Result<Located<Value<'t>>, Diagnostic> {
        let literal = match constant {
            Constant::Int(number) => Literal::integer((&number.to_string(), span))?,
            Constant::Ip(prefix) => Literal::from(*prefix),
            Constant::Mac(address) => Literal::Mac(*address),
            Constant::Text(text) => match address(text) {
                Some(literal) => literal,
                None => return Ok((Value::Name(self.field(text, span)?), span)),
            },
            _ => {
                return Err(Diagnostic::error(
                    "value::invalid",
                    "a value is a number, an address or the name of a field",
                )
                .label(span, "here"));
            }
        };
        Ok((Value::Literal(literal), span))
    }

    fn on_fields(
        &self,
        settings: &'t [(String, Constant)],
        span: Span,
        make: fn(Place<'t>, Located<Value<'t>>) -> Expr<'t>,
    ) -> Result<Vec<Expr<'t>>, Diagnostic> {
        settings
            .iter()
            .map(|(name, value)| {
                Ok(make(
                    Place { name: (self.field(name, span)?, span), key: Vec::new() },
                    self.value(value, span)?,
                ))
            })
            .collect()
    }

    fn state(
        &mut self,
        variables: &'t [String],
        key: &'t [Constant],
        action: &'t StateAction,
        span: Span,
    ) -> Built {
        let key: Vec<_> = key.iter().map(|part| self.value(part, span)).try_collect()?;
        let each = variables.iter().enumerate().map(|(index, name)| {
            if fields::named(name, self.network).is_some_and(|field| !field.yields()) {
                return Err(Diagnostic::error("name::duplicate", format!("`{name}` is a field"))
                    .label(span, "give the variable another name"));
            }
            let cell = Place { name: (name, span), key: key.clone() };
            Ok(match action {
                StateAction::Test(values) => {
                    Expr::Compare(cell, EQUALS, self.value(&values[index], span)?)
                }
                StateAction::Set(values) => Expr::Assign(cell, self.value(&values[index], span)?),
                StateAction::Add(step) => {
                    Expr::Count(cell, Literal::integer((&step.to_string(), span))?.range().0)
                }
            })
        });
        let each = each.try_collect()?;
        match action {
            StateAction::Test(_) => self.joined(each, Expr::And, span),
            _ => self
                .joined(each, Expr::Sequence, span)
                .and_then(|all| self.tree.add(Expr::Atomic(all), span, &[all])),
        }
    }
}
