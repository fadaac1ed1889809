//! Finds the values of a formula's variables at one port of one switch.
//!
//! Places and the rows of fixed tables are known here, and a column of ports or switches can be
//! searched by trying each. What only a packet or a cell can tell is left as a guard.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv6Addr;

use coder_nta::{Comparison, Diagnostic, Field, Ipv6Prefix, Span, Variable};
use itertools::Itertools;

use super::ast::{Formula, Name, Term, needs_controller};
use super::schema::{self, Column, PORTS, Schema};
use crate::hops::{Graph, Key, Pattern, Policies, Policy, Slot, Source};
use crate::syntax::{Id, Literal, Located};

pub(super) const MOST_STEPS: usize = 1_000_000;
/// What a cell holds for a row that packets have inserted.
pub(super) const PRESENT: i64 = 1;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Known<'t> {
    Number(i64),
    Ipv6(Ipv6Addr),
    Header(Field),
    Counter(&'t str),
}

pub(super) type Bindings<'t> = BTreeMap<Term<'t>, Known<'t>>;
/// Values for the variables, and the tests under which they are right.
pub(super) type Answer<'t> = (Bindings<'t>, Vec<Id>);
/// Values for the variables, and for those columns of a row that have one.
type Filled<'t> = (Bindings<'t>, Vec<Option<Known<'t>>>);
type Solved<'t> = Result<Vec<Answer<'t>>, Stuck>;

pub(super) enum Stuck {
    /// Nothing has given this term a value yet.
    Unbound(Span),
    Wrong(Diagnostic),
}

impl From<Diagnostic> for Stuck {
    fn from(error: Diagnostic) -> Self {
        Stuck::Wrong(error)
    }
}

impl From<Stuck> for Diagnostic {
    fn from(stuck: Stuck) -> Self {
        match stuck {
            Stuck::Wrong(error) => error,
            Stuck::Unbound(span) => needs_controller("finding a value for this", span)
                .help("a switch looks up whole rows, and can search only a column of ports or switches; equate this with a field or a constant"),
        }
    }
}

pub(super) struct Solver<'a, 't> {
    pub schema: &'a Schema<'a, 't>,
    pub graph: Graph,
    pub policies: Policies,
    /// The rows that each table starts with.
    pub rows: BTreeMap<&'t str, BTreeSet<Vec<Known<'t>>>>,
    /// Whether packets may have changed the tables.
    pub is_running: bool,
    pub steps_left: usize,
}

