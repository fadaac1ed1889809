//! From statements and loops to rules, which have their names resolved and their rates shared out.

use coder_nta::{
    Context, Destination, Diagnostic, Diagnostics, Field, Hop, PacketSet, ResourceKind, Span,
};
use indexmap::IndexMap;
use itertools::Itertools;

use super::ast::{
    Bound, Item, Limit, Loop, Pairing, PathExpr, Predicate, Statement, SumTerm, Trees, Value,
};
use super::rates::Limits;
use super::scope::{End, Scope};
use super::{endpoints, fields, formula, predicate};
use crate::path::Path;
use crate::syntax::{Id, Located, defined_twice, unknown_name};

/// The most pairs of a loop that needs a rule for each.
const MOST_PAIRS: usize = 100_000;

pub(super) struct Rule {
    pub name: String,
    pub span: Span,
    pub class: PacketSet,
    /// The packets of the class that may take the path at all.
    pub eligible: PacketSet,
    pub path: Path,
    pub path_span: Span,
    pub at_addressee: bool,
    pub serves_one_pair: bool,
    pub limits: Limits,
}

/// A limit as it is stated, before it is divided among rules.
pub(super) struct Sum {
    pub kind: ResourceKind,
    pub bps: f64,
    pub span: Span,
    /// The indices of its rules.
    pub members: Vec<usize>,
}

fn sums<'a>(clause: &'a [Limit], members: Vec<usize>) -> impl Iterator<Item = Sum> + 'a {
    clause.iter().map(move |&((kind, bps), span)| Sum { kind, bps, span, members: members.clone() })
}

struct Resolver<'a, 't, 'n> {
    trees: &'a Trees<'t>,
    cx: &'a mut Context<'n>,
    scope: Scope<'t, 'n>,
    /// The packets addressed to one host.
    unicast: PacketSet,
}

pub(super) fn unicast(cx: &mut Context<'_>) -> PacketSet {
    cx.space.filter(cx.destinations(), |value| {
        matches!(Destination::from_value(value), Destination::Host(_))
    })
}

pub(super) fn resolve<'t>(
    items: &[Item<'t>],
    trees: &Trees<'t>,
    cx: &mut Context<'_>,
) -> Result<(Vec<Rule>, Vec<Sum>), Diagnostics> {
    let mut resolver = Resolver { trees, scope: Scope::new(cx.network), unicast: unicast(cx), cx };
    let (mut errors, mut rules, mut stated) = (Vec::new(), Vec::new(), Vec::new());
    let mut named: IndexMap<&str, (usize, Span)> = IndexMap::new();
    for item in items {
        if let Item::Set { name, members } = item {
            errors.extend(resolver.scope.define(*name, members).err());
        }
    }
    for item in items {
        match item {
            Item::Set { .. } => {}
            Item::Loop(each) => {
                let first = rules.len();
                rules.extend([resolver.each_pair(each)].into_iter().flatten_ok());
                let is_limited = |rule: &Rule| !rule.limits.is_empty();
                let limited =
                    (first..rules.len()).filter(|&at| rules[at].as_ref().is_ok_and(is_limited));
                stated.extend(sums(&each.limits, limited.collect()));
                resolver.scope.variables.clear();
            }
            Item::Group { statements, .. } => {
                for statement in statements {
                    if let Some((name, span)) = statement.name {
                        let earlier = named.insert(name, (rules.len(), span));
                        errors.extend(earlier.map(|(_, first)| defined_twice(name, span, first)));
                    }
                    stated.extend(sums(&statement.limits, vec![rules.len()]));
                    rules.push(resolver.statement(statement));
                }
            }
        }
    }
    for item in items {
        if let Item::Group { formula: Some(root), .. } = item {
            let bounds = formula::bounds(&trees.formulas, *root, &mut cx.choices);
            let shared = [bounds]
                .into_iter()
                .flatten_ok()
                .map(|bound| share_out(bound?, &named, &mut rules));
            for result in shared {
                result.map_or_else(|error| errors.push(error), |sums| stated.extend(sums));
            }
        }
    }
    errors.extend(unknown_statements(trees, &named));
    let (rules, faulty): (Vec<_>, Vec<_>) = rules.into_iter().partition_result();
    errors.extend(faulty);
    if errors.is_empty() { Ok((rules, stated)) } else { Err(errors) }
}

