//! The flows, groups and meters of one switch.

use std::collections::BTreeSet;
use std::fmt::Write;

use coder_format::tags::Tag;
use coder_nta::{ArcId, Interner, QueryKind};
use itertools::Itertools;

use super::layout::Layout;
use super::machines::Machines;
use super::syntax::{self, HAS_TAG, TAG_PRESENT, Variant};
use super::{Dialect, counter_group};
use crate::emit::{Shared, burst_bits, query_number};
use crate::route::{NO_REWRITES, RewritesId};
use crate::tables::{Action, ActionId, Admission, Forward, Output, Replica, Rule, SwitchTables};

/// One entry a line.
pub(in crate::emit) struct Entries {
    pub flows: String,
    pub groups: String,
    pub meters: String,
    /// How many flows there are.
    pub count: usize,
}

pub(super) struct Emitter<'a> {
    pub tables: &'a SwitchTables,
    pub shared: &'a Shared<'a>,
    pub machines: &'a Machines<'a>,
    pub layout: Layout,
    pub dialect: Dialect,
    pub flows: String,
    count: usize,
    groups: Interner<String>,
    copies: Interner<ActionId>,
    /// Each with the table to go on to.
    rewrites: Interner<(RewritesId, usize)>,
    indirect_ports: BTreeSet<u32>,
    /// The actions that an operation leads to. Their frames may have come in by any port.
    pub after_operations: BTreeSet<ActionId>,
}

pub(in crate::emit) fn write(
    tables: &SwitchTables,
    machines: &Machines<'_>,
    dialect: Dialect,
    shared: &Shared<'_>,
) -> Entries {
    let (flows, count, groups, copies, rewrites, indirect_ports) = Default::default();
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
        flows,
        count,
        groups,
        copies,
        rewrites,
        indirect_ports,
        after_operations,
    };
    emitter.admission();
    emitter.caps();
    emitter
        .rules(layout.classes, &tables.classes, |emitter, &action| emitter.action(action, false));
    for &(tag, action) in &tables.tags {
        let actions = emitter.action(action, true);
        emitter.flow(layout.tags, 1, &format!("dl_vlan={tag},"), &actions);
    }
    emitter.operations();
    emitter.copies();
    emitter.rewrites();
    emitter.routes();
    for port in std::mem::take(&mut emitter.indirect_ports) {
        emitter.flow(
            layout.output,
            2,
            &format!("in_port={port},metadata={port:#x}/0xffffffff,"),
            "in_port",
        );
        emitter.flow(
            layout.output,
            1,
            &format!("metadata={port:#x}/0xffffffff,"),
            &format!("output:{port}"),
        );
    }

    let groups =
        emitter.groups.iter().zip(1..).map(|(buckets, id)| format!("group_id={id},{buckets}\n"));
    let meters = tables.meters.iter().zip(1..).map(|(&rate, id)| {
        format!(
            "meter={id},kbps,burst,band=type=drop,rate={},burst_size={}\n",
            rate.0 / 1000,
            burst_bits(rate) / 1000
        )
    });
    let counters =
        tables.queries().filter(|&query| shared.traffic.program[query].kind != QueryKind::Copies);
    let groups =
        counters.map(|query| format!("group_id={},type=all\n", counter_group(query))).chain(groups);
    Entries {
        groups: groups.collect(),
        meters: meters.collect(),
        flows: emitter.flows,
        count: emitter.count,
    }
}

fn set_tag(tag: Tag) -> String {
    format!("set_field:{:#x}->vlan_vid,", TAG_PRESENT | u64::from(tag))
}

fn push_tag(tag: Tag) -> String {
    format!("push_vlan:0x8100,{}", set_tag(tag))
}

