//! Compares the copies that arrive with the ways in which an automaton can end.

use std::collections::BTreeSet;
use std::rc::Rc;

use coder_nta::{
    Automaton, Destination, Exit, Field, Interner, Network, NodeId, Operand, Rewrites, StateId,
    Transition,
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Judge, Member, visit};
use crate::journey::{Delivery, JourneyId};

/// What an exit does, wherever the route ends: its host, whether that must be the addressee, and
/// its rewrites.
type Outlet = (Option<NodeId>, bool, Rewrites);

fn outlet(exit: &Exit) -> Outlet {
    (exit.host, exit.at_addressee, exit.rewrites.clone())
}

fn is_outlet(exit: &Exit, (host, at_addressee, rewrites): &Outlet) -> bool {
    exit.host == *host && exit.at_addressee == *at_addressee && exit.rewrites == *rewrites
}

/// What is known about one automaton.
#[derive(Default)]
pub(crate) struct Endings {
    outlets: Interner<Outlet>,
    /// For each state, whether an operation or a report may follow. It is filled in when needed.
    acts: Vec<bool>,
    /// For a state, each list of outlets that it can end with and no operation.
    from_state: FxHashMap<StateId, Rc<BTreeSet<Vec<u32>>>>,
    /// For a switch and a state, the hosts and outlets that some route leads to.
    reachable: FxHashMap<(NodeId, StateId), FxHashSet<(NodeId, u32)>>,
}

impl Endings {
    pub(super) fn acts_ahead(&mut self, state: StateId, automaton: &Automaton) -> bool {
        if self.acts.is_empty() {
            self.acts = automaton.can_reach(Transition::acts);
        }
        self.acts[state.index()]
    }

    pub(super) fn must_act(&mut self, state: StateId, automaton: &Automaton) -> bool {
        self.of(state, automaton).is_empty()
    }

    fn of(&mut self, start: StateId, automaton: &Automaton) -> Rc<BTreeSet<Vec<u32>>> {
        if let Some(known) = self.from_state.get(&start) {
            return known.clone();
        }
        let (mut endings, mut seen, mut pending) =
            (BTreeSet::new(), BTreeSet::from([start]), vec![start]);
        while let Some(state) = pending.pop() {
            for transition in automaton.transitions(state) {
                match transition {
                    Transition::Hop { to, .. } => pending.extend(seen.insert(*to).then_some(*to)),
                    Transition::Drop => _ = endings.insert(Vec::new()),
                    Transition::Exit(exit) => {
                        _ = endings.insert(vec![self.outlets.intern(outlet(exit))])
                    }
                    Transition::Copy(copies) => {
                        let each = copies
                            .iter()
                            .map(|&copy| Vec::from_iter((*self.of(copy, automaton)).clone()))
                            .collect_vec();
                        endings.extend(
                            each.into_iter().multi_cartesian_product().map(|lists| lists.concat()),
                        );
                    }
                    _ => {}
                }
            }
        }
        self.from_state.entry(start).or_insert(Rc::new(endings)).clone()
    }

    fn can_reach(
        &mut self,
        start: (NodeId, StateId),
        end: (NodeId, u32),
        automaton: &Automaton,
        network: &Network,
    ) -> bool {
        let outlets = &mut self.outlets;
        let reachable = self.reachable.entry(start).or_insert_with(|| {
            let (mut ends, mut seen, mut pending) =
                (FxHashSet::default(), FxHashSet::from_iter([start]), vec![start]);
            while let Some((switch, state)) = pending.pop() {
                let states = with_copies(automaton, vec![state]);
                for to in network.leaving(switch).iter().map(|&arc| network[arc].to) {
                    let next = visit(automaton, &states, to);
                    let (there, next) = if network.is_switch(to) {
                        (to, next)
                    } else {
                        (switch, visit(automaton, &next, switch))
                    };
                    let usable = next
                        .into_iter()
                        .filter(|_| there == to || automaton.waypoints().contains(&to));
                    pending.extend(
                        usable.map(|state| (there, state)).filter(|&point| seen.insert(point)),
                    );
                    ends.extend(
                        exits(automaton, &states, to)
                            .map(|exit| (to, outlets.intern(outlet(exit)))),
                    );
                }
            }
            ends
        });
        reachable.contains(&end)
    }
}

