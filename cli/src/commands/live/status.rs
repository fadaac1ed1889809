//! `coder status`.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::net::Ipv6Addr;

use clap::Args;
use coder_backends::QueryEntry;
use coder_live::state::{self, Contents, Form, Overflows, Value};
use coder_live::switches::Reached;
use coder_live::update::Rules;
use coder_live::{Built, Error};
use coder_nta::{Diagnostic, Diagnostics, Field, Severity};
use itertools::Itertools;

use super::fleet::{Fleet, Target};
use super::needs::Inspection;
use crate::session::{Closing, Session};
use crate::summary::counted;

#[derive(Args)]
pub(crate) struct Status {
    #[command(flatten)]
    target: Target,

    /// The most cells of a variable, and differences of a switch, to list
    #[arg(long, value_name = "N", default_value_t = 20)]
    limit: usize,
}

fn show(field: Option<Field>, number: i64) -> String {
    field.map_or(number.to_string(), |field| field.show(number as u64))
}

/// A part that is as wide as an IPv6 address holds an IPv4 one in its lowest bits.
fn show_part((bits, field): (u32, Option<Field>), part: u128) -> String {
    match bits == Ipv6Addr::BITS && part > u32::MAX.into() {
        true => Ipv6Addr::from(part).to_string(),
        false => show(field, part as i64),
    }
}

fn show_value(value: Value) -> String {
    match value {
        Value::Exactly(number, field) => show(field, number),
        Value::AtLeast(number) => format!("{number} or more"),
        Value::AtMost(number) => format!("{number} or less"),
        Value::Negative => "less than 0".to_owned(),
        Value::Unreadable => "?".to_owned(),
    }
}

fn remark(overflows: Overflows) -> Option<String> {
    let (count, scope) = match overflows {
        Overflows::OfVariable(count) => (count, ""),
        Overflows::OfSwitch(count) => (count, "by this switch "),
    };
    let packets = counted(count as usize, "packet", "packets");
    (count > 0).then(|| format!("{packets} dropped {scope}for want of room"))
}

struct Report<'a> {
    fleet: &'a Fleet,
    reached: BTreeMap<&'a String, (Reached<'a>, &'a Rules)>,
    limit: usize,
    text: String,
}

impl Report<'_> {
    fn list(&mut self, lines: Vec<String>) {
        let more = lines.len().saturating_sub(self.limit);
        let more = (more > 0).then(|| format!("and {more} more"));
        lines
            .into_iter()
            .take(self.limit)
            .chain(more)
            .for_each(|line| _ = writeln!(self.text, "    {line}"));
    }

    fn variable(&mut self, name: &String, switch: &String, form: &Form) {
        let manifest = self.fleet.output.manifest();
        let found = match self.reached.get_mut(switch) {
            Some((reached, built)) => state::contents(name, form, manifest, reached, built),
            None => Err(Error::unanswered("the switch does not answer")),
        };
        let Contents { cells, overflows } = match found {
            Ok(found) => found,
            Err(why) => {
                let _ = writeln!(self.text, "  {name} on {switch}: unknown, as {why}");
                return;
            }
        };
        let hidden = cells.iter().any(|cell| cell.key.is_none() || cell.value == Value::Unreadable);
        let hidden = hidden.then(|| "simple_switch_CLI cannot read what is shown as ?".to_owned());
        let about = [counted(cells.len(), "cell", "cells")]
            .into_iter()
            .chain(remark(overflows))
            .chain(hidden);
        let _ = writeln!(self.text, "  {name} on {switch}: {}", about.format("; "));
        let shown = cells.into_iter().map(|cell| (cell.key, show_value(cell.value)));
        let lines = shown.sorted().map(|(key, value)| {
            let parts = form.key.iter().enumerate().map(|(at, &kind)| {
                let part = key.as_ref().and_then(|key| key.get(at));
                format!("[{}]", part.map_or("?".to_owned(), |&part| show_part(kind, part)))
            });
            format!("{name}{} = {value}", parts.format(""))
        });
        self.list(lines.collect());
    }

    fn query(&mut self, query: &QueryEntry) {
        let each = query.switches.iter().map(|switch| match self.reached.get_mut(switch) {
            Some((reached, _)) => state::count(query, reached),
            None => Err(Error::unanswered(format!("{switch} does not answer"))),
        });
        let said = match query.kind.as_str() {
            "copies" => "copies go to the controller".to_owned(),
            kind if !query.variables.is_empty() => {
                format!(
                    "{kind} by {}, in {}",
                    query.group_by.join(" and "),
                    query.variables.join(" and ")
                )
            }
            kind => match each.sum::<Result<u64, Error>>() {
                Ok(sum) => counted(sum as usize, kind.trim_end_matches('s'), kind),
                Err(why) => format!("unknown, as {why}"),
            },
        };
        let _ = writeln!(self.text, "  {}: {said}", query.name);
    }

    /// Gives how many switches differ.
    fn drift(&mut self) -> usize {
        let each = self.fleet.switches().iter().filter_map(|switch| {
            let ((_, running), built) = self.reached.get(&switch.name)?;
            let drift = running.as_ref().map(|running| running.drift(built));
            (drift.as_ref().is_none_or(|own| own.count() > 0)).then_some((&switch.name, drift))
        });
        let drifted = each.collect_vec();
        for (name, drift) in &drifted {
            let Some(drift) = drift else {
                let _ = writeln!(self.text, "  {name}: runs another P4 program");
                continue;
            };
            let (missing, extra) = (drift.removed.len(), drift.added.len());
            let _ = writeln!(self.text, "  {name}: {missing} missing (-), {extra} extra (+)");
            self.list(drift.to_string().lines().map(|line| line.trim_start().to_owned()).collect());
        }
        if drifted.is_empty() {
            let _ = writeln!(
                self.text,
                "  none on {}",
                counted(self.reached.len(), "switch", "switches")
            );
        }
        drifted.len()
    }
}

