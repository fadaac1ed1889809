//! Reads the variables and the counts of running switches.

use std::collections::BTreeMap;

use coder_format::openflow::key_layout;
use coder_format::{Manifest, QueryEntry, StateRange};
use coder_nta::{Change, Field, Program, Transition};

use crate::error::Error;
use crate::switches::{Connection, Reached};
use crate::update::Rules;

/// `simple_switch_CLI` reads a register as a signed number of this many bits.
const REGISTER_BITS: u32 = 64;
/// What it gives for any register whose top bit is set.
const SATURATED: i64 = i64::MAX;

/// What a switch holds of one variable.
pub struct Contents {
    /// Those that are not 0.
    pub cells: Vec<Cell>,
    pub overflows: Overflows,
}

pub struct Cell {
    /// `None` if the switch's tool cannot read it.
    pub key: Option<Vec<u128>>,
    pub value: Value,
}

/// As much as a switch tells of a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Value {
    /// With the field that it was taken from.
    Exactly(i64, Option<Field>),
    AtLeast(i64),
    AtMost(i64),
    Negative,
    Unreadable,
}

/// How many packets were dropped for want of room for their key.
#[derive(Clone, Copy)]
pub enum Overflows {
    OfVariable(u64),
    /// Open vSwitch keeps one count for all its variables.
    OfSwitch(u64),
}

/// How a variable's numbers are laid out.
#[derive(Default)]
pub struct Form {
    /// The width of each part of the key, and a field that it is taken from.
    pub key: Vec<(u32, Option<Field>)>,
    value: Option<Field>,
    value_bits: u32,
}

/// The form of each variable, by name.
pub fn forms(program: &Program) -> BTreeMap<String, Form> {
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

/// Reads the variable `name` from its switch, for which `built` was built.
pub fn contents(
    name: &str,
    form: &Form,
    manifest: &Manifest,
    reached: &mut Reached<'_>,
    built: &Rules,
) -> Result<Contents, Error> {
    match manifest.state_ranges.get(name) {
        Some(range) => learned(name, form, range, reached, built),
        None => registers(manifest.state_names.get(name).map_or("", |own| own), form, reached),
    }
}

/// The parts of a key, from the wide registers of Open vSwitch.
fn unpack(form: &Form, registers: &[u64]) -> Vec<u128> {
    let widths = Vec::from_iter(form.key.iter().map(|part| part.0));
    let register = |index: u32| u128::from(*registers.get(index as usize).unwrap_or(&0));
    let parts = key_layout(&widths).into_iter().zip(&widths).map(|(start, &bits)| {
        let index = start / u64::BITS;
        let both = register(index + 1) << u64::BITS | register(index);
        both >> (start % u64::BITS) & !u128::MAX.unbounded_shl(bits)
    });
    parts.collect()
}

fn learned(
    name: &str,
    form: &Form,
    range: &StateRange,
    reached: &Reached<'_>,
    built: &Rules,
) -> Result<Contents, Error> {
    let ((Connection::OpenFlow(switch), Some(Rules::OpenFlow(running))), Rules::OpenFlow(built)) =
        (reached, built)
    else {
        return Err(Error::mismatch(format!("`{name}` is not on an OpenFlow switch")));
    };
    let running = running.labelled_like(built);
    let table = built.label_of(range).and_then(|label| running.table_of(label));
    let table = table.ok_or_else(|| Error::mismatch("the switch does not hold it"))?;
    let codes = ((range.most - range.least + 1) as u64).next_power_of_two().max(2) as i64;
    let cells = running.cells(table).map(|(key, code)| {
        let value = if code as i64 > range.most { code as i64 - codes } else { code as i64 };
        let value = match value {
            _ if range.open_above && value == range.most => Value::AtLeast(value),
            _ if range.open_below && value == range.least => Value::AtMost(value),
            _ => Value::Exactly(value, None),
        };
        Cell { key: Some(unpack(form, &key)), value }
    });
    let full = switch.ask("dump-flows", &["reg15=0/0x1"])?;
    let overflows = Overflows::OfSwitch(after(&full, "n_packets=").unwrap_or(0));
    Ok(Contents { cells: cells.collect(), overflows })
}

fn registers(name: &str, form: &Form, reached: &mut Reached<'_>) -> Result<Contents, Error> {
    let (Connection::P4(switch), Some(_)) = reached else {
        return Err(Error::mismatch("the switch runs another program"));
    };
    let mut read = |part: &str| {
        let answer = switch.console.ask(&format!("register_read Inbound.{name}.{part}"))?;
        let numbers = answer.rsplit_once('=').map_or("", |own| own.1).split(',');
        let numbers: Result<Vec<i64>, _> = numbers.map(|own| own.trim().parse()).collect();
        numbers.map_err(|_| Error::unintelligible(format!("cannot understand `{answer:.60}`")))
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
                        Some(u128::from(key as u64 >> *below & u64::MAX >> (u64::BITS - bits)))
                    });
                    parts.collect()
                },
            );
        let value = match value {
            _ if form.value_bits > REGISTER_BITS => Value::Unreadable,
            SATURATED => Value::Negative,
            _ => Value::Exactly(value, form.value),
        };
        Cell { key, value }
    });
    let cells = cells.collect();
    if key_bits == 0 {
        return Ok(Contents { cells, overflows: Overflows::OfVariable(0) });
    }
    let full = switch.console.ask(&format!("counter_read Inbound.{name}.overflows 0"))?;
    Ok(Contents { cells, overflows: Overflows::OfVariable(after(&full, "bytes, ").unwrap_or(0)) })
}

/// The number that follows `mark`.
fn after(text: &str, mark: &str) -> Option<u64> {
    text.split_once(mark)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// One switch's part of a count.
pub fn count(query: &QueryEntry, reached: &mut Reached<'_>) -> Result<u64, Error> {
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
    found.ok_or_else(|| Error::mismatch("a switch does not count it"))
}
