//! Turns each entry of a listing into OpenFlow 1.3 messages with OpenState's extensions, as a line
//! of hexadecimal digits each. The listing is the compiler's own, so it is taken to be well formed.

use coder_nta::{Prefix, parse_mac};
use itertools::Itertools;

const OPENSTATE: u64 = 0xbeba_beba;
const ANY: u64 = 0xffff_ffff;
const IN_PORT: u64 = 0xffff_fff8;
const CONTROLLER: u64 = 0xffff_fffd;

/// Each OXM field with its number and its length in bytes.
const FIELDS: [(&str, u64, usize); 19] = [
    ("in_port", 0, 4),
    ("metadata", 2, 8),
    ("eth_dst", 3, 6),
    ("eth_src", 4, 6),
    ("eth_type", 5, 2),
    ("vlan_vid", 6, 2),
    ("vlan_pcp", 7, 1),
    ("ip_dscp", 8, 1),
    ("ip_proto", 10, 1),
    ("ip_src", 11, 4),
    ("ip_dst", 12, 4),
    ("tcp_src", 13, 2),
    ("tcp_dst", 14, 2),
    ("udp_src", 15, 2),
    ("udp_dst", 16, 2),
    ("arp_op", 21, 2),
    ("arp_spa", 22, 4),
    ("arp_tpa", 23, 4),
    ("tun_id", 38, 8),
];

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

fn number(text: &str) -> u64 {
    let parsed = match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => text
            .parse()
            .ok()
            .or(parse_mac(text))
            .or(Prefix::parse(text).map(|prefix| prefix.address.into())),
    };
    parsed.expect("the listing holds numbers and addresses")
}

fn field_header(name: &str, is_masked: bool) -> (Vec<u8>, usize) {
    let &(_, field, length) =
        FIELDS.iter().find(|own| own.0 == name).expect("the listing has only standard fields");
    (
        pack(&[
            (0x8000, 2),
            (field << 1 | u64::from(is_masked), 1),
            ((length as u64) << u32::from(is_masked), 1),
        ]),
        length,
    )
}

fn field(name: &str, text: &str) -> Vec<u8> {
    let (value, mask) =
        text.split_once('/').map_or((text, None), |(value, mask)| (value, Some(mask)));
    let (header, length) = field_header(name, mask.is_some());
    let mask = mask
        .map(|mask| if value.contains('.') { ANY << (32 - number(mask)) } else { number(mask) });
    [
        header,
        pack(&[number(value)].into_iter().chain(mask).map(|value| (value, length)).collect_vec()),
    ]
    .concat()
}

fn condition(word: &str) -> Vec<u8> {
    match word.split_once('=').unwrap_or((word, "")) {
        ("ip", _) => field("eth_type", "0x0800"),
        ("arp", _) => field("eth_type", "0x0806"),
        (protocol @ ("tcp" | "udp"), _) => {
            [condition("ip"), field("ip_proto", if protocol == "tcp" { "6" } else { "17" })]
                .concat()
        }
        ("dl_vlan", id) => field("vlan_vid", &(0x1000 | number(id)).to_string()),
        ("state", state) => pack(&[(0xffff_0208, 4), (OPENSTATE, 4), (number(state), 4)]),
        (name, value) => field(name, value),
    }
}

fn action(word: &str) -> Vec<u8> {
    let (name, argument) = word.split_once(':').unwrap_or((word, ""));
    let (value, target) = argument.split_once("->").unwrap_or_default();
    let output = |port| typed(0, &pack(&[(port, 4), (0xffff, 2)]));
    match name {
        "output" => output(number(argument)),
        "in_port" => output(IN_PORT),
        "controller" => output(CONTROLLER),
        "push_vlan" => typed(17, &pack(&[(number(argument), 2)])),
        "pop_vlan" => typed(18, &[]),
        "group" => typed(22, &pack(&[(number(argument), 4)])),
        "set_field" => typed(25, &field(target, value)),
        "set_state" => typed(
            0xffff,
            &[
                pack(&[(OPENSTATE, 4), (0, 8), (number(value), 4), (ANY, 4), (number(target), 1)]),
                vec![0; 23],
            ]
            .concat(),
        ),
        _ => unreachable!("the listing has no action `{name}`"),
    }
}

