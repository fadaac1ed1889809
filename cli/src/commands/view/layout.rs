//! Where each node of the network is drawn.
//!
//! Springs between neighbours alone leave a large map folded over itself. So the switches first
//! settle under springs to a few far-flung ones too, each as long as the route there. Then the hosts
//! join, and all nodes push each other apart.

use std::collections::VecDeque;

use coder_nta::{Network, NodeId};
use fjadra::{Collide, Link, ManyBody, Node, SimulationBuilder};
use itertools::Itertools;

const HOST_LINK: f64 = 48.0;
const MOST_LANDMARKS: usize = 32;
const STEPS: f64 = 100.0;

/// Two particles, the length that they want between them, and how much.
type Spring = ((usize, usize), f64, f64);

pub(super) fn places(network: &Network) -> Vec<[f64; 2]> {
    let mut springs = springs(network);
    let stiff = springs.iter().map(|&(ends, length, _)| (ends, length, 1.0)).collect();
    let particles = network.nodes().map(|_| Node::default());
    let mut coarse = simulation(1.0).build(particles).add_force("springs", link(stiff));
    coarse.step();
    let mut places = coarse.positions().collect_vec();

    let centre = mean(network.switches().map(|switch| places[switch.index()]));
    for node in network.nodes() {
        let Some(switch) = network.switch_of(node) else { continue };
        // Each starts on the outer side of its switch, and no two on one spot.
        let ([x, y], length) = (places[switch.index()], fan(switch, network));
        let angle = (y - centre[1]).atan2(x - centre[0]) + (f64::from(node.0) * 2.4).sin();
        places[node.index()] = [x + length * angle.cos(), y + length * angle.sin()];
        springs.push(((switch.index(), node.index()), length, 1.0));
    }
    let radii = network.nodes().map(|node| if network.is_switch(node) { 28.0 } else { 15.0 });
    let radii = radii.collect_vec();
    let mut fine = simulation(0.5)
        .build(places)
        .add_force("springs", link(springs))
        .add_force("charge", ManyBody::new().strength(-60.0))
        .add_force("touch", Collide::new().radius(move |index| radii[index]));
    fine.step();
    landscape(fine.positions().collect())
}

/// How far a switch's hosts are from it.
fn fan(switch: NodeId, network: &Network) -> f64 {
    HOST_LINK * (network.leaving(switch).len() as f64 / 8.0).sqrt().max(1.0)
}

fn simulation(heat: f64) -> SimulationBuilder {
    let cooling = 1.0 - 0.001f64.powf(1.0 / STEPS);
    SimulationBuilder::default().with_alpha(heat).with_alpha_decay(cooling)
}

fn link(springs: Vec<Spring>) -> Link {
    let (ends, lengths, strengths): (Vec<_>, Vec<_>, Vec<_>) = springs.into_iter().multiunzip();
    Link::new(ends)
        .distance(move |_: &_, index: usize| lengths[index])
        .strength(move |_: &_, index: usize| strengths[index])
}

/// A spring for each link between switches, and from each landmark to every switch.
fn springs(network: &Network) -> Vec<Spring> {
    let switches = network.switches().collect_vec();
    let trunks = network.arcs().map(|arc| (network[arc].from, network[arc].to));
    let trunks = trunks.filter(|&(a, b)| a < b && network.is_switch(a) && network.is_switch(b));
    let springs = trunks.unique().map(|(a, b)| {
        let length = 1.2 * (fan(a, network) + fan(b, network));
        ((a.index(), b.index()), length, 1.0)
    });
    let mut springs = springs.collect_vec();
    let total: f64 = springs.iter().map(|spring| spring.1).sum();
    let unit = (total / springs.len().max(1) as f64).max(2.0 * HOST_LINK);
    let mut nearest = vec![u32::MAX; network.nodes().len()];
    for _ in 0..switches.len().min(MOST_LANDMARKS) {
        let Some(&landmark) = switches.iter().max_by_key(|own| nearest[own.index()]) else { break };
        let hops = hops_from(landmark, network);
        let apart = hops.iter().flatten().max().map_or(0, |most| most + 1).max(2);
        for switch in switches.iter().map(|switch| switch.index()) {
            let hops = hops[switch].unwrap_or(apart);
            nearest[switch] = nearest[switch].min(hops);
            let hops = f64::from(hops);
            let spring = ((landmark.index(), switch), unit * hops, 0.5 / (hops * hops));
            springs.extend((hops > 1.0).then_some(spring));
        }
    }
    // In order, the last landmark would have the last word.
    fastrand::Rng::with_seed(1).shuffle(&mut springs);
    springs
}

fn hops_from(start: NodeId, network: &Network) -> Vec<Option<u32>> {
    let mut hops = vec![None; network.nodes().len()];
    let mut pending = VecDeque::from([(start, 0)]);
    while let Some((node, count)) = pending.pop_front() {
        if hops[node.index()].is_none() && network.is_switch(node) {
            hops[node.index()] = Some(count);
            pending.extend(network.leaving(node).iter().map(|&arc| (network[arc].to, count + 1)));
        }
    }
    hops
}

fn mean(points: impl Iterator<Item = [f64; 2]> + Clone) -> [f64; 2] {
    let count = points.clone().count().max(1) as f64;
    points.fold([0.0; 2], |sum, point| [sum[0] + point[0] / count, sum[1] + point[1] / count])
}

/// The same picture, turned so that it is widest from left to right.
fn landscape(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let centre = mean(points.iter().copied());
    let points = points.iter().map(|[x, y]| [x - centre[0], y - centre[1]]);
    let [across, along] = mean(points.clone().map(|[x, y]| [2.0 * x * y, x * x - y * y]));
    let (sin, cos) = (across.atan2(along) / 2.0).sin_cos();
    points.map(|[x, y]| [x * cos + y * sin, y * cos - x * sin]).collect()
}
