//! A pipeline has no loops, so operations that follow one another on a switch are laid out in
//! stages. They count down: stage 1 holds those after which the packet leaves.

use std::collections::{BTreeMap, BTreeSet};

use super::{Action, SwitchTables};
use crate::route::OperationId;

pub(crate) struct Stages {
    /// The stage of each action, or 0 if it runs no operation.
    pub of_action: Vec<u32>,
    /// The operations of each stage, and how many cases they have in all.
    pub stages: BTreeMap<u32, (BTreeSet<OperationId>, usize)>,
}

impl Stages {
    pub fn of(tables: &SwitchTables) -> Self {
        let mut this = Self { of_action: Vec::new(), stages: BTreeMap::new() };
        for action in &tables.actions {
            let mut stage = 0;
            if let Action::Apply(operation, next) = action {
                stage = 1 + next.iter().map(|&later| this.of_action[later]).max().unwrap_or(0);
                let (operations, cases) = this.stages.entry(stage).or_default();
                operations.insert(*operation);
                *cases += next.len();
            }
            this.of_action.push(stage);
        }
        this
    }

    pub fn operations(&self) -> impl Iterator<Item = OperationId> {
        self.stages.values().flat_map(|(operations, _)| operations).copied()
    }
}
