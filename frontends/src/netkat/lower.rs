//! From NetKAT to a policy for one hop.
//!
//! A link suspends a packet: it leaves with the link's number in a virtual field, skips the rest of
//! the program, and resumes after that link at the next switch.

use coder_nta::{
    Context, Diagnostic, Diagnostics, Field, Network, NodeKind, Program, Query, QueryId, QueryKind,
    SourceId, Span,
};
use rustc_hash::FxHashSet;

use super::ast::{self, Expr, Name, Named, UNTAGGED};
use crate::hops::{Key, Pattern, Place, Policies, Policy, Value};
use crate::syntax::{Id, Literal, Located, Tree, gather, unknown_name};

const SUSPENDED_AT: Key = Key::Virtual(0);
/// The port of a program that never chooses a real one.
const OWN_PORT: Key = Key::Virtual(1);
const FIRST_META: u32 = 2;
const MOST_METAS: usize = 5;

/// The policy for a packet that gets to the start of a part, and the one for a packet that was
/// suspended inside it.
type Lowered = Result<(Id, Option<Id>), Diagnostics>;

struct Lowering<'a, 't> {
    tree: &'a Tree<Expr<'t>>,
    network: &'a Network,
    policies: Policies,
    port: Key,
    reads_port: bool,
    for_icmp: FxHashSet<Id>,
    /// Those in scope, each with whether it may be assigned.
    metas: Vec<(Name<'t>, bool)>,
}

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    super::parsed(source, text, cx.headroom, |tree, root| {
        let (forwards, policies) = (ast::forwards(tree), Policies::new(cx.network, cx.headroom));
        let port = if forwards { Key::OutPort } else { OWN_PORT };
        let mut lowering = Lowering {
            tree,
            network: cx.network,
            policies,
            port,
            reads_port: forwards,
            for_icmp: ast::for_icmp(tree, cx),
            metas: Vec::new(),
        };
        let hop = lowering.hop(root)?;
        lowering.policies.lower(hop, cx)
    })?
}

