//! The length of a group in OpenFlow 1.3. `ovs-ofctl` sends one that is too long with its length cut
//! to 16 bits, and the switch installs the first few buckets.

use super::actions::Action;

/// That of a message, less the headers of a bundle and a group.
const ROOM: usize = 65_535 - 24 - 16;

pub(super) fn fits_a_message(buckets: &[Vec<Action>]) -> bool {
    let bytes = |action: &Action| match action {
        Action::PopTag | Action::PushTag | Action::Group(_) => 8,
        Action::Move(..) => 24,
        Action::Set(named, _) => (8 + named.field.bits().div_ceil(8) as usize).next_multiple_of(8),
        _ => 16,
    };
    buckets.iter().map(|own| 16 + own.iter().map(bytes).sum::<usize>()).sum::<usize>() <= ROOM
}
