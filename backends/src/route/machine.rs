//! An automaton, reduced to what routing needs. Automata that differ only in the resources they
//! consume become one machine, and are solved once.

use coder_nta::{
    Automaton, Hop, Interner, NodeId, Operation, Program, Provenance, QueryId, Rewrites, StateId,
    Transition, VariableId,
};
use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use crate::ids::id;

id!(MachineId of Machine);
id!(OperationId of Operation);
id!(RewritesId of Rewrites);
id! {
    /// A group of variables that share a switch.
    SiteId
}

pub(crate) const NO_REWRITES: RewritesId = RewritesId(0);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Move {
    Hop(Hop, u32),
    /// An operation with no site has no variables, and may run on any capable switch.
    Apply {
        operation: OperationId,
        site: Option<SiteId>,
        next: Vec<u32>,
    },
    Copy(Vec<u32>),
    /// A report is a copy that ends where it is made, in a state that has only this move.
    Report(QueryId, RewritesId),
    Drop,
    /// A drop that is taken only where no other move can finish.
    GiveUp,
    /// The index is into [`Machine::outlets`].
    Exit(Hop, usize),
}

/// One way to choose the receiver and rewrite the packet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Outlet {
    pub host: Option<NodeId>,
    /// Set only where the receiver could differ from the original addressee.
    pub at_addressee: bool,
    pub rewrites: RewritesId,
    pub span: Provenance,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Machine {
    pub moves: Vec<Vec<Move>>,
    /// The moves that lead into each state, as a state and an index into its moves.
    pub arrivals: Vec<Vec<(u32, usize)>>,
    pub outlets: Vec<Outlet>,
    pub waypoints: Vec<NodeId>,
    /// For a state from which any route to the addressed host will do, the outlet to leave by.
    pub free: Vec<Option<usize>>,
    /// For a state with nothing left but hops and one outlet, that outlet.
    pub settled: Vec<Option<usize>>,
    /// Whether hops alone lead from each state to a free one.
    pub may_become_free: Vec<bool>,
}

/// Everything that machines refer to by number.
#[derive(Clone)]
pub(crate) struct Catalogue {
    pub machines: Interner<Machine>,
    /// Operations with their targets cleared, since [`Move::Apply`] holds those.
    pub operations: Interner<Operation>,
    pub rewrites: Interner<Rewrites>,
    /// The variables of each site.
    pub sites: Vec<Vec<VariableId>>,
    site_of: Vec<SiteId>,
}

impl Catalogue {
    pub fn new(program: &Program) -> Self {
        let mut tied = UnionFind::new(program.variables().len());
        let operated = program.automata().iter().flat_map(Automaton::all_transitions).filter_map(
            |t| match t {
                Transition::Apply(operation) => Some(Vec::from_iter(operation.variables())),
                _ => None,
            },
        );
        for group in program.ties().iter().cloned().chain(operated) {
            group
                .iter()
                .tuple_windows()
                .for_each(|(a, b)| _ = tied.union(a.0 as usize, b.0 as usize));
        }
        let mut roots = Interner::default();
        let site_of =
            tied.into_labeling().into_iter().map(|root| SiteId(roots.intern(root))).collect_vec();
        let mut sites = vec![Vec::new(); roots.len()];
        site_of
            .iter()
            .zip(0..)
            .for_each(|(&site, variable)| sites[site].push(VariableId(variable)));
        let mut rewrites = Interner::default();
        rewrites.intern(Rewrites::new());
        Self {
            machines: Interner::default(),
            operations: Interner::default(),
            rewrites,
            sites,
            site_of,
        }
    }

    pub fn add(&mut self, automaton: &Automaton) -> MachineId {
        let mut outlets = Interner::default();
        let mut reports = Interner::default();
        let mut convert = |transition: &Transition| match transition {
            Transition::Report { query, rewrites, to } => {
                let report = reports.intern(Move::Report(
                    *query,
                    RewritesId(self.rewrites.intern(rewrites.clone())),
                ));
                Move::Copy(vec![automaton.states().len() as u32 + report, to.0])
            }
            other => self.convert(other, &mut outlets),
        };
        let moves = automaton
            .states()
            .map(|state| automaton.transitions(state).iter().map(&mut convert).collect());
        let mut moves = moves.collect_vec();
        moves.extend(reports.into_vec().into_iter().map(|report| vec![report]));
        let waypoints = Vec::from_iter(automaton.waypoints().clone());
        MachineId(self.machines.intern(Machine::new(moves, outlets.into_vec(), waypoints)))
    }

