//! OpenFlow 1.3, as `ovs-ofctl` reads it.

mod syntax;

use std::collections::BTreeSet;
use std::fmt::Write;

use coder_nta::{ArcId, Diagnostic, Interner, QueryId, QueryKind};
use itertools::Itertools;

use super::{Configuration, Shared, burst_bits, query_number};
use crate::route::{NO_REWRITES, RewritesId};
use crate::tables::{
    Action, ActionId, Admission, Forward, Output, Replica, Rule, SwitchTables, Tag,
};
use syntax::{HAS_TAG, TAG_PRESENT, Variant};

// The tables, in the order that a frame meets them.
const ADMISSION: usize = 0;
const OWN_TAG: usize = 1;
const SECOND_TAG: usize = 2;
const FIRST_CAP: usize = 10;
const CLASSES: usize = 100;
const TAGS: usize = 101;
/// The upper half of the metadata says which set of copies.
const COPIES: usize = 102;
/// The upper half of the metadata says which rewrites.
const REWRITES: usize = 103;
const ROUTES: usize = 104;
/// The lower half of the metadata is the port. A switch ignores `output` to the port that a frame
/// came in by, so this table turns that into `in_port`.
const OUTPUT: usize = 105;

/// A counter is a group with no buckets, whose statistics are the count.
pub(super) fn counter_group(query: QueryId) -> u32 {
    1_000_000_000 + query_number(query)
}

const HIGHEST_PRIORITY: u32 = 65_535;

struct Emitter<'a> {
    tables: &'a SwitchTables,
    shared: &'a Shared<'a>,
    flows: String,
    count: usize,
    groups: Interner<String>,
    copies: Interner<ActionId>,
    /// Each with the table to go on to.
    rewrites: Interner<(RewritesId, usize)>,
    indirect_ports: BTreeSet<u32>,
}

pub(super) fn emit(
    tables: &SwitchTables,
    shared: &Shared<'_>,
) -> Result<Configuration, Diagnostic> {
    check_limits(tables, shared)?;
    let (flows, count, groups, copies, rewrites, indirect_ports) = Default::default();
    let mut emitter =
        Emitter { tables, shared, flows, count, groups, copies, rewrites, indirect_ports };
    emitter.admission();
    emitter.caps();
    emitter.rules(CLASSES, &tables.classes, |emitter, &action| emitter.action(action, false));
    for &(tag, action) in &tables.tags {
        let actions = emitter.action(action, true);
        emitter.flow(TAGS, 1, &format!("dl_vlan={tag},"), &actions);
    }
    emitter.copies();
    emitter.rewrites();
    emitter.routes();
    for port in std::mem::take(&mut emitter.indirect_ports) {
        emitter.flow(
            OUTPUT,
            2,
            &format!("in_port={port},metadata={port:#x}/0xffffffff,"),
            "in_port",
        );
        emitter.flow(
            OUTPUT,
            1,
            &format!("metadata={port:#x}/0xffffffff,"),
            &format!("output:{port}"),
        );
    }

    let groups = emitter
        .groups
        .iter()
        .zip(1..)
        .map(|(buckets, id)| format!("group_id={id},type=all{buckets}\n"));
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
    let mut files = vec![(".groups", groups.collect::<String>()), (".meters", meters.collect())];
    files.retain(|(_, text)| !text.is_empty());
    files.insert(0, (".flows", emitter.flows));
    Ok(Configuration { files, rules: emitter.count })
}

fn check_limits(tables: &SwitchTables, shared: &Shared<'_>) -> Result<(), Diagnostic> {
    fn highest<T>(rules: &[Rule<T>]) -> u32 {
        rules.first().map_or(0, |rule| rule.priority)
    }
    let priorities =
        [highest(&tables.admission), highest(&tables.classes), highest(&tables.routes)];
    let priorities =
        tables.caps.iter().map(|rules| highest(rules)).chain(priorities).max().unwrap_or(0);
    let switch = &shared.network[tables.switch];
    let (code, message) = if priorities > HIGHEST_PRIORITY {
        (
            "limit::priorities",
            format!(
                "needs {priorities} priorities in one table, and OpenFlow has {HIGHEST_PRIORITY}"
            ),
        )
    } else if tables.caps.len() > CLASSES - FIRST_CAP {
        (
            "limit::tables",
            format!(
                "puts one packet through {} caps, and has tables for {}",
                tables.caps.len(),
                CLASSES - FIRST_CAP
            ),
        )
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(code, format!("`{}` {message}", switch.name))
        .label(switch.span, "this switch"))
}

fn set_tag(tag: Tag) -> String {
    format!("set_field:{:#x}->vlan_vid,", TAG_PRESENT | u64::from(tag))
}

fn push_tag(tag: Tag) -> String {
    format!("push_vlan:0x8100,{}", set_tag(tag))
}

