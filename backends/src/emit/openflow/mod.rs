//! OpenFlow 1.3, as `ovs-ofctl` reads it. OpenState's two forms are dialects of it.

pub(super) mod flows;
mod headers;
mod layout;
pub(super) mod machines;
mod operations;
mod sizes;

use std::fmt::Write;

use coder_format::Needs;
use coder_format::openflow::GroupId;
use coder_nta::{Diagnostic, Plane, QueryId};
use rayon::prelude::*;

use super::{Backend, Configuration, Shared, query_number};
use crate::tables::{Rule, SwitchTables};
use layout::Layout;
use machines::Machines;

const HIGHEST_PRIORITY: u32 = 65_535;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Open vSwitch, which keeps state with `learn`.
    Learning,
    /// The OpenState switch.
    Native,
}

pub(super) struct OpenFlow;

impl Backend for OpenFlow {
    fn plane(&self) -> Plane {
        Plane::OpenFlow
    }

    fn emit(
        &self,
        switches: &[&SwitchTables],
        shared: &Shared<'_>,
    ) -> Vec<Result<Configuration, Diagnostic>> {
        switches.par_iter().map(|own| configure(own, &Machines::none(), shared)).collect()
    }
}

/// Open vSwitch shows the ports of a first fragment only in this mode.
pub(super) fn fragment_mode(tables: &SwitchTables) -> Option<String> {
    let mut matches =
        tables.edge_matches().chain(tables.routes.iter().map(|rule| &rule.matches[..]));
    let is_open_vswitch = matches!(tables.plane, Plane::OpenFlow | Plane::OpenState);
    (is_open_vswitch && matches.any(|own| own.iter().any(|test| test.0.is_transport())))
        .then(|| "nx-match".to_owned())
}

/// A counter is a group with no buckets, whose statistics are the count.
pub(super) fn counter_group(query: QueryId) -> GroupId {
    GroupId(1_000_000_000 + query_number(query))
}

/// The files that Open vSwitch loads.
pub(super) fn configure(
    tables: &SwitchTables,
    machines: &Machines<'_>,
    shared: &Shared<'_>,
) -> Result<Configuration, Diagnostic> {
    check_limits(tables, machines.layout, shared)?;
    let mut text = String::new();
    let mut print = |line| _ = writeln!(text, "{line}");
    let entries = flows::write(tables, machines, Dialect::Learning, shared, &mut print);
    sizes::check(
        &entries.groups,
        entries.longest_copy,
        entries.meters.len(),
        &shared.network[tables.switch],
    )?;
    let mut files = vec![(".groups", entries.groups_text()), (".meters", entries.meters_text())];
    files.retain(|(_, text)| !text.is_empty());
    files.insert(0, (".flows", text));
    let needs = Some(Needs::of_open_vswitch(!machines.variables.is_empty()));
    Ok(Configuration { files, rules: entries.count, needs, ..Configuration::default() })
}

fn check_limits(
    tables: &SwitchTables,
    layout: Layout,
    shared: &Shared<'_>,
) -> Result<(), Diagnostic> {
    fn highest<T>(rules: &[Rule<T>]) -> u32 {
        rules.first().map_or(0, |rule| rule.priority)
    }
    let priorities =
        [highest(&tables.admission), highest(&tables.classes), highest(&tables.routes)];
    let screens = tables.screens.iter().map(|rules| highest(rules));
    let priorities = tables
        .caps
        .iter()
        .map(|rules| highest(rules))
        .chain(screens)
        .chain(priorities)
        .max()
        .unwrap_or(0);
    let switch = &shared.network[tables.switch];
    let (code, message) = if priorities > HIGHEST_PRIORITY {
        (
            "limit::priorities",
            format!(
                "needs {priorities} priorities in one table, and OpenFlow has {HIGHEST_PRIORITY}"
            ),
        )
    } else if tables.caps.len() > layout.classes - layout.first_cap {
        (
            "limit::tables",
            format!(
                "puts one packet through {} caps, and has tables for {}",
                tables.caps.len(),
                layout.classes - layout.first_cap
            ),
        )
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(code, format!("`{}` {message}", switch.name))
        .label(switch.span, "this switch"))
}
