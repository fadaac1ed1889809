//! The decision diagram of one hop, for one symbolic packet.
//!
//! A leaf is a set of [`Item`]s. Its tests all read the packet as it entered the network, and the
//! state as it was before this hop, so diagrams are chained with no substitution.

use std::collections::BTreeSet;

use coder_nta::{
    Cell, Change, Comparison, Context, Field, Interner, NodeId, Operand, PacketMap, PacketSet,
    QueryId, Span, Term, Test, Update, Variable, VariableId,
};
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::algebra::{Key, Policies, Policy, Value};
use super::packet::{PacketId, Packets, Stacks};
use crate::policy::diagram::{DiagramId, Diagrams, Node};
use crate::policy::effect::Effect;
use crate::syntax::Id;

pub(super) const MOST_STEPS: usize = 20_000_000;
/// The most virtual switches that a packet may cross within one real one.
const DEEPEST_REENTRY: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Item {
    /// The only kind that the rest of a policy acts on.
    Live(PacketId),
    Queried(QueryId, PacketId),
    Write(Update),
    /// The packet goes round the switches of a view for ever.
    Looping,
    /// Once the policy has run: the switch that the packet leaves, whether by any route, and the
    /// node that it is for. `None` is the default destination.
    Leaving(Option<(NodeId, bool, NodeId)>, PacketId),
}

pub(super) struct Compiler<'a, 'n> {
    pub policies: &'a Policies,
    pub cx: &'a mut Context<'n>,
    pub diagrams: Diagrams,
    pub packets: Packets,
    pub items: Interner<Item>,
    /// The packets that each [`Key::Bundle`] stands for.
    pub bundles: Interner<Vec<PacketId>>,
    pub variables: IndexMap<String, Variable>,
    pub header_filters: FxHashMap<Id, PacketSet>,
    pub filters: FxHashMap<(Id, PacketId, u32), PacketSet>,
    known: FxHashMap<(Id, PacketId, u32), PacketMap>,
    reentered: Vec<(u32, PacketId)>,
    pub nothing: PacketMap,
}

/// Where a policy runs. Only the packets of `region` get there, which is tracked as far as it is
/// needed to end a recursion.
#[derive(Clone, Copy)]
struct At {
    scope: u32,
    region: PacketSet,
}

/// The items of a leaf. Each is stored as a copy that sets only the exit, to the item's number.
pub(super) fn items_of(effect: &Effect) -> impl Iterator<Item = u32> {
    effect.copies.iter().filter_map(|copy| match copy.get(&Field::Egress) {
        Some(&Operand::Constant(item)) => Some(item as u32),
        _ => None,
    })
}

pub(super) fn leaf_of(items: impl IntoIterator<Item = u32>, cause: Option<Span>) -> Effect {
    let mut effect = Effect::default();
    effect.copies.extend(
        items.into_iter().map(|item| [(Field::Egress, Operand::Constant(item.into()))].into()),
    );
    effect.trail.cause = cause;
    effect
}

impl<'a, 'n> Compiler<'a, 'n> {
    pub fn new(policies: &'a Policies, cx: &'a mut Context<'n>) -> Self {
        let mut diagrams = Diagrams::new(Vec::new(), MOST_STEPS * cx.headroom);
        let nothing = diagrams.constant(Effect::default());
        let (packets, items, variables, header_filters, filters, known, reentered) =
            Default::default();
        Self {
            policies,
            cx,
            diagrams,
            packets,
            items,
            bundles: Interner::default(),
            variables,
            header_filters,
            filters,
            known,
            reentered,
            nothing,
        }
    }

    /// The diagram of `root` for the packets of `region`.
    pub fn hop(&mut self, root: Id, packet: PacketId, region: PacketSet) -> PacketMap {
        (self.known, self.filters) = Default::default();
        let packets = match self.packets[packet].number(Key::Bundle) {
            Some(bundle) => self.bundles[bundle as u32].clone(),
            None => vec![packet],
        };
        let each = packets
            .into_iter()
            .map(|own| self.run(root, own, At { scope: 0, region }))
            .collect_vec();
        let whole = self
            .cx
            .space
            .fold(each, |space, a, b| self.diagrams.union(a, b, space))
            .unwrap_or(self.nothing);
        self.cx.space.choose(region, whole, self.nothing)
    }

    pub fn variable(&mut self, name: String, key_bits: Vec<u32>, span: Option<Span>) -> VariableId {
        let entry = self.variables.entry(name.clone());
        let id = VariableId(entry.index() as u32);
        let known = entry.or_insert_with(|| Variable::new(name, key_bits.clone(), span));
        known.key_bits.iter_mut().zip(key_bits).for_each(|(own, bits)| *own = bits.max(*own));
        id
    }

