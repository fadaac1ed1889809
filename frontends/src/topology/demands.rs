//! Bandwidth to guarantee between hosts, in any of the formats that give it.

mod amounts;
mod collected;
mod embedded;
mod sheet;

use coder_nta::{Demand, Diagnostic, Diagnostics, Network, SourceId};

use super::lines::{lines, megabits};
use super::{TopologyFormat, repetita};
use collected::{Demands, Repeats, host};

/// Reads the demands in `text`, the content of `source`: lines of `SOURCE DESTINATION MBPS`, a CSV
/// list or matrix, or those of a REPETITA, SNDlib or node-link file. Zero demands and those from a
/// host to itself are left out.
///
/// # Errors
/// A line is malformed, names something that is not a host, or repeats a pair.
pub fn read_demands(
    source: SourceId,
    text: &str,
    network: &Network,
) -> Result<Vec<Demand>, Diagnostics> {
    let mut all = Demands::new(network);
    let is_sheet = sheet::is_this_format(source, text, network);
    // A sheet may have the title "Demands", but then its cells are not parted by blanks.
    let is_repetita =
        lines(source, text).next().is_some_and(|own| repetita::heading(&own.0).is_some())
            && (!is_sheet || lines(source, text).nth(1).is_some_and(|own| own.0[0].0 == "label"));
    match TopologyFormat::of(text) {
        Some(TopologyFormat::Sndlib) => embedded::sndlib(source, text, &mut all)?,
        Some(TopologyFormat::NodeLink) => embedded::node_link(source, text, &mut all)?,
        _ if is_repetita => embedded::repetita(source, text, &mut all)?,
        // A list of demands looks like a list of weights.
        None | Some(TopologyFormat::Rocketfuel) if is_sheet => sheet::read(source, text, &mut all)?,
        None | Some(TopologyFormat::Rocketfuel) => list(source, text, &mut all),
        Some(format) => return Err(embedded::missing(source, format).into()),
    }
    all.finish()
}

fn list(source: SourceId, text: &str, all: &mut Demands<'_>) {
    let network = all.network;
    all.extend(
        Repeats::Refuse,
        lines(source, text).map(|(words, span)| {
            let [from, to, rate] = words[..] else {
                let error =
                    Diagnostic::error("demands::syntax", "expected `SOURCE DESTINATION MBPS`");
                return Err(error.label(span, "here"));
            };
            let (from, to) = (host(from, network)?, host(to, network)?);
            Ok(Demand { from, to, rate: megabits(rate)?, span: Some(span) })
        }),
    );
}
