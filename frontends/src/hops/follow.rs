//! Follows the packets of each host from hop to hop.

use coder_nta::{
    Cell, Change, Context, Diagnostic, Diagnostics, Field, Hop, Interner, NodeId, NodeKind,
    Operand, Origin, PacketMap, PacketSet, Program, ProgramBuilder, QueryId, QueryKind, Span, Test,
    Update, VariableId,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::algebra::{Key, Policies, Policy, Value};
use super::compile::{Compiler, Item, MOST_STEPS, items_of};
use super::leave;
use super::packet::{PacketId, Stacks};
use super::plan::{DROP, Plan, PlanId, Plans};
use crate::policy::MAX_CASES;
use crate::policy::diagram::{DiagramId, Node};
use crate::syntax::Id;

/// A guard, and the items under it.
type Way = (Vec<(Test, bool)>, Vec<u32>);

/// A packet whose stacks have grown this deep, or that has made this many hops, is in a loop.
const DEEPEST_STACK: usize = 64;
const MOST_HOPS: usize = 2_000;

type Followed = Result<PacketMap, Diagnostic>;

struct Follower<'a, 'n> {
    compiler: Compiler<'a, 'n>,
    root: Id,
    span: Span,
    plans: Plans,
    /// The hops that lead to the current one.
    behind: Vec<(Option<NodeId>, PacketId)>,
    /// For a packet and a region: its plans, and the diagram of its first hop.
    known: FxHashMap<(PacketId, PacketSet), [PacketMap; 2]>,
    unplugged: Vec<(NodeId, i64)>,
    counted_in: Vec<(QueryId, VariableId)>,
    rewritten_for: Option<NodeId>,
}

pub(super) fn lower(
    policies: &Policies,
    root: Id,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let (network, traits, span) = (cx.network, policies.traits(root), policies.tree.span(root));
    let (behind, known, unplugged, counted_in, rewritten_for) = Default::default();
    let compiler = Compiler::new(policies, cx);
    let mut follower = Follower {
        compiler,
        root,
        span,
        plans: Plans::new(),
        behind,
        known,
        unplugged,
        counted_in,
        rewritten_for,
    };

    let mut starts: Interner<(PlanId, Span)> = Interner::default();
    let mut edges = Vec::new();
    for host in network.hosts().sorted_by_key(|&host| network[host].number) {
        let Some(arc) = network.uplink(host).map(|arc| &network[arc.reverse()]) else { continue };
        let mut packet = Stacks::default();
        if traits.is_located || traits.forwards {
            packet = packet.at(network[arc.from].number, arc.port);
        }
        let child = follower.entering(traits.forwards.then_some(arc.from), packet, &mut starts)?;
        edges.push(coder_nta::Edge { last: network[host].number, child });
    }
    let Some(last) = edges.last_mut() else { return Ok(Program::default()) };
    last.last = Field::Ingress.largest();
    let start_of = follower.compiler.cx.space.select(Field::Ingress, edges);
    follower.warn(traits.forwards);
    follower.program(start_of, &starts)
}

impl Follower<'_, '_> {
    /// The packets of one host, as numbers in `starts`: each a plan and the statement behind it.
    fn entering(
        &mut self,
        switch: Option<NodeId>,
        packet: Stacks,
        starts: &mut Interner<(PlanId, Span)>,
    ) -> Followed {
        let packet = self.compiler.packets.intern(packet);
        let plans = self.visit(switch, packet, PacketSet::ALL)?;
        let first_hop = self.known[&(packet, PacketSet::ALL)][1];
        let nodes = self.compiler.cx.space.values(first_hop).into_iter();
        let causes: FxHashMap<u32, _> = nodes
            .map(|node| {
                (
                    node,
                    self.compiler.leaves(DiagramId(node)).iter().find_map(|leaf| leaf.trail.cause),
                )
            })
            .collect();
        Ok(self.compiler.cx.space.zip(plans, first_hop, |plan, node| {
            let mut plan = PlanId(plan);
            if let Some(switch) = switch.filter(|_| !matches!(self.plans[plan], Plan::Roam(_))) {
                plan = self.plans.add(Plan::Hop(Hop::only(switch), plan));
                plan = self.plans.add(Plan::Hop(Hop::any(), plan));
            }
            starts.intern((plan, causes[&node].unwrap_or(self.span)))
        }))
    }

    /// The plans for the packets of `region` from `switch` on. Elsewhere the result means nothing.
    fn visit(&mut self, switch: Option<NodeId>, packet: PacketId, region: PacketSet) -> Followed {
        let repeats = self.behind.iter().position(|&earlier| earlier == (switch, packet));
        let grows =
            self.compiler.packets[packet].depth() > DEEPEST_STACK || self.behind.len() > MOST_HOPS;
        if let Some(from) = repeats
            .or(grows
                .then(|| self.behind.iter().rposition(|earlier| earlier.0 == switch).unwrap_or(0)))
        {
            let cycle =
                self.behind[from..].iter().map(|hop| hop.0).chain([switch]).flatten().collect();
            return Ok(self.plans.constant(Plan::Loop(cycle)));
        }
        if let Some(known) = self.known.get(&(packet, region)) {
            return Ok(known[0]);
        }
        let diagram = self.compiler.hop(self.root, packet, region);
        let diagram = self.compiler.leaving(diagram, switch, &mut self.unplugged);
        self.behind.push((switch, packet));
        let parts = self.compiler.cx.space.partition(diagram).into_iter();
        let plans: FxHashMap<u32, PacketMap> = parts
            .map(|(node, part)| {
                Ok::<_, Diagnostic>((node, self.node(DiagramId(node), switch, part)?))
            })
            .try_collect()?;
        self.behind.pop();
        let plans = self.compiler.cx.space.flat_map(diagram, |_, node| plans[&node]);
        self.known.insert((packet, region), [plans, diagram]);
        Ok(plans)
    }

    /// The ways through the tests under `node`, each with its items. Cases are tried in order, so a
    /// guard needs only the tests that hold.
    fn cases(&self, node: DiagramId) -> Result<Vec<Way>, Diagnostic> {
        let (diagrams, mut cases, mut pending) =
            (&self.compiler.diagrams, Vec::new(), vec![(node, Vec::new())]);
        while let Some((node, guard)) = pending.pop() {
            match diagrams[node] {
                _ if cases.len() > MAX_CASES * self.compiler.cx.headroom
                    || diagrams.exhausted() =>
                {
                    let error = Diagnostic::error(
                        "limit::diagram",
                        "the decision diagram of this policy grows too large",
                    );
                    return Err(error.label(
                        self.span,
                        format!(
                            "over {} steps, or {} cases at one switch",
                            MOST_STEPS * self.compiler.cx.headroom,
                            MAX_CASES * self.compiler.cx.headroom
                        ),
                    ));
                }
                Node::Leaf(effect) => {
                    cases.push((guard, items_of(&diagrams.effects[effect]).collect()))
                }
                Node::Test { test, yes, no } => {
                    let holds = [&guard[..], &[(diagrams.tests[test].clone(), true)]].concat();
                    pending.extend([(no, guard), (yes, holds)]);
                }
            }
        }
        Ok(cases)
    }

    /// The plans for the packets of `region`, all of which reach `node` of a hop's diagram.
    fn node(&mut self, node: DiagramId, switch: Option<NodeId>, region: PacketSet) -> Followed {
        let cases = self.cases(node)?;
        let items = cases.iter().flat_map(|case| &case.1).copied().sorted().dedup().collect_vec();
        // Copies, reports and state may be anywhere if every packet goes to a host by any route.
        let network = self.compiler.cx.network;
        let mut ways = items.iter().filter_map(|&item| match self.compiler.items[item] {
            Item::Leaving(way, _) => {
                Some(way.is_none_or(|(_, roams, to)| roams && network[to].kind == NodeKind::Host))
            }
            _ => None,
        });
        let floats = switch.is_none() || ways.next() == Some(true) && ways.all(|roams| roams);

        let (mut lists, nothing) = (Interner::default(), PacketMap::constant(DROP.0));
        let mut chosen = PacketMap::constant(lists.intern(Vec::new()));
        for &item in &items {
            let own = self.item(item, switch, region)?;
            let space = &mut self.compiler.cx.space;
            let own =
                if own.as_constant().is_some() { own } else { space.choose(region, own, nothing) };
            chosen = space.zip(chosen, own, |list, plan| {
                lists.intern([&lists[list][..], &[PlanId(plan)]].concat())
            });
        }
        let plans = &mut self.plans;
        Ok(self.compiler.cx.space.map(chosen, |list| {
            let outcomes = cases.iter().map(|(guard, own)| {
                let own =
                    own.iter().map(|item| lists[list][items.partition_point(|other| other < item)]);
                let (updates, rest) = together(own, floats, plans);
                (guard.clone(), updates, rest)
            });
            let apply = Plan::Apply(outcomes.collect());
            let whole = plans.add(apply);
            if floats { plans.add(Plan::Roam(whole)).0 } else { whole.0 }
        }))
    }

    fn item(&mut self, item: u32, switch: Option<NodeId>, region: PacketSet) -> Followed {
        let network = self.compiler.cx.network;
        let plan = match self.compiler.items[item].clone() {
            Item::Write(update) => Plan::Write(update),
            Item::Looping => Plan::Loop(Vec::new()),
            Item::Live(_) => Plan::Drop,
            Item::Queried(query, packet) => {
                match self.compiler.policies.grouping(query, switch, network) {
                    Some(grouping) => {
                        // A header that has been set still groups only the packets that have it.
                        let headers = grouping.1.iter().filter_map(|key| match *key {
                            Key::Header(field) if field != Field::VlanId && !field.is_deep() => {
                                Some(network.in_any_version(field))
                            }
                            _ => None,
                        });
                        let space = &mut self.compiler.cx.space;
                        let each = headers.map(|field| space.having(field)).collect_vec();
                        let grouped = space.intersection(each);
                        let counted =
                            self.count(query, grouping, packet).map_or(Plan::Drop, Plan::Write);
                        let [counted, dropped] =
                            [counted, Plan::Drop].map(|plan| self.plans.constant(plan));
                        return Ok(self.compiler.cx.space.choose(grouped, counted, dropped));
                    }
                    None if self.compiler.shows_headers(query) => {
                        return self.rewritten(packet, |_, id| Plan::Report(query, id, DROP));
                    }
                    None => {
                        Plan::Report(query, self.plans.rewrites.intern(Default::default()), DROP)
                    }
                }
            }
            Item::Leaving(None, packet) => {
                return self
                    .rewritten(packet, |plans, id| Plan::Roam(plans.add(Plan::Exit(None, id))));
            }
            Item::Leaving(Some((_, roams, to)), packet) if network[to].kind == NodeKind::Host => {
                let exit = |id| Plan::Exit(Some(to), id);
                return self.rewritten(packet, |plans, id| {
                    if roams { Plan::Roam(plans.add(exit(id))) } else { exit(id) }
                });
            }
            Item::Leaving(Some((last, _, to)), packet) => {
                let is_detour = !network.is_switch(to);
                if is_detour
                    && self.compiler.packets[packet].headers().any(|header| !header.0.is_internal())
                {
                    self.rewritten_for = Some(to);
                }
                let onward = self.visit(Some(if is_detour { last } else { to }), packet, region)?;
                let is_elsewhere = switch != Some(last);
                let route = [is_elsewhere.then_some(last), Some(to), is_detour.then_some(last)];
                return Ok(self.compiler.cx.space.map(onward, |plan| {
                    let plan = route.iter().flatten().rev().fold(PlanId(plan), |plan, &node| {
                        self.plans.add(Plan::Hop(Hop::only(node), plan))
                    });
                    if is_elsewhere { self.plans.add(Plan::Roam(plan)).0 } else { plan.0 }
                }));
            }
        };
        Ok(self.plans.constant(plan))
    }

    /// The plan that `make` gives for each way in which the entering packets become `packet`.
    fn rewritten(&mut self, packet: PacketId, make: impl Fn(&mut Plans, u32) -> Plan) -> Followed {
        let (plans, space) = (&mut self.plans, &mut self.compiler.cx.space);
        let rewrites =
            leave::rewrites(&self.compiler.packets[packet], &mut plans.rewrites, self.span, space)?;
        Ok(space.map(rewrites, |id| {
            let plan = make(plans, id);
            plans.add(plan).0
        }))
    }

    /// The update of a grouped count, unless the packet has no value for one of its fields.
    fn count(
        &mut self,
        query: QueryId,
        (name, keys): (String, Vec<Key>),
        packet: PacketId,
    ) -> Option<Update> {
        let network = self.compiler.cx.network;
        let key = keys.iter().map(|&key| match self.compiler.packets[packet].top(key) {
            Value::Number(..0) => None,
            Value::Symbol(symbol) => Some(Operand::Constant(symbol.into())),
            other => other.operand(network),
        });
        let (key, about) =
            (key.collect::<Option<Vec<_>>>()?, &self.compiler.policies.queries[query.0 as usize].0);
        let bits = keys.iter().zip(&key).map(|(key, part)| match key {
            _ if part.is_address() => Field::Source.bits(),
            Key::Header(field) => network.in_any_version(*field).bits(),
            _ => 64,
        });
        let variable = self.compiler.variable(name, bits.collect(), about.span);
        self.counted_in.push((query, variable));
        let change = if about.kind == QueryKind::Bytes {
            Change::AddField(Field::Length)
        } else {
            Change::Add(1)
        };
        Some(Update { cell: Cell { variable, key }, change })
    }

    fn warn(&mut self, forwards: bool) {
        let Compiler { policies, cx, .. } = &mut self.compiler;
        if let Some(&(switch, port)) = self.unplugged.first() {
            let others = self.unplugged.iter().unique().count() - 1;
            let others = if others == 0 {
                String::new()
            } else {
                format!(", or {others} other ports that it uses")
            };
            let message = format!(
                "nothing is plugged into port {port} of `{}`{others}",
                cx.network[switch].name
            );
            cx.warnings.push(
                Diagnostic::warning("policy::unplugged_port", message)
                    .label(self.span, "what this sends there is dropped"),
            );
        }
        if let Some(middlebox) = self.rewritten_for {
            let message = format!(
                "`{}` sees packets before their headers are rewritten",
                cx.network[middlebox].name
            );
            let warning = Diagnostic::warning("policy::late_rewrite", message)
                .label(self.span, "this rewrites them and sends them there");
            cx.warnings.push(warning.help("the policy sees its own rewrites, and switches make them as a packet leaves the network"));
        }
        let tests_switch = policies
            .tree
            .ids()
            .find(|&id| matches!(policies.tree[id], Policy::Match(Key::Switch, _)));
        if let Some(test) = tests_switch.filter(|_| !forwards) {
            let warning = Diagnostic::warning(
                "policy::runs_once",
                "this policy chooses no port, so it runs only once for each packet",
            );
            cx.warnings.push(
                warning.label(policies.tree.span(test), "this tests the packet's first switch"),
            );
        }
    }

    fn program(
        self,
        start_of: PacketMap,
        starts: &Interner<(PlanId, Span)>,
    ) -> Result<Program, Diagnostics> {
        let Compiler { policies, cx, variables, .. } = self.compiler;
        let (variables, mut program) =
            (variables.into_values().collect_vec(), ProgramBuilder::default());
        variables.iter().for_each(|variable| _ = program.variable(variable.clone()));
        for ((query, _), id) in policies.queries.iter().zip((0..).map(QueryId)) {
            let mut query = query.clone();
            query.variables = self
                .counted_in
                .iter()
                .filter(|own| own.0 == id)
                .map(|own| own.1)
                .unique()
                .collect();
            program.query(query);
        }
        let span_of = |operation: &coder_nta::Operation| {
            variables[operation.variables().first()?.0 as usize].span
        };
        let (mut classes, mut automata) = (FxHashMap::default(), FxHashMap::default());
        for start in cx.space.values(start_of) {
            let (plan, span) = starts[start];
            let mut automaton = automata
                .entry(plan)
                .or_insert_with(|| self.plans.automaton(plan, span, span_of, cx.network))
                .clone();
            let fault = match (&self.plans[plan], automaton.fault_in_copies()) {
                (Plan::Loop(cycle), _) if cycle.is_empty() => Some((
                    "policy::loop",
                    "a forwarding loop among the switches of a view".to_owned(),
                )),
                (Plan::Loop(cycle), _) => Some((
                    "policy::loop",
                    format!(
                        "a forwarding loop, {}",
                        cycle.iter().map(|&node| &cx.network[node].name).join(" -> ")
                    ),
                )),
                (_, fault) => fault.map(|fault| ("policy::race", fault.describe(&variables))),
            };
            if let Some((code, what)) = fault {
                let packets = cx.space.filter(start_of, |other| other == start);
                // A program need not provide for what hosts send before they have an address.
                let packets = cx.space.minus(packets, cx.bootstrap());
                if let Some(packet) = cx.example(packets) {
                    return Err(Diagnostic::error(
                        code,
                        format!("{what}, for the packet {packet}"),
                    )
                    .label(span, "this first forwards it")
                    .into());
                }
                automaton = self.plans.automaton(DROP, span, span_of, cx.network);
            }
            classes
                .insert(start, program.group(automaton, vec![Origin::new("policy", Some(span))]));
        }
        let classes = cx.space.map(start_of, |start| classes[&start]);
        program.finish_with(classes, cx)
    }
}

/// The writes among `parts`, and one plan for the rest: the reports, and then the copies.
fn together(
    parts: impl Iterator<Item = PlanId>,
    floats: bool,
    plans: &mut Plans,
) -> (Vec<Update>, PlanId) {
    let (mut updates, mut reports, mut copies) = (Vec::new(), Vec::new(), Vec::new());
    for part in parts {
        match &plans[part] {
            Plan::Write(update) => updates.push(update.clone()),
            &Plan::Report(query, rewrites, _) => reports.push((query, rewrites)),
            _ => copies.push(part),
        }
    }
    updates.sort_by_key(|update| match update.change {
        Change::Set(Operand::Constant(value), _) => value.min(1),
        _ => 1,
    });
    let mut add = |plan| {
        let plan = plans.add(plan);
        if floats { plans.add(Plan::Roam(plan)) } else { plan }
    };
    let copies = add(Plan::Copy(copies));
    (
        updates,
        reports
            .into_iter()
            .fold(copies, |rest, (query, rewrites)| add(Plan::Report(query, rewrites, rest))),
    )
}
