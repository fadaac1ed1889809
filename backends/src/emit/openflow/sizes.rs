//! Keeps groups within an OpenFlow message, and refuses what Open vSwitch has no room for.

use coder_format::openflow::{Action, Bucket, Field, Group, GroupId, GroupKind, Port};
use coder_nta::{Diagnostic, Node};

/// That of a message, less the headers of a bundle and a group.
const ROOM_FOR_BUCKETS: usize = 65_535 - 24 - 16;
/// A group is skipped if the packet comes to it with more bytes of datapath actions than this.
const MOST_DATAPATH_BYTES: usize = 65_535;
/// Those of the userspace datapath.
const MOST_METERS: usize = 1 << 18;

fn message_bytes(bucket: &Bucket) -> usize {
    let each = bucket.actions.iter().map(|action| match action {
        Action::PushVlan(_) | Action::PopVlan | Action::Group(_) => 8,
        Action::SetField(field, _) => (8 + field.bits().div_ceil(8) as usize).next_multiple_of(8),
        Action::Move { .. } => 24,
        _ => 16,
    });
    16 + each.sum::<usize>()
}

/// Groups that each fit a message, and one after another do what `group` does. Failover cannot be split.
pub(super) fn split(group: Group) -> Vec<Group> {
    let Group { kind, buckets } = group;
    let (mut parts, mut part, mut used) = (Vec::new(), Vec::new(), 0);
    for bucket in buckets {
        let bytes = message_bytes(&bucket);
        if used + bytes > ROOM_FOR_BUCKETS && kind == GroupKind::All {
            parts.push(Group { kind, buckets: std::mem::take(&mut part) });
            used = 0;
        }
        used += bytes;
        part.push(bucket);
    }
    parts.push(Group { kind, buckets: part });
    parts
}

/// At most. An edit may have to be made for its copy, and undone for the next.
pub(super) fn datapath_bytes_before_last(parts: &[Group]) -> usize {
    const WIDEST_SET: usize = 88;
    let buckets = parts.iter().rev().skip(1).flat_map(|part| &part.buckets);
    let each = buckets.flat_map(|bucket| &bucket.actions).map(|action| match action {
        Action::Output(port) if *port != Port::CONTROLLER => 8,
        Action::PushVlan(_) | Action::PopVlan => 12,
        Action::SetField(Field::VlanVid, _) | Action::Group(_) => 0,
        _ => 2 * WIDEST_SET,
    });
    each.sum()
}

pub(super) fn check(
    groups: &[(GroupId, Group)],
    longest_copy: usize,
    meters: usize,
    switch: &Node,
) -> Result<(), Diagnostic> {
    let is_too_long =
        |own: &&Group| own.buckets.iter().map(message_bytes).sum::<usize>() > ROOM_FOR_BUCKETS;
    let (code, what, help) = if meters > MOST_METERS {
        let what = format!("needs {meters} meters, and Open vSwitch has {MOST_METERS}");
        ("limit::meters", what, "a cap takes one for each pair of hosts")
    } else if longest_copy > MOST_DATAPATH_BYTES {
        let what = "makes more copies of one packet than Open vSwitch has room for".to_owned();
        ("limit::copies", what, "spread its hosts over more switches")
    } else if let Some(group) = groups.iter().map(|own| &own.1).find(is_too_long) {
        let links = group.buckets.len();
        let what = format!("fails over among {links} links, more than an OpenFlow message holds");
        ("limit::groups", what, "tolerate fewer failures")
    } else {
        return Ok(());
    };
    let error = Diagnostic::error(code, format!("`{}` {what}", switch.name));
    Err(error.label(switch.span, "this switch").help(help))
}