pub(super) fn run(arguments: &Status, session: &mut Session) -> Result<Closing, Diagnostics> {
    let fleet = Fleet::find(&arguments.target, session)?;
    let (manifest, folder) = (fleet.output.manifest(), fleet.folder.display());
    let forms = match manifest.state.is_empty() {
        true => BTreeMap::new(),
        false => fleet
            .output
            .built
            .inspect(&session.sources, |_, own, _| Ok(state::forms(&own.program)))?,
    };
    let (mut reached, mut errors) = (BTreeMap::new(), Vec::new());
    for ((result, switch), built) in
        fleet.reach(|_| {}).into_iter().zip(fleet.switches()).zip(&fleet.built)
    {
        match result {
            Ok(own) => _ = reached.insert(&switch.name, (own, built)),
            Err(mut error) if fleet.is_written_off(switch) => {
                error.severity = Severity::Warning;
                session.warnings.push(error);
            }
            Err(error) => errors.push(error),
        }
    }

    let connections = fleet.switches().iter().map(|own| Some(&reached.get(&own.name)?.0.0));
    let inspection = Inspection::new(&fleet, &connections.collect_vec());
    let wiped = inspection.wiped(|switch| {
        matches!(reached.get(&switch.name), Some(((_, Some(Rules::OpenFlow(own))), _)) if own.is_empty())
    });
    session.warnings.extend(inspection.remarks().into_iter().chain(wiped));
    errors.extend(inspection.errors(|_| true));

    let mut report = Report { fleet: &fleet, reached, limit: arguments.limit, text: String::new() };
    report.text += if manifest.state.is_empty() { "" } else { "State\n" };
    for (name, switch) in &manifest.state {
        report.variable(name, switch, forms.get(name).unwrap_or(&Form::default()));
    }
    report.text += if manifest.queries.is_empty() { "" } else { "Queries\n" };
    manifest.queries.iter().for_each(|query| report.query(query));
    let _ = writeln!(report.text, "Drift of {} from {folder}", fleet.place);
    let drifted = report.drift();
    errors.extend((drifted > 0).then(|| {
        let message =
            format!("{} from `{folder}`", counted(drifted, "switch differs", "switches differ"));
        Diagnostic::error("status::drift", message).help("`coder deploy` makes them alike")
    }));
    Ok(Closing { errors, ..Closing::new(report.text) })
}
