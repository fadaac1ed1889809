//! The tags that frames carry on links, and `tags.json`, which has a digest of what each asks of its switch.

use std::collections::BTreeMap;
use std::fmt;

pub const FILE: &str = "tags.json";

/// A VLAN id. Tags count down from [`PLAIN_TAG`], away from the low ids that users favour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub u16);

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// It says "forward by destination", at every switch.
pub const PLAIN_TAG: Tag = Tag(4094);

/// The file, with a line for each switch that has tags of its own.
pub fn print<'a>(switches: impl Iterator<Item = (&'a str, &'a [(Tag, u64)])>) -> String {
    let lines = switches.filter(|own| !own.1.is_empty()).map(|(name, digests)| {
        let tags = digests.iter().map(|(tag, digest)| format!("\"{tag}\":\"{digest:x}\""));
        format!("\n  \"{name}\": {{{}}}", Vec::from_iter(tags).join(","))
    });
    format!("{{{}\n}}\n", Vec::from_iter(lines).join(","))
}

/// The tags of each switch with their digests. Those that a build cannot have given are left out.
pub fn parse(text: &str) -> serde_json::Result<BTreeMap<String, Vec<(Tag, u64)>>> {
    let switches: BTreeMap<String, BTreeMap<u16, String>> = serde_json::from_str(text)?;
    let each = switches.into_iter().map(|(switch, tags)| {
        let usable = tags.into_iter().filter(|own| (1..PLAIN_TAG.0).contains(&own.0));
        let tags = usable
            .filter_map(|(tag, digest)| Some((Tag(tag), u64::from_str_radix(&digest, 16).ok()?)));
        (switch, tags.collect())
    });
    Ok(each.collect())
}
