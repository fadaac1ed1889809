//! The automaton for "one, and then the other".
//!
//! The first automaton runs until it could end. The second then starts at that switch, as if the
//! sender were plugged into it. The handover is as early as it can be: if the first could keep the
//! packet until its last switch, `detect >> !(.* s2 .*)` would avoid nothing. For the same reason,
//! nodes that the first avoids stay avoided unless the second asks for them.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{
    Automaton, AutomatonBuilder, Exit, Field, Hop, Interner, Ipv6Prefix, Network, NodeId, NodeKind,
    Operand, QueryKind, Rewrites, StateId, Transition, followed_by,
};
use itertools::Itertools;

use crate::composer::Composer;
use crate::conflict::Conflict;
use crate::reduce::{reduce, without_idle_operations};
use crate::sequence::as_seen;

/// Stands for every node that no second automaton lists.
const UNLISTED: NodeId = NodeId(u32::MAX);

/// For each second automaton, the states that it would be in.
type Shadow = Vec<Vec<StateId>>;

#[derive(Clone, PartialEq, Eq, Hash)]
enum State {
    /// With the shadow after the sender, and after the current node if that is a switch.
    First(StateId, Option<Shadow>, Option<Shadow>),
    /// After the handover with this index.
    Second(u32, StateId),
}

struct Concatenation<'a> {
    first: &'a Automaton,
    /// The automaton that follows each exit, by what it sees. After other exits nothing does.
    following: &'a BTreeMap<&'a Rewrites, &'a Automaton>,
    seconds: Vec<&'a Automaton>,
    listed: BTreeSet<NodeId>,
    waypoints: BTreeSet<NodeId>,
    composer: &'a Composer,
    network: &'a Network,
    states: Interner<State>,
    handovers: Interner<Handover<'a>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Handover<'a> {
    exit: &'a Exit,
    /// Whether the first automaton has nothing left to visit. If it has, its exit stands in for a
    /// waypoint, and binds even a packet that the second sends elsewhere.
    is_complete: bool,
    /// The index of the second automaton.
    second: usize,
    /// The nodes that stay allowed.
    allowed: Hop,
}

pub(crate) fn concatenate(
    first: &Automaton,
    following: &BTreeMap<&Rewrites, &Automaton>,
    composer: &Composer,
    network: &Network,
) -> Result<Automaton, Conflict> {
    let seconds = following.values().copied().unique().collect_vec();
    let waypoints: BTreeSet<NodeId> =
        seconds.iter().chain([&first]).flat_map(|own| own.waypoints()).copied().collect();
    let listed = seconds.iter().flat_map(|own| hops(own.all_transitions())).flat_map(Hop::listed);
    let listed = listed.chain(&waypoints).copied().collect();
    let mut builder = AutomatonBuilder::default();
    builder.waypoints(waypoints.iter().copied());
    let (states, handovers) = Default::default();
    let mut whole = Concatenation {
        first,
        following,
        seconds,
        listed,
        waypoints,
        composer,
        network,
        states,
        handovers,
    };

    let mut id = whole.id(State::First(StateId::START, None, None));
    while let Some(state) = whole.states.get(id.0).cloned() {
        let transitions = match state {
            State::First(state, sender, here) => {
                whole.in_first(state, sender.as_ref(), here.as_ref())?
            }
            State::Second(handover, state) => whole.in_second(handover, state)?,
        };
        transitions.into_iter().for_each(|transition| builder.add(id, transition));
        if whole.states.len() > composer.most_states {
            return Err(Conflict::TooLarge);
        }
        id.0 += 1;
    }
    match builder.finish() {
        empty if empty.is_empty() => Err(Conflict::NoCommonRoute),
        automaton => Ok(reduce(&without_idle_operations(&automaton).unwrap_or(automaton))),
    }
}

/// The one host that an IPv4 address is delivered to.
fn owner(address: u64, network: &Network) -> Option<NodeId> {
    let ip = std::net::Ipv4Addr::from(address as u32);
    let prefixes = network
        .hosts()
        .flat_map(|host| network[host].addresses.iter().map(move |prefix| (prefix, host)));
    let claims =
        prefixes.filter(|(prefix, _)| (prefix.range().0..=prefix.range().1).contains(&address));
    claims
        .filter(|_| !ip.is_multicast() && !ip.is_broadcast())
        .max_by_key(|own| own.0.length)
        .map(|own| own.1)
}

