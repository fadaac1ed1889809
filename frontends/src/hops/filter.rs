//! The packets that a filter passes.

use coder_nta::{Comparison, Field, Operand, PacketMap, PacketSet, Term, Test};
use itertools::Itertools;

use super::algebra::{Key, Pattern, Policy};
use super::compile::Compiler;
use super::packet::Stacks;
use crate::syntax::Id;

impl Compiler<'_, '_> {
    /// For a policy that only filters.
    pub fn passed(&mut self, id: Id, packet: &Stacks, scope: u32) -> PacketSet {
        let policies = self.policies;
        let is_same_everywhere = !policies.traits(id).is_located && packet.has_untouched_headers();
        if let Some(&known) = self.header_filters.get(&id).filter(|_| is_same_everywhere) {
            return known;
        }
        let set = match &policies.tree[id] {
            _ if !self.diagrams.spend() => PacketSet::EMPTY,
            Policy::Pass => PacketSet::ALL,
            Policy::Drop => PacketSet::EMPTY,
            Policy::Match(key, pattern) => {
                packet.fits(key.in_scope(scope), *pattern, &mut self.cx.space)
            }
            Policy::AtEdge(port) => match packet.number(Key::Switch).zip(packet.number(*port)) {
                Some(place) if policies.scopes[scope as usize].edges.contains(&place) => {
                    PacketSet::ALL
                }
                _ => PacketSet::EMPTY,
            },
            composite => {
                let key = (id, self.packets.intern(packet.clone()), scope);
                let set = self
                    .filters
                    .get(&key)
                    .copied()
                    .unwrap_or_else(|| self.passed_by_parts(composite, packet, scope));
                *self.filters.entry(key).or_insert(set)
            }
        };
        self.header_filters.extend(is_same_everywhere.then_some((id, set)));
        set
    }

    fn passed_by_parts(&mut self, policy: &Policy, packet: &Stacks, scope: u32) -> PacketSet {
        match policy {
            Policy::Union(parts) => {
                let each = parts.iter().map(|&part| self.passed(part, packet, scope)).collect_vec();
                self.cx.space.union(each)
            }
            Policy::Sequence(parts) => self.passed_by_all(parts, packet, scope),
            Policy::Branch(arms, otherwise) => {
                let each = arms.iter().map(|&(test, arm)| {
                    let [test, arm] = [test, arm].map(|part| self.passed(part, packet, scope));
                    (test, self.cx.space.and(test, arm))
                });
                let mut each = each.collect_vec();
                each.push((PacketSet::ALL, self.passed(*otherwise, packet, scope)));
                let first_match = self.cx.space.fold(each, |space, (tested, taken), later| {
                    let others = space.minus(later.1, tested);
                    (space.or(tested, later.0), space.or(taken, others))
                });
                first_match.map_or(PacketSet::EMPTY, |whole| whole.1)
            }
            _ => unreachable!("a policy that only filters is made of filters"),
        }
    }

    pub fn passed_by_all(&mut self, filters: &[Id], packet: &Stacks, scope: u32) -> PacketSet {
        let each = filters.iter().map(|&part| self.passed(part, packet, scope));
        let each = each.take_while_inclusive(|set| !set.is_empty()).collect_vec();
        self.cx.space.intersection(each)
    }

    /// The first of `arms` where a deep field fits `pattern`, and the second elsewhere.
    pub fn on_deep_field(
        &mut self,
        field: Field,
        pattern: Pattern,
        [yes, no]: [PacketMap; 2],
    ) -> PacketMap {
        let (diagrams, space) = (&mut self.diagrams, &mut self.cx.space);
        let compare = |comparison, number| Test::Compare {
            left: Term::Field(field),
            offset: 0,
            comparison,
            right: Operand::Constant(number),
        };
        let [present, absent] = match pattern {
            Pattern::None => [no, yes],
            Pattern::Between(first, last) if first == last => {
                [diagrams.on(compare(Comparison::Equal, first), [yes, no], space), no]
            }
            Pattern::Between(first, last) => {
                let not_below = diagrams.on(compare(Comparison::Less, first), [no, yes], space);
                [diagrams.on(compare(Comparison::Greater, last), [no, not_below], space), no]
            }
            Pattern::Symbol(_) | Pattern::Ipv6(_) => [no, no],
        };
        let (tested, possible) =
            (diagrams.on(Test::Has(field), [present, absent], space), space.having(field));
        space.choose(possible, tested, absent)
    }
}
