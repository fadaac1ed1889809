//! OpenState: a listing of the native program, the same as messages for the switch, and a form that
//! Open vSwitch runs.

mod messages;
mod races;

use std::fmt::Write;

use coder_format::StateRange;
use coder_format::openflow::Flow;
use coder_nta::{Diagnostic, Field, Plane};
use itertools::Itertools;
use rayon::prelude::*;

use super::openflow::flows::{self, Entries, Line};
use super::openflow::machines::Machines;
use super::openflow::{self, Dialect};
use super::{Backend, Configuration, Shared};
use crate::tables::{Action, Rule, SwitchTables};

const MOST_TABLES: usize = 64;
const MOST_ENTRIES: usize = 4_096;
const HEADING: &str = "# An OpenState program. A stateful table looks a state up by one key, and `set_state:STATE->TABLE` writes it by the other.\n\
# This switch cannot tell fragments from whole packets, and is not given the rules of a network's IPv6.\n";

pub(super) struct OpenState;

impl Backend for OpenState {
    fn plane(&self) -> Plane {
        Plane::OpenState
    }

    fn emit(
        &self,
        switches: &[&SwitchTables],
        shared: &Shared<'_>,
    ) -> Vec<Result<Configuration, Diagnostic>> {
        switches.par_iter().map(|own| configure(own, shared)).collect()
    }
}

fn configure(tables: &SwitchTables, shared: &Shared<'_>) -> Result<Configuration, Diagnostic> {
    let machines = Machines::new(tables, shared)?;
    let mut configuration = openflow::configure(tables, &machines, shared)?;
    if let Some((warning, needs)) = races::warning(tables, shared).zip(configuration.needs.as_mut())
    {
        needs.forwarding_threads = Some(1);
        configuration.warnings.push(warning);
    }
    let listing = listing(tables, &machines, shared);
    let ranges = machines.variables.iter().map(|(&id, finite)| {
        let crate::xfsm::Range { least, most, open_below, open_above } = finite.range;
        let tables = machines
            .reads(id)
            .flat_map(|read| read.tables.clone())
            .filter(|_| listing.is_ok())
            .map(|table| table as u8)
            .collect();
        let mut range = StateRange::default();
        (range.least, range.most, range.open_below, range.open_above) =
            (least, most, open_below, open_above);
        (range.learned_in, range.tables) = (machines.learned(id) as u8, tables);
        (id, range)
    });
    configuration.ranges = ranges.collect();
    match listing {
        Ok((entries, lines)) => {
            let mut text = [HEADING, &entries.meters_text(), &entries.groups_text()].concat();
            lines.iter().for_each(|line| _ = writeln!(text, "{line}"));
            let messages = messages::assemble(&entries, &lines);
            configuration.files.extend([(".messages", messages), (".xfsm", text)]);
        }
        Err(warning) => configuration.warnings.push(warning),
    }
    Ok(configuration)
}

/// How many entries the OpenState switch needs for some rules, having no masks on ports.
fn spelt_out<T>(rules: &[Rule<T>]) -> u64 {
    let ports = |rule: &Rule<T>| {
        let each =
            rule.matches.iter().filter(|own| matches!(own.0, Field::SrcPort | Field::DstPort));
        each.map(|(field, pattern)| (field.largest() & !pattern.mask) + 1).product::<u64>()
    };
    rules.iter().map(ports).sum()
}

/// The native program, or a warning that says why the OpenState switch cannot run these tables.
fn listing(
    tables: &SwitchTables,
    machines: &Machines<'_>,
    shared: &Shared<'_>,
) -> Result<(Entries, Vec<Line>), Diagnostic> {
    let (switch, program) = (&shared.network[tables.switch], shared.traffic.program);
    let cannot = |what: String, span| {
        let message = format!(
            "`{}` is written only for Open vSwitch, because the OpenState switch cannot {what}",
            switch.name
        );
        Diagnostic::warning("openstate::native", message).label(span, "here")
    };
    for (&id, finite) in &machines.variables {
        let Err(why) = &finite.native else { continue };
        return Err(cannot(format!("hold `{}`, which {why}", program[id].name), program[id].span));
    }
    if tables.edge_matches().flatten().any(|(field, _)| *field == Field::TcpFlags) {
        return Err(cannot("match `tcp.flags`".to_owned(), switch.span)
            .help("mark it `without=\"tcp.flags\"` to leave those tests to a P4 switch"));
    }
    if tables.rewrites().any(|id| {
        shared.traffic.catalogue.rewrites[id].values().any(|value| value.field().is_some())
    }) {
        return Err(cannot("copy one field to another".to_owned(), switch.span));
    }
    if tables.actions.iter().any(|action| matches!(action, Action::Failover(_))) {
        return Err(cannot("be given failover groups by `coder`".to_owned(), switch.span));
    }
    let too_large = || {
        cannot(
            format!("hold more than {MOST_TABLES} tables of {MOST_ENTRIES} entries"),
            switch.span,
        )
    };
    let largest =
        tables.caps.iter().map(|rules| spelt_out(rules)).chain([spelt_out(&tables.classes)]).max();
    if machines.layout.output >= MOST_TABLES || largest > Some(MOST_ENTRIES as u64) {
        return Err(too_large());
    }
    let mut lines = Vec::new();
    let entries =
        flows::write(tables, machines, Dialect::Native, shared, &mut |own| lines.push(own));
    if let Some(most) = switch.limits.rules.filter(|&most| entries.count > most) {
        return Err(cannot(
            format!("do it in {most} rules: it needs {}", entries.count),
            switch.span,
        ));
    }
    let flows = lines.iter_mut().filter_map(|line| match line {
        Line::Flow(flow, _) => Some((flow.table, flow)),
        _ => None,
    });
    for mut table in flows.into_group_map().into_values() {
        if table.len() > MOST_ENTRIES {
            return Err(too_large());
        }
        apart_by_mask(&mut table);
    }
    Ok((entries, lines))
}

/// Gives the flows of a table priorities in the same order, which only flows with the same masks share.
/// The switch takes two that differ in a mask for one, and keeps the later.
fn apart_by_mask(flows: &mut [&mut Flow]) {
    // Any order of the masks would work. That of their text is the one that released builds have.
    let ranks = flows.iter().map(|flow| {
        let masks = flow.matches.iter().filter_map(|own| Some(own.spelt_mask()?.to_string()));
        (flow.priority, masks.collect_vec())
    });
    let ranks = ranks.collect_vec();
    let distinct = ranks.iter().sorted().dedup().collect_vec();
    for (flow, rank) in flows.iter_mut().zip(&ranks) {
        flow.priority = distinct.partition_point(|&other| other < rank) as u16;
    }
}
