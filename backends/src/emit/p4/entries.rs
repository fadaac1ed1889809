//! The contents of a P4 switch's tables, in neither of the two file formats.

use coder_nta::{Field, Interner, Pattern, QueryKind};

use super::{Shape, TableShape, member};
use crate::emit::{Shared, query_number};
use crate::tables::Stages;
use crate::tables::{Action, ActionId, Admission, Forward, Output, Replica, Rule, SwitchTables};

/// An action with its arguments by name.
pub(super) type Call = (&'static str, Vec<(&'static str, u64)>);

pub(super) enum Key {
    Exact(u64),
    Ternary(Field, Pattern),
}

pub(super) struct Entry {
    pub control: &'static str,
    pub table: String,
    pub keys: Vec<(String, Key)>,
    /// In a ternary table: this entry's priority and the table's highest. The highest wins.
    pub priority: Option<(u32, u32)>,
    pub call: Call,
}

pub(super) struct Entries<'a> {
    pub entries: Vec<Entry>,
    /// The ports of each multicast group, from group 1. A copy's replica id is its place here.
    pub groups: Interner<Vec<(u32, Replica)>>,
    tables: &'a SwitchTables,
    stages: &'a Stages,
    shared: &'a Shared<'a>,
}

const COUNTER_PORT: u32 = 509;
const CONTROLLER_PORT: u32 = 510;
const DISCARD: Call = ("discard", Vec::new());

impl<'a> Entries<'a> {
    pub fn of(
        tables: &'a SwitchTables,
        stages: &'a Stages,
        shape: &Shape,
        shared: &'a Shared<'a>,
    ) -> Self {
        let mut this =
            Self { entries: Vec::new(), groups: Interner::default(), tables, stages, shared };
        this.ternary("admission", &shape.admission, &tables.admission, |_, admission| {
            match admission {
                Admission::Drop => DISCARD,
                Admission::FromHost => ("from_host", Vec::new()),
                Admission::Tagged => ("tagged", Vec::new()),
            }
        });
        for (layer, rules) in tables.caps.iter().enumerate() {
            this.ternary(&format!("caps_{layer}"), &shape.caps[layer], rules, |_, meter| {
                meter.map_or(("unlimited", Vec::new()), |index| {
                    ("limit", vec![("index", index as u64)])
                })
            });
        }
        this.ternary("classes", &shape.classes, &tables.classes, |this, &action| this.call(action));
        for &(tag, action) in &tables.tags {
            let call = this.call(action);
            this.exact("Inbound", "tags", [("meta.tag", tag.into())], call);
        }
        for (step, action) in tables.actions.iter().enumerate() {
            let Action::Apply(_, next) = action else { continue };
            for (case, &action) in next.iter().enumerate() {
                let (table, call) =
                    (format!("after_stage_{}", stages.of_action[step]), this.call(action));
                this.exact(
                    "Inbound",
                    &table,
                    [("meta.step", step as u64), ("meta.outcome", case as u64)],
                    call,
                );
            }
        }
        this.ternary("routes", &shape.routes, &tables.routes, |this, forward| match *forward {
            Forward::Drop => DISCARD,
            Forward::Flood => ("flood", vec![("group", this.group(&tables.flood))]),
            Forward::Output(output) => this.output(output),
        });
        for (members, group) in this.groups.clone().iter().zip(1..) {
            for (&(_, output), replica) in members.iter().zip(0..) {
                let tag = match output {
                    Replica::Output(Output::Tagged(_, tag)) => tag.into(),
                    Replica::Output(Output::Untagged(..)) => 0,
                    Replica::Report(query, _) => query_number(query).into(),
                };
                let rewrite = output.rewrites().into();
                let call = ("finish_copy", vec![("tag", tag), ("rewrite", rewrite)]);
                this.exact(
                    "Outbound",
                    "copies",
                    [("meta.group", group), ("standard.egress_rid", replica)],
                    call,
                );
            }
        }
        this
    }

    fn ternary<T>(
        &mut self,
        table: &str,
        shape: &TableShape,
        rules: &[Rule<T>],
        call: impl Fn(&mut Self, &T) -> Call,
    ) {
        for rule in rules {
            let keys = shape.keys.iter().map(|&field| {
                let pattern = rule
                    .matches
                    .iter()
                    .find(|found| found.0 == field)
                    .map_or(Pattern { value: 0, mask: 0 }, |found| found.1);
                (member(field), Key::Ternary(field, pattern))
            });
            let (priority, call) =
                (Some((rule.priority, rules[0].priority)), call(self, &rule.outcome));
            self.entries.push(Entry {
                control: "Inbound",
                table: table.to_owned(),
                keys: keys.collect(),
                priority,
                call,
            });
        }
    }

    fn exact<const N: usize>(
        &mut self,
        control: &'static str,
        table: &str,
        keys: [(&str, u64); N],
        call: Call,
    ) {
        let keys = keys.map(|(name, value)| (name.to_owned(), Key::Exact(value))).into();
        self.entries.push(Entry { control, table: table.to_owned(), keys, priority: None, call });
    }

    fn call(&mut self, id: ActionId) -> Call {
        match &self.tables.actions[id as usize] {
            Action::Drop => DISCARD,
            Action::Route(rewrites) => ("route", vec![("rewrite", (*rewrites).into())]),
            Action::Output(output) => self.output(*output),
            Action::Copy(outputs) => ("copy", vec![("group", self.group(outputs))]),
            Action::Failover(_) => unreachable!("this plane does not fail over"),
            Action::Apply(operation, _) => {
                let stage = self.stages.of_action[id as usize];
                (
                    "operate",
                    vec![
                        ("stage", stage.into()),
                        ("operation", (*operation).into()),
                        ("step", id.into()),
                    ],
                )
            }
        }
    }

    fn output(&self, output: Output) -> Call {
        let port = ("port", self.shared.ports[output.arc()].into());
        match output {
            Output::Tagged(_, tag) => ("send", vec![port, ("tag", tag.into())]),
            Output::Untagged(_, rewrites) => ("deliver", vec![port, ("rewrite", rewrites.into())]),
        }
    }

    fn group(&mut self, replicas: &[Replica]) -> u64 {
        let members = replicas.iter().map(|&replica| match replica {
            Replica::Output(output) => (self.shared.ports[output.arc()], replica),
            Replica::Report(query, _)
                if self.shared.traffic.program[query].kind == QueryKind::Copies =>
            {
                (CONTROLLER_PORT, replica)
            }
            Replica::Report(..) => (COUNTER_PORT, replica),
        });
        u64::from(self.groups.intern(members.collect())) + 1
    }
}
