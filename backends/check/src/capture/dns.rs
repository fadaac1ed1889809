//! The fields of a DNS message, as a P4 switch reads them.

use std::hash::Hasher;

use coder_nta::Field;
use fnv::FnvHasher;

use super::number;

/// How many labels, pointers and records a P4 switch reads in a DNS message.
const DNS_PARTS: usize = 64;

/// The number that stands for a DNS name, given as its labels.
pub(crate) fn name_number<'a>(labels: impl Iterator<Item = &'a [u8]>) -> u64 {
    let bytes = labels.flat_map(|label| label.iter().map(u8::to_ascii_lowercase).chain([b'.']));
    let mut hasher = FnvHasher::with_key(0);
    bytes.for_each(|byte| hasher.write_u8(byte));
    hasher.finish() >> 8
}

/// Adds the DNS fields that `message` has, and stops where it is cut short or malformed.
pub(super) fn read_dns(message: &[u8], fields: &mut Vec<(Field, u64)>) -> Option<()> {
    let (header, mut rest) = message.split_at_checked(12)?;
    let mut parts = 0;
    let mut take = |rest: &mut &'_ [u8], length: usize| {
        parts += 1;
        rest.split_off(..length).filter(|_| parts <= DNS_PARTS).map(<[u8]>::to_vec)
    };
    let mut labels = Vec::new();
    while let length @ 1..64 = *rest.first()? {
        labels.push(take(&mut rest, 1 + usize::from(length))?);
    }
    take(&mut rest, 5).filter(|end| end[0] == 0 && number(&header[4..6]) == 1)?;
    fields.push((Field::DnsQname, name_number(labels.iter().map(|label| &label[1..]))));
    for _ in 0..number(&header[6..8]) * u64::from(header[2] >> 7) {
        while let length @ 1..64 = *rest.first()? {
            take(&mut rest, 1 + usize::from(length))?;
        }
        let end = match rest.first()? {
            0 => 1,
            0xc0.. => 2,
            _ => return None,
        };
        take(&mut rest, end)?;
        let (kind, length) = (number(rest.get(..4)?), number(rest.get(8..10)?));
        let record = take(&mut rest, 10 + length as usize)?;
        if (kind, length) == (0x0001_0001, 4) {
            fields.extend([
                (Field::DnsTtl, number(&record[4..8])),
                (Field::DnsRdata, number(&record[10..])),
            ]);
            break;
        }
    }
    Some(())
}
