//! Writes the tables in each plane's syntax, and the files that describe the whole network.

mod click;
mod linux;
mod manifest;
mod names;
mod netasm;
mod openflow;
mod openstate;
mod p4;
mod routes;
mod template;

use std::collections::BTreeMap;

use coder_format::{Manifest, Needs, StateRange, tags};
use coder_nta::{Context, Diagnostic, Network, Plane, Program, VariableId};
use itertools::Itertools;

use crate::Options;
use crate::place::Plan;
use crate::planes::Fits;
use crate::shaping::Shaping;
use crate::tables::{Ports, SwitchTables, Tables};
use crate::traffic::Traffic;

/// One kind of data plane. To add one, implement this and list it in [`BACKENDS`].
trait Backend: Sync {
    fn plane(&self) -> Plane;

    /// The configuration of each of `switches`, which are all those of this plane. Their tables
    /// are within its [capability](crate::planes::Capability::of).
    fn emit(
        &self,
        switches: &[&SwitchTables],
        shared: &Shared<'_>,
    ) -> Vec<Result<Configuration, Diagnostic>>;

    /// Files about a network whose switches are all of this plane.
    fn describe(&self, _: &Manifest) -> Vec<(String, String)> {
        Vec::new()
    }
}

const BACKENDS: &[&dyn Backend] =
    &[&openflow::OpenFlow, &openstate::OpenState, &p4::P4, &netasm::NetAsm];

fn backend(plane: Plane) -> &'static dyn Backend {
    *BACKENDS.iter().find(|backend| backend.plane() == plane).expect("every plane has a back end")
}

pub(crate) struct Emitted {
    pub manifest: Manifest,
    pub files: Vec<(String, String)>,
    /// How many rules each switch has.
    pub rules: Vec<usize>,
}

/// What every emitter may consult.
pub(crate) struct Shared<'a> {
    network: &'a Network,
    traffic: &'a Traffic<'a>,
    fits: &'a Fits,
    ports: &'a Ports,
    /// The name of each node in the output folder.
    names: &'a [String],
    options: &'a Options,
}

/// One switch's configuration.
#[derive(Default)]
pub(crate) struct Configuration {
    /// Each with what follows the switch's name in the file's.
    files: Vec<(&'static str, String)>,
    rules: usize,
    /// The variables that it holds as finite machines.
    ranges: BTreeMap<VariableId, StateRange>,
    needs: Option<Needs>,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn emit(
    tables: &Tables,
    traffic: &Traffic<'_>,
    plan: &Plan,
    fits: &Fits,
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Emitted, Diagnostic> {
    let (network, names) = (cx.network, names::safe_names(cx.network));
    let shared = Shared { network, traffic, fits, ports: &tables.ports, names: &names, options };
    let planes = tables.switches.iter().into_group_map_by(|own| own.plane);
    let configure = || {
        let each = planes.iter().flat_map(|(&plane, own)| {
            own.iter().map(|own| own.switch).zip(backend(plane).emit(own, &shared))
        });
        (
            each.collect::<BTreeMap<_, _>>(),
            routes::to_json(traffic, plan, &tables.ports, &names, network),
        )
    };
    let ((configurations, routes), scripts) =
        rayon::join(configure, || linux::scripts(&Shaping::new(traffic, plan, cx), &shared));

    let mut manifest = manifest::describe(tables, traffic, plan, &names, network);
    let digests = tables.switches.iter().map(|own| (&*names[own.switch.index()], &*own.digests));
    let (mut files, mut rules) = (
        vec![
            (coder_format::routes::FILE.to_owned(), routes),
            (tags::FILE.to_owned(), tags::print(digests)),
        ],
        Vec::new(),
    );
    for (place, (switch, configuration)) in configurations.into_iter().enumerate() {
        let (configuration, name) = (configuration?, &names[switch.index()]);
        files.extend(
            configuration
                .files
                .into_iter()
                .map(|(ending, text)| (format!("switches/{name}{ending}"), text)),
        );
        rules.push(configuration.rules);
        manifest.switches[place].needs = configuration.needs;
        manifest.state_ranges.extend(
            configuration
                .ranges
                .into_iter()
                .map(|(id, range)| (traffic.program[id].name.clone(), range)),
        );
        cx.warnings.extend(configuration.warnings);
    }
    files.extend(
        planes
            .keys()
            .exactly_one()
            .into_iter()
            .flat_map(|&plane| backend(plane).describe(&manifest)),
    );
    let noted = Program::default().with_notes_in(cx);
    let mut chains = traffic.program.chains().clone();
    noted
        .chains()
        .iter()
        .for_each(|(&node, own)| chains.entry(node).or_default().extend(own.iter().cloned()));
    files.extend(scripts.into_iter().chain(click::configurations(
        &chains,
        &shared,
        &mut cx.warnings,
    )));
    files.iter_mut().for_each(|file| file.1.shrink_to_fit());
    Ok(Emitted { manifest, files, rules })
}

/// How much a meter lets through at once, in bits: a quarter of a second, and at least one
/// packet of 64 KB with its headers, which offloads hand to a switch whole.
fn burst_bits(rate: coder_nta::Rate) -> u64 {
    (rate.0 / 4).clamp(525_000, u32::MAX.into())
}

/// The number that tells a controller which query a frame or a count is for.
fn query_number(query: coder_nta::QueryId) -> u32 {
    query.0 + 1
}
