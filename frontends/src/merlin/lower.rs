//! From rules to a program.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use coder_nta::{
    Automaton, Context, Destination, Diagnostic, Diagnostics, Exit, Field, NodeId, Origin,
    PacketSet, Program, ProgramBuilder, Rate, ResourceId, ResourceKind, RouteDfa, Total,
    Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::endpoints::{self, PairCount};
use super::rules::{self, Rule, Sum};
use crate::addresses;
use crate::path::{MAX_STATES, Path, RuledOut, ruled_out};

/// How many pairs of hosts an `exists` tries in turn.
const MOST_PAIRS_TRIED: usize = 8;

/// What all the rules with one path expression share.
struct Compiled {
    /// To any host, and only to the addressee.
    automata: [OnceCell<Automaton>; 2],
    dfa: RouteDfa,
    waypoints: BTreeSet<NodeId>,
    ruled_out: RuledOut,
}

struct Lowering<'a, 'n> {
    cx: &'a mut Context<'n>,
    program: ProgramBuilder,
    compiled: FxHashMap<Path, Rc<Compiled>>,
    counts: FxHashMap<PacketSet, PairCount>,
    /// The packets addressed to one host.
    unicast: PacketSet,
}

pub(super) fn lower(
    rules: &[Rule],
    sums: &[Sum],
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let (program, compiled, counts) = Default::default();
    let mut lowering = Lowering { unicast: rules::unicast(cx), cx, program, compiled, counts };
    let (resources, mut errors): (Vec<_>, Diagnostics) =
        rules.iter().map(|rule| lowering.bind(rule)).partition_result();
    errors.dedup();
    if !errors.is_empty() {
        return Err(errors);
    }
    for sum in sums.iter().filter(|sum| sum.kind == ResourceKind::Cap || sum.bps > 0.0) {
        let own = sum.members.iter().flat_map(|&member| &resources[member]);
        let own = own.filter(|own| own.0 == sum.kind).map(|own| own.1).collect_vec();
        // Nothing is reserved for a statement whose packets are all dropped.
        let kept = if sum.kind == ResourceKind::Cap {
            1.0
        } else {
            own.len() as f64 / sum.members.len() as f64
        };
        if !own.is_empty() {
            let rate = Rate((sum.bps * kept).round() as u64);
            lowering.program.total(Total::new(sum.kind, rate, own, Some(sum.span)));
        }
    }
    lowering.program.finish(cx)
}

impl Lowering<'_, '_> {
    fn compile(&mut self, rule: &Rule) -> Result<Rc<Compiled>, Diagnostic> {
        if let Some(known) = self.compiled.get(&rule.path) {
            return Ok(known.clone());
        }
        let most = MAX_STATES * self.cx.headroom;
        let routes = rule.path.compile(most).ok_or_else(|| {
            let message = format!("this path needs an automaton of more than {most} states");
            let error =
                Diagnostic::error("limit::automaton", message).label(rule.path_span, "here");
            error.help("use fewer negations, or fewer `.` after a starred part")
        })?;
        let network = self.cx.network;
        let waypoints =
            routes.named_inside.into_iter().filter(|&node| !network.is_switch(node)).collect();
        let ruled_out = ruled_out(&routes.dfa, self.cx);
        let compiled = Rc::new(Compiled {
            automata: Default::default(),
            dfa: routes.dfa,
            waypoints,
            ruled_out,
        });
        self.compiled.insert(rule.path.clone(), compiled.clone());
        Ok(compiled)
    }

