//! Whether the child's limits imply the parent's.
//!
//! It is the limits as stated that count, not their equal division, so that a refinement of a
//! refinement is one too. Caps follow only from caps, and guarantees from guarantees.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{
    Context, Destination, Diagnostic, Diagnostics, Field, Interner, NodeId, Origin, Program, Rate,
    ResourceId, ResourceKind, Span, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{MOST_FAULTS, Pair, bound, example};

/// How many of the child's limits an error points at.
const MOST_LABELS: usize = 6;

/// Traffic that no limit of either program tells apart.
struct Flow {
    part: u32,
    /// The sender and the addressee, if some limit is for each pair of hosts.
    ends: Option<(NodeId, Destination)>,
}

struct Limit {
    kind: ResourceKind,
    rate: Rate,
    span: Option<Span>,
    flows: Vec<usize>,
    /// The sender and the receiver, of a limit for one pair.
    pair: Option<(NodeId, NodeId)>,
}

struct Ledger<'a> {
    pair: &'a Pair<'a>,
    flows: Vec<Flow>,
    /// The parent's, with its totals first, and the child's.
    limits: [Vec<Limit>; 2],
    /// The child's limits on each flow.
    covering: Vec<Vec<usize>>,
    /// For each automaton of the child, whether it lets any packet through.
    delivers: Vec<bool>,
}

/// The bandwidth resources that no total is about.
fn per_pair(program: &Program) -> Vec<ResourceId> {
    let mut is_summed = vec![false; program.resources().len()];
    for id in program.totals().iter().flat_map(|total| &total.resources) {
        is_summed[id.0 as usize] = true;
    }
    let all = (0..is_summed.len() as u32).map(ResourceId);
    all.filter(|&id| !is_summed[id.0 as usize] && program[id].kind != ResourceKind::Mutex).collect()
}

fn flows(pair: &Pair<'_>, cx: &mut Context<'_>) -> Vec<Flow> {
    if per_pair(pair.parent).is_empty() && per_pair(pair.child).is_empty() {
        return (1..pair.parts.len() as u32).map(|part| Flow { part, ends: None }).collect();
    }
    let (mut both, mut flows) = (Interner::default(), Vec::new());
    let map = cx.space.zip(pair.part_of, cx.destinations(), |part, to| both.intern((part, to)));
    for sender in cx.network.hosts() {
        let own = cx.space.step(map, Field::Ingress, cx.network[sender].number);
        let each = cx.space.values(own).into_iter().map(|id| both[id]).filter(|own| own.0 != 0);
        flows.extend(
            each.map(|(part, to)| Flow { part, ends: Some((sender, Destination::from_value(to))) }),
        );
    }
    flows
}

fn limits(program: &Program, classes: impl Iterator<Item = u32>, flows: &[Flow]) -> Vec<Limit> {
    let consumed = program.automata().iter().map(|automaton| {
        automaton.all_transitions().flat_map(Transition::consumes).sorted().dedup().collect_vec()
    });
    let (consumed, mut users) =
        (consumed.collect_vec(), vec![Vec::new(); program.resources().len()]);
    for (flow, group) in
        classes.enumerate().filter_map(|(flow, own)| Some((flow, program.group(own)?)))
    {
        consumed[group.automaton as usize].iter().for_each(|id| users[id.0 as usize].push(flow));
    }
    let totals = program.totals().iter().map(|total| {
        let flows = total.resources.iter().flat_map(|id| &users[id.0 as usize]);
        let flows = flows.copied().sorted().dedup().collect();
        Limit { kind: total.kind, rate: total.rate, span: total.span, flows, pair: None }
    });
    let mut limits = totals.collect_vec();
    for id in per_pair(program) {
        let (resource, mut by_pair, mut others) = (&program[id], BTreeMap::new(), Vec::new());
        for &flow in &users[id.0 as usize] {
            match flows[flow].ends {
                Some((from, Destination::Host(to))) if from != to => {
                    by_pair.entry((from, to)).or_insert_with(Vec::new).push(flow);
                }
                ends => others.extend(ends.map(|ends| (ends.0, flow))),
            }
        }
        // A packet for no one host counts against a cap of its sender's.
        for (from, flow) in others.into_iter().filter(|_| resource.kind == ResourceKind::Cap) {
            let first = by_pair.range((from, NodeId(0))..).map(|own| *own.0).next();
            by_pair
                .entry(first.filter(|own| own.0 == from).unwrap_or((from, from)))
                .or_default()
                .push(flow);
        }
        let (kind, rate, span) = (resource.kind, resource.rate, resource.span);
        limits.extend(by_pair.into_iter().map(|(pair, flows)| Limit {
            kind,
            rate,
            span,
            flows,
            pair: Some(pair),
        }));
    }
    limits
}

impl<'a> Ledger<'a> {
    fn new(pair: &'a Pair<'a>, cx: &mut Context<'_>) -> Self {
        let flows = flows(pair, cx);
        let limits = [(pair.parent, 0), (pair.child, 1)].map(|(program, side)| {
            limits(program, flows.iter().map(|flow| pair.parts[flow.part as usize][side]), &flows)
        });
        let mut covering = vec![Vec::new(); flows.len()];
        for (index, limit) in limits[1].iter().enumerate() {
            limit.flows.iter().for_each(|&flow| covering[flow].push(index));
        }
        let is_exit = |own: &Transition| matches!(own, Transition::Exit(_));
        let delivers = pair.child.automata().iter().map(|own| own.all_transitions().any(is_exit));
        Self { pair, flows, limits, covering, delivers: delivers.collect() }
    }

