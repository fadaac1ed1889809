//! What a composition does to one packet, by the interpreters of the source languages alone.

pub mod control;
pub mod edge;
pub mod fragments;
pub mod refusals;
pub mod routes;

use std::rc::Rc;

use coder_frontends::Language;
use coder_frontends::reference::interpret;
use coder_nta::interpret::{Delivery, Store};
use coder_nta::{
    Automaton, Composition, Context, Destination, Field, Network, NodeId, Packet, Program,
    Transition,
};
use itertools::Itertools;

use crate::{Inputs, nameless};
use edge::{onward, sender};
use routes::{has_route, is_joined};

type RouteTest = Rc<dyn Fn(&[NodeId]) -> bool>;

/// One thing that the programs let happen. `^` and `exists` give several.
#[derive(Clone)]
pub struct Possibility {
    /// Each with the host chosen for it, if any.
    copies: Vec<(Packet, Option<NodeId>)>,
    /// The state afterwards.
    pub store: Store,
    /// The queries that are shown the packet.
    pub reports: Vec<String>,
    /// `None` if the programs say nothing of routes.
    routes: Option<RouteTest>,
}

impl Possibility {
    /// Whether a copy may take `route`.
    pub fn allows(&self, route: &[NodeId]) -> bool {
        self.routes.as_ref().is_none_or(|fits| fits(route))
    }

    /// What arrives of the packet `entering`, sorted, if only the programs and its addresses have a say.
    pub fn deliveries(&self, entering: &Packet, network: &Network) -> Vec<Delivery> {
        let each = self.copies.iter().flat_map(|copy| arrivals(entering, copy, network));
        each.sorted().collect()
    }
}

fn arrivals(
    entering: &Packet,
    (packet, exit): &(Packet, Option<NodeId>),
    network: &Network,
) -> Vec<Delivery> {
    let from = sender(packet, network);
    let hosts = match exit.map_or(onward(entering, packet, network), Destination::Host) {
        Destination::Nobody => Vec::new(),
        Destination::Everyone => network.hosts().filter(|&host| host != from).collect(),
        Destination::Host(host) => vec![host],
    };
    let internal = network.fields().filter(|field| field.is_internal());
    let packet = internal.fold(packet.clone(), |packet, field| packet.with(field, 0));
    let reachable = hosts.into_iter().filter(move |&host| is_joined(from, host, network));
    reachable.map(move |host| Delivery { host, packet: packet.clone() }).collect()
}

/// The automaton of `packet`, unless the program is silent about it.
pub fn automaton_of<'p>(
    program: &'p Program,
    packet: &Packet,
    cx: &Context<'_>,
) -> Option<&'p Automaton> {
    program.automaton(cx.space.lookup(program.classes(), packet))
}

/// Lets a route begin again at any of its switches, as if the sender were plugged in there.
fn from_any_switch(fits: RouteTest) -> RouteTest {
    Rc::new(move |route| {
        (1..route.len()).any(|start| fits(&[&route[..1], &route[start..]].concat()))
    })
}

/// The programs of one build.
pub struct Oracle<'a> {
    /// Their texts.
    pub inputs: &'a Inputs,
    /// Consulted only for the packets that are dropped because no route has their end points.
    pub lowered: &'a [Program],
    /// The network.
    pub cx: &'a Context<'a>,
}

