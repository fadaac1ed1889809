//! The `[hosts]`, `[middleboxes]`, `[planes]` and `[capacities]` of a project's TOML file.

use std::collections::BTreeMap;

use coder_nta::{Diagnostic, Diagnostics, LinkSpec, Network, NodeId, NodeKind, SourceId};
use itertools::Itertools;
use serde::Deserialize;
use toml::Spanned;

use super::attributes::{self, Settings};
use super::draft::Draft;
use crate::syntax::{names, unknown_node};

type Text = Spanned<String>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tables {
    hosts: BTreeMap<Text, Attachment>,
    middleboxes: BTreeMap<Text, Attachment>,
    planes: BTreeMap<Text, Text>,
    capacities: Capacities,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { switch = \"s1\" }")]
struct Attachment {
    switch: Text,
    port: Option<u32>,
    ip: Option<Text>,
    mac: Option<Text>,
    serves: Option<Text>,
    capacity: Option<Text>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Capacities {
    default: Option<Text>,
    links: Vec<LinkCapacity>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LinkCapacity {
    between: Spanned<Vec<Text>>,
    capacity: Text,
}

struct Editor<'a> {
    source: SourceId,
    draft: &'a mut Draft,
    /// What the draft was, for looking up names. Its nodes keep their ids.
    network: Network,
}

pub(super) fn apply(source: SourceId, text: &str, draft: &mut Draft) -> Result<(), Diagnostics> {
    let Tables { hosts, middleboxes, planes, capacities } =
        toml::from_str(text).map_err(|error| {
            Diagnostic::error("config::invalid", error.message())
                .label(error.span().map(|range| source.span(range)), "here")
        })?;
    let mut editor = Editor { source, network: draft.network(&mut Vec::new())?, draft };
    let mut errors = Vec::new();
    for (kind, table) in [(NodeKind::Host, hosts), (NodeKind::Middlebox, middleboxes)] {
        let in_order = table.iter().sorted_by_key(|entry| entry.0.span().start);
        errors.extend(in_order.filter_map(|(name, own)| editor.attach(kind, name, own).err()));
    }
    errors.extend(planes.iter().filter_map(|(switch, plane)| editor.mark(switch, plane).err()));
    errors.extend(capacities.default.and_then(|rate| editor.fill_capacities(&rate).err()));
    errors.extend(capacities.links.iter().filter_map(|link| editor.set_capacity(link).err()));
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

impl Editor<'_> {
    fn settings(&self, given: &[(&'static str, Option<&Text>)]) -> Settings {
        let word = |text: &Text| (text.get_ref().clone(), self.source.span(text.span()));
        given.iter().filter_map(|&(key, text)| Some((key, word(text?)))).collect()
    }

    fn switch(&self, name: &Text) -> Result<NodeId, Diagnostic> {
        let network = &self.network;
        network.named(name.get_ref()).filter(|&node| network.is_switch(node)).ok_or_else(|| {
            let name = (name.get_ref().as_str(), self.source.span(name.span()));
            let help = "`coder topo show` lists the switches";
            unknown_node("switch", name, network, names(network, network.switches()), help)
        })
    }

    fn attach(&mut self, kind: NodeKind, name: &Text, own: &Attachment) -> Result<(), Diagnostic> {
        let span = self.source.span(name.span());
        let mut settings = self.settings(&[
            ("ip", own.ip.as_ref()),
            ("mac", own.mac.as_ref()),
            ("serves", own.serves.as_ref()),
            ("capacity", own.capacity.as_ref()),
        ]);
        settings.insert("type", (kind.name().to_owned(), span));
        let node = attributes::node(name.get_ref(), span, &settings)?;
        if let Some((service, span)) = attributes::idle_service(&node, &settings) {
            let message = format!("`{name}` cannot serve `{service:.40}`");
            let error = Diagnostic::error("topology::value", message).label(*span, "here");
            return Err(error.help(attributes::SERVICES));
        }
        let node = self.draft.add(node);
        let mut link = attributes::link([node, self.switch(&own.switch)?], span, &settings)?;
        link.ports[1] = own.port;
        self.draft.links.push(link);
        Ok(())
    }

    fn mark(&mut self, switch: &Text, plane: &Text) -> Result<(), Diagnostic> {
        let switch = self.switch(switch)?;
        self.draft.nodes[switch.index()].plane =
            attributes::plane(&self.settings(&[("plane", Some(plane))]))?;
        Ok(())
    }

    fn fill_capacities(&mut self, rate: &Text) -> Result<(), Diagnostic> {
        let rate = attributes::capacity(&self.settings(&[("capacity", Some(rate))]))?;
        for index in 0..self.draft.links.len() {
            if self.draft.joins_switches(&self.draft.links[index]) {
                let link = &mut self.draft.links[index];
                link.capacities = link.capacities.map(|own| own.or(rate));
            }
        }
        Ok(())
    }

    fn set_capacity(&mut self, stated: &LinkCapacity) -> Result<(), Diagnostic> {
        let rate = attributes::capacity(&self.settings(&[("capacity", Some(&stated.capacity))]))?;
        let span = self.source.span(stated.between.span());
        let invalid = |why: String| Diagnostic::error("config::invalid", why).label(span, "here");
        let [a, b] = &stated.between.get_ref()[..] else {
            return Err(invalid("a link is between two nodes".to_owned()));
        };
        let (from, to) = (self.node(a)?, self.node(b)?);
        let joins = |link: &&mut LinkSpec| link.ends == [from, to] || link.ends == [to, from];
        let links = self.draft.links.iter_mut().filter(joins).collect_vec();
        if links.is_empty() {
            return Err(invalid(format!("no link joins `{a}` and `{b}`")));
        }
        links.into_iter().for_each(|link| link.capacities = [rate; 2]);
        Ok(())
    }

    /// A node of the topology's file, or an added one.
    fn node(&self, name: &Text) -> Result<NodeId, Diagnostic> {
        let stated = self.draft.nodes.iter().position(|node| node.name == *name.get_ref());
        stated.map_or_else(|| self.switch(name), |index| Ok(NodeId(index as u32)))
    }
}