impl Emitter<'_> {
    fn flow(&mut self, table: usize, priority: u32, matches: &str, actions: &str) {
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
            self.flow(table, rule.priority, &syntax::matches(&rule.matches), &actions);
        }
    }

    fn cap_table(&self, layer: usize) -> usize {
        if layer < self.tables.caps.len() { FIRST_CAP + layer } else { CLASSES }
    }

    fn admission(&mut self) {
        self.rules(ADMISSION, &self.tables.admission, |_, admission| match admission {
            Admission::Drop => "drop".to_owned(),
            Admission::FromHost => format!("goto_table:{OWN_TAG}"),
            Admission::Tagged => format!("goto_table:{TAGS}"),
        });
        if self.tables.admission.iter().any(|rule| rule.outcome == Admission::FromHost) {
            // Open vSwitch tracks two tags, and pushing a third loses the innermost. Only a clone can
            // look behind the first and leave its type as it was.
            let next = format!("goto_table:{}", self.cap_table(0));
            self.flow(
                OWN_TAG,
                1,
                &format!("{HAS_TAG},"),
                &format!("clone(pop_vlan,resubmit(,{SECOND_TAG})),{next}"),
            );
            self.flow(OWN_TAG, 0, "", &next);
            self.flow(SECOND_TAG, 1, &format!("{HAS_TAG},"), "exit");
        }
    }

    fn caps(&mut self) {
        for (layer, rules) in self.tables.caps.iter().enumerate() {
            let next = format!("goto_table:{}", self.cap_table(layer + 1));
            self.rules(FIRST_CAP + layer, rules, |_, meter| {
                meter.map_or(next.clone(), |index| format!("meter:{},{next}", index + 1))
            });
            self.flow(FIRST_CAP + layer, 0, "", &next);
        }
    }

    fn action(&mut self, id: ActionId, is_tagged: bool) -> String {
        let pop = if is_tagged { "pop_vlan," } else { "" };
        let may_turn_back = |arc: ArcId| self.tables.facing[id as usize].contains(&arc);
        match self.tables.actions[id as usize] {
            Action::Drop => "drop".to_owned(),
            Action::Route(NO_REWRITES) => format!("{pop}goto_table:{ROUTES}"),
            Action::Route(rewrites) => format!("{pop}{}", self.rewrite(rewrites, 0, ROUTES)),
            Action::Output(Output::Tagged(arc, tag)) => {
                (if is_tagged { set_tag(tag) } else { push_tag(tag) })
                    + &self.output(arc, may_turn_back(arc))
            }
            Action::Output(Output::Untagged(arc, NO_REWRITES)) => {
                format!("{pop}{}", self.output(arc, may_turn_back(arc)))
            }
            Action::Output(Output::Untagged(arc, rewrites)) => {
                self.indirect_ports.insert(self.shared.ports[arc]);
                format!("{pop}{}", self.rewrite(rewrites, self.shared.ports[arc], OUTPUT))
            }
            Action::Copy(_) => format!(
                "{pop}write_metadata:{:#x},goto_table:{COPIES}",
                u64::from(self.copies.intern(id) + 1) << 32
            ),
            Action::Apply(..) => {
                unreachable!("operations are placed on switches that can run them")
            }
        }
    }

    fn output(&mut self, arc: ArcId, may_turn_back: bool) -> String {
        let port = self.shared.ports[arc];
        if !may_turn_back {
            return format!("output:{port}");
        }
        self.indirect_ports.insert(port);
        format!("write_metadata:{port:#x},goto_table:{OUTPUT}")
    }

    fn rewrite(&mut self, rewrites: RewritesId, port: u32, then: usize) -> String {
        let number = u64::from(self.rewrites.intern((rewrites, then)) + 1);
        format!("write_metadata:{:#x},goto_table:{REWRITES}", number << 32 | u64::from(port))
    }

    fn rewrites(&mut self) {
        for (&(rewrites, then), number) in std::mem::take(&mut self.rewrites).iter().zip(1u64..) {
            let rewrites = &self.shared.traffic.catalogue.rewrites[rewrites];
            for variant in syntax::variants([rewrites].into_iter()) {
                let matches =
                    format!("metadata={:#x}/0xffffffff00000000,{}", number << 32, variant.matches);
                self.flow(
                    REWRITES,
                    1,
                    &matches,
                    &format!("{}goto_table:{then}", variant.actions(rewrites)),
                );
            }
        }
    }

    /// A group that makes these copies of a frame that came in facing `back`.
    fn group(&mut self, replicas: &[Replica], variant: &Variant, back: Option<ArcId>) -> String {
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
            format!(",bucket=actions={changes}{last}")
        });
        format!("group:{}", self.groups.intern(buckets.collect()) + 1)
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
            let Action::Copy(outputs) = &self.tables.actions[id as usize] else { continue };
            let turning = outputs
                .iter()
                .filter_map(|output| output.arc())
                .filter(|arc| self.tables.facing[id as usize].contains(arc));
            for (back, variant) in
                turning.unique().map(Some).chain([None]).cartesian_product(&self.variants(outputs))
            {
                let port = back
                    .map_or(String::new(), |arc| format!("in_port={},", self.shared.ports[arc]));
                let group = self.group(outputs, variant, back);
                self.flow(
                    COPIES,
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
            self.group(flood, &self.variants(flood)[0], None)
        };
        self.rules(ROUTES, &self.tables.routes, |emitter, forward| match *forward {
            Forward::Drop => "drop".to_owned(),
            Forward::Flood => flood.clone(),
            Forward::Output(Output::Tagged(arc, tag)) => push_tag(tag) + &emitter.output(arc, true),
            Forward::Output(Output::Untagged(arc, _)) => emitter.output(arc, true),
        });
    }
}
