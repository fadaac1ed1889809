//! From statements and loops to a program.

use std::collections::BTreeSet;
use std::rc::Rc;

use coder_nta::{
    Automaton, Context, Destination, Diagnostic, Diagnostics, Exit, Hop, NodeId, Origin, PacketSet,
    Program, ProgramBuilder, RouteDfa, Span, Transition,
};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::ast::{Bound, Item, Loop, Pairing, Statement, SumTerm, Trees};
use super::endpoints::{self, RuledOut};
use super::predicate;
use super::rates::Limits;
use super::scope::{Scope, defined_twice};
use crate::path::{MAX_STATES, Path};
use crate::syntax::unknown_name;

/// A statement or a loop, with its names resolved.
struct Rule {
    name: String,
    span: Span,
    class: PacketSet,
    /// The packets of the class that may take the path at all.
    eligible: PacketSet,
    path: Path,
    path_span: Span,
    at_addressee: bool,
    limits: Limits,
}

/// What all the rules with one path expression share.
struct Compiled {
    dfa: RouteDfa,
    waypoints: BTreeSet<NodeId>,
    ruled_out: RuledOut,
}

struct Lowering<'a, 't, 'n> {
    trees: &'a Trees<'t>,
    cx: &'a mut Context<'n>,
    scope: Scope<'t, 'n>,
    program: ProgramBuilder,
    compiled: FxHashMap<Path, Rc<Compiled>>,
    /// The packets addressed to one host.
    unicast: PacketSet,
}

pub(super) fn lower<'t>(
    items: &[Item<'t>],
    trees: &Trees<'t>,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let is_host = |value| matches!(Destination::from_value(value), Destination::Host(_));
    let unicast = cx.space.filter(cx.destinations(), is_host);
    let (scope, program) = (Scope::new(cx.network), ProgramBuilder::default());
    let mut lowering =
        Lowering { trees, cx, scope, program, compiled: FxHashMap::default(), unicast };

    let mut errors = Vec::new();
    let mut rules = Vec::new();
    let mut named: IndexMap<&str, (usize, Span)> = IndexMap::new();
    for item in items {
        if let Item::Set { name, members } = item {
            errors.extend(lowering.scope.define(*name, members).err());
        }
    }
    for item in items {
        match item {
            Item::Set { .. } => {}
            Item::Loop(each) => rules.push(lowering.resolve_loop(each)),
            Item::Group { statements, .. } => {
                for statement in statements {
                    let (name, span) = statement.name;
                    let earlier = named.insert(name, (rules.len(), span));
                    errors.extend(earlier.map(|(_, first)| defined_twice(name, span, first)));
                    rules.push(lowering.resolve_statement(statement));
                }
            }
        }
    }
    for item in items {
        if let Item::Group { formula, .. } = item {
            errors.extend(
                formula.iter().filter_map(|bound| share_out(bound, &named, &mut rules).err()),
            );
        }
    }
    let resolved = errors.is_empty();
    for rule in rules {
        errors.extend(
            rule.and_then(|rule| if resolved { lowering.bind(rule) } else { Ok(()) }).err(),
        );
    }
    if errors.is_empty() { lowering.program.finish(cx) } else { Err(errors) }
}

/// Divides a limit on a sum equally among the statements in it.
fn share_out(
    bound: &Bound<'_>,
    named: &IndexMap<&str, (usize, Span)>,
    rules: &mut [Result<Rule, Diagnostic>],
) -> Result<(), Diagnostic> {
    let (mut members, mut bps) = (Vec::new(), bound.bps);
    for term in &bound.terms {
        match *term {
            SumTerm::Bps(constant) => bps -= constant,
            SumTerm::Statement(name) => {
                members.push(named.get(name.0).map(|found| found.0).ok_or_else(|| {
                    unknown_name(
                        "statement",
                        name,
                        named.keys().copied(),
                        "a limit names statements of this file",
                    )
                })?)
            }
        }
    }
    if members.is_empty() {
        let error = Diagnostic::error("merlin::formula", "this limit names no statement");
        return Err(error.label(bound.span, "here"));
    }
    // Constants that already meet a minimum leave nothing to reserve.
    let bps = if bound.kind == coder_nta::ResourceKind::Cap { bps } else { bps.max(0.0) };
    for &member in &members {
        if let Ok(rule) = &mut rules[member] {
            rule.limits.tighten(bound.kind, bps / members.len() as f64, bound.span)?;
        }
    }
    Ok(())
}

