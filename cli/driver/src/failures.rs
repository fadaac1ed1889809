//! The links and switches that a build leaves out.

use coder_format::Options;
use coder_nta::{Diagnostic, Network, NodeId, NodeKind, did_you_mean};

fn node(name: &str, network: &Network) -> Result<NodeId, Diagnostic> {
    network.named(name).ok_or_else(|| {
        let names = network.nodes().map(|node| network[node].name.as_str());
        let help = did_you_mean(name, names)
            .unwrap_or_else(|| "a failure names nodes as the topology does".to_owned());
        Diagnostic::error("name::unknown", format!("the topology has no `{name:.60}` to fail"))
            .help(help)
    })
}

/// A name may itself have a colon in it.
fn link(text: &str, network: &Network) -> Result<[NodeId; 2], Diagnostic> {
    let readings = text
        .match_indices(':')
        .map(|(at, _)| Ok([node(&text[..at], network)?, node(&text[at + 1..], network)?]));
    let [a, b] = readings.min_by_key(Result::is_err).unwrap_or_else(|| {
        Err(Diagnostic::error(
            "failure::syntax",
            format!("expected a link as `A:B`, and not `{text:.60}`"),
        ))
    })?;
    if network.leaving(a).iter().any(|&arc| network[arc].to == b) {
        let Some(host) = [a, b].into_iter().find(|&end| network[end].kind == NodeKind::Host) else {
            return Ok([a, b]);
        };
        let message =
            format!("`{}` has no other link, so no route can avoid this one", network[host].name);
        return Err(
            Diagnostic::error("failure::host_link", message).help("the rules can stay as they are")
        );
    }
    Err(Diagnostic::error(
        "failure::no_link",
        format!("no link joins `{}` to `{}`", network[a].name, network[b].name),
    ))
}

pub(crate) fn apply(options: &Options, network: &mut Network) -> Result<(), Diagnostic> {
    let links: Vec<_> =
        options.failed_links.iter().map(|text| link(text, network)).collect::<Result<_, _>>()?;
    let switches = options.failed_switches.iter().map(|name| match node(name, network)? {
        switch if network.is_switch(switch) => Ok(switch),
        _ => Err(Diagnostic::error("failure::no_switch", format!("`{name}` is not a switch"))),
    });
    let switches: Vec<_> = switches.collect::<Result<_, _>>()?;
    network.fail(&links, &switches);
    Ok(())
}
