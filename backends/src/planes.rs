//! What each switch can do.

use coder_nta::{Diagnostic, Network, NodeId, Plane};

use crate::Target;

/// Whether a plane can run operations: hold variables, parse deep fields and compare two fields.
fn runs_operations(plane: Plane) -> bool {
    plane == Plane::P4
}

/// The planes that switches have, or may be given.
pub(crate) struct Candidates {
    /// The plane of each node, or `None` if the compiler chooses them all.
    fixed: Option<Vec<Plane>>,
}

impl Candidates {
    pub fn new(target: Target, network: &Network) -> Result<Self, Diagnostic> {
        let plane = |node: NodeId| match target {
            Target::All(plane) => Some(plane),
            Target::Hybrid => network[node].plane,
        };
        let unsupported = |&switch: &NodeId| {
            plane(switch).is_some_and(|p| !matches!(p, Plane::OpenFlow | Plane::P4))
        };
        if let Some(switch) = network.switches().find(unsupported) {
            let message =
                format!("there is no back end for `{}`", plane(switch).unwrap_or(Plane::OpenFlow));
            let marked = network[switch].span.filter(|_| target == Target::Hybrid);
            let error = Diagnostic::error("target::unsupported", message)
                .label(marked, "this switch has that plane");
            return Err(error.help("use `openflow`, `p4` or `hybrid`"));
        }
        let planes = network.nodes().map(|node| plane(node).unwrap_or(Plane::OpenFlow));
        Ok(Self {
            fixed: network
                .switches()
                .any(|switch| plane(switch).is_some())
                .then(|| planes.collect()),
        })
    }

    /// Whether the compiler picks the switches that become P4.
    pub fn are_open(&self) -> bool {
        self.fixed.is_none()
    }

    pub fn may_operate(&self, switch: NodeId) -> bool {
        self.fixed.as_ref().is_none_or(|planes| runs_operations(planes[switch.index()]))
    }

    /// The plane of a switch, given whether the plan has it run operations.
    pub fn plane(&self, switch: NodeId, operates: bool) -> Plane {
        match &self.fixed {
            Some(planes) => planes[switch.index()],
            None if operates => Plane::P4,
            None => Plane::OpenFlow,
        }
    }
}