    /// The leaves under a node, in the order that its tests reach them.
    pub fn leaves(&self, node: DiagramId) -> Vec<&Effect> {
        let (mut leaves, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![node]);
        while let Some(node) = pending.pop() {
            match self.diagrams[node] {
                _ if !seen.insert(node) => {}
                Node::Leaf(effect) => leaves.push(&self.diagrams.effects[effect]),
                Node::Test { yes, no, .. } => pending.extend([no, yes]),
            }
        }
        leaves
    }

    pub fn items_in(&self, diagram: PacketMap) -> BTreeSet<u32> {
        self.cx
            .space
            .values(diagram)
            .into_iter()
            .flat_map(|node| self.leaves(DiagramId(node)))
            .flat_map(items_of)
            .collect()
    }

    pub fn giving(
        &mut self,
        items: impl IntoIterator<Item = Item>,
        cause: Option<Span>,
    ) -> PacketMap {
        let effect = leaf_of(items.into_iter().map(|item| self.items.intern(item)), cause);
        self.diagrams.constant(effect)
    }

    fn passing(
        &mut self,
        packets: impl IntoIterator<Item = Stacks>,
        cause: Option<Span>,
    ) -> PacketMap {
        let items =
            packets.into_iter().map(|packet| Item::Live(self.packets.intern(packet))).collect_vec();
        self.giving(items, cause)
    }

    fn run(&mut self, id: Id, packet: PacketId, at: At) -> PacketMap {
        let key = (id, packet, at.scope);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        if at.region.is_empty() || !self.diagrams.spend() {
            return self.nothing;
        }
        let result = self.run_afresh(id, packet, at);
        if !self.policies.traits(id).reenters && result != self.nothing {
            self.known.insert(key, result);
        }
        result
    }

    fn run_afresh(&mut self, id: Id, packet: PacketId, at: At) -> PacketMap {
        let (policies, stacks) = (self.policies, self.packets[packet].clone());
        let (span, key) = (policies.tree.span(id), |key: &Key| key.in_scope(at.scope));
        let changed = match &policies.tree[id] {
            _ if !policies.traits(id).acts => {
                let set = self.passed(id, &stacks, at.scope);
                let pass = if set.is_empty() {
                    self.nothing
                } else {
                    self.giving([Item::Live(packet)], None)
                };
                return self.cx.space.choose(set, pass, self.nothing);
            }
            Policy::Match(Key::Header(field), pattern) => {
                let pass = self.giving([Item::Live(packet)], None);
                return self.on_deep_field(*field, *pattern, [pass, self.nothing]);
            }
            Policy::Set(field, value) => stacks.with(key(field), *value),
            Policy::Push(field, value) => stacks.changed(key(field), 0, Some(*value)),
            Policy::Pop(field) => stacks.changed(key(field), 1, None),
            Policy::Copy { to, from } => stacks.changed(key(to), 0, Some(stacks.top(key(from)))),
            Policy::Sequence(parts) => return self.sequence(parts, packet, at),
            Policy::Union(parts) => {
                let nothing = self.nothing;
                let each = parts
                    .iter()
                    .map(|&part| self.run(part, packet, at))
                    .filter(|&own| own != nothing)
                    .collect_vec();
                return self
                    .cx
                    .space
                    .fold(each, |space, a, b| self.diagrams.union(a, b, space))
                    .unwrap_or(nothing);
            }
            Policy::Branch(arms, otherwise) => return self.branch(arms, *otherwise, packet, at),
            Policy::Star(body) => return self.star(*body, packet, at, span),
            Policy::Relates(a, comparison, b) => {
                return self.relates([*a, *b], *comparison, packet);
            }
            Policy::Holds(slot, offset, comparison, right) => {
                return self.holds((slot, *offset), *comparison, *right, packet);
            }
            Policy::Write(slot, change) => return self.write(slot, *change, packet),
            Policy::Flood => return self.flood(&stacks, at.scope, span),
            Policy::Learn(learner) => return self.learn(*learner, &stacks, at.scope, span),
            Policy::Query(query) => {
                return self.giving([Item::Queried(*query, packet)], Some(span));
            }
            Policy::Scoped(scope, inner) => {
                return self.run(*inner, packet, At { scope: *scope, ..at });
            }
            Policy::Reenter(view) => return self.reenter(*view, packet, at),
            Policy::Pass | Policy::Drop | Policy::Match(..) | Policy::AtEdge(_) => {
                unreachable!("these only filter")
            }
        };
        let is_users = matches!(policies.tree[id], Policy::Set(Key::OutPort | Key::Header(_), _));
        let cause = is_users.then_some(span);
        let (address, pops) = match policies.tree[id] {
            Policy::Set(key, _) => (key, 1),
            Policy::Push(key, _) | Policy::Copy { to: key, .. } => (key, 0),
            _ => return self.passing([changed], cause),
        };
        let is_ipv6 = match changed.top(address) {
            _ if !address.is_address() || !self.cx.network.has_ipv6() => None,
            Value::Ipv6(_) => Some(true),
            Value::Number(_) => Some(false),
            _ => None,
        };
        let given = self.passing([changed], cause);
        let Some(is_ipv6) = is_ipv6 else { return given };
        let kept = self.passing([stacks.changed(address, pops, Some(stacks.top(address)))], None);
        let (ipv6, [yes, no]) =
            (self.cx.space.ipv6(), if is_ipv6 { [given, kept] } else { [kept, given] });
        self.cx.space.choose(ipv6, yes, no)
    }

