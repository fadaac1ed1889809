//! Describes the network as the rules see it.

use coder_format::{HostEntry, LinkEntry, Manifest, QueryEntry, SwitchEntry};
use coder_nta::{Field, Ipv6Prefix, Network, NodeId, NodeKind, Prefix, QueryId, QueryKind};
use itertools::Itertools;

use super::openflow::{counter_group, fragment_mode};
use super::p4::variables;
use super::query_number;
use crate::place::Plan;
use crate::tables::Tables;
use crate::traffic::Traffic;

struct Describer<'a> {
    tables: &'a Tables,
    names: &'a [String],
    network: &'a Network,
}

pub(super) fn describe(
    tables: &Tables,
    traffic: &Traffic<'_>,
    plan: &Plan,
    names: &[String],
    network: &Network,
) -> Manifest {
    let (describer, mut manifest) = (Describer { tables, names, network }, Manifest::default());
    manifest.format = Manifest::FORMAT;
    manifest.switches = describer.switches();
    manifest.hosts = network.nodes().filter_map(|node| describer.host(node)).collect();
    manifest.links = describer.links();
    manifest.queries = describer.queries(traffic);
    for (site, switch) in traffic.catalogue.sites.iter().zip(&plan.sites) {
        for (&id, &switch) in site.iter().cartesian_product(switch) {
            let variable = &traffic.program[id];
            manifest.state.insert(variable.name.clone(), describer.name(switch));
            manifest.state_names.insert(variable.name.clone(), variables::name(id, variable));
        }
    }
    manifest
}

impl Describer<'_> {
    fn name(&self, node: NodeId) -> String {
        self.names[node.index()].clone()
    }

    fn label(&self, node: NodeId) -> Option<String> {
        Some(self.network[node].name.clone()).filter(|label| *label != self.names[node.index()])
    }

    fn switches(&self) -> Vec<SwitchEntry> {
        let each = self.tables.switches.iter().map(|own| {
            let mut entry = SwitchEntry::default();
            (entry.name, entry.label) = (self.name(own.switch), self.label(own.switch));
            (entry.plane, entry.dpid) = (own.plane.to_string(), self.network[own.switch].number);
            entry.frags = fragment_mode(own);
            entry
        });
        each.collect()
    }

    fn host(&self, node: NodeId) -> Option<HostEntry> {
        let (network, mut entry) = (self.network, HostEntry::default());
        let (uplink, host) = (network.uplink(node)?, &network[node]);
        (entry.name, entry.label) = (self.name(node), self.label(node));
        entry.kind = if host.kind == NodeKind::Host { "host" } else { "middlebox" }.to_owned();
        entry.ip = Field::IpSrc.show(network.address(node).into());
        entry.ip6 = network.ipv6_address(node).map(|own| Ipv6Prefix::single(own).to_string());
        entry.serves.extend(host.serves_dhcp.then(|| "dhcp".to_owned()));
        let ipv6 = host.ipv6.iter().map(Ipv6Prefix::to_string);
        let all = host.addresses.iter().map(Prefix::to_string).chain(ipv6).collect_vec();
        if !all.iter().eq([&entry.ip].into_iter().chain(&entry.ip6)) {
            entry.prefixes = all;
        }
        entry.mac = Field::EthSrc.show(host.mac);
        (entry.switch, entry.port) =
            (self.name(network[uplink].to), self.tables.ports[uplink.reverse()]);
        Some(entry)
    }

    fn links(&self) -> Vec<LinkEntry> {
        let (network, ports) = (self.network, &self.tables.ports);
        let cables = network.arcs().step_by(2).filter(|&arc| {
            network.is_switch(network[arc].from) && network.is_switch(network[arc].to)
        });
        let each = cables.map(|arc| {
            let mut entry = LinkEntry::default();
            (entry.a, entry.a_port) = (self.name(network[arc].from), ports[arc]);
            (entry.b, entry.b_port) = (self.name(network[arc].to), ports[arc.reverse()]);
            entry
        });
        each.collect()
    }

    fn queries(&self, traffic: &Traffic<'_>) -> Vec<QueryEntry> {
        let (program, switches) = (traffic.program, self.tables.switches.iter());
        let mut reporters = switches
            .flat_map(|own| own.queries().map(move |id| (id, self.name(own.switch))))
            .into_group_map();
        let each = program.queries().iter().zip((0..).map(QueryId)).map(|(query, id)| {
            let mut entry = QueryEntry::default();
            (entry.name, entry.kind) = (query.name.clone(), query.kind.name().to_owned());
            entry.number = query_number(id);
            entry.switches = reporters.remove(&id).unwrap_or_default();
            entry.group = (query.kind != QueryKind::Copies && !entry.switches.is_empty())
                .then(|| counter_group(id).0);
            entry.group_by.clone_from(&query.group_by);
            entry.variables =
                query.variables.iter().map(|&own| program[own].name.clone()).collect();
            (entry.limit, entry.interval_ms) = (query.limit, query.interval_ms);
            entry
        });
        each.collect()
    }
}