impl<'t> Solver<'_, 't> {
    pub fn spend(&mut self, span: Span) -> Result<(), Diagnostic> {
        let error = || {
            Diagnostic::error("limit::steps", "the rules take too many steps to solve")
                .label(span, "here")
        };
        self.steps_left = self.steps_left.checked_sub(1).ok_or_else(error)?;
        Ok(())
    }

    /// Solves `parts` together, each as soon as the others have bound what it needs.
    pub fn all(&mut self, parts: &[Id], wanted: bool, bindings: &Bindings<'t>) -> Solved<'t> {
        let (mut done, mut pending) =
            (Vec::new(), vec![((bindings.clone(), Vec::new()), parts.to_vec())]);
        'answers: while let Some(((bindings, guard), mut left)) = pending.pop() {
            let mut unbound = None;
            for index in 0..left.len() {
                match self.solve(left[index], wanted, &bindings) {
                    Err(Stuck::Unbound(span)) => _ = unbound.get_or_insert(span),
                    solved => {
                        left.remove(index);
                        pending.extend(
                            solved?
                                .into_iter()
                                .rev()
                                .map(|own| ((own.0, [&guard[..], &own.1].concat()), left.clone())),
                        );
                        continue 'answers;
                    }
                }
            }
            done.push(unbound.map_or(Ok((bindings, guard)), |span| Err(Stuck::Unbound(span)))?);
        }
        Ok(done)
    }

    fn solve(&mut self, id: Id, wanted: bool, bindings: &Bindings<'t>) -> Solved<'t> {
        let (formula, span) = (&self.schema.tree[id], self.schema.tree.span(id));
        self.spend(span)?;
        let known =
            |term: &Located<Term<'t>>| value(term.0, bindings).ok_or(Stuck::Unbound(term.1));
        let number = |term: &Located<Term<'t>>| match known(term)? {
            Known::Number(number) => Ok(number),
            Known::Ipv6(_) => Err(Stuck::Wrong(no_number(term.1))),
            _ => Err(Stuck::Wrong(needs_controller("arithmetic on what a packet brings", term.1))),
        };
        let answers = match formula {
            Formula::Not(inner) => return self.solve(*inner, !wanted, bindings),
            Formula::All(parts) if wanted => return self.all(parts, wanted, bindings),
            Formula::Any(parts) if !wanted => return self.all(parts, wanted, bindings),
            Formula::All(parts) | Formula::Any(parts) => {
                let each = parts
                    .iter()
                    .map(|&part| self.solve(part, wanted, bindings))
                    .flatten_ok()
                    .try_collect()?;
                return self.merged(each, span);
            }
            Formula::Equal([a, b]) => match known(a) {
                Ok(known) => {
                    Vec::from_iter(self.unify((b, known), (bindings.clone(), Vec::new()))?)
                }
                Err(_) => {
                    Vec::from_iter(self.unify((a, known(b)?), (bindings.clone(), Vec::new()))?)
                }
            },
            Formula::Within([term, address, length])
                if matches!(known(address), Ok(Known::Ipv6(_))) =>
            {
                let Known::Ipv6(address) = known(address)? else { return Ok(Vec::new()) };
                let bits = u8::try_from(number(length)?).ok().filter(|&bits| bits <= 128);
                let length = bits.ok_or_else(|| {
                    Diagnostic::error("value::invalid", "an IPv6 prefix has 0 to 128 bits")
                        .label(length.1, "here")
                })?;
                let prefix = Ipv6Prefix { address: address.into(), length };
                let guard = match known(term)? {
                    Known::Header(field) => {
                        let test = Policy::Match(Key::Header(field), Pattern::Ipv6(prefix.into()));
                        Some(vec![self.policies.add(test, span)?])
                    }
                    Known::Ipv6(own) => prefix.contains(own.into()).then(Vec::new),
                    _ => None,
                };
                Vec::from_iter(guard.map(|guard| (bindings.clone(), guard)))
            }
            Formula::Within([term, address, length]) => {
                let (address, bits) = (number(address)?, number(length)?);
                let free = (0..=32).contains(&bits).then(|| (1 << (32 - bits)) - 1);
                let free: i64 = free.ok_or_else(|| {
                    Diagnostic::error("value::invalid", "a prefix has 0 to 32 bits")
                        .label(length.1, "here")
                })?;
                let bounds = [
                    (Comparison::Greater, (address & !free) - 1),
                    (Comparison::Less, (address | free) + 1),
                ];
                let known = known(term)?;
                let tests = bounds.map(|(comparison, bound)| match known {
                    Known::Ipv6(_) => Ok(None),
                    _ => self.compare(known, comparison, Known::Number(bound), span),
                });
                let tests: Option<Vec<_>> = tests.into_iter().collect::<Result<_, _>>()?;
                Vec::from_iter(tests.map(|tests| (bindings.clone(), tests.concat())))
            }
            Formula::Lookup(name, row) if self.schema.tables.contains_key(name.0) => {
                self.lookup(*name, row, bindings)?
            }
            Formula::Lookup(_, row) if row.len() == 2 => Vec::from_iter(
                self.compare(known(&row[0])?, Comparison::Less, known(&row[1])?, span)?
                    .map(|guard| (bindings.clone(), guard)),
            ),
            Formula::Lookup(_, row) => {
                let sum =
                    number(&row[0])?.saturating_add(number(&row[1])?).clamp(-(1 << 59), 1 << 59);
                Vec::from_iter(
                    self.unify((&row[2], Known::Number(sum)), (bindings.clone(), Vec::new()))?,
                )
            }
        };
        let answers = self.merged(answers, span)?;
        if wanted {
            return Ok(answers);
        }
        if let Some(term) =
            formula.terms().iter().find(|term| term.0 != Term::Any && known(term).is_err())
        {
            return Err(Stuck::Unbound(term.1));
        }
        Ok(match answers.into_iter().next() {
            None => vec![(bindings.clone(), Vec::new())],
            Some((_, guard)) if guard.is_empty() => Vec::new(),
            Some((bindings, guard)) => {
                let holds = self.policies.add(Policy::Sequence(guard), span)?;
                vec![(bindings, vec![self.policies.not(holds, span)?])]
            }
        })
    }

    /// One answer for each set of values.
    fn merged(&mut self, mut answers: Vec<Answer<'t>>, span: Span) -> Solved<'t> {
        answers.sort();
        let each = answers.chunk_by(|a, b| a.0 == b.0).map(|alike| {
            if alike.len() == 1 || alike[0].1.is_empty() {
                return Ok(alike[0].clone());
            }
            let guards: Result<_, _> = alike
                .iter()
                .map(|own| self.policies.add(Policy::Sequence(own.1.clone()), span))
                .collect();
            Ok((alike[0].0.clone(), vec![self.policies.add(Policy::Union(guards?), span)?]))
        });
        each.collect()
    }

    /// `answer`, where a term has this value.
    fn unify(
        &mut self,
        (term, known): (&Located<Term<'t>>, Known<'t>),
        mut answer: Answer<'t>,
    ) -> Result<Option<Answer<'t>>, Diagnostic> {
        self.spend(term.1)?;
        let Some(own) = value(term.0, &answer.0) else {
            answer.0.extend((term.0 != Term::Any).then_some((term.0, known)));
            return Ok(Some(answer));
        };
        Ok(self
            .compare(own, Comparison::Equal, known, term.1)?
            .map(|guard| (answer.0, [answer.1, guard].concat())))
    }

    /// The tests under which the comparison holds, or `None` if it never does.
    fn compare(
        &mut self,
        a: Known<'t>,
        comparison: Comparison,
        b: Known<'t>,
        span: Span,
    ) -> Result<Option<Vec<Id>>, Diagnostic> {
        let network = self.schema.network;
        let may_be_ipv6 = |known| match known {
            Known::Header(field) => network.in_any_version(field).is_address(),
            other => matches!(other, Known::Ipv6(_)),
        };
        let is_equality = comparison == Comparison::Equal;
        let test = match (a, b) {
            (Known::Ipv6(_), _) if !is_equality => return Err(no_number(span)),
            (Known::Header(_), Known::Header(_))
                if !is_equality && (may_be_ipv6(a) || may_be_ipv6(b)) =>
            {
                return Err(no_number(span));
            }
            (Known::Counter(_), _) if may_be_ipv6(b) => return Err(no_number(span)),
            _ if a == b => return Ok((comparison == Comparison::Equal).then(Vec::new)),
            (Known::Number(a), Known::Number(b)) => {
                return Ok(comparison.holds(a, b).then(Vec::new));
            }
            (Known::Ipv6(address), Known::Header(field)) => {
                Policy::Match(Key::Header(field), Pattern::exactly(address))
            }
            (Known::Ipv6(_), Known::Ipv6(_) | Known::Number(_)) => return Ok(None),
            (Known::Header(field), Known::Number(number)) => {
                Policy::Match(Key::Header(field), Pattern::compared(comparison, number))
            }
            (Known::Header(a), Known::Header(b)) => {
                Policy::Relates(Key::Header(a), comparison, Key::Header(b))
            }
            (Known::Counter(name), _) => Policy::Holds(
                self.counter(name),
                self.schema.counters[name].0,
                comparison,
                source(b, span)?,
            ),
            _ => return self.compare(b, comparison.mirrored(), a, span),
        };
        Ok(Some(vec![self.policies.add(test, span)?]))
    }

    /// The cell of a counter, which holds how far it is from its first value.
    pub fn counter(&self, name: &str) -> Slot {
        Slot {
            variable: Variable::new(name, Vec::new(), Some(self.schema.counters[name].1)),
            key: Vec::new(),
        }
    }

    fn lookup(
        &mut self,
        name: Name<'t>,
        row: &[Located<Term<'t>>],
        bindings: &Bindings<'t>,
    ) -> Solved<'t> {
        let (mut answers, is_held) =
            (Vec::new(), self.is_running && self.schema.tables[name.0].is_held);
        for values in self.rows.get(name.0).cloned().into_iter().flatten() {
            let mut answer = Some((bindings.clone(), Vec::new()));
            for pair in row.iter().zip(values.iter().copied()) {
                answer = answer.map(|answer| self.unify(pair, answer)).transpose()?.flatten();
            }
            let Some(mut answer) = answer else { continue };
            if is_held {
                let untouched = self
                    .slot(name, &values)?
                    .map(|slot| Policy::Holds(slot, 0, Comparison::Equal, Source::Number(0)));
                answer.1.extend(untouched.map(|test| self.policies.add(test, name.1)).transpose()?);
            }
            answers.push(answer);
        }
        for (bindings, values) in
            if is_held { self.searched(name, row, bindings)? } else { Vec::new() }
        {
            let values: Vec<_> = values
                .into_iter()
                .zip(row)
                .map(|(own, term)| own.ok_or(Stuck::Unbound(term.1)))
                .try_collect()?;
            if let Some(slot) = self.slot(name, &values)? {
                let inserted = Policy::Holds(slot, 0, Comparison::Equal, Source::Number(PRESENT));
                answers.push((bindings, vec![self.policies.add(inserted, name.1)?]));
            }
        }
        Ok(answers)
    }

    /// The values that a column of ports or switches can have, given the switch of the row.
    fn range(&self, column: Column, home: Option<Known<'t>>) -> Vec<Known<'t>> {
        let is_port = column == Column::Port;
        let places = self.rows[PORTS].iter();
        let places = places.filter(|own| !is_port || home.is_none_or(|home| home == own[0]));
        places.map(|own| own[usize::from(is_port)]).sorted().dedup().collect()
    }

    /// Each way to fill the unknown ports and switches of a row. Other unknown columns stay `None`.
    pub fn searched(
        &mut self,
        name: Name<'t>,
        row: &[Located<Term<'t>>],
        bindings: &Bindings<'t>,
    ) -> Result<Vec<Filled<'t>>, Diagnostic> {
        let table = &self.schema.tables[name.0];
        let mut ways = vec![(bindings.clone(), vec![None; row.len()])];
        for (index, &column) in
            table.columns.iter().enumerate().sorted_by_key(|own| *own.1 != Column::Switch)
        {
            for (bindings, values) in std::mem::take(&mut ways) {
                let choices = match (value(row[index].0, &bindings), column) {
                    (None, Column::Switch | Column::Port) => self
                        .range(column, table.home().and_then(|home| values[home]))
                        .into_iter()
                        .map(Some)
                        .collect(),
                    (known, _) => vec![known],
                };
                for choice in choices {
                    self.spend(name.1)?;
                    let (mut bindings, mut values) = (bindings.clone(), values.clone());
                    bindings.extend(
                        choice
                            .filter(|_| {
                                !matches!(row[index].0, Term::Any | Term::Number(_) | Term::Ipv6(_))
                            })
                            .map(|known| (row[index].0, known)),
                    );
                    values[index] = choice;
                    ways.push((bindings, values));
                }
            }
        }
        Ok(ways)
    }

    /// The cell of a row, or `None` if the table cannot have that row.
    pub fn slot(
        &self,
        (name, span): Name<'t>,
        values: &[Known<'t>],
    ) -> Result<Option<Slot>, Diagnostic> {
        let (table, network) = (&self.schema.tables[name], self.schema.network);
        let (home, mut slot) = (
            table.home().map(|home| values[home]),
            Slot { variable: Variable::new(name, Vec::new(), table.span), key: Vec::new() },
        );
        for (index, (&column, mut known)) in
            table.columns.iter().zip(values.iter().copied()).enumerate()
        {
            match (column, known) {
                (Column::Bits(bits), Known::Number(number)) => match schema::key(number, bits) {
                    Some(key) => known = Known::Number(key),
                    None => return Ok(None),
                },
                (_, Known::Ipv6(address)) if column == Column::Bits(Field::Source.bits()) => {
                    Literal::Ipv6(Ipv6Prefix::single(address.into())).operand(network, span)?;
                }
                (_, Known::Ipv6(_)) => return Ok(None),
                (Column::Switch | Column::Port, Known::Number(_))
                    if !self.range(column, home).contains(&known) =>
                {
                    return Ok(None);
                }
                (_, Known::Number(switch)) if Some(index) == table.home() => {
                    slot.variable.name = format!("{name}_{}", self.graph.names[&switch]);
                    continue;
                }
                (_, Known::Header(field)) if !matches!(column, Column::Bits(bits) if network.in_any_version(field).bits() <= bits) =>
                {
                    let field = network.in_any_version(field);
                    let message = format!("column {} of `{name}` cannot hold `{field}`", index + 1);
                    return Err(Diagnostic::error("flowlog::columns", message)
                        .label(span, "here")
                        .label(table.span, "declared here"));
                }
                _ => {}
            }
            slot.variable.key_bits.push(match column {
                Column::Bits(bits) => bits,
                Column::Port => 32,
                Column::Switch => 64,
            });
            slot.key.push(source(known, span)?);
        }
        Ok(Some(slot))
    }
}

pub(super) fn value<'t>(term: Term<'t>, bindings: &Bindings<'t>) -> Option<Known<'t>> {
    match term {
        Term::Number(number) => Some(Known::Number(number)),
        Term::Ipv6(address) => Some(Known::Ipv6(address)),
        _ => bindings.get(&term).copied(),
    }
}

fn no_number(span: Span) -> Diagnostic {
    Diagnostic::error("policy::ipv6", "an address that may be IPv6 is used as a number")
        .label(span, "here")
        .help("it can be compared for equality, tested with `IN`, and kept in an `ipaddr` column")
}

fn source(known: Known<'_>, span: Span) -> Result<Source, Diagnostic> {
    match known {
        Known::Number(number) => Ok(Source::Number(number)),
        Known::Ipv6(address) => Ok(Source::Ipv6(address)),
        Known::Header(field) => Ok(Source::Top(Key::Header(field))),
        Known::Counter(name) => {
            Err(needs_controller(&format!("using the value of `{name}` in this way"), span))
        }
    }
}
