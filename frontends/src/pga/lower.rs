//! Merges the graphs of a file into one requirement for each class.

use std::collections::BTreeMap;

use coder_nta::{
    Context, Diagnostic, Diagnostics, Field, Interner, NodeKind, Origin, PacketMap, PacketSet,
    Program, SourceId,
};
use itertools::Itertools;

use super::ast::{Edge, Item, Members, Name, Role};
use crate::addresses;
use crate::path::{self, Path, Requirement};
use crate::syntax::{Id, Located, Tree, defined_twice, gather, names, unknown_node};

const MOST_CLASSES: usize = 100_000;

/// The packets from some addresses, and those to them.
type Ends = [PacketSet; 2];

/// One direction of an edge.
struct Arrow<'f, 't> {
    graph: &'t str,
    edge: &'f Edge<'t>,
    is_reply: bool,
    chain: Vec<Name<'t>>,
    between: PacketSet,
    class: PacketSet,
}

struct Merger<'f, 't> {
    tree: &'f Tree<Members<'t>>,
    sets: BTreeMap<&'t str, Located<Ends>>,
    /// The end points that the allow-list covers.
    covered: Vec<Ends>,
    arrows: Vec<Arrow<'f, 't>>,
    orders: Vec<Located<Vec<Name<'t>>>>,
}

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let (tree, items) = super::parse(source, text, cx.headroom)?;
    let (sets, covered, arrows, orders) = Default::default();
    let mut merger = Merger { tree: &tree, sets, covered, arrows, orders };
    gather(items.iter().map(|item| merger.item(item, cx)))?;
    merger.constrain(cx);

    // Each packet gets the list of its arrows. One more number stands for the allow-list itself.
    let covered = [0, 1].map(|side| cx.space.union(merger.covered.iter().map(|ends| ends[side])));
    let covered = cx.space.intersection(covered);
    let (mut lists, most) = (Interner::<Vec<usize>>::default(), MOST_CLASSES * cx.headroom);
    let none = PacketMap::constant(lists.intern(Vec::new()));
    let each = merger.arrows.iter().map(|arrow| arrow.class).chain([covered]).enumerate();
    let each = each.map(|(index, class)| {
        cx.space.choose(class, PacketMap::constant(lists.intern(vec![index])), none)
    });
    let each = each.collect_vec();
    let classes = cx.space.fold(each, |space, a, b| {
        space.zip(a, b, |a, b| {
            if lists.len() > most { 0 } else { lists.intern([&lists[a][..], &lists[b]].concat()) }
        })
    });
    let whole = source.span(0..text.len());
    if lists.len() > most {
        let message = format!("these edges overlap in more than {most} ways");
        return Err(Diagnostic::error("limit::diagram", message).label(whole, "here").into());
    }
    let requirement = |list, class, cx: &mut Context<'_>| {
        let arrows = lists[list].iter().filter_map(|&index| merger.arrows.get(index)).collect_vec();
        if arrows.iter().all(|arrow| arrow.edge.role == Role::When) {
            let origins = vec![Origin::new(
                "no edge",
                merger.arrows.first().map(|own| own.edge.span).or(Some(whole)),
            )];
            return Ok((!lists[list].is_empty()).then_some(Requirement {
                path: None,
                failures: None,
                origins,
            }));
        }
        let chain = merger.chain(&arrows, class, cx)?;
        path::ask_for(chain.iter().map(|name| name.0), cx);
        let steps: Vec<_> =
            chain.into_iter().map(|name| path::named(name, cx.network)).try_collect()?;
        let steps = steps.into_iter().flat_map(|hop| [Path::Node(hop), Path::anything()]);
        let path = Some(Path::Sequence([Path::anything()].into_iter().chain(steps).collect()));
        let origins = arrows.iter().map(|arrow| Origin::new(arrow.graph, Some(arrow.edge.span)));
        Ok(Some(Requirement { path, failures: None, origins: origins.unique().collect() }))
    };
    path::program(classes.unwrap_or(none), requirement, cx)
}