fn ipv6_owner(address: Operand, network: &Network) -> Option<NodeId> {
    let special = [Ipv6Prefix::MULTICAST, Ipv6Prefix::LINK_LOCAL];
    let address =
        address.as_ipv6().filter(|&own| !special.iter().any(|prefix| prefix.contains(own)))?;
    let prefixes = network
        .hosts()
        .flat_map(|host| network[host].ipv6.iter().map(move |prefix| (prefix, host)));
    prefixes.filter(|own| own.0.contains(address)).max_by_key(|own| own.0.length).map(|own| own.1)
}

fn hops<'a>(
    transitions: impl IntoIterator<Item = &'a Transition>,
) -> impl Iterator<Item = &'a Hop> {
    transitions.into_iter().filter_map(|transition| match transition {
        Transition::Hop { hop, .. } => Some(hop),
        _ => None,
    })
}

impl<'a> Concatenation<'a> {
    fn id(&mut self, state: State) -> StateId {
        StateId(self.states.intern(state))
    }

    fn after(&self, from: Option<&Shadow>, node: NodeId) -> Shadow {
        let each = self.seconds.iter().enumerate().map(|(index, second)| {
            let states = from.map_or(&[StateId::START][..], |shadow| &shadow[index]);
            let next =
                states.iter().flat_map(|&state| second.transitions(state)).filter_map(|own| {
                    match own {
                        Transition::Hop { hop, to, .. } if hop.contains(node) => Some(*to),
                        _ => None,
                    }
                });
            next.sorted().dedup().collect()
        });
        each.collect()
    }

    /// The state after the first automaton visits `node` and goes to `to`.
    fn visit(&self, to: StateId, sender: Option<&Shadow>, node: NodeId) -> State {
        let Some(shadow) = sender else {
            return State::First(to, Some(self.after(None, node)), None);
        };
        let is_switch = node == UNLISTED || self.network.is_switch(node);
        // No route passes through another host, so it needs no state of its own.
        let as_switch =
            (!self.waypoints.contains(&node)).then_some(if is_switch { node } else { UNLISTED });
        State::First(to, Some(shadow.clone()), as_switch.map(|node| self.after(sender, node)))
    }

    fn in_first(
        &mut self,
        state: StateId,
        sender: Option<&Shadow>,
        here: Option<&Shadow>,
    ) -> Result<Vec<Transition>, Conflict> {
        let (first, mut found, mut must_hand_over) = (self.first, Vec::new(), false);
        for transition in first.transitions(state) {
            let Transition::Exit(exit) = transition else { continue };
            let Some(second) = self.following.get(&as_seen(exit, self.network)) else {
                found.push(transition.clone());
                continue;
            };
            if matches!(&exit.hop, Hop::Among(nodes) if nodes.iter().all(|&node| self.network[node].kind != NodeKind::Host))
            {
                continue;
            }
            let index = self.seconds.iter().position(|own| own == second).unwrap_or(0);
            let (is_complete, allowed) =
                (self.loses_no_receiver(state, exit), self.still_allowed(state, second));
            let handover =
                self.handovers.intern(Handover { exit, is_complete, second: index, allowed });
            for &start in here.into_iter().flat_map(|shadow| &shadow[index]) {
                found.extend(self.in_second(handover, start)?);
                must_hand_over |= is_complete;
            }
        }
        for transition in first.transitions(state).iter().filter(|_| !must_hand_over) {
            match transition {
                Transition::Exit(_) => {}
                Transition::Hop { hop, consume, to } => {
                    let each = self.listed.iter().map(|&node| (Hop::only(node), node));
                    let each = each.chain([(Hop::Except(self.listed.clone()), UNLISTED)]);
                    let each = each
                        .map(|(nodes, node)| (hop.and(&nodes), node))
                        .filter(|own| !own.0.is_none());
                    for (hop, node) in each.collect_vec() {
                        let to = self.id(self.visit(*to, sender, node));
                        found.push(Transition::Hop { hop, consume: consume.clone(), to });
                    }
                }
                _ if here.is_none() => {}
                _ => found
                    .push(transition.retargeted(|to| {
                        self.id(State::First(to, sender.cloned(), here.cloned()))
                    })),
            }
        }
        Ok(found)
    }

