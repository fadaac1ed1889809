//! The contents of a P4 switch's tables.

use std::collections::BTreeMap;

use coder_format::p4::{
    self, CONTROLLER_PORT, COUNTER_PORT, Contents, Entry, GroupId, Key, MeterRate, Table, Ternary,
};
use coder_nta::{Interner, Pattern, QueryKind};

use super::{Shape, TableShape};
use crate::emit::{Shared, burst_bits, query_number};
use crate::tables::Stages;
use crate::tables::{Action, ActionId, Admission, Forward, Output, Replica, Rule, SwitchTables};

struct Writer<'a> {
    contents: Contents,
    ternary: BTreeMap<Table, Ternary>,
    /// The ports of each multicast group, from group 1.
    groups: Interner<Vec<(u32, Replica)>>,
    tables: &'a SwitchTables,
    stages: &'a Stages,
    shared: &'a Shared<'a>,
}

pub(super) fn write(
    tables: &SwitchTables,
    stages: &Stages,
    shape: &Shape,
    shared: &Shared<'_>,
) -> (Contents, BTreeMap<Table, Ternary>) {
    let (contents, ternary, groups) = Default::default();
    let mut this = Writer { contents, ternary, groups, tables, stages, shared };
    this.ternary(Table::Admission, &shape.admission, &tables.admission, |_, admission| {
        match admission {
            Admission::Drop => p4::Action::Discard,
            Admission::FromHost => p4::Action::FromHost,
            Admission::Tagged => p4::Action::Tagged,
        }
    });
    for ((rules, shape), layer) in tables.screens.iter().zip(&shape.screens).zip(0..) {
        this.ternary(Table::Screens(layer), shape, rules, |_, &refuses| {
            if refuses { p4::Action::Refuse } else { p4::Action::Admit }
        });
    }
    for ((rules, shape), layer) in tables.caps.iter().zip(&shape.caps).zip(0..) {
        this.ternary(Table::Caps(layer), shape, rules, |_, meter| {
            meter.map_or(p4::Action::Unlimited, |index| p4::Action::Limit { meter: index as u32 })
        });
    }
    this.ternary(Table::Classes, &shape.classes, &tables.classes, |this, &id| this.action(id));
    for &(tag, action) in &tables.tags {
        let action = this.action(action);
        this.exact(Table::Tags, vec![tag.0.into()], action);
    }
    for (step, action) in tables.actions.iter().enumerate() {
        let Action::Apply(_, next) = action else { continue };
        for (&action, case) in next.iter().zip(0..) {
            let action = this.action(action);
            this.exact(Table::AfterStage(stages.of_action[step]), vec![step as u64, case], action);
        }
    }
    this.ternary(Table::Routes, &shape.routes, &tables.routes, |this, forward| match *forward {
        Forward::Drop => p4::Action::Discard,
        Forward::Flood => p4::Action::Flood { group: this.group(&tables.flood) },
        Forward::Output(output) => this.output(output),
    });
    this.copies();
    let rates = tables.meters.iter().map(|&rate| MeterRate {
        bytes_per_microsecond: rate.0 as f64 / 8e6,
        burst_bytes: burst_bits(rate) / 8,
    });
    this.contents.meters = (0..).zip(rates).collect();
    (this.contents, this.ternary)
}

impl Writer<'_> {
    fn ternary<T>(
        &mut self,
        table: Table,
        shape: &TableShape,
        rules: &[Rule<T>],
        action: impl Fn(&mut Self, &T) -> p4::Action,
    ) {
        let Some(highest) = rules.first().map(|rule| rule.priority) else { return };
        self.ternary
            .insert(table, Ternary { fields: shape.keys.iter().copied().collect(), highest });
        for rule in rules {
            let patterns = shape.keys.iter().map(|&field| {
                let found = rule.matches.iter().find(|found| found.0 == field);
                found.map_or(Pattern { value: 0, mask: 0 }, |found| found.1)
            });
            let key = Key::Ternary {
                priority: highest + 1 - rule.priority,
                patterns: patterns.collect(),
            };
            let action = action(self, &rule.outcome);
            self.contents.entries.push(Entry { table, key, action });
        }
    }

    fn exact(&mut self, table: Table, values: Vec<u64>, action: p4::Action) {
        self.contents.entries.push(Entry { table, key: Key::Exact(values), action });
    }

    fn action(&mut self, id: ActionId) -> p4::Action {
        match self.tables.actions[id] {
            Action::Drop => p4::Action::Discard,
            Action::Flood => p4::Action::Flood { group: self.group(&self.tables.flood) },
            Action::Route(rewrites) => p4::Action::Route { rewrite: rewrites.0 },
            Action::Output(output) => self.output(output),
            Action::Copy(ref outputs) => p4::Action::Copy { group: self.group(outputs) },
            Action::Failover(_) => unreachable!("this plane does not fail over"),
            Action::Apply(operation, _) => p4::Action::Operate {
                stage: self.stages.of_action[id],
                operation: operation.0,
                step: id.0,
            },
        }
    }

    fn output(&self, output: Output) -> p4::Action {
        let port = self.shared.ports[output.arc()];
        match output {
            Output::Tagged(_, tag) => p4::Action::Send { port, tag },
            Output::Untagged(_, rewrites) => p4::Action::Deliver { port, rewrite: rewrites.0 },
        }
    }

    fn group(&mut self, replicas: &[Replica]) -> GroupId {
        let members = replicas.iter().map(|&replica| match replica {
            Replica::Output(output) => (self.shared.ports[output.arc()], replica),
            Replica::Report(query, _)
                if self.shared.traffic.program[query].kind == QueryKind::Copies =>
            {
                (CONTROLLER_PORT, replica)
            }
            Replica::Report(..) => (COUNTER_PORT, replica),
        });
        GroupId(self.groups.intern(members.collect()) + 1)
    }

    fn copies(&mut self) {
        for (members, group) in std::mem::take(&mut self.groups).iter().zip(1..) {
            let copies = members.iter().map(|&(port, replica)| {
                let tag = match replica {
                    Replica::Output(Output::Tagged(_, tag)) => tag.0,
                    Replica::Output(Output::Untagged(..)) => 0,
                    Replica::Report(query, _) => query_number(query) as u16,
                };
                (port, p4::Action::FinishCopy { tag, rewrite: replica.rewrites().0 })
            });
            let copies = p4::replicas(copies);
            for node in copies.chunk_by(|a, b| a.0.id == b.0.id) {
                let (p4::Replica { id, .. }, finish) = node[0];
                self.exact(Table::Copies, vec![u64::from(group), id.into()], finish);
            }
            let replicas = copies.into_iter().map(|own| own.0).collect();
            self.contents.groups.insert(GroupId(group), replicas);
        }
    }
}
