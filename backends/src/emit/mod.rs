//! Writes the tables in each plane's syntax, and the files that describe the whole network.

pub(crate) mod manifest;
mod names;
mod openflow;
mod p4;
mod routes;

use coder_nta::{Diagnostic, Network, Plane};
use rayon::prelude::*;

use crate::Options;
use crate::place::Plan;
use crate::tables::{Ports, Tables};
use crate::traffic::Traffic;
use manifest::Manifest;

pub(crate) struct Emitted {
    pub manifest: Manifest,
    pub files: Vec<(String, String)>,
    /// How many rules each switch has.
    pub rules: Vec<usize>,
}

/// What every emitter may consult.
struct Shared<'a> {
    network: &'a Network,
    traffic: &'a Traffic<'a>,
    ports: &'a Ports,
    options: &'a Options,
}

/// One switch's configuration.
struct Configuration {
    /// Each with what follows the switch's name in the file's.
    files: Vec<(&'static str, String)>,
    rules: usize,
}

pub(crate) fn emit(
    tables: &Tables,
    traffic: &Traffic<'_>,
    plan: &Plan,
    options: &Options,
    network: &Network,
) -> Result<Emitted, Diagnostic> {
    let names = names::safe_names(network);
    let shared = Shared { network, traffic, ports: &tables.ports, options };
    let p4_shape = p4::Shape::of(tables.switches.iter().filter(|own| own.plane == Plane::P4));
    let configure = || {
        let each = tables.switches.par_iter().map(|own| match own.plane {
            Plane::P4 => p4::emit(own, &names[own.switch.index()], &p4_shape, &shared),
            _ => openflow::emit(own, &shared),
        });
        each.collect::<Vec<_>>()
    };
    let (configurations, routes) =
        rayon::join(configure, || routes::to_json(traffic, plan, &tables.ports, &names, network));

    let mut files = vec![("routes.json".to_owned(), routes)];
    let mut rules = Vec::new();
    for (own, configuration) in tables.switches.iter().zip(configurations) {
        let (configuration, name) = (configuration?, &names[own.switch.index()]);
        files.extend(
            configuration
                .files
                .into_iter()
                .map(|(ending, text)| (format!("switches/{name}{ending}"), text)),
        );
        rules.push(configuration.rules);
    }
    Ok(Emitted { manifest: Manifest::new(tables, traffic, plan, &names, network), files, rules })
}

/// How much a meter lets through at once, in bits: a quarter of a second, and a few large frames.
fn burst_bits(rate: coder_nta::Rate) -> u64 {
    (rate.0 / 4).clamp(100_000, u32::MAX.into())
}

/// The number that tells a controller which query a frame or a count is for.
fn query_number(query: coder_nta::QueryId) -> u32 {
    query.0 + 1
}
