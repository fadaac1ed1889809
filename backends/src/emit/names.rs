//! Users' names, made safe to write into paths and programs.

use coder_nta::Network;
use rustc_hash::FxHashSet;

const LONGEST: usize = 48;

/// `name` as letters, digits and underscores.
pub(super) fn identifier(name: &str) -> String {
    name.chars().take(LONGEST).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}

/// An [`identifier`] for each name, with no two equal.
pub(super) fn identifiers<'a>(names: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let mut taken = FxHashSet::default();
    let each = names.into_iter().map(|name| {
        let mut own = identifier(name);
        while !taken.insert(own.clone()) {
            own.push('_');
        }
        own
    });
    each.collect()
}

fn file_name(name: &str) -> String {
    let keeps =
        |(at, c): (usize, char)| c.is_ascii_alphanumeric() || at > 0 && matches!(c, '-' | '.');
    let kept =
        name.chars().take(LONGEST).enumerate().map(|(at, c)| if keeps((at, c)) { c } else { '_' });
    let kept = kept.collect::<String>().replace("..", "__");
    if kept.is_empty() { "_".to_owned() } else { kept }
}

/// A file name for each node. No two are equal even where case does not count, and a name that is
/// safe already is kept.
pub(super) fn safe_names(network: &Network) -> Vec<String> {
    let mut taken = FxHashSet::default();
    let kept = network.nodes().map(|node| {
        let name = &network[node].name;
        (file_name(name) == *name && taken.insert(name.to_lowercase())).then(|| name.clone())
    });
    let kept: Vec<Option<String>> = kept.collect();
    let all = network.nodes().zip(kept).map(|(node, kept)| {
        kept.unwrap_or_else(|| {
            let mut name = file_name(&network[node].name);
            while !taken.insert(name.to_lowercase()) {
                name = format!("{name}_{}", node.0);
            }
            name
        })
    });
    all.collect()
}
