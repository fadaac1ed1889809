//! Where a switch's operations go in its tables and its metadata.
//!
//! A stage has tables that copy each cell it reads into the metadata, one that picks the case, and one
//! for each sum, which maps the old value to the new. So a stage has as many rules as its cells have
//! values added up, and not multiplied.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range as Tables;

use coder_nta::{Cell, Change, Diagnostic, Interner, VariableId};
use itertools::Itertools;

use super::layout::Layout;
use crate::emit::Shared;
use crate::tables::{ActionId, Stages, SwitchTables};
use crate::xfsm::Finite;

/// The low bits of the metadata hold the action that is to be taken.
pub(super) const ACTION_BITS: u32 = 20;
/// The tables of Open vSwitch.
const MOST_TABLES: usize = 254;
const FIRST_CAP: usize = 6;

/// A cell in the metadata.
pub(in crate::emit) struct Read<'a> {
    pub cell: &'a Cell,
    pub offset: u32,
    pub tables: Tables<usize>,
}

pub(super) struct Sum<'a> {
    pub cell: &'a Cell,
    pub amount: i64,
    /// The bit of the metadata that asks for it.
    pub flag: u64,
    pub table: usize,
}

pub(super) struct Stage<'a> {
    pub reads: Vec<Read<'a>>,
    pub first: usize,
    pub cases: usize,
    pub sums: Vec<Sum<'a>>,
    /// The first table after it.
    pub end: usize,
}

pub(in crate::emit) struct Machines<'a> {
    pub layout: Layout,
    pub variables: BTreeMap<VariableId, &'a Finite>,
    pub(super) stage_of: Vec<u32>,
    pub(super) stages: BTreeMap<u32, Stage<'a>>,
    /// The cells that are written. Open vSwitch has a table for each.
    pub(super) written: Interner<&'a Cell>,
}

impl<'a> Machines<'a> {
    pub fn none() -> Self {
        let (variables, stage_of, stages, written) = Default::default();
        Self { layout: Layout::FIXED, variables, stage_of, stages, written }
    }

    pub fn new(tables: &SwitchTables, shared: &'a Shared<'a>) -> Result<Self, Diagnostic> {
        let (Stages { of_action, stages }, mut this) = (Stages::of(tables), Self::none());
        let classes = FIRST_CAP + tables.caps.len();
        let (mut table, mut widest) = (classes + 2, 0);
        // A native variable is the tables that read it, so one that is only written is read as well.
        let all = stages
            .values()
            .flat_map(|stage| &stage.0)
            .map(|&id| &shared.traffic.catalogue.operations[id]);
        let read: BTreeSet<VariableId> =
            all.flat_map(|operation| operation.cells_read()).map(|cell| cell.variable).collect();
        let mut take = |count: usize| {
            table += count;
            table - count..table
        };
        for (&number, (operations, _)) in stages.iter().rev() {
            let operations =
                operations.iter().map(|&id| &shared.traffic.catalogue.operations[id]).collect_vec();
            for id in operations.iter().flat_map(|operation| operation.variables()) {
                this.variables.insert(
                    id,
                    shared.fits.finite[id.0 as usize]
                        .as_ref()
                        .expect("only finite variables are placed here"),
                );
            }
            let updates = || operations.iter().flat_map(|operation| operation.updates());
            updates().for_each(|update| _ = this.written.intern(&update.cell));
            let sums = updates().filter_map(|update| {
                if let Change::Add(amount) = update.change {
                    Some((&update.cell, amount))
                } else {
                    None
                }
            });
            let sums = sums.unique().collect_vec();

            let (first, mut offset) = (take(0).start, ACTION_BITS + sums.len() as u32);
            let cells = operations
                .iter()
                .flat_map(|operation| operation.cells_read())
                .chain(sums.iter().map(|sum| sum.0))
                .chain(
                    updates()
                        .map(|update| &update.cell)
                        .filter(|cell| !read.contains(&cell.variable)),
                )
                .unique();
            let reads = cells.map(|cell| {
                let finite = this.variables[&cell.variable];
                offset += finite.range.bits();
                Read {
                    cell,
                    offset: offset - finite.range.bits(),
                    tables: take(finite.native.as_ref().map_or(1, |own| own.protocols.len())),
                }
            });
            let (reads, cases) = (reads.collect(), take(1).start);
            let sums = sums.into_iter().zip(ACTION_BITS..).map(|((cell, amount), bit)| Sum {
                cell,
                amount,
                flag: 1u64.wrapping_shl(bit),
                table: take(1).start,
            });
            let sums = sums.collect();
            this.stages.insert(number, Stage { reads, first, cases, sums, end: take(0).start });
            widest = widest.max(offset);
        }
        let count = take(usize::from(!stages.is_empty())).end - (classes + 2);
        (this.stage_of, this.layout) = (of_action, Layout::new(FIRST_CAP, classes, count));
        if widest > u64::BITS
            || this.writer(this.written.len() as u32) > MOST_TABLES
            || tables.actions.len() >> ACTION_BITS > 0
        {
            let switch = &shared.network[tables.switch];
            let error = Diagnostic::error(
                "limit::tables",
                format!(
                    "the state of `{}` needs more tables or metadata than OpenState has",
                    switch.name
                ),
            );
            return Err(error
                .label(switch.span, "this switch")
                .help("mark it `without=state`, or make it a P4 switch"));
        }
        Ok(this)
    }

    /// The table at which an action that runs an operation begins.
    pub(super) fn entry(&self, action: ActionId) -> usize {
        self.stages[&self.stage_of[action]].first
    }

    /// The table that acts on the outcome of the last operation.
    pub(super) fn dispatch(&self) -> usize {
        self.layout.copies - 1
    }

    /// Open vSwitch's table that drops, and so counts, the packets whose write found no room.
    pub(super) fn overflows(&self) -> usize {
        self.layout.output + 1
    }

    /// Open vSwitch's table of the cells of a variable.
    pub fn learned(&self, variable: VariableId) -> usize {
        self.overflows() + 1 + self.variables.range(..variable).count()
    }

    /// Open vSwitch's table that writes the cell with this number in `written`.
    pub(super) fn writer(&self, number: u32) -> usize {
        self.overflows() + 1 + self.variables.len() + number as usize
    }

    /// Where a variable is read.
    pub fn reads(&self, variable: VariableId) -> impl Iterator<Item = &Read<'a>> {
        self.stages
            .values()
            .rev()
            .flat_map(|stage| &stage.reads)
            .filter(move |read| read.cell.variable == variable)
    }
}
