//! From a policy to its decision diagram.

use std::collections::BTreeSet;

use coder_nta::{
    Cell, Change, Comparison, Context, Edge, Field, Operand, PacketMap, PacketSet, Rewrites, Space,
    Span, Test, Update, ipv6_rewrite,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::algebra::{Policies, Policy, Value};
use super::compose::Against;
use super::diagram::Diagrams;
use super::effect::Effect;
use crate::syntax::Id;

struct Compiler<'a> {
    policies: &'a Policies,
    diagrams: &'a mut Diagrams,
    space: &'a mut Space,
    /// The ports of the one big switch, in order.
    ports: Vec<u64>,
    known: FxHashMap<Id, PacketMap>,
}

pub(super) fn compile(
    policies: &Policies,
    root: Id,
    diagrams: &mut Diagrams,
    cx: &mut Context<'_>,
) -> PacketMap {
    let ports = cx.network.hosts().map(|host| cx.network[host].number).sorted().collect();
    let space = &mut cx.space;
    let whole =
        Compiler { policies, diagrams, space, ports, known: FxHashMap::default() }.policy(root);
    diagrams.bind(whole, space, &mut |diagrams, space, effect| {
        let distinct = |copies: BTreeSet<Rewrites>, diagrams: &mut Diagrams, space: &mut Space| {
            without_duplicates(
                Effect { copies: BTreeSet::new(), ..effect.clone() },
                &Vec::from_iter(copies),
                diagrams,
                space,
            )
        };
        // A copy with no exit of its own keeps the one that an earlier program chose.
        let inherits = effect.copies.iter().any(|copy| !copy.contains_key(&Field::Egress));
        let exits = effect
            .copies
            .iter()
            .filter_map(|copy| copy.get(&Field::Egress))
            .filter(|_| inherits)
            .unique();
        exits.fold(distinct(effect.copies.clone(), diagrams, space), |others, &exit| {
            let filled = effect
                .copies
                .iter()
                .map(|copy| [(Field::Egress, exit)].into_iter().chain(copy.clone()).collect());
            let filled = distinct(filled.collect(), diagrams, space);
            diagrams.all_equal(
                [(Operand::Field(Field::Egress), exit)].into_iter(),
                [filled, others],
                space,
            )
        })
    })
}

/// Adds `copies` to `kept`, leaving out each one where it equals another. The output of a policy
/// is a set: `id + dstport <- 80` makes one packet, not two, when the port is 80 already.
fn without_duplicates(
    mut kept: Effect,
    copies: &[Rewrites],
    diagrams: &mut Diagrams,
    space: &mut Space,
) -> PacketMap {
    for (index, copy) in copies.iter().enumerate() {
        let values = |other: &Rewrites| {
            let fields = copy.keys().chain(other.keys());
            let whole = fields.map(|&field| field.word().and(field.address()).unwrap_or(field));
            let fields = whole.map(Operand::Field);
            fields.map(|field| (field.after(copy), field.after(other))).collect_vec()
        };
        let differ = |pair: &(Operand, Operand)| {
            pair.0 != pair.1 && pair.0.field().or(pair.1.field()).is_none()
        };
        let rivals = kept
            .copies
            .iter()
            .filter(|other| other.get(&Field::Egress) == copy.get(&Field::Egress));
        let rivals = rivals.map(values).filter(|pairs| !pairs.iter().any(differ)).collect_vec();
        if !rivals.is_empty() && diagrams.spend() {
            let without = without_duplicates(kept.clone(), &copies[index + 1..], diagrams, space);
            kept.copies.insert(copy.clone());
            let with = without_duplicates(kept, &copies[index + 1..], diagrams, space);
            return rivals.into_iter().fold(with, |rest, pairs| {
                diagrams.all_equal(pairs.into_iter(), [without, rest], space)
            });
        }
        kept.copies.insert(copy.clone());
    }
    diagrams.constant(kept)
}

