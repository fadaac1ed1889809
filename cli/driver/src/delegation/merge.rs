//! Puts tenants' policies into the one that they were cut from.

use std::collections::HashMap;

use coder_frontends::delegation;
use coder_nta::{Context, Diagnostic, Diagnostics, PacketSet, Program, Rate, Sources};
use itertools::Itertools;

use super::policy::{lower, made, require_buildable};
use super::refine;
use crate::project::{ProgramFile, Project};

pub(super) fn merge(
    project: &Project,
    sources: &mut Sources,
    cx: &mut Context<'_>,
) -> Result<String, Diagnostics> {
    let (parent, tenants) = (&project.programs[0], &project.programs[1..]);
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
    require_buildable(&result, project, sources, cx)?;
    cx.warnings.truncate(warnings);
    Ok(text)
}
