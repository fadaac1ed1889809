//! Learned state. A variable stays in the table where a switch first learned it, and the other tables
//! make way, since cells cannot be moved while packets write them.
//!
//! The cookie of each flow that reads or writes a variable is its label: half a digest of its name, and half
//! of how it is stored. So a switch says for itself what it holds.

use std::collections::{BTreeMap, BTreeSet};

use coder_format::StateRange;
use coder_format::openflow::{Action, Field, Reference, Refers, Spelling, Spelt, TableId};
use itertools::Itertools;

use super::{Body, Flows, Key, Relocation, tables_from, within};

pub(in crate::update) fn is_label_of(name: &str, label: u64) -> bool {
    label >> 32 == digest(name)
}

/// FNV-1a of 32 bits, which switches hold from earlier releases. The `fnv` crate has only that of 64.
fn digest(text: &str) -> u64 {
    let step = |sum: u32, byte: u8| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    text.bytes().fold(0x811c_9dc5, step).into()
}

impl Body {
    fn actions(&self) -> &[Action] {
        self.instructions.known().map_or(&[], |known| &known.apply)
    }

    /// The table of the variable that this flow reads or writes.
    pub(super) fn variable(&self) -> Option<TableId> {
        let written = self.instructions.references().find_map(|own| match own {
            Reference::Learned(table) => Some(table),
            _ => None,
        });
        written.or_else(|| {
            self.actions().windows(2).find_map(|pair| match pair {
                [Action::Resubmit(table), Action::Move { .. }] => Some(*table),
                _ => None,
            })
        })
    }

    /// Where it loads each part of the key. Labels are digests of these very words.
    fn key_shape(&self) -> Vec<String> {
        let loads = self.actions().iter().filter_map(|action| match *action {
            Action::SetField(field, _) if field.is_wide_register() && field != Field::Xreg0 => {
                Some(field.name().to_owned())
            }
            Action::Move { to, .. } if to.field.is_wide_register() => {
                Some(Spelt(&to, Spelling::Dumped).to_string())
            }
            _ => None,
        });
        loads.collect()
    }
}

impl Flows {
    /// The label of the variable in each table that holds one, or 0 if the switch was loaded by hand.
    pub fn variables(&self) -> BTreeMap<TableId, u64> {
        self.flows.values().filter_map(|body| Some((body.variable()?, body.cookie))).collect()
    }

    /// Labels the flows of one of a build's variables, and gives the label.
    pub fn label(&mut self, name: &str, range: &StateRange) -> u64 {
        let is_user = |body: &Body| body.variable() == Some(TableId(range.learned_in));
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
            ours.1.cookie == 0
                && ours.1.timeouts == theirs.1.timeouts
                && (ours.0, &ours.1.instructions) == (theirs.0, &theirs.1.instructions)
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
            let others = tables_from(table).filter(|other| !own.contains(other));
            let home =
                kept.or_else(|| [table].into_iter().chain(others).find(|&own| taken.insert(own)));
            homes.insert(table, home?);
        }
        let arranged = |reserved: BTreeSet<TableId>| {
            let (mut tables, mut next) = (homes.clone(), TableId(0));
            for &table in own.iter().filter(|table| !homes.contains_key(table)) {
                let place = tables_from(table.max(next)).find(|own| !reserved.contains(own))?;
                tables.insert(table, place);
                next = TableId(place.0 + 1);
            }
            let relocation = Relocation { tables, ..Relocation::default() };
            let flows = self.flows.iter().map(|(key, body)| relocation.flow(key, body));
            Some(Flows { flows: flows.collect(), ..self.clone() })
        };
        let kept = || homes.values().copied();
        arranged(kept().chain(held.into_keys()).collect()).zip(arranged(kept().collect()))
    }

    /// The label of one of a build's variables.
    pub fn label_of(&self, range: &StateRange) -> Option<u64> {
        self.variables().get(&TableId(range.learned_in)).copied()
    }

    /// The table of the variable with this label.
    pub fn table_of(&self, label: u64) -> Option<TableId> {
        self.variables().into_iter().find(|own| own.1 == label).map(|own| own.0)
    }

    /// The wide registers of the key, and the stored value, of each cell in a table that is not 0.
    pub fn cells(&self, table: TableId) -> impl Iterator<Item = (Vec<u64>, u64)> {
        let each = within(&self.learned, table).filter_map(|(key, body)| {
            let value = match *body.actions().first()? {
                Action::Load { value, .. } => value,
                Action::SetField(_, value) => value.try_into().ok()?,
                _ => return None,
            };
            // Each is two narrow ones, from the third.
            let register = |index: usize| Some(key.pattern(Field::register(index)?)?.value);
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
        let cells = within(&source.learned, from);
        let cells = cells.map(|(key, body)| (key.in_table(table), body));
        let missing = cells.filter(|cell| !self.learned.contains_key(&cell.0));
        missing.map(|(key, body)| format!("flow add {}\n", body.line(&key))).collect()
    }
}