/// Checks every limit, since the side of an `or` that is not taken may be next time.
fn unknown_statements(trees: &Trees<'_>, named: &IndexMap<&str, (usize, Span)>) -> Diagnostics {
    let terms = trees.formulas.ids().flat_map(|id| match &trees.formulas[id] {
        super::ast::Formula::Bound(bound) => &bound.terms[..],
        _ => &[],
    });
    let unknown = terms.filter_map(|term| match term {
        SumTerm::Statement(name) if !named.contains_key(name.0) => Some(*name),
        _ => None,
    });
    unknown
        .map(|name| {
            unknown_name(
                "statement",
                name,
                named.keys().copied(),
                "a limit names statements of this file",
            )
        })
        .collect()
}

/// Divides a limit on a sum equally among the statements in it.
fn share_out(
    (kind, bound): (ResourceKind, &Bound<'_>),
    named: &IndexMap<&str, (usize, Span)>,
    rules: &mut [Result<Rule, Diagnostic>],
) -> Result<Vec<Sum>, Diagnostic> {
    let (mut members, mut bps) = (Vec::new(), bound.bps);
    for term in &bound.terms {
        match *term {
            SumTerm::Bps(constant) => bps -= constant,
            SumTerm::Statement(name) => members.push(named.get(name.0).map(|found| found.0)),
        }
    }
    if members.is_empty() {
        return Err(Diagnostic::error("merlin::formula", "this limit names no statement")
            .label(bound.span, "here"));
    }
    // Constants that already meet a minimum leave nothing to reserve.
    let bps = if kind == ResourceKind::Cap { bps } else { bps.max(0.0) };
    let (share, span) = (bps / members.len() as f64, bound.span);
    let members = members.into_iter().flatten().collect_vec();
    for &member in &members {
        if let Ok(rule) = &mut rules[member] {
            rule.limits.tighten(kind, share, span)?;
        }
    }
    if members.iter().all_unique() {
        return Ok(vec![Sum { kind, bps, span, members }]);
    }
    // A statement that counts twice makes it no plain sum, so each share stands alone.
    let each = members.into_iter().unique();
    Ok(each.map(|member| Sum { kind, bps: share, span, members: vec![member] }).collect())
}

impl<'t> Resolver<'_, 't, '_> {
    fn statement(&mut self, statement: &Statement<'_>) -> Result<Rule, Diagnostic> {
        Ok(Rule {
            name: statement.name.map_or("statement", |name| name.0).to_owned(),
            span: statement.span,
            class: predicate::packets(
                &self.trees.predicates,
                statement.predicate,
                &self.scope,
                self.cx,
            )?,
            eligible: PacketSet::ALL,
            path: self.scope.path(&self.trees.paths, statement.path, self.cx)?,
            path_span: self.trees.paths.span(statement.path),
            at_addressee: false,
            serves_one_pair: statement.serves_one_pair,
            limits: Limits::of(&statement.limits, 1)?,
        })
    }

    /// One rule for the whole loop, unless its variables make the pairs differ.
    fn each_pair(&mut self, each: &Loop<'t>) -> Result<Vec<Rule>, Diagnostic> {
        let (sources, destinations) =
            (self.scope.ends(&each.sides[0], self.cx)?, self.scope.ends(&each.sides[1], self.cx)?);
        if each.pairing == Pairing::Zip && sources.len() != destinations.len() {
            let message =
                format!("`zip` cannot pair {} hosts with {}", sources.len(), destinations.len());
            let error = Diagnostic::error("merlin::zip", message).label(each.span, "here");
            return Err(error.help("make the sets one size, or use `cross` for all pairs"));
        }
        if each.variables[0] == each.variables[1] {
            return Err(defined_twice(each.variables[0], each.span, each.span));
        }
        if !self.tests_tell_pairs_apart(each.predicate, each)
            && !self.names_a_variable(each.path, each)
        {
            return Ok(vec![self.pairs(each, sources, destinations)?]);
        }
        let most = MOST_PAIRS * self.cx.headroom;
        let pairs: Vec<(&End, &End)> = match each.pairing {
            Pairing::Zip => sources.iter().zip(&destinations).collect(),
            pairing => {
                let all = sources.iter().cartesian_product(&destinations);
                all.filter(|(from, to)| pairing == Pairing::Cross || from.host != to.host)
                    .take(most + 1)
                    .collect()
            }
        };
        if pairs.len() > most {
            let error = Diagnostic::error(
                "limit::pairs",
                format!("this loop needs a rule for each of over {most} pairs"),
            );
            return Err(error
                .label(each.span, "here")
                .help("leave its variables out of the path, which already runs between them"));
        }
        let rules =
            pairs.iter().map(|&(from, to)| self.pairs(each, vec![from.clone()], vec![to.clone()]));
        let mut rules: Vec<Rule> = rules.try_collect()?;
        rules.retain(|rule| !rule.class.is_empty());
        let sharing = rules
            .iter()
            .map(|rule| endpoints::count_pairs(rule.class, self.cx).unicast > 0)
            .collect_vec();
        let limits =
            Limits::of(&each.limits, sharing.iter().filter(|&&shares| shares).count().max(1))?;
        let has_any = sharing.contains(&true);
        for (rule, shares) in rules.iter_mut().zip(sharing) {
            rule.limits = if shares || !has_any { limits } else { Limits::default() };
        }
        Ok(rules)
    }

    fn pairs(
        &mut self,
        each: &Loop<'t>,
        sources: Vec<End>,
        destinations: Vec<End>,
    ) -> Result<Rule, Diagnostic> {
        let (pairs, eligible) = endpoints::paired(each.pairing, &sources, &destinations, self.cx);
        self.scope.variables = each.variables.into_iter().zip([sources, destinations]).collect();
        let matched =
            predicate::packets(&self.trees.predicates, each.predicate, &self.scope, self.cx)?;
        let between = self.scope.path(&self.trees.paths, each.path, self.cx)?;
        let side = |members: &[Located<Value<'_>>]| match members {
            [(Value::Name(name), _), more @ ..] => {
                format!("{name}{}", if more.is_empty() { "" } else { ".." })
            }
            _ => "..".to_owned(),
        };
        Ok(Rule {
            name: format!("foreach({}, {})", side(&each.sides[0]), side(&each.sides[1])),
            span: each.span,
            class: self.cx.space.intersection([matched, pairs, self.unicast]),
            eligible,
            // The class fixes both hosts, so all the pairs share one automaton.
            path: Path::Sequence(vec![Path::Node(Hop::any()), between, Path::Node(Hop::any())]),
            path_span: self.trees.paths.span(each.path),
            at_addressee: true,
            serves_one_pair: false,
            limits: Limits::of(&each.limits, 1)?,
        })
    }

    /// `ip.src = s` and `ip.dst = d` hold for every pair. Any other use of a variable may not.
    fn tests_tell_pairs_apart(&self, id: Id, each: &Loop<'_>) -> bool {
        match &self.trees.predicates[id] {
            Predicate::Constant(_) => false,
            Predicate::Not(inner) => self.tests_tell_pairs_apart(*inner, each),
            Predicate::And(parts) | Predicate::Or(parts) => {
                parts.iter().any(|&part| self.tests_tell_pairs_apart(part, each))
            }
            Predicate::Test { field, values, .. } => {
                let field = fields::named(&field.0, self.cx.network).map(|named| named.field);
                let mut uses = each
                    .variables
                    .iter()
                    .zip([Field::IpSrc, Field::IpDst])
                    .cartesian_product(values);
                uses.any(|((variable, own), value)| {
                    matches!(value.0, Value::Name(name) if name == *variable) && field != Some(own)
                })
            }
        }
    }

    fn names_a_variable(&self, id: Id, each: &Loop<'_>) -> bool {
        match &self.trees.paths[id] {
            PathExpr::Any | PathExpr::Address(_) => false,
            PathExpr::Name(name) => each.variables.contains(name),
            PathExpr::Star(inner) | PathExpr::Not(inner) => self.names_a_variable(*inner, each),
            PathExpr::Sequence(parts) | PathExpr::Either(parts) => {
                parts.iter().any(|&part| self.names_a_variable(part, each))
            }
        }
    }
}