impl Compiler<'_> {
    fn policy(&mut self, id: Id) -> PacketMap {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let span = self.policies.tree.span(id);
        let pass = self.diagrams.constant(Effect::pass());
        let drop = self.diagrams.constant(Effect::default().caused_by(span));
        let result = match &self.policies.tree[id] {
            _ if self.diagrams.exhausted() => drop,
            Policy::Filter(set) => self.space.choose(*set, pass, drop),
            Policy::Compare { left, comparison, right, wanted } => {
                self.compare(left, *comparison, *right, *wanted, span)
            }
            Policy::Modify(field, value) if field.address().is_some() => {
                self.readdress(*field, *value, span)
            }
            Policy::Modify(field, value) => self.modify(*field, *value, span),
            Policy::Update(update) => self.update(update, span),
            Policy::Any(tests) => {
                self.branch(tests.iter().map(|&test| (test, pass)).collect(), drop)
            }
            Policy::Sequence(parts) => self.sequence(parts).unwrap_or(pass),
            Policy::Union(parts) => self.union(parts).unwrap_or(drop),
            Policy::Branch(arms, otherwise) => {
                let arms = arms.iter().map(|&(test, arm)| (test, self.policy(arm))).collect();
                let otherwise = self.policy(*otherwise);
                self.branch(arms, otherwise)
            }
            Policy::Atomic(inner) => self.policy(*inner),
        };
        self.known.insert(id, result);
        result
    }

    /// Steps are joined in rounds, unless there are copies: then the grouping decides what counts
    /// as a race, and it is from the left.
    fn sequence(&mut self, parts: &[Id]) -> Option<PacketMap> {
        let parts = parts.iter().map(|&part| self.policy(part)).collect_vec();
        let (diagrams, space) = (&mut *self.diagrams, &mut *self.space);
        if diagrams.has_copies() {
            return parts.into_iter().reduce(|a, b| diagrams.sequence(a, b, space));
        }
        space.fold(parts, |space, a, b| diagrams.sequence(a, b, space))
    }

    fn union(&mut self, parts: &[Id]) -> Option<PacketMap> {
        let parts = parts.iter().map(|&part| self.policy(part)).collect_vec();
        self.space.fold(parts, |space, a, b| self.diagrams.union(a, b, space))
    }

    fn branch(&mut self, arms: Vec<(Id, PacketMap)>, otherwise: PacketMap) -> PacketMap {
        let policies = self.policies;
        let on_headers = |arm: &(Id, PacketMap)| Some((policies.as_filter(arm.0)?, arm.1));
        let mut rest = otherwise;
        for run in arms.chunk_by(|a, b| on_headers(a).is_some() && on_headers(b).is_some()).rev() {
            let first_match =
                |space: &mut Space, a: (PacketSet, PacketMap), b: (PacketSet, PacketMap)| {
                    (space.or(a.0, b.0), space.choose(a.0, a.1, b.1))
                };
            let arms = run.iter().filter_map(on_headers);
            let arms =
                arms.map(|(set, arm)| (set, self.space.choose(set, arm, otherwise))).collect_vec();
            rest = match self.space.fold(arms, first_match) {
                Some((matched, taken)) => self.space.choose(matched, taken, rest),
                None => {
                    let (test, then) = (self.policy(run[0].0), run[0].1);
                    self.diagrams.bind(test, self.space, &mut |diagrams, space, mut tested| {
                        let next = if tested.copies.is_empty() { rest } else { then };
                        (tested.copies, tested.trail.cause) = (Effect::pass().copies, None);
                        diagrams.continued(&tested, next, space)
                    })
                }
            };
        }
        rest
    }

    /// `present` where the packet has all these operands, and `absent` elsewhere.
    fn having(&mut self, operands: &[Operand], present: PacketMap, absent: PacketMap) -> PacketMap {
        operands.iter().filter_map(|operand| operand.field()).fold(present, |mut present, field| {
            if field.is_deep() {
                present = self.diagrams.on(Test::Has(field), [present, absent], self.space);
            }
            let having = match field {
                Field::Egress => self.space.within(field, [(1, u64::MAX)]),
                _ => self.space.having(field),
            };
            self.space.choose(having, present, absent)
        })
    }

    /// Builds a diagram for each port that `operands` may name, since only the edge switch knows
    /// them. `build` gets the ports as constants to substitute.
    fn for_each_port(
        &mut self,
        operands: &[Operand],
        known: &Rewrites,
        build: &dyn Fn(&mut Self, &Rewrites) -> PacketMap,
    ) -> PacketMap {
        let unknown = |field: &Field| {
            operands.contains(&Operand::Field(*field)) && !known.contains_key(field)
        };
        let Some(field) = [Field::Ingress, Field::Egress].into_iter().find(unknown) else {
            return build(self, known);
        };
        let mut edges = Vec::new();
        for port in if self.ports.is_empty() { vec![0] } else { self.ports.clone() } {
            let mut known = known.clone();
            known.insert(field, Operand::Constant(port as i64));
            edges.push(Edge { last: port, child: self.for_each_port(operands, &known, build) });
        }
        edges.last_mut().into_iter().for_each(|edge| edge.last = field.largest());
        self.space.select(field, edges)
    }

    fn compare(
        &mut self,
        left: &Value,
        comparison: Comparison,
        right: Operand,
        wanted: bool,
        span: Span,
    ) -> PacketMap {
        let [pass, drop] = [Effect::pass(), Effect::default().caused_by(span)].map(|mut effect| {
            if let Value::Cell(cell) = left {
                effect.trail.read_at.insert(cell.variable, span);
            }
            self.diagrams.constant(effect)
        });
        let arms = if wanted { [pass, drop] } else { [drop, pass] };
        let (key, sides) = match left {
            Value::Cell(Cell { key, .. }) => (key.clone(), vec![right]),
            Value::Operand(operand) => (Vec::new(), vec![*operand, right]),
        };
        let compared = |this: &mut Self, left: &Value| {
            this.for_each_port(&[&key[..], &sides].concat(), &Rewrites::new(), &|this, ports| {
                let left = match left {
                    Value::Cell(cell) => Value::Cell(cell.after(ports)),
                    Value::Operand(operand) => Value::Operand(operand.after(ports)),
                };
                let against = Against { offset: 0, comparison, right: right.after(ports) };
                this.diagrams.compare(&left, against, arms, this.space)
            })
        };
        let stored = compared(self, left);
        let initial = compared(self, &Value::Operand(Operand::Constant(0)));
        let either = self.having(&key, stored, initial);
        self.having(&sides, either, drop)
    }

    /// Sets an IP address in the packets of each version that `value` has.
    fn readdress(&mut self, field: Field, value: Operand, span: Span) -> PacketMap {
        let narrow = |field: Field| field.in_ipv4().unwrap_or(field);
        let in_ipv4 = match value {
            Operand::Ipv6(_) => self.diagrams.constant(Effect::pass()),
            Operand::Field(source) => {
                self.modify(narrow(field), Operand::Field(narrow(source)), span)
            }
            number => self.modify(narrow(field), number, span),
        };
        let (ipv6, mut copy) = (self.space.ipv6(), ipv6_rewrite(field, value));
        copy.retain(|&field, value| *value != Operand::Field(field));
        if ipv6.is_empty() || copy.is_empty() || matches!(value, Operand::Constant(_)) {
            return in_ipv4;
        }
        let effect = Effect { copies: BTreeSet::from([copy]), ..Effect::default() };
        let in_ipv6 = self.diagrams.constant(effect.caused_by(span));
        self.space.choose(ipv6, in_ipv6, in_ipv4)
    }

    fn modify(&mut self, field: Field, value: Operand, span: Span) -> PacketMap {
        let setting = |this: &mut Self, base: Rewrites| {
            this.for_each_port(&[value], &Rewrites::new(), &|this, ports| {
                let mut copy = base.clone();
                copy.insert(field, value.after(ports));
                copy.retain(|&field, value| *value != Operand::Field(field));
                this.diagrams.constant(
                    Effect { copies: BTreeSet::from([copy]), ..Effect::default() }.caused_by(span),
                )
            })
        };
        let pass = self.diagrams.constant(Effect::pass());
        let set = setting(self, Rewrites::new());
        let new_tag = [(Field::VlanTagged, 1), (Field::VlanId, 0), (Field::VlanPcp, 0)];
        let without_field = match field {
            Field::Egress => set,
            Field::VlanId | Field::VlanPcp => {
                setting(self, new_tag.map(|(f, v)| (f, Operand::Constant(v))).into())
            }
            _ => pass,
        };
        let either = self.having(&[Operand::Field(field)], set, without_field);
        self.having(&[value], either, pass)
    }

    fn update(&mut self, update: &Update, span: Span) -> PacketMap {
        let mut operands = update.cell.key.clone();
        if let Change::Set(value, _) = update.change {
            operands.push(value);
        }
        let mut effect = Effect::pass().caused_by(span);
        effect.writes.insert(update.cell.variable, vec![update.clone()]);
        effect.trail.written_at.insert(update.cell.variable, span);
        let written = self.for_each_port(&operands, &Rewrites::new(), &|this, ports| {
            this.diagrams
                .constant(Effect { copies: effect.copies.clone(), ..effect.after_rewrites(ports) })
        });
        let pass = self.diagrams.constant(Effect::pass());
        self.having(&operands, written, pass)
    }
}
