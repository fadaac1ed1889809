//! Refuses tables that ask of a switch what it cannot do.

use coder_nta::{Diagnostic, Field, Network, ResourceKind, Span};
use itertools::Itertools;

use super::{Action, Output, Replica, SwitchTables};
use crate::planes::Capability;
use crate::route::{NO_REWRITES, RewritesId};
use crate::traffic::Traffic;

fn replicas(action: &Action) -> Vec<Replica> {
    match action {
        Action::Output(output) => vec![Replica::Output(*output)],
        Action::Copy(replicas) => replicas.clone(),
        _ => Vec::new(),
    }
}

impl SwitchTables {
    /// The rewrites that this switch makes.
    pub fn rewrites(&self) -> impl Iterator<Item = RewritesId> {
        let each = self.actions.iter().flat_map(|action| match action {
            Action::Route(rewrites) => vec![*rewrites],
            other => replicas(other).into_iter().map(Replica::rewrites).collect(),
        });
        each.filter(|&id| id != NO_REWRITES).unique()
    }
}

pub(super) fn check(
    tables: &SwitchTables,
    traffic: &Traffic<'_>,
    network: &Network,
) -> Result<(), Diagnostic> {
    let (switch, capability, program) =
        (&network[tables.switch], Capability::of(tables.plane), traffic.program);
    let refuse = |what: String, span: Option<Span>| {
        let message = format!("`{}` ({}) cannot {what}", switch.name, tables.plane);
        Diagnostic::error("target::incapable", message)
            .label(span, "this needs it")
            .label(switch.span, "this switch")
    };
    let source_of = |id: RewritesId| {
        let mut outlets = traffic.catalogue.machines.iter().flat_map(|machine| &machine.outlets);
        outlets.find(|outlet| outlet.rewrites == id).and_then(|outlet| outlet.span.0)
    };

    if network.has_ipv6() && !capability.reads_ipv6 {
        let host = network.hosts().find(|&host| !network[host].ipv6.is_empty());
        return Err(refuse("parse IPv6".to_owned(), host.and_then(|host| network[host].span)));
    }
    if let Some(&rate) =
        tables.meters.first().filter(|_| !capability.meters || switch.limits.lacks("meters"))
    {
        let cap = program
            .resources()
            .iter()
            .find(|own| own.kind == ResourceKind::Cap && own.rate == rate);
        return Err(refuse(
            "meter the traffic of its hosts".to_owned(),
            cap.and_then(|cap| cap.span),
        )
        .help("a cap is a meter at the first switch"));
    }
    if let Some(query) =
        tables.queries().next().filter(|_| !capability.queries || switch.limits.lacks("queries"))
    {
        return Err(refuse(format!("report to `{}`", program[query].name), program[query].span));
    }
    for id in tables.rewrites() {
        let rewrites = &traffic.catalogue.rewrites[id];
        let mut touched =
            rewrites.iter().flat_map(|(&field, value)| [Some(field), value.field()]).flatten();
        let is_beyond = |field: &Field| {
            switch.limits.lacks("rewrites")
                || switch.limits.lacks(field.name())
                || *field == Field::VlanTagged && !capability.reshapes_frames
        };
        if let Some(field) = touched.find(is_beyond) {
            return Err(refuse(format!("rewrite `{field}`"), source_of(id)));
        }
    }
    let admission = tables.admission.iter().map(|rule| &rule.matches[..]);
    let mut matched = admission.chain(tables.edge_matches()).flatten();
    if let Some((field, _)) = matched.find(|(field, _)| switch.limits.lacks(field.name())) {
        let server = network.hosts().find(|&host| network[host].serves_dhcp);
        return Err(refuse(format!("parse `{field}`"), server.and_then(|host| network[host].span))
            .help("a program's tests can be deferred to a switch that can, but only the edge can tell who answers DHCP"));
    }
    if capability.reshapes_frames {
        return Ok(());
    }

    let help = "such a switch sends one frame, as long as it came, out of a set of ports; so it can stand alone, or in a core with no hosts";
    let has_hosts = network
        .leaving(tables.switch)
        .iter()
        .any(|&arc| network[network[arc].to].kind == coder_nta::NodeKind::Host);
    let sent = tables.actions.iter().map(replicas).chain([tables.flood.clone()]).collect_vec();
    let tag = |replica: &Replica| {
        if let Replica::Output(Output::Tagged(_, tag)) = replica { Some(*tag) } else { None }
    };
    if has_hosts && sent.iter().flatten().any(|replica| tag(replica).is_some()) {
        return Err(refuse(
            "add and remove the tag of its links, and it has hosts".to_owned(),
            None,
        )
        .help(help));
    }
    let is_uniform = |copies: &Vec<Replica>| {
        copies.iter().map(|own| (tag(own), own.rewrites())).all_equal()
            && copies.iter().map(|own| own.arc()).all_unique()
    };
    match sent.iter().find(|copies| !is_uniform(copies)) {
        Some(copies) => Err(refuse(
            "send copies that differ, or two out of one port".to_owned(),
            copies.iter().find_map(|own| source_of(own.rewrites())),
        )
        .help(help)),
        None => Ok(()),
    }
}
