use coder_nta::{ArcId, Network, NodeId};

/// The weight of a route that does not exist, or of an arc that may not be used.
pub(crate) const UNREACHABLE: u64 = u64::MAX;

/// The weight of a link of average cost.
const UNIT: f64 = (1 << 20) as f64;

/// A weight for each arc. Whole numbers keep ties, and so the output, the same on every machine.
pub(crate) type Weights = [u64];

/// The switches of a network, numbered densely for the inner loop of the search.
pub(crate) struct Graph<'n> {
    pub network: &'n Network,
    pub switches: Vec<NodeId>,
    /// For a switch its own number, and for a host or middlebox that of its switch.
    places: Vec<u32>,
    /// The arcs into each switch from other switches, with the number of that other.
    pub incoming: Vec<Vec<(ArcId, u32)>>,
    /// Link costs, scaled. None is 0, so that of two equally cheap routes the shorter wins.
    pub weights: Vec<u64>,
    mean_cost: f64,
}

impl<'n> Graph<'n> {
    pub fn new(network: &'n Network) -> Self {
        let switches: Vec<NodeId> = network.switches().collect();
        let mut places = vec![u32::MAX; network.nodes().len()];
        switches.iter().zip(0..).for_each(|(switch, place)| places[switch.index()] = place);
        for node in network.nodes() {
            if let Some(switch) = network.switch_of(node) {
                places[node.index()] = places[switch.index()];
            }
        }
        let arriving = |&switch: &NodeId| {
            let trunks =
                network.leaving(switch).iter().filter(|&&arc| network.is_switch(network[arc].to));
            trunks.map(|&arc| (arc.reverse(), places[network[arc].to.index()])).collect()
        };
        let incoming = switches.iter().map(arriving).collect();
        let costs = || network.arcs().map(|arc| network[arc].cost);
        let paid = costs().filter(|&cost| cost > 0.0).count();
        let mean_cost = if paid == 0 { 1.0 } else { costs().sum::<f64>() / paid as f64 };
        let weights = costs().map(|cost| ((cost / mean_cost * UNIT) as u64).max(1)).collect();
        Self { network, switches, places, incoming, weights, mean_cost }
    }

    /// The number of a switch, or of the switch that a host is plugged into.
    pub fn place(&self, node: NodeId) -> usize {
        self.places[node.index()] as usize
    }

    /// Makes routes cross a switch only where they must.
    pub fn avoid(&mut self, place: usize) {
        let weight = UNIT as u64 * self.switches.len() as u64;
        self.incoming[place].iter().for_each(|(arc, _)| self.weights[arc.index()] += weight);
    }

    /// The weight of a link of average cost.
    pub fn unit(&self) -> f64 {
        UNIT
    }

    /// A weight in the topology's own unit of cost.
    pub fn cost(&self, weight: f64) -> f64 {
        weight / UNIT * self.mean_cost
    }

    /// The arcs from a host to its switch and back, for a host that is plugged in.
    pub fn access(&self, host: NodeId) -> [ArcId; 2] {
        let up = self.network.uplink(host).expect("traffic runs between hosts that are plugged in");
        [up, up.reverse()]
    }
}
