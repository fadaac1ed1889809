//! `coder status`.

use std::collections::BTreeMap;
use std::fmt::Write;

use clap::Args;
use coder_backends::{QueryEntry, StateRange};
use coder_live::Built;
use coder_live::switches::{Connection, Reached};
use coder_live::update::Rules;
use coder_nta::{Change, Diagnostic, Diagnostics, Field, Program, Severity, Transition};
use itertools::Itertools;

use super::fleet::{Fleet, Target};
use crate::session::{Closing, Session};
use crate::summary::counted;

/// `simple_switch_CLI` reads a register as a signed number of this many bits.
const REGISTER_BITS: u32 = 64;
/// What it gives for any register whose top bit is set.
const SATURATED: i64 = i64::MAX;

#[derive(Args)]
pub(crate) struct Status {
    #[command(flatten)]
    target: Target,

    /// The most cells of a variable, and differences of a switch, to list
    #[arg(long, value_name = "N", default_value_t = 20)]
    limit: usize,
}

/// How a variable's numbers are shown.
#[derive(Default)]
struct Form {
    /// The width of each part of the key, and a field that it is taken from.
    key: Vec<(u32, Option<Field>)>,
    value: Option<Field>,
    value_bits: u32,
}

fn forms(program: &Program) -> BTreeMap<String, Form> {
    let mut forms = Vec::from_iter(program.variables().iter().map(|own| Form {
        key: own.key_bits.iter().map(|&bits| (bits, None)).collect(),
        value: None,
        value_bits: own.value_bits,
    }));
    for transition in program.automata().iter().flat_map(|own| own.all_transitions()) {
        let Transition::Apply(operation) = transition else { continue };
        for cell in operation.cells() {
            let parts = forms[cell.variable.0 as usize].key.iter_mut().zip(&cell.key);
            parts.for_each(|(part, operand)| part.1 = part.1.or(operand.field()));
        }
        for update in operation.updates() {
            if let Change::Set(operand, _) = update.change {
                let form = &mut forms[update.cell.variable.0 as usize];
                form.value = form.value.or(operand.field());
            }
        }
    }
    program.variables().iter().map(|own| own.name.clone()).zip(forms).collect()
}

fn show(field: Option<Field>, number: i64) -> String {
    field.map_or(number.to_string(), |field| field.show(number as u64))
}

/// The cells that are not 0, each as its key and value, and a remark.
type Cells = (Vec<(Option<Vec<u64>>, String)>, Option<String>);

fn overflows(count: u64, scope: &str) -> Option<String> {
    let packets = counted(count as usize, "packet", "packets");
    (count > 0).then(|| format!("{packets} dropped {scope}for want of room"))
}

fn learned(
    name: &str,
    range: &StateRange,
    reached: &Reached<'_>,
    built: &Rules,
) -> Result<Cells, String> {
    let ((Connection::OpenFlow(switch), Some(Rules::OpenFlow(running))), Rules::OpenFlow(built)) =
        (reached, built)
    else {
        return Err(format!("`{name}` is not on an OpenFlow switch"));
    };
    let running = running.labelled_like(built);
    let table = built.variables().get(&range.learned_in).and_then(|&label| running.table_of(label));
    let table = table.ok_or("the switch does not hold it")?;
    let codes = ((range.most - range.least + 1) as u64).next_power_of_two().max(2) as i64;
    let cells = running.cells(table).map(|(key, code)| {
        let value = if code as i64 > range.most { code as i64 - codes } else { code as i64 };
        let beyond = match value {
            _ if range.open_above && value == range.most => " or more",
            _ if range.open_below && value == range.least => " or less",
            _ => "",
        };
        (Some(key), format!("{value}{beyond}"))
    });
    let full = switch.ask("dump-flows", &["reg15=0/0x1"])?;
    Ok((cells.collect(), overflows(after(&full, "n_packets=").unwrap_or(0), "by this switch ")))
}