    /// Gives the resources that the rule consumes.
    fn bind(&mut self, rule: &Rule) -> Result<Vec<(ResourceKind, ResourceId)>, Diagnostic> {
        let compiled = self.compile(rule)?;
        let mut routed = self.routed(rule, compiled.ruled_out);
        let origin = Origin::new(rule.name.clone(), Some(rule.span));
        if rule.class.is_empty() && rule.limits.guarantee.is_some() {
            self.pairs_sharing(rule, rule.class)?;
        }
        let ruled_out = self.cx.space.minus(rule.class, routed);
        self.warn_of_dropped(rule, ruled_out);
        if rule.serves_one_pair {
            routed = self.one_pair(rule, routed);
        }
        let dropped = self.cx.space.minus(rule.class, routed);
        if !dropped.is_empty() {
            self.program.bind(dropped, Automaton::anywhere(Transition::Drop), origin.clone());
        }
        let mut consumed = Vec::new();
        if routed.is_empty() {
            return Ok(consumed);
        }
        if !rule.limits.is_empty() {
            let resources = rule.limits.divide(&rule.name, self.pairs_sharing(rule, routed)?)?;
            consumed
                .extend(resources.into_iter().map(|own| (own.kind, self.program.resource(own))));
        }
        let automaton = compiled.automata[usize::from(rule.at_addressee)].get_or_init(|| {
            let mut exit = Exit::default();
            exit.at_addressee = rule.at_addressee;
            compiled.dfa.to_automaton(&exit, &compiled.waypoints)
        });
        let automaton = automaton.consuming(&consumed.iter().map(|own| own.1).collect_vec());
        // With no route at all, every packet that a host can send has been dropped above.
        if !automaton.is_empty() {
            self.program.bind(routed, automaton, origin);
        }
        Ok(consumed)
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

    /// The packets of the one pair of hosts that an `exists` serves.
    fn one_pair(&mut self, rule: &Rule, routed: PacketSet) -> PacketSet {
        let network = self.cx.network;
        let (unicast, others): (Vec<_>, Vec<_>) =
            endpoints::pairs(routed, self.cx).into_iter().partition(endpoints::is_unicast);
        let mut pairs = if unicast.is_empty() { others } else { unicast };
        pairs.sort_by_key(|&(from, to)| !matches!(to, Destination::Host(host) if network.part(host) == network.part(from)));
        let Some(&(from, to)) =
            pairs.get(self.cx.choices.choose(pairs.len().min(MOST_PAIRS_TRIED)))
        else {
            return routed;
        };
        if pairs.len() > 1 {
            let receiver = if let Destination::Host(host) = to {
                format!(" to `{}`", network[host].name)
            } else {
                String::new()
            };
            let message = format!(
                "this serves only `{}`{receiver}, and drops the packets of {} other pairs",
                network[from].name,
                pairs.len() - 1
            );
            let warning = Diagnostic::warning("merlin::exists", message)
                .label(rule.span, "`exists`, which is the default for a statement with no name");
            self.cx.warnings.push(warning.help("write `forall` before it to serve every pair"));
        }
        let (sent, addressed) = (
            self.cx.sent_by([from]),
            self.cx.space.filter(self.cx.destinations(), |value| value == to.value()),
        );
        self.cx.space.intersection([routed, sent, addressed])
    }

    fn warn_of_dropped(&mut self, rule: &Rule, dropped: PacketSet) {
        let is_about_it = |last: &Diagnostic| {
            last.code == "merlin::ruled_out" && last.labels[0].span == rule.path_span
        };
        let is_repeat = self.cx.warnings.last().is_some_and(is_about_it);
        let dropped = self.cx.space.and(dropped, self.cx.admitted());
        if is_repeat || dropped.is_empty() {
            return;
        }
        let sent = self.cx.space.and(rule.class, self.cx.admitted());
        let (dropped, sent) = match [dropped, sent].map(|set| addresses::ordinary(set, self.cx)) {
            [_, PacketSet::EMPTY] => (dropped, sent),
            [PacketSet::EMPTY, _] => return,
            ordinary => ordinary.into(),
        };
        let is_all = dropped == sent;
        let shown = match endpoints::count_pairs(dropped, self.cx).unicast {
            0 if is_all => dropped,
            0 => return,
            _ => self.cx.space.and(dropped, self.unicast),
        };
        let example = self.cx.example(shown).unwrap_or_default();
        let message =
            format!("`{}` drops packets between end points that its path rules out", rule.name);
        let warning = Diagnostic::warning("merlin::ruled_out", message)
            .label(rule.path_span, format!("no route like this carries the packet {example}"))
            .help("narrow the predicate, for example by ipSrc and ipDst, to leave those packets alone");
        self.cx.warnings.push(warning);
    }

    fn pairs_sharing(&mut self, rule: &Rule, routed: PacketSet) -> Result<usize, Diagnostic> {
        // Classes that differ only in their protocols and ports have the same pairs.
        let space = &mut self.cx.space;
        let is_by_mac = space.fields(routed.indicator()).contains(&Field::EthDst);
        let ends = if is_by_mac { routed } else { space.up_to(routed, Field::Destination) };
        let count =
            *self.counts.entry(ends).or_insert_with(|| endpoints::count_pairs(ends, self.cx));
        if let Some((_, span)) = rule.limits.guarantee
            && count.unicast + count.unowned == 0
        {
            let message =
                format!("`{}` has no pair of hosts to reserve bandwidth between", rule.name);
            let error =
                Diagnostic::error("merlin::no_pairs", message).label(span, "this guarantee");
            return Err(error.help("a guarantee needs unicast traffic from one host to another"));
        }
        Ok(count.sharers())
    }
}
