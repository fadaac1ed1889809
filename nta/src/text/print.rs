//! Writes declarations and automata.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::VERSION;
use super::print_class::ClassPrinter;
use crate::{
    Automaton, Case, Cell, Change, Comparison, Context, Exit, Field, Hop, Interner, Network,
    NodeId, Operand, Program, ResourceId, ResourceKind, Rewrites, Term, Test, Transition, Update,
    VariableId,
};

const KEYWORDS: &str = "addressee any apply automaton but by cap class copy do drop else every \
    exit guarantee has hop if in let limit not nta of query report set tie to using variable waypoints";

/// The text form of `program`.
pub fn print(program: &Program, cx: &mut Context<'_>) -> String {
    let printer = Printer { program, network: cx.network };
    let classes = cx.space.partition(program.classes());
    let mut used = Interner::default();
    let mut class_printer = ClassPrinter::new(&cx.space, cx.network);
    let mut bindings = Vec::new();
    for (class, set) in classes {
        let Some(group) = program.group(class) else { continue };
        let name = quoted(&group.origins.iter().map(|origin| &origin.name).join(" + "));
        let (automaton, set) = (used.intern(group.automaton), class_printer.class(set));
        bindings.push(format!("class {name} -> a{automaton}: {set}"));
    }

    let mut sections = vec![vec![format!("nta {VERSION}")], printer.declarations()];
    for (number, &automaton) in used.iter().enumerate() {
        sections.push(printer.automaton(number, &program.automata()[automaton as usize]));
    }
    sections.extend([class_printer.definitions, bindings]);
    let sections = sections.iter().filter(|lines| !lines.is_empty());
    sections.map(|lines| lines.join("\n") + "\n").join("\n")
}

