//! The reference meaning of a [`Program`], one packet at a time. It is slow and plain on purpose.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::{
    Automaton, Case, Cell, Change, Context, Destination, Exit, Field, NodeId, Operand, Operation,
    Packet, Program, StateId, Term, Test, Transition,
};

/// The cells that are not 0, by variable name and key.
pub type Store = BTreeMap<(String, Vec<i64>), i64>;

/// A packet handed to a host.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Delivery {
    /// The host.
    pub host: NodeId,
    /// The packet as it arrives.
    pub packet: Packet,
}

/// Everything that comes of one packet, sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The packets handed to hosts.
    pub deliveries: Vec<Delivery>,
    /// The name of each query that is shown the packet, with what it is shown.
    pub reports: Vec<(String, Packet)>,
}

/// Runs `packet` through `program`, updating `store`. Packets that the program is silent about go
/// to their destination.
///
/// Routes are not considered: see [`allows`]. Where the automaton leaves the compiler a choice of
/// what to do, the one fewest hops from the start is taken.
pub fn run(program: &Program, cx: &Context<'_>, packet: &Packet, store: &mut Store) -> Outcome {
    let mut outcome = Outcome::default();
    if !cx.space.contains(cx.admitted(), packet) {
        return outcome;
    }
    let pass = Automaton::pass();
    let automaton = program.automaton(cx.space.lookup(program.classes(), packet)).unwrap_or(&pass);
    let mut pending = vec![StateId::START];
    while let Some(state) = pending.pop() {
        match next_action(automaton, state) {
            Some(Transition::Apply(operation)) => {
                pending.extend(apply(program, operation, packet, store))
            }
            Some(Transition::Report { query, rewrites, to }) => {
                outcome.reports.push((program[*query].name.clone(), packet.rewritten(rewrites)));
                pending.push(*to);
            }
            Some(Transition::Copy(copies)) => pending.extend(copies),
            Some(Transition::Exit(exit)) => outcome.deliveries.extend(deliver(exit, cx, packet)),
            _ => {}
        }
    }
    outcome.deliveries.sort();
    outcome.reports.sort();
    outcome
}

/// Whether `program` lets `packet`, meeting the state `store`, take `route` and arrive as
/// `arriving`. A route lists every node visited, from the sender to the receiver.
pub fn allows(
    program: &Program,
    cx: &Context<'_>,
    packet: &Packet,
    store: &Store,
    route: &[NodeId],
    arriving: &Packet,
) -> bool {
    let Some((&receiver, before)) = route.split_last() else { return false };
    let pass = Automaton::pass();
    let automaton = program.automaton(cx.space.lookup(program.classes(), packet)).unwrap_or(&pass);
    let expected = Delivery { host: receiver, packet: arriving.clone() };
    let addressee = cx.destination(packet, packet);

    let mut seen = BTreeSet::new();
    let mut pending = vec![(0, StateId::START, store.clone())];
    while let Some(position) = pending.pop() {
        if !seen.insert(position.clone()) {
            continue;
        }
        let (visited, state, store) = position;
        let on_switch = visited > 0 && cx.network.is_switch(before[visited - 1]);
        for transition in automaton.transitions(state) {
            match transition {
                Transition::Hop { hop, to, .. } => {
                    let passable = |node: &&NodeId| {
                        visited == 0
                            || cx.network.is_switch(**node)
                            || automaton.waypoints().contains(node)
                    };
                    if before.get(visited).filter(passable).is_some_and(|&node| hop.contains(node))
                    {
                        pending.push((visited + 1, *to, store.clone()));
                    }
                }
                Transition::Apply(operation) if on_switch => {
                    let mut store = store.clone();
                    let to = apply(program, operation, packet, &mut store);
                    pending.extend(to.map(|to| (visited, to, store)));
                }
                Transition::Report { to, .. } if on_switch => {
                    pending.push((visited, *to, store.clone()))
                }
                Transition::Copy(copies) if on_switch => {
                    pending.extend(copies.iter().map(|&to| (visited, to, store.clone())));
                }
                Transition::Exit(exit)
                    if visited == before.len()
                        && exit.hop.contains(receiver)
                        && (!exit.at_addressee || addressee == Destination::Host(receiver))
                        && deliver(exit, cx, packet).contains(&expected) =>
                {
                    return true;
                }
                _ => {}
            }
        }
    }
    false
}

fn next_action(automaton: &Automaton, from: StateId) -> Option<&Transition> {
    let mut seen = BTreeSet::from([from]);
    let mut queue = VecDeque::from([from]);
    while let Some(state) = queue.pop_front() {
        for transition in automaton.transitions(state) {
            match transition {
                Transition::Hop { to, .. } => queue.extend(seen.insert(*to).then_some(*to)),
                action => return Some(action),
            }
        }
    }
    None
}

fn deliver(exit: &Exit, cx: &Context<'_>, entering: &Packet) -> Vec<Delivery> {
    let network = cx.network;
    let Some(sender) = entering.get(Field::Ingress).and_then(|n| network.host_numbered(n)) else {
        return Vec::new();
    };
    let packet = entering.rewritten(&exit.rewrites);
    let addressed = || cx.destination(entering, &packet);
    let hosts = match exit.host.map_or_else(addressed, Destination::Host) {
        Destination::Nobody => Vec::new(),
        Destination::Everyone => network.hosts().filter(|&host| host != sender).collect(),
        Destination::Host(host) => vec![host],
    };
    let reachable = hosts.into_iter().filter(|&host| network.part(host) == network.part(sender));
    reachable.map(|host| Delivery { host, packet: packet.clone() }).collect()
}

fn apply(
    program: &Program,
    operation: &Operation,
    packet: &Packet,
    store: &mut Store,
) -> Option<StateId> {
    let value = |operand: Operand| operand.value(packet);
    let address = |cell: &Cell| {
        let key: Option<Vec<i64>> = cell.key.iter().map(|&part| value(part)).collect();
        Some((program[cell.variable].name.clone(), key?))
    };
    let answer = |test: &Test| match test {
        Test::Has(field) => packet.get(*field).is_some(),
        Test::Compare { left, offset, comparison, right } => {
            let left = match left {
                Term::Field(field) => value(Operand::Field(*field)),
                Term::Cell(cell) => {
                    Some(address(cell).and_then(|at| store.get(&at).copied()).unwrap_or(0))
                }
            };
            left.zip(value(*right))
                .is_some_and(|(l, r)| comparison.holds(l.wrapping_add(*offset), r))
        }
    };
    let holds = |case: &&Case| case.guard.iter().all(|(test, wanted)| answer(test) == *wanted);
    let case = operation.cases.iter().find(holds)?;
    for update in &case.updates {
        let Some(at) = address(&update.cell) else { continue };
        let new = match update.change {
            Change::Set(operand, offset) => value(operand).map(|value| value.wrapping_add(offset)),
            adding => {
                value(adding.operand()).map(|more| store.get(&at).unwrap_or(&0).wrapping_add(more))
            }
        };
        match new {
            Some(0) => _ = store.remove(&at),
            Some(new) => _ = store.insert(at, new),
            None => {}
        }
    }
    Some(case.to)
}
