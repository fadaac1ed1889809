//! Sharing, isolation and views, as plain policies on the network beneath.
//!
//! A packet that enters a view gets its virtual switch and port. Those are swapped with the real
//! ones while the view's own policy picks a virtual port out. The physical policy then carries the
//! packet to that port, and the egress policy takes the virtual fields off.

use std::rc::Rc;

use coder_nta::{Diagnostic, Span};
use itertools::Itertools;

use super::library::Net;
use super::lower::{Built, Lowering};
use super::terms::{Term, TermId};
use crate::hops::{Key, Pattern, Place, Policy, Value, ViewField};
use crate::syntax::Id;

const SWITCH: Key = Key::View(ViewField::Switch, 0);
const IN_PORT: Key = Key::View(ViewField::InPort, 0);
const OUT_PORT: Key = Key::View(ViewField::OutPort, 0);
const LINK: Key = Key::View(ViewField::Link, 0);

type Made = Result<Policy, Diagnostic>;

fn is(key: Key, number: i64) -> Policy {
    Policy::Match(key, Pattern::Between(number, number))
}

fn lacks(key: Key) -> Policy {
    Policy::Match(key, Pattern::None)
}

fn moved(to: Key, from: Key) -> [Policy; 2] {
    [Policy::Copy { to, from }, Policy::Pop(from)]
}

fn entering((switch, port): Place) -> [Policy; 2] {
    [Policy::Push(SWITCH, Value::Number(switch)), Policy::Push(IN_PORT, Value::Number(port))]
}

fn leaving() -> [Policy; 3] {
    [SWITCH, IN_PORT, OUT_PORT].map(Policy::Pop)
}

fn invalid(message: String, span: Span) -> Diagnostic {
    Diagnostic::error("python::view", message).label(span, "this view")
}

