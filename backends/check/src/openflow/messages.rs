//! Decodes OpenFlow messages, a line of hexadecimal digits each, to the entries of a listing.

use std::collections::BTreeMap;

use coder_nta::Field;
use itertools::Itertools;

use crate::refusal::Refusal;

const OPENSTATE: u64 = 0xbeba_beba;
const ANY: u64 = 0xffff_ffff;

struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn take(&mut self, length: usize) -> Option<Bytes<'a>> {
        self.0.split_off(..length).map(Bytes)
    }

    fn number(&mut self, length: usize) -> Option<u64> {
        (length <= 8)
            .then_some(self.take(length)?.0.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
    }

    fn expect(&mut self, length: usize, value: u64) -> Option<()> {
        (self.number(length)? == value).then_some(())
    }

    /// Each of the items that fill the rest.
    fn each(mut self, mut item: impl FnMut(&mut Self) -> Option<String>) -> Option<Vec<String>> {
        std::iter::from_fn(|| (!self.0.is_empty()).then(|| item(&mut self))).collect()
    }

    /// A type, and the body that its length covers.
    fn typed(&mut self) -> Option<(u64, Bytes<'a>)> {
        let (kind, length) = (self.number(2)?, self.number(2)? as usize);
        Some((kind, self.take(length.checked_sub(4)?)?))
    }

    /// The name of an OXM field, its length and whether it has a mask.
    fn field_header(&mut self) -> Option<(&'static str, usize, bool)> {
        let (class, field, length) = (self.number(2)?, self.number(1)?, self.number(1)? as usize);
        let (name, size) = match (class, field >> 1) {
            (0xffff, 1) => return (length == 8 && field == 2).then_some(("state", 4, false)),
            (0x8000, 0) => ("in_port", 4),
            (0x8000, 2) => ("metadata", 8),
            (0x8000, own @ 3..=4) => (["eth_dst", "eth_src"][own as usize - 3], 6),
            (0x8000, own @ 5..=6) => (["eth_type", "vlan_vid"][own as usize - 5], 2),
            (0x8000, own @ 7..=8) => (["vlan_pcp", "ip_dscp"][own as usize - 7], 1),
            (0x8000, 10) => ("ip_proto", 1),
            (0x8000, own @ 11..=12) => (["ip_src", "ip_dst"][own as usize - 11], 4),
            (0x8000, own @ 13..=16) if field & 1 == 0 => {
                (["tcp_src", "tcp_dst", "udp_src", "udp_dst"][own as usize - 13], 2)
            }
            (0x8000, own @ 19..=20) => (["icmp_type", "icmp_code"][own as usize - 19], 1),
            (0x8000, 21) => ("arp_op", 2),
            (0x8000, own @ 22..=23) => (["arp_spa", "arp_tpa"][own as usize - 22], 4),
            (0x8000, 38) => ("tun_id", 8),
            _ => return None,
        };
        (length == size << (field & 1)).then_some((name, size, field & 1 == 1))
    }

    fn field(&mut self) -> Option<(&'static str, String)> {
        let (name, size, is_masked) = self.field_header()?;
        if name == "state" {
            self.expect(4, OPENSTATE)?;
        }
        let kind = super::matches::field(name).map_or(Field::Ingress, |named| named.field);
        let numbers =
            (0..=usize::from(is_masked)).map(|_| self.number(size).map(|number| kind.show(number)));
        Some((name, numbers.collect::<Option<Vec<_>>>()?.join("/")))
    }

    fn action(&mut self) -> Option<String> {
        let (kind, mut body) = self.typed()?;
        Some(match kind {
            0 => match (body.number(4)?, body.expect(2, 0xffff)?) {
                (0xffff_fff8, ()) => "in_port".to_owned(),
                (0xffff_fffd, ()) => "controller".to_owned(),
                (port, ()) => format!("output:{port}"),
            },
            17 => format!("push_vlan:{:#x}", body.number(2)?),
            18 => "pop_vlan".to_owned(),
            22 => format!("group:{}", body.number(4)?),
            25 => body.field().map(|(name, value)| format!("set_field:{value}->{name}"))?,
            0xffff => {
                body.expect(4, OPENSTATE).and(body.expect(8, 0))?;
                let (state, (), table) = (body.number(4)?, body.expect(4, ANY)?, body.number(1)?);
                (body.0 == [0; 23]).then(|| format!("set_state:{state}->{table}"))?
            }
            _ => return None,
        })
    }

    fn instruction(&mut self) -> Option<String> {
        let (kind, mut body) = self.typed()?;
        Some(match kind {
            1 => format!("goto_table:{}", body.number(1)?),
            2 => {
                format!("write_metadata:{}/{}", body.take(4).and(body.number(8))?, body.number(8)?)
            }
            4 => body.take(4).and(body.each(Bytes::action))?.join(","),
            6 => format!("meter:{}", body.number(4)?),
            _ => return None,
        })
    }

    fn flow(mut self) -> Option<String> {
        // After the cookies and the table: a plain addition, with no timeout.
        let (table, (), priority) =
            (self.take(16).and(self.number(1))?, self.expect(5, 0)?, self.number(2)?);
        self.expect(4, ANY).and(self.take(12))?;
        let (1, fields) = self.typed()? else { return None };
        self.take((4 + fields.0.len()).next_multiple_of(8) - 4 - fields.0.len())?;
        let fields =
            fields.each(|own| own.field().map(|(name, value)| format!("{name}={value},")))?;
        Some(format!(
            "table={table},priority={priority},{}actions={}",
            fields.concat(),
            self.each(Bytes::instruction)?.join(",")
        ))
    }

    fn group(mut self) -> Option<String> {
        let id = self.expect(4, 0).and(self.number(4))?;
        let buckets = self.each(|all| {
            let length = all.number(2)? as usize;
            let mut bucket = all.take(length.checked_sub(2)?)?;
            Some(format!(
                ",bucket=actions={}",
                bucket.take(14).and(bucket.each(Bytes::action))?.join(",")
            ))
        });
        Some(format!("group_id={id},type=all{}", buckets?.concat()))
    }

    fn meter(mut self) -> Option<String> {
        let id = self.expect(4, 5).and(self.number(4))?;
        let (1, mut band) = self.typed().filter(|_| self.0.is_empty())? else { return None };
        Some(format!(
            "meter={id},kbps,burst,band=type=drop,rate={},burst_size={}",
            band.number(4)?,
            band.number(4)?
        ))
    }

    /// `keys` holds the lookup key of each stateful table, once it has one.
    fn state_message(mut self, keys: &mut BTreeMap<u64, Option<String>>) -> Option<String> {
        self.expect(4, OPENSTATE).and(self.expect(4, 0))?;
        let (command, table) = (self.number(1)?, self.take(1).and(self.number(1))?);
        if command == 0 {
            return (self.0 == [1] && keys.insert(table, None).is_none()).then(String::new);
        }
        let count = self.take(3).and(self.number(4))? as usize;
        let key = self
            .each(|own| own.field_header().map(|header| header.0.to_owned()))
            .filter(|key| key.len() == count)?
            .join("+");
        match (command, keys.get_mut(&table)?) {
            (1, lookup @ None) => lookup.replace(key).is_none().then(String::new),
            (2, Some(lookup)) => Some(format!("stateful={table},lookup={lookup},update={key}")),
            _ => None,
        }
    }
}

/// A line of the listing for each message, so that their numbers agree.
pub(super) fn disassemble(text: &str) -> Result<String, Refusal> {
    let mut keys = BTreeMap::new();
    let mut entry = |line: &str, number: usize| {
        let digits = line.trim().as_bytes().chunks(2).map(|pair| {
            u8::from_str_radix(str::from_utf8(pair).ok().filter(|pair| pair.len() == 2)?, 16).ok()
        });
        let bytes = digits.collect::<Option<Vec<u8>>>()?;
        let mut message = Bytes(&bytes);
        let kind = message
            .expect(1, 4)
            .and(message.number(1))
            .filter(|&kind| (kind == 0) == (number == 1))?;
        message.expect(2, bytes.len() as u64).and(message.take(4))?;
        match kind {
            0 => Some(String::new()),
            4 => message.state_message(&mut keys),
            14 => message.flow(),
            15 => message.group(),
            29 => message.meter(),
            _ => None,
        }
    };
    let lines: Vec<String> = text
        .lines()
        .zip(1..)
        .map(|(line, number)| {
            entry(line, number).ok_or_else(|| Refusal::new(number, "this message"))
        })
        .try_collect()?;
    Ok(lines.join("\n"))
}
