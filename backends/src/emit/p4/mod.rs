//! P4_16 for the v1model architecture, with its table entries.
//!
//! The program is the fixed text in the `.p4` files beside this one, with the parts that depend on
//! the policy filled in. Switches that hold no state get the same program.

mod entries;
mod operations;
mod program;
mod topology;
pub(super) mod variables;

use std::collections::BTreeSet;

use coder_format::p4::{self, member};
use coder_nta::{Diagnostic, Field, Plane, Variable};
use rayon::prelude::*;

use super::template::fill;
use super::{Backend, Configuration, Shared};
use crate::Manifest;
use crate::tables::{Action, Rule, SCREENS, Stages, SwitchTables};

pub(super) struct P4;

impl Backend for P4 {
    fn plane(&self) -> Plane {
        Plane::P4
    }

    fn emit(
        &self,
        switches: &[&SwitchTables],
        shared: &Shared<'_>,
    ) -> Vec<Result<Configuration, Diagnostic>> {
        let shape = Shape::of(switches.iter().copied());
        switches
            .par_iter()
            .map(|own| emit(own, &shared.names[own.switch.index()], &shape, shared))
            .collect()
    }

    fn describe(&self, manifest: &Manifest) -> Vec<(String, String)> {
        vec![("topology.json".to_owned(), topology::to_json(manifest))]
    }
}

/// The keys and sizes of the tables, wide enough for every P4 switch of the network.
#[derive(Default)]
pub(super) struct Shape {
    admission: TableShape,
    screens: [TableShape; SCREENS],
    caps: Vec<TableShape>,
    classes: TableShape,
    routes: TableShape,
    meters: usize,
    copies: usize,
}

#[derive(Clone, Default)]
struct TableShape {
    keys: BTreeSet<Field>,
    size: usize,
}

impl TableShape {
    fn widen<T>(&mut self, rules: &[Rule<T>]) {
        self.keys.extend(rules.iter().flat_map(|rule| &rule.matches).map(|(field, _)| field));
        // A table with no key can hold no entry.
        if self.keys.is_empty() {
            self.keys.insert(Field::EthType);
        }
        self.size = self.size.max(rules.len());
    }
}

impl Shape {
    pub fn of<'a>(switches: impl Iterator<Item = &'a SwitchTables>) -> Self {
        let mut shape = Shape::default();
        // So that a policy which makes the edge stricter needs only new entries, and no new program.
        let screened = [
            Field::EthType,
            Field::Fragment,
            Field::IpProto,
            Field::SrcPort,
            Field::DstPort,
            Field::EthDst,
        ];
        shape.screens[1].keys.extend(screened);
        for own in switches {
            shape.admission.widen(&own.admission);
            for (layer, table) in shape.screens.iter_mut().enumerate() {
                table.widen(own.screens.get(layer).map_or(&[][..], Vec::as_slice));
            }
            shape.caps.resize(shape.caps.len().max(own.caps.len()), TableShape::default());
            shape.caps.iter_mut().zip(&own.caps).for_each(|(table, rules)| table.widen(rules));
            shape.classes.widen(&own.classes);
            shape.routes.widen(&own.routes);
            shape.meters = shape.meters.max(own.meters.len());
            let copies = own
                .actions
                .iter()
                .map(|action| if let Action::Copy(outputs) = action { outputs.len() } else { 0 });
            shape.copies = shape.copies.max(copies.sum::<usize>() + own.flood.len());
        }
        shape
    }
}

fn emit(
    tables: &SwitchTables,
    name: &str,
    shape: &Shape,
    shared: &Shared<'_>,
) -> Result<Configuration, Diagnostic> {
    let is_too_wide = |variable: &&Variable| variables::key_bits(variable).0 > variables::WIDEST;
    if let Some(variable) = shared.traffic.program.variables().iter().find(is_too_wide) {
        let message = format!(
            "the key of `{}` is wider than the {} bits that p4c takes",
            variable.name,
            variables::WIDEST
        );
        return Err(Diagnostic::error("limit::key", message).label(variable.span, "this variable"));
    }
    let stages = Stages::of(tables);
    let (contents, ternary) = entries::write(tables, &stages, shape, shared);
    // Every group has a node, so the nodes run out before the groups do.
    let nodes: usize = contents.groups.values().map(|own| p4::nodes(own).count()).sum();
    if nodes > p4::MOST_NODES {
        let switch = &shared.network[tables.switch];
        let message = format!(
            "`{}` needs {nodes} multicast nodes, and simple_switch has {}",
            switch.name,
            p4::MOST_NODES
        );
        return Err(Diagnostic::error("limit::groups", message).label(switch.span, "this switch").help("each set of copies takes a node for each tag and rewrite in it; make fewer different sets, or make this an OpenFlow switch"));
    }
    let files = vec![
        (".p4", program::write(&stages, shape, shared)),
        (".commands", p4::commands(&contents, &ternary)),
        ("-runtime.json", p4::runtime_json(&contents, &ternary, name)),
    ];
    Ok(Configuration { files, rules: contents.entries.len(), ..Configuration::default() })
}

/// `if (a) {...} else if (b) {...}`. An arm with no condition is the final `else`.
fn branches(arms: impl IntoIterator<Item = (Option<String>, String)>) -> String {
    let mut text = String::new();
    for (condition, body) in arms {
        let head = match (condition, text.is_empty()) {
            (None, true) => return body,
            (None, false) => " else {".to_owned(),
            (Some(condition), true) => format!("if ({condition}) {{"),
            (Some(condition), false) => format!(" else if ({condition}) {{"),
        };
        text += &format!("{head}\n{}}}", fill("    @body@", &[("body", body)]));
    }
    text + "\n"
}
