//! SNAP's `topo.txt`: lines `SWITCH pA pB ...` under `edges`, then `SRC DST MBPS` under `links`.

use std::collections::BTreeMap;

use coder_nta::{
    Diagnostic, LinkSpec, NetworkBuilder, NodeId, NodeKind, NodeSpec, Rate, SourceId, Span,
};

use super::lines::{lines, megabits};
use crate::syntax::Located;

pub(super) fn is_this_format(source: SourceId, text: &str) -> bool {
    lines(source, text)
        .next()
        .is_some_and(|(words, _)| matches!(words[..], [("edge" | "edges", _)]))
}

fn malformed(span: Span, expected: &str) -> Diagnostic {
    Diagnostic::error("topology::syntax", format!("expected {expected}")).label(span, "here")
}

pub(super) fn read(source: SourceId, text: &str) -> Result<NetworkBuilder, Diagnostic> {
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
            [("links", _)] => in_links = true,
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

    let mut builder = NetworkBuilder::default();
    let ids = switches.into_iter().map(|(number, span)| {
        let mut node = NodeSpec::new(format!("s{number}"), NodeKind::Switch);
        (node.dpid, node.span) = (Some(number), Some(span));
        (number, builder.add(node))
    });
    let ids: BTreeMap<u64, NodeId> = ids.collect();
    ports.sort_unstable();
    for (number, owner, span) in ports {
        let mut node = NodeSpec::new(format!("p{number}"), NodeKind::Host);
        node.span = Some(span);
        let mut link = LinkSpec::new(builder.add(node), ids[&owner]);
        link.span = Some(span);
        builder.connect(link);
    }

    // A line and the first later one in the other direction are one cable.
    let mut links: Vec<LinkSpec> = Vec::new();
    let mut awaited: BTreeMap<(u64, u64), Vec<usize>> = BTreeMap::new();
    for (from, to, rate, span) in directions {
        match awaited.get_mut(&(from, to)).filter(|waiting| !waiting.is_empty()) {
            Some(waiting) => links[waiting.remove(0)].capacities[1] = Some(rate),
            None => {
                awaited.entry((to, from)).or_default().push(links.len());
                let mut link = LinkSpec::new(ids[&from], ids[&to]);
                (link.capacities, link.span) = ([Some(rate); 2], Some(span));
                links.push(link);
            }
        }
    }
    links.into_iter().for_each(|link| builder.connect(link));
    Ok(builder)
}