impl<'t> Lowering<'_, 't> {
    fn hop(&mut self, root: Id) -> Result<Id, Diagnostics> {
        let ((mut body, resume), span) = (self.lower(root)?, self.tree.span(root));
        let policies = &mut self.policies;
        if let Some(resume) = resume {
            policies.bundles = true;
            let is_new = policies.add(Policy::Match(SUSPENDED_AT, Pattern::None), span)?;
            body = policies.add(Policy::Branch(vec![(is_new, body)], resume), span)?;
        }
        let arrive = policies.sequence(
            self.reads_port.then_some(Policy::Copy { to: self.port, from: Key::InPort }),
            span,
        )?;
        let mut queries = Vec::new();
        for number in 0..policies.queries.len() as u32 {
            let test = policies.add(Policy::Match(self.port, Pattern::Symbol(number)), span)?;
            queries.push((test, policies.add(Policy::Query(QueryId(number)), span)?));
        }
        let leave = Policy::Branch(queries, policies.add(Policy::Pass, span)?);
        let leave = policies.add(leave, span)?;
        Ok(policies.add(Policy::Sequence(vec![arrive, body, leave]), span)?)
    }

    /// `policy` for a packet that is running, and nothing for one that is suspended.
    fn if_running(&mut self, policy: Id, span: Span) -> Result<Id, Diagnostic> {
        let runs = self.policies.add(Policy::Match(SUSPENDED_AT, Pattern::None), span)?;
        let pass = self.policies.add(Policy::Pass, span)?;
        self.policies.add(Policy::Branch(vec![(runs, policy)], pass), span)
    }

    fn either(&mut self, resumes: Vec<Id>, span: Span) -> Result<Option<Id>, Diagnostic> {
        (!resumes.is_empty()).then(|| self.policies.add(Policy::Union(resumes), span)).transpose()
    }

    fn in_turn(&mut self, parts: Vec<(Id, Option<Id>)>, span: Span) -> Lowered {
        let (mut entering, mut resuming) = (Vec::new(), Vec::new());
        for (mut enter, resume) in parts {
            if !resuming.is_empty() {
                enter = self.if_running(enter, span)?;
                resuming.push(enter);
            }
            entering.push(enter);
            if let Some(resume) = resume {
                let earlier = (!resuming.is_empty())
                    .then(|| self.policies.add(Policy::Sequence(resuming), span));
                resuming = Vec::from_iter(
                    self.either(earlier.transpose()?.into_iter().chain([resume]).collect(), span)?,
                );
            }
        }
        let resume =
            (!resuming.is_empty()).then(|| self.policies.add(Policy::Sequence(resuming), span));
        Ok((self.policies.add(Policy::Sequence(entering), span)?, resume.transpose()?))
    }

    fn repeated(&mut self, (enter, resume): (Id, Option<Id>), span: Span) -> Lowered {
        let step = if resume.is_some() { self.if_running(enter, span)? } else { enter };
        let star = self.policies.add(Policy::Star(step), span)?;
        Ok((
            star,
            resume
                .map(|resume| self.policies.add(Policy::Sequence(vec![resume, star]), span))
                .transpose()?,
        ))
    }

    fn lower(&mut self, id: Id) -> Lowered {
        let (tree, span) = (self.tree, self.tree.span(id));
        match &tree[id] {
            Expr::Assign(name, value) => Ok((self.assign(*name, *value, span)?, None)),
            Expr::Sequence(parts) => gather(parts.iter().map(|&part| self.lower(part)))
                .and_then(|all| self.in_turn(all, span)),
            Expr::Union(parts) => {
                let (entering, resuming): (_, Vec<_>) =
                    gather(parts.iter().map(|&part| self.lower(part)))?.into_iter().unzip();
                Ok((
                    self.policies.add(Policy::Union(entering), span)?,
                    self.either(resuming.into_iter().flatten().collect(), span)?,
                ))
            }
            Expr::Star(body) => self.lower(*body).and_then(|body| self.repeated(body, span)),
            &Expr::While(test, body) => {
                let (test, body) = (self.predicate(test)?, self.lower(body)?);
                let (round, done) =
                    (self.in_turn(vec![(test, None), body], span)?, self.policies.not(test, span)?);
                let rounds = self.repeated(round, span)?;
                self.in_turn(vec![rounds, (done, None)], span)
            }
            Expr::If(..) => {
                let (mut arms, mut resuming, mut rest) = (Vec::new(), Vec::new(), id);
                while let Expr::If(test, then, otherwise) = tree[rest] {
                    let (test, (enter, resume)) = (self.predicate(test)?, self.lower(then)?);
                    arms.push((test, enter));
                    resuming.extend(resume);
                    rest = otherwise;
                }
                let (last, resume) = self.lower(rest)?;
                resuming.extend(resume);
                Ok((
                    self.policies.add(Policy::Branch(arms, last), span)?,
                    self.either(resuming, span)?,
                ))
            }
            &Expr::Link(from, to) => {
                self.require_cable(from, to, span)?;
                let (number, is) = (id.index() as i64, |key, value| {
                    Policy::Match(key, Pattern::Between(value, value))
                });
                let leave = [
                    is(Key::Switch, from.0),
                    is(self.port, from.1),
                    Policy::Set(SUSPENDED_AT, Value::Number(number)),
                ];
                let arrive = [is(SUSPENDED_AT, number), Policy::Set(SUSPENDED_AT, Value::None)];
                Ok((
                    self.policies.sequence(leave, span)?,
                    Some(self.policies.sequence(arrive, span)?),
                ))
            }
            &Expr::Let { name, is_var, value, body } => {
                let key = Key::Virtual(FIRST_META + self.metas.len() as u32);
                let start = match value {
                    _ if !name.0.starts_with('`') => {
                        return Err(invalid(
                            "the name of a meta field begins with a backquote",
                            name.1,
                        )
                        .into());
                    }
                    _ if self.metas.len() == MOST_METAS => {
                        let error = Diagnostic::error(
                            "netkat::meta",
                            format!("at most {MOST_METAS} meta fields may be in scope"),
                        );
                        return Err(error.label(name.1, "this is one more").into());
                    }
                    (ast::Value::Field(field), span) => self.copy((field, span), key)?,
                    _ => Policy::Push(key, self.value(name, key, value)?),
                };
                self.metas.push((name, is_var));
                let body = self.lower(body);
                self.metas.pop();
                let (start, end) =
                    (self.policies.add(start, span)?, self.policies.add(Policy::Pop(key), span)?);
                self.in_turn(vec![(start, None), body?, (end, None)], span)
            }
            _ => Ok((self.predicate(id)?, None)),
        }
    }

    fn predicate(&mut self, id: Id) -> Result<Id, Diagnostics> {
        let (tree, span) = (self.tree, self.tree.span(id));
        let policy = match &tree[id] {
            Expr::Constant(true) => Policy::Pass,
            Expr::Constant(false) => Policy::Drop,
            Expr::Test(name, value) => {
                let key = self.read(*name)?;
                let pattern = self.pattern(*name, key, *value)?;
                Policy::Match(
                    if self.for_icmp.contains(&id) { key.in_icmp() } else { key },
                    pattern,
                )
            }
            Expr::Not(inner) => {
                return self
                    .predicate(*inner)
                    .and_then(|inner| Ok(self.policies.not(inner, span)?));
            }
            Expr::And(parts) => {
                Policy::Sequence(gather(parts.iter().map(|&part| self.predicate(part)))?)
            }
            Expr::Or(parts) => {
                Policy::Union(gather(parts.iter().map(|&part| self.predicate(part)))?)
            }
            _ => {
                let error =
                    Diagnostic::error("netkat::not_a_predicate", "a predicate is needed here");
                return Err(error
                    .label(span, "this is a policy")
                    .help("predicates are joined by `and` and `or`")
                    .into());
            }
        };
        Ok(self.policies.add(policy, span)?)
    }

    fn key(&self, name: Name<'_>) -> Result<Key, Diagnostic> {
        Ok(match ast::named(name, self.network)? {
            Named::Switch => Key::Switch,
            Named::Port => self.port,
            Named::Header(field) => Key::Header(field),
            Named::Meta => {
                let help = format!("declare it, as in: var {} := 0 in ...", name.0);
                let index = self.metas.iter().rposition(|meta| meta.0.0 == name.0);
                let unknown = || {
                    unknown_name("meta field", name, self.metas.iter().map(|meta| meta.0.0), &help)
                };
                Key::Virtual(FIRST_META + index.ok_or_else(unknown)? as u32)
            }
        })
    }

    fn read(&mut self, name: Name<'_>) -> Result<Key, Diagnostic> {
        self.key(name).inspect(|&key| self.reads_port |= key == self.port)
    }

    fn copy(&mut self, field: Name<'_>, to: Key) -> Result<Policy, Diagnostic> {
        let from = self.read(field)?;
        if from != Key::Header(Field::VlanId) {
            return Ok(Policy::Copy { to, from });
        }
        let parts = [
            Policy::Match(from, Pattern::None),
            Policy::Push(to, Value::Number(UNTAGGED)),
            Policy::Copy { to, from },
        ];
        let [untagged, number, copy] = parts.map(|part| self.policies.add(part, field.1));
        Ok(Policy::Branch(vec![(untagged?, number?)], copy?))
    }

    fn pattern(
        &mut self,
        name: Name<'_>,
        key: Key,
        (value, span): Located<ast::Value<'_>>,
    ) -> Result<Pattern, Diagnostic> {
        let (first, last) = match (key, value) {
            (Key::Header(Field::VlanId), ast::Value::Literal(Literal::Integer(UNTAGGED))) => {
                return Ok(Pattern::None);
            }
            (_, ast::Value::Literal(Literal::Ipv6(prefix)))
                if key.takes_ipv6() && key != self.port =>
            {
                return Pattern::of_ipv6(prefix, self.network, span);
            }
            (Key::Header(field), ast::Value::Literal(literal)) => {
                literal.range_in(field, name.0, span).map(|own| (own.0 as i64, own.1 as i64))?
            }
            (Key::Virtual(FIRST_META..), ast::Value::Literal(literal))
            | (_, ast::Value::Literal(literal @ Literal::Integer(_))) => literal.range(),
            (_, ast::Value::Query(query, is_pipe)) if key == self.port => {
                let (kind, all) = (
                    if is_pipe { QueryKind::Copies } else { QueryKind::Packets },
                    &mut self.policies.queries,
                );
                let number = all.iter().position(|own| own.0.name == query).unwrap_or(all.len());
                all.extend(
                    (number == all.len())
                        .then(|| (Query::new(query, kind, Some(span)), Vec::new())),
                );
                let clash = || {
                    invalid("a pipe and a query have the same name", span)
                        .label(all[number].0.span, "and here")
                };
                return if all[number].0.kind == kind {
                    Ok(Pattern::Symbol(number as u32))
                } else {
                    Err(clash())
                };
            }
            _ => return Err(invalid(&format!("this is not a value of `{}`", name.0), span)),
        };
        Ok(Pattern::Between(first, last))
    }

    fn value(
        &mut self,
        name: Name<'_>,
        key: Key,
        value: Located<ast::Value<'_>>,
    ) -> Result<Value, Diagnostic> {
        match self.pattern(name, key, value)? {
            Pattern::None => Ok(Value::None),
            Pattern::Symbol(symbol) => Ok(Value::Symbol(symbol)),
            Pattern::Between(first, last) if first == last => Ok(Value::Number(first)),
            Pattern::Ipv6(prefix) => Value::of_ipv6(prefix, self.network, value.1),
            Pattern::Between(..) => Err(invalid("one value is needed here, not a prefix", value.1)),
        }
    }

    fn assign(
        &mut self,
        name: Name<'_>,
        value: Located<ast::Value<'_>>,
        span: Span,
    ) -> Result<Id, Diagnostic> {
        let key = self.key(name)?;
        let refusal =
            Diagnostic::error("netkat::read_only", format!("{} cannot be assigned", name.0))
                .label(name.1, "here");
        match key {
            Key::Switch => {
                return Err(refusal.help("move a packet with a link, such as `1@2 => 2@1`"));
            }
            Key::Header(field) if !field.is_writable() => return Err(refusal),
            Key::Virtual(number @ FIRST_META..)
                if !self.metas[(number - FIRST_META) as usize].1 =>
            {
                let declared = self.metas[(number - FIRST_META) as usize].0.1;
                return Err(refusal
                    .label(declared, "`let` makes it read-only")
                    .help("declare it with `var`"));
            }
            _ => {}
        }
        let (value, priority) = (self.value(name, key, value)?, Key::Header(Field::VlanPcp));
        // A frame with no tag keeps no priority.
        let forget = (value == Value::None).then_some(Policy::Set(priority, Value::Number(0)));
        let set =
            self.policies.sequence(forget.into_iter().chain([Policy::Set(key, value)]), span)?;
        if key != priority {
            return Ok(set);
        }
        let untagged =
            self.policies.add(Policy::Match(Key::Header(Field::VlanId), Pattern::None), span)?;
        self.policies.add(Policy::Branch(vec![(untagged, untagged)], set), span)
    }

    fn require_cable(&self, from: Place, to: Place, span: Span) -> Result<(), Diagnostic> {
        let network = self.network;
        let place = |arc: coder_nta::ArcId| {
            (network[network[arc].from].number as i64, i64::from(network[arc].port))
        };
        let arc =
            network.arcs().find(|&arc| network.is_switch(network[arc].from) && place(arc) == from);
        let there = match arc.map(|arc| (arc, &network[network[arc].to])) {
            None => format!("{}@{} has no cable", from.0, from.1),
            Some((_, node)) if node.kind == NodeKind::Host => {
                format!("it leads to the host `{}`", node.name)
            }
            Some((arc, node)) => {
                match if node.kind == NodeKind::Switch { place(arc.reverse()) } else { from } {
                    end if end == to => return Ok(()),
                    (switch, port) => format!("it leads to {switch}@{port}"),
                }
            }
        };
        Err(Diagnostic::error("netkat::no_link", "the topology has no such link")
            .label(span, there))
    }
}

fn invalid(message: &str, span: Span) -> Diagnostic {
    Diagnostic::error("value::invalid", message).label(span, "here")
}