fn instructions(text: &str) -> Vec<u8> {
    let (mut before, mut applied, mut after) = (Vec::new(), Vec::new(), Vec::new());
    for word in text.split(',').filter(|&word| word != "drop") {
        match word.split_once(':') {
            Some(("meter", id)) => before = typed(6, &pack(&[(number(id), 4)])),
            Some(("goto_table", table)) => after.extend(typed(1, &pack(&[(number(table), 1)]))),
            Some(("write_metadata", bits)) => {
                let (value, mask) = bits
                    .split_once('/')
                    .map_or((bits, u64::MAX), |(value, mask)| (value, number(mask)));
                after.extend(typed(2, &pack(&[(0, 4), (number(value), 8), (mask, 8)])));
            }
            _ => applied.extend(action(word)),
        }
    }
    let applied =
        if applied.is_empty() { applied } else { typed(4, &[vec![0; 4], applied].concat()) };
    [before, applied, after].concat()
}

fn setting<'a>(line: &'a str, name: &str) -> &'a str {
    line.split(',')
        .find_map(|word| word.strip_prefix(name)?.strip_prefix('='))
        .expect("the entry has this setting")
}

fn flow(line: &str) -> Vec<u8> {
    let (head, actions) = line.split_once(",actions=").expect("a flow has actions");
    let [table, priority] = ["table", "priority"].map(|name| number(setting(head, name)));
    let fixed = pack(&[
        (0, 8),
        (0, 8),
        (table, 1),
        (0, 5),
        (priority, 2),
        (ANY, 4),
        (ANY, 4),
        (ANY, 4),
        (0, 4),
    ]);
    let fields = head.split(',').skip(2).flat_map(condition).collect_vec();
    // The length of a match leaves its padding out.
    let mut matches = typed(1, &fields);
    matches[2..4].copy_from_slice(&pack(&[(4 + fields.len() as u64, 2)]));
    message(14, &[fixed, matches, instructions(actions)].concat())
}

fn group(line: &str) -> Vec<u8> {
    let buckets = line.split(",bucket=actions=").skip(1).flat_map(|bucket| {
        let actions = bucket.split(',').flat_map(action).collect_vec();
        [pack(&[(16 + actions.len() as u64, 2), (0, 2), (ANY, 4), (ANY, 4), (0, 4)]), actions]
            .concat()
    });
    message(
        15,
        &[pack(&[(0, 4), (number(setting(line, "group_id")), 4)]), buckets.collect()].concat(),
    )
}

fn meter(line: &str) -> Vec<u8> {
    const KBPS_AND_BURST: u64 = 5;
    let [id, rate, burst] = ["meter", "rate", "burst_size"].map(|name| number(setting(line, name)));
    message(
        29,
        &[pack(&[(0, 2), (KBPS_AND_BURST, 2), (id, 4)]), typed(1, &pack(&[(rate, 4), (burst, 4)]))]
            .concat(),
    )
}

/// The table must be made stateful before it is given its two keys.
fn stateful(line: &str) -> Vec<Vec<u8>> {
    let table = number(setting(line, "stateful"));
    let command = |command: u64, body: Vec<u8>| {
        message(
            4,
            &[pack(&[(OPENSTATE, 4), (0, 4), (command, 1), (0, 1), (table, 1)]), body].concat(),
        )
    };
    let key = |name: &str| {
        let fields =
            setting(line, name).split('+').map(|field| field_header(field, false).0).collect_vec();
        [pack(&[(0, 3), (fields.len() as u64, 4)]), fields.concat()].concat()
    };
    vec![command(0, vec![1]), command(1, key("lookup")), command(2, key("update"))]
}

pub(super) fn assemble(listing: &str) -> String {
    let hello = message(0, &[]);
    let messages = listing.lines().flat_map(|line| match line.split('=').next() {
        Some("table") => vec![flow(line)],
        Some("group_id") => vec![group(line)],
        Some("meter") => vec![meter(line)],
        Some("stateful") => stateful(line),
        _ => Vec::new(),
    });
    [hello]
        .into_iter()
        .chain(messages)
        .map(|bytes| format!("{:02x}\n", bytes.iter().format("")))
        .collect()
}