    fn convert(&mut self, transition: &Transition, outlets: &mut Interner<Outlet>) -> Move {
        let next = transition.targets().iter().map(|to| to.0).collect();
        match transition {
            Transition::Hop { hop, to, .. } => Move::Hop(hop.clone(), to.0),
            Transition::Apply(operation) => {
                let site =
                    operation.variables().first().map(|variable| self.site_of[variable.0 as usize]);
                let mut operation = operation.clone();
                operation.cases.iter_mut().for_each(|case| case.to = StateId::START);
                Move::Apply {
                    operation: OperationId(self.operations.intern(operation)),
                    site,
                    next,
                }
            }
            Transition::Copy(_) => Move::Copy(next),
            Transition::Drop => Move::Drop,
            Transition::Exit(exit) => {
                let readdresses = exit.rewrites.keys().any(|field| field.is_destination());
                let outlet = Outlet {
                    host: exit.host,
                    at_addressee: exit.at_addressee && (readdresses || exit.host.is_some()),
                    rewrites: RewritesId(self.rewrites.intern(exit.rewrites.clone())),
                    span: exit.span,
                };
                Move::Exit(exit.hop.clone(), outlets.intern(outlet) as usize)
            }
            _ => {
                unreachable!("the back end is released with the IR, and knows all its transitions")
            }
        }
    }
}

impl Move {
    pub fn targets(&self) -> &[u32] {
        match self {
            Move::Hop(_, to) => std::slice::from_ref(to),
            Move::Apply { next, .. } | Move::Copy(next) => next,
            Move::Report(..) | Move::Drop | Move::GiveUp | Move::Exit(..) => &[],
        }
    }
}

impl Machine {
    pub fn new(moves: Vec<Vec<Move>>, outlets: Vec<Outlet>, waypoints: Vec<NodeId>) -> Self {
        let mut arrivals = vec![Vec::new(); moves.len()];
        for (own, state) in moves.iter().zip(0..) {
            for (index, step) in own.iter().enumerate() {
                step.targets()
                    .iter()
                    .unique()
                    .for_each(|&to| arrivals[to as usize].push((state, index)));
            }
        }
        let free = moves.iter().zip(0..).map(|(own, state)| {
            let loops = own
                .iter()
                .any(|step| matches!(step, Move::Hop(hop, to) if hop.is_any() && *to == state));
            own.iter().filter(|_| loops).find_map(|step| match step {
                Move::Exit(hop, outlet) if hop.is_any() && outlets[*outlet].host.is_none() => {
                    Some(*outlet)
                }
                _ => None,
            })
        });
        let free = free.collect();
        let mut machine = Machine {
            moves,
            arrivals,
            outlets,
            waypoints,
            free,
            settled: Vec::new(),
            may_become_free: Vec::new(),
        };
        machine.may_become_free = machine.before(true, |state| machine.free[state].is_some());

        let has =
            |state: usize, wanted: &dyn Fn(&Move) -> bool| machine.moves[state].iter().any(wanted);
        let mut unsettled = machine
            .before(false, |s| has(s, &|step| matches!(step, Move::Apply { .. } | Move::Copy(_))));
        let mut settled = vec![None; machine.moves.len()];
        for outlet in 0..machine.outlets.len() {
            let leads = machine
                .before(true, |s| has(s, &|step| matches!(step, Move::Exit(_, o) if *o == outlet)));
            for state in leads.into_iter().positions(|leads| leads) {
                unsettled[state] |= settled[state].replace(outlet).is_some();
            }
        }
        machine.settled = settled
            .into_iter()
            .zip(unsettled)
            .map(|(outlet, unsettled)| outlet.filter(|_| !unsettled))
            .collect();
        machine
    }