impl Oracle<'_> {
    /// Everything that `composition` lets happen to `packet` in the state `store`.
    pub fn run(
        &self,
        composition: &Composition,
        packet: &Packet,
        store: &Store,
    ) -> Vec<Possibility> {
        let host = packet.get(Field::Egress).and_then(|port| self.cx.network.host_numbered(port));
        let copies = vec![(packet.clone().with(Field::Egress, 0), host)];
        let passed =
            Possibility { copies, store: store.clone(), reports: Vec::new(), routes: None };
        let parts = composition.parts().iter();
        match composition {
            Composition::Program(index) => self.program(*index, packet, &passed),
            Composition::Limited(inner, packets) if self.cx.space.contains(*packets, packet) => {
                self.run(inner, packet, store)
            }
            Composition::Limited(..) => vec![passed],
            Composition::Choice(_) => {
                parts.flat_map(|part| self.run(part, packet, store)).collect()
            }
            Composition::Parallel(_) => parts.fold(vec![passed], |so_far, part| {
                let each = so_far.iter().flat_map(|a| {
                    self.run(part, packet, &a.store).into_iter().map(|b| self.both(a, b, packet))
                });
                each.collect()
            }),
            _ => parts.fold(vec![passed], |so_far, part| {
                so_far.into_iter().flat_map(|first| self.then(first, part)).collect()
            }),
        }
    }

    fn program(&self, index: usize, packet: &Packet, passed: &Possibility) -> Vec<Possibility> {
        let ((name, language, text), cx) = (&self.inputs.programs[index], self.cx);
        let (prefix, mut store) = (format!("{name}."), passed.store.clone());
        let own = store.iter().filter_map(|((variable, key), &value)| {
            Some(((variable.strip_prefix(&prefix)?.to_owned(), key.clone()), value))
        });
        let meaning =
            interpret(*language, nameless(), text, (packet, &own.collect()), cx).unwrap().unwrap();
        assert!(!meaning.has_race && !meaning.loops, "a race or a loop was compiled");
        store.retain(|cell, _| !cell.0.starts_with(&prefix));
        store.extend(meaning.store.iter().map(|((variable, key), &value)| {
            ((format!("{prefix}{variable}"), key.clone()), value)
        }));

        let earlier = passed.copies[0].1;
        let copies = meaning
            .copies
            .iter()
            .map(|(copy, host)| (copy.clone().with(Field::Egress, 0), host.or(earlier)))
            .collect();
        let reports =
            meaning.reports.iter().map(|report| format!("{prefix}{}", report.0)).collect();
        let may_be_dropped = meaning.may_be_dropped;
        let routes = (*language != Language::Snap)
            .then(|| Rc::new(move |route: &[NodeId]| meaning.allows(route)) as RouteTest);
        let said = Possibility { copies, store, reports, routes };

        let mut transitions = automaton_of(&self.lowered[index], packet, cx)
            .into_iter()
            .flat_map(|own| own.all_transitions());
        if !matches!(language, Language::Merlin | Language::FatTire)
            || !transitions.contains(&Transition::Drop)
        {
            return vec![said];
        }
        let (network, from) = (cx.network, sender(packet, cx.network));
        let to = edge::addressee(packet, network);
        assert!(
            may_be_dropped || !has_route(from, to, &[], &|route| said.allows(route), network),
            "a packet with a route is dropped"
        );
        vec![Possibility { copies: Vec::new(), ..said }]
    }

    /// `b` has run in the state that `a` left.
    fn both(&self, a: &Possibility, b: Possibility, packet: &Packet) -> Possibility {
        let earlier =
            packet.get(Field::Egress).and_then(|port| self.cx.network.host_numbered(port));
        let copies = a.copies.iter().cartesian_product(&b.copies).map(|(one, other)| {
            let changes =
                self.cx.network.fields().filter(|&field| {
                    field != Field::Egress && other.0.get(field) != packet.get(field)
                });
            let changes = changes
                .map(|field| (field, other.0.get(field).unwrap_or(0)))
                .filter(|&(field, new)| new != packet.get(field).unwrap_or(0));
            let merged =
                changes.fold(one.0.clone(), |merged, (field, new)| merged.with(field, new));
            let is_untagged = merged.get(Field::VlanId).is_none();
            let merged = if is_untagged {
                merged.with(Field::VlanId, 0).with(Field::VlanPcp, 0)
            } else {
                merged
            };
            (merged, if other.1 == earlier { one.1 } else { other.1 })
        });
        let tests = a.routes.iter().cloned().chain(b.routes).collect_vec();
        let routes = (!tests.is_empty()).then(|| {
            Rc::new(move |route: &[NodeId]| tests.iter().all(|fits| fits(route))) as RouteTest
        });
        Possibility {
            copies: copies.collect(),
            store: b.store,
            reports: [&a.reports[..], &b.reports].concat(),
            routes,
        }
    }

    /// Routes are judged only where the second program alone speaks of them.
    fn then(&self, first: Possibility, second: &Composition) -> Vec<Possibility> {
        let has_whole_route = first.routes.is_none() && first.copies.len() == 1;
        let unjudged: RouteTest = Rc::new(|_| true);
        let start = Possibility {
            copies: Vec::new(),
            routes: (!has_whole_route).then_some(unjudged),
            ..first
        };
        first.copies.iter().fold(vec![start], |so_far, (copy, host)| {
            let seen = copy
                .clone()
                .with(Field::Egress, host.map_or(0, |host| self.cx.network[host].number));
            let each = so_far.iter().flat_map(|before| {
                self.run(second, &seen, &before.store).into_iter().map(|after| Possibility {
                    copies: [&before.copies[..], &after.copies].concat(),
                    store: after.store,
                    reports: [&before.reports[..], &after.reports].concat(),
                    routes: before.routes.clone().or(after.routes.map(from_any_switch)),
                })
            });
            each.collect()
        })
    }
}
