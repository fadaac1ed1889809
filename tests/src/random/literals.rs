//! Gives a program of any language IPv6 addresses.

use std::collections::BTreeMap;

use coder_nta::{Ipv6Prefix, Network};

use super::Dice;

const IPV4: &str = "10.0.0.";
/// How much of the text before an address tells its field.
const FIELD_LETTERS: usize = 8;
/// For the addresses that nobody owns.
const UNOWNED: u128 = 0x2001_0db8 << 96;

fn leading_number(text: &str) -> Option<(u8, &str)> {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    Some((digits.parse().ok()?, rest))
}

impl Dice {
    /// `text`, with some addresses and prefixes replaced by the same hosts' in IPv6, if the network has it.
    pub(super) fn in_both_versions(&mut self, text: &str, network: &Network) -> String {
        let mut parts = text.split(IPV4);
        let mut whole = parts.next().unwrap_or_default().to_owned();
        // A test that is written twice must stay one test, or disjoint statements would overlap.
        let mut chosen = BTreeMap::new();
        for part in parts {
            let field: String = whole.chars().rev().take(FIELD_LETTERS).collect();
            let mut changes =
                |number| *chosen.entry((field.clone(), number)).or_insert_with(|| self.one_in(3));
            let may_change = network.has_ipv6() && !whole.ends_with("dns.rdata = ");
            let Some((number, rest)) =
                leading_number(part).filter(|own| may_change && changes(own.0))
            else {
                whole += &format!("{IPV4}{part}");
                continue;
            };
            let (length, rest) =
                rest.strip_prefix('/').and_then(leading_number).unwrap_or((32, rest));
            let owned =
                network.host_numbered(number.into()).and_then(|host| network.ipv6_address(host));
            let address = owned.unwrap_or(UNOWNED + u128::from(number));
            whole += &format!("{}{rest}", Ipv6Prefix { address, length: length + 96 });
        }
        whole
    }
}