impl Lowering<'_, '_, '_> {
    fn resolve_statement(&mut self, statement: &Statement<'_>) -> Result<Rule, Diagnostic> {
        Ok(Rule {
            name: statement.name.0.to_owned(),
            span: statement.span,
            class: predicate::packets(
                &self.trees.predicates,
                statement.predicate,
                &mut self.cx.space,
            )?,
            eligible: PacketSet::ALL,
            path: self.scope.path(&self.trees.paths, statement.path, self.cx)?,
            path_span: self.trees.paths.span(statement.path),
            at_addressee: false,
            limits: Limits::default(),
        })
    }

    fn resolve_loop(&mut self, each: &Loop<'_>) -> Result<Rule, Diagnostic> {
        let sources = self.scope.hosts(&each.sources)?;
        let destinations = self.scope.hosts(&each.destinations)?;
        if each.pairing == Pairing::Zip && sources.len() != destinations.len() {
            let message =
                format!("`zip` cannot pair {} hosts with {}", sources.len(), destinations.len());
            let error = Diagnostic::error("merlin::zip", message).label(each.span, "here");
            return Err(error.help("make the sets one size, or use `cross` for all pairs"));
        }
        let matched =
            predicate::packets(&self.trees.predicates, each.predicate, &mut self.cx.space)?;
        let (pairs, eligible) = endpoints::paired(each.pairing, &sources, &destinations, self.cx);
        let between = self.scope.path(&self.trees.paths, each.path, self.cx)?;
        let mut limits = Limits::default();
        for &((kind, bps), span) in &each.limits {
            limits.tighten(kind, bps, span)?;
        }
        let side = |names: &[super::ast::Name<'_>]| {
            format!("{}{}", names[0].0, if names.len() > 1 { ".." } else { "" })
        };
        Ok(Rule {
            name: format!("foreach({}, {})", side(&each.sources), side(&each.destinations)),
            span: each.span,
            class: self.cx.space.intersection([matched, pairs, self.unicast]),
            eligible,
            // The class fixes both hosts, so all the pairs share one automaton.
            path: Path::Sequence(vec![Path::Node(Hop::any()), between, Path::Node(Hop::any())]),
            path_span: self.trees.paths.span(each.path),
            at_addressee: true,
            limits,
        })
    }

    fn compile(&mut self, rule: &Rule) -> Result<Rc<Compiled>, Diagnostic> {
        if let Some(known) = self.compiled.get(&rule.path) {
            return Ok(known.clone());
        }
        let routes = rule.path.compile().ok_or_else(|| {
            let message = format!("this path needs an automaton of more than {MAX_STATES} states");
            let error =
                Diagnostic::error("limit::automaton", message).label(rule.path_span, "here");
            error.help("use fewer negations, or fewer `.` after a starred part")
        })?;
        let network = self.cx.network;
        let waypoints =
            routes.named_inside.into_iter().filter(|&node| !network.is_switch(node)).collect();
        let ruled_out = endpoints::ruled_out(&routes.dfa, self.cx);
        let compiled = Rc::new(Compiled { dfa: routes.dfa, waypoints, ruled_out });
        self.compiled.insert(rule.path.clone(), compiled.clone());
        Ok(compiled)
    }

    fn bind(&mut self, rule: Rule) -> Result<(), Diagnostic> {
        let compiled = self.compile(&rule)?;
        let routed = self.routed(&rule, compiled.ruled_out);
        let origin = Origin::new(rule.name.clone(), Some(rule.span));
        if rule.class.is_empty() && rule.limits.guarantee.is_some() {
            self.pairs_sharing(&rule, rule.class)?;
        }
        let dropped = self.cx.space.minus(rule.class, routed);
        if !dropped.is_empty() {
            self.warn_of_dropped(&rule, dropped);
            self.program.bind(dropped, Automaton::anywhere(Transition::Drop), origin.clone());
        }
        if routed.is_empty() {
            return Ok(());
        }
        let mut exit = Exit::default();
        exit.at_addressee = rule.at_addressee;
        if !rule.limits.is_empty() {
            let resources = rule.limits.divide(&rule.name, self.pairs_sharing(&rule, routed)?)?;
            exit.consume =
                resources.into_iter().map(|resource| self.program.resource(resource)).collect();
        }
        let automaton = compiled.dfa.to_automaton(&exit, &compiled.waypoints);
        // With no route at all, every packet that a host can send has been dropped above.
        if !automaton.is_empty() {
            self.program.bind(routed, automaton, origin);
        }
        Ok(())
    }

    /// The packets of a rule that are not dropped for their end points.
    fn routed(&mut self, rule: &Rule, ruled_out: RuledOut) -> PacketSet {
        let space = &mut self.cx.space;
        let eligible = space.and(rule.class, rule.eligible);
        let joinable = space.minus(eligible, ruled_out.by_hosts);
        let fitting = space.minus(joinable, ruled_out.by_switches);
        // A path that suits no pair, or fails a pair with a guarantee, is left for routing to refuse.
        let refused = fitting != joinable
            && (rule.limits.guarantee.is_some()
                || endpoints::count_pairs(fitting, self.cx).unicast == 0);
        if refused { joinable } else { fitting }
    }

    fn warn_of_dropped(&mut self, rule: &Rule, dropped: PacketSet) {
        if endpoints::count_pairs(dropped, self.cx).unicast == 0 {
            return;
        }
        let between_hosts = self.cx.space.and(dropped, self.unicast);
        let example = self.cx.example(between_hosts).unwrap_or_default();
        let message =
            format!("`{}` drops packets between end points that its path rules out", rule.name);
        let warning = Diagnostic::warning("merlin::ruled_out", message)
            .label(rule.path_span, format!("no route like this carries the packet {example}"))
            .help("narrow the predicate, for example by ipSrc and ipDst, to leave those packets alone");
        self.cx.warnings.push(warning);
    }

    fn pairs_sharing(&mut self, rule: &Rule, routed: PacketSet) -> Result<usize, Diagnostic> {
        let count = endpoints::count_pairs(routed, self.cx);
        if let Some((_, span)) = rule.limits.guarantee
            && count.unicast + count.unowned == 0
        {
            let message =
                format!("`{}` has no pair of hosts to reserve bandwidth between", rule.name);
            let error =
                Diagnostic::error("merlin::no_pairs", message).label(span, "this guarantee");
            return Err(error.help("a guarantee needs unicast traffic from one host to another"));
        }
        Ok(if count.unicast > 0 { count.unicast } else { count.senders.max(1) })
    }
}