impl<'f, 't> Merger<'f, 't> {
    fn item(&mut self, item: &'f Item<'t>, cx: &mut Context<'_>) -> Result<(), Diagnostics> {
        match item {
            &Item::Set { name: (name, span), members } => {
                // A faulty set is still defined, so that its uses do not repeat the error.
                let ends = self.ends(members, cx);
                let defined = ends.clone().unwrap_or([PacketSet::EMPTY; 2]);
                self.covered.push(defined);
                match self.sets.insert(name, (defined, span)) {
                    Some((_, first)) => Err(defined_twice(name, span, first).into()),
                    None => Ok(ends.map(drop)?),
                }
            }
            Item::Order(order) => {
                self.orders.push(order.clone());
                gather(order.0.iter().map(|&name| Ok(path::named(name, cx.network)?))).map(drop)
            }
            Item::Graph(name, edges) => {
                gather(edges.iter().map(|edge| Ok(self.edge(name.0, edge, cx)?))).map(drop)
            }
        }
    }

    fn ends(&mut self, id: Id, cx: &mut Context<'_>) -> Result<Ends, Diagnostic> {
        let (tree, network, fields) = (self.tree, cx.network, [Field::IpSrc, Field::IpDst]);
        let mut each = |parts: &[Id]| {
            parts.iter().map(|&part| self.ends(part, cx)).try_collect::<_, Vec<_>, _>()
        };
        let ranges = match &tree[id] {
            Members::All(parts) => {
                return each(parts).map(|all| {
                    [0, 1].map(|side| cx.space.intersection(all.iter().map(|own| own[side])))
                });
            }
            Members::Any(parts) => {
                return each(parts)
                    .map(|all| [0, 1].map(|side| cx.space.union(all.iter().map(|own| own[side]))));
            }
            Members::Not(inner) => {
                let (inner, ip) = (self.ends(*inner, cx)?, cx.space.having(Field::Source));
                return Ok(inner.map(|set| cx.space.minus(ip, set)));
            }
            Members::Addresses(prefix) => vec![prefix.in_network(network, tree.span(id))?.range()],
            Members::Named(name) => match (self.sets.get(name), network.named(name)) {
                (Some(set), _) => return Ok(set.0),
                (_, Some(host)) if network[host].kind == NodeKind::Host => {
                    addresses::owned(host, cx).collect()
                }
                _ => {
                    let known = self.sets.keys().copied().chain(names(network, network.hosts()));
                    let help = "define it first, as in `label Staff = h1, 10.1.0.0/16`";
                    return Err(unknown_node(
                        "label, group or host",
                        (name, self.tree.span(id)),
                        network,
                        known,
                        help,
                    ));
                }
            },
        };
        // What a group leaves out is covered too, or it would be free to send anything.
        let ends =
            fields.map(|field| addresses::within(field, ranges.iter().copied(), &mut cx.space));
        self.covered.push(ends);
        Ok(ends)
    }

