//! What differs on each switch from an earlier build.

use std::collections::HashSet;
use std::fmt::Write;

use coder_backends::{Build, Manifest};
use coder_format::record::SWITCH_FILES;
use coder_nta::Diagnostic;
use itertools::Itertools;
use rayon::prelude::*;

use crate::output::Output;

/// The files that have one entry a line, in any order.
const LISTS: [&str; 5] = [".flows", ".groups", ".meters", ".commands", ".xfsm"];
/// These say what another file of the switch does.
const RESTATEMENTS: [&str; 2] = ["-runtime.json", ".messages"];

/// How the switches of a build differ from those of an earlier one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Changes {
    /// How many differ.
    pub switches: usize,
    /// How many entries are gone.
    pub removed: usize,
    /// How many entries are new.
    pub added: usize,
    /// The switches that need a new program.
    pub reloaded: Vec<String>,
}

/// P4's multicast commands refer to each other by their order, so they are taken all or none.
fn only_in<'a>(text: &'a str, other: &str) -> Vec<&'a str> {
    let is_multicast = |line: &&str| line.starts_with("mc_");
    let groups_differ = text.lines().filter(is_multicast).ne(other.lines().filter(is_multicast));
    let other: HashSet<&str> = other.lines().collect();
    text.lines()
        .filter(|line| {
            if is_multicast(line) {
                groups_differ
            } else {
                !line.starts_with('#') && !other.contains(line)
            }
        })
        .collect()
}

/// Adds `changes/NAME.diff` to the files of `build` for each switch that differs.
pub(crate) fn add_to(build: &mut Build, previous: &Output) -> Changes {
    let files: std::collections::HashMap<&str, &str> =
        build.files.iter().map(|(path, text)| (path.as_str(), text.as_str())).collect();
    let switches = build.manifest.switches.iter().chain(&previous.manifest().switches);
    let names = switches.map(|switch| &switch.name).unique().collect_vec();
    let each = names.into_par_iter().map(|name| {
        let (mut text, mut changes) = (String::new(), Changes::default());
        for ending in SWITCH_FILES.into_iter().filter(|ending| !RESTATEMENTS.contains(ending)) {
            let path = format!("switches/{name}{ending}");
            let [old, new] = [previous.file(&path), files.get(path.as_str()).copied()]
                .map(Option::unwrap_or_default);
            if old == new {
                continue;
            }
            if !LISTS.contains(&ending) {
                let _ = writeln!(
                    text,
                    "{} {name}{ending}",
                    if new.is_empty() { "remove" } else { "replace" }
                );
                changes
                    .reloaded
                    .extend((!new.is_empty() && !ending.ends_with(".sh")).then(|| name.clone()));
                continue;
            }
            let (removed, added) = (only_in(old, new), only_in(new, old));
            if removed.len() + added.len() > 0 {
                let _ = writeln!(text, "edit {name}{ending}");
            }
            removed.iter().for_each(|line| _ = writeln!(text, "- {line}"));
            added.iter().for_each(|line| _ = writeln!(text, "+ {line}"));
            (changes.removed, changes.added) =
                (changes.removed + removed.len(), changes.added + added.len());
        }
        (format!("changes/{name}.diff"), text, changes)
    });
    let mut all = Changes::default();
    for (path, text, own) in each.filter(|own| !own.1.is_empty()).collect::<Vec<_>>() {
        build.files.push((path, text));
        (all.switches, all.removed, all.added) =
            (all.switches + 1, all.removed + own.removed, all.added + own.added);
        all.reloaded.extend(own.reloaded);
    }
    all
}

/// A switch keeps a count under its query's number.
pub(crate) fn inherited_counts(before: &Manifest, now: &Manifest) -> Vec<Diagnostic> {
    let counts = |manifest: &'_ Manifest| {
        let each =
            manifest.queries.iter().filter(|own| own.kind != "copies" && own.variables.is_empty());
        each.map(|own| (own.number, own.name.clone())).collect::<std::collections::BTreeMap<_, _>>()
    };
    let before = counts(before);
    let each = counts(now).into_iter().filter_map(|(number, name)| {
        let other = before.get(&number).filter(|other| **other != name)?;
        let warning = Diagnostic::warning("previous::count_inherited", format!("`{name}` takes the number of `{other}`"));
        Some(warning.help("on running switches it carries on from that query's count; add new queries last to avoid this"))
    });
    each.collect()
}
