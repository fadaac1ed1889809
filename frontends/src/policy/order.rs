//! The order in which a packet must meet the variables.
//!
//! A variable tested before a `;` comes before those written after it, and one in a condition
//! comes before all those in its branches. Variables on a cycle of this order, or inside one
//! `atomic`, are tied to one switch.

use std::collections::BTreeSet;
use std::rc::Rc;

use coder_nta::VariableId;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::algebra::{Policies, Policy, Value};
use crate::syntax::Id;

pub(super) struct Order {
    /// For each variable, the place from 1 of its group of tied variables.
    pub ranks: Vec<u32>,
    /// The groups of more than one variable.
    pub ties: Vec<Vec<VariableId>>,
}

#[derive(Clone, Default)]
struct Uses {
    read: BTreeSet<VariableId>,
    written: BTreeSet<VariableId>,
}

impl Uses {
    fn add(&mut self, other: &Uses) {
        self.read.extend(&other.read);
        self.written.extend(&other.written);
    }

    fn all(&self) -> BTreeSet<VariableId> {
        &self.read | &self.written
    }
}

struct Analysis<'a> {
    policies: &'a Policies,
    /// An edge leads from a variable to one that must come before it.
    needs: DiGraphMap<VariableId, ()>,
    known: FxHashMap<Id, Rc<Uses>>,
}

impl Order {
    pub fn of(policies: &Policies, root: Id) -> Order {
        let mut analysis =
            Analysis { policies, needs: DiGraphMap::new(), known: FxHashMap::default() };
        for variable in (0..policies.variables.len() as u32).map(VariableId) {
            analysis.needs.add_node(variable);
        }
        analysis.uses(root);
        let mut order = Order { ranks: vec![0; policies.variables.len()], ties: Vec::new() };
        for (mut group, rank) in kosaraju_scc(&analysis.needs).into_iter().zip(1..) {
            group.iter().for_each(|variable| order.ranks[variable.0 as usize] = rank);
            group.sort_unstable();
            order.ties.extend((group.len() > 1).then_some(group));
        }
        order
    }
}

impl Analysis<'_> {
    fn before(&mut self, earlier: &BTreeSet<VariableId>, later: &BTreeSet<VariableId>) {
        for &second in later {
            earlier.iter().for_each(|&first| _ = self.needs.add_edge(second, first, ()));
        }
    }

    fn uses(&mut self, id: Id) -> Rc<Uses> {
        if let Some(known) = self.known.get(&id) {
            return known.clone();
        }
        let mut uses = Uses::default();
        match &self.policies.tree[id] {
            Policy::Compare { left: Value::Cell(cell), .. } => _ = uses.read.insert(cell.variable),
            Policy::Update(update) => _ = uses.written.insert(update.cell.variable),
            Policy::Filter(_) | Policy::Compare { .. } | Policy::Modify(..) => {}
            Policy::Any(parts) | Policy::Union(parts) => {
                parts.iter().for_each(|&part| uses.add(&self.uses(part)))
            }
            Policy::Sequence(parts) => {
                for &part in parts {
                    let next = self.uses(part);
                    self.before(&uses.read, &next.written);
                    uses.add(&next);
                }
            }
            Policy::Branch(arms, otherwise) => {
                uses.add(&self.uses(*otherwise));
                for &(test, arm) in arms.iter().rev() {
                    uses.add(&self.uses(arm));
                    let test = self.uses(test);
                    self.before(&test.read, &uses.all());
                    uses.add(&test);
                }
            }
            Policy::Atomic(inner) => {
                uses.add(&self.uses(*inner));
                self.before(&uses.all(), &uses.all());
            }
        }
        self.known.entry(id).or_insert(Rc::new(uses)).clone()
    }
}
