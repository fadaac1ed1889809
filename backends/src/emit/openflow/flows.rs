//! The flows, groups and meters of one switch.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use coder_format::openflow::{
    self as of, Bucket, Field, Flow, Group, GroupId, GroupKind, Instructions, Match, Meter,
    MeterId, Port, Spelling, Spelt, StatefulTable, TableId, VLAN_TYPE,
};
use coder_format::tags::Tag;
use coder_nta::{ArcId, Interner, Pattern, QueryKind};
use itertools::Itertools;

use super::headers::{self, Variant};
use super::layout::Layout;
use super::machines::Machines;
use super::{Dialect, counter_group, sizes};
use crate::emit::{Shared, burst_bits, query_number};
use crate::route::{NO_REWRITES, RewritesId};
use crate::tables::{Action, ActionId, Admission, Forward, Output, Replica, Rule, SwitchTables};

const LOWER_HALF: u64 = 0xffff_ffff;
/// Beside a port in the metadata, it says that the frame has yet to be sent there.
const UNSENT: u32 = 1 << 31;

/// A line of a file of flows. Only OpenState's has more than flows.
pub(in crate::emit) enum Line {
    Flow(Flow, Spelling),
    Stateful(StatefulTable),
    Comment(String),
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Line::Flow(flow, spelling) => Spelt(flow, *spelling).fmt(f),
            Line::Stateful(table) => table.fmt(f),
            Line::Comment(text) => write!(f, "# {text}"),
        }
    }
}

/// What a switch's flows lead to.
pub(in crate::emit) struct Entries {
    pub groups: Vec<(GroupId, Group)>,
    pub meters: Vec<(MeterId, Meter)>,
    /// How many flows there are.
    pub count: usize,
    /// The most bytes of datapath actions that one packet has when it comes to a group.
    pub longest_copy: usize,
}

impl Entries {
    pub fn groups_text(&self) -> String {
        self.groups.iter().map(|(id, own)| id.line(Spelt(own, Spelling::Full)) + "\n").collect()
    }

    pub fn meters_text(&self) -> String {
        self.meters.iter().map(|(id, own)| id.line(Spelt(own, Spelling::Full)) + "\n").collect()
    }
}

pub(super) struct Emitter<'a> {
    pub tables: &'a SwitchTables,
    pub shared: &'a Shared<'a>,
    pub machines: &'a Machines<'a>,
    pub layout: Layout,
    pub dialect: Dialect,
    pub take: &'a mut dyn FnMut(Line),
    count: usize,
    longest_copy: usize,
    groups: Interner<Group>,
    copies: Interner<ActionId>,
    /// Each with the table to go on to.
    rewrites: Interner<(RewritesId, usize)>,
    /// The ports that a frame may leave by after it came in by them, each with whether it may be [`UNSENT`].
    turning_ports: BTreeMap<u32, bool>,
    /// Each host has rules that flood, so this is worked out once.
    flood: Option<Instructions>,
    /// The actions that an operation leads to. Their frames may have come in by any port.
    pub after_operations: BTreeSet<ActionId>,
}

