//! Learned state. A variable stays in the table where a switch first learned it, and the other tables
//! make way, since cells cannot be moved while packets write them.
//!
//! The cookie of each flow that reads or writes a variable is its label: half a digest of its name, and half
//! of how it is stored. So a switch says for itself what it holds.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::{Body, Flows, Key, LAST_TABLE, Table, range, text};
use crate::update::number;
use coder_format::StateRange;

pub(in crate::update) fn is_label_of(name: &str, label: u64) -> bool {
    label >> 32 == digest(name)
}

/// FNV-1a of 32 bits, which gives the same in every release.
fn digest(text: &str) -> u64 {
    let step = |sum: u32, byte: u8| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    text.bytes().fold(0x811c_9dc5, step).into()
}

impl Body {
    /// The table of the variable that this flow reads or writes.
    pub(super) fn variable(&self) -> Option<Table> {
        let written = self.actions.split_once("learn(table=");
        let written = written.and_then(|own| own.1.split(',').next());
        let read = || Some(self.actions.split_once("),move:")?.0.rsplit_once("resubmit(,")?.1);
        written.or_else(read)?.parse().ok()
    }

    /// The width of each part of the key that it loads. A constant has none.
    fn key_shape(&self) -> Vec<&str> {
        let loads = text::actions(&self.actions).filter_map(|action| {
            let target = action.rsplit_once("->")?.1;
            let is_key = target.starts_with("xreg") || target.starts_with("OXM_OF_PKT_REG");
            (is_key && target != "xreg0" && !action.starts_with("learn")).then_some(target)
        });
        loads.collect()
    }
}

impl Flows {
    /// The label of the variable in each table that holds one, or 0 if the switch was loaded by hand.
    pub fn variables(&self) -> BTreeMap<u8, u64> {
        self.flows.values().filter_map(|body| Some((body.variable()?, body.cookie))).collect()
    }

    /// Labels the flows of one of a build's variables, and gives the label.
    pub fn label(&mut self, name: &str, range: &StateRange) -> u64 {
        let is_user = |body: &Body| body.variable() == Some(range.learned_in);
        let shapes = self.flows.values().filter(|body| is_user(body)).map(Body::key_shape);
        let key = shapes.max_by_key(|shape| (shape.len(), shape.join(" "))).unwrap_or_default();
        let values = (range.least, range.most, range.open_below, range.open_above);
        let label = digest(name) << 32 | digest(&format!("{values:?} {key:?}")) | 1;
        self.flows.values_mut().filter(|body| is_user(body)).for_each(|body| body.cookie = label);
        label
    }

    /// With the labels of `built`, if these are its very rules, loaded by hand.
    pub fn labelled_like(&self, built: &Flows) -> Flows {
        let is_alike = |(ours, theirs): ((&Key, &Body), (&Key, &Body))| {
            ours.1.cookie == 0 && (ours.0, &ours.1.actions) == (theirs.0, &theirs.1.actions)
        };
        let are_alike = self.flows.len() == built.flows.len()
            && self.flows.iter().zip(&built.flows).all(is_alike);
        Flows { flows: if are_alike { built } else { self }.flows.clone(), ..self.clone() }
    }

    /// These rules of a build, arranged round the variables of a switch that runs `old`: first with room for all
    /// of those, and then for the ones that are kept. `None` if the tables run out.
    pub(in crate::update) fn beside(&self, old: &Flows) -> Option<(Flows, Flows)> {
        let (held, mut taken) = (old.variables(), old.tables());
        let (mut homes, own) = (BTreeMap::new(), self.tables());
        for (table, label) in self.variables() {
            let kept = held.iter().find(|own| *own.1 == label).map(|own| *own.0);
            let others = (table..=LAST_TABLE).filter(|other| !own.contains(other));
            let home =
                kept.or_else(|| [table].into_iter().chain(others).find(|&own| taken.insert(own)));
            homes.insert(table, home?);
        }
        let arranged = |reserved: BTreeSet<Table>| {
            let (mut tables, mut next) = (homes.clone(), 0);
            for &table in own.iter().filter(|table| !homes.contains_key(table)) {
                let place = (table.max(next)..=LAST_TABLE).find(|own| !reserved.contains(own))?;
                tables.insert(table, place);
                next = place + 1;
            }
            let flows = self.flows.iter().map(|(key, Body { cookie, actions })| {
                let actions = text::map_tables(actions, |table| tables[&table]);
                (
                    Key { table: tables[&key.table], ..key.clone() },
                    Body { cookie: *cookie, actions },
                )
            });
            Some(Flows { flows: flows.collect(), ..self.clone() })
        };
        let kept = || homes.values().copied();
        arranged(kept().chain(held.into_keys()).collect()).zip(arranged(kept().collect()))
    }

    /// The table of the variable with this label.
    pub fn table_of(&self, label: u64) -> Option<u8> {
        self.variables().into_iter().find(|own| own.1 == label).map(|own| own.0)
    }

    /// The key and the stored value of each cell in a table that is not 0.
    pub fn cells(&self, table: u8) -> impl Iterator<Item = (Vec<u64>, u64)> {
        let each = self.learned.range(range(table)).filter_map(|(key, body)| {
            let value = number(body.actions.split_once(':')?.1.split_once("->")?.0)?;
            // Each part is in two registers, from the third.
            let register = |index: usize| Some(key.pattern(&format!("reg{index}"), 0)?.value);
            let parts =
                (1..).map_while(|part| Some(register(2 * part)? << 32 | register(2 * part + 1)?));
            Some((parts.collect_vec(), value))
        });
        each.filter(|cell| cell.1 != 0)
    }

    /// A bundle that adds the cells of a variable of `source` that this switch does not have yet.
    pub fn copy_of_cells(&self, source: &Flows, label: u64) -> String {
        let Some((from, table)) = source.table_of(label).zip(self.table_of(label)) else {
            return String::new();
        };
        let cells = source.learned.range(range(from));
        let cells = cells.map(|(key, body)| (Key { table, ..key.clone() }, body));
        let missing = cells.filter(|cell| !self.learned.contains_key(&cell.0));
        missing.map(|(key, body)| format!("flow add {}\n", text::flow(&key, body))).collect()
    }
}
