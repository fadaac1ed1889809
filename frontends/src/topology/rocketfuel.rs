//! Rocketfuel's `weights.intra`: a line `FROM TO WEIGHT` for each direction of a link.

use coder_nta::{Diagnostic, LinkSpec, NodeKind, NodeSpec, SourceId};
use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::lines::{lines, malformed, number};

pub(super) fn read(source: SourceId, text: &str) -> Result<Draft, Diagnostic> {
    let (mut draft, mut ids) = (Draft::default(), FxHashMap::default());
    for (words, span) in lines(source, text) {
        let [from, to, weight] = words[..] else {
            return Err(malformed(span, "`FROM TO WEIGHT`"));
        };
        let [from, to] = [from, to].map(|(name, span)| {
            *ids.entry(name).or_insert_with(|| {
                let mut node = NodeSpec::new(name, NodeKind::Switch);
                node.span = Some(span);
                draft.add(node)
            })
        });
        let mut link = LinkSpec::new(from, to);
        (link.costs, link.span) = ([number(weight)?; 2], Some(span));
        draft.connect(link, true);
    }
    Ok(draft)
}
