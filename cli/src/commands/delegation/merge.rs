//! `coder merge`.

use std::collections::HashMap;
use std::path::PathBuf;

use clap::Args;
use coder_frontends::delegation;
use coder_nta::{Context, Diagnostic, Diagnostics, PacketSet, Program, Rate, Sources};
use itertools::Itertools;

use super::{Output, Where, lower, made, refine, require_buildable, require_merlin};
use crate::inputs::ProgramFile;
use crate::{Closing, Session};

#[derive(Args)]
pub(crate) struct Merge {
    /// The Merlin policy that the tenants' parts were cut from
    #[arg(value_name = "PARENT")]
    parent: PathBuf,

    /// Your own copy of what `coder delegate` gave a tenant, and what came back. Repeat for each tenant
    #[arg(long, required = true, num_args = 2, value_names = ["GIVEN", "CHILD"])]
    tenant: Vec<PathBuf>,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    network: Where,
}

pub(super) fn run(arguments: &Merge, session: &mut Session) -> Result<Closing, Diagnostics> {
    let paths = [&arguments.parent].into_iter().chain(&arguments.tenant).cloned().collect_vec();
    let (inputs, pipeline) = arguments.network.open(paths.clone(), session)?;
    require_merlin(&inputs, &session.sources)?;
    let (parent, tenants) = (&inputs.programs[0], &inputs.programs[1..]);
    let text =
        pipeline.on_network(&inputs, session, |sources, cx| merge(parent, tenants, sources, cx))?;
    arguments.output.write(text, &paths)
}

fn merge(
    parent: &ProgramFile,
    tenants: &[ProgramFile],
    sources: &mut Sources,
    cx: &mut Context<'_>,
) -> Result<String, Diagnostics> {
    let whole = lower(parent, sources, cx)?;
    let checks =
        tenants.iter().tuples().map(|(given, child)| refine::check(given, child, sources, cx));
    let errors = checks.filter_map(Result::err).concat();
    if !errors.is_empty() {
        return Err(errors);
    }
    let warnings = cx.warnings.len();
    let (mut granted, mut taken) = (Vec::<(&ProgramFile, PacketSet)>::new(), HashMap::new());
    for given in tenants.iter().step_by(2) {
        let part = lower(given, sources, cx)?;
        let packets = cx.space.filter(part.classes(), |class| class != Program::SILENT);
        for &(other, theirs) in &granted {
            let both = cx.space.and(packets, theirs);
            if let Some(packet) = cx.example(both) {
                let [first, second] = [other, given].map(|file| sources.name(file.source));
                let message = format!("`{first}` and `{second}` both hand out the packet {packet}");
                return Err(Diagnostic::error("merge::overlap", message).into());
            }
        }
        granted.push((given, packets));
        for (total, rate) in whole.totals().iter().zip(coder_middle::taken(&whole, &part, cx)) {
            let so_far: &mut Rate = taken.entry(total.span).or_default();
            so_far.0 = so_far.0.saturating_add(rate.map_or(0, |rate| rate.0));
        }
    }
    let file = |own: &ProgramFile| (own.source, sources.text(own.source));
    let children = tenants.iter().skip(1).step_by(2).map(file).collect_vec();
    let granted = cx.space.union(granted.iter().map(|own| own.1));
    let taken = |span| taken.get(&Some(span)).copied().unwrap_or_default();
    let text = delegation::merge(file(parent), granted, taken, &children, cx)?;
    let result = made(parent, "the merged policy", &text, sources);
    refine::check(parent, &result, sources, cx)?;
    require_buildable(&result, parent, sources, cx)?;
    cx.warnings.truncate(warnings);
    Ok(text)
}
