use std::collections::BTreeSet;
use std::ops::{Index, RangeInclusive};

use coder_nta::{ArcId, Diagnostic, Plane};

use crate::planes::Capability;
use crate::route::Graph;

/// The port that rules use for each arc out of a switch: the topology's own, unless the switch's
/// plane forbids it. Such a port gets the lowest free number from 1.
pub(crate) struct Ports(Vec<u32>);

fn usable(plane: Plane) -> RangeInclusive<u32> {
    Capability::of(plane).ports
}

impl Ports {
    pub(super) fn new(
        graph: &Graph<'_>,
        planes: &[Plane],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let network = graph.network;
        let mut ports: Vec<u32> = network.arcs().map(|arc| network[arc].port).collect();
        for (&switch, &plane) in graph.switches.iter().zip(planes) {
            let arcs = network.leaving(switch);
            let taken: BTreeSet<u32> = arcs
                .iter()
                .map(|&arc| network[arc].port)
                .chain(network.dead_ports(switch))
                .collect();
            let mut free = usable(plane).filter(|port| *port > 0 && !taken.contains(port));
            for &arc in arcs.iter().filter(|&&arc| !usable(plane).contains(&network[arc].port)) {
                ports[arc.index()] = free.next().ok_or_else(|| {
                    let message = format!(
                        "`{}` has {} links, more than a {plane} switch has ports",
                        network[switch].name,
                        arcs.len()
                    );
                    Diagnostic::error("limit::ports", message)
                        .label(network[switch].span, "this switch")
                })?;
                // Topologies often number from 0, and the manual says what becomes of that.
                if network[arc].port != 0 {
                    let message = format!(
                        "`{}` has no port {} as a {plane} switch",
                        network[switch].name, network[arc].port
                    );
                    let warning = Diagnostic::warning("topology::port_renumbered", message);
                    warnings.push(warning.label(
                        network[arc].span,
                        format!("the rules use port {}", ports[arc.index()]),
                    ));
                }
            }
        }
        Ok(Self(ports))
    }
}

impl Index<ArcId> for Ports {
    type Output = u32;

    fn index(&self, arc: ArcId) -> &u32 {
        &self.0[arc.index()]
    }
}
