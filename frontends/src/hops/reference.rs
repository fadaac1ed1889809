//! The meaning of a hop-by-hop policy, by sending one packet through it.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use coder_nta::interpret::Store;
use coder_nta::{Field, Network, NodeId, NodeKind, Operand, Packet, QueryId, QueryKind};
use itertools::Itertools;

use super::algebra::{Key, Pattern, Policies, Policy, Value, variants};
use crate::addresses;
use crate::meaning::Meaning;
use crate::syntax::Id;

const MOST_HOPS: usize = 40;

/// Every stack, with numbers for the headers.
type Stacks = BTreeMap<Key, Vec<Value>>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Output {
    Live(Stacks),
    Queried(QueryId, Stacks),
    Learnt((String, Vec<i64>), i64),
    Looping,
}

struct Interpreter<'a> {
    policies: &'a Policies,
    network: &'a Network,
    entered: &'a Packet,
    meaning: Meaning,
    /// For each copy delivered, the nodes that it must visit. `None` stands for any nodes.
    routes: Vec<Vec<Option<NodeId>>>,
}

fn top(packet: &Stacks, key: Key) -> Value {
    packet.get(&key).and_then(|stack| stack.last()).copied().unwrap_or(Value::None)
}

fn number(packet: &Stacks, key: Key) -> Option<i64> {
    if let Value::Number(number) = top(packet, key) { Some(number) } else { None }
}

fn edited(packet: &Stacks, key: Key, edit: impl FnOnce(&mut Vec<Value>)) -> Stacks {
    let mut packet = packet.clone();
    edit(packet.entry(key).or_default());
    packet.values_mut().for_each(|stack| {
        *stack = stack.iter().copied().skip_while(|&value| value == Value::None).collect()
    });
    packet.retain(|_, stack| !stack.is_empty());
    packet
}

fn set(packet: &Stacks, key: Key, value: Value) -> Stacks {
    edited(packet, key, |stack| {
        *stack = stack.iter().copied().dropping_back(1).chain([value]).collect()
    })
}

/// No policy names these: the IPv4 addresses stand for them.
fn is_for_ipv6(field: &Field) -> bool {
    field.is_address() || field.word().is_some()
}

fn fits(pattern: &[Option<NodeId>], route: &[NodeId]) -> bool {
    match pattern.split_first() {
        Some((Some(node), rest)) => route.first() == Some(node) && fits(rest, &route[1..]),
        Some((None, rest)) => (0..=route.len()).any(|skipped| fits(rest, &route[skipped..])),
        None => route.is_empty(),
    }
}

pub(crate) fn meaning(
    policies: &Policies,
    root: Id,
    packet: &Packet,
    store: &Store,
    network: &Network,
) -> Meaning {
    let mut meaning = Meaning::pass(packet);
    (meaning.copies, meaning.store) = (Vec::new(), store.clone());
    let mut interpreter =
        Interpreter { policies, network, entered: packet, meaning, routes: Vec::new() };
    let sender = packet.get(Field::Ingress).and_then(|number| network.host_numbered(number));
    let Some((sender, uplink)) = sender.and_then(|host| Some((host, network.uplink(host)?))) else {
        return interpreter.meaning;
    };

    let headers = network.fields().filter(|field| !is_for_ipv6(field)).filter_map(|header| {
        if let Some(address) = packet.ipv6(header) {
            return Some((Key::Header(header), vec![Value::Ipv6(address.into())]));
        }
        let value = variants(header)
            .find_map(|field| packet.get(field))
            .or((header == Field::VlanPcp).then_some(0))?;
        Some((Key::Header(header), vec![Value::Number(value as i64)]))
    });
    interpreter.visit(root, &headers.collect(), uplink.reverse(), vec![Some(sender)]);
    let Interpreter { mut meaning, routes, .. } = interpreter;
    meaning.reports.sort();
    if policies.traits(root).forwards {
        meaning.routes =
            Some(Rc::new(move |route| routes.iter().any(|pattern| fits(pattern, route))));
    }
    meaning
}