    /// What the child's limits make of the flows of `limit`, and which those are; or a flow with no cap.
    fn implied(&self, limit: &Limit) -> Result<(Rate, BTreeSet<usize>), usize> {
        let (is_cap, theirs) = (limit.kind == ResourceKind::Cap, &self.limits[1]);
        let touching = limit.flows.iter().flat_map(|&flow| &self.covering[flow]).counts();
        // A guarantee that is also for other flows may go to them alone.
        let counts = |index: &usize| {
            theirs[*index].kind == limit.kind
                && (is_cap || touching[index] == theirs[*index].flows.len())
        };
        let (mut terms, mut sums) = (FxHashSet::default(), BTreeMap::new());
        for &flow in &limit.flows {
            let own = self.covering[flow].iter().copied().filter(counts).collect_vec();
            let group = self.pair.child.group(self.pair.parts[self.flows[flow].part as usize][1]);
            if !own.is_empty() && !terms.contains(&own) {
                own.iter().for_each(|&index| {
                    sums.entry(index).or_insert_with(Vec::new).push(terms.len())
                });
                terms.insert(own);
            } else if own.is_empty()
                && is_cap
                && group.is_some_and(|own| self.delivers[own.automaton as usize])
            {
                return Err(flow);
            }
        }
        let used = sums.keys().copied().collect();
        let sums = sums.into_iter().map(|(index, terms)| (theirs[index].rate.0 as f64, terms));
        Ok((Rate(bound::of(limit.kind, terms.len(), sums.collect()).round() as u64), used))
    }

    fn fault(&self, limit: &Limit, cx: &mut Context<'_>) -> Option<Diagnostic> {
        let (network, wanted) = (cx.network, limit.rate);
        let between = limit.pair.map_or(String::new(), |(from, to)| match from == to {
            true => format!(" from `{}`", network[from].name),
            false => format!(" from `{}` to `{}`", network[from].name, network[to].name),
        });
        let statement =
            |flow: usize| self.pair.origins(self.pair.parts[self.flows[flow].part as usize]).1;
        let (found, used) = match self.implied(limit) {
            Ok(implied) => implied,
            Err(flow) => {
                let packets =
                    cx.space.filter(self.pair.part_of, |part| part == self.flows[flow].part);
                let message =
                    format!("the child has no cap on the packet {}", example(packets, cx));
                let Origin { name, span, .. } = statement(flow);
                let error = Diagnostic::error("refine::cap", message)
                    .label(span, format!("`{name}` of the child is unlimited"));
                return Some(
                    error.label(limit.span, format!("the parent allows {wanted}{between}")),
                );
            }
        };
        let [found_text, wanted_text] = match found.to_string() == wanted.to_string() {
            true => [found, wanted].map(|rate| format!("{} bps", rate.0)),
            false => [found, wanted].map(|rate| rate.to_string()),
        };
        let error = match limit.kind {
            ResourceKind::Cap if found > wanted => Diagnostic::error(
                "refine::cap",
                format!("the child lets in up to {found_text}{between}, where the parent allows {wanted_text}"),
            ),
            ResourceKind::Guarantee if found < wanted && !limit.flows.is_empty() => Diagnostic::error(
                "refine::guarantee",
                format!("the child guarantees {found_text}{between}, where the parent promises {wanted_text}"),
            )
            .label(statement(limit.flows[0]).span.filter(|_| used.is_empty()), "no guarantee is for these packets alone"),
            _ => return None,
        };
        let terms = used.iter().map(|&index| &self.limits[1][index]).take(MOST_LABELS);
        let error = terms.fold(error, |error, term| {
            error.label(term.span, format!("{} in the child", term.rate))
        });
        Some(error.label(limit.span, "the parent's limit"))
    }

    /// A larger guarantee implies a smaller, but takes bandwidth that nobody handed over.
    fn overreach(&self) -> Option<Diagnostic> {
        let [ours, theirs] =
            self.limits.each_ref().map(|limits| {
                let guarantees = limits.iter().filter(|own| own.kind == ResourceKind::Guarantee);
                let sums = guarantees
                    .filter(|own| !own.flows.is_empty())
                    .map(|own| (own.rate.0 as f64, own.flows.clone()));
                Rate(bound::of(ResourceKind::Guarantee, self.flows.len(), sums.collect()).round()
                    as u64)
            });
        let guarantees = self.limits[1].iter().filter(|own| own.kind == ResourceKind::Guarantee);
        let largest = guarantees.max_by_key(|own| own.rate).filter(|_| theirs > ours)?;
        let message = format!("the child reserves {theirs} in all, and the parent only {ours}");
        let warning = Diagnostic::warning("refine::reserves_more", message)
            .label(largest.span, "its largest guarantee");
        Some(warning.help("a cap in the parent also bounds what a child can reserve"))
    }
}

pub(super) fn faults(pair: &Pair<'_>, cx: &mut Context<'_>) -> Diagnostics {
    let ledger = Ledger::new(pair, cx);
    cx.warnings.extend(ledger.overreach());
    let each = ledger.limits[0].iter().filter_map(|limit| ledger.fault(limit, cx));
    each.dedup_by(|a, b| a.labels == b.labels).take(MOST_FAULTS).collect()
}

pub(super) fn taken(pair: &Pair<'_>, cx: &mut Context<'_>) -> Vec<Option<Rate>> {
    let ledger = Ledger::new(pair, cx);
    let totals = ledger.limits[0].iter().take(pair.parent.totals().len());
    totals.map(|limit| Some(ledger.implied(limit).ok()?.0)).collect()
}
