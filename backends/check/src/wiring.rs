//! Which cable is in which port, according to the manifest.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{
    ArcId, Diagnostic, Ipv6Prefix, Network, NodeId, NodeKind, Plane, Prefix, parse_mac,
};
use rustc_hash::FxHashMap;

use coder_format::Manifest;

pub(super) struct Wiring<'a> {
    /// The nodes, by their names in the output folder.
    pub nodes: FxHashMap<&'a str, NodeId>,
    /// The arc out of each port of each switch.
    pub ports: Vec<BTreeMap<u32, ArcId>>,
    /// The port of each arc out of a switch.
    pub port_of: Vec<u32>,
}

impl<'a> Wiring<'a> {
    pub fn new(manifest: &'a Manifest, network: &Network) -> Result<Self, Diagnostic> {
        let differs = |what: String| {
            Diagnostic::error(
                "verify::manifest",
                format!("the manifest and the topology disagree about {what}"),
            )
        };
        let switches = manifest.switches.iter().map(|entry| (&entry.name, &entry.label, true));
        let mut nodes = FxHashMap::default();
        for (name, label, is_switch) in
            switches.chain(manifest.hosts.iter().map(|entry| (&entry.name, &entry.label, false)))
        {
            let node = network
                .named(label.as_ref().unwrap_or(name))
                .filter(|&node| network.is_switch(node) == is_switch);
            if nodes
                .insert(name.as_str(), node.ok_or_else(|| differs(format!("`{name}`")))?)
                .is_some()
            {
                return Err(differs(format!("`{name}`")));
            }
        }
        for entry in &manifest.switches {
            if network[nodes[entry.name.as_str()]].number != entry.dpid {
                return Err(differs(format!("the datapath id of `{}`", entry.name)));
            }
        }
        for entry in &manifest.hosts {
            let node = nodes[entry.name.as_str()];
            if (entry.kind == "host") != (network[node].kind == NodeKind::Host)
                || parse_mac(&entry.mac) != Some(network[node].mac)
                || Prefix::parse(&entry.ip).map(|ip| ip.address) != Some(network.address(node))
                || entry.ip6.as_deref().and_then(Ipv6Prefix::parse).map(|ip| ip.address)
                    != network.ipv6_address(node)
            {
                return Err(differs(format!("the kind or addresses of `{}`", entry.name)));
            }
        }
        let planes: FxHashMap<NodeId, _> = manifest
            .switches
            .iter()
            .map(|entry| (nodes[entry.name.as_str()], Plane::named(&entry.plane)))
            .collect();
        // A port is the topology's own, unless the switch's plane has no such port.
        let may_be = |arc: ArcId, port: u32| {
            let usable = match planes.get(&network[arc].from) {
                Some(Some(Plane::P4)) => 0..=508,
                Some(Some(Plane::OpenState)) => 1..=254,
                Some(Some(Plane::NetAsm)) => 1..=62,
                _ => 1..=0xfeff,
            };
            usable.contains(&port)
                && (port == network[arc].port || !usable.contains(&network[arc].port))
        };

        let mut wiring = Wiring {
            nodes,
            ports: vec![BTreeMap::new(); network.nodes().len()],
            port_of: vec![0; network.arcs().len()],
        };
        let mut unplugged: BTreeSet<ArcId> =
            network.arcs().filter(|&arc| network.is_switch(network[arc].from)).collect();
        let links =
            manifest.links.iter().map(|link| (&link.a, link.a_port, &link.b, Some(link.b_port)));
        for (a, a_port, b, b_port) in links
            .chain(manifest.hosts.iter().map(|host| (&host.switch, host.port, &host.name, None)))
        {
            let cable = || differs(format!("the link between `{a}` and `{b}`"));
            let (&from, &to) =
                wiring.nodes.get(a.as_str()).zip(wiring.nodes.get(b.as_str())).ok_or_else(cable)?;
            let arc = network
                .leaving(from)
                .iter()
                .filter(|&&arc| network[arc].to == to && unplugged.contains(&arc))
                .filter(|&&arc| {
                    may_be(arc, a_port) && b_port.is_none_or(|port| may_be(arc.reverse(), port))
                })
                .min_by_key(|&&arc| {
                    (network[arc].port != a_port, Some(network[arc.reverse()].port) != b_port)
                })
                .ok_or_else(cable)?;
            for (arc, port) in
                [(*arc, a_port)].into_iter().chain(b_port.map(|port| (arc.reverse(), port)))
            {
                if !unplugged.remove(&arc)
                    || wiring.ports[network[arc].from.index()].insert(port, arc).is_some()
                {
                    return Err(cable());
                }
                wiring.port_of[arc.index()] = port;
            }
        }
        let listed: BTreeSet<NodeId> = wiring.nodes.values().copied().collect();
        let forgotten = unplugged
            .first()
            .map(|&arc| network[arc].from)
            .or_else(|| network.switches().find(|switch| !listed.contains(switch)));
        forgotten.map_or(Ok(wiring), |switch| Err(differs(format!("`{}`", network[switch].name))))
    }
}