/// Whether every switch leaves the automaton in `state` alone.
fn stays(automaton: &Automaton, state: StateId) -> bool {
    let mut others =
        automaton.transitions(state).iter().filter(|own| !matches!(own, Transition::Exit(_)));
    matches!((others.next(), others.next()), (Some(Transition::Hop { hop, to, .. }), None) if hop.is_any() && *to == state)
}

fn with_copies(automaton: &Automaton, mut states: Vec<StateId>) -> Vec<StateId> {
    let mut next = 0;
    while let Some(&state) = states.get(next) {
        for transition in automaton.transitions(state) {
            if let Transition::Copy(copies) = transition {
                states.extend(copies.iter().filter(|copy| !states.contains(copy)).collect_vec());
            }
        }
        next += 1;
    }
    states
}

fn exits<'a>(
    automaton: &'a Automaton,
    states: &[StateId],
    host: NodeId,
) -> impl Iterator<Item = &'a Exit> {
    states.iter().flat_map(|&state| automaton.transitions(state)).filter_map(move |transition| {
        match transition {
            Transition::Exit(exit) if exit.hop.contains(host) => Some(exit),
            _ => None,
        }
    })
}

/// A copy that must arrive.
struct Expected {
    host: NodeId,
    outlet: u32,
    /// A broadcast or a packet to its own sender is not delivered where no route is allowed.
    only_if_routable: bool,
}