/// Hands each line to `take` as it is made, since there may be very many.
pub(in crate::emit) fn write(
    tables: &SwitchTables,
    machines: &Machines<'_>,
    dialect: Dialect,
    shared: &Shared<'_>,
    take: &mut dyn FnMut(Line),
) -> Entries {
    let (count, groups, copies, rewrites, turning_ports) = Default::default();
    let later = tables
        .actions
        .iter()
        .flat_map(|action| if let Action::Apply(_, next) = action { &next[..] } else { &[] });
    let (layout, after_operations) = (machines.layout, later.copied().collect());
    let mut emitter = Emitter {
        tables,
        shared,
        machines,
        layout,
        dialect,
        take,
        count,
        longest_copy: 0,
        groups,
        copies,
        rewrites,
        turning_ports,
        flood: None,
        after_operations,
    };
    emitter.admission();
    emitter.screens();
    emitter.caps();
    emitter
        .rules(layout.classes, &tables.classes, |emitter, &action| emitter.action(action, false));
    for &(tag, action) in &tables.tags {
        let actions = emitter.action(action, true);
        emitter.flow(layout.tags, 1, [Match::vlan(tag.0)], actions);
    }
    emitter.operations();
    emitter.copies();
    emitter.rewrites();
    emitter.routes();
    for (port, may_be_unsent) in std::mem::take(&mut emitter.turning_ports) {
        let to = |port| Instructions::apply([of::Action::Output(port)]);
        let turning = [Match::exact(Field::InPort, port), metadata(port.into(), (!UNSENT).into())];
        emitter.flow(layout.output, 2, turning, to(Port::INGRESS));
        if may_be_unsent {
            emitter.flow(
                layout.output,
                1,
                [metadata((port | UNSENT).into(), LOWER_HALF)],
                to(Port(port)),
            );
        }
    }

    let meters = tables
        .meters
        .iter()
        .map(|&rate| Meter { kbps: rate.0 / 1000, burst_kilobits: burst_bits(rate) / 1000 });
    let counters = tables
        .queries()
        .filter(|&query| shared.traffic.program[query].kind != QueryKind::Copies)
        .map(|query| (counter_group(query), Group { kind: GroupKind::All, buckets: Vec::new() }));
    Entries {
        groups: counters.chain((1..).map(GroupId).zip(emitter.groups.into_vec())).collect(),
        meters: (1..).map(MeterId).zip(meters).collect(),
        count: emitter.count,
        longest_copy: emitter.longest_copy,
    }
}

/// A layout with more tables than a switch has is refused before any flow is made.
pub(super) fn table_id(table: usize) -> TableId {
    TableId(table as u8)
}

pub(super) fn goto(table: usize) -> Instructions {
    Instructions::goto(table_id(table))
}

/// Goes to `table` with all the metadata replaced.
fn goto_with(table: usize, value: u64) -> Instructions {
    goto(table).writing(Pattern { value, mask: u64::MAX })
}

pub(super) fn metadata(value: u64, mask: u64) -> Match {
    Match::masked(Field::Metadata, Pattern { value, mask })
}

fn push_tag(tag: Tag) -> [of::Action; 2] {
    [of::Action::PushVlan(VLAN_TYPE), of::Action::set_vlan(tag.0)]
}

