//! IPv4 prefixes and Ethernet addresses.

use std::fmt;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use itertools::Itertools;

/// An IPv4 prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Prefix {
    /// The address as written. Bits past the length play no part in matching.
    pub address: u32,
    /// How many leading bits count, at most 32.
    pub length: u8,
}

impl Prefix {
    /// Reads `10.0.0.0/8`, or a bare address as a /32.
    pub fn parse(text: &str) -> Option<Prefix> {
        let (address, length) = text.split_once('/').unwrap_or((text, "32"));
        // Programs may pad their numbers with any zeros, which the parsers of `Ipv4Net` refuse.
        let octets: Option<Vec<u8>> = address.split('.').map(|octet| octet.parse().ok()).collect();
        let address = u32::from_be_bytes(octets?.try_into().ok()?);
        let length = length.parse().ok().filter(|&length| length <= 32)?;
        Some(Prefix { address, length })
    }

    /// The first and last address covered.
    pub fn range(self) -> (u64, u64) {
        let net = self.net();
        (net.network().to_bits().into(), net.broadcast().to_bits().into())
    }

    fn net(self) -> Ipv4Net {
        Ipv4Net::new_assert(Ipv4Addr::from(self.address), self.length.min(32))
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let net = self.net();
        if self.length < 32 { write!(f, "{net}") } else { write!(f, "{}", net.addr()) }
    }
}

/// Reads six groups of one or two hex digits, joined by colons.
pub fn parse_mac(text: &str) -> Option<u64> {
    let groups: [&str; 6] = text.split(':').collect_array()?;
    groups
        .iter()
        .try_fold(0, |mac, group| Some(mac << 8 | u64::from(u8::from_str_radix(group, 16).ok()?)))
}
