//! The CODER paper's method as we read it: for each class, ten paths of up to three hops more than the
//! shortest that its automaton accepts, and one MILP to choose among them all.
//!
//! It is spared the state, which both firewalls' switches can hold, and it emits and checks nothing.

use std::collections::VecDeque;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use coder_nta::{ArcId, Automaton, Demand, Field, Network, NodeId, Packet, StateId, Transition};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, variable};
use itertools::Itertools;
use rayon::prelude::*;

use crate::workloads::Workload;

/// It runs in a process of its own, which can be stopped.
pub const COMMAND: &str = "--paper";
const EXTRA_HOPS: usize = 3;
const PATHS: usize = 10;

/// Its seconds and its cost, if it ends within `cap`.
pub fn timed(workload: &Workload, cap: Duration) -> Option<(f64, String)> {
    let (started, mut command) = (Instant::now(), Command::new(std::env::current_exe().unwrap()));
    let mut child =
        command.arg(COMMAND).arg(&workload.folder).stdout(Stdio::piped()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() && started.elapsed() < cap {
        std::thread::sleep(Duration::from_millis(5));
    }
    let seconds = started.elapsed();
    let _ = child.kill();
    let said = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    (seconds < cap).then(|| (seconds.as_secs_f64(), said.trim().to_owned()))
}

type Point = (NodeId, StateId);

struct Product<'a> {
    network: &'a Network,
    automaton: &'a Automaton,
}

impl Product<'_> {
    fn visit(&self, state: StateId, node: NodeId) -> impl Iterator<Item = StateId> {
        self.automaton.transitions(state).iter().filter_map(move |transition| match transition {
            Transition::Hop { hop, to, .. } if hop.contains(node) => Some(*to),
            _ => None,
        })
    }

    fn steps(&self, (switch, state): Point) -> impl Iterator<Item = (ArcId, Point)> {
        let trunks = self.network.leaving(switch).iter().map(|&arc| (arc, self.network[arc].to));
        trunks
            .filter(|trunk| self.network.is_switch(trunk.1))
            .flat_map(move |(arc, to)| self.visit(state, to).map(move |next| (arc, (to, next))))
    }

    fn index(&self, (switch, state): Point) -> usize {
        switch.index() * self.automaton.states().len() + state.0 as usize
    }

    /// The hops from each point to an exit at `receiver`.
    fn hops_to(&self, receiver: NodeId) -> Vec<usize> {
        let mut hops = vec![usize::MAX; self.network.nodes().len() * self.automaton.states().len()];
        let ends = |state: &StateId| {
            self.automaton
                .transitions(*state)
                .iter()
                .any(|own| matches!(own, Transition::Exit(exit) if exit.hop.contains(receiver)))
        };
        let last = self.network.switch_of(receiver).unwrap();
        let mut queue: VecDeque<_> =
            self.automaton.states().filter(ends).map(|state| ((last, state), 0)).collect();
        while let Some((point @ (switch, state), count)) = queue.pop_front() {
            if count < hops[self.index(point)] {
                hops[self.index(point)] = count;
                let earlier = self
                    .automaton
                    .states()
                    .filter(|&own| self.visit(own, switch).contains(&state))
                    .collect_vec();
                let neighbours = self
                    .network
                    .leaving(switch)
                    .iter()
                    .map(|&arc| self.network[arc].to)
                    .filter(|&node| self.network.is_switch(node));
                queue.extend(neighbours.cartesian_product(earlier).map(|point| (point, count + 1)));
            }
        }
        hops
    }

    /// Adds the paths that go on from `trail` for exactly `left` hops, and repeat no point.
    fn extend(
        &self,
        trail: &mut Vec<(ArcId, Point)>,
        left: usize,
        hops: &[usize],
        found: &mut Vec<Vec<ArcId>>,
    ) {
        let here = trail[trail.len() - 1].1;
        if found.len() == PATHS || hops[self.index(here)] > left {
            return;
        }
        if left == 0 {
            return found.push(trail[1..].iter().map(|step| step.0).collect());
        }
        for step in self.steps(here) {
            if trail.iter().all(|earlier| earlier.1 != step.1) {
                trail.push(step);
                self.extend(trail, left - 1, hops, found);
                trail.pop();
            }
        }
    }

    fn paths(&self, demand: &Demand) -> Vec<Vec<ArcId>> {
        let (hops, uplink, mut found) =
            (self.hops_to(demand.to), self.network.uplink(demand.from).unwrap(), Vec::new());
        let first = self.network[uplink].to;
        let starts =
            self.visit(StateId::START, demand.from).flat_map(|state| self.visit(state, first));
        let start = starts
            .map(|state| (first, state))
            .min_by_key(|&point| hops[self.index(point)])
            .unwrap();
        let shortest = hops[self.index(start)];
        (shortest..=shortest + EXTRA_HOPS)
            .for_each(|length| self.extend(&mut vec![(uplink, start)], length, &hops, &mut found));
        found
    }
}

pub fn main(arguments: &[String]) {
    let inputs =
        Workload { folder: arguments[0].clone().into(), arguments: String::new() }.inputs();
    let network = inputs.network();
    let (demands, anything) = (inputs.demands(&network), Automaton::pass());
    let (program, space) =
        inputs.composed(|composed, cx| (composed.program.clone(), cx.space.clone())).unwrap();
    let paths = demands.par_iter().map(|demand| {
        let [from, to] = [demand.from, demand.to].map(|host| network.address(host).into());
        let packet = Packet::default()
            .with(Field::EthType, Field::IPV4)
            .with(Field::IpSrc, from)
            .with(Field::IpDst, to);
        let automaton =
            program.automaton(space.lookup(program.classes(), &packet)).unwrap_or(&anything);
        Product { network: &network, automaton }.paths(demand)
    });

    let (mut variables, mut cost, mut constraints) =
        (ProblemVariables::new(), Expression::default(), Vec::new());
    let mut loads = vec![Expression::default(); network.arcs().len()];
    for (demand, paths) in demands.iter().zip(paths.collect::<Vec<_>>()) {
        let (mbps, picks) =
            (demand.rate.0 as f64 / 1e6, variables.add_vector(variable().binary(), paths.len()));
        for (&pick, arc) in picks
            .iter()
            .zip(paths)
            .flat_map(|(pick, path)| path.into_iter().map(move |arc| (pick, arc)))
        {
            cost.add_mul(mbps * network[arc].cost, pick);
            loads[arc.index()].add_mul(mbps, pick);
        }
        constraints.push(constraint!(picks.iter().sum::<Expression>() == 1));
    }
    let limited = network
        .arcs()
        .zip(loads)
        .filter_map(|(arc, load)| Some(constraint!(load <= network[arc].capacity?.0 as f64 / 1e6)));
    #[cfg(feature = "highs")]
    let solver = good_lp::highs;
    #[cfg(not(feature = "highs"))]
    let solver = good_lp::microlp;
    match variables
        .minimise(&cost)
        .using(solver)
        .with_all(constraints.into_iter().chain(limited))
        .solve()
    {
        Ok(solution) => println!("{:.0}", solution.eval(cost)),
        Err(error) => println!("nothing ({error})"),
    }
}
