//! A later fragment shows no ports, so it is judged by all the datagrams that it could be part of.
//!
//! Under `if dstport = 53 then id else drop` it passes, since it may belong to a DNS message. Its datagram
//! still cannot be put together unless the first fragment passes too.

use coder_nta::{
    Automaton, Context, Diagnostic, Edge, Field, Interner, Operand, Operation, PacketMap, Rate,
    ResourceId, ResourceKind, Rewrites, Space, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::guards::{
    by_what_shows, can_follow_state, following_state, tests_nothing_else, tests_what_shows,
};
use super::{
    Classes, exits, is_hidden_in_fragments, is_redirected, narrowed, operations, outcomes,
};
use crate::reduce::{reduce, skipping};

const NAME: &str = "later fragments";
const MOST_STEPS: usize = 20_000;
/// Between them, these have every mix of the fields above IP.
const PROTOCOLS: [u64; 4] = [Field::TCP, Field::UDP, Field::ICMP, 253];

/// A class, and which of [`PROTOCOLS`] its packets are like.
type Datagram = (u32, usize);

pub(super) fn judge_later_ones(
    classes: &mut Classes<'_>,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    let space = &mut cx.space;
    // The value above it, which no packet has, goes with it.
    let later = space.within(Field::Fragment, [(Field::LATER_FRAGMENT, u64::MAX)]);
    let stated = space.fix(classes.map, Field::Fragment, Field::LATER_FRAGMENT);
    let stated = space.choose(later, stated, PacketMap::constant(0));
    let mut sets = Interner::default();
    let datagrams = datagrams(stated, classes, &mut sets, space);
    let (datagrams, shown) = (
        gathered(datagrams, false, &mut sets, &mut FxHashMap::default(), space),
        as_shown(stated, space),
    );

    let mut pairs = Interner::default();
    let cases = space.zip(datagrams, shown, |set, class| pairs.intern((set, class)));
    let cases = space.choose(later, cases, PacketMap::constant(pairs.len() as u32));
    let mut judge = Judge {
        classes,
        most: MOST_STEPS * cx.headroom,
        outcomes: Interner::default(),
        known: FxHashMap::default(),
    };
    let (mut verdicts, mut doubts) = (FxHashMap::default(), Vec::new());
    for case in space.values(cases) {
        let Some(&(set, class)) = pairs.get(case) else { continue };
        let (verdict, doubt) = judge.verdict(&sets[set], class)?;
        verdicts.insert(case, verdict);
        doubts.extend(doubt.map(|doubt| (case, doubt)));
    }
    let warning =
        doubts.into_iter().find_map(|(case, doubt)| doubt.warning(cases, case, classes, cx));
    cx.warnings.extend(warning);
    // Where nothing changes, no rule has to ask whether a packet is a fragment.
    if verdicts.iter().any(|(&case, &class)| pairs[case].1 != class) {
        let judged = cx.space.map(cases, |case| verdicts.get(&case).copied().unwrap_or(0));
        classes.map = cx.space.choose(later, judged, classes.map);
    }
    Ok(())
}

/// The class that each later fragment has by the fields that it shows.
fn as_shown(map: PacketMap, space: &mut Space) -> PacketMap {
    let hidden = Field::ALL.iter().filter(|field| field.is_transport());
    let zeros: Rewrites = hidden.map(|&field| (field, Operand::Constant(0))).collect();
    let (map, ipv6) = (space.before(map, &zeros), space.ipv6());
    let of_ipv6 = space.fix(map, Field::IpProto, Field::FRAGMENT_HEADER);
    space.choose(ipv6, of_ipv6, map)
}

/// For each packet, the set of its one datagram. Only an operation tells protocols apart within a class.
fn datagrams(
    map: PacketMap,
    classes: &Classes<'_>,
    sets: &mut Interner<Vec<Datagram>>,
    space: &mut Space,
) -> PacketMap {
    let kinds = [Field::TcpFlags, Field::SrcPort, Field::IcmpType].map(|field| space.having(field));
    let protocol =
        kinds.into_iter().enumerate().rfold(PacketMap::constant(3), |rest, (index, set)| {
            space.choose(set, PacketMap::constant(index as u32), rest)
        });
    let reads = |class| {
        operations(classes.automaton(class)).flat_map(Operation::fields).any(is_hidden_in_fragments)
    };
    space.flat_map(map, |space, class| {
        let protocol = if reads(class) { protocol } else { PacketMap::constant(0) };
        space.map(protocol, |protocol| sets.intern(vec![(class, protocol as usize)]))
    })
}

/// `map` with its sets joined over all values of the fields that a later fragment hides.
fn gathered(
    map: PacketMap,
    is_ipv6: bool,
    sets: &mut Interner<Vec<Datagram>>,
    known: &mut FxHashMap<(PacketMap, bool), PacketMap>,
    space: &mut Space,
) -> PacketMap {
    let Some(field) = space.top(map).filter(|&field| field <= Field::Target) else { return map };
    if let Some(&known) = known.get(&(map, is_ipv6)) {
        return known;
    }
    let edges = space.runs(map, field).into_iter().map(|edge| {
        let is_ipv6 = is_ipv6 || field == Field::EthType && edge.last == Field::IPV6;
        Edge { child: gathered(edge.child, is_ipv6, sets, known, space), ..edge }
    });
    let edges = edges.collect_vec();
    let result = if field.is_transport() || is_ipv6 && field == Field::IpProto {
        let joined = space.fold(edges.iter().map(|edge| edge.child).unique(), |space, a, b| {
            space.zip(a, b, |a, b| {
                sets.intern(sets[a].iter().merge(&sets[b]).dedup().copied().collect())
            })
        });
        joined.unwrap_or(map)
    } else {
        space.select(field, edges)
    };
    *known.entry((map, is_ipv6)).or_insert(result)
}

/// Two classes of datagram that one fragment cannot suit both of, and in what.
struct Doubt([u32; 2], &'static str);

impl Doubt {
    fn warning(
        self,
        cases: PacketMap,
        case: u32,
        classes: &Classes<'_>,
        cx: &mut Context<'_>,
    ) -> Option<Diagnostic> {
        let (Doubt([taken, other], what), packets) =
            (self, cx.space.filter(cases, |own| own == case));
        let packets = cx.space.and(packets, cx.admitted());
        let message = format!(
            "a later fragment may be part of datagrams with different {what}, and can follow only one: {}",
            cx.example(packets)?
        );
        let warning = classes.blame(
            Diagnostic::warning("fragments::ambiguous", message),
            taken,
            "it follows this",
        );
        let help = "only the first fragment shows ports, and no other reads state; `--fragments drop` drops them all";
        Some(classes.blame(warning, other, "and not this").help(help))
    }
}

struct Judge<'j, 'p> {
    classes: &'j mut Classes<'p>,
    most: usize,
    outcomes: Interner<Automaton>,
    /// The outcomes that deliver, by the program's automaton and the protocol.
    known: FxHashMap<(Option<u32>, usize), Vec<u32>>,
}

/// An outcome that delivers, with the class that has it.
type Survivor<'a> = (u32, &'a Automaton);

impl Judge<'_, '_> {
    fn survivors(&mut self, (class, protocol): Datagram) -> Result<Vec<u32>, Diagnostic> {
        let key = (self.classes.program.group(class).map(|group| group.automaton), protocol);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let is_absent = |field: Field| {
            field
                .carrier()
                .is_some_and(|own| own.0 == Field::IpProto && !own.1.contains(&PROTOCOLS[protocol]))
        };
        let automaton = narrowed(
            self.classes.automaton(class),
            |own| own.without(is_absent),
            Field::is_transport,
        );
        let found = outcomes::delivering(&automaton, self.most).ok_or_else(|| {
            let error = Diagnostic::error(
                "limit::automaton",
                "a class has too many outcomes to judge its fragments by",
            );
            self.classes
                .blame(error, class, "this is part of it")
                .help("use `--fragments drop`, or a larger `--headroom`")
        })?;
        let found = found.into_iter().map(|outcome| self.outcomes.intern(outcome)).collect_vec();
        Ok(self.known.entry(key).or_insert(found).clone())
    }

    /// The class of the later fragments of `datagrams`. By its own fields, such a fragment is of class `shown`.
    fn verdict(
        &mut self,
        datagrams: &[Datagram],
        shown: u32,
    ) -> Result<(u32, Option<Doubt>), Diagnostic> {
        let mut all = Vec::new();
        for &datagram in datagrams {
            all.extend(self.survivors(datagram)?.into_iter().map(|outcome| (datagram.0, outcome)));
        }
        let survivors = all
            .iter()
            .unique_by(|own| own.1)
            .map(|own| (own.0, &self.outcomes[own.1]))
            .collect_vec();
        let own = self.classes.automaton(shown);
        let is_alone = || all.iter().all(|survivor| self.classes.automaton(survivor.0) == own);
        let mut sources = all.iter().map(|survivor| self.classes.automaton(survivor.0));
        let testing = all.iter().find(|own| tests_what_shows(self.classes.automaton(own.0)));
        let (like, automaton, mut doubt) = match survivors[..] {
            [(class, _), ..]
                if testing.is_some()
                    && sources.all_equal()
                    && (survivors.len() == 1
                        || tests_nothing_else(self.classes.automaton(class))) =>
            {
                let automaton = by_what_shows(self.classes.automaton(class));
                return Ok((self.classes.variant(class, automaton, NAME), None));
            }
            [] if operations(own).next().is_none() => return Ok((shown, None)),
            [] => (shown, Automaton::anywhere(Transition::Drop), None),
            [(class, only)] => (class, only.clone(), None),
            _ if !survivors.iter().map(|own| endings(own.1)).all_equal()
                && is_alone()
                && can_follow_state(own) =>
            {
                (shown, following_state(own), None)
            }
            _ => self.most_constrained(&survivors),
        };
        if operations(&automaton).next().is_none() {
            doubt = doubt.or(testing.map(|own| Doubt([like, own.0], "conditions")));
        }
        let like = if automaton == *own { shown } else { like };
        Ok((self.classes.variant(like, automaton, NAME), doubt))
    }

    fn most_constrained(&self, survivors: &[Survivor<'_>]) -> (u32, Automaton, Option<Doubt>) {
        let program = self.classes.program;
        let reports = |own: &Survivor<'_>| {
            let each = own.1.all_transitions().filter_map(|own| match own {
                Transition::Report { query, .. } => Some(*query),
                _ => None,
            });
            each.sorted().dedup().collect_vec()
        };
        let keeps_reports = survivors.iter().map(reports).all_equal();
        let routes = survivors.iter().map(|own| {
            reduce(&skipping(&own.1.consuming(&[]), |transition| match transition {
                Transition::Report { to, .. } if !keeps_reports => Some(*to),
                _ => None,
            }))
        });
        let routes = routes.collect_vec();
        let meets = |route: &Automaton, other: &Automaton| {
            other == route || !outcomes::steers(other) || outcomes::covers(other, route, self.most)
        };
        let rank = |route: &&Automaton| {
            (
                routes.iter().all(|other| meets(route, other)),
                route.waypoints().len(),
                outcomes::steers(route),
                exits(route).any(is_redirected),
                route.states().len(),
            )
        };
        let taken = routes.len() - 1 - routes.iter().rev().position_max_by_key(rank).unwrap_or(0);
        let (class, route) = (survivors[taken].0, &routes[taken]);

        let of_kind = |own: &Survivor<'_>, kind| -> Vec<ResourceId> {
            let consumed = own.1.all_transitions().flat_map(Transition::consumes).copied();
            consumed.filter(|&id| program[id].kind == kind).sorted().dedup().collect()
        };
        let caps = survivors
            .iter()
            .map(|own| of_kind(own, ResourceKind::Cap))
            .filter(|own| !own.is_empty());
        let mut consumed = caps
            .min_by_key(|caps| caps.iter().map(|&id| program[id].rate).min())
            .unwrap_or_default();
        // A reservation on another route would draw the guaranteed traffic there too.
        let alike = survivors.iter().zip(&routes).filter(|own| goes_alike(own.1, route, self.most));
        for kind in [ResourceKind::Guarantee, ResourceKind::Mutex] {
            let worth = |ids: &Vec<ResourceId>| -> Vec<(Rate, u32)> {
                ids.iter()
                    .map(|&id| (program[id].rate, program[id].routes))
                    .sorted()
                    .rev()
                    .collect()
            };
            consumed.extend(
                alike.clone().map(|own| of_kind(own.0, kind)).max_by_key(worth).unwrap_or_default(),
            );
        }

        let doubt = survivors.iter().zip(&routes).find_map(|(own, other)| {
            let what = if endings(other) != endings(route) {
                Some("exits or rewrites")
            } else {
                (!meets(route, other)).then_some("routes")
            };
            Some(Doubt([class, own.0], what?))
        });
        (class, route.consuming(&consumed), doubt)
    }
}

/// Whether two outcomes allow the same routes. Each language writes those in its own way.
fn goes_alike(a: &Automaton, b: &Automaton, most: usize) -> bool {
    let [ours, theirs] = [a, b].map(|own| (endings(own), own.waypoints(), outcomes::steers(own)));
    a == b || ours == theirs && outcomes::covers(a, b, most) && outcomes::covers(b, a, most)
}

/// Where an outcome's copies go, and how they are changed.
fn endings(outcome: &Automaton) -> Vec<(Option<coder_nta::NodeId>, &Rewrites)> {
    exits(outcome).map(|exit| (exit.host, &exit.rewrites)).sorted().dedup().collect()
}