impl Emitter<'_> {
    /// A flow of the pipeline's own.
    pub(super) fn flow(
        &mut self,
        table: usize,
        priority: u32,
        matches: impl Into<Vec<Match>>,
        instructions: Instructions,
    ) {
        self.spelt_flow(Spelling::Short, table, priority, matches.into(), instructions);
    }

    fn spelt_flow(
        &mut self,
        spelling: Spelling,
        table: usize,
        priority: u32,
        matches: Vec<Match>,
        instructions: Instructions,
    ) {
        let (table, priority) = (table_id(table), priority as u16);
        (self.take)(Line::Flow(
            Flow { table, priority, cookie: 0, matches, instructions },
            spelling,
        ));
        self.count += 1;
    }

    fn rules<T>(
        &mut self,
        table: usize,
        rules: &[Rule<T>],
        instructions: impl Fn(&mut Self, &T) -> Instructions,
    ) {
        let (dialect, has_ipv6) = (self.dialect, self.shared.network.has_ipv6());
        for Rule { priority, matches, outcome } in rules {
            let instructions = instructions(self, outcome);
            let mut add = |matches, instructions| {
                self.spelt_flow(Spelling::Full, table, *priority, matches, instructions)
            };
            match dialect {
                Dialect::Learning => add(headers::matches(matches), instructions),
                Dialect::Native => headers::native_matches(matches, has_ipv6)
                    .into_iter()
                    .for_each(|matches| add(matches, instructions.clone())),
            }
        }
    }

    pub(super) fn reads_ipv6(&self) -> bool {
        self.shared.network.has_ipv6() && self.dialect != Dialect::Native
    }

    /// The first screen from `layer` on that has any rule, or the table after them.
    fn screen_table(&self, layer: usize) -> usize {
        let next =
            (layer..self.tables.screens.len()).find(|&own| !self.tables.screens[own].is_empty());
        next.map_or(self.cap_table(0), |layer| self.layout.first_screen + layer)
    }

    fn screens(&mut self) {
        for (layer, rules) in self.tables.screens.iter().enumerate().filter(|own| !own.1.is_empty())
        {
            let (table, next) =
                (self.layout.first_screen + layer, goto(self.screen_table(layer + 1)));
            self.rules(
                table,
                rules,
                |_, &refuses| if refuses { Instructions::DROP } else { next.clone() },
            );
            self.flow(table, 0, [], next);
        }
    }

    fn cap_table(&self, layer: usize) -> usize {
        if layer < self.tables.caps.len() {
            self.layout.first_cap + layer
        } else {
            self.layout.classes
        }
    }

    fn admission(&mut self) {
        let Layout {
            own_tag: own_tag_table, second_tag: second_tag_table, tags: tags_table, ..
        } = self.layout;
        let first_table =
            if self.dialect == Dialect::Native { self.screen_table(0) } else { own_tag_table };
        if self.shared.network.has_ipv6() && !self.reads_ipv6() {
            let top = self.tables.admission.first().map_or(0, |rule| rule.priority);
            let ipv6 = Match::exact(Field::EthType, coder_nta::Field::IPV6);
            self.flow(self.layout.admission, top + 1, [ipv6], Instructions::DROP);
        }
        self.rules(self.layout.admission, &self.tables.admission, |_, admission| match admission {
            Admission::Drop => Instructions::DROP,
            Admission::FromHost => goto(first_table),
            Admission::Tagged => goto(tags_table),
        });
        if self.dialect != Dialect::Native
            && self.tables.admission.iter().any(|rule| rule.outcome == Admission::FromHost)
        {
            // Open vSwitch tracks two tags, and pushing a third loses the innermost. Only a clone can
            // look behind the first and leave its type as it was.
            let next = goto(self.screen_table(0));
            let look = vec![of::Action::PopVlan, of::Action::Resubmit(table_id(second_tag_table))];
            let looking = next.clone().after([of::Action::Clone(look.clone())]);
            self.fragment_mode_guard(&look, &next);
            self.flow(own_tag_table, 1, [Match::TAGGED], looking);
            self.flow(own_tag_table, 0, [], next);
            self.flow(
                second_tag_table,
                1,
                [Match::TAGGED],
                Instructions::apply([of::Action::Exit]),
            );
        }
    }

    /// In any fragment mode but `nx-match`, a first fragment seems to be an echo reply. It still seems so after
    /// its type is set, which gives the mode away. `look` is what sees behind a tag.
    fn fragment_mode_guard(&mut self, look: &[of::Action], next: &Instructions) {
        let tests_icmp = |own: &[(coder_nta::Field, Pattern)]| {
            headers::matches(own)
                .iter()
                .any(|test| matches!(test.field, Field::IcmpType | Field::IcmpCode))
        };
        if !self.tables.edge_matches().any(tests_icmp) {
            return;
        }
        let first = [
            (Field::EthType, coder_nta::Field::IPV4),
            (Field::IpProto, coder_nta::Field::ICMP),
            (Field::IpFrag, 1),
        ];
        let first = first.map(|(field, value)| Match::exact(field, value));
        for (priority, tag, look) in [(3, Some(Match::TAGGED), look), (2, None, &look[1..])] {
            let marked = [&[of::Action::SetField(Field::IcmpType, 1)], look].concat();
            let matches = first.into_iter().chain(tag).collect_vec();
            self.flow(
                self.layout.own_tag,
                priority,
                matches,
                next.clone().after([of::Action::Clone(marked)]),
            );
        }
        let unchanged = [&first[..], &[Match::exact(Field::IcmpType, 0u8)]].concat();
        self.flow(self.layout.second_tag, 2, unchanged, Instructions::apply([of::Action::Exit]));
    }

    fn caps(&mut self) {
        for (layer, rules) in self.tables.caps.iter().enumerate() {
            let next = self.cap_table(layer + 1);
            self.rules(self.layout.first_cap + layer, rules, |_, meter| Instructions {
                meter: meter.map(|index| MeterId(index as u32 + 1)),
                ..goto(next)
            });
            self.flow(self.layout.first_cap + layer, 0, [], goto(next));
        }
    }

    pub(super) fn action(&mut self, id: ActionId, is_tagged: bool) -> Instructions {
        let follows_operation = self.after_operations.contains(&id);
        let may_turn_back = |arc: ArcId| follows_operation || self.tables.facing[id].contains(&arc);
        let untagged = match self.tables.actions[id] {
            Action::Drop => return Instructions::DROP,
            Action::Output(Output::Tagged(arc, tag)) => {
                let output = self.output(arc, may_turn_back(arc));
                return match is_tagged {
                    true => output.after([of::Action::set_vlan(tag.0)]),
                    false => output.after(push_tag(tag)),
                };
            }
            Action::Flood => self.flood(),
            Action::Route(NO_REWRITES) => goto(self.layout.routes),
            Action::Route(rewrites) => self.rewrite(rewrites, 0, self.layout.routes),
            Action::Output(Output::Untagged(arc, NO_REWRITES)) => {
                self.output(arc, may_turn_back(arc))
            }
            Action::Output(Output::Untagged(arc, rewrites)) => {
                self.turning_ports.insert(self.shared.ports[arc], true);
                self.rewrite(rewrites, self.shared.ports[arc] | UNSENT, self.layout.output)
            }
            Action::Copy(_) | Action::Failover(_) => {
                goto_with(self.layout.copies, u64::from(self.copies.intern(id) + 1) << 32)
            }
            Action::Apply(..) => goto_with(self.machines.entry(id), id.0.into()),
        };
        untagged.after(is_tagged.then_some(of::Action::PopVlan))
    }

    fn output(&mut self, arc: ArcId, may_turn_back: bool) -> Instructions {
        let port = self.shared.ports[arc];
        let output = [of::Action::Output(Port(port))];
        if !may_turn_back {
            return Instructions::apply(output);
        }
        self.turning_ports.entry(port).or_default();
        goto_with(self.layout.output, port.into()).after(output)
    }

    fn rewrite(&mut self, rewrites: RewritesId, port: u32, then: usize) -> Instructions {
        let number = u64::from(self.rewrites.intern((rewrites, then)) + 1);
        goto_with(self.layout.rewrites, number << 32 | u64::from(port))
    }

    fn rewrites(&mut self) {
        for (&(rewrites, then), number) in std::mem::take(&mut self.rewrites).iter().zip(1u64..) {
            let rewrites = &self.shared.traffic.catalogue.rewrites[rewrites];
            for variant in headers::variants([rewrites].into_iter(), self.reads_ipv6()) {
                let matches =
                    [&[metadata(number << 32, !LOWER_HALF)][..], &variant.matches].concat();
                let instructions = goto(then).after(variant.actions(rewrites));
                self.flow(self.layout.rewrites, 1, matches, instructions);
            }
        }
    }

    /// Groups that make these copies of a frame that came in facing `back`, or only the first whose
    /// link is up.
    fn group(
        &mut self,
        (replicas, kind): (&[Replica], GroupKind),
        variant: &Variant,
        back: Option<ArcId>,
    ) -> Instructions {
        let (traffic, port) = (self.shared.traffic, |arc| Port(self.shared.ports[arc]));
        let buckets = replicas.iter().map(|&replica| {
            let mut actions = match replica {
                Replica::Output(Output::Tagged(_, tag)) => push_tag(tag).into(),
                _ => variant.actions(&traffic.catalogue.rewrites[replica.rewrites()]),
            };
            let last = match replica {
                Replica::Output(output) if Some(output.arc()) == back => {
                    of::Action::Output(Port::INGRESS)
                }
                Replica::Output(output) => of::Action::Output(port(output.arc())),
                Replica::Report(query, _) if traffic.program[query].kind == QueryKind::Copies => {
                    actions.push(of::Action::SetField(Field::TunnelId, query_number(query).into()));
                    of::Action::Output(Port::CONTROLLER)
                }
                Replica::Report(query, _) => of::Action::Group(counter_group(query)),
            };
            actions.push(last);
            let watched = replica.arc().filter(|_| kind == GroupKind::FastFailover);
            Bucket { watch: watched.map(port), actions }
        });
        let parts = sizes::split(Group { kind, buckets: buckets.collect() });
        self.longest_copy = self.longest_copy.max(sizes::datapath_bytes_before_last(&parts));
        let ids = parts.into_iter().map(|part| GroupId(self.groups.intern(part) + 1));
        Instructions::apply(ids.map(of::Action::Group).collect_vec())
    }

    fn variants(&self, replicas: &[Replica]) -> Vec<Variant> {
        headers::variants(
            replicas
                .iter()
                .map(|replica| &self.shared.traffic.catalogue.rewrites[replica.rewrites()]),
            self.reads_ipv6(),
        )
    }

    fn copies(&mut self) {
        for (&id, number) in std::mem::take(&mut self.copies).iter().zip(1u64..) {
            let (outputs, kind) = match &self.tables.actions[id] {
                Action::Copy(replicas) => (replicas, GroupKind::All),
                Action::Failover(all) => {
                    (&all.iter().copied().map(Replica::Output).collect(), GroupKind::FastFailover)
                }
                _ => continue,
            };
            let turning = outputs
                .iter()
                .filter_map(|output| output.arc())
                .filter(|arc| {
                    self.after_operations.contains(&id) || self.tables.facing[id].contains(arc)
                })
                .collect_vec();
            for (back, variant) in turning
                .into_iter()
                .unique()
                .map(Some)
                .chain([None])
                .cartesian_product(&self.variants(outputs))
            {
                let port = back.map(|arc| Match::exact(Field::InPort, self.shared.ports[arc]));
                let asked = port.into_iter().chain([Match::exact(Field::Metadata, number << 32)]);
                let matches = asked.chain(variant.matches.iter().copied()).collect_vec();
                let group = self.group((outputs, kind), variant, back);
                self.flow(self.layout.copies, 1 + u32::from(back.is_some()), matches, group);
            }
        }
    }

    fn flood(&mut self) -> Instructions {
        let flood = self.flood.take().unwrap_or_else(|| match &self.tables.flood[..] {
            [] => Instructions::DROP,
            all => self.group((all, GroupKind::All), &self.variants(all)[0], None),
        });
        self.flood.insert(flood).clone()
    }

    fn routes(&mut self) {
        let flood = self.flood();
        // A default route never turns back, but the way to it may have come from where it leads.
        let tables = self.tables;
        let routing = tables
            .actions
            .iter()
            .zip((0..).map(ActionId))
            .filter(|own| matches!(own.0, Action::Route(_)));
        let follows_operation = routing.clone().any(|own| self.after_operations.contains(&own.1));
        let facing: BTreeSet<ArcId> =
            routing.flat_map(|own| &tables.facing[own.1]).copied().collect();
        self.rules(self.layout.routes, &tables.routes, |emitter, forward| match *forward {
            Forward::Drop => Instructions::DROP,
            Forward::Flood => flood.clone(),
            Forward::Output(Output::Untagged(arc, _)) => emitter.output(arc, true),
            // The flow is the same either way, so that a new detour changes one flow and not every route.
            Forward::Output(Output::Tagged(arc, tag)) => {
                let port = emitter.shared.ports[arc];
                if follows_operation || facing.contains(&arc) {
                    emitter.turning_ports.entry(port).or_default();
                }
                let sending = push_tag(tag).into_iter().chain([of::Action::Output(Port(port))]);
                goto_with(emitter.layout.output, port.into()).after(sending)
            }
        });
    }
}
