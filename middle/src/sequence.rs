//! `a >> b`: finds the class of `b` that each way out of `a` leads to.

use std::collections::BTreeMap;

use coder_nta::{
    Automaton, Context, Diagnostic, Exit, Field, Interner, Network, Operand, PacketMap, Program,
    Rewrites, Space, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::composer::Composer;
use crate::conflict::Conflict;
use crate::handover::concatenate;

/// What the next program sees of a packet that leaves by `exit`.
pub(crate) fn as_seen(exit: &Exit, network: &Network) -> Rewrites {
    let host =
        exit.host.map(|host| (Field::Egress, Operand::Constant(network[host].number as i64)));
    exit.rewrites.clone().into_iter().chain(host).collect()
}

fn exits(automaton: &Automaton) -> impl Iterator<Item = &Exit> {
    automaton.all_transitions().filter_map(|transition| match transition {
        Transition::Exit(exit) => Some(exit),
        _ => None,
    })
}

/// A class of the first program, and the class of the second after each of its distinct exits.
type Meeting = (u32, BTreeMap<Rewrites, u32>);

impl Composer {
    pub fn one_then_other(
        &mut self,
        a: PacketMap,
        b: PacketMap,
        cx: &mut Context<'_>,
    ) -> Result<PacketMap, Diagnostic> {
        let network = cx.network;
        let (meeting_of, meetings) = self.meetings(a, b, &mut cx.space, network);
        let (mut known, mut classes, mut has_warned) =
            (FxHashMap::default(), FxHashMap::default(), false);
        for id in cx.space.values(meeting_of) {
            let (first, seconds) = &meetings[id];
            let sources = seconds
                .values()
                .copied()
                .filter(|&class| class != Program::SILENT)
                .unique()
                .collect_vec();
            let Some(own) = self.automaton_of(*first).filter(|_| !sources.is_empty()) else {
                classes.insert(id, sources.first().copied().unwrap_or(*first));
                continue;
            };
            let later =
                seconds.iter().filter_map(|(seen, &class)| Some((seen, self.automaton_of(class)?)));
            let joined =
                known.entry((own, later.collect_vec())).or_insert_with_key(|(_, later)| {
                    let later =
                        later.iter().map(|&(seen, id)| (seen, &self.automata[id])).collect();
                    let joined = concatenate(&self.automata[own], &later, self, network)?;
                    joined
                        .fault_in_copies()
                        .map_or(Ok(()), |fault| Err(Conflict::Copies(fault)))?;
                    Ok(self.automata.intern(joined))
                });
            let class = match *joined {
                Ok(automaton) => self.class(automaton, &[&[*first], &sources[..]].concat()),
                Err::<_, Conflict>(conflict) => {
                    let packets = cx.space.filter(meeting_of, |other| other == id);
                    let Some(packet) = cx.example(packets) else {
                        classes.insert(id, *first);
                        continue;
                    };
                    let later = sources
                        .iter()
                        .flat_map(|&class| self.origins(class))
                        .cloned()
                        .collect_vec();
                    return Err(conflict.diagnostic(
                        [self.origins(*first), &later],
                        &packet,
                        self,
                        network,
                    ));
                }
            };
            classes.insert(id, class);
            has_warned = has_warned || self.warn_of_late_rewrites(&meetings[id], cx);
        }
        let classes = cx.space.map(meeting_of, |id| classes[&id]);
        self.warn_if_all_dropped([a, b], classes, cx);
        self.warn_if_all_dropped([b, a], classes, cx);
        Ok(classes)
    }

    fn meetings(
        &self,
        a: PacketMap,
        b: PacketMap,
        space: &mut Space,
        network: &Network,
    ) -> (PacketMap, Interner<Meeting>) {
        let mut meetings: Interner<Meeting> = Interner::default();
        let mut seen_as: FxHashMap<Rewrites, PacketMap> = FxHashMap::default();
        let silent = PacketMap::constant(Program::SILENT);
        let each = space.partition(a).into_iter().map(|(first, packets)| {
            let ways = match self.automaton_of(first) {
                Some(id) => {
                    exits(&self.automata[id]).map(|exit| as_seen(exit, network)).unique().collect()
                }
                None => vec![Rewrites::new()],
            };
            let alone = PacketMap::constant(meetings.intern((first, BTreeMap::new())));
            let met = ways.into_iter().fold(alone, |met, seen| {
                let second = *seen_as.entry(seen.clone()).or_insert_with(|| space.before(b, &seen));
                let second = space.choose(packets, second, silent);
                space.zip(met, second, |id, class| {
                    let mut meeting = meetings[id].clone();
                    meeting.1.extend((class != Program::SILENT).then(|| (seen.clone(), class)));
                    meetings.intern(meeting)
                })
            });
            (first, met)
        });
        let each: FxHashMap<u32, PacketMap> = each.collect();
        (space.flat_map(a, |_, first| each[&first]), meetings)
    }

    /// Headers are rewritten as a packet leaves, which is after every waypoint.
    fn warn_of_late_rewrites(&self, (first, seconds): &Meeting, cx: &mut Context<'_>) -> bool {
        let found = seconds.iter().find_map(|(seen, &class)| {
            let field = seen.keys().find(|field| !field.is_internal())?;
            Some((field, class, self.automata[self.automaton_of(class)?].waypoints().first()?))
        });
        let Some((field, second, &waypoint)) = found else { return false };
        let span = |class| self.origins(class).first().and_then(|origin| origin.span);
        let message = format!(
            "`{}` sees packets before their `{field}` is rewritten",
            cx.network[waypoint].name
        );
        let warning = Diagnostic::warning("compose::late_rewrite", message)
            .label(span(*first), "this rewrites them")
            .label(span(second), "this sends them there")
            .help("later programs see a rewrite, and switches make it once the route has no waypoint left");
        cx.warnings.push(warning);
        true
    }
}