    /// Every value comes from the policy or the packet, so the packets reached stop growing.
    fn star(&mut self, body: Id, packet: PacketId, at: At, span: Span) -> PacketMap {
        let mut reached = self.giving([Item::Live(packet)], Some(span));
        while self.diagrams.spend() {
            let further = self.continued(reached, body, at);
            let all = self.diagrams.union(reached, further, &mut self.cx.space);
            let all = self.diagrams.bind(all, &mut self.cx.space, &mut |diagrams, _, effect| {
                diagrams.constant(leaf_of(items_of(&effect), Some(span)))
            });
            if std::mem::replace(&mut reached, all) == all {
                break;
            }
        }
        reached
    }

    fn reenter(&mut self, view: u32, packet: PacketId, at: At) -> PacketMap {
        let Some(policy) = self.policies.reentries[view as usize] else { return self.nothing };
        if self.reentered.contains(&(view, packet)) || self.reentered.len() == DEEPEST_REENTRY {
            return self.giving([Item::Looping], None);
        }
        self.reentered.push((view, packet));
        let result = self.run(policy, packet, at);
        self.reentered.pop();
        result
    }

    fn narrowed(&mut self, at: At, set: PacketSet, for_policies: &[Id]) -> At {
        let matters = for_policies.iter().any(|&id| self.policies.traits(id).reenters);
        At { region: if matters { self.cx.space.and(at.region, set) } else { at.region }, ..at }
    }

    fn sequence(&mut self, parts: &[Id], packet: PacketId, at: At) -> PacketMap {
        let (filters, rest) = parts
            .split_at(parts.iter().take_while(|&&part| !self.policies.traits(part).acts).count());
        let set = self.passed_by_all(filters, &self.packets[packet].clone(), at.scope);
        if set.is_empty() {
            return self.nothing;
        }
        let at = self.narrowed(at, set, rest);
        let whole = rest[1..]
            .iter()
            .fold(self.run(rest[0], packet, at), |so_far, &next| self.continued(so_far, next, at));
        self.cx.space.choose(set, whole, self.nothing)
    }

    /// `diagram`, and then `next` on each of its live packets.
    fn continued(&mut self, diagram: PacketMap, next: Id, at: At) -> PacketMap {
        let mut after = FxHashMap::default();
        for item in self.items_in(diagram) {
            let Item::Live(packet) = self.items[item] else { continue };
            let mut at = at;
            if self.policies.traits(next).reenters {
                let mut nodes = self.cx.space.values(diagram);
                nodes.retain(|&node| {
                    self.leaves(DiagramId(node)).into_iter().flat_map(items_of).contains(&item)
                });
                let giving = self.cx.space.filter(diagram, |node| nodes.contains(&node));
                at = self.narrowed(at, giving, &[next]);
            }
            after.insert(item, self.run(next, packet, at));
        }
        self.diagrams.bind(diagram, &mut self.cx.space, &mut |diagrams, space, effect| {
            let done = diagrams.constant(leaf_of(
                items_of(&effect).filter(|item| !after.contains_key(item)),
                None,
            ));
            let each = [done]
                .into_iter()
                .chain(items_of(&effect).filter_map(|item| after.get(&item).copied()));
            let all = space.fold(each, |space, a, b| diagrams.union(a, b, space)).unwrap_or(done);
            // A step that names no cause of its own keeps the earlier one.
            match all.as_constant().map(|node| diagrams[DiagramId(node)]) {
                Some(Node::Leaf(leaf))
                    if diagrams.effects[leaf].trail.cause.is_none()
                        && !diagrams.effects[leaf].is_inert() =>
                {
                    diagrams
                        .constant(leaf_of(items_of(&diagrams.effects[leaf]), effect.trail.cause))
                }
                _ => all,
            }
        })
    }