impl Emitter<'_> {
    pub(super) fn flow(&mut self, table: usize, priority: u32, matches: &str, actions: &str) {
        let _ =
            writeln!(self.flows, "table={table},priority={priority},{matches}actions={actions}");
        self.count += 1;
    }

    fn rules<T>(
        &mut self,
        table: usize,
        rules: &[Rule<T>],
        actions: impl Fn(&mut Self, &T) -> String,
    ) {
        for rule in rules {
            let actions = actions(self, &rule.outcome);
            let spellings = if self.dialect == Dialect::Native {
                syntax::native_matches(&rule.matches)
            } else {
                vec![syntax::matches(&rule.matches)]
            };
            spellings.iter().for_each(|matches| self.flow(table, rule.priority, matches, &actions));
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
            if self.dialect == Dialect::Native { self.cap_table(0) } else { own_tag_table };
        self.rules(self.layout.admission, &self.tables.admission, |_, admission| match admission {
            Admission::Drop => "drop".to_owned(),
            Admission::FromHost => format!("goto_table:{first_table}"),
            Admission::Tagged => format!("goto_table:{tags_table}"),
        });
        if self.dialect != Dialect::Native
            && self.tables.admission.iter().any(|rule| rule.outcome == Admission::FromHost)
        {
            // Open vSwitch tracks two tags, and pushing a third loses the innermost. Only a clone can
            // look behind the first and leave its type as it was.
            let next = format!("goto_table:{}", self.cap_table(0));
            self.flow(
                self.layout.own_tag,
                1,
                &format!("{HAS_TAG},"),
                &format!("clone(pop_vlan,resubmit(,{second_tag_table})),{next}"),
            );
            self.flow(self.layout.own_tag, 0, "", &next);
            self.flow(self.layout.second_tag, 1, &format!("{HAS_TAG},"), "exit");
        }
    }

    fn caps(&mut self) {
        for (layer, rules) in self.tables.caps.iter().enumerate() {
            let next = format!("goto_table:{}", self.cap_table(layer + 1));
            self.rules(self.layout.first_cap + layer, rules, |_, meter| {
                meter.map_or(next.clone(), |index| format!("meter:{},{next}", index + 1))
            });
            self.flow(self.layout.first_cap + layer, 0, "", &next);
        }
    }

    pub(super) fn action(&mut self, id: ActionId, is_tagged: bool) -> String {
        let Layout { routes: routes_table, copies: copies_table, .. } = self.layout;
        let pop = if is_tagged { "pop_vlan," } else { "" };
        let follows_operation = self.after_operations.contains(&id);
        let may_turn_back =
            |arc: ArcId| follows_operation || self.tables.facing[id as usize].contains(&arc);
        match self.tables.actions[id as usize] {
            Action::Drop => "drop".to_owned(),
            Action::Route(NO_REWRITES) => format!("{pop}goto_table:{routes_table}"),
            Action::Route(rewrites) => {
                format!("{pop}{}", self.rewrite(rewrites, 0, self.layout.routes))
            }
            Action::Output(Output::Tagged(arc, tag)) => {
                (if is_tagged { set_tag(tag) } else { push_tag(tag) })
                    + &self.output(arc, may_turn_back(arc))
            }
            Action::Output(Output::Untagged(arc, NO_REWRITES)) => {
                format!("{pop}{}", self.output(arc, may_turn_back(arc)))
            }
            Action::Output(Output::Untagged(arc, rewrites)) => {
                self.indirect_ports.insert(self.shared.ports[arc]);
                format!(
                    "{pop}{}",
                    self.rewrite(rewrites, self.shared.ports[arc], self.layout.output)
                )
            }
            Action::Copy(_) | Action::Failover(_) => format!(
                "{pop}write_metadata:{:#x},goto_table:{copies_table}",
                u64::from(self.copies.intern(id) + 1) << 32
            ),
            Action::Apply(..) => {
                format!("{pop}write_metadata:{id:#x},goto_table:{}", self.machines.entry(id))
            }
        }
    }

    fn output(&mut self, arc: ArcId, may_turn_back: bool) -> String {
        let port = self.shared.ports[arc];
        if !may_turn_back {
            return format!("output:{port}");
        }
        self.indirect_ports.insert(port);
        format!("write_metadata:{port:#x},goto_table:{}", self.layout.output)
    }

    fn rewrite(&mut self, rewrites: RewritesId, port: u32, then: usize) -> String {
        let number = u64::from(self.rewrites.intern((rewrites, then)) + 1);
        format!(
            "write_metadata:{:#x},goto_table:{}",
            number << 32 | u64::from(port),
            self.layout.rewrites
        )
    }

    fn rewrites(&mut self) {
        for (&(rewrites, then), number) in std::mem::take(&mut self.rewrites).iter().zip(1u64..) {
            let rewrites = &self.shared.traffic.catalogue.rewrites[rewrites];
            for variant in syntax::variants([rewrites].into_iter()) {
                let matches =
                    format!("metadata={:#x}/0xffffffff00000000,{}", number << 32, variant.matches);
                self.flow(
                    self.layout.rewrites,
                    1,
                    &matches,
                    &format!("{}goto_table:{then}", variant.actions(rewrites)),
                );
            }
        }
    }

    /// A group that makes these copies of a frame that came in facing `back`, or only the first whose
    /// link is up.
    fn group(
        &mut self,
        (replicas, fails_over): (&[Replica], bool),
        variant: &Variant,
        back: Option<ArcId>,
    ) -> String {
        let traffic = self.shared.traffic;
        let buckets = replicas.iter().map(|&replica| {
            let changes = match replica {
                Replica::Output(Output::Tagged(_, tag)) => push_tag(tag),
                _ => variant.actions(&traffic.catalogue.rewrites[replica.rewrites()]),
            };
            let last = match replica {
                Replica::Output(output) if Some(output.arc()) == back => "in_port".to_owned(),
                Replica::Output(output) => format!("output:{}", self.shared.ports[output.arc()]),
                Replica::Report(query, _) if traffic.program[query].kind == QueryKind::Copies => {
                    format!("set_field:{}->tun_id,controller", query_number(query))
                }
                Replica::Report(query, _) => format!("group:{}", counter_group(query)),
            };
            let watched = replica.arc().filter(|_| fails_over);
            let watch = watched
                .map_or(String::new(), |arc| format!("watch_port:{},", self.shared.ports[arc]));
            format!(",bucket={watch}actions={changes}{last}")
        });
        let group = format!("type={}{}", if fails_over { "ff" } else { "all" }, buckets.format(""));
        format!("group:{}", self.groups.intern(group) + 1)
    }

    fn variants(&self, replicas: &[Replica]) -> Vec<Variant> {
        syntax::variants(
            replicas
                .iter()
                .map(|replica| &self.shared.traffic.catalogue.rewrites[replica.rewrites()]),
        )
    }

    fn copies(&mut self) {
        for (&id, number) in std::mem::take(&mut self.copies).iter().zip(1u64..) {
            let (outputs, fails_over) = match &self.tables.actions[id as usize] {
                Action::Copy(replicas) => (replicas, false),
                Action::Failover(all) => {
                    (&all.iter().copied().map(Replica::Output).collect(), true)
                }
                _ => continue,
            };
            let turning = outputs
                .iter()
                .filter_map(|output| output.arc())
                .filter(|arc| {
                    self.after_operations.contains(&id)
                        || self.tables.facing[id as usize].contains(arc)
                })
                .collect_vec();
            for (back, variant) in turning
                .into_iter()
                .unique()
                .map(Some)
                .chain([None])
                .cartesian_product(&self.variants(outputs))
            {
                let port = back
                    .map_or(String::new(), |arc| format!("in_port={},", self.shared.ports[arc]));
                let group = self.group((outputs, fails_over), variant, back);
                self.flow(
                    self.layout.copies,
                    1 + u32::from(back.is_some()),
                    &format!("{port}metadata={:#x},{}", number << 32, variant.matches),
                    &group,
                );
            }
        }
    }

    fn routes(&mut self) {
        let flood = &self.tables.flood;
        let flood = if flood.is_empty() {
            "drop".to_owned()
        } else {
            self.group((flood, false), &self.variants(flood)[0], None)
        };
        self.rules(self.layout.routes, &self.tables.routes, |emitter, forward| match *forward {
            Forward::Drop => "drop".to_owned(),
            Forward::Flood => flood.clone(),
            Forward::Output(Output::Tagged(arc, tag)) => push_tag(tag) + &emitter.output(arc, true),
            Forward::Output(Output::Untagged(arc, _)) => emitter.output(arc, true),
        });
    }
}
