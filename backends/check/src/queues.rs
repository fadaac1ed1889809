//! Checks that the queues of each limited port add up to what is reserved on it.

use coder_nta::{Diagnostic, Rate};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Files;
use super::switches::Switches;

/// For each `port NUMBER CAPACITY ...` line of a script: its capacity, and the rates of the `queue` lines after it.
fn ports(script: &str) -> FxHashMap<u32, (u64, u128)> {
    let (mut found, mut port) = (FxHashMap::default(), 0);
    for mut words in script
        .lines()
        .filter(|line| !line.trim_start().starts_with("pair "))
        .map(str::split_ascii_whitespace)
    {
        match (words.next(), words.next().and_then(|word| word.parse::<u64>().ok())) {
            (Some("port"), Some(number)) => {
                port = number as u32;
                found.insert(
                    port,
                    (words.next().and_then(|word| word.parse().ok()).unwrap_or(0), 0),
                );
            }
            (Some("queue"), Some(rate)) => found.entry(port).or_default().1 += u128::from(rate),
            _ => {}
        }
    }
    found
}

pub(super) fn check(
    loads: &[u128],
    switches: &Switches<'_>,
    files: Files<'_>,
) -> Result<(), Diagnostic> {
    let network = switches.network;
    let scripts = switches.manifest.switches.par_iter().map(|entry| {
        let path = format!("switches/{}.queues.sh", entry.name);
        (entry, ports(files(&path).unwrap_or_default()), path)
    });
    for (entry, queued, path) in scripts.collect::<Vec<_>>() {
        for (port, arc) in
            &switches.wiring.ports[switches.wiring.nodes[entry.name.as_str()].index()]
        {
            let Some(capacity) = network[*arc].capacity.filter(|_| loads[arc.index()] > 0) else {
                continue;
            };
            if !queued.get(port).is_some_and(|&(shaped, sum)| {
                shaped == capacity.0 && (loads[arc.index()]..=shaped.into()).contains(&sum)
            }) {
                let message = format!(
                    "{path} does not give port {port} queues for the {} reserved of its {capacity}",
                    Rate(loads[arc.index()] as u64)
                );
                return Err(Diagnostic::error("verify::queues", message)
                    .label(network[*arc].span, "this link"));
            }
        }
    }
    Ok(())
}
