//! The lines of a script that give packets to a queue, by the `u32` filters of `tc`.

use std::fmt::Write;

use coder_nta::{Field, Pattern};

use crate::shaping::Filter;

/// The bytes of IPv6's fixed header, and of its fragment header.
const IPV6_BYTES: u32 = 40;
const FRAGMENT_BYTES: u32 = 8;

pub(super) fn takes(filters: &[Filter]) -> String {
    let mut text = String::new();
    for filter in filters {
        match filter[..] {
            [_, (Field::IpSrc, from), (Field::IpDst, to)]
                if from.mask & to.mask == Field::IpSrc.largest() =>
            {
                let _ = writeln!(
                    text,
                    "pair {} {}",
                    Field::IpSrc.show(from.value),
                    Field::IpDst.show(to.value)
                );
            }
            [(_, version), ref rest @ ..] if version.value == Field::IPV6 => ipv6(rest, &mut text),
            _ => ipv4(&filter[1..], &mut text),
        }
    }
    text
}

/// Whether `tests` allow `field` to be `value`.
fn allows(tests: &[(Field, Pattern)], field: Field, value: u64) -> bool {
    tests.iter().all(|(own, pattern)| *own != field || value & pattern.mask == pattern.value)
}

/// Whether `tests` take whole packets, first fragments and later ones. Those have no ports, which counts as 0.
fn pieces(tests: &[(Field, Pattern)]) -> [bool; 3] {
    let needs_ports =
        tests.iter().any(|(field, pattern)| field.is_transport() && pattern.value != 0);
    [Field::WHOLE, Field::FIRST_FRAGMENT, Field::LATER_FRAGMENT].map(|piece| {
        allows(tests, Field::Fragment, piece) && !(needs_ports && piece == Field::LATER_FRAGMENT)
    })
}

/// The matches on a transport header that begins at byte `start`.
fn transport(tests: &[(Field, Pattern)], start: u32) -> String {
    let each = tests.iter().filter_map(|&(field, Pattern { value, mask })| {
        let at = [(Field::SrcPort, 0), (Field::DstPort, 2), (Field::TcpFlags, 12)]
            .into_iter()
            .find(|own| own.0 == field)?
            .1;
        Some(format!(" match u16 {value} {mask:#x} at {}", start + at))
    });
    each.collect()
}

fn ipv4(tests: &[(Field, Pattern)], text: &mut String) {
    let header = tests.iter().filter_map(|&(field, Pattern { value, mask })| match field {
        Field::IpSrc | Field::IpDst => Some(format!(
            " match ip {} {}/{}",
            &field.name()[3..],
            field.show(value),
            mask.count_ones()
        )),
        Field::IpProto => Some(format!(" match ip protocol {value} {mask:#x}")),
        Field::IpDscp => Some(format!(" match ip dsfield {:#x} {:#x}", value << 2, mask << 2)),
        _ => None,
    });
    let (header, mut ports) = (header.collect::<String>(), transport(tests, 20));
    let [whole, first, later] = pieces(tests);
    if whole && first && later && ports.is_empty() {
        return text.push_str(&format!("takes{header}\n"));
    }
    // The ports are at those places only in a packet with no options.
    ports.extend((!ports.is_empty()).then_some(" match ip ihl 5 0xf"));
    let offset = match (whole, first) {
        (true, true) => Some("0 0x1fff"),
        (true, false) => Some("0 0x3fff"),
        (false, true) => Some("0x2000 0x3fff"),
        (false, false) => None,
    };
    text.extend(offset.map(|offset| format!("takes{header}{ports} match u16 {offset} at 6\n")));
    text.extend(later.then(|| format!("later{header}\n")));
}

/// Ports are found behind a fragment header, but behind no other.
fn ipv6(tests: &[(Field, Pattern)], text: &mut String) {
    let header = tests.iter().filter_map(|&(field, Pattern { value, mask })| match field {
        Field::SourceWord(word) => {
            Some(format!(" match u32 {value:#x} {mask:#x} at {}", 8 + 4 * word))
        }
        Field::DestinationWord(word) => {
            Some(format!(" match u32 {value:#x} {mask:#x} at {}", 24 + 4 * word))
        }
        Field::IpDscp => Some(format!(" match u16 {:#x} {:#x} at 0", value << 6, mask << 6)),
        _ => None,
    });
    let (header, protocol) =
        (header.collect::<String>(), tests.iter().find(|own| own.0 == Field::IpProto));
    let [whole, first, later] = pieces(tests);
    if whole && first && later && protocol.is_none() {
        return text.push_str(&format!("takes6{header}\n"));
    }
    let behind = |at: u32, start: u32| {
        let protocol =
            protocol.map(|(_, own)| format!(" match u8 {} {:#x} at {at}", own.value, own.mask));
        protocol.unwrap_or_default() + &transport(tests, start)
    };
    let fragment = format!("{header} match u8 {} 0xff at 6", Field::FRAGMENT_HEADER);
    text.extend(whole.then(|| format!("takes6{header}{}\n", behind(6, IPV6_BYTES))));
    let rest = behind(IPV6_BYTES, IPV6_BYTES + FRAGMENT_BYTES);
    text.extend(first.then(|| format!("takes6{fragment} match u16 0 0xfff8 at 42{rest}\n")));
    let later = later && allows(tests, Field::IpProto, Field::FRAGMENT_HEADER);
    text.extend(later.then(|| format!("later6{fragment}\n")));
}