    /// Whether `exit` suits every host at which the first automaton could end from `state`.
    fn loses_no_receiver(&self, state: StateId, exit: &Exit) -> bool {
        let wider = |other: &Transition| matches!(other, Transition::Exit(other) if other.hop.or(&exit.hop) != exit.hop);
        exit.hop.is_any() || !self.first.can_reach(wider)[state.index()]
    }

    fn still_allowed(&self, state: StateId, second: &Automaton) -> Hop {
        let onward = hops(self.first.transitions(state))
            .fold(Hop::Among(BTreeSet::new()), |all, hop| all.or(hop));
        let named = hops(second.all_transitions()).filter(|hop| matches!(hop, Hop::Among(_)));
        if matches!(onward, Hop::Among(_)) {
            Hop::any()
        } else {
            named.fold(onward, |all, hop| all.or(hop))
        }
    }

    fn in_second(&mut self, handover: u32, state: StateId) -> Result<Vec<Transition>, Conflict> {
        let Handover { exit: earlier, is_complete, second: index, allowed } =
            self.handovers[handover].clone();
        let has_no_tag = earlier.rewrites.get(&Field::VlanTagged) == Some(&Operand::Constant(0));
        let each = self.seconds[index].transitions(state).iter().map(|transition| {
            let mut transition = transition.retargeted(|to| self.id(State::Second(handover, to)));
            match &mut transition {
                Transition::Hop { hop, .. } => *hop = hop.and(&allowed),
                Transition::Apply(operation) => {
                    if has_no_tag
                        && [Field::VlanId, Field::VlanPcp]
                            .iter()
                            .any(|f| operation.fields().contains(f))
                    {
                        return Err(Conflict::ReadsRemovedTag);
                    }
                    *operation = operation.after(&earlier.rewrites);
                }
                Transition::Report { query, rewrites, .. }
                    if self.composer.query_kinds[query.0 as usize] == QueryKind::Copies =>
                {
                    *rewrites = followed_by(&earlier.rewrites, rewrites);
                }
                Transition::Exit(exit) => self.join(earlier, is_complete, exit)?,
                _ => {}
            }
            Ok(transition)
        });
        let is_possible = |transition: &Transition| !matches!(transition, Transition::Exit(exit) if exit.host.is_some_and(|host| !exit.hop.contains(host)));
        each.filter_ok(is_possible).collect()
    }

    /// Adds to `exit` what the `earlier` one does.
    fn join(&self, earlier: &Exit, is_complete: bool, exit: &mut Exit) -> Result<(), Conflict> {
        let readdresses = |exit: &Exit| exit.rewrites.keys().any(|field| field.is_destination());
        let redirects = exit.host.is_some() || readdresses(exit);
        if exit.at_addressee && readdresses(earlier) {
            // The addressee is the new one, which only the default destination is sure to be.
            if redirects || earlier.host.is_some() {
                return Err(Conflict::NoCommonRoute);
            }
            exit.at_addressee = false;
            // A program beside this sequence must not choose another exit either.
            let owner = match earlier.rewrites.get(&Field::IpDst) {
                Some(&Operand::Constant(address)) => owner(address as u64, self.network),
                _ => ipv6_owner(
                    Operand::Field(Field::Destination).after(&earlier.rewrites),
                    self.network,
                ),
            };
            exit.hop = owner.map_or(exit.hop.clone(), |host| exit.hop.and(&Hop::only(host)));
        }
        if !redirects || !is_complete {
            exit.hop = exit.hop.and(&earlier.hop);
        }
        exit.at_addressee |= earlier.at_addressee && !redirects;
        if exit.host.is_none() && exit.rewrites.is_empty() {
            exit.span = earlier.span;
        }
        exit.host = exit.host.or(earlier.host);
        exit.rewrites = followed_by(&earlier.rewrites, &exit.rewrites);
        exit.consume.extend(&earlier.consume);
        Conflict::among(&exit.consume, &self.composer.resources)
    }
}