    /// For each state, whether it leads to one that is `wanted`.
    fn before(&self, by_hops_alone: bool, wanted: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut found = (0..self.moves.len()).map(wanted).collect_vec();
        let mut pending = found.iter().positions(|&found| found).collect_vec();
        while let Some(state) = pending.pop() {
            for &(earlier, index) in &self.arrivals[state] {
                let usable =
                    !by_hops_alone || matches!(self.moves[earlier as usize][index], Move::Hop(..));
                if usable && !std::mem::replace(&mut found[earlier as usize], true) {
                    pending.push(earlier as usize);
                }
            }
        }
        found
    }

    /// The machine that may also give up on a packet that is bound for one of these outlets.
    pub fn giving_up(&self, outlets: &[usize]) -> Machine {
        let is_bound =
            |step: &Move| matches!(step, Move::Exit(_, outlet) if outlets.contains(outlet));
        let bound = self.before(true, |state| self.moves[state].iter().any(is_bound));
        let mut machine = self.clone();
        bound
            .into_iter()
            .positions(|bound| bound)
            .for_each(|state| machine.moves[state].push(Move::GiveUp));
        machine
    }

    /// The outlet of a machine that is free by the first switch, whoever sends the packet.
    pub fn free_at_once(&self) -> Option<usize> {
        let after = |state: u32| {
            self.moves[state as usize].iter().filter_map(|step| match step {
                Move::Hop(hop, to) if hop.is_any() => Some(*to),
                _ => None,
            })
        };
        after(0)
            .flat_map(after)
            .find_map(|state| self.free[state as usize])
            .filter(|&outlet| self.free[0].is_none_or(|own| own == outlet))
            .or(self.free[0])
    }

    pub fn only_drops(&self) -> bool {
        self.all_moves()
            .all(|step| matches!(step, Move::Hop(..) | Move::Copy(_) | Move::Drop | Move::GiveUp))
    }

    pub fn all_moves(&self) -> impl Iterator<Item = &Move> {
        self.moves.iter().flatten()
    }

    /// The operations, each with its site.
    pub fn operations(&self) -> impl Iterator<Item = (OperationId, Option<SiteId>)> {
        self.all_moves().filter_map(|step| match step {
            Move::Apply { operation, site, .. } => Some((*operation, *site)),
            _ => None,
        })
    }

    pub fn operates(&self) -> bool {
        self.operations().next().is_some()
    }

    /// Whether `step` only makes a report and goes on.
    pub fn is_report(&self, step: &Move) -> bool {
        matches!(step, Move::Copy(next) if matches!(self.moves[next[0] as usize][..], [Move::Report(..)]))
    }

    /// The states after visiting `node` from `state`.
    pub fn after(&self, state: u32, node: NodeId) -> impl Iterator<Item = u32> {
        self.moves[state as usize].iter().filter_map(move |step| match step {
            Move::Hop(hop, to) if hop.contains(node) => Some(*to),
            _ => None,
        })
    }

    /// The states after visiting two nodes in turn.
    pub fn after_both(
        &self,
        state: u32,
        [first, second]: [NodeId; 2],
    ) -> impl Iterator<Item = u32> {
        self.after(state, first).flat_map(move |between| self.after(between, second))
    }

    /// Whether the machine can finish with no operation that `is_barred` names.
    pub fn finishes_without(&self, is_barred: impl Fn(Option<SiteId>) -> bool) -> bool {
        let mut finishes = vec![false; self.moves.len()];
        let mut pending = (0..self.moves.len()).collect_vec();
        while let Some(state) = pending.pop() {
            let works = |step: &Move| {
                !matches!(step, Move::Apply { site, .. } if is_barred(*site))
                    && step.targets().iter().all(|&to| finishes[to as usize])
            };
            if !finishes[state] && self.moves[state].iter().any(works) {
                finishes[state] = true;
                pending.extend(self.arrivals[state].iter().map(|&(earlier, _)| earlier as usize));
            }
        }
        finishes[0]
    }
}
