use coder_nta::{Demand, Diagnostic, Diagnostics, Network, NodeKind, SourceId};
use rustc_hash::FxHashMap;

use super::lines::{lines, megabits};
use crate::syntax::{Located, names, unknown_name};

/// Reads lines of `SOURCE DESTINATION MBPS` from `text`, the content of `source`. Zero demands and
/// those from a host to itself are left out.
///
/// # Errors
/// A line is malformed, names something that is not a host, or repeats a pair.
pub fn read_demands(
    source: SourceId,
    text: &str,
    network: &Network,
) -> Result<Vec<Demand>, Diagnostics> {
    let host = |name: Located<&str>| {
        let is_host = |&node: &coder_nta::NodeId| network[node].kind == NodeKind::Host;
        network.named(name.0).filter(is_host).ok_or_else(|| {
            unknown_name(
                "host",
                name,
                names(network, network.hosts()),
                "a demand joins two hosts of the topology",
            )
        })
    };
    let mut demands = Vec::new();
    let mut seen = FxHashMap::default();
    for (words, span) in lines(source, text) {
        let [from, to, rate] = words[..] else {
            let error = Diagnostic::error("demands::syntax", "expected `SOURCE DESTINATION MBPS`");
            return Err(error.label(span, "here").into());
        };
        let demand =
            Demand { from: host(from)?, to: host(to)?, rate: megabits(rate)?, span: Some(span) };
        if let Some(first) = seen.insert((demand.from, demand.to), span) {
            let message = format!("the demand from `{}` to `{}` is stated twice", from.0, to.0);
            let error = Diagnostic::error("demands::duplicate", message).label(span, "again here");
            return Err(error
                .label(first, "first here")
                .help("keep one line for each pair")
                .into());
        }
        if demand.rate.0 > 0 && demand.from != demand.to {
            demands.push(demand);
        }
    }
    Ok(demands)
}