impl Interpreter<'_> {
    fn carries(&self, packet: &Stacks, key: Key) -> bool {
        match key {
            Key::Header(Field::VlanPcp) => top(packet, Key::Header(Field::VlanId)) != Value::None,
            Key::Header(header) => {
                header == Field::VlanId
                    || self.entered.ipv6(header).is_some()
                    || variants(header).any(|field| self.entered.get(field).is_some())
            }
            _ => true,
        }
    }

    /// `packet` without the stacks of the headers that it has no place for.
    fn visible(&self, packet: &Stacks) -> Stacks {
        packet
            .iter()
            .filter(|(key, _)| self.carries(packet, **key))
            .map(|(&key, stack)| (key, stack.clone()))
            .collect()
    }

    fn on_the_wire(&self, packet: &Stacks) -> Packet {
        let is_tagged = number(packet, Key::Header(Field::VlanId)).is_some();
        let bare = self
            .entered
            .clone()
            .with(Field::VlanId, 0)
            .with(Field::VlanPcp, 0)
            .with(Field::VlanTagged, is_tagged.into());
        let headers = self.network.fields().filter(|field| {
            field.is_writable()
                && !is_for_ipv6(field)
                && !matches!(field, Field::VlanTagged | Field::ArpSender | Field::ArpTarget)
        });
        headers.fold(bare, |wire, header| {
            if let Value::Ipv6(address) = top(packet, Key::Header(header)) {
                return super::travel::with_ipv6(&wire, header, address.into());
            }
            let value = number(packet, Key::Header(header)).map(|value| value as u64);
            match variants(header).find(|&field| wire.get(field).is_some()) {
                Some(field) => wire.with(field, value.or(self.entered.get(field)).unwrap_or(0)),
                None => wire,
            }
        })
    }

    /// Runs the policy on a packet that has come in by the port of `back`.
    fn visit(
        &mut self,
        root: Id,
        packet: &Stacks,
        back: coder_nta::ArcId,
        mut route: Vec<Option<NodeId>>,
    ) {
        let (network, forwards) = (self.network, self.policies.traits(root).forwards);
        let switch = network[back].from;
        route.push(Some(switch));
        self.meaning.loops |= route.len() > MOST_HOPS;
        if self.meaning.loops {
            return;
        }
        let mut packet = packet.clone();
        packet.retain(|key, _| !(Key::Switch..=Key::Roaming).contains(key));
        let packet = set(
            &set(&packet, Key::Switch, Value::Number(network[switch].number as i64)),
            Key::InPort,
            Value::Number(network[back].port.into()),
        );

        let (mut delivered, mut queried, mut onward) =
            (BTreeMap::new(), BTreeSet::new(), BTreeMap::new());
        for output in self.run(root, &packet, 0, 0) {
            match output {
                Output::Looping => self.meaning.loops = true,
                Output::Learnt(cell, value) => _ = self.meaning.store.insert(cell, value),
                Output::Queried(query, packet) => {
                    if queried.insert((query, self.visible(&packet))) {
                        self.query(query, &packet, forwards.then_some(switch));
                    }
                }
                Output::Live(packet) if !forwards => {
                    _ = delivered.insert((None, false, self.on_the_wire(&packet)), Vec::new())
                }
                Output::Live(mut packet) => {
                    let roams = top(&packet, Key::Roaming) != Value::None;
                    let last = network.switches().find(|&own| {
                        if roams {
                            number(&packet, Key::Switch) == Some(network[own].number as i64)
                        } else {
                            own == switch
                        }
                    });
                    let mut arcs = last.into_iter().flat_map(|last| network.leaving(last));
                    let Some(&arc) = arcs.find(|&&arc| {
                        number(&packet, Key::OutPort) == Some(network[arc].port.into())
                    }) else {
                        continue;
                    };
                    let to = network[arc].to;
                    let mut route = route.clone();
                    if roams {
                        *route.last_mut().expect("the switch was just added") = None;
                        route.push(last);
                    }
                    route.extend((!network.is_switch(to)).then_some(Some(to)));
                    packet.retain(|key, _| !(Key::Switch..=Key::Roaming).contains(key));
                    match network[to].kind {
                        NodeKind::Host => {
                            _ = delivered
                                .insert((Some(to), roams, self.on_the_wire(&packet)), route)
                        }
                        NodeKind::Middlebox => {
                            _ = onward.insert((arc, roams, self.visible(&packet)), (packet, route))
                        }
                        NodeKind::Switch => {
                            _ = onward.insert(
                                (arc.reverse(), roams, self.visible(&packet)),
                                (packet, route),
                            )
                        }
                    }
                }
            }
        }
        for ((host, _, packet), route) in delivered {
            let inherited = packet.get(Field::Egress).and_then(|port| network.host_numbered(port));
            self.meaning.copies.push((packet.with(Field::Egress, 0), host.or(inherited)));
            self.routes.push(route);
        }
        onward
            .into_iter()
            .for_each(|((back, ..), (packet, route))| self.visit(root, &packet, back, route));
    }

    fn query(&mut self, query: QueryId, packet: &Stacks, switch: Option<NodeId>) {
        let about = &self.policies.queries[query.0 as usize].0;
        let Some((variable, keys)) = self.policies.grouping(query, switch, self.network) else {
            let shown = if about.kind == QueryKind::Copies {
                self.on_the_wire(packet)
            } else {
                self.entered.clone()
            };
            return self.meaning.reports.push((about.name.clone(), shown));
        };
        let key = keys.iter().map(|&key| match (key, top(packet, key)) {
            (Key::Header(field), _)
                if field != Field::VlanId
                    && self.entered.get(field.address().unwrap_or(field)).is_none() =>
            {
                None
            }
            (_, Value::Number(number @ 0..)) => Some(number),
            (_, Value::Ipv6(address)) => Operand::ipv6(address.into()).value(self.entered),
            (_, Value::Symbol(symbol)) => Some(symbol.into()),
            _ => None,
        });
        if let Some(key) = key.collect() {
            let amount = if about.kind == QueryKind::Bytes {
                self.entered.get(Field::Length)
            } else {
                Some(1)
            };
            *self.meaning.store.entry((variable, key)).or_default() += amount.unwrap_or(0) as i64;
        }
    }

    fn run(&self, id: Id, packet: &Stacks, scope: u32, depth: usize) -> BTreeSet<Output> {
        let live = |packet: Stacks| BTreeSet::from([Output::Live(packet)]);
        let passing = |passes: bool| if passes { live(packet.clone()) } else { BTreeSet::new() };
        let (layout, own) =
            (&self.policies.scopes[scope as usize], |key: &Key| key.in_scope(scope));
        let (switch, inport) = (number(packet, Key::Switch), number(packet, Key::InPort));
        let ports =
            switch.and_then(|switch| layout.flood.get(&switch)).cloned().unwrap_or_default();
        let out_of = |ports: &[i64]| -> BTreeSet<Output> {
            ports
                .iter()
                .filter(|&&port| Some(port) != inport)
                .map(|&port| Output::Live(set(packet, Key::OutPort, Value::Number(port))))
                .collect()
        };
        // A packet keeps its address if the new one is of the other version.
        let suited = |key: Key, value: Value| match (key, value) {
            (Key::Header(field), Value::Number(_) | Value::Ipv6(_))
                if key.is_address()
                    && self.entered.ipv6(field).is_some() != matches!(value, Value::Ipv6(_)) =>
            {
                top(packet, key)
            }
            _ => value,
        };
        match &self.policies.tree[id] {
            Policy::Pass => passing(true),
            Policy::Drop => passing(false),
            Policy::Match(key, pattern) => passing(match (top(packet, own(key)), pattern) {
                _ if !self.carries(packet, own(key)) => *pattern == Pattern::None,
                (Value::Number(number), Pattern::Between(first, last)) => {
                    (first..=last).contains(&&number)
                }
                (Value::Ipv6(address), Pattern::Ipv6(prefix)) => {
                    addresses::covers(prefix.range(), address.into())
                }
                (Value::Symbol(symbol), _) => *pattern == Pattern::Symbol(symbol),
                (value, _) => value == Value::None && *pattern == Pattern::None,
            }),
            Policy::AtEdge(port) => passing(
                switch
                    .zip(number(packet, *port))
                    .is_some_and(|place| layout.edges.contains(&place)),
            ),
            Policy::Set(key, value) => live(set(packet, own(key), suited(*key, *value))),
            Policy::Push(key, value) => {
                live(edited(packet, own(key), |stack| stack.push(suited(*key, *value))))
            }
            Policy::Pop(key) => live(edited(packet, own(key), |stack| _ = stack.pop())),
            Policy::Copy { to, from } => live(edited(packet, own(to), |stack| {
                stack.push(suited(*to, top(packet, own(from))))
            })),
            Policy::Sequence(parts) => parts.iter().fold(passing(true), |so_far, &part| {
                let each = so_far.into_iter().flat_map(|output| match output {
                    Output::Live(packet) => self.run(part, &packet, scope, depth),
                    done => BTreeSet::from([done]),
                });
                each.collect()
            }),
            Policy::Union(parts) => {
                parts.iter().flat_map(|&part| self.run(part, packet, scope, depth)).collect()
            }
            Policy::Branch(arms, otherwise) => {
                let taken =
                    arms.iter().find(|arm| !self.run(arm.0, packet, scope, depth).is_empty());
                self.run(taken.map_or(*otherwise, |arm| arm.1), packet, scope, depth)
            }
            Policy::Star(_) | Policy::Relates(..) | Policy::Holds(..) | Policy::Write(..) => {
                unreachable!("the languages that have these have interpreters of their own")
            }
            Policy::Flood => out_of(&ports),
            Policy::Learn(learner) => {
                let name = self.policies.learned(*learner, scope, switch.unwrap_or(0));
                let cell = |field| {
                    (
                        name.clone(),
                        Vec::from_iter(
                            number(packet, Key::Header(field))
                                .or(self.entered.get(field).map(|own| own as i64)),
                        ),
                    )
                };
                let known = self.meaning.store.get(&cell(Field::EthDst)).map(|value| value - 1);
                let is_new = !self.meaning.store.contains_key(&cell(Field::EthSrc));
                let learnt = inport
                    .filter(|port| is_new && ports.contains(port))
                    .map(|port| Output::Learnt(cell(Field::EthSrc), port + 1));
                out_of(&known.map_or(ports, |port| vec![port])).into_iter().chain(learnt).collect()
            }
            Policy::Query(query) => BTreeSet::from([Output::Queried(*query, packet.clone())]),
            Policy::Scoped(scope, inner) => self.run(*inner, packet, *scope, depth),
            Policy::Reenter(_) if depth > MOST_HOPS => BTreeSet::from([Output::Looping]),
            Policy::Reenter(view) => self.policies.reentries[*view as usize]
                .map_or(BTreeSet::new(), |policy| self.run(policy, packet, scope, depth + 1)),
        }
    }
}
