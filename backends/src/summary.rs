use coder_nta::{Context, Plane, Rate};

use crate::place::Plan;
use crate::planes::Candidates;
use crate::route::Graph;
use crate::tables::Tables;
use crate::traffic::Traffic;

/// Figures about a build.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// How many packet classes the program has, counting unnamed traffic as one.
    pub classes: usize,
    /// Flows and table entries, over all switches.
    pub rules: usize,
    /// The most rules on one switch.
    pub most_rules: usize,
    /// The most tags that one switch reads.
    pub most_tags: usize,
    /// The switches that the compiler chose to make P4.
    pub upgraded: Vec<String>,
    /// How many links of average cost the places of the operations add to the average route that has
    /// one, against running them on any switch.
    pub detour: f64,
    /// `None` if nothing is guaranteed.
    pub reservations: Option<Reservations>,
    /// For a [recompilation](crate::recompile) that could start from the earlier routes, how many reservations keep theirs.
    pub kept: Option<usize>,
}

/// Figures about the guarantees.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reservations {
    /// How many reservations there are, each between two hosts.
    pub count: usize,
    /// The sum of bits per second times the cost of each switch-to-switch link crossed.
    pub cost: f64,
    /// No plan with the same planes can cost less.
    pub bound: f64,
    /// The share of a link or the bits per second that the [objective](crate::Objective) measures, and a
    /// bound that no plan with the same planes is under. `None` for the shortest routes.
    pub peak: Option<(f64, f64)>,
    /// The fullest link, or if none has a limit, the one that carries most.
    pub busiest: Busiest,
}

/// One direction of a link, and what is reserved on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Busiest {
    /// The sending node.
    pub from: String,
    /// The receiving node.
    pub to: String,
    /// The bandwidth reserved.
    pub load: Rate,
    /// `None` is unlimited.
    pub capacity: Option<Rate>,
}

impl Summary {
    pub(crate) fn new(
        traffic: &Traffic<'_>,
        plan: &Plan,
        tables: &Tables,
        planes: &Candidates,
        rules: &[usize],
        graph: &Graph<'_>,
        cx: &Context<'_>,
    ) -> Self {
        let network = cx.network;
        let load = |arc: coder_nta::ArcId| plan.reserved.loads[arc.index()] as f64;
        let fullness = |arc: coder_nta::ArcId| {
            (
                network[arc]
                    .capacity
                    .map_or(0.0, |capacity| load(arc) / (capacity.0 as f64).max(1.0)),
                load(arc),
            )
        };
        let busiest = network
            .arcs()
            .filter(|_| !traffic.commodities.is_empty())
            .reduce(|a, b| if fullness(b) > fullness(a) { b } else { a });
        let reservations = busiest.map(|arc| {
            let cost: f64 = network.arcs().map(|arc| load(arc) * network[arc].cost).sum();
            let [from, to] =
                [network[arc].from, network[arc].to].map(|node| network[node].name.clone());
            let busiest =
                Busiest { from, to, load: Rate(load(arc) as u64), capacity: network[arc].capacity };
            Reservations {
                count: traffic.commodities.len(),
                cost,
                bound: plan.bound.clamp(0.0, cost),
                peak: (plan.reserved.peak > 0.0).then_some((plan.reserved.peak, plan.least_peak)),
                busiest,
            }
        });
        let upgraded =
            tables.switches.iter().filter(|own| planes.are_open() && own.plane == Plane::P4);
        Summary {
            classes: cx.space.values(traffic.program.classes()).len(),
            rules: rules.iter().sum(),
            most_rules: rules.iter().copied().max().unwrap_or(0),
            most_tags: tables.switches.iter().map(|own| own.tags.len()).max().unwrap_or(0),
            upgraded: upgraded.map(|own| network[own.switch].name.clone()).collect(),
            detour: plan.detour / graph.unit(),
            reservations,
            kept: plan.reserved.kept,
        }
    }
}