impl Judge<'_> {
    /// Whether the `deliveries` of `journey` are a way for `copies` to end with no further action.
    pub(super) fn ends_rightly(
        &mut self,
        deliveries: &[Delivery],
        journey: JourneyId,
        switch: NodeId,
        copies: &[Member],
    ) -> bool {
        let states = copies
            .iter()
            .map(|copy| if let Member::In(state) = copy { Some(*state) } else { None });
        let Some(states) = states.collect::<Option<Vec<_>>>() else { return false };
        let each = states.iter().map(|&state| self.endings.of(state, self.automaton)).collect_vec();
        if each.iter().any(|endings| endings.is_empty()) {
            return self.object(1, Some(journey), || {
                "it skips a test, an update or a report of the program".to_owned()
            });
        }
        each.iter().map(|endings| endings.iter()).multi_cartesian_product().any(|endings| {
            self.expected(endings.into_iter().flatten().copied()).is_some_and(|expected| {
                self.matches(deliveries, expected, journey, (switch, &states))
            })
        })
    }

    fn expected(&mut self, ending: impl Iterator<Item = u32>) -> Option<Vec<Expected>> {
        let (network, sender, kind) = (self.network, self.sender, self.kind);
        let mut expected = Vec::new();
        for outlet in ending {
            let (host, at_addressee, rewrites) = &self.endings.outlets[outlet];
            let addressed = kind
                .readdressed
                .iter()
                .find(|(own, _)| own == rewrites)
                .map_or(kind.addressee, |found| found.1);
            match host.map_or(addressed, Destination::Host) {
                to if *at_addressee && to != kind.addressee => return None,
                Destination::Nobody => {}
                Destination::Host(host) => {
                    expected.push(Expected { host, outlet, only_if_routable: host == sender })
                }
                Destination::Everyone => {
                    self.progress.depends_on_sender = true;
                    expected.extend(
                        network.hosts().filter(|&host| host != sender).map(|host| Expected {
                            host,
                            outlet,
                            only_if_routable: true,
                        }),
                    );
                }
            }
        }
        expected.retain(|copy| network.part(copy.host) == network.part(sender));
        expected.sort_by_key(|copy| copy.host);
        Some(expected)
    }

    fn matches(
        &mut self,
        deliveries: &[Delivery],
        expected: Vec<Expected>,
        journey: JourneyId,
        (switch, starts): (NodeId, &[StateId]),
    ) -> bool {
        let network = self.network;
        let mut arrived = vec![false; expected.len()];
        for delivery in deliveries {
            let host = network[delivery.arcs[delivery.arcs.len() - 1]].to;
            let for_host = expected.partition_point(|copy| copy.host < host)
                ..expected.partition_point(|copy| copy.host <= host);
            let (states, rewrites) = (
                self.states_after(delivery, starts),
                self.journeys.frames[delivery.frame].as_rewrites(),
            );
            let outlet = |index: usize| &self.endings.outlets[expected[index].outlet];
            let open = || for_host.clone().filter(|&index| !arrived[index]);
            let alike = || {
                open().filter(|&index| {
                    rewrites.as_ref().is_some_and(|made| self.same(made, &outlet(index).2))
                })
            };
            if let Some(index) = alike().find(|&index| {
                exits(self.automaton, &states, host).any(|exit| is_outlet(exit, outlet(index)))
            }) {
                arrived[index] = true;
                continue;
            }
            let what = match (alike().next(), open().next()) {
                (Some(_), _) => "its automaton does not accept this route".to_owned(),
                (None, Some(index)) => format!(
                    "it arrives {}, and should arrive {}",
                    changes(rewrites.as_ref()),
                    changes(Some(&outlet(index).2))
                ),
                (None, None) if for_host.is_empty() => {
                    format!("it reaches `{}`, which it must not", network[host].name)
                }
                (None, None) => format!("it reaches `{}` too many times", network[host].name),
            };
            let behind = self.progress.arcs.len();
            self.progress.arcs.extend(&delivery.arcs);
            self.object(4, None, || what);
            self.progress.arcs.truncate(behind);
            return false;
        }
        for (copy, _) in expected.iter().zip(arrived).filter(|(_, arrived)| !arrived) {
            self.progress.depends_on_sender = true;
            if !copy.only_if_routable
                || starts.iter().any(|&start| {
                    self.endings.can_reach(
                        (switch, start),
                        (copy.host, copy.outlet),
                        self.automaton,
                        network,
                    )
                })
            {
                return self.object(4, Some(journey), || {
                    format!("it does not reach `{}`", network[copy.host].name)
                });
            }
        }
        true
    }

    /// The states that the automaton can be in at the last switch of a delivery.
    fn states_after(&self, delivery: &Delivery, starts: &[StateId]) -> Vec<StateId> {
        let (automaton, network) = (self.automaton, self.network);
        delivery.arcs[..delivery.arcs.len() - 1].iter().fold(
            with_copies(automaton, starts.to_vec()),
            |states, &arc| {
                if network.is_switch(network[arc].to)
                    && matches!(states[..], [only] if stays(automaton, only))
                {
                    return states;
                }
                let next = visit(automaton, &states, network[arc].to);
                match network.is_switch(network[arc].to) {
                    true => with_copies(automaton, next),
                    false if automaton.waypoints().contains(&network[arc].to) => {
                        with_copies(automaton, visit(automaton, &next, network[arc].from))
                    }
                    false => Vec::new(),
                }
            },
        )
    }

    /// Whether two sets of rewrites give these packets the same headers.
    pub(super) fn same(&self, a: &Rewrites, b: &Rewrites) -> bool {
        let value = |rewrites: &Rewrites, field: Field| {
            let in_new_tag = field > Field::VlanTagged
                && rewrites.get(&Field::VlanTagged) == Some(&Operand::Constant(1));
            let operand = rewrites.get(&field).copied().unwrap_or(if in_new_tag {
                Operand::Constant(0)
            } else {
                Operand::Field(field)
            });
            operand
                .field()
                .filter(|&source| source != Field::VlanTagged)
                .and_then(|source| self.constants.get(&source))
                .map_or(operand, |&value| Operand::Constant(value as i64))
        };
        a.keys().chain(b.keys()).all(|&field| value(a, field) == value(b, field))
    }
}

fn changes(rewrites: Option<&Rewrites>) -> String {
    let Some(rewrites) = rewrites else { return "with two more VLAN tags".to_owned() };
    let each = rewrites.iter().map(|(field, value)| match (field, *value) {
        (Field::VlanTagged, Operand::Constant(0)) => "no VLAN tag".to_owned(),
        (Field::VlanTagged, _) => "one more VLAN tag".to_owned(),
        (_, Operand::Constant(number)) => format!("{field}={}", field.show(number as u64)),
        (_, other) => format!("{field}={}", other.field().map_or("?", Field::name)),
    });
    if rewrites.is_empty() { "unchanged".to_owned() } else { format!("with {}", each.format(", ")) }
}
