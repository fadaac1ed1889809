//! The meaning of a NetKAT program, one step of one packet at a time.

use std::collections::BTreeSet;

use coder_nta::interpret::Store;
use coder_nta::{Context, Diagnostic, Field, Network, Packet, SourceId};
use rustc_hash::FxHashSet;

use super::ast::{self, Expr, Name, Named, UNTAGGED, Value};
use crate::hops::in_icmp;
use crate::hops::travel::{self, travel};
use crate::meaning::Meaning;
use crate::syntax::{Id, Literal, Tree};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Held<'t> {
    Number(i64),
    Ipv6(u128),
    Query(&'t str),
    Absent,
}

/// What is left to run, last first, and the meta fields. `None` ends the scope of one.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rest<'t> {
    steps: Vec<Option<Id>>,
    metas: Vec<(&'t str, Held<'t>)>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Thread<'t> {
    switch: i64,
    port: Held<'t>,
    packet: Packet,
    rest: Rest<'t>,
}

struct Program<'a, 't> {
    tree: &'a Tree<Expr<'t>>,
    network: &'a Network,
    for_icmp: FxHashSet<Id>,
}

pub(crate) fn meaning(
    source: SourceId,
    text: &str,
    input: (&Packet, &Store),
    cx: &Context<'_>,
) -> Result<Meaning, Diagnostic> {
    super::parsed(source, text, cx.headroom, |tree, root| {
        let program = Program { tree, network: cx.network, for_icmp: ast::for_icmp(tree, cx) };
        travel(
            input,
            ast::forwards(tree),
            cx.network,
            |(switch, port), packet, rests: BTreeSet<Rest<'_>>, meaning| {
                let each = rests.into_iter().map(|mut rest| {
                    rest.steps.extend(rest.steps.is_empty().then_some(Some(root)));
                    Thread { switch, port: Held::Number(port), packet: packet.clone(), rest }
                });
                let (mut pending, mut seen) = (Vec::from_iter(each), BTreeSet::new());
                let (mut sent, mut shown) = (BTreeSet::new(), BTreeSet::new());
                while let Some(mut thread) = pending.pop() {
                    if !seen.insert(thread.clone()) {
                        continue;
                    }
                    match (thread.rest.steps.pop(), thread.port) {
                        (None, Held::Number(port)) => {
                            _ = sent.insert((port, thread.packet, Rest::default()))
                        }
                        (None, Held::Query(name)) => {
                            _ = shown.insert((name.to_owned(), thread.packet))
                        }
                        (None, Held::Absent | Held::Ipv6(_)) => {}
                        (Some(None), _) => {
                            thread.rest.metas.pop();
                            pending.push(thread);
                        }
                        (Some(Some(id)), port) => match tree[id] {
                            Expr::Link(from, _)
                                if (switch, port) == (from.0, Held::Number(from.1)) =>
                            {
                                // An empty rest would start the program again.
                                thread.rest.steps.push(None);
                                thread.rest.metas.push(("", Held::Absent));
                                sent.insert((from.1, thread.packet, thread.rest));
                            }
                            _ => pending.extend(thread.step(&program, id)),
                        },
                    }
                }
                meaning.reports.extend(shown);
                sent
            },
        )
    })
}

impl<'t> Thread<'t> {
    fn header(&self, field: Field) -> Held<'t> {
        let number = || travel::header(&self.packet, field).map(|value| Held::Number(value as i64));
        self.packet.ipv6(field).map(Held::Ipv6).or_else(number).unwrap_or(Held::Absent)
    }

    fn read(&self, name: Name<'_>, network: &Network) -> Held<'t> {
        match ast::named(name, network) {
            Ok(Named::Switch) => Held::Number(self.switch),
            Ok(Named::Port) => self.port,
            Ok(Named::Header(field)) => self.header(field),
            _ => self
                .rest
                .metas
                .iter()
                .rfind(|meta| meta.0 == name.0)
                .map_or(Held::Absent, |meta| meta.1),
        }
    }

    fn holds(&self, program: &Program<'_, 't>, id: Id) -> bool {
        let Program { tree, network, for_icmp } = program;
        let read = |name| match ast::named(name, network) {
            Ok(Named::Header(field)) if for_icmp.contains(&id) => self.header(in_icmp(field)),
            _ => self.read(name, network),
        };
        match &tree[id] {
            Expr::Constant(passes) => *passes,
            Expr::Not(inner) => !self.holds(program, *inner),
            Expr::And(parts) => parts.iter().all(|&part| self.holds(program, part)),
            Expr::Or(parts) => parts.iter().any(|&part| self.holds(program, part)),
            Expr::Test(name, value) => match (read(*name), value.0) {
                (Held::Ipv6(address), Value::Literal(Literal::Ipv6(prefix))) => {
                    prefix.contains(address)
                }
                (Held::Number(number), Value::Literal(literal)) => {
                    (literal.range().0..=literal.range().1).contains(&number)
                }
                (Held::Query(a), Value::Query(b, _)) => a == b,
                (Held::Absent, Value::Literal(Literal::Integer(UNTAGGED))) => name.0 == "vlanId",
                _ => false,
            },
            _ => false,
        }
    }

    fn step(mut self, program: &Program<'_, 't>, id: Id) -> Vec<Thread<'t>> {
        let Program { tree, network, .. } = program;
        let then = |steps: &[Id]| {
            let mut thread = self.clone();
            thread.rest.steps.extend(steps.iter().rev().map(|&step| Some(step)));
            thread
        };
        let held = |(value, span)| match value {
            Value::Literal(Literal::Ipv6(prefix)) => Held::Ipv6(prefix.address),
            Value::Literal(literal) => Held::Number(literal.range().0),
            Value::Query(name, _) => Held::Query(name),
            Value::Field(name) => self.read((name, span), network),
        };
        match &tree[id] {
            Expr::Sequence(parts) => return vec![then(parts)],
            Expr::Union(parts) => return parts.iter().map(|&part| then(&[part])).collect(),
            Expr::Star(body) => return vec![then(&[]), then(&[*body, id])],
            &Expr::If(test, yes, no) => {
                return vec![then(&[if self.holds(program, test) { yes } else { no }])];
            }
            &Expr::While(test, body) if self.holds(program, test) => {
                return vec![then(&[body, id])];
            }
            Expr::While(..) => {}
            &Expr::Let { name, value, body, .. } => {
                self.rest.metas.push((name.0, held(value)));
                self.rest.steps.extend([None, Some(body)]);
            }
            &Expr::Assign(name, value) => match (ast::named(name, network), held(value)) {
                (Ok(Named::Port), value) => self.port = value,
                (Ok(Named::Header(field)), Held::Number(value)) => {
                    let value =
                        (field != Field::VlanId || value != UNTAGGED).then_some(value as u64);
                    self.packet = travel::with_header(&self.packet, field, value);
                }
                (Ok(Named::Header(field)), Held::Ipv6(address)) => {
                    self.packet = travel::with_ipv6(&self.packet, field, address)
                }
                (_, value) => self
                    .rest
                    .metas
                    .iter_mut()
                    .rfind(|meta| meta.0 == name.0)
                    .into_iter()
                    .for_each(|meta| meta.1 = value),
            },
            _ if self.holds(program, id) => {}
            _ => return Vec::new(),
        }
        vec![self]
    }
}
