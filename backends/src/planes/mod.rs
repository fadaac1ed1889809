//! What each plane can do, and which of them each switch has.

mod capability;
mod fits;

use coder_nta::{Diagnostic, Field, Limits, Network, NodeId, Plane, did_you_mean};

pub(crate) use capability::{Capability, Memory};
pub(crate) use fits::{Fits, Unmet};

use crate::{Previous, Target};

/// The planes that switches have, or may be given.
pub(crate) struct Candidates {
    /// The plane of each node, or `None` if the compiler chooses them all.
    fixed: Option<Vec<Plane>>,
}

impl Candidates {
    pub fn new(target: Target, network: &Network) -> Result<Self, Diagnostic> {
        network.switches().try_for_each(|switch| check_names(&network[switch].limits, network))?;
        let plane = |node: NodeId| match target {
            Target::All(plane) => Some(plane),
            Target::Hybrid => network[node].plane,
        };
        let planes = network.nodes().map(|node| plane(node).unwrap_or(Plane::OpenFlow));
        Ok(Self {
            fixed: network
                .switches()
                .any(|switch| plane(switch).is_some())
                .then(|| planes.collect()),
        })
    }

    /// The planes of an earlier build, where the compiler would choose them.
    pub fn as_before(&self, previous: &Previous, network: &Network) -> Self {
        let was_p4 = |node| previous.planes.get(&node) == Some(&Plane::P4);
        let earlier =
            network.nodes().map(|node| if was_p4(node) { Plane::P4 } else { Plane::OpenFlow });
        Self { fixed: Some(self.fixed.clone().unwrap_or_else(|| earlier.collect())) }
    }

    /// Whether the compiler picks the switches that become P4.
    pub fn are_open(&self) -> bool {
        self.fixed.is_none()
    }

    /// The most that a switch can be made to do.
    pub fn best(&self, switch: NodeId) -> Capability {
        Capability::of(self.plane(switch, true))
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

fn check_names(limits: &Limits, network: &Network) -> Result<(), Diagnostic> {
    let is_optional = |field: &Field| {
        field.is_deep()
            || matches!(
                field,
                Field::IpDscp | Field::SrcPort | Field::DstPort | Field::TcpFlags | Field::VlanPcp
            )
    };
    let known = network
        .fields()
        .filter(is_optional)
        .map(|field| network.field_name(field))
        .chain(Limits::ABILITIES.iter().copied());
    let Some(name) = limits.without.iter().find(|name| known.clone().all(|known| known != *name))
    else {
        return Ok(());
    };
    let help = did_you_mean(name, known.clone())
        .unwrap_or_else(|| format!("it can be without {}", known.collect::<Vec<_>>().join(", ")));
    Err(Diagnostic::error("topology::value", format!("a switch cannot be without `{name:.40}`"))
        .label(limits.span, "here")
        .help(help))
}