fn registers(name: &str, form: &Form, reached: &mut Reached<'_>) -> Result<Cells, String> {
    let (Connection::P4(switch), Some(_)) = reached else {
        return Err("the switch runs another program".to_owned());
    };
    let mut read = |part: &str| {
        let answer = switch.console.ask(&format!("register_read Inbound.{name}.{part}"))?;
        let numbers = answer.rsplit_once('=').map_or("", |own| own.1).split(',');
        let numbers: Result<Vec<i64>, _> = numbers.map(|own| own.trim().parse()).collect();
        numbers.map_err(|_| format!("cannot understand `{answer:.60}`"))
    };
    let (values, key_bits) = (read("values")?, form.key.iter().map(|part| part.0).sum::<u32>());
    let keys = match key_bits {
        0 => Some(vec![0]),
        1..=REGISTER_BITS => Some(read("keys")?),
        _ => None,
    };
    let cells = values.iter().enumerate().filter(|own| *own.1 != 0).map(|(slot, &value)| {
        let key =
            keys.as_ref().and_then(|keys| keys.get(slot)).filter(|&&key| key != SATURATED).map(
                |&key| {
                    let parts = form.key.iter().scan(key_bits, |below, &(bits, _)| {
                        *below -= bits;
                        Some(key as u64 >> *below & u64::MAX >> (u64::BITS - bits))
                    });
                    parts.collect()
                },
            );
        let shown = match value {
            _ if form.value_bits > REGISTER_BITS => "?".to_owned(),
            SATURATED => "less than 0".to_owned(),
            _ => show(form.value, value),
        };
        (key, shown)
    });
    let cells = cells.collect_vec();
    if key_bits == 0 {
        return Ok((cells, None));
    }
    let full = switch.console.ask(&format!("counter_read Inbound.{name}.overflows 0"))?;
    Ok((cells, overflows(after(&full, "bytes, ").unwrap_or(0), "")))
}

/// The number that follows `mark`.
fn after(text: &str, mark: &str) -> Option<u64> {
    text.split_once(mark)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

fn count(query: &QueryEntry, reached: &mut Reached<'_>) -> Result<u64, String> {
    let is_bytes = query.kind == "bytes";
    let found = match &mut reached.0 {
        Connection::OpenFlow(switch) => {
            let group = format!("group_id={}", query.group.unwrap_or(0));
            after(
                &switch.ask("dump-group-stats", &[&group])?,
                if is_bytes { "byte_count=" } else { "packet_count=" },
            )
        }
        Connection::P4(switch) => {
            let answer =
                switch.console.ask(&format!("counter_read Outbound.counters {}", query.number))?;
            after(&answer, if is_bytes { "= (" } else { "bytes, " })
        }
    };
    found.ok_or("a switch does not count it".to_owned())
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
        let found = self.reached.get_mut(switch).ok_or("the switch does not answer".to_owned());
        let found = found.and_then(|(reached, built)| match manifest.state_ranges.get(name) {
            Some(range) => learned(name, range, reached, built),
            None => registers(manifest.state_names.get(name).map_or("", |own| own), form, reached),
        });
        let (cells, remark) = match found {
            Ok(found) => found,
            Err(why) => {
                let _ = writeln!(self.text, "  {name} on {switch}: unknown, as {why}");
                return;
            }
        };
        let hidden = cells.iter().any(|(key, value)| key.is_none() || value == "?");
        let hidden = hidden.then(|| "simple_switch_CLI cannot read what is shown as ?".to_owned());
        let about = [counted(cells.len(), "cell", "cells")].into_iter().chain(remark).chain(hidden);
        let _ = writeln!(self.text, "  {name} on {switch}: {}", about.format("; "));
        let lines = cells.into_iter().sorted().map(|(key, value)| {
            let parts = form.key.iter().enumerate().map(|(at, &(_, field))| {
                let part = key.as_ref().and_then(|key| key.get(at));
                format!("[{}]", part.map_or("?".to_owned(), |&part| show(field, part as i64)))
            });
            format!("{name}{} = {value}", parts.format(""))
        });
        self.list(lines.collect());
    }

    fn query(&mut self, query: &QueryEntry) {
        let each = query.switches.iter().map(|switch| match self.reached.get_mut(switch) {
            Some((reached, _)) => count(query, reached),
            None => Err(format!("{switch} does not answer")),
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
            kind => match each.sum::<Result<u64, String>>() {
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
        false => {
            fleet.output.built.inspect(&session.sources, |_, own, _| Ok(forms(&own.program)))?
        }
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
