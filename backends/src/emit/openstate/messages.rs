//! Turns each entry into OpenFlow 1.3 messages with OpenState's extensions, as a line of
//! hexadecimal digits each.

use coder_format::openflow::{
    Action, Field, Flow, Group, GroupId, GroupKind, Instructions, Match, Meter, MeterId, Oxm,
    StatefulTable,
};
use itertools::Itertools;

use crate::emit::openflow::flows::{Entries, Line};

const OPENSTATE: u64 = 0xbeba_beba;
const ANY: u64 = 0xffff_ffff;

/// Numbers, each in so many bytes, high byte first.
fn pack(parts: &[(u64, usize)]) -> Vec<u8> {
    parts
        .iter()
        .flat_map(|&(value, length)| value.to_be_bytes().into_iter().skip(8 - length))
        .collect()
}

/// A type, a length that counts the padding, and `body` padded to a multiple of 8 bytes.
fn typed(kind: u64, body: &[u8]) -> Vec<u8> {
    let length = (4 + body.len()).next_multiple_of(8);
    let mut bytes = [pack(&[(kind, 2), (length as u64, 2)]), body.to_vec()].concat();
    bytes.resize(length, 0);
    bytes
}

fn message(kind: u64, body: &[u8]) -> Vec<u8> {
    [pack(&[(4, 1), (kind, 1), (8 + body.len() as u64, 2), (0, 4)]), body.to_vec()].concat()
}

/// The header of a field whose value, with any mask, takes `length` bytes.
fn field_header(field: Field, is_masked: bool, length: usize) -> Vec<u8> {
    let Oxm { class, number } = field.oxm();
    let number = u64::from(number) << 1 | u64::from(is_masked);
    pack(&[(class.into(), 2), (number, 1), (length as u64, 1)])
}

fn width(field: Field) -> usize {
    field.bits().div_ceil(8) as usize
}

fn condition(&Match { field, value, mask }: &Match) -> Vec<u8> {
    let mut body = if field == Field::State { pack(&[(OPENSTATE, 4)]) } else { Vec::new() };
    for number in [value].into_iter().chain(mask) {
        body.extend(&number.to_be_bytes()[size_of::<u128>() - width(field)..]);
    }
    [field_header(field, mask.is_some(), body.len()), body].concat()
}

fn action(action: &Action) -> Vec<u8> {
    match *action {
        Action::Output(port) => typed(0, &pack(&[(port.0.into(), 4), (0xffff, 2)])),
        Action::PushVlan(ether_type) => typed(17, &pack(&[(ether_type.into(), 2)])),
        Action::PopVlan => typed(18, &[]),
        Action::Group(id) => typed(22, &pack(&[(id.0.into(), 4)])),
        Action::SetField(field, value) => typed(25, &condition(&Match::exact(field, value))),
        Action::SetState { state, table } => {
            let head = [(OPENSTATE, 4), (0, 8), (state.into(), 4), (ANY, 4), (table.0.into(), 1)];
            typed(0xffff, &[pack(&head), vec![0; 23]].concat())
        }
        _ => unreachable!("only Open vSwitch is given {action:?}"),
    }
}

fn instructions(Instructions { meter, apply, write_metadata, goto }: &Instructions) -> Vec<u8> {
    let applied = || [vec![0; 4], apply.iter().flat_map(action).collect()].concat();
    let each = [
        meter.map(|id| typed(6, &pack(&[(id.0.into(), 4)]))),
        (!apply.is_empty()).then(|| typed(4, &applied())),
        write_metadata.map(|bits| typed(2, &pack(&[(0, 4), (bits.value, 8), (bits.mask, 8)]))),
        goto.map(|table| typed(1, &pack(&[(table.0.into(), 1)]))),
    ];
    each.into_iter().flatten().concat()
}

fn flow(flow: &Flow) -> Vec<u8> {
    let fixed = pack(&[
        (flow.cookie, 8),
        (0, 8),
        (flow.table.0.into(), 1),
        (0, 5),
        (flow.priority.into(), 2),
        (ANY, 4),
        (ANY, 4),
        (ANY, 4),
        (0, 4),
    ]);
    let fields = flow.matches.iter().flat_map(condition).collect_vec();
    // The length of a match leaves its padding out.
    let mut matches = typed(1, &fields);
    matches[2..4].copy_from_slice(&pack(&[(4 + fields.len() as u64, 2)]));
    message(14, &[fixed, matches, instructions(&flow.instructions)].concat())
}

fn group((id, Group { kind, buckets }): &(GroupId, Group)) -> Vec<u8> {
    let buckets = buckets.iter().flat_map(|bucket| {
        let actions = bucket.actions.iter().flat_map(action).collect_vec();
        let watched = bucket.watch.map_or(ANY, |port| port.0.into());
        let head = [(16 + actions.len() as u64, 2), (0, 2), (watched, 4), (ANY, 4), (0, 4)];
        [pack(&head), actions].concat()
    });
    let kind = match kind {
        GroupKind::All => 0,
        GroupKind::FastFailover => 3,
    };
    message(15, &[pack(&[(0, 2), (kind, 1), (0, 1), (id.0.into(), 4)]), buckets.collect()].concat())
}

fn meter(&(id, Meter { kbps, burst_kilobits }): &(MeterId, Meter)) -> Vec<u8> {
    const KBPS_AND_BURST: u64 = 5;
    let band = typed(1, &pack(&[(kbps, 4), (burst_kilobits, 4)]));
    message(29, &[pack(&[(0, 2), (KBPS_AND_BURST, 2), (id.0.into(), 4)]), band].concat())
}

/// The table must be made stateful before it is given its two keys.
fn stateful(StatefulTable { table, lookup, update }: &StatefulTable) -> Vec<Vec<u8>> {
    let command = |command: u64, body: Vec<u8>| {
        let head = [(OPENSTATE, 4), (0, 4), (command, 1), (0, 1), (table.0.into(), 1)];
        message(4, &[pack(&head), body].concat())
    };
    let key = |fields: &[Field]| {
        let headers = fields.iter().map(|&field| field_header(field, false, width(field)));
        [pack(&[(0, 3), (fields.len() as u64, 4)]), headers.concat()].concat()
    };
    vec![command(0, vec![1]), command(1, key(lookup)), command(2, key(update))]
}

pub(super) fn assemble(entries: &Entries, lines: &[Line]) -> String {
    let hello = message(0, &[]);
    let flows = lines.iter().flat_map(|line| match line {
        Line::Flow(own, _) => vec![flow(own)],
        Line::Stateful(table) => stateful(table),
        Line::Comment(_) => Vec::new(),
    });
    [hello]
        .into_iter()
        .chain(entries.meters.iter().map(meter))
        .chain(entries.groups.iter().map(group))
        .chain(flows)
        .map(|bytes| format!("{:02x}\n", bytes.iter().format("")))
        .collect()
}