    fn branch(
        &mut self,
        arms: &[(Id, Id)],
        otherwise: Id,
        packet: PacketId,
        mut at: At,
    ) -> PacketMap {
        let (stacks, mut taken) = (self.packets[packet].clone(), Vec::new());
        let mut later = arms.iter().enumerate();
        let rest = loop {
            let Some((index, &(test, arm))) = later.next() else {
                break self.run(otherwise, packet, at);
            };
            if self.policies.traits(test).acts {
                let [test, yes] = [test, arm].map(|part| self.run(part, packet, at));
                let no = self.branch(&arms[index + 1..], otherwise, packet, at);
                break self.diagrams.bind(test, &mut self.cx.space, &mut |_, _, effect| {
                    if effect.copies.is_empty() { no } else { yes }
                });
            }
            let set = self.passed(test, &stacks, at.scope);
            if set.is_empty() {
                continue;
            }
            let inside = self.narrowed(at, set, &[arm]);
            let result = self.run(arm, packet, inside);
            if set == PacketSet::ALL {
                break result;
            }
            taken.push((set, self.cx.space.choose(set, result, self.nothing)));
            if !self.policies.reentries.is_empty() {
                let others = self.cx.space.not(set);
                at = self.narrowed(at, others, &[otherwise]);
            }
        };
        let space = &mut self.cx.space;
        let first_match =
            space.fold(taken, |space, a, b| (space.or(a.0, b.0), space.choose(a.0, a.1, b.1)));
        first_match.map_or(rest, |(matched, result)| space.choose(matched, result, rest))
    }

    fn flood_ports(&self, packet: &Stacks, scope: u32) -> &'a [i64] {
        let layout = &self.policies.scopes[scope as usize];
        packet
            .number(Key::Switch)
            .and_then(|switch| layout.flood.get(&switch))
            .map_or(&[], Vec::as_slice)
    }

    fn out_of(&mut self, ports: &[i64], packet: &Stacks, span: Span) -> PacketMap {
        let ports = ports.iter().filter(|&&port| Some(port) != packet.number(Key::InPort));
        self.passing(ports.map(|&port| packet.with(Key::OutPort, Value::Number(port))), Some(span))
    }

    fn flood(&mut self, packet: &Stacks, scope: u32, span: Span) -> PacketMap {
        self.out_of(self.flood_ports(packet, scope), packet, span)
    }

    /// Ports off the spanning tree are never learnt, so that no table can make a loop.
    fn learn(&mut self, learner: u32, packet: &Stacks, scope: u32, span: Span) -> PacketMap {
        let (ports, flood) = (self.flood_ports(packet, scope), self.flood(packet, scope, span));
        let addresses =
            [Field::EthSrc, Field::EthDst].map(|field| match packet.top(Key::Header(field)) {
                Value::Number(address) => Operand::Constant(address),
                Value::Entered(source) => Operand::Field(source),
                Value::None | Value::Symbol(_) | Value::Ipv6(_) => Operand::Field(field),
            });
        let Some(switch) = packet.number(Key::Switch) else { return flood };
        let variable = self.variable(
            self.policies.learned(learner, scope, switch),
            vec![Field::EthSrc.bits()],
            Some(span),
        );
        let [source, destination] = addresses.map(|address| Cell { variable, key: vec![address] });
        let holds = |cell: &Cell, value| Test::Compare {
            left: Term::Cell(cell.clone()),
            offset: 0,
            comparison: Comparison::Equal,
            right: Operand::Constant(value),
        };

        let forwarding = ports.iter().rev().fold(flood, |unknown, &port| {
            let known = self.out_of(&[port], packet, span);
            self.diagrams.on(holds(&destination, port + 1), [known, unknown], &mut self.cx.space)
        });
        let Some(port) = packet.number(Key::InPort).filter(|port| ports.contains(port)) else {
            return forwarding;
        };
        let write = self.giving(
            [Item::Write(Update {
                cell: source.clone(),
                change: Change::Set(Operand::Constant(port + 1), 0),
            })],
            None,
        );
        let learning =
            self.diagrams.on(holds(&source, 0), [write, self.nothing], &mut self.cx.space);
        self.diagrams.union(learning, forwarding, &mut self.cx.space)
    }
}
