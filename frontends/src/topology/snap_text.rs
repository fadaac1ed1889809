//! SNAP's `topo.txt`: lines `SWITCH pA pB ...` under `edges`, then `SRC DST MBPS` under `links`.

use std::collections::BTreeMap;

use coder_nta::{Diagnostic, LinkSpec, NodeId, NodeKind, NodeSpec, Rate, SourceId, Span};

use super::draft::Draft;
use super::lines::{lines, malformed, megabits};
use crate::syntax::Located;

pub(super) fn read(source: SourceId, text: &str) -> Result<Draft, Diagnostic> {
    let mut switches: BTreeMap<u64, Span> = BTreeMap::new();
    let mut switch = |(word, span): Located<&str>| {
        let number = word.parse().map_err(|_| malformed(span, "a switch number"))?;
        switches.entry(number).or_insert(span);
        Ok::<u64, Diagnostic>(number)
    };
    let mut ports = Vec::new();
    let mut directions: Vec<(u64, u64, Rate, Span)> = Vec::new();
    let mut in_links = false;
    for (words, span) in lines(source, text).skip(1) {
        match words[..] {
            [(word, _)] if word.eq_ignore_ascii_case("links") => in_links = true,
            [from, to, rate] if in_links => {
                directions.push((switch(from)?, switch(to)?, megabits(rate)?, span))
            }
            _ if in_links => return Err(malformed(span, "`SOURCE DESTINATION CAPACITY`")),
            _ => {
                let owner = switch(words[0])?;
                for &(word, span) in &words[1..] {
                    let number =
                        word.strip_prefix('p').and_then(|digits| digits.parse::<u32>().ok());
                    let number = number.filter(|number| (1..1 << 24).contains(number));
                    ports.push((
                        number.ok_or_else(|| malformed(span, "a port from p1 to p16777215"))?,
                        owner,
                        span,
                    ));
                }
            }
        }
    }

    let mut draft = Draft::default();
    draft.assume("capacities are in Mbit/s");
    let ids = switches.into_iter().map(|(number, span)| {
        let mut node = NodeSpec::new(format!("s{number}"), NodeKind::Switch);
        (node.dpid, node.span) = (Some(number), Some(span));
        (number, draft.add(node))
    });
    let ids: BTreeMap<u64, NodeId> = ids.collect();
    ports.sort_unstable();
    for (number, owner, span) in ports {
        let mut node = NodeSpec::new(format!("p{number}"), NodeKind::Host);
        node.span = Some(span);
        let mut link = LinkSpec::new(draft.add(node), ids[&owner]);
        link.span = Some(span);
        draft.connect(link, false);
    }
    for (from, to, rate, span) in directions {
        let mut link = LinkSpec::new(ids[&from], ids[&to]);
        (link.capacities, link.span) = ([Some(rate); 2], Some(span));
        draft.connect(link, true);
    }
    Ok(draft)
}