/// One test of `program`, as it stands in a guard.
pub fn print_test(test: &Test, program: &Program, network: &Network) -> String {
    Printer { program, network }.test(test)
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// A name, in quotes if it needs them.
pub(super) fn name(name: &str) -> String {
    let word = |part: &str| {
        !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    let plain = name.split('.').all(word)
        && !name.starts_with(|c: char| c.is_ascii_digit())
        && !KEYWORDS.split_whitespace().contains(&name);
    if plain { name.to_owned() } else { quoted(name) }
}

/// `word` and the items, after a blank, or nothing if there are no items.
fn clause(word: &str, items: impl IntoIterator<Item = String>) -> String {
    let items = items.into_iter().join(", ");
    if items.is_empty() { items } else { format!(" {word} {items}") }
}

fn using(resources: &[ResourceId]) -> String {
    clause("using", resources.iter().map(|resource| format!("r{}", resource.0)))
}

fn plus(offset: i64) -> String {
    if offset == 0 { String::new() } else { format!(" + {offset}") }
}

pub(super) struct Printer<'a> {
    pub program: &'a Program,
    pub network: &'a Network,
}

impl Printer<'_> {
    fn declarations(&self) -> Vec<String> {
        let variables = self.program.variables().iter().map(|variable| {
            let wide = (variable.value_bits != 64).then(|| variable.value_bits.to_string());
            let key = variable.key_bits.iter().join(", ");
            format!("variable {}[{key}]{}", name(&variable.name), clause("of", wide))
        });
        let ties = self.program.ties().iter().filter(|tie| !tie.is_empty());
        let ties =
            ties.map(|tie| format!("tie {}", tie.iter().map(|&v| self.variable(v)).join(", ")));
        let resources = self.program.resources().iter().enumerate().map(|(index, resource)| {
            let (kind, amount) = match resource.kind {
                ResourceKind::Guarantee => ("guarantee", resource.rate.0),
                ResourceKind::Cap => ("cap", resource.rate.0),
                ResourceKind::Mutex => ("mutex", resource.routes.into()),
            };
            format!("{kind} r{index} {amount} {}", quoted(&resource.name))
        });
        let queries = self.program.queries().iter().map(|query| {
            format!(
                "query {} {}{}{}{}{}",
                name(&query.name),
                query.kind.name(),
                clause("by", query.group_by.iter().map(|field| name(field))),
                clause("limit", query.limit.map(|limit| limit.to_string())),
                clause("every", query.interval_ms.map(|interval| interval.to_string())),
                clause("in", query.variables.iter().map(|&variable| self.variable(variable))),
            )
        });
        let totals = self.program.totals().iter().map(|total| {
            let kind = if total.kind == ResourceKind::Cap { "cap" } else { "guarantee" };
            format!("total {kind} {}{}", total.rate.0, using(&total.resources))
        });
        let chains = self.program.chains().iter().flat_map(|(&node, chains)| {
            let middlebox = name(&self.network[node].name);
            let each = chains.iter().filter(|chain| !chain.is_empty());
            each.map(move |chain| {
                format!("functions {middlebox}: {}", chain.iter().map(|own| name(own)).join(", "))
            })
        });
        let periods = self.program.periods().iter().map(|period| {
            format!(
                "period {}{}",
                period.from,
                clause("to", period.until.map(|time| time.to_string()))
            )
        });
        itertools::chain!(periods, variables, ties, resources, totals, queries, chains).collect()
    }

    fn automaton(&self, number: usize, automaton: &Automaton) -> Vec<String> {
        let mut lines = vec![format!("automaton a{number} {{")];
        if !automaton.waypoints().is_empty() {
            lines.push(format!("  waypoints {}", self.nodes(automaton.waypoints())));
        }
        for state in automaton.states() {
            let transitions = automaton.transitions(state).iter();
            lines.extend(transitions.map(|t| format!("  {}: {}", state.0, self.transition(t))));
        }
        lines.push("}".to_owned());
        lines
    }

    fn transition(&self, transition: &Transition) -> String {
        match transition {
            Transition::Hop { hop, consume, to } => {
                format!("hop {} -> {}", self.hop(hop, consume), to.0)
            }
            Transition::Apply(operation) => {
                let cases = operation.cases.iter().map(|case| self.case(case)).join("\n    ");
                format!("apply {{\n    {cases}\n  }}")
            }
            Transition::Copy(copies) => format!("copy {}", copies.iter().map(|to| to.0).join(", ")),
            Transition::Report { query, rewrites, to } => {
                format!(
                    "report {}{} -> {}",
                    name(&self.program[*query].name),
                    self.rewrites(rewrites),
                    to.0
                )
            }
            Transition::Drop => "drop".to_owned(),
            Transition::Exit(exit) => self.exit(exit, &exit.consume),
        }
    }

    pub fn exit(&self, exit: &Exit, consume: &[ResourceId]) -> String {
        format!(
            "exit {}{}{}{}",
            self.hop(&exit.hop, consume),
            clause("to", exit.host.map(|host| name(&self.network[host].name))),
            if exit.at_addressee { " addressee" } else { "" },
            self.rewrites(&exit.rewrites),
        )
    }

    pub fn hop(&self, hop: &Hop, consume: &[ResourceId]) -> String {
        let nodes = match hop {
            Hop::Among(nodes) => self.nodes(nodes),
            Hop::Except(nodes) if nodes.is_empty() => "any".to_owned(),
            Hop::Except(nodes) => format!("any but {}", self.nodes(nodes)),
        };
        nodes + &using(consume)
    }

    fn nodes(&self, nodes: &BTreeSet<NodeId>) -> String {
        format!("{{{}}}", nodes.iter().map(|&node| name(&self.network[node].name)).join(", "))
    }

    pub fn guard(&self, case: &Case) -> String {
        let literal = |(test, wanted): &(Test, bool)| {
            format!("{}{}", if *wanted { "" } else { "!" }, self.test(test))
        };
        match case.guard.iter().map(literal).join(" & ") {
            tests if tests.is_empty() => "else".to_owned(),
            tests => format!("if {tests}"),
        }
    }

    fn case(&self, case: &Case) -> String {
        let updates = clause("do", case.updates.iter().map(|update| self.update(update)));
        format!("{}{updates} -> {}", self.guard(case), case.to.0)
    }

    fn test(&self, test: &Test) -> String {
        match test {
            Test::Has(field) => format!("has {}", self.field(*field)),
            Test::Compare { left, offset, comparison, right } => {
                let (left, field) = match left {
                    Term::Field(field) => (self.field(*field), Some(*field)),
                    Term::Cell(cell) => (self.cell(cell), None),
                };
                let sign = match comparison {
                    Comparison::Equal => "=",
                    Comparison::Less => "<",
                    Comparison::Greater => ">",
                };
                format!("{left}{} {sign} {}", plus(*offset), self.operand(*right, field))
            }
        }
    }

    pub fn update(&self, update: &Update) -> String {
        let cell = self.cell(&update.cell);
        match update.change {
            Change::Set(value, offset) => {
                format!("{cell} <- {}{}", self.operand(value, None), plus(offset))
            }
            Change::Add(amount) => format!("{cell} += {amount}"),
            Change::AddField(field) => format!("{cell} += {}", self.field(field)),
        }
    }

    fn cell(&self, cell: &Cell) -> String {
        let key = cell.key.iter().map(|&part| self.operand(part, None)).join(", ");
        format!("{}[{key}]", self.variable(cell.variable))
    }

    /// An operand, with a constant spelt as a value of `field`.
    fn operand(&self, operand: Operand, field: Option<Field>) -> String {
        match (operand, field) {
            (Operand::Field(field), _) => self.field(field),
            (Operand::Constant(value), Some(field))
                if value as u64 <= field.largest() && value >= 0 =>
            {
                field.show(value as u64)
            }
            (Operand::Constant(value), _) => value.to_string(),
            (Operand::Ipv6(words), _) => {
                crate::Ipv6Prefix::single(crate::address::join(words)).to_string()
            }
        }
    }

    fn field(&self, field: Field) -> String {
        name(self.network.field_name(field))
    }

    pub fn rewrites(&self, rewrites: &Rewrites) -> String {
        let each = rewrites.iter().filter_map(|(&field, &value)| {
            let (field, value) = match field.word().zip(field.address()) {
                Some((0, whole)) => (whole, Operand::Field(whole).after(rewrites)),
                Some(_) => return None,
                None => (field, value),
            };
            Some(format!("{} <- {}", self.field(field), self.operand(value, Some(field))))
        });
        clause("set", each)
    }

    fn variable(&self, variable: VariableId) -> String {
        name(&self.program[variable].name)
    }
}
