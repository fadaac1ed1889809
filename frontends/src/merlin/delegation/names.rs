//! The names in the text being made.

use std::collections::BTreeSet;

use coder_nta::Network;
use indexmap::IndexMap;
use itertools::Itertools;

use crate::merlin::scope::Member;

const KEYWORDS: [&str; 15] = [
    "and", "at", "cross", "distinct", "exists", "false", "forall", "foreach", "in", "max", "min",
    "not", "or", "true", "zip",
];

/// What each name stands for in the text being made, and whether that takes a definition.
#[derive(Default)]
pub(super) struct Names(pub IndexMap<String, (Vec<Member>, bool)>);

pub(super) fn quoted(name: &str) -> String {
    let is_bare = name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|own| own.is_ascii_alphanumeric() || own == '_')
        && !KEYWORDS.contains(&name);
    if is_bare { name.to_owned() } else { format!("\"{name}\"") }
}

impl Names {
    pub fn definitions<'a>(
        &self,
        used: impl Iterator<Item = &'a String>,
        network: &Network,
    ) -> String {
        let used: BTreeSet<&String> = used.collect();
        let each =
            self.0.iter().filter(|(name, own)| own.1 && used.contains(name)).map(|(name, own)| {
                let mut members = own.0.iter().map(|member| match member {
                    Member::Node(node) => quoted(&network[*node].name),
                    Member::Addresses(prefix) => prefix.to_string(),
                });
                format!("{name} := {{{}}};\n", members.join("; "))
            });
        each.collect()
    }
}