    fn edge(
        &mut self,
        graph: &'t str,
        edge: &'f Edge<'t>,
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostic> {
        let [from, to] = [self.ends(edge.ends[0], cx)?, self.ends(edge.ends[1], cx)?];
        edge.chain.iter().try_for_each(|&name| path::named(name, cx.network).map(drop))?;
        let directions = [([from[0], to[1]], Field::DstPort), ([to[0], from[1]], Field::SrcPort)];
        for (ends, port) in directions.into_iter().take(1 + usize::from(edge.has_replies)) {
            let space = &mut cx.space;
            let services = edge.services.iter().flatten().map(|service| {
                let ports =
                    service.ports.map_or(PacketSet::ALL, |ports| space.within(port, [ports]));
                let protocol = match service.protocol {
                    Field::ICMP => space.having(Field::IcmpType),
                    other => space.equals(Field::IpProto, other),
                };
                space.and(protocol, ports)
            });
            let services =
                services.chain(edge.services.is_none().then_some(PacketSet::ALL)).collect_vec();
            let (between, services, mut chain) =
                (space.intersection(ends), space.union(services), edge.chain.clone());
            let is_reply = port == Field::SrcPort;
            if is_reply {
                chain.reverse();
            }
            self.arrows.push(Arrow {
                graph,
                edge,
                is_reply,
                chain,
                between,
                class: space.and(between, services),
            });
        }
        Ok(())
    }

    /// Takes from every arrow what an `only` edge forbids.
    fn constrain(&mut self, cx: &mut Context<'_>) {
        let limits = self.arrows.iter().filter(|arrow| arrow.edge.role == Role::Only);
        let limits = limits
            .chunk_by(|arrow| arrow.edge.span)
            .into_iter()
            .map(|(span, arrows)| {
                let (between, allowed): (Vec<_>, Vec<_>) =
                    arrows.map(|arrow| (arrow.between, arrow.class)).unzip();
                let [between, allowed] = [between, allowed].map(|sets| cx.space.union(sets));
                (cx.space.minus(between, allowed), span)
            })
            .collect_vec();
        for (forbidden, span) in limits {
            for arrow in self.arrows.iter_mut().filter(|arrow| arrow.edge.role != Role::When) {
                let lost = cx.space.and(arrow.class, forbidden);
                arrow.class = cx.space.minus(arrow.class, lost);
                let lost = addresses::ordinary(lost, cx);
                if let Some(packet) = cx.example(lost) {
                    let message = format!("`{}` may not allow the packet {packet}", arrow.graph);
                    let warning = Diagnostic::warning("pga::constrained", message);
                    cx.warnings.push(
                        warning.label(arrow.edge.span, "this is narrowed").label(span, "by this"),
                    );
                }
            }
        }
    }

    /// The functions of all the arrows, in an order that keeps each chain's own and every `order`.
    fn chain(
        &self,
        arrows: &[&Arrow<'f, 't>],
        class: PacketSet,
        cx: &mut Context<'_>,
    ) -> Result<Vec<Name<'t>>, Diagnostic> {
        let mut pending = arrows
            .iter()
            .flat_map(|arrow| arrow.chain.clone())
            .unique_by(|name| name.0)
            .collect_vec();
        let mut error = |code, what: String| {
            Diagnostic::error(
                code,
                format!("{what}, for the packet {}", cx.example(class).unwrap_or_default()),
            )
        };
        for sealed in arrows.iter().filter(|arrow| arrow.edge.is_sealed) {
            if let Some((name, span)) =
                pending.iter().find(|name| sealed.chain.iter().all(|own| own.0 != name.0))
            {
                let error = error("pga::sealed", format!("`{name}` is added to a sealed chain"));
                return Err(error
                    .label(*span, "this adds it")
                    .label(sealed.edge.span, "this is sealed"));
            }
        }
        // A reply meets the functions in reverse.
        let is_reply =
            arrows.iter().filter(|arrow| !arrow.chain.is_empty()).all(|arrow| arrow.is_reply);
        let orders = self.orders.iter().map(|(order, span)| {
            (if is_reply { order.iter().rev().copied().collect() } else { order.clone() }, *span)
        });
        let orders = arrows
            .iter()
            .map(|arrow| (arrow.chain.clone(), arrow.edge.span))
            .chain(orders)
            .collect_vec();
        let mut merged = Vec::new();
        while !pending.is_empty() {
            let is_pending = |name: &&Name<'_>| pending.iter().any(|own| own.0 == name.0);
            let holding_back = |name: &Name<'_>| {
                orders.iter().find(|order| {
                    order.0.iter().filter(is_pending).skip(1).any(|own| own.0 == name.0)
                })
            };
            let Some(next) = pending.iter().position(|name| holding_back(name).is_none()) else {
                let what = format!(
                    "no order of {} suits every chain",
                    pending.iter().map(|name| format!("`{}`", name.0)).join(" and ")
                );
                let spans = pending.iter().filter_map(holding_back).map(|order| order.1).unique();
                return Err(spans.fold(error("pga::order", what), |error, span| {
                    error.label(span, "this orders them")
                }));
            };
            merged.push(pending.remove(next));
        }
        Ok(merged)
    }
}