impl Lowering<'_> {
    /// The policy of a network and of all those made from it. `scope` is that of the one beneath.
    pub fn network(&mut self, index: u32, scope: u32, entry: Span) -> Built {
        let (library, net) = (self.library, &self.library.nets[index as usize]);
        let (span, plumbing) = (net.span.unwrap_or(entry), self.policies.scopes.len() as u32);
        if net.is_view() {
            let layouts = [
                self.policies.scopes[scope as usize].clone(),
                Rc::new(library.topology(index).layout()),
            ];
            self.policies.scopes.extend(layouts);
        } else if net.physical.or(net.egress).is_some() || net.topology.is_some() {
            return Err(invalid(
                "no packet enters a view that has neither a vmap nor an ingress policy".to_owned(),
                span,
            ));
        }
        let inner = if net.is_view() { plumbing + 1 } else { scope };
        let mut parts = Vec::from_iter(net.policy.map(|term| self.term(term)).transpose()?);
        for child in library.nets.iter().positions(|other| other.parent == Some(index)) {
            parts.push(self.network(child as u32, inner, entry)?);
        }
        let own = self.policies.add(Policy::Union(parts), span)?;
        let whole = match net.parent {
            Some(parent) if net.is_isolated => {
                let slice = self.fields.private(2 * parent + 1);
                let admit = self.branch(
                    [
                        Policy::AtEdge(Key::InPort),
                        Policy::Set(slice, Value::Number(index.into())),
                        is(slice, index.into()),
                    ],
                    span,
                )?;
                Policy::Sequence(vec![self.policies.add(admit, span)?, own])
            }
            Some(parent) if net.is_view() => {
                self.check_view(net, parent, span)?;
                let passes =
                    net.policy.is_some_and(|term| !matches!(library.terms[term], Term::Drop));
                if passes && library.queries.is_empty() && !self.policies.forwards(own) {
                    let error = invalid(
                        "the policy of this view chooses no port, so it drops every packet"
                            .to_owned(),
                        span,
                    );
                    return Err(error
                        .help("forward with `fwd` or `flood`, or put a filter on `share(net)`"));
                }
                self.view(index, Policy::Scoped(inner, own), plumbing, span)?
            }
            _ => return Ok(own),
        };
        self.policies.add(whole, span)
    }

    fn check_view(&self, net: &Net, parent: u32, span: Span) -> Result<(), Diagnostic> {
        let beneath = self.library.topology(parent);
        let is_missing = |&&(_, (switch, port)): &&(Place, Place)| {
            beneath.ports.get(&switch).is_none_or(|ports| !ports.contains(&port))
        };
        let is_on_own_fabric = self.library.ancestry(parent).any(|other| other.physical.is_some());
        let message = match net.vmap.iter().find(is_missing) {
            Some((_, (switch, port))) => format!("the network beneath has no port {port} on switch {switch}"),
            None if net.vmap.is_empty() && (net.topology.is_none() || net.physical.is_none() || net.egress.is_none()) => {
                "a view with no vmap needs a topology, and ingress, physical and egress policies".to_owned()
            }
            None if net.physical.is_none() && is_on_own_fabric && net.mapped_switches().len() > 1 => {
                "this view spans switches of one that has a physical policy, so it needs a physical policy too".to_owned()
            }
            None => return Ok(()),
        };
        Err(invalid(message, span))
    }

    fn any(&mut self, choices: impl IntoIterator<Item = Vec<Policy>>, span: Span) -> Made {
        let each = choices
            .into_iter()
            .map(|steps| self.all(steps, span).and_then(|policy| self.policies.add(policy, span)));
        Ok(Policy::Union(each.try_collect()?))
    }

    fn stated(&mut self, term: Option<TermId>) -> Result<Option<Policy>, Diagnostic> {
        term.map(|term| self.term(term).map(|id: Id| Policy::Sequence(vec![id]))).transpose()
    }

    /// Runs `own`, the policy of the view, on the network beneath.
    fn view(&mut self, index: u32, own: Policy, plumbing: u32, span: Span) -> Made {
        let net = &self.library.nets[index as usize];
        // The links of the view that no link beneath carries, in both directions.
        let links =
            net.topology.iter().flat_map(|&graph| &self.library.graphs[graph as usize].links);
        let links = links
            .filter_map(|&[a, b]| Some(((a.0, a.1?), (b.0, b.1?))))
            .flat_map(|(a, b)| [(a, b), (b, a)]);
        let links = links
            .filter(|link| net.vmap.iter().all(|entry| entry.0 != link.0))
            .zip(0..)
            .collect_vec();

        let ingress = match self.stated(net.ingress)? {
            Some(stated) => stated,
            None => self.any(
                net.vmap.iter().map(|&(seen, real)| {
                    [[is(Key::Switch, real.0), is(Key::InPort, real.1)], entering(seen)].concat()
                }),
                span,
            )?,
        };
        let crossing = self.any(
            links.iter().map(|&((_, to), number)| {
                [[is(LINK, number), Policy::Pop(LINK)], entering(to)].concat()
            }),
            span,
        )?;
        let ingress = self.branch([lacks(LINK), ingress, crossing], span)?;
        let [is_in, has_port] = [SWITCH, Key::OutPort]
            .map(|key| self.branch([lacks(key), Policy::Drop, Policy::Pass], span));
        let lifted = [ingress, is_in?]
            .into_iter()
            .chain(moved(Key::Switch, SWITCH))
            .chain(moved(Key::InPort, IN_PORT));
        let decided =
            lifted.chain([Policy::Push(Key::OutPort, Value::None), own.clone(), has_port?]);
        let enter = self.all(
            decided.chain(
                [(SWITCH, Key::Switch), (IN_PORT, Key::InPort), (OUT_PORT, Key::OutPort)]
                    .into_iter()
                    .flat_map(|(to, from)| moved(to, from)),
            ),
            span,
        )?;

        let bound_for = |(switch, port): Place| vec![is(SWITCH, switch), is(OUT_PORT, port)];
        let physical = match self.stated(net.physical)? {
            Some(stated) => stated,
            None => {
                let jump = |real: Place| {
                    [(Key::Switch, real.0), (Key::OutPort, real.1), (Key::Roaming, 1)]
                        .map(|(key, number)| Policy::Set(key, Value::Number(number)))
                        .to_vec()
                };
                let jumps =
                    net.vmap.iter().map(|&(seen, real)| [bound_for(seen), jump(real)].concat());
                let crossings = links.iter().map(|&((from, _), number)| {
                    [
                        bound_for(from),
                        vec![Policy::Push(LINK, Value::Number(number)), Policy::Reenter(index)],
                    ]
                    .concat()
                });
                self.any(jumps.chain(crossings), span)?
            }
        };
        let egress = match self.stated(net.egress)? {
            Some(stated) => stated,
            None => {
                let is_there = self.any(
                    net.vmap.iter().map(|&(seen, real)| {
                        [bound_for(seen), vec![is(Key::Switch, real.0), is(Key::OutPort, real.1)]]
                            .concat()
                    }),
                    span,
                )?;
                let leave = self.all(leaving(), span)?;
                self.branch([is_there, leave, Policy::Pass], span)?
            }
        };
        // A packet that has come back from a re-entry has been through the egress policy already.
        let egress = self.branch([lacks(SWITCH), Policy::Pass, egress], span)?;

        let again = self.all(
            leaving().into_iter().chain([enter.clone(), physical.clone(), egress.clone()]),
            span,
        )?;
        let again = Policy::Scoped(plumbing, self.policies.add(again, span)?);
        self.policies.reentries[index as usize] = Some(self.policies.add(again, span)?);

        let enter = self.branch([lacks(SWITCH), enter, Policy::Pass], span)?;
        let mut whole = self.all([enter, physical, egress], span)?;
        if net.is_partial {
            let is_replaced = self.any(
                net.mapped_switches().into_iter().map(|switch| vec![is(Key::Switch, switch)]),
                span,
            )?;
            whole = self.branch([is_replaced, whole, own], span)?;
        }
        Ok(Policy::Scoped(plumbing, self.policies.add(whole, span)?))
    }
}
