//! NetASM. Its programs are Python modules, so this one is the switch's tables as data, and then fixed
//! text that turns them into instructions.

use coder_nta::{
    Cell, Change, Comparison, Diagnostic, Field, Operand, Operation, Plane, Term, Test, VariableId,
};
use itertools::Itertools;
use serde_json::{Value, json};

use super::p4::variables;
use super::{Backend, Configuration, Shared};
use crate::route::{NO_REWRITES, RewritesId};
use crate::tables::{Action, ActionId, Admission, Forward, Output, Replica, Rule, SwitchTables};

pub(super) struct NetAsm;

impl Backend for NetAsm {
    fn plane(&self) -> Plane {
        Plane::NetAsm
    }

    fn emit(
        &self,
        switches: &[&SwitchTables],
        shared: &Shared<'_>,
    ) -> Vec<Result<Configuration, Diagnostic>> {
        switches.iter().map(|tables| Ok(Writer { tables, shared }.configuration())).collect()
    }
}

struct Writer<'a> {
    tables: &'a SwitchTables,
    shared: &'a Shared<'a>,
}

fn operand(operand: Operand) -> Value {
    if let Operand::Constant(number) = operand {
        number.into()
    } else {
        operand.field().map(Field::name).into()
    }
}

fn rules<T>(rules: &[Rule<T>], outcome: impl Fn(&T) -> Value) -> Vec<Value> {
    let each = rules.iter().map(|rule| {
        let matches = rule
            .matches
            .iter()
            .map(|(field, pattern)| json!([field.name(), pattern.value, pattern.mask]));
        json!([matches.collect_vec(), outcome(&rule.outcome)])
    });
    each.collect()
}

impl Writer<'_> {
    fn configuration(&self) -> Configuration {
        let tables = self.tables;
        let admission = |admission: &Admission| match admission {
            Admission::Drop => json!("drop"),
            Admission::FromHost => json!("host"),
            Admission::Tagged => json!("tagged"),
        };
        let forward = |forward: &Forward| match *forward {
            Forward::Drop => self.sending(&[]),
            Forward::Flood => self.action(&Action::Flood),
            Forward::Output(output) => self.sending(&[Replica::Output(output)]),
        };
        let sections = [
            ("admission", rules(&tables.admission, admission)),
            ("classes", rules(&tables.classes, |&action| action.0.into())),
            ("tags", tables.tags.iter().map(|&(tag, action)| json!([tag.0, action.0])).collect()),
            ("actions", tables.actions.iter().map(|action| self.action(action)).collect()),
            ("routes", rules(&tables.routes, forward)),
        ];
        let rules = sections.iter().map(|section| section.1.len()).sum();
        let sections = sections.iter().map(|(name, entries)| {
            format!("  \"{name}\": [\n    {}\n  ]", entries.iter().format(",\n    "))
        });
        let size = self.shared.options.state_size.get().next_multiple_of(8);
        let data = format!("{{\n  \"state_size\": {size},\n{}\n}}", sections.format(",\n"));
        let text = include_str!("program.py").replacen("@tables@", &data, 1);
        Configuration { files: vec![(".py", text)], rules, ..Configuration::default() }
    }

    fn rewrites(&self, id: RewritesId) -> Value {
        self.shared.traffic.catalogue.rewrites[id]
            .iter()
            .map(|(field, &value)| json!([field.name(), operand(value)]))
            .collect()
    }

    /// The copies are alike, or the tables would have been refused.
    fn sending(&self, replicas: &[Replica]) -> Value {
        let ports = replicas
            .iter()
            .filter_map(|replica| replica.arc())
            .map(|arc| self.shared.ports[arc])
            .collect_vec();
        let tag = if let Some(Replica::Output(Output::Tagged(_, tag))) = replicas.first() {
            tag.0
        } else {
            0
        };
        json!({"send": {"ports": ports, "tag": tag, "set": self.rewrites(replicas.first().map_or(NO_REWRITES, |first| first.rewrites()))}})
    }

    fn action(&self, action: &Action) -> Value {
        match action {
            Action::Drop => self.sending(&[]),
            Action::Flood => json!({"flood": self.sending(&self.tables.flood)["send"]}),
            Action::Route(rewrites) => json!({"route": self.rewrites(*rewrites)}),
            Action::Output(output) => self.sending(&[Replica::Output(*output)]),
            Action::Copy(replicas) => self.sending(replicas),
            Action::Failover(_) => unreachable!("this plane does not fail over"),
            Action::Apply(operation, next) => {
                json!({"apply": self.cases(&self.shared.traffic.catalogue.operations[*operation], next)})
            }
        }
    }

    fn cell(&self, Cell { variable, key }: &Cell) -> Value {
        let name = |id: VariableId| variables::name(id, &self.shared.traffic.program[id]);
        json!([name(*variable), key.iter().copied().map(operand).collect_vec()])
    }

    fn test(&self, test: &Test, wanted: bool) -> Value {
        let (left, offset, comparison, right) = match test {
            // A field that is there is greater than any negative number.
            Test::Has(field) => {
                (&Term::Field(*field), 0, Comparison::Greater, Operand::Constant(-1))
            }
            Test::Compare { left, offset, comparison, right } => {
                (left, *offset, *comparison, *right)
            }
            _ => unreachable!("the back end is released with the IR, and knows all its tests"),
        };
        let left = match left {
            Term::Cell(cell) => self.cell(cell),
            Term::Field(field) => field.name().into(),
            _ => unreachable!("the back end is released with the IR, and knows all its terms"),
        };
        let symbol = match comparison {
            Comparison::Equal => "=",
            Comparison::Less => "<",
            Comparison::Greater => ">",
        };
        json!([left, offset, symbol, operand(right), wanted])
    }

    fn cases(&self, operation: &Operation, next: &[ActionId]) -> Value {
        let each = operation.cases.iter().zip(next).map(|(case, next)| {
            let updates = case.updates.iter().map(|update| match update.change {
                Change::Set(value, offset) => json!([self.cell(&update.cell), "=", operand(value), offset]),
                adding => json!([self.cell(&update.cell), "+=", operand(adding.operand()), 0]),
            });
            json!({"if": case.guard.iter().map(|(test, wanted)| self.test(test, *wanted)).collect_vec(), "do": updates.collect_vec(), "then": next.0})
        });
        each.collect()
    }
}
